//! The first rows of a text file, and the delimiter that they suggest.

use std::collections::HashSet;

use super::frame;
use super::scanner::{Field, Record, Scanner, unescape};
use crate::error::Fault;
use crate::ids::is_placeholder;
use crate::message;
use crate::read::columns::{Look, names};
use crate::read::number::is_number;
use crate::read::request::{Delimiter, Request};

const MAX_ROWS: usize = 1000;
const MAX_CELLS: usize = 100_000;
/// More empty lines and comments in a row than this end the sample.
const MAX_GAP: u64 = 100_000;
/// How far down a header is looked for.
pub(super) const NEAR_TOP: usize = 30;

pub(super) struct Row {
    pub(super) cells: Vec<String>,
    /// Where it starts and ends, as bytes and lines of the text before.
    pub(super) start: (usize, u64),
    pub(super) end: (usize, u64),
    /// One of its delimiters has a space after it.
    spaced: bool,
    pub(super) starts_quoted: bool,
    /// A rule follows it, which counts as part of it.
    pub(super) underlined: bool,
}

impl Row {
    pub(super) fn line(&self) -> u64 {
        self.start.1 + 1
    }

    pub(super) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub(super) fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    /// Its columns up to the last that is filled.
    pub(super) fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }
}

pub(super) struct Sample {
    pub(super) delimiter: Delimiter,
    pub(super) rows: Vec<Row>,
    /// The fields of the last comment above the rows, where some files name their columns.
    pub(super) comment: Vec<String>,
    /// A rule stands above the first row.
    pub(super) bordered: bool,
    /// The rows that a footer counts.
    pub(super) footer: Option<u64>,
    /// What ended the sample early.
    pub(super) fault: Option<Fault>,
    /// The row with the fault had a delimiter before it.
    fault_follows_delimiter: bool,
}

/// How well a delimiter explains a sample. Earlier fields count for more; numbers count rows.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    plausible: bool,
    header: bool,
    filled: usize,
    split: usize,
    quotes_explained: usize,
    tab: bool,
    even: bool,
    unspaced: usize,
    columns: usize,
}

impl Sample {
    pub(super) fn take(text: &[u8], delimiter: Delimiter) -> Sample {
        let mut sample = Sample {
            delimiter,
            rows: Vec::new(),
            comment: Vec::new(),
            bordered: false,
            footer: None,
            fault: None,
            fault_follows_delimiter: false,
        };
        let (mut scanner, mut fields) = (Scanner::new(text, delimiter), Vec::new());
        let (mut cell_count, mut comment) = (0, &text[..0]);
        let (mut framed, mut above) = (false, &text[..0]);
        while sample.rows.len() < MAX_ROWS && cell_count < MAX_CELLS {
            let start = (scanner.at, scanner.lines);
            let line = scanner.peek_line();
            if sample.rows.last().is_some_and(|row| start.1 - row.end.1 > MAX_GAP) {
                break;
            } else if line.is_empty() && scanner.line().is_some() {
                continue;
            }
            let is_rule =
                frame::is_rule(line) || (sample.rows.len() == 1 && frame::underlines(line, above));
            let margin = frame::margin(line, framed);
            if is_rule || margin.is_some() {
                if let Some(frame::Margin::Count(count)) = margin {
                    sample.footer = Some(count);
                }
                scanner.line();
                framed = true;
                match sample.rows.last_mut().filter(|_| is_rule) {
                    Some(row) if row.end == start => {
                        (row.underlined, row.end) = (true, (scanner.at, scanner.lines))
                    }
                    None => sample.bordered |= is_rule,
                    Some(_) => {}
                }
                continue;
            }
            match scanner.record(&mut fields) {
                Ok(Record::Row) => {
                    above = line;
                    cell_count += fields.len();
                    let end = (scanner.at, scanner.lines);
                    let spaced = fields[1..].iter().any(|field| text[field.span.start - 1] == b' ');
                    let (cells, starts_quoted) = (cells(text, &fields), line.starts_with(b"\""));
                    sample.rows.push(Row {
                        cells,
                        start,
                        end,
                        spaced,
                        starts_quoted,
                        underlined: false,
                    });
                }
                Ok(Record::Comment) if sample.rows.is_empty() => {
                    comment = &text[start.0 + 1..scanner.at];
                }
                Ok(Record::Comment | Record::Blank) => {}
                Ok(Record::End) => break,
                other => {
                    sample.fault = Some(other.err().unwrap_or_else(|| unclosed(start.1 + 1)));
                    sample.fault_follows_delimiter = !fields.is_empty();
                    break;
                }
            }
        }
        if let Ok(Record::Row) = Scanner::new(comment, delimiter).record(&mut fields) {
            sample.comment = cells(comment, &fields);
        }
        sample
    }

