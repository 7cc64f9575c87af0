//! Text files as people save them: each gives the clean file's result, or an error with a remedy.

use crate::sandbox::{Sandbox, gzip};

const JOB: &str = "sssp a.csv --source ann";
const CLEAN: &str = "from,to,amount\nann,bob,1250.5\nbob,Zoë,30\nZoë,007,0.25\n";
pub const RESULT: &str = "party,vertex,distance,source\n\
    a,ann,0.0,true\na,bob,1250.5,false\na,Zoë,1280.5,false\na,007,1280.75,false\n";

#[track_caller]
fn reads(content: impl AsRef<[u8]>, options: &str) {
    let ran = Sandbox::with(&content).run(&format!("{JOB} {options}"));
    let shown = String::from_utf8_lossy(content.as_ref());
    assert_eq!(ran.stdout, RESULT, "{shown}\n{}", ran.stderr);
}

#[track_caller]
fn refuses(content: impl AsRef<[u8]>, parts: &[&str]) {
    Sandbox::with(content).run(JOB).fails(1, parts);
}

fn rows() -> &'static str {
    CLEAN.split_once('\n').unwrap().1
}

#[test]
fn delimiters_and_line_ends() {
    for delimiter in [",", ";", "\t", "|", " ", "  \t ", ", ", " ; "] {
        for end in ["\n", "\r\n", "\r"] {
            let text = CLEAN.replace(',', delimiter).replace('\n', end);
            reads(&text, "");
            reads(text.split_once(end).unwrap().1.trim_end(), "");
        }
    }
    reads(CLEAN.replace(',', "~"), "--delimiter ~");
    reads(format!("sep=;\n{}", CLEAN.replace(',', ";")), "");
    refuses("a,b;c\n", &["line 1", "--delimiter"]);
    let names = Sandbox::with("Lee, Ann;Ray, Bob\n").run("wcc a.csv --format jsonl");
    assert!(names.clean().stdout.contains("\"Ray, Bob\""));
    reads("ann\tbob\t1250.5\nbob Zoë 30\nZoë\t007 0.25\n", "");
}

#[test]
fn quotes_comments_and_empty_rows() {
    reads(format!("\"{}\"\n", CLEAN.trim().replace(',', "\",\"").replace('\n', "\"\n\"")), "");
    reads(format!("# a \"comment\n% another\n\n{}", CLEAN.replace("30\n", "30\n# more\n")), "");
    reads(CLEAN.replace("30\n", "30\n\n  \n,,\n"), "");
    reads(CLEAN.replace('\n', ",\n"), "");
    reads(
        "from,to,memo,amount\nann,bob,\"a,\n\"\"b\"\"\",1250.5\nbob,Zoë,5\" nail,30\nZoë,007,,0.25\n",
        "",
    );
    Sandbox::with("a,b\n#tag,b\n").run("wcc a.csv").warns(&["line 2", "comment"]);
}

#[test]
fn headers_and_titles() {
    for header in [
        "SRC,DST,Weight",
        "Sender ID,Receiver ID,Value",
        "sourceNodeId,targetNodeId,amount_eur",
        "# from,to,weight",
    ] {
        reads(format!("{header}\n{}", rows()), "");
    }
    reads("amount,to,from\n1250.5,bob,ann\n30,Zoë,bob\n0.25,007,Zoë\n", "");
    reads("#,from,to,amount\n1,ann,bob,1250.5\n2,bob,Zoë,30\n3,Zoë,007,0.25\n", "");
    reads(format!("Payments from north to south,,\nExported:,today\n\n{CLEAN}"), "");
    let group_names = format!("who,whom,much\n{CLEAN}");
    refuses(&group_names, &["line 2", "--skip", "--no-header"]);
    reads(&group_names, "--skip 1");
    let unusual = format!("u,v,w\n{}", rows());
    refuses(&unusual, &["1 \"u\", 2 \"v\", 3 \"w\"", "--from"]);
    reads(&unusual, "--from U --to v --weight w");
    reads(&unusual, "--from 1 --to 2 --weight 3 --header");
    refuses(format!("{CLEAN}{CLEAN}"), &["line 5", "header"]);
    refuses("from,to,time\nann,bob,5\n", &["--weight"]);
    refuses("ann,bob\n", &["reads weights"]);
}

