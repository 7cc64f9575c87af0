//! What goes wrong with a file.

use std::fmt;

use crate::printable;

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
pub struct Fault {
    pub(super) line: Option<u64>,
    pub(super) message: String,
}

impl Fault {
    pub fn new(message: impl fmt::Display) -> Fault {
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
