//! Formats that are not read. They are refused by name, since some would pass for a table.

use crate::error::Fault;

pub(super) const CONVERT: &str = "save the table as CSV, Parquet or xlsx";
pub(super) const EDGE_LIST: &str = "save it as an edge list, with a line `from,to` for each edge";
const EXPORT: &str = "export the payments as CSV, Parquet or xlsx";
const PLAIN: &str = "have the program write CSV";
const DRAWN: &str = "a table drawn for the screen";
const BY_FIELD: &str = "an SQL client's display with a line for each field";

pub(super) fn refusal(what: &str, remedy: &str) -> Fault {
    Fault::new(format!("this is {what}, which is not read; {remedy}"))
}

/// Goes by a file's first bytes.
pub(super) fn refuse_binary(start: &[u8]) -> Result<(), Fault> {
    const UNPACK: &str = "unpack it first, or use gzip or zstd";
    let (what, remedy) = match start {
        [b'7', b'z', 0xbc, 0xaf, ..] => ("a 7z archive", UNPACK),
        [b'R', b'a', b'r', b'!', 0x1a, ..] => ("a RAR archive", UNPACK),
        [0x04, 0x22, 0x4d, 0x18, ..] => ("an LZ4 file", UNPACK),
        _ if start.get(257..262) == Some(b"ustar") && start.contains(&0) => {
            ("a tar archive", "unpack it first")
        }
        [0xd0, 0xcf, 0x11, 0xe0, ..] => ("an xls workbook, or one with a password", CONVERT),
        [b'F', b'E', b'A', b'1', ..] if start.contains(&0) => {
            ("a Feather file of version 1", "save it as version 2")
        }
        [b'P', b'A', b'R', b'E', ..] if start.contains(&0) => ("encrypted Parquet", CONVERT),
        [b'O', b'R', b'C', ..] if start.contains(&0) => ("an ORC file", CONVERT),
        [b'O', b'b', b'j', 1, ..] => ("an Avro file", CONVERT),
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => ("UTF-32 text", "save it as UTF-8"),
        [0x80, 4 | 5, 0x95, ..] => ("a Python pickle", CONVERT),
        _ if start.starts_with(b"\x93NUMPY") => ("a NumPy array", CONVERT),
        _ if start.starts_with(b"SQLite format 3\0") => ("an SQLite database", CONVERT),
        _ if start.get(8..12) == Some(b"DUCK") && start.contains(&0) => {
            ("a DuckDB database", CONVERT)
        }
        _ if start.starts_with(b"%PDF-") => ("a PDF document", CONVERT),
        _ => return Ok(()),
    };
    Err(refusal(what, remedy))
}

fn dense(text: &[u8]) -> Vec<u8> {
    text.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).take(64).collect()
}

/// Goes by the start of a text, and so comes before its lines are looked for.
pub(super) fn refuse_document(start: &[u8]) -> Result<(), Fault> {
    let dense = dense(start);
    let begins = |prefixes: &[&str]| prefixes.iter().any(|p| dense.starts_with(p.as_bytes()));
    let (what, remedy) = match () {
        () if begins(&["[{"]) => return Err(json()),
        () if begins(&["<?xml", "<!DOCTYPE", "<!doctype", "<html", "<graphml", "<gexf"]) => {
            ("XML or HTML", CONVERT)
        }
        () if begins(&["<table", "<TR>"]) => ("HTML", CONVERT),
        () if begins(&["*Vertices", "*vertices", "*Network", "*network"]) => {
            ("a Pajek network", EDGE_LIST)
        }
        () if begins(&["{1:F01", "{1:F21"]) || is_swift(start) => {
            ("a SWIFT statement, such as MT940", EXPORT)
        }
        () if begins(&["OFXHEADER", "<OFX>", "!Type:"]) => ("an OFX or QIF statement", EXPORT),
        () if begins(&["LEDA.GRAPH"]) => ("a LEDA graph", EDGE_LIST),
        () if begins(&["nodedef>"]) => ("a GDF graph", EDGE_LIST),
        () if begins(&["dln=", "DLN=", "DLn="]) => ("a UCINET DL graph", EDGE_LIST),
        () if begins(&[">>graph6<<", ">>sparse6<<"]) => ("a graph6 or sparse6 graph", EDGE_LIST),
        () if begins(&["versionhttps://git-lfs"]) => ("a Git LFS pointer", "run `git lfs pull`"),
        () if begins(&["```"]) => ("a Markdown code block", "remove the lines with ```"),
        // Such a display leaves out rows and cuts cells short.
        () if begins(&["┌─", "╭─", "shape:("]) => (DRAWN, PLAIN),
        () if begins(&["-[RECORD1]", "***************************1.row"]) => (BY_FIELD, PLAIN),
        () if begins(&["Row(", "[Row(", "Pandas(", "[Pandas("]) && dense.contains(&b'=') => {
            ("a print of Python's named tuples", PLAIN)
        }
        () => return Ok(()),
    };
    Err(refusal(what, remedy))
}

/// A few lines of the sender's own may come before its fields.
fn is_swift(start: &[u8]) -> bool {
    let has =
        |tag: &[u8]| start.split(|byte| *byte == b'\n').take(12).any(|it| it.starts_with(tag));
    has(b":20:") && has(b":25:")
}

pub(super) fn json() -> Fault {
    refusal("one JSON document", "save it as JSON Lines, with an object on each line, or as CSV")
}