#[test]
fn ids_that_resemble_a_header_are_kept() {
    let vertices = |edges: &str, options: &str| {
        Sandbox::with(edges).run(&format!("wcc a.csv {options}")).column("vertex").join(" ")
    };
    assert_eq!(vertices("u,v\n1,2\n", ""), "1 2");
    assert_eq!(vertices("node_1,node_2\na,b\n", ""), "a b");
    assert_eq!(vertices("node1,node2\nnode2,node3\n", ""), "node1 node2 node3");
    assert_eq!(vertices("src_a,dst_a\nsrc_b,dst_b\n", ""), "src_a dst_a src_b dst_b");
    assert_eq!(vertices("from,to\nto,x\n", "--no-header"), "from to x");
    assert_eq!(
        vertices("New York,Los Angeles\nRio de Janeiro,Lima\n", ""),
        "New York Los Angeles Rio de Janeiro Lima"
    );
}

#[test]
fn rows_of_the_wrong_width() {
    refuses("from,to,amount\nann,bob,1,250.5\n", &["line 2", "4 fields", "quotes"]);
    refuses("from,to,weight\na,b,1\nTotal,,1\n", &["line 3", "empty"]);
    Sandbox::with(format!("{CLEAN}Total,,1280.75\n")).run(JOB).warns(&["line 5", "no edge"]);
    Sandbox::with("from,to,memo\na,b,x\nb,c\n").run("wcc a.csv").warns(&["line 3", "fields"]);
}

#[test]
fn encodings() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    for text in [CLEAN.to_owned(), format!("\u{feff}{CLEAN}")] {
        reads(utf16(&text, u16::to_le_bytes), "");
        reads(gzip(&utf16(&text, u16::to_be_bytes)), "");
    }
    let legacy: Vec<u8> = CLEAN.chars().map(|c| c as u8).collect();
    refuses(&legacy, &["line 3", "not UTF-8", "--encoding"]);
    refuses(b"from;to;amount\nann;bob;1\xa0250,5\n", &["line 2", "not UTF-8", "--encoding"]);
    refuses(b"Zahler;Empf\xe4nger;Betrag\nann;bob;5\n", &["line 1", "not UTF-8", "--encoding"]);
    reads(&legacy, "--encoding a=windows-1252");
    reads(format!("\u{feff}{CLEAN}"), "--encoding windows-1252");
    let only = Sandbox::with(&legacy).file("only", b"Zo\xeb\n");
    assert_eq!(only.run("wcc a.csv --only only --encoding latin1").column("vertex"), ["Zoë"]);
    let cut_off = Sandbox::with(b"a,b\nb,\x83\n").run("wcc a.csv --encoding shift_jis");
    cut_off.fails(1, &["line 2", "not valid", "--encoding"]);
    let cyrillic = Sandbox::with(b"\xc8\xe2\xe0\xed,b\n").run("wcc a.csv --encoding windows-1251");
    assert_eq!(cyrillic.clean().column("vertex"), ["Иван", "b"]);
    // A column that is not used is not decoded.
    Sandbox::with(b"from,to,memo\nZo\xc3\xab,b,\xff\n").run("wcc a.csv").clean();
}

