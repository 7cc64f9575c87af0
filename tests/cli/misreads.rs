//! Text that could pass for something else: each is read rightly, warned of, or refused.

use crate::sandbox::{Ran, Sandbox, published};

fn run(edges: &str, arguments: &str) -> Ran {
    Sandbox::with(edges).run(&format!("{arguments} a.csv"))
}

#[track_caller]
fn vertices(edges: &str) -> String {
    run(edges, "wcc").clean().column("vertex").join(" ")
}

fn listed(list: &str, options: &str) -> Ran {
    Sandbox::with("x,x\n").file("v", list).run(&format!("wcc a.csv --vertices v {options}"))
}

#[test]
fn a_second_pair_of_columns_is_warned_of() {
    let banks = "Time,From Bank,Account,To Bank,Account,Amount Paid\n\
        1,011,A1,022,B2,5\n2,022,B2,033,C3,5\n3,033,A1,011,D4,5\n";
    for edges in [banks.into(), banks.replace("Account,Amount", "Account.1,Amount")] {
        let joined = run(&edges, "wcc").clean();
        assert_eq!(joined.column("vertex"), ["011:A1", "022:B2", "033:C3", "033:A1", "011:D4"]);
    }
    run("from,to,payer_iban,payee_iban\na,b,c,d\n", "wcc")
        .warns(&["3 \"payer_iban\" and 4", "--from 1+3 --to 2+4"]);
    assert_eq!(vertices("from,to,from_country,to_country\na,b,DE,FR\n"), "a b");
    listed("id,account\n7,a\n", "").warns(&["2 \"account\"", "--id-column"]);
}

#[test]
fn joined_ids_match_a_column_with_colons() {
    let sandbox = Sandbox::with("bank,no,to_bank,to_no\n1,23,12,3\n12,3,x:y,z\n12,3,x,y:z\n")
        .file("b.csv", "from,to\n12:3,9:9\n")
        .file("s.csv", "bank,no\n1,23\n");
    let options =
        "a.csv b.csv --from a=bank+no --to a=to_bank+4 --sources a=s.csv --id-column bank+no";
    let ran = sandbox.run(&format!("bfs {options}")).clean();
    let expected = [("1:23", "0"), ("12:3", "1"), ("x\\:y:z", "2"), ("x:y:z", "2"), ("9:9", "2")];
    assert_eq!(ran.by_vertex("hops"), expected.into());
    sandbox
        .run(&format!("bfs {options} --ids alphanumeric"))
        .warns(&["\"1:23\" and \"12:3\"", "colons"]);
    assert_eq!(run("1,2,3,4\n", "wcc --from 1+2 --to 3+4").column("vertex"), ["1:2", "3:4"]);
    assert_eq!(run("a+b,a,b\nx,y,z\n", "wcc --from a+b --to b").column("vertex"), ["x", "z"]);
    run("1,,3,4\n", "wcc --from 1+2 --to 3+4").fails(1, &["line 1", "column 2", "empty"]);
    run("1,2,3,4\n", "wcc --from 1+2").fails(1, &["only one end"]);
}

