//! Reads the selected cells of a row.
//!
//! Every format hands its rows to `Selection::row`. So a new kind of column needs a `Role`, a list
//! in `Rows` and an arm in `Selection::read`, and nothing in the formats.

use std::borrow::Cow;

use super::cells::{EMPTY, Rows, Sign, Style, Ways, utf8};
use super::marks::{self, Entry, Side};
use super::payments::Keep;
use super::request::Role;
use super::selection::{Pick, Selection};
use super::times::{may_be_its_zone, zone_in};
use super::unread::{Doubt, Unread};
use super::value::Value;
use crate::ids::{Key, is_nothing};
use crate::time::{Form, Time};
use crate::{Message, message, quoted};

/// What stands between the parts of an ID of several columns.
const JOINT: u8 = b':';

/// Where a row goes. IDs are put after a text of `offset` bytes.
pub(super) struct Output<'r> {
    pub(super) rows: &'r mut Rows,
    pub(super) offset: usize,
    pub(super) style: Style,
}

impl Selection {
    /// Adds a row. `quick` gives the key of an end from its place and its column, where the format
    /// has a faster way to that than by its `cell`.
    #[inline(always)]
    pub(super) fn row<'a>(
        &'a self,
        cell: impl Fn(usize) -> Value<'a>,
        quick: impl Fn(usize, usize, &mut Rows) -> Option<Result<Key, Message>>,
        to: &mut Output,
    ) -> Result<(), Message> {
        let cell = |column| match self.fixed_value(column) {
            Some(text) => Value::Text(Cow::Borrowed(text.as_bytes())),
            None => cell(column),
        };
        let is_kept = |(column, keep): &(usize, Keep)| {
            let cell = cell(*column);
            keep.values.iter().any(|value| marks::is(&cell, value))
        };
        if !self.keep.iter().all(is_kept) {
            to.rows.left_out.unkept += 1;
            to.rows.dropped += 1;
            return Ok(());
        }
        let mut absent = [false; 2];
        if self.is_ledger {
            absent = [is_nobody(&self.picks[0], &cell), is_nobody(&self.picks[1], &cell)];
        }
        if absent != [false; 2] {
            to.rows.left_out.lone += 1;
            to.rows.note(Sign::NoCounterparty);
            if absent == [true; 2] {
                to.rows.dropped += 1;
                return Ok(());
            }
        }
        let mut ends = 0;
        for end in self.picks.iter().take_while(|pick| pick.role.is_end()) {
            // The end that is there stands for both, and stays a vertex.
            let (at, end) =
                if absent[ends] { (1 - ends, &self.picks[1 - ends]) } else { (ends, end) };
            let key = match self.single(end).and_then(|column| quick(at, column, to.rows)) {
                Some(key) => key.map_err(|problem| end.fault(end.columns[0], problem))?,
                None => id(end, &cell, to)?,
            };
            to.rows.ends.push(key);
            ends += 1;
        }
        if self.picks.len() > ends || self.is_ledger || self.settles || !self.unread.is_empty() {
            self.rest(ends, absent, &cell, to)?;
        }
        Ok(())
    }

    /// Reads what a row has besides its `ends`, of which one may be `absent`.
    #[inline]
    fn rest<'a>(
        &self,
        ends: usize,
        absent: [bool; 2],
        cell: &impl Fn(usize) -> Value<'a>,
        to: &mut Output,
    ) -> Result<(), Message> {
        let (row, is_lone) = (to.rows.ends.len() / ends - 1, absent != [false; 2]);
        let mut entry = Entry { line: to.rows.line as u32, ..Entry::default() };
        for pick in &self.picks[ends..] {
            // Such a row matters only to a job that follows what accounts hold.
            let is_empty = || pick.columns.iter().all(|at| is_missing(&cell(*at)));
            match is_lone && pick.role != Role::Party && (!self.money.are_exact || is_empty()) {
                true => to.rows.fill(pick.role),
                false => self.read(pick, cell, &mut entry, to)?,
            }
        }
        let rows = &mut *to.rows;
        if !is_lone || self.money.are_exact {
            rows.seen.resize(self.unread.len(), Default::default());
            let time = rows.times.last().copied().flatten();
            for (Unread { column, doubt, .. }, seen) in self.unread.iter().zip(&mut rows.seen) {
                let cell = cell(*column);
                if *doubt != Doubt::Zone || time.is_some_and(|time| may_be_its_zone(&cell, time)) {
                    seen.add(*doubt, &cell, || {
                        time.is_some_and(|it| self.times.is_other(it, &cell))
                    });
                }
            }
        }
        let is_swapped = entry.side.is_some_and(|side| (side == Side::Credit) != self.is_reversed);
        if is_swapped {
            rows.ends.swap(2 * row, 2 * row + 1);
        }
        if is_lone {
            let is_taken_back = entry.is_negative && entry.side.is_none();
            let is_payee = absent[usize::from(is_swapped)] != is_taken_back;
            entry.side = Some(if is_payee { Side::Credit } else { Side::Debit });
            rows.set_ways(row, Ways::Neither);
        } else if rows.weights.last() == Some(&0.0) && self.has(Role::Amount) {
            rows.left_out.zero += 1;
            rows.set_ways(row, Ways::Neither);
        }
        if self.settles {
            entry.is_reversal |= self.reversals.iter().any(|&(column, is_flag)| {
                let cell = cell(column);
                if is_flag {
                    marks::flag(&cell) != Some(false)
                } else {
                    marks::says_reversal(&cell)
                }
            });
            rows.entries.push(entry);
        }
        Ok(())
    }

    /// Adds the value of `pick` to the current row, or to its `entry`.
    #[inline]
    fn read<'a>(
        &self,
        pick: &Pick,
        cell: &impl Fn(usize) -> Value<'a>,
        entry: &mut Entry,
        to: &mut Output,
    ) -> Result<(), Message> {
        let (first, style) = (pick.columns[0], to.style);
        let fault = |problem| pick.fault(first, problem);
        let rows = &mut *to.rows;
        match pick.role {
            // These are read with the ends, the amount and the time.
            Role::From | Role::To | Role::Id | Role::Currency | Role::Zone => {}
            Role::Party => {
                let key = id(pick, cell, to)?;
                to.rows.parties.push(key);
            }
            Role::Weight => {
                let weight = cell(first).weight(rows, style, pick.option).map_err(fault)?;
                rows.weights.push(weight);
            }
            Role::Amount => {
                let amount = self.amount(pick, cell, entry, to)?;
                to.rows.weights.push(amount);
            }
            // A spreadsheet's error stands for a number that was meant to be there.
            Role::Sum
                if is_missing(&cell(first))
                    && !cell(first).spelled().is_ok_and(|text| text.contains(&b'#')) =>
            {
                rows.weights.push(f64::NAN)
            }
            Role::Sum => {
                let sum = self.money(pick, first, cell, to)?;
                to.rows.weights.push(sum);
            }
            Role::Side => {
                let (side, is_reversal) =
                    marks::side(&cell(first)).ok_or_else(|| fault(no_mark(&cell(first))))?;
                (entry.side, entry.is_reversal) = (Some(side), is_reversal);
            }
            Role::Reference => {
                let cell = cell(first);
                let text = cell.spelled().map_err(fault)?;
                let text = text.trim_ascii();
                let is_none = is_nothing(text) || text.iter().all(|byte| *byte == b'0');
                rows.add_reference(if is_none { b"" } else { text });
            }
            Role::Flag => rows.flags.push(cell(first).flag().map_err(fault)?),
            Role::Time | Role::SourceTime => match self.time(pick, cell)? {
                None if pick.role == Role::Time => return Err(fault(EMPTY.into())),
                time => rows.times.push(time),
            },
            Role::Day => rows.times.push(Some(self.times.day(&cell(first)))),
            Role::Grade { may_be_empty: true } if cell(first).is_empty() => rows.weights.push(0.0),
            Role::Grade { .. } => {
                let grade = cell(first).weight(rows, style, pick.option).map_err(fault)?;
                rows.weights.push(grade);
            }
            Role::Case => rows.cases.push(cell(first).case().map_err(fault)?),
            Role::Direction => {
                let ways = cell(first).spelled().and_then(|text| Ways::named(&text));
                rows.set_ways(rows.ends.len() / 2 - 1, ways.map_err(fault)?);
            }
        }
        Ok(())
    }

    /// The size of a payment. Its sign goes to its `entry`.
    #[inline]
    fn amount<'a>(
        &self,
        pick: &Pick,
        cell: &impl Fn(usize) -> Value<'a>,
        entry: &mut Entry,
        to: &mut Output,
    ) -> Result<f64, Message> {
        let (amount, side) = match pick.columns[..] {
            [debits, credits] => {
                let mut read = |at| {
                    if is_missing(&cell(at)) { Ok(0.0) } else { self.money(pick, at, cell, to) }
                };
                match (read(debits)?, read(credits)?) {
                    (debit, 0.0) => (debit, Some(Side::Debit)),
                    (0.0, credit) => (credit, Some(Side::Credit)),
                    _ => {
                        return Err("the row has both a debit and a credit; give each a row".into());
                    }
                }
            }
            _ => match self.money(pick, pick.columns[0], cell, to)? {
                amount if !self.by_sign => (amount, entry.side),
                amount => {
                    (amount.abs(), Some(if amount < 0.0 { Side::Debit } else { Side::Credit }))
                }
            },
        };
        (entry.side, entry.is_negative) = (side, amount < 0.0);
        Ok(amount.abs())
    }

    #[inline]
    fn money<'a>(
        &self,
        pick: &Pick,
        column: usize,
        cell: &impl Fn(usize) -> Value<'a>,
        to: &mut Output,
    ) -> Result<f64, Message> {
        let currency = self.pick(Role::Currency).map(|pick| cell(pick.columns[0]));
        let currency = currency.as_ref().map(|cell| cell.spelled().unwrap_or_default());
        let amount =
            self.money.read(&cell(column), currency.as_deref(), to.rows, to.style, pick.option);
        amount.map_err(|problem| pick.fault(column, problem))
    }

    /// `None` if its cells are empty.
    #[inline]
    fn time<'a>(
        &self,
        pick: &Pick,
        cell: &impl Fn(usize) -> Value<'a>,
    ) -> Result<Option<Time>, Message> {
        let fault = |problem| pick.fault(pick.columns[0], problem);
        let time = match pick.columns[..] {
            [column] => self.times.of_cell(&cell(column)),
            [date, clock] => self.times.of_cells(&[cell(date), cell(clock)]),
            _ => self.times.of_cells(&Vec::from_iter(pick.columns.iter().map(|at| cell(*at)))),
        };
        match time.map_err(fault)? {
            Some(time @ Time { form: Form::Local { .. }, .. }) => {
                let zone = self.pick(Role::Zone).map(|pick| {
                    let at = pick.columns[0];
                    zone_in(&cell(at)).map_err(|problem| pick.fault(at, problem))
                });
                self.times
                    .placed(time, zone.transpose()?.flatten().as_ref())
                    .map(Some)
                    .map_err(fault)
            }
            time => Ok(time),
        }
    }
}

