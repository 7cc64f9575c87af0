//! What the user said about a file. All that is left out is worked out from its content.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
pub use encoding_rs::Encoding;

use super::payments::Payments;
use crate::{Message, quoted};

/// Where a table comes from.
#[derive(Clone, Debug, PartialEq)]
pub enum Origin {
    File(PathBuf),
    Stdin,
    Memory(Arc<InMemory>),
}

impl From<PathBuf> for Origin {
    fn from(path: PathBuf) -> Origin {
        if path.as_os_str() == "-" { Origin::Stdin } else { Origin::File(path) }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Origin::File(path) => path.display().fmt(f),
            Origin::Stdin => f.write_str("standard input"),
            Origin::Memory(table) => f.write_str(&table.label),
        }
    }
}

/// How to read one file.
#[derive(Clone)]
pub struct Request {
    /// The IDs come first: the two ends of an edge, or the one vertex in a list.
    pub(super) columns: Vec<Wanted>,
    pub header: Option<bool>,
    pub skip: u64,
    pub delimiter: Option<Delimiter>,
    pub encoding: Option<&'static Encoding>,
    pub decimal: Option<DecimalMark>,
    pub time_format: Option<String>,
    /// A workbook's sheets, by name or number. Without any, the first that is visible is read.
    pub sheets: Vec<String>,
    pub payments: Payments,
    /// The IDs in this list are the references of payments.
    pub lists_references: bool,
    /// The columns that the names of the file's folders give it, as `year=2024` does.
    pub(super) partition: Vec<(String, String)>,
}

/// A column that the caller has a use for.
#[derive(Clone)]
pub(super) struct Wanted {
    pub(super) role: Role,
    /// The option that chooses it.
    pub(super) option: &'static str,
    pub(super) chosen: Option<Column>,
    pub(super) need: Need,
}

#[derive(Clone)]
pub enum Need {
    /// Unless it is chosen, it is found by its name or place. The message says how to do without.
    Always(Message),
    IfChosen,
    /// It is read if it is chosen, or found by its name.
    IfNamed,
    /// It is read if it is chosen. Otherwise a column that is named like it gets a warning, which
    /// says in these words what follows.
    Expected(&'static str),
    /// It is not read. If it is chosen, it is not taken for anything else either.
    Never,
}

/// What a column is read as.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    From,
    To,
    /// The vertex in a list.
    Id,
    /// A real number. It becomes an `Amount` if its column turns out to have money.
    Weight,
    Amount,
    /// Money in a list, which may be negative. An empty cell is NaN.
    Sum,
    Currency,
    /// Whether a statement's row is a debit or a credit.
    Side,
    Reference,
    /// Whether a listed vertex is marked.
    Flag,
    Party,
    /// Gephi's `Directed` or `Undirected`.
    Direction,
    /// When a payment was made.
    Time,
    /// The same, where it only tells repeated rows from others.
    Day,
    Zone,
    /// A source's weight. In a list of all vertices it may be empty.
    Grade {
        may_be_empty: bool,
    },
    SourceTime,
    Case,
}

impl Role {
    pub(super) fn is_end(self) -> bool {
        matches!(self, Role::From | Role::To | Role::Id)
    }

    pub(super) fn is_time(self) -> bool {
        matches!(self, Role::Time | Role::Day | Role::SourceTime)
    }

    pub(super) fn is_money(self) -> bool {
        matches!(self, Role::Amount | Role::Sum)
    }

    pub(super) fn can_be_joined(self) -> bool {
        self.is_end() || self.is_time() || self == Role::Party
    }

    /// Its name in the line that says how a file was read.
    pub(super) fn label(self) -> &'static str {
        match self {
            Role::From => "from",
            Role::To => "to",
            Role::Id => "ID",
            Role::Weight => "weight",
            Role::Amount | Role::Sum => "amount",
            Role::Currency => "currency",
            Role::Side => "side",
            Role::Reference => "reference",
            Role::Day => "day",
            Role::Zone => "zone",
            Role::Flag => "source if",
            Role::Party => "party",
            Role::Direction => "direction",
            Role::Time => "time",
            Role::Grade { .. } => "source weight",
            Role::SourceTime => "source time",
            Role::Case => "case",
        }
    }
}

impl Request {
    /// A table of edges, with the columns that the user chose for their ends.
    pub fn edges(from: Option<Column>, to: Option<Column>) -> Request {
        let mut request = Request::list(None);
        request.columns.clear();
        request.want(Role::From, "from", from, Need::IfChosen);
        request.want(Role::To, "to", to, Need::IfChosen);
        request
    }

    /// A list of IDs, with the column that the user chose for them.
    pub fn list(chosen: Option<Column>) -> Request {
        let (header, skip, delimiter, encoding, decimal, time_format, sheets, partition) =
            Default::default();
        let columns =
            vec![Wanted { role: Role::Id, option: "id-column", chosen, need: Need::IfChosen }];
        Request {
            columns,
            header,
            skip,
            delimiter,
            encoding,
            decimal,
            time_format,
            sheets,
            payments: Payments::default(),
            lists_references: false,
            partition,
        }
    }