#[test]
fn row_numbers_are_no_ids() {
    for edges in [
        ",0,1\n0,10,20\n1,20,30\n",
        "\"from\" \"to\"\n\"1\" 10 20\n\"2\" 20 30\n",
        "\"V1\"\t\"V2\"\n\"4\"\t10\t20\n\"9\"\t20\t30\n",
        "\"\",\"u\",\"v\"\n\"1\",10,20\n\"2\",20,30\n",
        ",Unnamed: 0,u,v\n0,0,10,20\n1,1,20,30\n",
    ] {
        assert_eq!(vertices(edges), "10 20 30", "{edges}");
    }
    for list in [
        ",customer\n0,10\n1,30\n",
        "\"x\"\n\"1\" 10\n\"2\" 30\n",
        "\"\",\"x\"\n\"1\",10\n\"2\",30\n",
    ] {
        assert_eq!(listed(list, "").clean().column("vertex"), ["x", "10", "30"], "{list}");
    }
    for edges in ["u\tv\n1\t10\t20\n2\t20\t30\n", "    u   v\n0  10  20\n1  20  30\n"] {
        assert_eq!(run(edges, "wcc").warns(&["row numbers"]).column("vertex"), ["10", "20", "30"]);
    }
    let counted = run("0,10,20\n1,20,30\n2,30,40\n", "wcc").warns(&["column 1 counts the rows"]);
    assert_eq!(counted.column("vertex"), ["0", "10", "1", "20", "2", "30"]);
    let named = run("0,a,b\n1,b,c\n", "wcc").warns(&["column 1 counts the rows"]);
    assert_eq!(named.column("vertex"), ["a", "b", "c"]);
    listed("0,10\n1,30\n", "").warns(&["--id-column 2"]);
    listed(",customer\n3,10\n7,30\n", "").warns(&["row numbers"]);
    let by_index = listed(",city\n30,Lima\n10,Oslo\n", "").warns(&["--id-column 2"]);
    assert_eq!(by_index.column("vertex"), ["x", "30", "10"]);
    run(",20,5\n1,2,3\n", "wcc").fails(1, &["line 1", "empty"]);
    run("from,to\n1,2,3\n2,3,4\n", "wcc").fails(1, &["line 2", "3 fields"]);
}

#[test]
fn rules_and_footers_are_no_rows() {
    for edges in [
        "source,target\n------,------\na,b\nb,c\n",
        "u,v\n-,-\na,b\nb,c\n\n(2 rows affected)\n\nCompletion time: 2024-01-01T10:00:00\n",
        "who   whom \r\n----- -----\r\na     b    \r\nb     c    \r\n\r\n(2 Zeilen betroffen)\r\n",
        "+---+---+\n| u | v |\n+---+---+\n| a | b |\n| b | c |\n+---+---+\n2 rows in set (0.00 sec)\n",
        "u|v\na|b\nb|c\n(2 rows)\n",
        "u,v\n--,--\na,b\nb,c\n",
        "+---+---+\n| a | b |\n| b | c |\n+---+---+\n",
        "| from | to |\n|:--|--:|\n| a | b |\n| b | c |\n",
    ] {
        assert_eq!(vertices(edges), "a b c", "{edges}");
    }
    assert_eq!(
        listed("who\n---\na\n\n(1 row affected)\n", "").clean().column("vertex"),
        ["x", "a"]
    );
    run("from|to\na|b\n(2 rows)\n", "wcc").warns(&["footer counts 2", "1 row"]);
    run("from,to\na,b\n----,----\nb,c\n", "wcc").warns(&["\"----\""]);
    run("From Account To Account\n------------ ----------\na            b\n", "wcc")
        .fails(1, &["spaces"]);
}

#[test]
fn neo4j_and_gephi_headers() {
    for edges in [
        ":START_ID,:END_ID\na,b\nb,c\n",
        ":END_ID(Account),role,payer:START_ID(Account),:TYPE\nb,x,a,PAID\nc,y,b,PAID\n",
        "_start,_end,_type\na,b,PAID\nb,c,PAID\n",
    ] {
        assert_eq!(vertices(edges), "a b c", "{edges}");
    }
    run(":START_ID(Person),:END_ID(Film)\n1,1\n", "wcc").warns(&["ID spaces"]);
    assert_eq!(listed("name,key:ID,:LABEL\nAnn,a,P\n", "").clean().column("vertex"), ["x", "a"]);
    let gephi = "Source,Target,Type,Id,Label,Weight\na,b,Undirected,0,,1\nc,b,Undirected,1,,2\nd,c,Directed,2,,1\n";
    assert_eq!(run(gephi, "bfs --source a").clean().column("hops"), ["0", "1", "2", ""]);
    assert_eq!(run(gephi, "sssp --source a").column("distance"), ["0.0", "1.0", "3.0", ""]);
    let both_ways = "pagerank --undirected --repeats add";
    assert_eq!(run(gephi, both_ways).stdout, run("a,b\nc,b\nd,c\n", both_ways).stdout);
    assert_eq!(run("from,to,type\nb,a,mutual\n", "bfs --source a").column("hops"), ["", "0"]);
}

