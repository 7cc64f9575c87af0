//! How much memory this process can still have. It is known only on Linux.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::Mutex;

use oblige_oblivious::{Machine, Unavailable};

/// The addresses that a thread takes, of which it touches few.
pub const STACK: usize = 2 << 20;

/// The bytes that the machine, the cgroups and the process's limits leave, if it has yet to reserve so
/// many for `stacks`. Nothing need be swapped for them.
pub fn free(stacks: usize) -> Option<usize> {
    let machine = number("/proc/meminfo", "MemAvailable:").map(|kibibytes| kibibytes << 10);
    let limits =
        [("Max address space", "VmSize:"), ("Max data size", "VmData:")].map(|(limit, used)| {
            let used = number("/proc/self/status", used)? << 10;
            Some(number("/proc/self/limits", limit)?.saturating_sub(used + stacks))
        });
    let least = [machine, in_cgroups()].into_iter().chain(limits).flatten().min()?;
    // The kernel needs some for its tables and its sockets.
    Some(least - least / 64)
}

/// As [`Machine::detect`], if this process can start its threads.
pub fn machine(threads: Option<usize>) -> Result<Machine, Unavailable> {
    let machine @ Machine { threads, .. } = Machine::detect(threads)?;
    // A thread that gets its stack, but not the little that it needs beside, aborts the process.
    let fits = free(threads * (STACK + STACK / 8)) != Some(0);
    (fits && can_run(threads)).then_some(machine).ok_or(Unavailable::Threads(threads))
}

/// Whether the system lets so many threads run at once, the caller among them.
fn can_run(threads: usize) -> bool {
    let gate = Mutex::new(());
    std::thread::scope(|scope| {
        let _shut = gate.lock();
        (1..threads)
            .all(|_| std::thread::Builder::new().spawn_scoped(scope, || drop(gate.lock())).is_ok())
    })
}

/// The least that any cgroup above this process leaves. Their cached files count as free.
pub fn in_cgroups() -> Option<usize> {
    under(Path::new("/sys/fs/cgroup"), &read_to_string("/proc/self/cgroup").ok()?)
}

fn under(root: &Path, memberships: &str) -> Option<usize> {
    let left = memberships.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (limit, used) = match controllers {
            "" => ("memory.max", "anon "),
            _ => ("memory.limit_in_bytes", "total_rss "),
        };
        let folders = Path::new(group).ancestors().map(|group| root.join(controllers).join(group));
        let left = folders.filter_map(|folder| {
            let used = number(folder.join("memory.stat"), used).unwrap_or(0);
            Some(number(folder.join(limit), "")?.saturating_sub(used))
        });
        left.min()
    });
    left.min()
}

/// The first word after `key`, on the line that starts with it. A word such as `max` gives `None`.
fn number(file: impl AsRef<Path>, key: &str) -> Option<usize> {
    let text = read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests;
