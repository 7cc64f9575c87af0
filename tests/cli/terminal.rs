//! What a person at a terminal sees: the table, colours, Ctrl-C, help and manuals.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

use crate::sandbox::{Ran, Sandbox};

/// All that `command` shows on a terminal.
fn on_terminal(mut command: Command) -> String {
    let screen = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    grantpt(&screen).and_then(|()| unlockpt(&screen)).unwrap();
    let name = ptsname(&screen, Vec::new()).unwrap().into_string().unwrap();
    let device = File::options().write(true).open(name).unwrap();
    command.env("TERM", "xterm").stdout(device.try_clone().unwrap()).stderr(device);
    let mut child = command.spawn().unwrap();
    drop(command);
    let mut shown = Vec::new();
    // Reading ends with an error once the child has closed its side.
    let _ = File::from(screen).read_to_end(&mut shown);
    assert!(child.wait().unwrap().success());
    String::from_utf8(shown).unwrap().replace("\r\n", "\n")
}

#[test]
fn a_terminal_gets_the_top_rows() {
    let sandbox = Sandbox::with((0..50).map(|leaf| format!("{leaf},hub\n")).collect::<String>());
    let shown = on_terminal(sandbox.command("run pagerank a.csv --quiet"));
    let lines: Vec<&str> = shown.lines().collect();
    assert_eq!(
        lines[..3],
        ["party  vertex  pagerank", "a      hub     6.525000", "a      0       0.150000"]
    );
    assert!(lines[12].starts_with("The top 10 of 51 rows, by pagerank"), "{shown}");
}

#[test]
fn ids_send_a_terminal_no_commands_and_no_color_is_kept() {
    let sandbox = Sandbox::with("a,\"\x1b]0;title\x07\u{9b}\"\n");
    for format in ["", "--format csv", "--format jsonl"] {
        let mut command = sandbox.command(&format!("run wcc a.csv --quiet {format}"));
        command.env("NO_COLOR", "1");
        let shown = on_terminal(command);
        assert!(
            shown.starts_with("warning: ") && shown.matches("]0;title").count() == 2,
            "{shown:?}"
        );
        assert!(!shown.contains(['\x1b', '\x07', '\u{9b}']), "{shown:?}");
    }
    let mut coloured = sandbox.command("run wcc a.csv");
    coloured.env_remove("NO_COLOR");
    let shown = on_terminal(coloured);
    assert!(shown.contains("\x1b[33mwarning:") && shown.contains("reading"), "{shown:?}");
}

#[test]
fn ctrl_c_leaves_no_unfinished_file() {
    let sandbox = Sandbox::with("a,b\n").file("out/old", "");
    // Nobody reads this pipe, so the run stops with party a's file written but not yet named.
    assert!(Command::new("mkfifo").arg(sandbox.path("out/b.csv")).status().unwrap().success());
    let mut command = sandbox.command("run wcc a.csv b=- --out out --threads 1 --quiet");
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(b"b,c\n").unwrap();
    let is_written = |name: &String| {
        let metadata = sandbox.path(&format!("out/{name}")).metadata();
        name.starts_with('.') && metadata.is_ok_and(|metadata| metadata.len() > 0)
    };
    while !sandbox.list("out").iter().any(is_written) {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.signal(), &output.stderr[..]), (Some(Signal::INT.as_raw()), &[][..]));
    assert_eq!(sandbox.list("out"), ["b.csv", "old"]);
}

#[test]
fn help_completions_and_man_pages() {
    let sandbox = Sandbox::new();
    let printed =
        |arguments: &str| Ran::from(sandbox.command(arguments).output().unwrap()).ok().stdout;
    assert!(printed("run --help").contains("Examples:\n  oblige run "));
    for shell in ["bash", "zsh", "fish"] {
        assert!(printed(&format!("completions {shell}")).contains("source-column"), "{shell}");
    }
    let page = printed("man run");
    assert!(page.contains(".TH oblige-run 1") && page.contains("\\-\\-vertices"), "{page}");
    printed("man --out man1");
    assert_eq!(sandbox.read("man1/oblige-run.1"), page);
    assert_eq!(sandbox.read("man1/oblige.1"), printed("man"));
}
