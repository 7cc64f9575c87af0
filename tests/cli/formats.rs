//! Formats other than plain text, which are recognised by content: every file here is `a.csv`.

use std::io::{Cursor, Write};
use std::sync::Arc;

use parquet::basic::{Compression, Encoding};
use parquet::data_type::{ByteArrayType, DataType, DoubleType, Int32Type, Int64Type};
use parquet::file::properties::{WriterProperties, WriterVersion};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;

use crate::layouts::RESULT;
use crate::sandbox::{Sandbox, gzip};

const JOB: &str = "sssp a.csv --source ann";
const PARTS: [&str; 2] = ["from,to,amount\nann,bob,1250.5\nbo", "b,Zoë,30\nZoë,007,0.25\n"];

#[test]
fn compressed_text_in_several_members_from_a_file_or_a_pipe() {
    let zstd = |part: &str| zstd::encode_all(part.as_bytes(), 1).unwrap();
    let plain = PARTS.concat().into_bytes();
    for content in
        [plain, PARTS.map(|part| gzip(part.as_bytes())).concat(), PARTS.map(zstd).concat()]
    {
        assert_eq!(Sandbox::with(&content).run(JOB).clean().stdout, RESULT);
        assert_eq!(Sandbox::new().pipe(&content, "sssp a=- --source ann").clean().stdout, RESULT);
    }
}

pub type Group<'a, 'b> = SerializedRowGroupWriter<'a, &'b mut Vec<u8>>;

pub fn parquet(fields: &str, codec: Compression, groups: &[&dyn Fn(&mut Group)]) -> Vec<u8> {
    parquet_with(fields, WriterProperties::builder().set_compression(codec).build(), groups)
}

fn parquet_with(
    fields: &str,
    properties: WriterProperties,
    groups: &[&dyn Fn(&mut Group)],
) -> Vec<u8> {
    let schema = parse_message_type(&format!("message m {{ {fields} }}")).unwrap();
    let mut bytes = Vec::new();
    let mut file =
        SerializedFileWriter::new(&mut bytes, Arc::new(schema), Arc::new(properties)).unwrap();
    for fill in groups {
        let mut group = file.next_row_group().unwrap();
        fill(&mut group);
        group.close().unwrap();
    }
    file.close().unwrap();
    bytes
}

pub fn column<T: DataType>(group: &mut Group, values: &[T::T], levels: Option<&[i16]>) {
    let mut column = group.next_column().unwrap().unwrap();
    column.typed::<T>().write_batch(values, levels, None).unwrap();
    column.close().unwrap();
}

fn payments(codec: Compression) -> Vec<u8> {
    let rows = |group: &mut Group, cents: &[i64], ends: [&[&str]; 2]| {
        column::<Int64Type>(group, cents, None);
        for ids in ends {
            column::<ByteArrayType>(
                group,
                &ids.iter().map(|id| (*id).into()).collect::<Vec<_>>(),
                None,
            );
        }
    };
    let fields = "required int64 amount (DECIMAL(12,2)); required binary src (STRING); required binary dst (STRING);";
    let first =
        |group: &mut Group| rows(group, &[125050, 3000], [&["ann", "bob"], &["bob", "Zoë"]]);
    parquet(fields, codec, &[&first, &|group| rows(group, &[25], [&["Zoë"], &["007"]])])
}

#[test]
fn parquet_with_the_usual_codecs() {
    use Compression::*;
    let levelled = [GZIP(Default::default()), ZSTD(Default::default()), BROTLI(Default::default())];
    for codec in [UNCOMPRESSED, SNAPPY, LZ4_RAW].into_iter().chain(levelled) {
        assert_eq!(Sandbox::with(payments(codec)).run(JOB).clean().stdout, RESULT, "{codec:?}");
    }
    assert_eq!(Sandbox::new().pipe(&payments(SNAPPY), "sssp a=- --source ann").stdout, RESULT);
}

#[test]
fn parquet_numbers_and_nulls() {
    let file = |to: &[f64], levels: &[i16]| {
        let fill = |group: &mut Group| {
            column::<Int32Type>(group, &[7, -1], None);
            column::<DoubleType>(group, to, Some(levels));
        };
        Sandbox::with(parquet(
            "required int32 u (UINT_32); optional double v;",
            Compression::SNAPPY,
            &[&fill],
        ))
    };
    let ran = file(&[-3.0, 7.0], &[1, 1]).run("wcc a.csv");
    assert_eq!(ran.column("vertex"), ["7", "-3", "4294967295"]);
    file(&[1.0], &[1, 0]).run("wcc a.csv").fails(1, &["row 2", "empty"]);
    file(&[1e17, 1.0], &[1, 1]).run("wcc a.csv").fails(1, &["row 1", "as text"]);
}

