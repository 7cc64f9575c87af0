//! Small inputs on which other graph and table tools gave wrong or surprising answers.

use crate::sandbox::{Ran, Sandbox};

fn run(edges: &str, arguments: &str) -> Ran {
    Sandbox::with(edges).run(&format!("{arguments} a.csv"))
}

fn two_parties(a: &str, b: &str, arguments: &str) -> Ran {
    Sandbox::with(a).file("b.csv", b).run(&format!("{arguments} a.csv b.csv"))
}

fn vertices_and_components(ran: &Ran) -> (usize, usize) {
    (ran.distinct("vertex"), ran.distinct("component"))
}

#[test]
fn hash_sign_inside_an_id() {
    let ran = run("acct#1 acct#2\nx y#1\nx y#2\n", "wcc").clean();
    assert_eq!(vertices_and_components(&ran), (5, 2));
}

#[test]
fn comment_lines_on_top() {
    assert_eq!(run("# Nodes: 2 Edges: 1\n1 2\n", "wcc").clean().column("vertex"), ["1", "2"]);
}

#[test]
fn byte_order_mark() {
    assert_eq!(vertices_and_components(&run("\u{feff}a,b\nc,a\n", "wcc").clean()), (3, 1));
}

#[test]
fn header_is_not_an_edge() {
    assert_eq!(run("src,dst\na,b\n", "wcc").clean().column("vertex"), ["a", "b"]);
}

#[test]
fn edge_is_not_a_header() {
    assert_eq!(run("a,b\nb,c\n", "bfs --source a").clean().column("hops"), ["0", "1", "2"]);
}

#[test]
fn blank_line() {
    let ran = run("a,b\n\n", "bfs --source a").clean();
    assert_eq!(ran.column("hops"), ["0", "1"]);
    assert!(ran.stderr.contains("a.csv: 1 row "), "{}", ran.stderr);
}

#[test]
fn empty_end() {
    run("a,b\nc,\n", "wcc").fails(1, &["a.csv, line 2", "empty"]);
}

#[test]
fn symmetric_matrix_market() {
    let matrix = "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n";
    let ran = run(matrix, "bfs --source 1").clean();
    assert_eq!(ran.by_vertex("hops"), [("1", "0"), ("2", "1"), ("3", "2")].into());
}

#[test]
fn general_matrix_market() {
    let matrix = "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n2 1\n";
    assert_eq!(run(matrix, "bfs --source 1").by_vertex("hops"), [("1", "0"), ("2", "")].into());
}

#[test]
fn leading_zeros() {
    let ran = two_parties("007,x\n", "7,y\n", "wcc").warns(&["share"]);
    assert_eq!(ran.column("vertex"), ["007", "x", "7", "y"]);
    assert_eq!(ran.distinct("component"), 2);
}

#[test]
fn ids_damaged_by_a_spreadsheet() {
    let ran =
        two_parties("1,100000\n", "1.0,1e+05\n", "wcc").warns(&["party \"b\"", "spreadsheet"]);
    assert_eq!(vertices_and_components(&ran), (4, 2));
    assert!(!ran.stderr.contains("party \"a\""));
}

#[test]
fn na_as_an_id() {
    let ran = run("a,NA\nb,NA\n", "wcc").warns(&["\"NA\"", "missing value"]);
    assert_eq!(vertices_and_components(&ran), (3, 1));
}

#[test]
fn gaps_in_numbering() {
    let ran = run("1 5\n5 1\n", "pagerank --normalize").clean();
    assert_eq!(ran.column("vertex"), ["1", "5"]);
    ran.has_ranks(&[("1", 0.5), ("5", 0.5)]);
}

#[test]
fn vertex_without_edges() {
    let sandbox = Sandbox::with("a b\n").file("v.txt", "a\nb\nc\n");
    sandbox.run("pagerank a.csv --vertices v.txt").has_ranks(&[
        ("a", 0.15),
        ("b", 0.2775),
        ("c", 0.15),
    ]);
    let normalised = sandbox.run("pagerank a.csv --vertices v.txt --normalize");
    normalised.has_ranks(&[("a", 0.259740), ("b", 0.480519), ("c", 0.259740)]);
}

#[test]
fn one_transfer_seen_by_two_banks() {
    let (a, b) = ("a b\na c\nb a\n", "a b\nc a\n");
    two_parties(a, b, "pagerank").has_ranks(&[("a", 1.459459), ("b", 0.770270), ("c", 0.770270)]);
    two_parties(a, b, "pagerank --repeats add").has_ranks(&[("b", 0.977027), ("c", 0.563514)]);
}

#[test]
fn sinks() {
    run("a b\n", "pagerank").has_ranks(&[("a", 0.15), ("b", 0.2775)]);
    run("a b\n", "pagerank --normalize").has_ranks(&[("a", 0.350877), ("b", 0.649123)]);
}

#[test]
fn stopping_early() {
    let edges = "a b\nb a\nc a\n";
    run(edges, "pagerank").clean().has_ranks(&[("a", 1.459459), ("b", 1.390541)]);
    let ten = run(edges, "pagerank --iterations 10").warns(&["not converged"]);
    ten.has_ranks(&[("a", 1.369004), ("b", 1.480996)]);
    let capped = run(edges, "pagerank --max-iterations 10");
    assert_eq!((capped.status, &capped.stdout), (Some(3), &ten.stdout));
    assert!(capped.stderr.contains("not converged"));
}

#[test]
fn stopping_on_the_total_change() {
    let cycle: String =
        (0..1_000_000).map(|at| format!("{at} {}\n", (at + 1) % 1_000_000)).collect();
    let sandbox = Sandbox::with(format!("a b\nb a\nc a\n{cycle}")).file("only", "a\nb\n");
    sandbox
        .run("pagerank a.csv --only only")
        .clean()
        .has_ranks(&[("a", 1.459459), ("b", 1.390541)]);
}

#[test]
fn single_precision_sums() {
    let star: String = (0..100_000).map(|leaf| format!("{leaf} hub\n")).collect();
    run(&star, "pagerank").has_ranks(&[("hub", 12750.15)]);
}

#[test]
fn components_along_out_edges_only() {
    assert_eq!(vertices_and_components(&run("1 3\n2 3\n", "wcc")), (3, 1));
}

#[test]
fn not_reached_and_unknown_source() {
    assert_eq!(run("a b\nc d\n", "bfs --source a").column("hops"), ["0", "1", "", ""]);
    run("a b\nc d\n", "bfs --source z").fails(1, &["--source \"z\"", "no party has"]);
}

#[test]
fn empty_last_field() {
    let edges = "a\tb\t\nb\tc\t2\n";
    assert_eq!(run(edges, "wcc").clean().column("vertex"), ["a", "b", "c"]);
    run(edges, "sssp --source a").fails(1, &["a.csv, line 1", "weight", "empty"]);
}

#[test]
fn a_quote_that_never_closes() {
    run("a,b\n\"c,d\ne,f\n", "wcc").fails(1, &["a.csv, line 2", "quote"]);
}
