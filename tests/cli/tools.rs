//! Files that real tools wrote. `samples/make.py` says how.

use std::fs;
use std::path::Path;

use crate::sandbox::Sandbox;

/// A sandbox in which each folder of samples has its own name.
pub fn samples() -> Sandbox {
    let sandbox = Sandbox::with("source,target\n0,1\n1,2\n10,20\n20,30\n30,40\n");
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/samples");
    for entry in fs::read_dir(samples).unwrap().map(Result::unwrap) {
        std::os::unix::fs::symlink(entry.path(), sandbox.path("").join(entry.file_name())).unwrap();
    }
    sandbox
}

fn all_in(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    let names = sandbox.list(folder);
    assert!(names.len() > 1);
    names.iter().map(|name| format!("{folder}/{name}")).collect()
}

#[test]
fn every_tool_gives_the_same_weighted_edges() {
    let sandbox = samples();
    for file in all_in(&sandbox, "edges") {
        let ran = sandbox.run(&format!("sssp {file} --source 10")).clean();
        let expected = [("10", "0.0"), ("20", "3.0"), ("30", "7.5"), ("40", "7.75")];
        assert_eq!(ran.by_vertex("distance"), expected.into(), "{file}");
    }
}

#[test]
fn every_tool_gives_the_same_edges() {
    let sandbox = samples();
    for file in [all_in(&sandbox, "unweighted"), all_in(&sandbox, "edges")].concat() {
        let ran = sandbox.run(&format!("bfs {file} --source 20")).clean();
        let expected = [("10", ""), ("20", "0"), ("30", "1"), ("40", "2")];
        assert_eq!(ran.by_vertex("hops"), expected.into(), "{file}");
    }
}

#[test]
fn every_tool_gives_the_same_sources() {
    let sandbox = samples();
    for file in all_in(&sandbox, "sources") {
        let ran = sandbox.run(&format!("bfs a.csv --sources a={file}")).ok();
        // Some have a column `risk`.
        let mut warnings = ran.stderr.lines().filter(|line| line.starts_with("warning"));
        assert!(warnings.all(|warning| warning.contains("--source-weight")), "{}", ran.stderr);
        assert_eq!(ran.column("hops"), ["", "", "", "0", "1", "0", "1"], "{file}");
    }
}

#[test]
fn formats_that_need_no_seeking_or_fit_in_memory_come_through_a_pipe() {
    let sandbox = samples();
    for name in ["polars-text.arrows", "pyarrow-wide.feather", "pandas.csv.zip", "pandas.jsonl"] {
        let content = fs::read(sandbox.path("edges").join(name)).unwrap();
        let ran = sandbox.pipe(&content, "bfs a=- --source 10").clean();
        assert_eq!(ran.column("hops"), ["0", "1", "2", "3"], "{name}");
    }
}

#[test]
fn row_numbers_without_a_header_are_read_as_before_with_a_warning() {
    let sandbox = samples();
    for file in all_in(&sandbox, "warned") {
        let ran =
            sandbox.run(&format!("wcc {file}")).warns(&["column 1 counts", "--from 2 --to 3"]);
        assert_eq!(ran.distinct("component"), 3, "{file}");
        let ran = sandbox.run(&format!("wcc {file} --from 2 --to 3")).clean();
        assert_eq!(ran.column("vertex"), ["10", "20", "30", "40"], "{file}");
    }
}

#[test]
fn what_is_not_read_is_refused_by_name() {
    let sandbox = samples();
    for (file, name) in [
        ("duckdb-box.txt", "drawn for the screen"),
        ("networkx-multiline.adjlist", "multi-line adjacency list"),
        ("networkx.gml", "GML"),
        ("networkx.net", "Pajek"),
        ("pandas.json", "one JSON document"),
        ("polars-int128.arrow", "\"source\" holds 128-bit integers"),
        ("polars-int128.parquet", "\"source\" holds 128-bit integers"),
        ("psql-expanded.txt", "SQL client"),
        ("python-two-tables.zip", "\"february.csv\""),
    ] {
        sandbox.run(&format!("wcc refused/{file}")).fails(1, &[file, name]);
    }
}

#[test]
fn binary_ids_are_all_in_hex() {
    let expected = [
        "0xda4b9237da4b9237da4b9237da4b9237da4b9237",
        "0x7072696e7461626c652d62792d6368616e636521",
    ];
    for file in ["polars-binary.arrow", "duckdb-binary.parquet"] {
        assert_eq!(samples().run(&format!("wcc ids/{file}")).clean().column("vertex"), expected);
    }
}