#[test]
fn parquet_text_in_plain_pages_alone_or_after_a_dictionary() {
    // Some pages are all ASCII, and so are taken at once.
    let prefix = |id: usize| match id {
        0..3 => "é".into(),
        38 => "e".repeat(200),
        _ => "e".repeat(id % 5),
    };
    let ids = Vec::from_iter((0..41).map(|id| format!("{}{id}", prefix(id))));
    let mut spaced = ids.clone();
    spaced[23].push(' ');
    for (version, repetition, dictionary) in [
        (WriterVersion::PARQUET_1_0, "required", false),
        (WriterVersion::PARQUET_1_0, "optional", false),
        (WriterVersion::PARQUET_1_0, "optional", true),
        (WriterVersion::PARQUET_2_0, "required", true),
        (WriterVersion::PARQUET_2_0, "optional", false),
    ] {
        let path = |null: Option<usize>| {
            let fill = |group: &mut Group| {
                for (ends, null) in [(&ids[..40], None), (&spaced[1..], null)] {
                    let levels = Vec::from_iter((0..40).map(|row| i16::from(Some(row) != null)));
                    let present = ends.iter().zip(&levels).filter(|(_, level)| **level == 1);
                    let values = Vec::from_iter(present.map(|(id, _)| id.as_str().into()));
                    column::<ByteArrayType>(group, &values, Some(&levels));
                }
            };
            let properties = WriterProperties::builder()
                .set_writer_version(version)
                .set_encoding(Encoding::PLAIN)
                .set_dictionary_enabled(dictionary)
                .set_dictionary_page_size_limit(64)
                .set_data_page_row_count_limit(7)
                .set_write_batch_size(7);
            let fields =
                format!("{repetition} binary src (STRING); {repetition} binary dst (STRING);");
            Sandbox::with(parquet_with(&fields, properties.build(), &[&fill]))
                .run("bfs a.csv --source é0")
        };
        let ran = path(None).clean();
        assert_eq!(ran.column("vertex"), ids);
        assert_eq!(ran.column("hops"), Vec::from_iter((0..41).map(|hops| hops.to_string())));
        if repetition == "optional" {
            path(Some(30)).fails(1, &["row 31", "empty"]);
        }
    }
}

#[test]
fn parquet_integers_in_plain_pages() {
    let edges = |fields: &str, short: &[i32], long: &[i64], levels: &[i16]| {
        let fill = |group: &mut Group| {
            column::<Int32Type>(group, short, Some(&[1, 1]));
            column::<Int64Type>(group, long, Some(levels));
        };
        let plain = WriterProperties::builder().set_dictionary_enabled(false).build();
        Sandbox::with(parquet_with(fields, plain, &[&fill])).run("wcc a.csv")
    };
    let signed = "optional int32 src; optional int64 dst;";
    let unsigned = "required int32 src (UINT_32); required int64 dst (UINT_64);";
    let scaled = "required int32 src (DECIMAL(9,0)); optional int64 dst (DECIMAL(18,2));";
    for (fields, short, long, expected) in [
        (signed, [7, 0], [1 << 40, 7], &["7", "1099511627776", "0"][..]),
        (signed, [7, -1], [i64::MIN, 7], &["7", "-9223372036854775808", "-1"]),
        (unsigned, [7, -1], [-1, 7], &["7", "18446744073709551615", "4294967295"]),
        (scaled, [7, 8], [125, 700], &["7", "1.25", "8"]),
    ] {
        assert_eq!(edges(fields, &short, &long, &[1, 1]).column("vertex"), expected);
    }
    edges(signed, &[1, 2], &[3], &[0, 1]).fails(1, &["row 1", "empty"]);
}

#[test]
fn damaged_parquet_is_an_error_and_no_panic() {
    let whole = payments(Compression::UNCOMPRESSED);
    Sandbox::with(&whole[..whole.len() / 2]).run(JOB).fails(1, &["a.csv", "Parquet"]);
    for at in (5..whole.len()).step_by(11) {
        let mut damaged = whole.clone();
        damaged[at] ^= 0xff;
        let ran = Sandbox::with(damaged).run(JOB);
        assert!(
            matches!(ran.status, Some(0 | 1)) && !ran.stderr.contains("panic"),
            "{at}: {ran:?}"
        );
    }
}

