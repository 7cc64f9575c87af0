//! Messages that carry the options which they name as data, so that each face can word them.

use std::fmt::Write;

/// How a message names options.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wording {
    /// As on the command line: `--id-column`.
    Flags,
    /// As keyword arguments or fields: `id_column=`. `Display` uses this wording.
    Keywords,
}

impl Wording {
    /// `flags` or `keywords`, for a remedy that differs by more than the names of options.
    #[doc(hidden)]
    pub fn choose<'a>(self, flags: &'a str, keywords: &'a str) -> &'a str {
        if self == Wording::Flags { flags } else { keywords }
    }
}

/// The cause of a problem and its remedy. [`message!`](crate::message!) makes one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Message(Vec<Piece>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    Text(String),
    /// An option, by its name without the leading dashes.
    Option(&'static str),
    /// An option with a value.
    Set(&'static str, String),
    /// A switch that is turned off.
    Off(&'static str),
    /// A remedy that differs by more than the names of options.
    Either {
        flags: &'static str,
        keywords: &'static str,
    },
}

impl Piece {
    pub fn set(option: &'static str, value: impl ToString) -> Piece {
        Piece::Set(option, value.to_string())
    }
}

/// Joins pieces and messages into a [`Message`]. A literal is a format string.
#[macro_export]
macro_rules! message {
    () => { $crate::Message::default() };
    ($text:literal $(, $($rest:tt)*)?) => {
        $crate::message!(format!($text) $(, $($rest)*)?)
    };
    ($piece:expr $(, $($rest:tt)*)?) => {
        $crate::Message::from($piece) $(.and($crate::message!($($rest)*)))?
    };
}

impl Message {
    pub fn and(mut self, more: impl Into<Message>) -> Message {
        self.0.extend(more.into().0);
        self
    }

    /// The text, with options named in this way.
    pub fn worded(&self, wording: Wording) -> String {
        // `from` is a reserved word in Python.
        let keyword =
            |name: &str| if name == "from" { "from_".into() } else { name.replace('-', "_") };
        let mut text = String::new();
        for piece in &self.0 {
            let _ = match (piece, wording) {
                (Piece::Text(words), _) => text.write_str(words),
                (Piece::Option(name), Wording::Flags) => write!(text, "--{name}"),
                (Piece::Option(name), _) => write!(text, "{}=", keyword(name)),
                (Piece::Set(name, value), Wording::Flags) => write!(text, "--{name} {value}"),
                (Piece::Set(name, value), _) => write!(text, "{}={value:?}", keyword(name)),
                (Piece::Off(name), Wording::Flags) => write!(text, "--no-{name}"),
                (Piece::Off(name), _) => write!(text, "{}=False", keyword(name)),
                (Piece::Either { flags, .. }, Wording::Flags) => text.write_str(flags),
                (Piece::Either { keywords, .. }, _) => text.write_str(keywords),
            };
        }
        text
    }

    /// The same message, with the control characters in its text spelled out.
    pub fn printable(mut self) -> Message {
        for piece in &mut self.0 {
            if let Piece::Text(text) = piece {
                *text = crate::printable(text).into_owned();
            }
        }
        self
    }
}

impl From<Piece> for Message {
    fn from(piece: Piece) -> Message {
        Message(vec![piece])
    }
}

impl From<String> for Message {
    fn from(text: String) -> Message {
        Piece::Text(text).into()
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Message {
        text.to_owned().into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_are_worded_for_each_face_and_users_text_is_not() {
        let path = "a --skip";
        let message = crate::message![
            "{path}: ",
            Piece::Option("from"),
            ", ",
            Piece::set("time-format", "%s"),
            ", ",
            Piece::Off("list-header"),
        ];
        let flags = "a --skip: --from, --time-format %s, --no-list-header";
        let keywords = "a --skip: from_=, time_format=\"%s\", list_header=False";
        assert_eq!(message.worded(Wording::Flags), flags);
        assert_eq!(message.worded(Wording::Keywords), keywords);
    }
}