    /// Asks for one more column, which the user may have `chosen` with `option`.
    pub fn want(&mut self, role: Role, option: &'static str, chosen: Option<Column>, need: Need) {
        self.columns.push(Wanted { role, option, chosen, need });
    }

    pub(super) fn ends(&self) -> &[Wanted] {
        &self.columns[..self.columns.partition_point(|wanted| wanted.role.is_end())]
    }

    pub(super) fn is_list(&self) -> bool {
        self.ends().len() == 1
    }

    pub(super) fn needs(&self, role: Role) -> bool {
        self.columns
            .iter()
            .any(|wanted| wanted.role == role && matches!(wanted.need, Need::Always(_)))
    }

    /// The columns that the user chose and that are read.
    pub(super) fn chosen(&self) -> impl Iterator<Item = &Column> {
        let read = self.columns.iter().filter(|wanted| !matches!(wanted.need, Need::Never));
        read.flat_map(|wanted| &wanted.chosen)
    }

    /// The option that says whether the file has a header.
    pub(super) fn header_option(&self) -> &'static str {
        if self.is_list() { "list-header" } else { "header" }
    }
}

/// A column as the user gave it.
#[derive(Clone, Debug, PartialEq)]
pub enum Column {
    /// Counted from 0.
    Index(usize),
    Name(String),
}

impl Column {
    /// The columns that `bank+account` or `2+3` joins, unless one column has that very name.
    pub(super) fn parts(&self) -> Option<Vec<Column>> {
        let Column::Name(name) = self else { return None };
        name.contains('+').then(|| name.split('+').map(|part| part.parse().ok()).collect())?
    }

    /// The names that a header must have one of for this column to be found.
    pub(super) fn names(&self) -> Vec<String> {
        let Column::Name(name) = self else { return Vec::new() };
        match self.parts().map(|parts| Vec::from_iter(parts.iter().flat_map(Column::names))) {
            Some(parts) if parts.is_empty() => parts,
            parts => [name.clone()].into_iter().chain(parts.unwrap_or_default()).collect(),
        }
    }

    /// The place of the column, or of the last of its parts, if it was given by number.
    pub(super) fn index(&self) -> Option<usize> {
        match self {
            Column::Index(at) => Some(*at),
            Column::Name(_) => self.parts()?.last()?.index(),
        }
    }
}

impl FromStr for Column {
    type Err = String;

    fn from_str(text: &str) -> Result<Column, String> {
        match text.trim().parse::<usize>() {
            Ok(0) => Err("columns are numbered from 1".into()),
            Ok(number) => Ok(Column::Index(number - 1)),
            Err(_) if text.trim().is_empty() => Err("give a column's name or number".into()),
            Err(_) => Ok(Column::Name(text.trim().into())),
        }
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Column::Index(index) => write!(f, "{}", index + 1),
            Column::Name(name) => f.write_str(&quoted(name)),
        }
    }
}

/// What separates the fields of a line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Delimiter {
    Byte(u8),
    /// Any run of spaces and tabs.
    Spaces,
    /// A line is one field.
    None,
}

impl FromStr for Delimiter {
    type Err = String;

    fn from_str(text: &str) -> Result<Delimiter, String> {
        match text.to_ascii_lowercase().as_bytes() {
            b" " | b"space" | b"spaces" => Ok(Delimiter::Spaces),
            b"\\t" | b"tab" => Ok(Delimiter::Byte(b'\t')),
            b"comma" => Ok(Delimiter::Byte(b',')),
            b"semicolon" => Ok(Delimiter::Byte(b';')),
            &[byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n".contains(&byte) => {
                Ok(Delimiter::Byte(byte))
            }
            _ => Err("give `tab`, `space` or one ASCII sign other than a quote".into()),
        }
    }
}

impl fmt::Display for Delimiter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Delimiter::Byte(b',') => f.write_str("comma-separated"),
            Delimiter::Byte(b';') => f.write_str("semicolon-separated"),
            Delimiter::Byte(b'\t') => f.write_str("tab-separated"),
            Delimiter::Byte(byte) => write!(f, "separated by {:?}", *byte as char),
            Delimiter::Spaces => f.write_str("space-separated"),
            Delimiter::None => f.write_str("one column"),
        }
    }
}

/// What stands between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DecimalMark {
    Point,
    Comma,
}

impl FromStr for DecimalMark {
    type Err = String;

    fn from_str(text: &str) -> Result<DecimalMark, String> {
        match text {
            "point" | "." => Ok(DecimalMark::Point),
            "comma" | "," => Ok(DecimalMark::Comma),
            _ => Err("give `point` or `comma`".into()),
        }
    }
}

/// A table that is already in memory, such as a data frame.
#[derive(Clone, PartialEq)]
pub struct InMemory {
    /// What messages call it.
    pub label: String,
    pub schema: SchemaRef,
    pub batches: Vec<RecordBatch>,
    /// Each row is an edge in both directions.
    pub symmetric: bool,
}

/// Its rows are the party's secret.
impl fmt::Debug for InMemory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("InMemory").field("label", &self.label).finish_non_exhaustive()
    }
}