#[test]
fn what_python_prints() {
    let attributes = "1 2 {'weight': 3, 'kind': 'x'}\n2 3 {'kind': 'y', 'weight': 4}\n";
    for edges in [attributes, "(1, 2, 3)\n(2, 3, 4.0)\n", "[('1', '2', 3), (\"2\", '3', 4)]\n"] {
        let ran = run(edges, "sssp --source 1").clean();
        assert_eq!(ran.by_vertex("distance"), [("1", "0.0"), ("2", "3.0"), ("3", "7.0")].into());
    }
    run("1 2 {'weight': 3}\n2 3 {}\n", "sssp --source 1").fails(1, &["line 2", "weight", "empty"]);
    run("New York Lima {'weight': 3, 'kind': 'x'}\n", "wcc").fails(1, &["spaces"]);
    run("from,to\n(1, 2)\n", "wcc").warns(&["tuples"]);
    run("(0, 0) (0, 1)\n", "wcc").fails(1, &["tuples"]);
    run("(1, 2)\n3, 4\n", "wcc").fails(1, &["line 2", "tuples"]);
    run("{'a': ['b', 'c']}\n", "wcc").fails(1, &["Python dictionary"]);
    assert_eq!(vertices("[deleted],(none given)\n"), "[deleted] (none given)");
}

#[test]
fn displays_are_refused_by_name() {
    for (content, name) in [
        ("{0: 10, 1: 20}\n{0: 20, 1: 30}\n", "Python dictionary"),
        ("Row(src=10, dst=20)\nRow(src=20, dst=30)\n", "named tuples"),
        ("[Pandas(u=10, v=20)]", "named tuples"),
        ("source = 10\ntarget = 20\n\nsource = 20\ntarget = 30\n", "a line for each field"),
        (" u  │ v\n────┼────\n 10 │ 20\n", "drawn for the screen"),
        ("0    10\n1    30\nName: who, dtype: int64\n", "drawn for the screen"),
        ("    u   v\n0   1   2\n.. ..  ..\n99  3   4\n\n[100 rows x 2 columns]", "for the screen"),
        ("<table border=\"1\">\n  <tr>\n", "HTML"),
    ] {
        run(content, "wcc").fails(1, &[name]);
        listed(content, "").fails(1, &[name]);
    }
    listed("['ann' 'cy']", "").fails(1, &["line 1", "a list"]);
    assert_eq!(vertices("Row(1),dtype\nName: x,y\n"), "Row(1) dtype Name: x y");
}

#[test]
fn adjacency_lists() {
    let lines = "1 2 3\n2 3 4\n3 4 1\n4 1 2\n";
    for edges in [
        format!("#export.py\n# GMT Mon Jan  1 00:00:00 2024\n# \n{lines}"),
        format!("# adjacency list\n{lines}"),
        "1: 2, 3\n2: 3 4\n3: [4, 1]\n4:\n".into(),
    ] {
        assert_eq!(run(&edges, "bfs --source 1").clean().column("hops"), ["0", "1", "1", "2"]);
    }
    run("a b c\nb c d\n", "wcc").fails(1, &["# adjacency list"]);
    run(lines, "wcc").warns(&["# adjacency list"]);
    run("0 1 1\n1 0 0\n1 0 0\n", "wcc").warns(&["matrix"]);
}