    /// The sample under the delimiter that explains `text` best.
    pub(super) fn guess(text: &[u8], request: &Request) -> Result<Sample, Fault> {
        if let Some(sample) = Sample::by_rule(text)? {
            return Ok(sample);
        }
        // The first is Hive's.
        let samples = b"\x01,|;\t".map(|byte| Sample::take(text, Delimiter::Byte(byte)));
        let mut samples = samples.map(|sample| (sample.fit(request), sample));
        samples.sort_by(|a, b| a.0.cmp(&b.0));
        let [.., (second_fit, second), (fit, best)] = samples;
        let spaced = Sample::take(text, Delimiter::Spaces);
        if spaced.lacks_a_name() && (!fit.plausible || best.fault.is_some()) {
            return Ok(spaced);
        } else if !fit.plausible {
            if request.is_list() && !spaced.has_spaced_columns(request) {
                return Ok(Sample::take(text, Delimiter::None));
            }
            return Ok(if spaced.count(|row| row.filled() > 1) < fit.filled {
                best
            } else {
                spaced
            });
        } else if let (true, Some(first)) =
            (fit == second_fit && !request.is_list(), best.rows.first())
        {
            let problem = format!("this may be {} or {}", best.delimiter, second.delimiter);
            return Err(Fault::at(
                first.line(),
                message!([delimiter], "{problem}; settle it with {delimiter}"),
            ));
        }
        Ok(if spaced.explains_better(&best) { spaced } else { best })
    }

    /// The sample under the delimiter that the rule below a header shows.
    fn by_rule(text: &[u8]) -> Result<Option<Sample>, Fault> {
        let mut scanner = Scanner::new(text, Delimiter::None);
        let rule =
            std::iter::from_fn(|| scanner.line()).take(NEAR_TOP).find(|line| frame::is_rule(line));
        let Some((delimiter, count)) = rule.and_then(frame::columns) else { return Ok(None) };
        let sample = Sample::take(text, delimiter);
        let mut top = sample.rows.iter().take(NEAR_TOP);
        match top.find(|row| row.underlined || sample.bordered) {
            Some(header)
                if delimiter == Delimiter::Spaces
                    && header.cells.len() > count
                    && header.underlined =>
            {
                Err(Fault::at(
                    header.line(),
                    "the columns are lined up with spaces, but their names have spaces too; export \
                     it as CSV",
                ))
            }
            Some(header) if header.cells.len() > 1 => Ok(Some(sample)),
            _ => Ok(None),
        }
    }

    /// Whether the first row has no field above the row names, as R's `write.table` has it.
    pub(super) fn lacks_a_name(&self) -> bool {
        let [header, rows @ ..] = &self.rows[..] else { return false };
        let first = look(rows, 0, Some(""));
        let quoted = self.rows.iter().all(|row| row.starts_quoted) && first.distinct;
        // Without quotes it may be a table whose every row has a field too many.
        let by_blanks = matches!(self.delimiter, Delimiter::Spaces | Delimiter::Byte(b'\t'));
        header.cells.iter().all(|cell| !cell.is_empty() && !is_number(cell))
            && first.labels_rows
            && rows.iter().all(|row| row.cells.len() == header.cells.len() + 1)
            && (quoted || (rows.len() > 1 && first.counts && by_blanks))
    }

    fn fit(&self, request: &Request) -> Fit {
        let is_header =
            |row: &Row| row.filled() > 1 && !names::ends(&row.cells, request.is_list()).is_empty();
        let header = self.rows.iter().take(NEAR_TOP).any(is_header);
        let split =
            self.count(|row| row.cells.len() > 1) + usize::from(self.fault_follows_delimiter);
        Fit {
            plausible: split > 0 && (header || 2 * split >= self.rows.len()),
            header,
            filled: self.count(|row| row.filled() > 1),
            split,
            quotes_explained: self.count(|row| !row.cells.iter().any(|cell| cell.contains('"'))),
            tab: self.delimiter == Delimiter::Byte(b'\t'),
            even: self.is_even(),
            // Prose and `Lee, Ann` have a space after the comma.
            unspaced: self.count(|row| !row.spaced),
            columns: self.rows.last().map_or(0, |row| row.cells.len()),
        }
    }

