//! A table to read, and whose it is.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use crate::table::read::Origin;

/// A table to read: text, Parquet, xlsx, Matrix Market or KONECT, told apart by its content.
///
/// ```
/// use oblige::app::InputFile;
///
/// let march = InputFile::new("payments-03.csv").of_party("north");
/// ```
#[derive(Clone, Debug)]
pub struct InputFile {
    pub(crate) name: Option<String>,
    pub(crate) origin: Origin,
}

impl InputFile {
    /// The file at `path`. The path `-` is standard input.
    pub fn new(path: impl Into<PathBuf>) -> InputFile {
        InputFile { name: None, origin: path.into().into() }
    }

    /// The same file, as one of this party's.
    pub fn of_party(self, name: impl Into<String>) -> InputFile {
        InputFile { name: Some(name.into()), ..self }
    }

    /// Reads `[NAME=]FILE`, as the command line takes it. A path may have `=` in it, as
    /// `year=2024/part.parquet` has. If it exists, it is meant.
    pub fn parse(text: &OsStr) -> InputFile {
        let named = text.to_str().and_then(|text| text.split_once('='));
        match named.filter(|(name, _)| !name.is_empty() && !Path::new(text).exists()) {
            Some((name, path))
                if !name.contains('/') || path == "-" || Path::new(path).exists() =>
            {
                InputFile::new(path).of_party(name)
            }
            _ => InputFile::new(text),
        }
    }

    /// The given name, or else the file's name up to its first dot.
    pub(super) fn party(&self) -> String {
        match (&self.name, &self.origin) {
            (Some(name), _) => name.clone(),
            (None, Origin::Stdin) => "stdin".into(),
            (None, Origin::File(path)) => {
                path.file_prefix().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
            }
        }
    }
}
