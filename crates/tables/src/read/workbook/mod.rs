//! The sheets of an xlsx workbook.

mod sheet;

use std::collections::HashMap;
use std::io::{self, BufReader, Read};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use self::sheet::Sheet;
use super::input::Stored;
use super::request::{Delimiter, Request};
use super::{Meter, Parser, Table, limits, text, without_panic};
use crate::error::Fault;
use crate::shown::column_letters;
use crate::{Message, message, quoted};

/// The style of some cells, by their row and column.
type Styles = HashMap<(u32, u32), usize>;

fn damaged(error: impl std::fmt::Display) -> Fault {
    Fault::new(format!("this is not a readable xlsx workbook ({error}); save it as xlsx or CSV"))
}

pub(super) struct Workbook {
    xlsx: Xlsx<BufReader<Stored>>,
    stored: u64,
    meter: Meter,
    /// Its writer asks for the formulas to be worked out on opening, and may have saved 0 for each.
    uncalculated: bool,
}

impl Workbook {
    pub(super) fn open(file: Stored, meter: &Meter) -> Result<Workbook, Fault> {
        without_panic("xlsx", || {
            let (uncalculated, stored) = (inspect(&file)?, file.length);
            Ok(Workbook {
                xlsx: Xlsx::new(BufReader::new(file)).map_err(damaged)?,
                stored,
                meter: meter.clone(),
                uncalculated,
            })
        })
    }

    /// The names of the sheets to read, and a warning if others were passed over unasked.
    pub(super) fn choose(
        &mut self,
        request: &Request,
    ) -> Result<(Vec<String>, Option<Message>), Fault> {
        let option = Message::option(if request.is_list() { "list-sheet" } else { "sheet" });
        let sheets = self.xlsx.sheets_metadata().iter().filter(|s| s.typ != SheetType::ChartSheet);
        let (names, visible): (Vec<String>, Vec<bool>) = sheets
            .map(|sheet| (sheet.name.clone(), sheet.visible == SheetVisible::Visible))
            .unzip();
        let listed = |names: &[String]| {
            let shown: Vec<String> = names.iter().take(20).map(|name| quoted(name)).collect();
            shown.join(", ") + if names.len() > shown.len() { ", ..." } else { "" }
        };
        let mut chosen = Vec::new();
        for wanted in &request.sheets {
            let by_number = || names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
            let by_name = names.iter().find(|name| name.to_lowercase() == wanted.to_lowercase());
            let problem = match by_name.or_else(by_number) {
                Some(name) if chosen.contains(name) => {
                    option.and(format!(" gives {} twice; give it once", quoted(name)))
                }
                Some(name) => {
                    chosen.push(name.clone());
                    continue;
                }
                None => {
                    let problem = format!(
                        "there is no sheet {}: the sheets are {}",
                        quoted(wanted),
                        listed(&names)
                    );
                    message!("{problem}; choose by name or number with ").and(option)
                }
            };
            return Err(Fault::new(problem));
        }
        if !chosen.is_empty() {
            return Ok((chosen, None));
        }
        let first = visible.iter().position(|visible| *visible).map(|at| names[at].clone());
        let first = first.ok_or_else(|| damaged("no sheet is visible"))?;
        let others = names.iter().filter(|name| **name != first && self.has_data(name));
        let others: Vec<String> = others.cloned().collect();
        let warning = (!others.is_empty()).then(|| {
            let (first, others) = (quoted(&first), listed(&others));
            let problem =
                format!("only the sheet {first} was read, but there is data in {others} too");
            message!("{problem}; name each sheet to read with ").and(option)
        });
        Ok((vec![first], warning))
    }

