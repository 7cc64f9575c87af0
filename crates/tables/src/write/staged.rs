//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::leftovers;
use crate::read::Origin;
use crate::{FileError, quoted};

/// The temporary files that exist now, for `discard_all`.
static TEMPORARY: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn temporary() -> MutexGuard<'static, Vec<PathBuf>> {
    TEMPORARY.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every unfinished file and calls `exit`, before another can be made or finished.
pub fn discard_all(exit: impl FnOnce()) {
    let paths = temporary();
    for path in paths.iter() {
        let _ = fs::remove_file(path);
    }
    exit();
}

/// A file written under a temporary name beside its place. Dropping it removes it.
pub struct Staged {
    /// None for a device or a pipe, which is written directly.
    temporary: Option<PathBuf>,
    target: PathBuf,
    _claim: Option<Arc<File>>,
}

/// Who may read a file. On Windows it takes its folder's access rights instead.
#[derive(Clone, Copy, PartialEq)]
pub enum Readers {
    Owner,
    /// Those that the file which is replaced, or else the user's mask, allows.
    Usual,
}

impl Staged {
    /// Writes a file that only its owner may read.
    pub fn write(
        target: &Path,
        content: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> Result<Staged, FileError> {
        Staged::write_for(Readers::Owner, target, content)
    }

    pub fn write_for(
        readers: Readers,
        target: &Path,
        content: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> Result<Staged, FileError> {
        let fault = |error| unwritable(target, error);
        let (staged, mut file) = Staged::create(target, readers).map_err(fault)?;
        content(&mut file).map_err(fault)?;
        Ok(staged)
    }

    fn create(target: &Path, readers: Readers) -> io::Result<(Staged, File)> {
        if is_stream(target) {
            let file = File::options().append(true).open(target)?;
            return Ok((Staged { temporary: None, target: target.into(), _claim: None }, file));
        }
        let target = target.canonicalize().unwrap_or_else(|_| target.into());
        let mut options = File::options();
        #[cfg(unix)]
        if readers == Readers::Owner {
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        let (claim, mut paths) = (leftovers::claim(folder_of(&target)), temporary());
        let (file, path) = tempfile::Builder::new()
            .prefix(&*leftovers::PREFIX)
            .suffix(leftovers::SUFFIX)
            .make_in(folder_of(&target), |path| {
                options.read(true).write(true).create_new(true).open(path)
            })?
            .keep()?;
        paths.push(path.clone());
        drop(paths);
        let staged = Staged { temporary: Some(path), target, _claim: claim };
        if let (Ok(replaced), Readers::Usual) = (staged.target.metadata(), readers) {
            file.set_permissions(replaced.permissions())?;
        }
        Ok((staged, file))
    }

    /// Gives all files their names, with no interruption between them.
    pub fn finish(files: Vec<Staged>) -> Result<(), FileError> {
        let _uninterrupted = temporary();
        files.iter().try_for_each(|Staged { temporary, target, .. }| match temporary {
            Some(path) => fs::rename(path, target).map_err(|error| unwritable(target, error)),
            None => Ok(()),
        })
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        if let Some(path) = &self.temporary {
            let _ = fs::remove_file(path);
            temporary().retain(|other| other != path);
        }
    }
}

/// Whether `path` names something that must not be replaced, such as a pipe or `/dev/stdout`.
fn is_stream(path: &Path) -> bool {
    let is_descriptor =
        ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|p| path.starts_with(p));
    is_descriptor || path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn unwritable(path: &Path, error: io::Error) -> FileError {
    let message = match error.kind() {
        io::ErrorKind::NotFound => "cannot be written: no such folder; choose another place".into(),
        _ => format!("cannot be written: {error}; choose another place"),
    };
    FileError::new(path.display(), message)
}

/// Fails now if `path` is one of `inputs`, or could not be written later.
pub fn check_file(path: &Path, inputs: &[Origin]) -> Result<(), FileError> {
    check_replaceable(path, inputs)?;
    if is_stream(path) { Ok(()) } else { Staged::write(path, |_| Ok(())).map(drop) }
}

/// Fails if what is at `path` is a folder or one of `inputs`, under whatever name.
pub fn check_replaceable(path: &Path, inputs: &[Origin]) -> Result<(), FileError> {
    let is_input = |input: &Origin| match input {
        Origin::File(input) => is_same_file(path, input),
        Origin::Stdin => is_same_file(path, Path::new("/dev/stdin")),
        Origin::Memory(_) => false,
    };
    let problem = if is_folder(path) {
        "this is a folder; name a file"
    } else if path.is_file() && inputs.iter().any(is_input) {
        "this is an input, and is never overwritten; write somewhere else"
    } else {
        return Ok(());
    };
    Err(FileError::new(path.display(), problem))
}

/// Whether `path` is a folder, or is spelled as one.
pub fn is_folder(path: &Path) -> bool {
    path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator)
}

/// Fails now if files could not be written into `folder` later. Leaves nothing behind.
pub fn check_folder(folder: &Path) -> Result<(), FileError> {
    let existing = folder.ancestors().find(|path| path.symlink_metadata().is_ok());
    let probe =
        Staged::create(&existing.unwrap_or(Path::new(".")).join(".oblige-probe"), Readers::Owner);
    probe.map(drop).map_err(|error| unwritable(folder, error))
}

pub fn create_folder(folder: &Path) -> Result<(), FileError> {
    fs::create_dir_all(folder).map_err(|error| unwritable(folder, error))
}

/// Waits until a finished file, and its name, are on the disk.
pub fn sync(path: &Path) -> Result<(), FileError> {
    if is_stream(path) {
        return Ok(());
    }
    // Not every system can open a folder.
    let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
    // Windows flushes only a file that is open for writing.
    let file = File::options().read(true).write(cfg!(windows)).open(path);
    file.and_then(|file| file.sync_all()).map_err(|error| unwritable(path, error))
}

/// Whether two paths lead to one file, which need not exist yet.
pub fn is_same_file(first: &Path, second: &Path) -> bool {
    #[cfg(unix)]
    if let (Ok(first), Ok(second)) = (first.metadata(), second.metadata()) {
        use std::os::unix::fs::MetadataExt;
        return first.is_file() && (first.dev(), first.ino()) == (second.dev(), second.ino());
    }
    let resolved = |path: &Path| {
        let folder =
            folder_of(path).canonicalize().or_else(|_| std::path::absolute(folder_of(path)));
        Some(folder.ok()?.join(path.file_name()?))
    };
    resolved(first).is_some_and(|first| Some(first) == resolved(second))
}

/// The name of a party's file. It is different for each party, and never leads out of a folder.
pub fn file_name(party: &str, extension: &str) -> Result<String, FileError> {
    let mut name = String::new();
    for c in party.chars() {
        let unsafe_here = crate::is_control(c) || "/\\:*?\"<>|%".contains(c);
        if unsafe_here || (c == '.' && name.is_empty()) {
            name.extend(c.to_string().bytes().map(|byte| format!("%{byte:02X}")));
        } else {
            name.push(c);
        }
    }
    if name.len() > 240 {
        let party = format!("party {}", quoted(party));
        return Err(FileError::new(party, "the name is too long for a file; shorten it"));
    }
    Ok(format!("{name}.{extension}"))
}
