//! What the operating system says of this machine.

use std::fs::read_to_string;

pub fn processor() -> String {
    field("/proc/cpuinfo", "model name").unwrap_or_else(|| std::env::consts::ARCH.into())
}

/// The bytes that can be had now without swapping, within a container's limit if there is one.
pub fn free_memory() -> Option<usize> {
    let kibibytes = field("/proc/meminfo", "MemAvailable")?;
    let free = kibibytes.strip_suffix(" kB")?.parse::<usize>().ok()? << 10;
    let limit = ["memory.max", "memory/memory.limit_in_bytes"].into_iter().find_map(|file| {
        read_to_string(format!("/sys/fs/cgroup/{file}")).ok()?.trim().parse().ok()
    });
    Some(free.min(limit.unwrap_or(usize::MAX)))
}

fn field(file: &str, name: &str) -> Option<String> {
    let text = read_to_string(file).ok()?;
    let mut fields = text.lines().filter_map(|line| line.split_once(':'));
    fields.find(|(key, _)| key.trim() == name).map(|(_, value)| value.trim().into())
}
