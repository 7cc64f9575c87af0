//! Messages that name options, in the terms of whoever shows them.

use std::fmt;

/// How a message names options.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wording {
    /// As on the command line: `--id-column`.
    Flags,
    /// As keyword arguments or fields: `id_column=`. `Display` uses this wording.
    Keywords,
    /// As in a job file: `id-column`.
    Keys,
}

/// The cause of a problem and its remedy, which may name options.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Message(Box<[String; 3]>);

/// A [`Message`], as `format!` would make it. Each name in the brackets stands for the option with
/// that key: `message!([own, own_column], "give {own} or {own_column}")`.
#[macro_export]
macro_rules! message {
    ([$($option:ident),+], $($format:tt)*) => {
        $crate::Message::by_wording(|wording| {
            $(let $option = wording.option(stringify!($option));)*
            format!($($format)*)
        })
    };
    ($($format:tt)*) => {
        $crate::Message::new(format!($($format)*))
    };
}

impl Message {
    /// A message that names no option.
    #[doc(hidden)]
    pub fn new(text: impl fmt::Display) -> Message {
        Message::by_wording(|_| text.to_string())
    }

    /// A message that `text` words in each way.
    #[doc(hidden)]
    pub fn by_wording(text: impl Fn(Wording) -> String) -> Message {
        Message(Box::new([Wording::Flags, Wording::Keywords, Wording::Keys].map(text)))
    }

    /// The option with this key.
    #[doc(hidden)]
    pub fn option(key: &str) -> Message {
        Message::by_wording(|wording| wording.option(key).to_string())
    }

    /// The options with these keys and values, as one would type them together.
    #[doc(hidden)]
    pub fn set(options: &[(&str, impl fmt::Display)]) -> Message {
        Message::by_wording(|wording| {
            let typed = options.iter().map(|(key, value)| wording.option(key).with(value));
            format!("`{}`", Vec::from_iter(typed).join(wording.choose(" ", ", ")))
        })
    }

    /// `flags` or `others`, for a remedy that differs by more than the names of options.
    #[doc(hidden)]
    pub fn either(flags: &str, others: &str) -> Message {
        Message::by_wording(|wording| wording.choose(flags, others).into())
    }

    /// This message, and then `more`.
    #[doc(hidden)]
    pub fn and(self, more: impl Into<Message>) -> Message {
        let more = more.into();
        Message::by_wording(|wording| self.worded(wording) + &more.worded(wording))
    }

    /// The same message, with its control characters spelled out.
    #[doc(hidden)]
    pub fn printable(self) -> Message {
        Message::by_wording(|wording| crate::printable(&self.worded(wording)).into_owned())
    }

    /// The text, with options named in this way.
    pub fn worded(&self, wording: Wording) -> String {
        self.0[wording as usize].clone()
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Message {
        Message::new(text)
    }
}

impl From<String> for Message {
    fn from(text: String) -> Message {
        Message::new(text)
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.worded(Wording::Keywords))
    }
}

impl Wording {
    /// The option with this key, in which `_` and `-` are the same.
    #[doc(hidden)]
    pub fn option(self, key: &str) -> Named<'_> {
        Named { key, wording: self }
    }

    /// `flags` or `others`, for a remedy that differs by more than the names of options.
    #[doc(hidden)]
    pub fn choose<'a>(self, flags: &'a str, others: &'a str) -> &'a str {
        if self == Wording::Flags { flags } else { others }
    }
}

/// An option as one face names it.
#[derive(Clone, Copy)]
pub struct Named<'a> {
    key: &'a str,
    wording: Wording,
}

impl Named<'_> {
    /// The option with a value, between backticks.
    pub fn to(self, value: impl fmt::Display) -> String {
        format!("`{}`", self.with(value))
    }

    fn with(self, value: impl fmt::Display) -> String {
        let value = value.to_string();
        match self.wording {
            Wording::Flags => format!("{self} {value}"),
            Wording::Keywords => format!("{self}{value:?}"),
            Wording::Keys => format!("{self} = {value:?}"),
        }
    }
}

impl fmt::Display for Named<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let key = self.key.replace('_', "-");
        match (self.wording, key.strip_prefix("no-")) {
            // These are no flag and no keyword. One in capitals is a variable of the environment.
            (Wording::Flags, _) if key == "algorithms" => f.write_str("ALGORITHMS"),
            _ if key.starts_with(char::is_uppercase) => f.write_str(self.key),
            _ if ["algorithms", "step"].contains(&&*key) => f.write_str(&key),
            (Wording::Flags, _) => write!(f, "--{key}"),
            (Wording::Keys, _) => f.write_str(&key),
            // `from` is a reserved word in Python.
            (Wording::Keywords, _) if key == "from" => f.write_str("from_="),
            (Wording::Keywords, Some(switch)) => write!(f, "{}=False", switch.replace('-', "_")),
            (Wording::Keywords, None) => write!(f, "{}=", key.replace('-', "_")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_are_respelled_and_users_text_is_not() {
        let id = "a --from";
        let message = message!(
            [from, no_header, time_unit],
            "{id}: {from}, {no_header}, {}",
            time_unit.to("day")
        );
        for (wording, expected) in [
            (Wording::Flags, "a --from: --from, --no-header, `--time-unit day`"),
            (Wording::Keywords, "a --from: from_=, header=False, `time_unit=\"day\"`"),
            (Wording::Keys, "a --from: from, no-header, `time-unit = \"day\"`"),
        ] {
            assert_eq!(message.worded(wording), expected);
        }
    }
}
