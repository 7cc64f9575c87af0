//! What the user said about a file. All that is left out is worked out from its content.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

pub use encoding_rs::Encoding;

use super::InMemory;
use crate::quoted;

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
#[derive(Clone, Default)]
pub struct Request {
    pub content: Content,
    pub header: Option<bool>,
    pub skip: u64,
    pub delimiter: Option<Delimiter>,
    pub encoding: Option<&'static Encoding>,
    pub decimal: Option<DecimalMark>,
    /// A workbook's sheets, by name or number. Without any, the first that is visible is read.
    pub sheets: Vec<String>,
    /// The columns that the names of the file's folders give it, as `year=2024` does.
    pub partition: Vec<(String, String)>,
}

/// What a file's rows are, and the columns that the user chose.
#[derive(Clone)]
pub enum Content {
    Edges(EdgeColumns),
    /// IDs, and perhaps a column that says which are sources.
    List {
        id: Option<Column>,
        flag: Option<Column>,
        details: ListDetails,
    },
}

impl Default for Content {
    fn default() -> Content {
        Content::Edges(EdgeColumns::default())
    }
}

/// What a list says of its vertices, besides which are sources.
#[derive(Clone, Default)]
pub struct ListDetails {
    pub weight: Option<Column>,
    pub time: Option<Column>,
    pub case: Option<Column>,
    pub time_format: Option<String>,
    pub kind: ListKind,
    /// The job reads the times of sources.
    pub timed: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum ListKind {
    #[default]
    Vertices,
    Sources,
    /// Vertices that pass nothing on.
    Stops,
}

#[derive(Clone, Default)]
pub struct EdgeColumns {
    pub from: Option<Column>,
    pub to: Option<Column>,
    pub weight: Option<Column>,
    pub party: Option<Column>,
    pub time: Option<Column>,
    pub time_format: Option<String>,
    /// The job reads times.
    pub timed: bool,
    /// The job reads weights.
    pub weighted: bool,
}

impl Content {
    pub(super) fn is_list(&self) -> bool {
        matches!(self, Content::List { .. })
    }

    pub(super) fn time_format(&self) -> &Option<String> {
        match self {
            Content::Edges(edges) => &edges.time_format,
            Content::List { details, .. } => &details.time_format,
        }
    }

    /// The columns that the user chose and the job reads.
    pub(super) fn chosen(&self) -> Vec<&Column> {
        match self {
            Content::Edges(edges) => {
                let weight = edges.weight.as_ref().filter(|_| edges.weighted);
                let time = edges.time.as_ref().filter(|_| edges.timed);
                let columns = [&edges.from, &edges.to, &edges.party].into_iter().flatten();
                columns.chain(weight).chain(time).collect()
            }
            Content::List { id, flag, details: ListDetails { weight, time, case, .. } } => {
                [id, flag, weight, time, case].into_iter().flatten().collect()
            }
        }
    }

    /// The columns chosen for a row's IDs: two for an edge, one in a list.
    pub(super) fn ends(&self) -> Vec<Option<&Column>> {
        match self {
            Content::Edges(edges) => vec![edges.from.as_ref(), edges.to.as_ref()],
            Content::List { id, .. } => vec![id.as_ref()],
        }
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
