//! What is written, in each format, and that users' text stays text.

use std::fs::File;

use parquet::file::reader::SerializedFileReader;
use parquet::record::Field;
use serde_json::{Value, json};

use crate::sandbox::Sandbox;

fn banks() -> Sandbox {
    Sandbox::with("x,hub\ny,hub\nlone,other\n").file("b.csv", "hub,z\n")
}

/// The rows of a Parquet file, as JSON Lines would have them.
fn parquet_rows(file: File) -> Vec<Value> {
    let value = |field: &Field| match field {
        Field::Null => Value::Null,
        Field::Bool(value) => json!(value),
        Field::Long(value) => json!(value),
        Field::Double(value) => json!(value),
        Field::Str(value) => json!(value),
        other => panic!("unexpected {other:?}"),
    };
    let rows = SerializedFileReader::new(file).unwrap().into_iter().map(Result::unwrap);
    rows.map(|row| {
        row.get_column_iter().map(|(name, field)| (name.clone(), value(field))).collect()
    })
    .collect()
}

fn json_rows(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn a_folder_gets_a_file_for_each_party() {
    let sandbox = banks();
    assert_eq!(sandbox.run("bfs a.csv b.csv --source x --out deep/out").clean().stdout, "");
    assert_eq!(sandbox.list("deep/out"), ["a.csv", "b.csv"]);
    assert_eq!(sandbox.read("deep/out/b.csv"), "vertex,hops,source\nhub,1,false\nz,2,false\n");
    let printed = sandbox.run("bfs a.csv b.csv --source x").stdout;
    sandbox.run("bfs a.csv b.csv --source x --out all.csv").clean();
    assert_eq!(sandbox.read("all.csv"), printed);
}

#[test]
fn all_formats_have_the_same_values() {
    let (sandbox, job) = (banks(), "pagerank,bfs,wcc a.csv b.csv --source x");
    let csv = sandbox.run(job);
    sandbox.run(&format!("{job} --format parquet --out out")).clean();
    sandbox.run(&format!("{job} --format jsonl --out out")).clean();
    let parquet = parquet_rows(File::open(sandbox.path("out/a.parquet")).unwrap());
    for rows in [parquet, json_rows(&sandbox.read("out/a.jsonl"))] {
        let column = |name: &str| Value::from_iter(rows.iter().map(|row| row[name].clone()));
        assert_eq!(column("vertex"), json!(["x", "hub", "y", "lone", "other"]));
        assert_eq!(column("hops"), json!([0, 1, null, null, null]));
        assert_eq!(column("source"), json!([true, false, false, false, false]));
        for (row, rank) in rows.iter().zip(csv.column("pagerank")) {
            assert!(
                (row["pagerank"].as_f64().unwrap() - rank.parse::<f64>().unwrap()).abs() < 1e-15
            );
        }
        let label = |row: usize| rows[row]["component"].as_str().unwrap();
        assert!(
            label(0) == label(1)
                && label(0) != label(3)
                && label(0).starts_with(char::is_alphabetic)
        );
    }
}

#[test]
fn distances_read_back_exactly() {
    let weights = [0.1 + 0.2, 1e-9, 123456789012.3456, 1.0 / 3.0];
    let edges: String =
        weights.iter().enumerate().map(|(at, weight)| format!("s,{at},{weight}\n")).collect();
    let ran = Sandbox::with(edges).run("sssp a.csv --source s");
    assert!(
        ran.column("distance")[1..].iter().map(|text| text.parse::<f64>().unwrap()).eq(weights)
    );
}

#[test]
fn sort_and_only() {
    let sandbox = banks().file("only", "vertex\nother\nhub\nnobody\n");
    let order = |options: &str| {
        sandbox
            .run(&format!("pagerank,bfs,wcc a.csv --source y {options}"))
            .column("vertex")
            .join(" ")
    };
    assert_eq!(order("--sort pagerank"), "hub other x y lone");
    assert_eq!(order("--sort hops"), "y hub x lone other");
    assert_eq!(order("--sort source"), "y x hub lone other");
    assert_eq!(order("--sort vertex"), "hub lone other x y");
    assert_eq!(order("--only only"), "hub other");
    sandbox.run("wcc a.csv --only only").warns(&["--only", "\"nobody\""]);
    let components = Sandbox::with("a,b\nc,d\ne,d\n").run("wcc a.csv --sort component");
    assert_eq!(components.column("vertex"), ["c", "d", "e", "a", "b"]);
}

const ODD_IDS: [&str; 8] =
    ["=1+1", "@x", "-5", "+1e3", "-x,\"y\"", "two\nlines", "\x1b[2Jx", "#tag"];

fn odd_edges() -> String {
    ODD_IDS.map(|id| format!("s,\"{}\"\n", id.replace('"', "\"\""))).concat()
}

#[test]
fn csv_guards_formulas_and_quotes_the_rest() {
    let ran = Sandbox::with(odd_edges()).run("bfs a.csv --source s").warns(&["3 IDs", "formula"]);
    let written = [
        "'=1+1",
        "'@x",
        "-5",
        "+1e3",
        "\"'-x,\"\"y\"\"\"",
        "\"two\nlines\"",
        "\"\x1b[2Jx\"",
        "\"#tag\"",
    ];
    let rows = written.map(|id| format!("a,{id},1,false\n")).concat();
    assert_eq!(ran.stdout, format!("party,vertex,hops,source\na,s,0,true\n{rows}"));
    let party = Sandbox::with("=cmd,a,b\n").run("wcc a.csv --party 1");
    assert_eq!(party.column("party")[0], "'=cmd");
}

#[test]
fn other_formats_keep_ids_as_they_are() {
    let sandbox = Sandbox::with(odd_edges());
    sandbox.run("wcc a.csv --out r.parquet").ok();
    let lines = sandbox.run("wcc a.csv --format jsonl").ok().stdout;
    assert!(!lines.contains('\x1b'));
    for rows in [json_rows(&lines), parquet_rows(File::open(sandbox.path("r.parquet")).unwrap())] {
        assert!(rows[1..].iter().map(|row| row["vertex"].as_str().unwrap()).eq(ODD_IDS));
    }
}

#[test]
fn messages_escape_what_they_quote() {
    let odd = "\x1b[2J\u{9b}\u{202e}x\ny";
    let sandbox = Sandbox::new()
        .file("id.csv", format!("a,\"{odd}\"\n"))
        .file("name.csv", format!("\"{odd}\",q,r\n1,2,3\n"))
        .file("weight.csv", format!("from,to,amount\na,b,\"{odd}\"\n"))
        .file("party.csv", format!("\"{odd}\",a,NA\n"));
    for arguments in [
        "wcc id.csv",
        "wcc name.csv --header",
        "sssp weight.csv --source a",
        "wcc party.csv --party 1",
        "wcc \x1b[2J.csv",
    ] {
        let stderr = sandbox.run(arguments).stderr;
        assert!(
            stderr.contains("\\u{1b}[2J") && !stderr.contains(['\x1b', '\u{9b}', '\u{202e}']),
            "{stderr:?}"
        );
        assert!(!stderr.contains("x\ny"), "{stderr:?}");
    }
}

#[test]
fn a_party_name_cannot_lead_out_of_the_folder() {
    let sandbox = Sandbox::with("../up,a,b\n..,a,b\nx/y,a,b\nx%2Fy,a,b\n/abs,a,b\n");
    sandbox.run("wcc a.csv --party 1 --out out").ok();
    assert_eq!(sandbox.list(""), ["a.csv", "out"]);
    assert_eq!(
        sandbox.list("out"),
        ["%2E.%2Fup.csv", "%2E..csv", "%2Fabs.csv", "x%252Fy.csv", "x%2Fy.csv"]
    );
    Sandbox::with(format!("{},a,b\n", "p".repeat(300)))
        .run("wcc a.csv --party 1 --out out")
        .fails(1, &["too long"]);
}
