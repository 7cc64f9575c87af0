use std::fs;

use super::under;

#[test]
fn the_tightest_cgroup_above_the_process_counts_in_either_version() {
    let root = tempfile::tempdir().unwrap();
    for (file, text) in [
        ("banks/memory.max", "1000\n"),
        ("banks/memory.stat", "anon_thp 7\nanon 300\nfile 600\n"),
        ("banks/oblige/memory.max", "900\n"),
        ("banks/oblige/memory.stat", "anon 100\n"),
        ("banks/oblige/job/memory.max", "max\n"),
        ("other/memory.max", "max\n"),
        ("memory/memory.limit_in_bytes", "5000\n"),
        ("memory/memory.stat", "rss 1\ntotal_rss_huge 2\ntotal_rss 1000\n"),
    ] {
        let path = root.path().join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    let left = |memberships| under(root.path(), memberships);
    assert_eq!(left("0::/banks/oblige/job\n"), Some(700));
    assert_eq!(left("0::/other\n"), None);
    // A container may see only its own group, as the root.
    assert_eq!(left("5:cpu,cpuacct:/banks\n4:memory:/docker/a:b\n0::/\n"), Some(4000));
}