/// A workbook whose table starts at B2. A cell that starts with `'` is text.
fn workbook(rows: &[&[&str]]) -> Vec<u8> {
    const OFFICE: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let mut sheet = String::new();
    for (row, cells) in (2..).zip(rows) {
        sheet += &format!("<row r=\"{row}\">");
        for (column, cell) in ('B'..).zip(*cells).filter(|(_, cell)| !cell.is_empty()) {
            sheet += &match cell.strip_prefix('\'') {
                Some(text) => {
                    format!("<c r=\"{column}{row}\" t=\"inlineStr\"><is><t>{text}</t></is></c>")
                }
                None => format!("<c r=\"{column}{row}\"><v>{cell}</v></c>"),
            };
        }
        sheet += "</row>";
    }
    let link = |kind: &str, target: &str| {
        format!(
            "<Relationships><Relationship Id=\"r1\" Type=\"{OFFICE}/{kind}\" Target=\"{target}\"/></Relationships>"
        )
    };
    let sheets = "<sheets><sheet name=\"March\" sheetId=\"1\" r:id=\"r1\"/></sheets>";
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in [
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml")),
        ("xl/workbook.xml", format!("<workbook xmlns:r=\"{OFFICE}\">{sheets}</workbook>")),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "sheet.xml")),
        ("xl/sheet.xml", format!("<worksheet><sheetData>{sheet}</sheetData></worksheet>")),
    ] {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn the_first_sheet_of_a_workbook() {
    let mut rows: Vec<&[&str]> = vec![
        &["'Payments"],
        &["'From", "'To", "'Amount", "'Memo"],
        &["'ann", "'bob", "1250.5", "'two\nlines"],
        &[],
        &["'bob", "'Zoë", "30"],
        &["'Zoë", "'007", "0.25"],
    ];
    assert_eq!(Sandbox::with(workbook(&rows)).run(JOB).clean().stdout, RESULT);
    rows.push(&["'ann", "'bob", ""]);
    Sandbox::with(workbook(&rows)).run(JOB).fails(1, &["row 8", "empty"]);
    let numbers = Sandbox::with(workbook(&[&["12", "4111111111111110"]])).run("wcc a.csv");
    assert_eq!(numbers.warns(&["spreadsheet"]).column("vertex")[0], "12");
}

#[test]
fn only_text_in_a_sheet_leaves_its_point_in_doubt() {
    let run =
        |weight| Sandbox::with(workbook(&[&["'ann", "'b", "0.5"], &["'b", "'c", weight]])).run(JOB);
    assert_eq!(run("1.125").clean().column("distance")[2], "1.625");
    run("'1.125").warns(&["row 3", "--decimal"]);
}

#[test]
fn matrix_market() {
    let matrix = |body: &str| {
        Sandbox::with(format!("%%MatrixMarket matrix coordinate real symmetric\n% note\n{body}"))
    };
    let ran = matrix("4 4 2\n2 1 1.234\n3 2 2\n").run("sssp a.csv --source 3").clean();
    assert_eq!(ran.column("vertex"), ["1", "2", "3", "4"]);
    assert_eq!(ran.column("distance"), ["3.234", "2.0", "0.0", ""]);
    assert_eq!(matrix("2 2 0\n").run("wcc a.csv").distinct("component"), 2);
    matrix("4 4 3\n2 1 1\n").run("wcc a.csv").fails(1, &["declares 3"]);
    matrix("4 4 1\n5 1 1\n").run("wcc a.csv").fails(1, &["line 4", "from 1 to 4"]);
    matrix("2000000000 2000000000 1\n2 1 1\n").run("wcc a.csv").fails(1, &["line 3", "declared"]);
    let dense = "%%MatrixMarket matrix array real general\n2 2\n1\n2\n3\n4\n";
    Sandbox::with(dense).run("wcc a.csv").fails(1, &["line 1", "coordinate"]);
}

#[test]
fn konect() {
    let hops = |kind: &str, source: &str| {
        let ran = Sandbox::with(format!("% {kind} unweighted\n% 2 2 2\n1 2\n2 1\n3 1\n"))
            .run(&format!("bfs a.csv --source {source}"));
        ran.by_vertex("hops")
            .iter()
            .map(|(id, hops)| format!("{id}={hops}"))
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(hops("asym", "1"), "1=0 2=1 3=");
    assert_eq!(hops("sym", "1"), "1=0 2=1 3=1");
    assert_eq!(hops("bip", "left:1"), "left:1=0 left:2= left:3= right:1= right:2=1");
}

#[test]
fn other_formats_are_named() {
    for (content, name) in [
        (&b"[\n {\"from\": \"a\", \"to\": \"b\"}\n]"[..], "JSON"),
        (b"<?xml version=\"1.0\"?>\n<graphml/>", "XML"),
        (b"\xfd7zXZ\0\0\x04", "xz"),
        (b"PK\x03\x04 and no more", "xlsx"),
        (b"\x7fELF\x02\x01\x01\0\0\x03\x04\x05", "binary"),
    ] {
        Sandbox::with(content).run("wcc a.csv").fails(1, &["a.csv", name]);
    }
}
