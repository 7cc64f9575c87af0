//! Parses a block of text into rows, once the file's layout is known.

use super::frame::{self, Margin};
use super::scanner::{Field, Record, Scanner, unescape};
use crate::error::Fault;
use crate::ids::Key;
use crate::read::Declared;
use crate::read::cells::{Rows, Sign, Style};
use crate::read::request::{Delimiter, Role};
use crate::read::row::Output;
use crate::read::selection::Selection;
use crate::read::value::Value;
use crate::{Message, counted, message};

pub(in crate::read) struct Parser {
    pub(super) delimiter: Delimiter,
    pub(super) selection: Selection,
    pub(super) style: Style,
    /// The columns that a row should have.
    pub(super) width: usize,
    /// The columns up to the last that is read.
    pub(super) needed: usize,
    /// Rules are drawn around the table, and footers may follow it.
    pub(super) framed: bool,
    /// Fields past `width` are allowed, since nothing says what the columns are.
    pub(super) ragged: bool,
    /// The columns of the ends with their names, if there is a header.
    pub(super) end_names: Vec<(usize, String)>,
    pub(super) declared: Option<Declared>,
    /// Records are counted, not lines, as in a workbook.
    pub(super) count_records: bool,
}

impl Parser {
    pub(super) fn new(
        delimiter: Delimiter,
        selection: Selection,
        style: Style,
        width: usize,
    ) -> Parser {
        let needed = selection.needed().max().map_or(0, |last| last + 1);
        let (framed, ragged, end_names, declared, count_records) = Default::default();
        Parser {
            delimiter,
            selection,
            style,
            width,
            needed,
            framed,
            ragged,
            end_names,
            declared,
            count_records,
        }
    }

    /// The columns that are read.
    pub(in crate::read) fn needed(&self) -> Vec<usize> {
        self.selection.needed().collect()
    }

    /// Parses `text`, which starts with a record. Gives the length of what it read, which falls
    /// short if the last record has an open quote.
    pub(in crate::read) fn parse(&self, text: &[u8], rows: &mut Rows) -> Result<usize, Fault> {
        let selection = &self.selection;
        let ends = [Role::From, Role::To].map(|role| selection.column(role));
        let pairs = ends == [Some(0), Some(1)] && selection.has_only_ends() && self.width == 2;
        let pairs = pairs && self.declared.is_none() && !self.count_records;
        let (mut scanner, mut fields) = (Scanner::new(text, self.delimiter), Vec::new());
        loop {
            if pairs {
                scanner.decimal_pairs(|pair| rows.ends.extend(pair.map(Key::decimal)));
            }
            let start = scanner.at;
            rows.line = scanner.lines + 1;
            let framed = self.framed || rows.footer.is_some();
            if (framed || text.get(start) == Some(&b'('))
                && let Some(margin) = frame::margin(scanner.peek_line(), framed)
            {
                if let Margin::Count(count) = margin {
                    rows.footer = Some(count.saturating_add(rows.footer.unwrap_or(0)));
                }
                rows.skipped += 1;
                scanner.line();
                continue;
            }
            match scanner.record(&mut fields)? {
                Record::Row => {
                    self.row(text, &fields, rows).map_err(|m| Fault::at(rows.line, m))?
                }
                Record::Comment if self.is_row_like(&text[start..scanner.at]) => {
                    rows.note(Sign::RowLikeComment);
                    rows.skipped += 1;
                }
                Record::Comment | Record::Blank => rows.skipped += 1,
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
    fn row(&self, text: &[u8], fields: &[Field], rows: &mut Rows) -> Result<(), Message> {
        if fields.len() != self.width {
            self.check_width(fields, rows)?;
        }
        let is_name = |(column, name): &(usize, String)| {
            text[fields[*column].span.clone()].eq_ignore_ascii_case(name.as_bytes())
        };
        if !self.end_names.is_empty() && self.end_names.iter().all(is_name) {
            return Err("the header is here again; remove it, or give each part as a file".into());
        }
        let cell = |column: usize| match fields.get(column) {
            Some(Field { span, escaped: false }) => Value::text(&text[span.clone()]),
            Some(Field { span, .. }) => Value::Text(unescape(&text[span.clone()]).into()),
            None => Value::Null,
        };
        // Most IDs need no copy.
        let quick = |end: usize, column: usize, rows: &mut Rows| {
            let Field { span, escaped: false } = &fields[column] else { return None };
            let key = rows.id(text, span.clone(), self.style);
            Some(key.and_then(|key| self.check_declared(key, end)))
        };
        self.selection.row(cell, quick, &mut Output { rows, offset: text.len(), style: self.style })
    }

    fn check_width(&self, fields: &[Field], rows: &mut Rows) -> Result<(), Message> {
        let overflows = fields.iter().skip(self.width).any(|field| !field.span.is_empty());
        let remedy = if fields.len() < self.needed {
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
        let Parser { width, delimiter, .. } = self;
        Err(message!("the row has {count}, not {width} ({delimiter}); {remedy}"))
    }

    #[inline]
    fn check_declared(&self, key: Key, end: usize) -> Result<Key, Message> {
        match self.declared.map(|declared| declared.sizes[end]) {
            Some(size) if !key.unpack().is_ok_and(|index| (1..=size).contains(&index)) => Err(
                message!("is not from 1 to {size}, as declared; correct the entry or the sizes"),
            ),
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
