//! Parties, sources, the matching of IDs, and the report.

use serde_json::Value;

use crate::sandbox::Sandbox;

#[test]
fn the_example_gives_an_answer_that_no_bank_has_alone() {
    let banks = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/banks");
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink(banks, sandbox.path("b")).unwrap();
    let job = "pagerank,bfs,wcc --source mallory --sort pagerank b/north.csv";
    let alone = sandbox.run(job).clean();
    assert_eq!((alone.column("vertex")[0], alone.by_vertex("hops")["oscar"]), ("grocer", ""));
    let joint = sandbox.run(&format!("{job} b/south.csv b/west.csv")).clean();
    assert_eq!((joint.column("vertex")[0], joint.by_vertex("hops")["oscar"]), ("oscar", "3"));
}

#[test]
fn naming_parties() {
    let sandbox =
        Sandbox::with("a,b\n").file("x/a.2024.txt", "b,c\n").file("year=1/c.csv", "c,d\n");
    sandbox.run("wcc a.csv x/a.2024.txt").fails(2, &["both be the party \"a\"", "NAME=FILE"]);
    let ran = sandbox.run("wcc p=a.csv year=1/c.csv p=x/a.2024.txt");
    assert_eq!(ran.column("party"), ["p", "p", "p", "c", "c"]);
    assert_eq!(ran.column("vertex"), ["a", "b", "c", "c", "d"]);
    assert_eq!(sandbox.pipe(b"a,b\n", "wcc -").column("party"), ["stdin", "stdin"]);
}

#[test]
fn a_column_splits_a_file_into_parties() {
    let sandbox =
        Sandbox::with("Bank,from,to,amount\nn,a,b,1\ns,b,c,2\nn,c,d,4\n").file("s", "z\n");
    let ran = sandbox.run("sssp a.csv --party bank --source a --vertices s=s").clean();
    assert_eq!(ran.column("party"), ["n", "n", "n", "n", "s", "s", "s"]);
    assert_eq!(ran.column("distance"), ["0.0", "1.0", "3.0", "7.0", "1.0", "3.0", ""]);
}

#[test]
fn a_party_may_have_no_edges() {
    let sandbox =
        Sandbox::with("a,b\n").file("b.csv", "").file("c.csv", "from,to\n").file("v", "b\n");
    let ran =
        sandbox.run("bfs a.csv b.csv c.csv --vertices c=v --source a").warns(&["b.csv", "no rows"]);
    assert_eq!(ran.stdout, "party,vertex,hops,source\na,a,0,true\na,b,1,false\nc,b,1,false\n");
    assert_eq!(sandbox.run("pagerank b.csv").ok().stdout, "party,vertex,pagerank\n");
}

#[test]
fn columns_for_each_party() {
    let sandbox = Sandbox::with("p,q,r\na,b,1\n").file("b.csv", "2;c;b\n");
    let columns = "--from p --to q --weight r --from b=3 --to b=2 --weight b=1";
    let ran = sandbox.run(&format!("sssp a.csv b.csv --source a {columns}")).clean();
    assert_eq!(ran.by_vertex("distance")["c"], "3.0");
    sandbox
        .run("wcc a.csv --from x --to q")
        .fails(1, &["no column \"x\"", "1 \"p\", 2 \"q\"", "--from"]);
    sandbox.run("pagerank a.csv --from p --to q --weight r").warns(&["--weighted"]);
}

#[test]
fn sources() {
    let sandbox = Sandbox::with("a,b\n")
        .file("b.csv", "b,c\n")
        .file("own", "b\nz\n")
        .file("common", "id\nb\n");
    let run = |options: &str| sandbox.run(&format!("bfs a.csv b.csv {options}"));
    for common in ["--source b", "--sources common"] {
        assert_eq!(run(common).column("source"), ["false", "true", "true", "false"]);
    }
    let own = run("--sources b=own");
    assert_eq!(own.column("source"), ["false", "false", "true", "false", "true"]);
    assert_eq!(own.column("hops"), ["", "0", "0", "1", "0"]);
    run("--sources own").fails(1, &["own", "\"z\"", "NAME=FILE"]);
    run("--source a --vertices own").fails(2, &["--vertices", "NAME=FILE"]);
    run("--sources c=own").fails(2, &["no party is named \"c\""]);
}