#[test]
fn each_type_is_spelled_as_in_csv() {
    let sandbox = samples();
    for file in ["ids/pyarrow-kinds.parquet", "ids/pyarrow-kinds.feather"] {
        let ran = sandbox
            .run(&format!("wcc {file} --from uuid+wide+unsigned --to negative+single+half+date"));
        let from =
            format!("123e4567-e89b-12d3-a456-426614174000:{}:18446744073709551615", "9".repeat(60));
        assert_eq!(ran.column("vertex"), [&from, "'-7:0.1:12:2024-02-29"]);
        sandbox.run(&format!("wcc {file} --from 1 --to time")).fails(1, &["column 8", "times"]);
    }
}

#[test]
fn networkx_vertices_that_are_tuples_or_have_no_edge() {
    let ran = samples().run("bfs ids/networkx-complete.adjlist --source d").clean();
    let expected = [("a", "1"), ("b", "1"), ("c", "1"), ("d", "0"), ("alone", "")];
    assert_eq!(ran.by_vertex("hops"), expected.into());
    assert_eq!(ran.stdout.lines().count(), 6);
    let grid = samples().run("wcc ids/networkx-grid.edgelist").clean();
    assert!(grid.stdout.contains(",\"(0, 0)\",") && grid.stdout.contains(",\"(0, 1)\","));
    samples()
        .run("sssp unweighted/networkx.adjlist --source 10")
        .fails(1, &["weights", "adjacency"]);
}

#[test]
fn sheets_are_chosen_or_warned_of() {
    let (sandbox, job) = (samples(), "bfs a=workbooks/pandas-months.xlsx");
    let first =
        sandbox.run(&format!("{job} --source 10")).warns(&["\"Feb\", \"Watch\"", "--sheet"]);
    assert_eq!(first.column("hops"), ["0", "1"]);
    for sheets in
        ["--sheet Jan --sheet Feb", "--sheet 1 --sheet feb", "--sheet a=Jan --sheet a=2 --sheet x"]
    {
        let both = sandbox.run(&format!("{job} --source 10 {sheets}")).clean();
        assert_eq!(both.column("hops"), ["0", "1", "2", "3"]);
    }
    sandbox.run(&format!("{job} --source 10 --to amount")).fails(1, &["no column", "\"Feb\""]);
    let list = "--sheet Feb --sources a=workbooks/pandas-months.xlsx --list-sheet Watch";
    let listed = sandbox.run(&format!("{job} {list}")).warns(&["in none of its edges", "\"10\""]);
    assert_eq!(listed.column("hops"), ["", "0", "1", "0"]);
    sandbox
        .run(&format!("{job} --source 10 --sheet Mar"))
        .fails(1, &["\"Mar\"", "\"Jan\", \"Feb\""]);
    sandbox.run(&format!("{job} --source 10 --sheet Jan --sheet 1")).fails(1, &["twice"]);
}

#[test]
fn a_formula_needs_a_saved_value_if_it_is_read() {
    let sandbox = samples();
    sandbox.run("wcc workbooks/pandas-formula.xlsx").fails(1, &["row 3", "A3", "no saved value"]);
    let file = "workbooks/openpyxl-formula.xlsx --source 10";
    sandbox.run(&format!("sssp {file}")).fails(1, &["row 3", "C3", "no saved value"]);
    assert_eq!(
        sandbox.run(&format!("bfs {file}")).warns(&["\"Old\""]).column("hops"),
        ["0", "1", "2"]
    );
}

#[test]
fn a_changed_byte_fails_a_checksum() {
    let mut parquet = fs::read(samples().path("edges/pyarrow-checksums.parquet")).unwrap();
    let at = parquet.windows(8).position(|bytes| bytes == 20u64.to_le_bytes()).unwrap();
    parquet[at] = 21;
    Sandbox::with(parquet).run("wcc a.csv").fails(1, &["checksum"]);
    let mut zip = fs::read(samples().path("edges/pandas.csv.zip")).unwrap();
    let directory = zip.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    zip[directory + 16] ^= 1;
    Sandbox::with(zip).run("wcc a.csv").fails(1, &["checksum"]);
}

#[test]
fn a_file_that_is_cut_off_is_an_error() {
    let sandbox = samples();
    for name in [
        "polars-text.arrows",
        "polars-decimal.arrow",
        "pandas.csv.zip",
        "pandas.csv.bz2",
        "pandas.csv.xz",
        "pandas.jsonl",
    ] {
        let whole = fs::read(sandbox.path("edges").join(name)).unwrap();
        for length in [whole.len() / 2, whole.len() - 8, whole.len() - 2] {
            Sandbox::with(&whole[..length]).run("wcc a.csv").fails(1, &["a.csv"]);
        }
    }
}