#[test]
fn decimal_marks_and_thousands() {
    for first in ["1250,5", "1.250,5", "1\u{a0}250,5", "1,2505e3"] {
        reads(format!("from;to;amount\nann;bob;{first}\nbob;Zoë;30\nZoë;007;0,25\n"), "");
    }
    reads("ann;bob;1250,5\nbob;Zoë;30,0\nZoë;007;0,25\n", "");
    reads("ann bob 1250,5\nbob Zoë 30,0\nZoë 007 0,25\n", "");
    reads(CLEAN.replace("1250.5", "\"1,250.5\""), "");
    reads(CLEAN.replace("1250.5", "1'250.5"), "");
    let distance = |edges: &str, options: &str| {
        Sandbox::with(edges).run(&format!("{JOB} {options}")).column("distance")[1].to_owned()
    };
    for unclear in ["ann;bob;1.234\n", "ann,bob,\"1,234\"\n"] {
        refuses(unclear, &["line 1", "1.234", "1234", "--decimal"]);
    }
    assert_eq!(distance("ann;bob;1.234\n", "--decimal comma"), "1234.0");
    assert_eq!(distance("ann;bob;1.234\n", "--decimal point"), "1.234");
    assert_eq!(distance("ann;bob;1.234\nbob;c;0,5\n", ""), "1234.0");
    assert_eq!(distance("ann,bob,1.234\n", ""), "1.234");
    refuses("ann;bob;1.5\nbob;c;2,5\n", &["line 2", "decimal mark"]);
    let late_comma = format!("{}ann,bob,\"2,5\"\n", "ann,bob,1.234\n".repeat(2000));
    refuses(late_comma, &["line 2001", "line 1 ", "--decimal"]);
    for bad in ["-1", "NaN", "inf", "1e999", "n/a", "12 EUR"] {
        refuses(CLEAN.replace("amount", "weight").replace("30", bad), &["line 3", "weight"]);
    }
    for bad in ["-1", "NaN", "inf", "1e999", "n/a", "12 km", "(12", "1-2"] {
        refuses(CLEAN.replace("30", bad), &["line 3", "amount"]);
    }
}

#[test]
fn lists_of_ids() {
    let listed = |list: &str, options: &str| {
        let sandbox = Sandbox::with("x,x\nx,x\n").file("v", list);
        sandbox.run(&format!("wcc a.csv --vertices v {options}")).clean().column("vertex")[1..]
            .join("|")
    };
    for list in [
        "a\nb\n",
        "id\na\nb\n",
        "Blocked today\n\nAccount\na\nb\n",
        "a,\nb,\n",
        "a,1\nb,2\n",
        "name;Node ID\nAnn;a\nBob;b\n",
        "who,balance\na,1\nb,2\n",
        "id label\na 1\nb 2\n",
    ] {
        assert_eq!(listed(list, ""), "a|b", "{list}");
    }
    assert_eq!(listed("Ann Lee\nBob Ray\n", ""), "Ann Lee|Bob Ray");
    assert_eq!(listed("DE89 3704 0044\nFR14 2004 1010\n", ""), "DE89 3704 0044|FR14 2004 1010");
    assert_eq!(listed("account_a\naccount_b\n", ""), "account_a|account_b");
    assert_eq!(listed("0 1\n1 1\n", ""), "0|1");
    assert_eq!(listed("a\nb\n", "--skip 1"), "a|b");
    assert_eq!(listed("id\nb\n", "--no-list-header"), "id|b");
    assert_eq!(listed("who,key\nAnn,a\n", "--id-column key"), "a");
    let titled = Sandbox::with("x,x\n").file("v", "Blocked\n\na\nb\n");
    titled.run("wcc a.csv --vertices v").warns(&["line 1", "title"]);
    let unclear = Sandbox::with("x,x\n").file("v", "a,Ann\nb,Bob\n").run("wcc a.csv --vertices v");
    unclear.fails(1, &["v, line 1", "--list-header"]);
}

/// Blocks are cut at line ends, also at those inside quotes.
#[test]
fn a_long_file_reads_the_same_on_any_number_of_threads() {
    let id = |at: u64| match at % 4 {
        0 => format!("{}", at * 2_654_435_761 % 100_003),
        1 => format!("0{}", at % 977),
        2 => format!("{}", at % 5003 * 1_000_000_007),
        _ => format!("é-{}", at % 3001),
    };
    let (mut text, mut order, mut seen) =
        (String::from("from,memo,to\r\n"), Vec::new(), std::collections::HashSet::new());
    for row in 0..40_000 {
        let (from, to) = (id(row), id(row * 7 + 1));
        text += &format!("{from},\"x\r\nnot,an,edge\r\n\"\"a,\"\"b\r\n# \",{to}\r\n");
        order.extend([from, to].into_iter().filter(|id| seen.insert(id.clone())));
    }
    let sandbox = Sandbox::with(&text).file("cut.csv", text + "last,row\r\n");
    for threads in [1, 3] {
        let options = format!("pagerank --iterations 1 --threads {threads}");
        assert_eq!(sandbox.run(&format!("{options} a.csv")).column("vertex"), order);
        sandbox.run(&format!("{options} cut.csv")).fails(1, &["line 160002"]);
    }
}