    /// A sheet that cannot be read may have data.
    fn has_data(&mut self, name: &str) -> bool {
        let found = without_panic("xlsx", || {
            let mut cells = self.xlsx.worksheet_cells_reader(name).map_err(damaged)?;
            while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
                if cell.formula.is_some() || !sheet::spell(&cell.value, None).trim().is_empty() {
                    return Ok(true);
                }
            }
            Ok(false)
        });
        found.unwrap_or(true)
    }

    /// The formats that give a number zeros in front, by their style, and the cells that have one.
    fn padded(&mut self, name: &str) -> Result<(HashMap<usize, String>, Styles), Fault> {
        let mut cells = self.xlsx.worksheet_cells_reader(name).map_err(damaged)?;
        let formats = cells.styles().iter().enumerate().filter_map(|(at, style)| {
            let format = &style.number_format.as_ref()?.format_code;
            sheet::pads(format).then(|| (at, format.clone()))
        });
        let (formats, mut padded) = (HashMap::from_iter(formats), HashMap::new());
        while !formats.is_empty()
            && let Some((row, column, style)) = cells.next_style_id().map_err(damaged)?
        {
            self.meter.check_cancelled()?;
            padded.extend(formats.contains_key(&style).then_some(((row, column), style)));
        }
        Ok((formats, padded))
    }

    pub(super) fn table(&mut self, name: &str, request: &Request) -> Result<Table, Fault> {
        let (mut sheet, mut unsaved) = (Sheet::new(self.stored), Vec::new());
        without_panic("xlsx", || {
            let (formats, padded) = self.padded(name)?;
            let mut cells = self.xlsx.worksheet_cells_reader(name).map_err(damaged)?;
            while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
                self.meter.check_cancelled()?;
                let shown = padded
                    .get(&cell.pos)
                    .and_then(|style| sheet::shown(&cell.value, &formats[style]));
                let text = shown.unwrap_or_else(|| sheet::spell(&cell.value, request.decimal));
                let stand_in = self.uncalculated && cell.value == DataRef::Float(0.0);
                if cell.formula.is_some() && (cell.value == DataRef::Empty || stand_in) {
                    unsaved.push(cell.pos);
                } else if text.is_empty() {
                    continue;
                }
                sheet.push(cell.pos, &text, !matches!(cell.value, DataRef::Float(_)))?;
            }
            Ok(())
        })?;
        let exact_points = Some(!sheet.has_unclear_text);
        let (csv, left) = sheet.finish()?;
        let (delimiter, encoding) = (Some(Delimiter::Byte(b',')), Some(encoding_rs::UTF_8));
        let table = text::open(csv, &Request { delimiter, encoding, ..request.clone() }, true);
        // A formula in a column that is not read does no harm, unless it hid the table's layout.
        let read = match &table {
            Ok(Table { parser: Parser::Delimited(parser), head, .. }) => {
                Some((parser.needed(), head.lines))
            }
            _ => None,
        };
        let is_read = |&&(row, column): &&(u32, u32)| {
            read.as_ref().is_none_or(|(columns, above)| {
                u64::from(row) >= *above && columns.contains(&((column - left) as usize))
            })
        };
        if let Some(&(row, column)) = unsaved.iter().find(is_read) {
            let problem = format!(
                "the formula in cell {}{} has no saved value",
                column_letters(column),
                row + 1
            );
            let remedy =
                "open the workbook in a spreadsheet, recalculate and save it, or write values";
            return Err(Fault::at(u64::from(row) + 1, format!("{problem}; {remedy}")));
        }
        let mut table = table?;
        table.head.exact_points = exact_points;
        table.head.how.insert(0, format!("xlsx sheet {}", quoted(name)));
        Ok(table)
    }
}

/// Checks the size of the workbook's parts, since the crate holds all its strings at once. Gives
/// whether the workbook asks to be calculated.
fn inspect(file: &Stored) -> Result<bool, Fault> {
    let mut archive = zip::ZipArchive::new(BufReader::new(file.at(0))).map_err(damaged)?;
    let parts = 0..archive.len();
    let size = |at| archive.by_index_raw(at).map(|part| part.size());
    let sizes = parts.map(size).collect::<Result<Vec<_>, _>>().map_err(damaged)?;
    limits::HELD.check(
        "the workbook",
        sizes.iter().copied().fold(0, u64::saturating_add),
        file.length,
    )?;
    let mut uncalculated = false;
    for (at, size) in sizes.into_iter().enumerate() {
        // What this crate cannot open, the one that reads the sheets cannot open either.
        let Ok(part) = archive.by_index(at) else { continue };
        let is_main = part.name().is_ok_and(|name| name.ends_with("workbook.xml"));
        let (mut part, mut main) = (part.take(size + 1), Vec::new());
        let copied = if is_main {
            io::copy(&mut part, &mut main)
        } else {
            io::copy(&mut part, &mut io::sink())
        };
        if copied.map_err(damaged)? > size {
            return Err(damaged("a part is longer than it says"));
        }
        uncalculated |= memchr::memmem::find(&main, b"fullCalcOnLoad=\"1\"").is_some();
    }
    Ok(uncalculated)
}
