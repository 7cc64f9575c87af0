//! What goes wrong with a file, and how users' text appears in messages.

use std::borrow::Cow;
use std::fmt;

/// A problem with one of the user's files. The message gives the cause and the remedy.
#[derive(Debug)]
pub struct FileError {
    file: String,
    /// Such as `("line", 7)`.
    place: Option<(&'static str, u64)>,
    message: String,
}

impl FileError {
    pub fn new(file: impl fmt::Display, message: impl fmt::Display) -> FileError {
        FileError { file: file.to_string(), place: None, message: message.to_string() }
    }

    /// The same error, with more that may explain it.
    pub(super) fn with_note(mut self, note: Option<&str>) -> FileError {
        self.message.extend(note.map(|note| format!(" ({note})")));
        self
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", printable(&self.file))?;
        if let Some((unit, number)) = self.place {
            write!(f, ", {unit} {number}")?;
        }
        write!(f, ": {}", printable(&self.message))
    }
}

impl std::error::Error for FileError {}

/// A `FileError` that does not know its file yet.
#[derive(Debug)]
pub(super) struct Fault {
    pub(super) line: Option<u64>,
    pub(super) message: String,
}

impl Fault {
    pub(super) fn new(message: impl fmt::Display) -> Fault {
        Fault { line: None, message: message.to_string() }
    }

    pub(super) fn at(line: u64, message: impl fmt::Display) -> Fault {
        Fault { line: Some(line), message: message.to_string() }
    }

    /// The same fault, for a line that was counted from the end of line `lines`.
    pub(super) fn after(self, lines: u64) -> Fault {
        Fault { line: self.line.map(|line| line + lines), ..self }
    }

    pub(super) fn in_file(self, file: impl fmt::Display, unit: &'static str) -> FileError {
        FileError {
            place: self.line.map(|line| (unit, line)),
            ..FileError::new(file, self.message)
        }
    }
}

/// Whether `c` does something to a terminal or to the order of text, instead of showing.
pub fn is_control(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` with its control characters spelled out, safe to show on a terminal.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_control) {
        return text.into();
    }
    let spell = |c: char| if is_control(c) { c.escape_default().to_string() } else { c.into() };
    text.chars().map(spell).collect()
}

/// A user's value for a message: in quotes, escaped, and cut short if it is long.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// `1234567` as `1,234,567`.
pub fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// Such as `1 row` or `1,024 rows`.
pub fn counted(number: u64, one: &str, many: &str) -> String {
    format!("{} {}", grouped(number), if number == 1 { one } else { many })
}
