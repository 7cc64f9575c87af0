//! Every released command and flag is still accepted. NEVER EDIT THIS FILE: see `main.rs`.

use std::process::{Command, Stdio};

/// The status of `oblige ARGUMENTS --help`. The arguments are parsed, and nothing is run.
fn status(arguments: &str) -> Option<i32> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_oblige"));
    command.args(arguments.split(' ')).arg("--help").stdin(Stdio::null());
    command.output().unwrap().status.code()
}

fn check(list: &str, count: usize) {
    let lines: Vec<&str> = list.lines().filter(|line| !line.starts_with('#')).collect();
    assert_eq!(lines.len(), count);
    let refused: Vec<_> = lines.into_iter().filter(|line| status(line) != Some(0)).collect();
    assert!(refused.is_empty(), "no longer accepted: {refused:#?}");
}

/// Without the feature `cli`, the binary is the server alone.
#[test]
fn the_flags_of_the_server_are_accepted() {
    check(include_str!("server-flags.txt"), 10);
}

#[cfg(feature = "cli")]
#[test]
fn the_flags_of_every_command_are_accepted() {
    check(include_str!("flags.txt"), 221);
}

#[test]
fn asking_for_help_does_not_hide_a_wrong_argument() {
    for wrong in
        ["serve --never-a-flag", "serve --threads=many", "serve --quiet=16", "never-a-command"]
    {
        assert_eq!(status(wrong), Some(2), "{wrong}");
    }
}
