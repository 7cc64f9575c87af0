//! Runs the commands of docs/tutorial.md and the README, and compares what they print with what is shown.

use std::path::Path;
use std::process::Command;

use crate::sandbox::{BINARY, Ran, Sandbox};

#[test]
fn the_tutorial_prints_what_it_shows() {
    check(
        include_str!("../../docs/tutorial.md"),
        &["together funds", "together chains", "together ppr"],
    );
}

#[test]
fn the_readme_prints_what_it_shows() {
    check(include_str!("../../README.md"), &["oblige run funds"]);
}

/// The `page` must have these `commands`, among others.
fn check(page: &str, commands: &[&str]) {
    let blocks = page.split("```console\n").skip(1);
    let (mut script, mut shown) = (String::from("set -e\n"), String::new());
    for block in blocks.map(|block| block.split_once("```").unwrap().0) {
        let mut continued = false;
        for line in block.split_inclusive('\n') {
            let command = line.strip_prefix("$ ").or(continued.then_some(line));
            continued = command.is_some() && (line.ends_with("\\\n") || line.ends_with("|\n"));
            match command {
                Some(command) => script += command,
                None => shown += line,
            }
        }
    }
    assert!(commands.iter().all(|command| script.contains(command)));
    let sandbox = Sandbox::new();
    let folder = Path::new(BINARY).parent().unwrap().display();
    let mut shell = Command::new("sh");
    shell.args(["-c", &script]).current_dir(sandbox.path(""));
    shell.env("PATH", format!("{folder}:{}", std::env::var("PATH").unwrap()));
    let ran = Ran::from(shell.output().unwrap());
    assert_eq!((ran.stdout, ran.status), (shown, Some(0)), "{}", ran.stderr);
}