#[test]
fn json_lines_keep_digits_and_name_their_faults() {
    let lines = "{\"to\":123456789012345678901234567890,\"from\":\"Zo\\u00eb\",\"memo\":[1]}\n\n{\"from\":7.0,\"to\":1.10}\n";
    assert_eq!(vertices(lines), "Zoë 123456789012345678901234567890 7 1.10");
    run("{\"from\":1,\"to\":NaN}\n", "wcc").fails(1, &["line 1", "byte"]);
    assert_eq!(vertices("{\"from\":{\"id\":1},\"to\":{\"id\":2},\"at\":3}\n"), "1 2");
    for (second, named) in [
        ("{\"from\":1}", "empty"),
        ("{\"from\":1,\"to\":null}", "empty"),
        ("{\"from\":1,\"to\":[2]}", "a list"),
        ("{\"from\":1,\"to\":2,\"to\":3}", "twice"),
        ("{\"from\":1,\"to\":1.2345678901234568e18}", "as text"),
        ("{\"from\":1,\"to\":2}{\"from\":1,\"to\":2}", "one JSON object"),
    ] {
        run(&format!("{{\"from\":1,\"to\":2}}\n{second}\n"), "wcc").fails(1, &["line 2", named]);
    }
}

#[test]
fn a_first_row_that_is_unlike_the_rest() {
    for header in ["Zahler,Empfänger", "customer,merchant"] {
        for rows in ["alice,bob\nbob,carol\n", "ALICE,BOB\nBOB,DAVE\n"] {
            let edges = format!("{header}\n{rows}");
            run(&edges, "wcc").warns(&["line 1", "--header"]);
            assert_eq!(run(&edges, "wcc --header").clean().column("vertex").len(), 3);
        }
    }
    for edges in [
        "Maksaja,Saaja\nalice,bob\ncarol,dave\n",
        "maksaja,saaja\nalice,bob\nbob,carol\n",
        "maksaja,saaja\nFI21,FI22\n",
        "osoba1,osoba2\nann,bob\n",
        "0,1\n10,20\n20,30\n",
    ] {
        run(edges, "wcc").warns(&["line 1", "--header"]);
    }
    listed("Tilinumero\nFI21\nFI22\n", "").warns(&["line 1", "--list-header"]);
    assert_eq!(vertices("V1,V2\na,b\n"), "a b");
    assert_eq!(vertices("V1,V2\nV3,V4\n"), "V1 V2 V3 V4");
    assert_eq!(vertices("customer,merchant\nmerchant,bank\n"), "customer merchant bank");
}

#[test]
fn a_first_row_of_counts() {
    let edges = "4 2\n1 2\n3 4\n";
    assert_eq!(run(edges, "wcc").warns(&["line 1", "`--skip 1`"]).distinct("component"), 1);
    assert_eq!(run(edges, "wcc --skip 1").clean().distinct("component"), 2);
    for edges in ["2 4\n1 2\n3 4\n", "4 2\n1 2\n2 1\n3 4\n4 3\n", "4 4 2\n1 2\n3 4\n"] {
        run(edges, "wcc").warns(&["line 1", "`--skip 1`"]);
    }
    run("4 2\n1 2 5\n3 4 6\n", "sssp --source 1").fails(1, &["line 1", "`--skip 1`"]);
    let long: String = (0..5000).map(|at| format!("0,{}\n", at + 1)).collect();
    run(&format!("# sizes\n5001,5000\n{long}"), "wcc").warns(&["line 2", "`--skip 2`"]);
    run(&format!("5001,4999\n{long}"), "wcc").clean();
    listed("2\n10\n30\n", "").warns(&["line 1", "count"]);
}

#[test]
fn graph_formats_are_refused_by_name() {
    let ring: String = (0..3000)
        .map(|at| format!("{} {}\n", (at + 2999) % 3000 + 1, (at + 1) % 3000 + 1))
        .collect();
    for (content, name) in [
        ("c a comment\np sp 3 2\na 1 2 5\na 2 3 5\n", "DIMACS"),
        ("p edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"),
        ("% a path\n3 2\n2\n1 3\n2\n", "METIS"),
        ("3 2 001\n2 7\n1 7 3 9\n2 9\n", "METIS"),
        (&format!("3000 3000\n{ring}"), "METIS"),
        ("Creator \"igraph\"\nVersion 1\ngraph\n[\n  node [ id 0 ]\n]\n", "GML"),
        ("// made by hand\ndigraph G {\n  a -> b;\n}\n", "DOT"),
        ("strict graph \"a b\" { a -- b }\n", "DOT"),
    ] {
        run(content, "wcc").fails(1, &[name, "edge list"]);
    }
    assert_eq!(vertices("graph node\np q\n"), "graph node p q");
}