/// Goes by a text's first lines, which are all of it if `whole`.
pub(super) fn refuse_graph(head: &[u8], whole: bool) -> Result<(), Fault> {
    let text = String::from_utf8_lossy(head);
    let what = match () {
        () if is_drawn(&text) => return Err(refusal(DRAWN, PLAIN)),
        () if is_by_field(&text) => return Err(refusal(BY_FIELD, PLAIN)),
        () if is_dimacs(&text) => "a DIMACS graph",
        () if is_gml(&text) => "a GML graph",
        () if is_dot(&text) => "a DOT graph",
        () if is_metis(&text, whole) == Some(true) => "a METIS graph",
        () => return Ok(()),
    };
    Err(refusal(what, EDGE_LIST))
}

fn filled_lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty())
}

/// Knows psql's rule of box characters, and the last line of what pandas shows.
fn is_drawn(text: &str) -> bool {
    let is_rule = |line: &str| line.starts_with('─') && line.chars().all(|c| "─┼ ".contains(c));
    let is_summary = |line: &str| {
        let is_series = ["dtype: ", "Name: ", "Length: "].iter().any(|key| line.starts_with(key));
        (is_series && line.contains("dtype: "))
            || (line.starts_with('[') && line.contains(" rows x ") && line.ends_with(" columns]"))
    };
    // pandas shows 60 rows at most.
    filled_lines(text).take(3).any(is_rule) || filled_lines(text).take(64).any(is_summary)
}

/// Knows SQLite's lines `name = value`.
fn is_by_field(text: &str) -> bool {
    let is_field = |line: &&str| line.split_whitespace().nth(1) == Some("=");
    let lines = Vec::from_iter(filled_lines(text).take(20));
    lines.iter().all(is_field) && lines.iter().any(|line| line.contains(" = "))
}

fn is_dimacs(text: &str) -> bool {
    let mut lines = filled_lines(text).map(|line| Vec::from_iter(line.split_whitespace().take(6)));
    let is_count = |word: &&str| word.parse::<u64>().is_ok();
    lines.find(|words| !words[0].starts_with('c')).is_some_and(|words| match &words[..] {
        ["p", kind, counts @ ..] => {
            !is_count(kind) && counts.len() >= 2 && counts.iter().all(is_count)
        }
        _ => false,
    })
}

fn is_gml(text: &str) -> bool {
    let is_preamble = |line: &&str| ["#", "Creator", "Version"].iter().any(|p| line.starts_with(p));
    let start: String = filled_lines(text).skip_while(is_preamble).take(2).collect();
    dense(start.as_bytes()).starts_with(b"graph[")
}

fn is_dot(text: &str) -> bool {
    let text = text.trim_start();
    let text = text.strip_prefix("/*").and_then(|rest| rest.split_once("*/")).map_or(text, |x| x.1);
    let lines =
        filled_lines(text).skip_while(|line| line.starts_with('#') || line.starts_with("//"));
    let start = lines.take(2).collect::<Vec<_>>().join(" ").to_lowercase();
    let Some((opening, _)) = start.split_once('{') else { return false };
    let opening = opening.strip_prefix("strict ").unwrap_or(opening).trim();
    let (keyword, name) = opening.split_at(opening.find([' ', '"']).unwrap_or(opening.len()));
    let name = name.trim();
    ["graph", "digraph"].contains(&keyword) && (name.starts_with('"') || !name.contains(' '))
}

/// METIS has the counts of vertices and edges, and then line `i` lists the neighbours of `i`.
fn is_metis(text: &str, whole: bool) -> Option<bool> {
    const ENOUGH: usize = 2000;
    let numbers = |line: &str| -> Option<Vec<usize>> {
        line.split_whitespace().map(|word| word.parse().ok()).collect()
    };
    let lines = text.lines().filter(|line| !line.starts_with('%'));
    let mut lines = lines.skip_while(|line| line.trim().is_empty());
    let (vertices, edges, format, constraints) = match numbers(lines.next()?)?[..] {
        [vertices, edges] => (vertices, edges, 0, 1),
        [vertices, edges, format @ ..=111] => (vertices, edges, format, 1),
        [vertices, edges, format @ ..=111, constraints @ ..=99] => {
            (vertices, edges, format, constraints)
        }
        _ => return None,
    };
    let (own, stride) = (format / 100 + format / 10 % 10 * constraints, 1 + format % 10);
    let mut lists: Vec<Vec<usize>> = Vec::new();
    for line in lines.by_ref().take(ENOUGH.min(vertices)) {
        let mut list: Vec<usize> = numbers(line)?.into_iter().skip(own).step_by(stride).collect();
        list.sort_unstable();
        if list.iter().any(|other| !(1..=vertices).contains(other) || *other == lists.len() + 1) {
            return None;
        }
        lists.push(list);
    }
    let mut mutual = 0;
    for (vertex, list) in (1..).zip(&lists) {
        for others in list.iter().filter_map(|other| lists.get(other - 1)) {
            others.binary_search(&vertex).ok()?;
            mutual += 1;
        }
    }
    Some(if whole && lines.all(|line| line.trim().is_empty()) {
        edges > 0 && mutual / 2 == edges && vertices - lists.len() <= 1
    } else {
        let uneven = lists.windows(2).filter(|pair| pair[0].len().abs_diff(pair[1].len()) > 2);
        lists.len() >= 100 && (mutual >= 20 || uneven.count() >= 10)
    })
}
