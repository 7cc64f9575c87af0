//! The source keeps to the rules of `docs/architecture.md`.

use std::path::{Path, PathBuf};

const LAYERS: [&str; 12] = [
    "oblivious",
    "programs",
    "job",
    "wire",
    "enclave",
    "party",
    "local",
    "table",
    "net",
    "lab",
    "audit",
    "cli",
];

/// Each source file below `folder` that is not a test, and its code without comments.
fn sources(folder: &Path) -> Vec<(PathBuf, String)> {
    let mut files = Vec::new();
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            files.extend(sources(&path));
        } else if !path.ends_with("tests.rs") {
            let text = std::fs::read_to_string(&path).unwrap();
            let code = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
            files.push((path, code));
        }
    }
    files
}

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

#[test]
fn a_folder_uses_only_those_above_it() {
    let folders = root().read_dir().unwrap().map(|entry| entry.unwrap().path());
    for folder in folders.filter(|path| path.is_dir()) {
        let level =
            LAYERS.iter().position(|layer| folder.ends_with(layer)).expect("a known folder");
        for (path, code) in sources(&folder) {
            for lower in &LAYERS[level + 1..] {
                assert!(!code.contains(&format!("crate::{lower}")), "{path:?} uses {lower}");
            }
        }
    }
}

#[test]
fn the_enclave_reveals_only_the_vertex_count_and_when_auto_stops() {
    let mut callers = Vec::new();
    for (path, code) in LAYERS[..5].iter().flat_map(|layer| sources(&root().join(layer))) {
        let calls = code.matches(".reveal(").count() + code.matches("::reveal").count();
        callers.extend(std::iter::repeat_n(path, calls));
    }
    assert_eq!(callers, [root().join("programs/iterate.rs"), root().join("enclave/mapping.rs")]);
}