#[test]
fn ids_that_will_not_match_are_warned_of_from_one_file() {
    let iban = "payer,payee\nGB33 BUKB 2020 1555 5555 55,CASH\n";
    run(iban, "wcc").warns(&["IBAN", "--ids alphanumeric"]);
    run(iban, "wcc --ids alphanumeric").clean();
    run("payer,payee\nGB33BUKB20201555555555,CASH\n", "wcc").clean();
    for id in ["0x52908400098527886E0F7030069857d2e4169Ee7", "123E4567-E89B-12D3-A456-426614174000"]
    {
        run(&format!("from,to\n{id},x\n"), "wcc").warns(&["capitals", "--ids casefold"]);
        run(&format!("from,to\n{id},x\n"), "wcc --ids casefold").clean();
    }
}

#[test]
fn an_id_with_marks_between_its_thousands_is_warned_of() {
    let with = |id: &str| run(&format!("from;to\n{id};x\n"), "wcc");
    for id in ["1,041", "12.345.678", "1'041", "123 456", "1\u{a0}041"] {
        with(id).warns(&["thousands"]);
    }
    for id in ["192.168.100.200", "1234,567", "1.25", "1,041.500", "12 Elm"] {
        with(id).clean();
    }
}

#[test]
fn a_float_is_never_another_account() {
    let sandbox = Sandbox::with("from,to\n1,12\n120,5\n")
        .file("b.csv", "from,to\n12.0,7.0\n")
        .file("s", "12.0\n");
    for arguments in ["wcc a.csv b.csv", "bfs a.csv --source 12.0", "bfs a.csv --sources s"] {
        sandbox.run(&format!("{arguments} --ids alphanumeric")).fails(1, &["\"12.0\"", "\"120\""]);
    }
    run("from,to\n5,-5\n", "wcc --ids alphanumeric").warns(&["\"-5\"", "sign"]);
}

#[test]
fn a_list_on_one_line_is_read_whole_or_refused() {
    for list in [
        "[10, 20, 30]",
        "[\"10\", \"20\", \"30\"]",
        "[('10',), (20,), (30,)]",
        "(10,)\n(20,)\n(30,)\n",
    ] {
        assert_eq!(listed(list, "").clean().column("vertex"), ["x", "10", "20", "30"], "{list}");
    }
    for list in [
        "10,20,30",
        "10;20",
        "10 20 30",
        "10 20",
        "ann bob",
        "a1, b2, c3\n",
        "10\t20\t30",
        "(10, 20)",
        "'a','b'",
    ] {
        listed(list, "").fails(1, &["line 1", "one ID on each line"]);
    }
    assert_eq!(listed("[10]", "").clean().column("vertex"), ["x", "10"]);
    listed("id\n10 20 30\n", "").fails(1, &["line 2", "one ID on each line"]);
    listed("10 20 30\n40 50 60\n", "").warns(&["one ID on each line"]);
    listed("10,20,30\n40,50,60\n", "").warns(&["one ID on each line"]);
    assert_eq!(listed("Ann Lee", "").warns(&["one ID"]).column("vertex"), ["x", "Ann Lee"]);
    assert_eq!(listed("\"ann lee\"", "").clean().column("vertex"), ["x", "ann lee"]);
}

