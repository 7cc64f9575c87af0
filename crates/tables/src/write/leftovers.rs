//! Removes the unfinished files of a process that was killed, once another writes to their folder.
//!
//! Whoever has such files shares a lock on the folder, which the system frees when it dies.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, Weak};

/// The two ends of an unfinished file's name.
pub(super) const PREFIX: &str = ".oblige-";
pub(super) const SUFFIX: &str = ".unfinished";

/// The folders that this process has locked. A thousand files must not take a descriptor each.
static LOCKED: Mutex<Vec<(PathBuf, Weak<File>)>> = Mutex::new(Vec::new());

/// While the result lives, no unfinished file in `folder` is removed. `None` where no folder can be
/// opened, and so none is tidied.
pub(super) fn claim(folder: &Path) -> Option<Arc<File>> {
    let mut locked = LOCKED.lock().unwrap_or_else(PoisonError::into_inner);
    locked.retain(|(_, lock)| lock.strong_count() > 0);
    if let Some(lock) = locked.iter().find(|(own, _)| own == folder).and_then(|own| own.1.upgrade())
    {
        return Some(lock);
    }
    let lock = Arc::new(File::open(folder).ok()?);
    let is_unfinished = |name: &str| name.starts_with(PREFIX) && name.ends_with(SUFFIX);
    let files = fs::read_dir(folder).ok()?.flatten();
    let left =
        Vec::from_iter(files.filter(|file| file.file_name().to_str().is_some_and(is_unfinished)));
    if !left.is_empty() && lock.try_lock().is_ok() {
        let _ = lock.unlock();
        left.iter().for_each(|file| drop(fs::remove_file(file.path())));
    }
    lock.try_lock_shared().ok()?;
    locked.push((folder.into(), Arc::downgrade(&lock)));
    Some(lock)
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use crate::write::Staged;

    #[test]
    fn a_dead_writers_file_goes_and_a_live_ones_stays() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name| folder.path().join(name);
        let write = || Staged::finish(vec![Staged::write(&path("out.csv"), |_| Ok(())).unwrap()]);
        let names = [".oblige-Ab12Cd.unfinished", ".oblige-config"];
        names.iter().for_each(|name| fs::write(path(name), "x").unwrap());

        let other_writer = File::open(folder.path()).unwrap();
        other_writer.lock_shared().unwrap();
        write().unwrap();
        assert_eq!(names.map(|name| path(name).exists()), [true, true]);
        other_writer.unlock().unwrap();
        write().unwrap();
        assert_eq!(names.map(|name| path(name).exists()), [false, true]);
    }
}
