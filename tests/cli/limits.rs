//! The stated limits: what is within one is read, and what is past it is refused early.

use std::io::Write;
use std::process::Stdio;

use crate::sandbox::{Ran, Sandbox, gzip};

#[test]
fn the_length_of_an_id() {
    let longest = "x".repeat(65_536);
    assert_eq!(
        Sandbox::with(format!("a,{longest}\n")).run("wcc a.csv").column("vertex")[1],
        longest
    );
    let ran = Sandbox::with(format!("a,b\na,{longest}x\n")).run("wcc a.csv");
    ran.fails(1, &["line 2", "65536"]);
    assert!(ran.stderr.len() < 300);
}

#[test]
fn the_length_of_a_line() {
    let run = |memo: usize| {
        Sandbox::with(format!("from,to,memo\na,b,{}\n", "x".repeat(memo))).run("wcc a.csv")
    };
    assert_eq!(run((4 << 20) - 4).column("vertex"), ["a", "b"]);
    run((4 << 20) - 3).fails(1, &["line 2", "4 MiB"]);
}

#[test]
fn the_number_of_columns() {
    let run = |columns: usize| {
        let more = ",x".repeat(columns - 2);
        Sandbox::with(format!("from,to{more}\na,b{more}\n")).run("wcc a.csv")
    };
    assert_eq!(run(16_384).column("vertex"), ["a", "b"]);
    run(16_385).fails(1, &["line 1", "16,384 columns"]);
}

#[test]
fn the_number_of_parties() {
    let rows = |parties: usize| (0..parties).map(|at| format!("p{at},a,b\n")).collect::<String>();
    assert_eq!(Sandbox::with(rows(1024)).run("wcc a.csv --party 1").distinct("party"), 1024);
    Sandbox::with(rows(1025)).run("wcc a.csv --party 1").fails(1, &["1,024 parties"]);
    let files: String = (0..1025).map(|at| format!(" p{at}=a.csv")).collect();
    Sandbox::with("a,b\n").run(&format!("wcc {files}")).fails(2, &["1,024 parties"]);
}

/// The stream never ends, so the refusal comes after a bounded part of it or not at all.
#[test]
fn endless_compressed_data_is_refused() {
    for (start, byte, named) in [
        ("", 0, "binary"),
        ("", b'0', "4 MiB"),
        ("a,b\n", 0, "line 2"),
        ("a,b\n\"", b'\n', "quote"),
        ("", b'\n', "empty lines"),
    ] {
        let sandbox = Sandbox::new();
        let mut command = sandbox.command("run wcc -");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let (mut pipe, mebibyte) = (child.stdin.take().unwrap(), gzip(&[byte; 1 << 20]));
        pipe.write_all(&gzip(start.as_bytes())).unwrap();
        let sent = (0..2000).take_while(|_| pipe.write_all(&mebibyte).is_ok()).count();
        drop(pipe);
        Ran::from(child.wait_with_output().unwrap()).fails(1, &["standard input", named]);
        assert!(sent < 2000, "2,000 MiB were taken before the refusal");
    }
}
