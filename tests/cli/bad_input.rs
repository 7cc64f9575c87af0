//! Bad input gives one clear error, and leaves nothing behind.

use std::fs;
use std::io::Read;
use std::process::Stdio;

use crate::sandbox::{Ran, Sandbox, gzip};

#[test]
fn a_missing_file_is_found_before_another_is_read() {
    let sandbox = Sandbox::with("a,b\nshort\n").file("folder/x", "");
    sandbox.run("wcc a.csv b.csv").fails(1, &["b.csv", "no such file"]);
    sandbox.run("wcc a.csv --vertices v.csv").fails(1, &["v.csv", "no such file"]);
    sandbox.run("wcc folder").fails(1, &["folder", "name the files"]);
}

#[test]
fn a_short_row_leaves_no_results() {
    let sandbox = Sandbox::with("a,b\n").file("b.csv", "# note\na,b\nc\nd,e\n");
    sandbox
        .run("wcc a.csv b.csv --out out --report r.json")
        .fails(1, &["b.csv, line 3", "1 field"]);
    assert_eq!(sandbox.list(""), ["a.csv", "b.csv"]);
}

#[test]
fn cut_off_or_damaged_compression() {
    let edges: String = (0..100_000).map(|at| format!("{at},{}\n", at * 7)).collect();
    for (name, whole) in
        [("gzip", gzip(edges.as_bytes())), ("zstd", zstd::encode_all(edges.as_bytes(), 1).unwrap())]
    {
        for length in [12, whole.len() * 3 / 4, whole.len() - 1] {
            Sandbox::with(&whole[..length]).run("wcc a.csv").fails(1, &["a.csv", name, "cut off"]);
        }
    }
    let mut damaged = gzip(edges.as_bytes());
    *damaged.iter_mut().nth_back(6).unwrap() ^= 1;
    Sandbox::with(damaged).run("wcc a.csv").fails(1, &["a.csv", "damaged"]);
}

#[test]
fn wrong_options_are_found_before_files_are_read() {
    let sandbox = Sandbox::with("a,b\nshort\n");
    for (arguments, named) in [
        ("wcc --om 1KiB", "--om"),
        ("wcc --om lots", "--om"),
        ("wcc --om none --engine grid", "--om"),
        ("pagerank --damping 1.5", "--damping"),
        ("pagerank --iterations 0", "--iterations"),
        ("pagerank --iterations 3 --max-iterations 5", "--max-iterations"),
        ("pagerank --threads 0", "--threads"),
        ("pagrank", "pagerank"),
        ("wcc,wcc", "wcc"),
        ("bfs", "--source"),
        ("wcc --sort hops", "component"),
        ("wcc --from 0", "--from"),
        ("wcc --from b=1", "no party is named \"b\""),
        ("wcc --delimiter ab", "--delimiter"),
        ("wcc --encoding klingon", "--encoding"),
        ("wcc --out r.xls", "--format"),
        ("wcc --out r.csv --report r.csv", "--report"),
        ("wcc - --vertices a=-", "standard input"),
    ] {
        sandbox.run(&format!("{arguments} a.csv")).fails(2, &[named]);
    }
}

#[test]
fn a_place_that_cannot_be_written_is_found_before_files_are_read() {
    let sandbox = Sandbox::with("a,b\nshort\n").file("file", "").file("out/a.csv/x", "");
    sandbox.run("wcc a.csv --out file/results").fails(1, &["file/results", "cannot be written"]);
    sandbox
        .run("wcc a.csv --report nowhere/r.json")
        .fails(1, &["nowhere/r.json", "no such folder"]);
    sandbox.run("wcc a.csv --out out").fails(1, &["out/a.csv", "folder"]);
}

#[test]
fn no_input_is_overwritten_under_any_name() {
    let sandbox = Sandbox::with("a,b\n").file("v.csv", "a\n").file("links/x", "");
    std::os::unix::fs::symlink("../v.csv", sandbox.path("links/a.csv")).unwrap();
    fs::hard_link(sandbox.path("a.csv"), sandbox.path("hard.csv")).unwrap();
    for options in [
        "--out .",
        "--out hard.csv",
        "--report a.csv",
        "--vertices v.csv --out links",
        "--only v.csv --out v.csv",
    ] {
        sandbox.run(&format!("wcc a.csv {options}")).fails(1, &["is an input"]);
    }
    let mut redirected = sandbox.command("run wcc a=- --out .");
    redirected.stdin(fs::File::open(sandbox.path("a.csv")).unwrap());
    Ran::from(redirected.output().unwrap()).fails(1, &["is an input"]);
    assert_eq!([sandbox.read("a.csv"), sandbox.read("v.csv")], ["a,b\n", "a\n"]);
}

#[test]
fn a_closed_pipe_is_a_quiet_exit() {
    let sandbox = Sandbox::with((0..30_000).map(|at| format!("{at},0\n")).collect::<String>());
    for format in ["csv", "jsonl", "parquet"] {
        let mut command = sandbox.command(&format!("run wcc a.csv --quiet --format {format}"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 4]).unwrap();
        assert_eq!(Ran::from(child.wait_with_output().unwrap()).ok().stderr, "");
    }
}

/// The limit on a file's size stands in for a full disk.
#[test]
fn a_failed_write_keeps_the_old_results() {
    let large: String = (0..3000).map(|at| format!("{at},a\n")).collect();
    let sandbox = Sandbox::with("a,b\n").file("b.csv", large).file("out/a.csv", "old");
    let script = "trap '' XFSZ; ulimit -f 8; exec \"$0\" run wcc a.csv b.csv --out out";
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", script, crate::sandbox::BINARY]).current_dir(sandbox.path(""));
    Ran::from(shell.output().unwrap()).fails(1, &["out/b.csv", "cannot be written"]);
    assert_eq!(
        (sandbox.list("out"), sandbox.read("out/a.csv")),
        (vec!["a.csv".into()], "old".into())
    );
}
