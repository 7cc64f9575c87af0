//! What goes wrong with a file.

use std::fmt;

use crate::{Message, Wording, message};

/// A problem with one of the user's files. The message gives the cause and the remedy.
#[derive(Debug)]
pub struct FileError(pub Message);

impl FileError {
    pub fn new(file: impl fmt::Display, message: impl Into<Message>) -> FileError {
        FileError(message!("{file}: ").and(message.into()).printable())
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.worded(Wording::Keywords))
    }
}

impl std::error::Error for FileError {}

/// A `FileError` that does not know its file yet. It is an error itself so that it can pass
/// through other crates' readers.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}", message.worded(Wording::Keywords))]
pub struct Fault {
    line: Option<u64>,
    message: Message,
}

impl Fault {
    pub fn new(message: impl Into<Message>) -> Fault {
        Fault { line: None, message: message.into() }
    }

    pub(super) fn at(line: u64, message: impl Into<Message>) -> Fault {
        Fault { line: Some(line), message: message.into() }
    }

    /// The same fault, for a line that was counted from the end of line `lines`.
    pub(super) fn after(self, lines: u64) -> Fault {
        Fault { line: self.line.map(|line| line + lines), ..self }
    }

    /// `unit` is what the file's lines are called.
    pub(super) fn in_file(self, file: impl fmt::Display, unit: &str) -> FileError {
        match self.line {
            Some(line) => FileError::new(format!("{file}, {unit} {line}"), self.message),
            None => FileError::new(file, self.message),
        }
    }
}
