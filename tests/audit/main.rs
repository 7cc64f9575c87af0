//! `oblige audit` as its users run it. Whole audits mean something only on a release build, so
//! those tests are ignored, and run what `cargo build --release --bins --examples` has built.
#![cfg(all(feature = "cli", target_os = "linux", target_arch = "x86_64"))]

mod own_algorithm;
mod own_edges;
mod refusals;
mod verdicts;

use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;

const OBLIGE: &str = env!("CARGO_BIN_EXE_oblige");

/// A program of the release build, whatever profile the tests were built with.
fn released(name: &str) -> Command {
    let path = Path::new(OBLIGE).ancestors().nth(2).unwrap().join("release").join(name);
    assert!(path.exists(), "first run `cargo build --release --bins --examples`");
    Command::new(path)
}

/// The exit status and report of an audit.
struct Audit {
    status: Option<i32>,
    report: Value,
}

impl Audit {
    fn run(command: &mut Command, flags: &[&str]) -> Audit {
        let output = command.args(["audit", "--json"]).args(flags).output().unwrap();
        let report = serde_json::from_slice(&output.stdout);
        let report = report.unwrap_or_else(|_| panic!("no report: {}", errors(&output)));
        Audit { status: output.status.code(), report }
    }

    /// The entries of one check: its controls, or the others. There must be some.
    fn entries(&self, check: &str, control: bool) -> Vec<&Value> {
        let all = self.report["checks"].as_array().unwrap().iter();
        let entries: Vec<_> =
            all.filter(|e| e["check"] == check && e["control"] == control).collect();
        assert!(!entries.is_empty(), "no entry for {check}");
        entries
    }
}

fn detail(entry: &Value) -> &str {
    entry["detail"].as_str().unwrap()
}

fn errors(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

/// Another process writes it: a file that this one had open for writing could be inherited by some
/// other test's child, and then could not be run.
fn write_script(path: &Path, body: &str) {
    let mut shell = Command::new("sh");
    shell.args(["-c", r#"printf '#!/bin/sh\n%s\n' "$1" > "$2""#, "sh", body]).arg(path);
    assert!(shell.status().unwrap().success());
    std::fs::set_permissions(path, PermissionsExt::from_mode(0o755)).unwrap();
}