#[test]
fn a_column_of_the_vertex_file_marks_sources() {
    let run = |list: &str| {
        Sandbox::with("a,b\n").file("v", list).run("bfs a.csv --vertices v --source-column bad")
    };
    assert_eq!(
        run("id,Bad\na,0\nb,TRUE\nc,1\nd,\n").column("source"),
        ["false", "true", "true", "false"]
    );
    run("id,bad\na,0\nb,maybe\n").fails(1, &["v, line 3", "\"maybe\""]);
    run("bad,balance\n1,5\n").fails(1, &["--id-column"]);
    run("id,bad\na,0\n").warns(&["no source"]);
}

#[test]
fn rules_for_matching_ids() {
    let sandbox = Sandbox::with("s,Zoë\ns,Maß\ns,de89-1\n")
        .file("b.csv", " Zoe\u{308} ,x\nMASS,y\nDE89 1,z\n");
    for (rule, reached) in [("text", "x"), ("casefold", "xy"), ("alphanumeric", "xyz")] {
        let ran = sandbox.run(&format!("bfs a.csv b.csv --source s --ids {rule}")).clean();
        let hops = ran.by_vertex("hops");
        assert_eq!(
            ["x", "y", "z"].into_iter().filter(|id| hops[id] == "2").collect::<String>(),
            reached
        );
        assert_eq!(ran.column("vertex")[4..], ["Zoe\u{308}", "x", "MASS", "y", "DE89 1", "z"]);
    }
    for twin in ["ANN", "Ann.", "Ａｎｎ"] {
        Sandbox::with(format!("Ann,b\n{twin},c\n"))
            .run("wcc a.csv")
            .warns(&["\"Ann\"", twin, "--ids"]);
    }
    let merged = Sandbox::with("Ann,b\nANN,c\n").run("bfs a.csv --ids casefold --source ann");
    assert_eq!(merged.by_vertex("hops"), [("Ann", "0"), ("b", "1"), ("c", "1")].into());
    Sandbox::with("a,***\n").run("wcc a.csv --ids alphanumeric").fails(1, &["\"***\"", "--ids"]);
}

#[test]
fn the_report() {
    let sandbox = Sandbox::with("a,b\nb,c\n");
    let job = "pagerank,bfs a.csv --source a --iterations 1 --engine stream --threads 1";
    let mut command = sandbox.command(&format!("run {job} --out out --report out/r.json"));
    // One iteration cuts `bfs` short.
    assert_eq!(command.env("OBLIGE_SIMD", "scalar").output().unwrap().status.code(), Some(3));
    let report: Value = serde_json::from_str(&sandbox.read("out/r.json")).unwrap();
    for (pointer, expected) in [
        ("/engine", Value::from("stream")),
        ("/simd", "scalar".into()),
        ("/threads", 1.into()),
        ("/vertices", 3.into()),
        ("/chunks", 1.into()),
        ("/algorithms/bfs/iterations", 1.into()),
        ("/algorithms/pagerank/converged", false.into()),
    ] {
        assert_eq!(report.pointer(pointer), Some(&expected), "{pointer}");
    }
    assert!(
        report["slots"].as_u64().unwrap() >= 2 && report["algorithms"]["bfs"]["seconds"].is_f64()
    );
    let seconds = |phase: &str| report["seconds"][phase].as_f64().expect(phase);
    let phases = ["read", "mapping", "edges", "compute", "results"].map(seconds);
    assert!(phases.iter().sum::<f64>() <= seconds("total"));
}

#[test]
fn quiet_keeps_warnings_only() {
    let sandbox = Sandbox::with("from,to\na,null\n");
    assert!(
        sandbox
            .run("wcc a.csv")
            .stderr
            .contains("read a.csv: 1 row (comma-separated; header; from \"from\"")
    );
    let quiet = sandbox.run("wcc a.csv --quiet").warns(&["\"null\""]);
    assert_eq!(quiet.stderr.lines().count(), 1);
}