    fn count(&self, wanted: impl Fn(&Row) -> bool) -> usize {
        self.rows.iter().filter(|row| wanted(row)).count()
    }

    fn is_even(&self) -> bool {
        self.rows.windows(2).all(|pair| pair[0].cells.len() == pair[1].cells.len())
    }

    /// Whether spaces, which this sample is split by, are the delimiter although `other` occurs.
    fn explains_better(&self, other: &Sample) -> bool {
        let decimal_comma = |row: &Row| match &row.cells[..] {
            [from, to, weight] => {
                !from.contains(',') && !to.contains(',') && (is_number(weight) || row.start.0 == 0)
            }
            _ => false,
        };
        let (fits, rows) = (self.fault.is_none() && self.is_even(), &self.rows);
        fits && match other.delimiter {
            // Tabs on some lines, and spaces on others.
            Delimiter::Byte(b'\t') => other.count(|row| row.cells.len() == 1) > 0,
            Delimiter::Byte(b',') => {
                rows.iter().all(decimal_comma) && rows.last().is_some_and(|r| is_number(r.cell(2)))
            }
            _ => false,
        }
    }

    /// Whether a list has columns between its spaces, and is not names or account numbers that
    /// have spaces in them.
    fn has_spaced_columns(&self, request: &Request) -> bool {
        let Some((first, rest)) = self.rows.split_first() else { return false };
        let plain_number =
            |cell: &String| is_number(cell) && (cell == "0" || !cell.starts_with("00"));
        let numbers = |row: &Row| row.cells[1..].iter().all(plain_number);
        let distinct = look(&self.rows, 0, None).distinct;
        let header = !names::ends(&first.cells, true).is_empty() && !numbers(first);
        let annotated = first.cells.len() == 2 && numbers(first) && is_number(first.cell(0));
        let chosen = request.chosen().count() > 0;
        self.is_even()
            && first.cells.len() > 1
            && (chosen || ((header || annotated) && distinct && rest.iter().all(numbers)))
    }
}

/// What `rows` show of a `column`, which has a `name` if there is a header.
pub(super) fn look(rows: &[Row], column: usize, name: Option<&str>) -> Look {
    let cells = || rows.iter().map(|row| row.cell(column));
    let is_text = |cell: &&str| !cell.is_empty() && !is_number(cell) && !is_placeholder(cell);
    let counts_from = |first: usize| cells().zip(first..).all(|(cell, at)| cell == at.to_string());
    let are_integers = !rows.is_empty() && cells().all(|cell| cell.parse::<u64>().is_ok());
    let labels_rows = are_integers && name.is_some_and(names::is_row_number);
    Look {
        // A stray word is left for the parser, which names its line.
        numeric: cells().next().filter(is_text).is_none()
            && 2 * cells().filter(is_text).count() <= rows.len(),
        labels_rows,
        is_declared: false,
        is_opaque: false,
        counts: (labels_rows || rows.len() > 1) && (counts_from(0) || counts_from(1)),
        measures: cells()
            .any(|cell| (is_number(cell) && cell.contains(['.', ','])) || is_flag(cell)),
        distinct: HashSet::<&str>::from_iter(cells()).len() == rows.len(),
    }
}

pub(super) fn is_flag(cell: &str) -> bool {
    cell.eq_ignore_ascii_case("true") || cell.eq_ignore_ascii_case("false")
}

/// A quote opens on `line` and is still open at the end, or at the limit.
pub(in crate::read) fn unclosed(line: u64) -> Fault {
    Fault::at(line, "a quote opens and never closes; close it, or remove it")
}

fn cells(text: &[u8], fields: &[Field]) -> Vec<String> {
    let cell = |field: &Field| match &text[field.span.clone()] {
        bytes if field.escaped => String::from_utf8_lossy(&unescape(bytes)).trim().to_owned(),
        bytes => String::from_utf8_lossy(bytes).trim().to_owned(),
    };
    fields.iter().map(cell).collect()
}
