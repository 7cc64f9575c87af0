//! The columns that are read, and what each is read as.
//!
//! Every format hands its cells to `Selection::read`. So a new kind of column needs a `Role`, a
//! list in `Rows`, and a line in `Columns::select`, and nothing in the formats.

use std::borrow::Cow;

use super::cells::{Rows, Style, Ways};
use super::details::joined_time;
use super::value::Value;
use crate::ids::Key;

/// What stands between the parts of an ID of several columns.
const JOINT: u8 = b':';

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    From,
    To,
    /// The vertex in a list.
    Id,
    Weight,
    /// Whether a listed vertex is a source.
    Flag,
    Party,
    /// Gephi's `Directed` or `Undirected`.
    Direction,
    /// When a payment was made.
    Time,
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
        matches!(self, Role::Time | Role::SourceTime)
    }

    /// Its names in the line that says how a file was read, and in an error.
    pub(super) fn labels(self) -> (&'static str, &'static str) {
        match self {
            Role::From => ("from", "from"),
            Role::To => ("to", "to"),
            Role::Id => ("ID", "the ID"),
            Role::Weight => ("weight", "the weight"),
            Role::Flag => ("source if", "--source-column"),
            Role::Party => ("party", "--party"),
            Role::Direction => ("direction", "the direction"),
            Role::Time => ("time", "the time"),
            Role::Grade { .. } => ("source weight", "--source-weight"),
            Role::SourceTime => ("source time", "--source-time"),
            Role::Case => ("case", "--source-case"),
        }
    }
}

pub(super) struct Pick {
    pub(super) role: Role,
    /// Counted from 0. Only an ID or a time can have several.
    pub(super) columns: Vec<usize>,
}

impl Pick {
    /// Completes a message that says what is wrong with a cell.
    #[cold]
    pub(super) fn fault(&self, column: usize, problem: String) -> String {
        format!("column {} ({}) {problem}", column + 1, self.role.labels().1)
    }
}

pub(super) struct Selection {
    /// The ends come first.
    pub(super) picks: Vec<Pick>,
    /// The picked columns that are not in the file but in its folder's name, and their values.
    pub(super) fixed: Vec<(usize, String)>,
    pub(super) time_format: Option<String>,
}

impl Selection {
    /// The first columns, as the ends of a table that has no rows to go by.
    pub(super) fn plain(list: bool) -> Selection {
        let roles: &[Role] = if list { &[Role::Id] } else { &[Role::From, Role::To] };
        let picks = roles.iter().enumerate().map(|(at, &role)| Pick { role, columns: vec![at] });
        Selection { picks: picks.collect(), fixed: Vec::new(), time_format: None }
    }

    pub(super) fn ends(&self) -> &[Pick] {
        &self.picks[..self.picks.partition_point(|pick| pick.role.is_end())]
    }

    pub(super) fn column(&self, role: Role) -> Option<usize> {
        self.picks.iter().find(|pick| pick.role == role).and_then(|pick| self.single(pick))
    }

    /// The column of `pick`, if it has just one and that is in the file.
    #[inline]
    pub(super) fn single(&self, pick: &Pick) -> Option<usize> {
        match pick.columns[..] {
            [column] if self.fixed_value(column).is_none() => Some(column),
            _ => None,
        }
    }

    /// The picked columns that are in the file, in order and each once.
    pub(super) fn stored(&self) -> Vec<usize> {
        let columns = self.picks.iter().flat_map(|pick| &pick.columns).copied();
        let mut columns: Vec<_> = columns.filter(|at| self.fixed_value(*at).is_none()).collect();
        columns.sort_unstable();
        columns.dedup();
        columns
    }

    #[inline]
    fn fixed_value(&self, column: usize) -> Option<&str> {
        self.fixed.iter().find(|(at, _)| *at == column).map(|(_, value)| value.as_str())
    }

    /// Adds the value of `pick` to the current row. IDs are put after a text of `offset` bytes.
    #[inline]
    pub(super) fn read<'a>(
        &'a self,
        pick: &Pick,
        cell: impl Fn(usize) -> Value<'a>,
        rows: &mut Rows,
        offset: usize,
        style: Style,
    ) -> Result<(), String> {
        let cell = |column| match self.fixed_value(column) {
            Some(text) => Value::Text(Cow::Borrowed(text.as_bytes())),
            None => cell(column),
        };
        let first = pick.columns[0];
        let fault = |problem| pick.fault(first, problem);
        match pick.role {
            Role::From | Role::To | Role::Id | Role::Party => {
                let key = match pick.columns.len() {
                    1 => cell(first).id(rows, offset, style).map_err(fault)?,
                    _ => joined(pick, &cell, rows, offset, style)?,
                };
                if pick.role == Role::Party { &mut rows.parties } else { &mut rows.ends }.push(key);
            }
            Role::Weight => {
                let weight = cell(first).weight(rows, style).map_err(fault)?;
                rows.weights.push(weight);
            }
            Role::Flag => rows.flags.push(cell(first).flag().map_err(fault)?),
            Role::Time | Role::SourceTime => {
                let format = self.time_format.as_deref();
                let time = match pick.columns.len() {
                    1 => cell(first).time(format),
                    _ => joined_time(pick.columns.iter().map(|column| cell(*column)), format),
                };
                match time.map_err(fault)? {
                    None if pick.role == Role::Time => {
                        return Err(fault("is empty; fill it in, or remove the row".into()));
                    }
                    time => rows.times.push(time),
                }
            }
            Role::Grade { may_be_empty } => {
                let grade = cell(first).grade(rows, style, may_be_empty).map_err(fault)?;
                rows.weights.push(grade);
            }
            Role::Case => rows.cases.push(cell(first).case().map_err(fault)?),
            Role::Direction => {
                let ways = cell(first).spelled().and_then(|text| Ways::named(&text));
                rows.ways.push(ways.map_err(fault)?);
            }
        }
        Ok(())
    }
}

/// The key of `BANK:ACCOUNT`. In all parts but the last, a colon or backslash gets a backslash, so
/// that different parts never give one ID.
fn joined<'a>(
    pick: &Pick,
    cell: &dyn Fn(usize) -> Value<'a>,
    rows: &mut Rows,
    offset: usize,
    style: Style,
) -> Result<Key, String> {
    let (start, mut id) = (rows.extra.len(), Vec::with_capacity(64));
    for (at, &column) in pick.columns.iter().enumerate() {
        let key = cell(column).id(rows, 0, style).map_err(|problem| pick.fault(column, problem))?;
        let mut digits = itoa::Buffer::new();
        let part =
            key.unpack().map_or_else(|span| &rows.extra[span], |n| digits.format(n).as_bytes());
        if at + 1 == pick.columns.len() {
            id.extend_from_slice(part);
        } else {
            for &byte in part {
                id.extend(
                    [JOINT, b'\\'].contains(&byte).then_some(b'\\').into_iter().chain([byte]),
                );
            }
            id.push(JOINT);
        }
        rows.extra.truncate(start);
    }
    rows.decoded_id(&id, offset).map_err(|problem| pick.fault(pick.columns[0], problem))
}
