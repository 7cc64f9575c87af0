//! The files of a table that is stored in parts: those in a folder, or those that a pattern matches.

use std::path::{Path, PathBuf};

use super::input::unreadable;
use super::request::Origin;
use crate::error::{Fault, FileError};

pub(super) struct Part {
    pub(super) path: PathBuf,
    /// The columns that Hive and others put in folders' names, as in `year=2024`.
    pub(super) partition: Vec<(String, String)>,
}

/// Whether `path` names no file, but has a wildcard in it.
pub fn is_pattern(path: &Path) -> bool {
    path.to_str().is_some_and(|text| text.contains(['*', '?', '['])) && !path.exists()
}

/// The files that `origin` stands for, as far as they can be found.
pub fn files_of(origin: &Origin) -> Vec<Origin> {
    match find(origin) {
        Ok(Some(parts)) => parts.into_iter().map(|part| Origin::File(part.path)).collect(),
        _ => vec![origin.clone()],
    }
}

/// The parts in order of their names, or `None` if `origin` is one file.
pub(super) fn find(origin: &Origin) -> Result<Option<Vec<Part>>, FileError> {
    let Origin::File(path) = origin else { return Ok(None) };
    let mut files = Vec::new();
    let (root, nothing) = if path.is_dir() {
        walk(path, &mut Vec::new(), &mut files)?;
        (path.clone(), "the folder has no file with data in it; name the files to read")
    } else if is_pattern(path) {
        let is_plain = |name: &&std::ffi::OsStr| !name.to_string_lossy().contains(['*', '?', '[']);
        let root: PathBuf = path.iter().take_while(is_plain).collect();
        let matches = glob::glob(&path.to_string_lossy()).map_err(|error| {
            FileError::new(
                origin,
                format!("no such file, and no pattern ({error}); check the path"),
            )
        })?;
        for found in matches {
            let found =
                found.map_err(|error| unreadable_at(&PathBuf::from(error.path()), error.into()))?;
            let below = found.iter().skip(root.iter().filter(|name| *name != ".").count());
            if !below.map(|name| name.to_string_lossy()).any(|name| is_marker(&name)) {
                visit(&found, &mut Vec::new(), &mut files)?;
            }
        }
        (root, "no such file, and no file with data matches it as a pattern; check the path")
    } else {
        return Ok(None);
    };
    // A pattern with `**` may match both a folder and the files in it.
    files.sort();
    files.dedup();
    if files.is_empty() {
        return Err(FileError::new(origin, nothing));
    }
    let part = |path: PathBuf| {
        let folders = path.strip_prefix(&root).unwrap_or(&path).parent().into_iter().flatten();
        let partition = folders.filter_map(|folder| column(&folder.to_string_lossy())).collect();
        Part { path, partition }
    };
    Ok(Some(files.into_iter().map(part).collect()))
}

fn unreadable_at(path: &Path, error: std::io::Error) -> FileError {
    unreadable(error).in_file(path.display(), "line")
}

/// Whether a file is one that writers put beside their parts, such as `_SUCCESS` or a checksum.
fn is_marker(name: &str) -> bool {
    let hidden = name.starts_with(['.', '_']) && !name.contains('=') && !matches!(name, "." | "..");
    let endings = [".crc", ".md5", ".sha1", ".sha256", "_$folder$", "manifest"];
    hidden
        || endings.iter().any(|end| name.ends_with(end))
        || ["Thumbs.db", "desktop.ini"].contains(&name)
}

/// `above` is the folders that lead here, by which a link back to one of them is known.
fn walk(
    folder: &Path,
    above: &mut Vec<PathBuf>,
    files: &mut Vec<PathBuf>,
) -> Result<(), FileError> {
    let failed = |error| unreadable_at(folder, error);
    let refused = |problem: &str| Err(Fault::new(problem).in_file(folder.display(), "line"));
    let has = |name: &str| folder.join(name).exists();
    let real = folder.canonicalize().map_err(failed)?;
    if above.contains(&real) {
        return refused("this links to a folder above it; remove the link");
    } else if has("_delta_log") || has(".hoodie") || is_iceberg(folder) {
        return refused(
            "this is a Delta, Hudi or Iceberg table, whose files also hold deleted rows; export it \
             as plain Parquet",
        );
    } else if has("_temporary") && !has("_SUCCESS") {
        return refused(
            "it has `_temporary` in it, so its writer has not finished; write it again",
        );
    }
    above.push(real);
    for entry in folder.read_dir().map_err(failed)? {
        let entry = entry.map_err(failed)?;
        if !is_marker(&entry.file_name().to_string_lossy()) {
            visit(&entry.path(), above, files)?;
        }
    }
    above.pop();
    Ok(())
}

fn is_iceberg(folder: &Path) -> bool {
    let mut entries = folder.join("metadata").read_dir().into_iter().flatten().flatten();
    entries.any(|entry| entry.file_name().to_string_lossy().ends_with(".metadata.json"))
}

fn visit(path: &Path, above: &mut Vec<PathBuf>, files: &mut Vec<PathBuf>) -> Result<(), FileError> {
    let metadata = path.metadata().map_err(|error| unreadable_at(path, error))?;
    if metadata.is_dir() {
        return walk(path, above, files);
    }
    files.extend((metadata.len() > 0).then(|| path.to_owned()));
    Ok(())
}

/// Reads a folder's name such as `city=New%20York`.
fn column(folder: &str) -> Option<(String, String)> {
    let (name, value) = folder.split_once('=')?;
    let value = if value == "__HIVE_DEFAULT_PARTITION__" { "" } else { value };
    Some((unescape(name), unescape(value)))
}

fn unescape(text: &str) -> String {
    percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned()
}

/// If a file is named like one of a table's parts, what the names of all of them start with.
pub fn series(path: &Path) -> Option<String> {
    const WORDS: &[&str] = &["part", "data", "chunk", "shard", "split", "batch", "export"];
    let name = path.file_name()?.to_str()?.to_lowercase();
    let (stem, rest) = name.split_at(name.find(|c: char| c.is_ascii_digit())?);
    let last_word = stem.split(|c: char| !c.is_alphabetic()).rfind(|word| !word.is_empty());
    let runs: Vec<&str> = rest.split(|c: char| !c.is_ascii_digit()).take(2).collect();
    let padded = runs[0].len() >= 3 && runs[0].starts_with('0');
    let lengths = Vec::from_iter(runs.iter().map(|run| run.len()));
    let dated = runs[0].starts_with("20") && matches!(lengths[..], [4, 2] | [6 | 8, ..]);
    let is_party = last_word.is_some_and(|word| ["party", "bank"].contains(&word));
    let is_part = padded || dated || last_word.is_some_and(|word| WORDS.contains(&word));
    // In `2024-01-north.csv`, the party's name follows the date.
    let after: String = rest.chars().filter(|c| dated && c.is_alphabetic()).collect();
    (is_part && !is_party).then(|| format!("{stem}{after}"))
}
