//! A table to read, and whose it is.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use oblige_tables::read::{InMemory, Origin, is_pattern};

/// A table to read, such as text, Parquet, Arrow or xlsx, told apart by its content. It may also be
/// a folder of parts, or a pattern such as `north/*.csv` that matches them.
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
        let path = Path::new(text);
        let in_folder =
            is_pattern(path) && path.iter().next().is_some_and(|top| Path::new(top).is_dir());
        match named.filter(|(name, _)| !name.is_empty() && !path.exists() && !in_folder) {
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
            (None, Origin::Memory(table)) => table.label.clone(),
            (None, Origin::File(path)) => {
                // The folders `.` and `..` have their names elsewhere.
                let real = path.file_name().is_none().then(|| path.canonicalize().ok()).flatten();
                let path = real.as_ref().unwrap_or(path);
                path.file_prefix().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
            }
        }
    }
}

/// Arrow's types are no part of the public interface, so this is for the Python package alone.
#[doc(hidden)]
impl From<InMemory> for InputFile {
    fn from(table: InMemory) -> InputFile {
        InputFile { name: None, origin: Origin::Memory(Arc::new(table)) }
    }
}
