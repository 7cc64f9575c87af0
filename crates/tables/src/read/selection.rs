//! The columns that are read, and what each is read as.
//!
//! Every format hands its cells to `Selection::read`. So a new kind of column needs a `Role`, a
//! list in `Rows` and an arm there, and nothing in the formats.

use std::borrow::Cow;

use super::cells::{EMPTY, Rows, Style, Ways};
use super::details::joined_time;
use super::request::{Request, Role, Wanted};
use super::value::Value;
use crate::Message;
use crate::ids::Key;

/// What stands between the parts of an ID of several columns.
const JOINT: u8 = b':';

pub(super) struct Pick {
    pub(super) role: Role,
    /// The option that chooses it.
    pub(super) option: &'static str,
    /// Counted from 0. Only an ID or a time can have several.
    pub(super) columns: Vec<usize>,
}

impl Pick {
    /// Completes a message that says what is wrong with a cell.
    #[cold]
    pub(super) fn fault(&self, column: usize, problem: Message) -> Message {
        let what = match self.role {
            Role::From | Role::To => self.role.label().into(),
            Role::Id | Role::Weight | Role::Direction | Role::Time => {
                format!("the {}", self.role.label()).into()
            }
            _ => Message::option(self.option),
        };
        Message::from(format!("column {} (", column + 1)).and(what).and(") ").and(problem)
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
    pub(super) fn plain(request: &Request) -> Selection {
        let pick = |(at, end): (usize, &Wanted)| Pick {
            role: end.role,
            option: end.option,
            columns: vec![at],
        };
        let picks = request.ends().iter().enumerate().map(pick).collect();
        Selection { picks, fixed: Vec::new(), time_format: None }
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
    ) -> Result<(), Message> {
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
                let weight = cell(first).weight(rows, style, pick.option).map_err(fault)?;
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
                        return Err(fault(EMPTY.into()));
                    }
                    time => rows.times.push(time),
                }
            }
            Role::Grade { may_be_empty } => {
                let grade =
                    cell(first).grade(rows, style, pick.option, may_be_empty).map_err(fault)?;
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
) -> Result<Key, Message> {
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
