//! Messages that name options, in the terms of whoever shows them.
//!
//! The source spells an option as its flag, such as `--id-column`, and [`Wording`] respells it.

use std::fmt;

pub use oblige_tables::Wording;

/// The cause of a problem and its remedy, which may name options.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    flags: String,
    keywords: String,
}

impl Message {
    pub(crate) fn new(flags: impl fmt::Display) -> Message {
        Message::by_wording(|_| flags.to_string())
    }

    /// A message that `text` words in each way.
    pub(crate) fn by_wording(text: impl Fn(Wording) -> String) -> Message {
        Message { flags: text(Wording::Flags), keywords: as_keywords(&text(Wording::Keywords)) }
    }

    /// The text, with options named in this way.
    pub fn worded(&self, wording: Wording) -> String {
        wording.choose(&self.flags, &self.keywords).to_owned()
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.worded(Wording::Keywords))
    }
}

/// Such a message carries its options as data, so nothing is respelled.
#[doc(hidden)]
impl From<oblige_tables::Message> for Message {
    fn from(message: oblige_tables::Message) -> Message {
        Message {
            flags: message.worded(Wording::Flags),
            keywords: message.worded(Wording::Keywords),
        }
    }
}

/// Respells each flag in `text`. Users' values are in double quotes, and stay as they are.
fn as_keywords(text: &str) -> String {
    let (mut respelled, mut rest) = (String::new(), text);
    while let Some(next) = rest.chars().next() {
        let starts_word = respelled.is_empty() || respelled.ends_with([' ', '(', '`']);
        let length = match next {
            '"' if starts_word => quotation_length(rest),
            '-' if starts_word => {
                if let Some((keyword, after)) = keyword(rest, respelled.ends_with('`')) {
                    respelled.push_str(&keyword);
                    rest = after;
                    continue;
                }
                1
            }
            _ => next.len_utf8(),
        };
        respelled.push_str(&rest[..length]);
        rest = &rest[length..];
    }
    respelled
}

/// The bytes of the quotation that `text` starts with, or 1 if the quote is never closed.
fn quotation_length(text: &str) -> usize {
    let mut escaped = false;
    let closes = |byte: u8| {
        let closes = byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        closes
    };
    text.bytes().skip(1).position(closes).map_or(1, |inside| inside + 2)
}

/// The keyword for the flag that `text` starts with, and the text after it. Between backticks, a
/// flag's value follows it.
fn keyword(text: &str, in_backticks: bool) -> Option<(String, &str)> {
    let text = text.strip_prefix("--").filter(|name| name.starts_with(char::is_lowercase))?;
    let end = text.find(|c: char| !c.is_ascii_lowercase() && c != '-').unwrap_or(text.len());
    let (name, after) = (text[..end].replace('-', "_"), &text[end..]);
    // What goes on like this is a file's name.
    if after.trim_start_matches('.').starts_with(|c: char| c.is_alphanumeric() || "/_".contains(c))
    {
        return None;
    }
    if let Some(name) = name.strip_prefix("no_") {
        return Some((format!("{name}=False"), after));
    }
    // `from` is a reserved word in Python.
    let name = if name == "from" { "from_" } else { &name };
    Some(match after.strip_prefix(' ').and_then(|value| value.split_once('`')) {
        Some((value, _)) if in_backticks => {
            (format!("{name}={value:?}"), &after[1 + value.len()..])
        }
        _ => (format!("{name}="), after),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flags_are_respelled_and_users_text_is_not() {
        for (flags, keywords) in [
            ("set --time-format", "set time_format="),
            ("--from and --to.", "from_= and to=."),
            ("say `--decimal comma`, or --no-header", "say `decimal=\"comma\"`, or header=False"),
            (r#"the ID "a \" --from" (--ids)"#, r#"the ID "a \" --from" (ids=)"#),
            ("--out.csv, a--b, \"é -- --skip", "--out.csv, a--b, \"é -- skip="),
        ] {
            let message = Message::new(flags);
            assert_eq!(message.worded(Wording::Flags), flags);
            assert_eq!(message.to_string(), keywords);
        }
    }
}
