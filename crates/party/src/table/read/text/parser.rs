//! Parses a block of text into rows, once the file's layout is known.

use super::scanner::{Field, Record, Scanner, unescape};
use crate::ids::Key;
use crate::table::counted;
use crate::table::error::Fault;
use crate::table::read::cells::{Rows, Sign, Style, end_role, in_column};
use crate::table::read::columns::Selection;
use crate::table::read::request::Delimiter;
use crate::table::read::{Declared, cells};

pub(in crate::table::read) struct Parser {
    pub(super) delimiter: Delimiter,
    pub(super) selection: Selection,
    pub(super) style: Style,
    /// The columns that a row should have.
    pub(super) width: usize,
    /// Fields past `width` are allowed, since nothing says what the columns are.
    pub(super) ragged: bool,
    /// The header's names for the ends, if there is a header.
    pub(super) end_names: Vec<String>,
    pub(super) declared: Option<Declared>,
    /// Records are counted, not lines, as in a workbook.
    pub(super) count_records: bool,
}

impl Parser {
    /// Parses `text`, which starts with a record. Gives the length of what it read, which falls
    /// short if the last record has an open quote.
    pub(in crate::table::read) fn parse(
        &self,
        text: &[u8],
        rows: &mut Rows,
    ) -> Result<usize, Fault> {
        let Selection { ends, value, party } = &self.selection;
        let pairs = ends[..] == [0, 1] && value.or(*party).is_none() && self.width == 2;
        let pairs = pairs && self.declared.is_none() && !self.count_records;
        let (mut scanner, mut fields) = (Scanner::new(text, self.delimiter), Vec::new());
        loop {
            if pairs {
                scanner.decimal_pairs(|pair| rows.ends.extend(pair.map(Key::decimal)));
            }
            let start = scanner.at;
            rows.line = scanner.lines + 1;
            match scanner.record(&mut fields)? {
                Record::Row => {
                    self.row(text, &fields, rows).map_err(|m| Fault::at(rows.line, m))?
                }
                Record::Comment if self.is_row_like(&text[start..scanner.at]) => {
                    rows.note(Sign::RowLikeComment);
                }
                Record::Comment | Record::Blank => {}
                Record::Unfinished | Record::End => break,
            }
            if self.count_records {
                scanner.lines = rows.line;
            }
        }
        rows.line = scanner.lines;
        Ok(scanner.at)
    }

    #[inline]
    fn row(&self, text: &[u8], fields: &[Field], rows: &mut Rows) -> Result<(), String> {
        if fields.len() != self.width {
            self.check_width(fields, rows)?;
        }
        let id = |rows: &mut Rows, column: usize| match &fields[column] {
            Field { span, escaped: false } => rows.id(text, span.clone(), self.style),
            Field { span, .. } => {
                rows.copied_id(&unescape(&text[span.clone()]), text.len(), self.style)
            }
        };
        let Selection { ends, value, party } = &self.selection;
        let is_name = |(end, name): (&usize, &String)| {
            text[fields[*end].span.clone()].eq_ignore_ascii_case(name.as_bytes())
        };
        if !self.end_names.is_empty() && ends.iter().zip(&self.end_names).all(is_name) {
            return Err("the header is here again; remove it, or give each part as a file".into());
        }
        for (end, &column) in ends.iter().enumerate() {
            let key = id(rows, column).and_then(|key| self.check_declared(key, end));
            let key =
                key.map_err(|problem| in_column(end_role(end, ends.len()), column, problem))?;
            rows.ends.push(key);
        }
        if let Some(column) = *value {
            let cell = &text[fields[column].span.clone()];
            let (role, value) = match ends.len() {
                1 => ("--source-column", cells::flag(cell)),
                _ => ("the weight", rows.weight(cell, self.style)),
            };
            rows.values.push(value.map_err(|problem| in_column(role, column, problem))?);
        }
        if let Some(column) = *party {
            let key = id(rows, column).map_err(|problem| in_column("--party", column, problem))?;
            rows.parties.push(key);
        }
        Ok(())
    }

    fn check_width(&self, fields: &[Field], rows: &mut Rows) -> Result<(), String> {
        let Selection { ends, value, party } = &self.selection;
        let needed = ends.iter().chain(value).chain(party).max().map_or(0, |last| last + 1);
        let overflows = fields.iter().skip(self.width).any(|field| !field.span.is_empty());
        let remedy = if fields.len() < needed {
            "complete the row, or remove it"
        } else if overflows && !self.ragged {
            "put quotes around a field that has the delimiter in it"
        } else {
            if overflows || fields.len() < self.width {
                rows.note(Sign::UnevenRow);
            }
            return Ok(());
        };
        let count = counted(fields.len() as u64, "field", "fields");
        Err(format!("the row has {count}, not {} ({}); {remedy}", self.width, self.delimiter))
    }

    #[inline]
    fn check_declared(&self, key: Key, end: usize) -> Result<Key, String> {
        match self.declared.map(|declared| declared.sizes[end]) {
            Some(size) if !key.unpack().is_ok_and(|index| (1..=size).contains(&index)) => {
                Err(format!("is not from 1 to {size}, as declared; correct the entry or the sizes"))
            }
            _ => Ok(key),
        }
    }

    /// Whether a comment may be a row whose first ID starts with `#` or `%`.
    fn is_row_like(&self, line: &[u8]) -> bool {
        let (mut scanner, mut fields) = (Scanner::new(&line[1..], self.delimiter), Vec::new());
        line[1].is_ascii_alphanumeric()
            && scanner.record(&mut fields).is_ok()
            && fields.len() == self.width
    }
}
