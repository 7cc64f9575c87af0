//! The source keeps to the rules of `docs/architecture.md` that the compiler cannot enforce.

use std::path::{Path, PathBuf};

const TRUSTED: [&str; 4] = ["oblivious", "protocol", "enclave", "server"];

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

fn crates() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("crates")
}

/// The files of the trusted crates that call the method `name`, once for each call.
fn callers(name: &str) -> Vec<String> {
    let mut callers = Vec::new();
    for (path, code) in TRUSTED.iter().flat_map(|name| sources(&crates().join(name).join("src"))) {
        let calls =
            [format!(".{name}("), format!("::{name}")].map(|call| code.matches(&call).count());
        let path = path.strip_prefix(crates()).unwrap().to_string_lossy().into_owned();
        callers.extend(std::iter::repeat_n(path, calls[0] + calls[1]));
    }
    callers.sort();
    callers
}

#[test]
fn a_trusted_crate_uses_only_the_trusted_ones_below_it() {
    for (level, name) in TRUSTED.iter().enumerate() {
        let manifest = std::fs::read_to_string(crates().join(name).join("Cargo.toml")).unwrap();
        let used = manifest.lines().filter_map(|line| line.strip_prefix("oblige-"));
        let mut used: Vec<_> = used.filter_map(|line| line.split(['.', ' ']).next()).collect();
        used.sort_by_key(|name| TRUSTED.iter().position(|trusted| trusted == name));
        assert_eq!(used, TRUSTED[..level], "{name}");
        assert!(!manifest.contains("toml"), "{name}");
    }
}

#[test]
fn the_enclave_reveals_only_a_bad_upload_the_pairs_and_when_auto_stops() {
    assert_eq!(
        callers("reveal"),
        [
            "enclave/src/enclave/route/mod.rs",
            "enclave/src/verbs/join.rs",
            "enclave/src/verbs/repeat.rs"
        ]
    );
}

#[test]
fn a_reply_is_opened_only_to_be_sent() {
    assert_eq!(callers("unseal"), ["server/src/audit/entry.rs", "server/src/serve/connection.rs"]);
    // A cast would be another way to look at a secret.
    for name in &TRUSTED[1..] {
        let manifest = std::fs::read_to_string(crates().join(name).join("Cargo.toml")).unwrap();
        assert!(!manifest.contains("bytemuck"), "{name}");
    }
}
