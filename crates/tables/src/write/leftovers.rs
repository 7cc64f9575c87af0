//! Removes the unfinished files of a process that was killed, once another writes to their folder.
//!
//! Whoever has such files shares a lock on the folder, which the system frees when it dies. Other
//! machines do not see that lock, so a file's name says where it is written.

use std::fs::{self, DirEntry, File};
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex, PoisonError, Weak};
use std::time::Duration;

const HIDDEN: &str = ".oblige-";
/// How an unfinished file's name starts: with a word that is new each time that a system starts.
pub(super) static PREFIX: LazyLock<String> = LazyLock::new(|| {
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
    format!("{HIDDEN}{}-", boot.get(..8).unwrap_or(""))
});
pub(super) const SUFFIX: &str = ".unfinished";
/// No writer takes this long.
const DAY: Duration = Duration::from_secs(24 * 3600);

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
    let left = Vec::from_iter(fs::read_dir(folder).ok()?.flatten().filter(may_be_left));
    if !left.is_empty() && lock.try_lock().is_ok() {
        let _ = lock.unlock();
        left.iter().for_each(|file| drop(fs::remove_file(file.path())));
    }
    // Whoever tidies has the lock for a moment, but another program may have it for good.
    let mut pauses =
        (0..100).map(|millis| std::thread::sleep(Duration::from_millis(millis.min(1))));
    pauses.find(|()| lock.try_lock_shared().is_ok())?;
    locked.push((folder.into(), Arc::downgrade(&lock)));
    Some(lock)
}

fn may_be_left(file: &DirEntry) -> bool {
    let name = file.file_name().into_string().unwrap_or_default();
    let age = || file.metadata().ok()?.modified().ok()?.elapsed().ok();
    name.starts_with(HIDDEN)
        && name.ends_with(SUFFIX)
        && (name.starts_with(&*PREFIX) || age() > Some(DAY))
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use crate::write::Staged;

    #[test]
    fn a_dead_writers_file_goes_and_a_live_ones_stays() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        let write = || Staged::finish(vec![Staged::write(&path("out.csv"), |_| Ok(())).unwrap()]);
        let names = [
            &format!("{}Ab12Cd.unfinished", *PREFIX),
            ".oblige-far-away.unfinished",
            ".oblige-long-ago.unfinished",
            ".oblige-config",
        ];
        let files = names.map(|name| File::create(path(name)).unwrap());
        files[2..].iter().for_each(|file| file.set_modified(std::time::UNIX_EPOCH).unwrap());

        let other_writer = File::open(folder.path()).unwrap();
        other_writer.lock_shared().unwrap();
        write().unwrap();
        assert_eq!(names.map(|name| path(name).exists()), [true; 4]);
        other_writer.unlock().unwrap();
        write().unwrap();
        assert_eq!(names.map(|name| path(name).exists()), [false, true, false, true]);
    }
}