#[cold]
fn no_mark(cell: &Value) -> Message {
    let text = quoted(utf8(&cell.spelled().unwrap_or_default()).unwrap_or_default());
    message!(
        [side],
        "has {text}, which is no mark such as D or C; correct it, name the column of marks with \
         {side}, or say {} if money that left is negative",
        side.to("sign")
    )
}

/// Whether a cell is empty, or has a placeholder.
#[inline]
fn is_missing(cell: &Value) -> bool {
    match *cell {
        Value::Text(ref text) => is_nothing(text.trim_ascii()),
        Value::Binary(bytes) => {
            is_nothing(bytes) || (bytes.len() >= 20 && bytes.iter().all(|b| *b == 0))
        }
        Value::Float(value, _) => value.is_nan(),
        _ => matches!(cell, Value::Null),
    }
}

/// Whether an end names no account. The account 0 of no bank is none either.
#[inline]
fn is_nobody<'a>(end: &Pick, cell: &impl Fn(usize) -> Value<'a>) -> bool {
    let Some((last, others)) = end.columns.split_last() else { return false };
    is_missing(&cell(*last))
        || (others.iter().any(|at| is_missing(&cell(*at))) && marks::is(&cell(*last), "0"))
}

/// The key of an ID, or of `BANK:ACCOUNT`. In all parts but the last, a colon or backslash gets a
/// backslash, so that different parts never give one ID.
fn id<'a>(
    pick: &Pick,
    cell: &impl Fn(usize) -> Value<'a>,
    to: &mut Output,
) -> Result<Key, Message> {
    let (rows, offset, style) = (&mut *to.rows, to.offset, to.style);
    if let [column] = pick.columns[..] {
        return cell(column).id(rows, offset, style).map_err(|problem| pick.fault(column, problem));
    }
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
