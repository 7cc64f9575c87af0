//! Results as a workbook. Text is stored as text, so a spreadsheet neither runs nor rounds an ID.

use std::io::{self, BufWriter, Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::{Cell, Sheet};
use crate::time::{DAY, Form, SHEET_DAYS_TO_1970};

/// What a spreadsheet holds below a header, and in a cell. More rows go on in another sheet.
const SHEET_ROWS: usize = (1 << 20) - 1;
const CELL_LENGTH: usize = 32_767;

const MAIN: &str = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
const PACKAGE: &str = "http://schemas.openxmlformats.org/package/2006";
const LINKS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
const TYPES: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml";

/// A cell's style is a place in this list: plain, text, a date, and a date with its time.
const STYLES: &str = r#"<numFmts><numFmt numFmtId="164" formatCode="yyyy\-mm\-dd"/>
<numFmt numFmtId="165" formatCode="yyyy\-mm\-dd\ hh:mm:ss"/></numFmts><fonts><font/></fonts>
<fills><fill><patternFill patternType="none"/></fill></fills><borders><border/></borders>
<cellStyleXfs><xf/></cellStyleXfs><cellXfs><xf numFmtId="0"/><xf numFmtId="49" applyNumberFormat="1"/>
<xf numFmtId="164" applyNumberFormat="1"/><xf numFmtId="165" applyNumberFormat="1"/></cellXfs>
<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>"#;

pub(super) fn write(sheet: &Sheet, out: &mut (dyn Write + Send)) -> io::Result<()> {
    let count: usize = sheet.listings.iter().map(|listing| listing.count()).sum();
    let sheets = 1..=count.div_ceil(SHEET_ROWS).max(1);
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default().compression_level(Some(2));
    for (name, xml) in frame(sheets.clone()) {
        zip.start_file(name, options)?;
        zip.write_all(xml.as_bytes())?;
    }
    let mut rows = sheet.runs(1);
    for number in sheets {
        zip.start_file(format!("xl/worksheets/sheet{number}.xml"), options)?;
        let (mut xml, width) = (BufWriter::new(&mut zip), sheet.header().count());
        let columns = format!(r#"<cols><col min="1" max="{width}" width="24"/></cols>"#);
        write!(xml, r#"<worksheet xmlns="{MAIN}">{columns}<sheetData>"#)?;
        write_row(1, sheet.header().map(Cell::Text), &mut xml)?;
        for (line, (listing, row)) in (2..).zip(rows.by_ref().take(SHEET_ROWS)) {
            let party = sheet.with_party.then_some(listing.party());
            let texts = party.into_iter().chain([listing.id(row.start)]).map(Cell::Text);
            let cells = (0..sheet.columns.len()).map(|column| listing.cell(column, row.start));
            write_row(line, texts.chain(cells), &mut xml)?;
        }
        xml.write_all(b"</sheetData></worksheet>")?;
        xml.flush()?;
    }
    out.write_all(zip.finish()?.get_ref())?;
    out.flush()
}

/// The parts of a workbook besides its `sheets`.
fn frame(sheets: impl Iterator<Item = usize> + Clone) -> [(&'static str, String); 5] {
    let each = |xml: &dyn Fn(usize) -> String| String::from_iter(sheets.clone().map(xml));
    let part = |name: &str, kind: &str| {
        format!(r#"<Override PartName="/xl/{name}.xml" ContentType="{TYPES}.{kind}+xml"/>"#)
    };
    let link = |id: usize, kind: &str, name: &str| {
        format!(r#"<Relationship Id="r{id}" Type="{LINKS}/{kind}" Target="{name}.xml"/>"#)
    };
    let links =
        |all| format!(r#"<Relationships xmlns="{PACKAGE}/relationships">{all}</Relationships>"#);
    let types = [
        format!(r#"<Types xmlns="{PACKAGE}/content-types"><Default Extension="rels" "#),
        r#"ContentType="application/vnd.openxmlformats-package.relationships+xml"/>"#.into(),
        part("workbook", "sheet.main") + &part("styles", "styles"),
        each(&|n| part(&format!("worksheets/sheet{n}"), "worksheet")) + "</Types>",
    ];
    let names = each(&|n| format!(r#"<sheet name="Results {n}" sheetId="{n}" r:id="r{n}"/>"#));
    let book = format!(r#"<workbook xmlns="{MAIN}" xmlns:r="{LINKS}"><sheets>{names}</sheets>"#);
    let to_sheets = each(&|n| link(n, "worksheet", &format!("worksheets/sheet{n}")));
    [
        ("[Content_Types].xml", types.concat()),
        ("_rels/.rels", links(link(0, "officeDocument", "xl/workbook"))),
        ("xl/workbook.xml", book + "</workbook>"),
        ("xl/_rels/workbook.xml.rels", links(to_sheets + &link(0, "styles", "styles"))),
        ("xl/styles.xml", format!(r#"<styleSheet xmlns="{MAIN}">{STYLES}</styleSheet>"#)),
    ]
}

fn write_row<'a>(
    line: usize,
    cells: impl Iterator<Item = Cell<'a>>,
    xml: &mut impl Write,
) -> io::Result<()> {
    write!(xml, r#"<row r="{line}">"#)?;
    for (column, cell) in (0..).zip(cells).filter(|(_, cell)| *cell != Cell::Empty) {
        write!(xml, r#"<c r="{}{line}""#, crate::shown::column_letters(column))?;
        match (cell, cell.time().map(|time| time.form)) {
            (Cell::Real(_) | Cell::Whole(_) | Cell::Amount { .. }, _) | (_, Some(Form::Step)) => {
                write!(xml, "><v>{}</v>", cell.text())
            }
            (Cell::Flag(flag), _) => write!(xml, r#" t="b"><v>{}</v>"#, u8::from(flag)),
            // A sheet's times have no zone, so one that names its own stays text.
            (Cell::Time(time, _), Some(form @ (Form::Date | Form::Local { .. }))) => {
                let days = time.value as f64 / DAY as f64 + SHEET_DAYS_TO_1970;
                write!(xml, r#" s="{}"><v>{days}</v>"#, if form == Form::Date { 2 } else { 3 })
            }
            _ => {
                let text = escaped(&cell.text())?;
                write!(xml, r#" s="1" t="inlineStr"><is><t xml:space="preserve">{text}</t></is>"#)
            }
        }?;
        xml.write_all(b"</c>")?;
    }
    xml.write_all(b"</row>")
}

/// A workbook spells what XML cannot hold as `_x0001_`, so text that looks like that needs it too.
fn escaped(text: &str) -> io::Result<String> {
    if text.encode_utf16().count() > CELL_LENGTH {
        return Err(io::Error::other("an ID is too long for a sheet's cell; write CSV or Parquet"));
    }
    let mut xml = String::new();
    for (at, c) in text.char_indices() {
        match c {
            '&' => xml += "&amp;",
            '<' => xml += "&lt;",
            '>' => xml += "&gt;",
            '_' if text[at..].starts_with("_x") && text.as_bytes().get(at + 6) == Some(&b'_') => {
                xml += "_x005F_"
            }
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => xml += &format!("_x{:04X}_", u32::from(c)),
            _ => xml.push(c),
        }
    }
    Ok(xml)
}