#[test]
fn weights_that_could_be_others() {
    let (edges, job) = ("from,to,amount\na,b,3.000\na,c,950\nc,b,20\n", "sssp --source a");
    assert_eq!(run(edges, job).warns(&["line 2", "--decimal"]).by_vertex("distance")["b"], "3.0");
    assert_eq!(
        run(edges, &format!("{job} --decimal comma")).clean().by_vertex("distance")["b"],
        "970.0"
    );
    run(&format!("{edges}{}b,c,0.5\n", "a,c,1\n".repeat(2000)), job).clean();
    for tiny in ["1e-271", "1e-400", &format!("0.{}1", "0".repeat(400))] {
        run(&format!("a,b,{tiny}\n"), job).fails(1, &["line 1", "from 1e-270 to 1e270"]);
    }
    run("{\"from\":\"a\",\"to\":\"b\",\"weight\":1e-400}", job).fails(1, &["from 1e-270 to 1e270"]);
    assert_eq!(run("a,b,0.0e-400\n", job).clean().column("distance"), ["0.0", "0.0"]);
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn the_files_that_the_first_release_misread() {
    let sandbox = Sandbox::new();
    let run = |arguments: &str| -> Ran {
        let mut command = sandbox.command(&format!("run {arguments}"));
        command.current_dir(published("../files")).output().unwrap().into()
    };
    for (arguments, vertices) in [
        ("parquet-decimal-38-18-short-ids.parquet", "350671 96061221"),
        (
            "amlworld-two-account-columns.csv --from 2+3 --to 4+5",
            "011:A100 022:B200 033:C300 033:A100 011:D400",
        ),
        ("pandas-index-default-names.csv", "10 20 30 40"),
        ("r-write-table.txt", "10 20 30"),
        ("header-a.csv --header", "alice bob carol"),
        ("header-b.csv --header", "ALICE BOB DAVE"),
        ("amlworld-two-account-columns.csv", "011:A100 022:B200 033:C300 033:A100 011:D400"),
        ("neo4j-two-columns.csv", "a b c"),
        ("sqlcmd-rule-line.csv", "a b c"),
        ("zstd-long-31.csv.zst", "a b c"),
        ("gzip-trailing-zeros.csv.gz", "a b c"),
        (
            "eth-binary-addresses.parquet",
            "0xda4b9237bacccdf19c0760cab7aec4a8359010b0 0x77de68daecd823babbb58edb1c8e14d7106e83bb",
        ),
    ] {
        assert_eq!(run(&format!("wcc {arguments}")).clean().column("vertex").join(" "), vertices);
    }
    for (arguments, column, values) in [
        (
            "bfs pandas-index-in-source-list-edges.csv --sources pandas-index-in-source-list.csv",
            "hops",
            ",,,0,1,0,1",
        ),
        ("bfs workbook-a-sheet-a-month.xlsx --sheet Jan --sheet Feb --source a", "hops", "0,1,2"),
        ("bfs gephi-type-undirected.csv --source a", "hops", "0,1,2"),
        ("sssp nx-two-attrs.edgelist --source 1", "distance", "0.0,3.0,7.0"),
        ("bfs nx-adjlist-regular.adjlist --source 1", "hops", "0,1,1,2"),
    ] {
        assert_eq!(run(arguments).clean().column(column).join(","), values, "{arguments}");
    }
    for (arguments, warning) in [
        ("wcc pandas-index-no-header.csv", "column 1 counts the rows"),
        ("wcc workbook-a-sheet-a-month.xlsx", "\"Feb\""),
        ("wcc iban-with-spaces.csv iban-without-spaces.csv", "--ids alphanumeric"),
        ("wcc header-a.csv", "line 1"),
        ("wcc header-b.csv", "line 1"),
        ("wcc count-line-first.txt", "--skip 1"),
        ("sssp amount-dot-thousands.csv --source a", "--decimal"),
    ] {
        run(arguments).warns(&[warning]);
    }
    for (arguments, error) in [
        ("wcc workbook-formula-uncached.xlsx", "row 3"),
        ("wcc float-ids-north.csv float-ids-south.csv --ids alphanumeric", "\"12.0\""),
        ("sssp underflow.csv --source a", "from 1e-270 to 1e270"),
        ("wcc parquet-huge-dictionary.parquet", "limit"),
    ] {
        run(arguments).fails(1, &[error]);
    }
    run("pagerank spark-parts-one-bank --weighted")
        .clean()
        .has_ranks(&[("b", 0.21375), ("c", 0.21375)]);
    assert!(run("wcc parquet-one-long-id.parquet").ok().stderr.contains("20,000 rows"));
}
