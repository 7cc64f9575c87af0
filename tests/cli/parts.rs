//! A table in parts: a folder, or a pattern.

use std::io::Write;

use crate::sandbox::Sandbox;

fn spark() -> Sandbox {
    Sandbox::new()
        .file("north/part-00000.csv", "from,to,amount\na,b,50\na,c,100\n")
        .file("north/part-00001.csv", "amount,from,to\n50,a,b\n")
        .file("north/part-00002.csv", "from,to,amount\n")
        .file("north/part-00003.csv", "")
        .file("north/_SUCCESS", "{\"committer\": 1}")
        .file("north/.part-00000.csv.crc", "crc\0\0\x02\0")
}

#[test]
fn a_folder_or_a_pattern_is_one_party() {
    for files in [
        "north",
        "north/",
        "north=north/*",
        "north=north/part-?????.csv",
        "north=**/*.csv",
        "north=./nor[t]h",
    ] {
        let ran = spark().run(&format!("pagerank {files} --weighted")).clean();
        ran.has_ranks(&[("b", 0.21375), ("c", 0.21375)]);
        assert_eq!(ran.column("party"), ["north"; 3]);
        assert!(ran.stderr.contains("3 rows (3 parts;"), "{}", ran.stderr);
    }
    spark().run("wcc north/*.csv").fails(2, &["NAME=PATTERN"]);
    spark().run("wcc north=north/*.tsv").fails(1, &["north/*.tsv", "no such file"]);
    spark().run("wcc north --out north/part-00001.csv").fails(1, &["is an input"]);
}

#[test]
fn parts_that_are_given_as_parties_get_a_warning() {
    let run = |names: [&str; 2]| {
        Sandbox::new()
            .file(names[0], "a,b\n")
            .file(names[1], "b,c\n")
            .run(&format!("wcc {}", names.join(" ")))
    };
    for names in [
        ["part-00000-1f.csv", "part-00001-1f.csv"],
        ["data_0.csv", "data_1.csv"],
        ["000000_0", "000001_0"],
        ["paid-2024-01.csv", "paid-2024-02.csv"],
    ] {
        assert_eq!(run(names).warns(&[names[0], "parts of one table"]).distinct("party"), 2);
    }
    for names in [
        ["party-1.csv", "party-2.csv"],
        ["bank_001.csv", "bank_002.csv"],
        ["2024-01-north.csv", "2024-01-south.csv"],
    ] {
        run(names).clean();
    }
}

#[test]
fn folders_give_their_parts_columns() {
    let mut deflated = flate2::write::ZlibEncoder::new(Vec::new(), Default::default());
    deflated.write_all(b"b\x01c\n").unwrap();
    let hive = Sandbox::new()
        .file("t/bank=New%20York/000000_0", "a\x01b\n")
        .file("t/bank=Lima/000000_0.deflate", deflated.finish().unwrap());
    let ran = hive.run("bfs t --party bank --source a").clean();
    assert_eq!(ran.column("party"), ["Lima", "Lima", "New York", "New York"]);
    assert_eq!(ran.column("hops"), ["1", "2", "0", "1"]);
    let joined = hive.run("wcc t --from bank+1 --to 2").clean();
    assert_eq!(joined.column("vertex"), ["Lima:b", "c", "New York:a", "b"]);
}

#[test]
fn a_folder_that_is_not_one_whole_table_is_refused() {
    for (name, content, named) in [
        ("north/vertices.csv", "a,b\n", "columns are not those of"),
        ("north/_delta_log/0.json", "{}", "deleted rows"),
        ("north/metadata/v1.metadata.json", "{}", "deleted rows"),
        ("north/day=2/_temporary/0/part-00000.csv", "a,b\n", "not finished"),
        ("north/part-00004.csv", "from,to\na,\n", "part-00004.csv, line 2"),
    ] {
        spark().file(name, content).run("wcc north").fails(1, &[named]);
    }
    let looped = spark();
    std::os::unix::fs::symlink(".", looped.path("north/again")).unwrap();
    looped.run("wcc north").fails(1, &["link"]);
}
