//! Graded sources, and the columns that depend on whether there are any.

use crate::sandbox::Sandbox;

fn payments() -> Sandbox {
    Sandbox::with("from,to,amount\na,c,30\nb,c,10\nd,e,5\n")
        .file("list.csv", "account,risk\na,0.5\nb,1\nd,0\n")
}

#[test]
fn a_grade_of_zero_is_no_source() {
    for list in ["--sources list.csv", "--sources a=list.csv", "--vertices list.csv"] {
        let ran =
            payments().run(&format!("risk,bfs a.csv {list} --source-weight risk --hops 1")).clean();
        assert_eq!(ran.column("vertex"), ["a", "c", "b", "d", "e"]);
        // Half of what its payers have: (30 × 0.5 + 10 × 1) / 40.
        assert_eq!(ran.column("risk"), ["0.25", "0.3125", "0.5", "0.0", "0.0"], "{list}");
        assert_eq!(ran.column("hops"), ["0", "1", "0", "", ""]);
        assert_eq!(ran.column("source"), ["true", "false", "true", "false", "false"]);
    }
}

#[test]
fn a_grade_that_is_not_read_is_refused_if_it_has_zeros() {
    let parts = ["list.csv", "\"risk\"", "--source-weight"];
    payments().run("ppr a.csv --sources list.csv").fails(1, &parts);
    payments()
        .file("list.csv", "account,risk\na,0.5\nb,1\n")
        .run("ppr a.csv --sources list.csv")
        .warns(&parts);
    payments().run("pagerank a.csv --vertices list.csv").clean();
}

#[test]
fn bad_grades_are_refused_by_line() {
    for (cell, words) in [("high", "--source-weight"), ("-1", "not negative"), ("", "empty")] {
        let sandbox = payments().file("list.csv", format!("account,risk\na,1\nb,{cell}\n"));
        sandbox
            .run("risk a.csv --sources list.csv --source-weight risk")
            .fails(1, &["list.csv, line 3", words]);
    }
    payments().run("risk a.csv --source a --source-weight risk").fails(2, &["--sources"]);
    payments().run("risk a.csv --sources list.csv --source-weight grade").fails(1, &["no column"]);
    Sandbox::with("a,b\n").run("risk a.csv --source a").fails(1, &["weights", "`risk`"]);
}

#[test]
fn sources_are_counted_if_there_are_any() {
    let without = payments().run("wcc-size,degrees a.csv").clean().stdout;
    assert!(
        without.starts_with("party,vertex,component_size,in_degree,out_degree\na,a,3,0,1\n"),
        "{without}"
    );
    let with = payments().run("wcc-size a.csv --source a --source b").clean();
    assert_eq!(with.column("component_sources"), ["2", "2", "2", "0", "0"]);
}
