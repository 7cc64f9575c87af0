//! Columns that are not read, and may change what the rows mean.
//!
//! Its name says what such a column may be, and its values whether it is. If it is, and has more
//! than one value, its table is refused.

use super::marks::{self, Side};
use super::money::Written;
use super::value::Value;
use crate::{Message, message, quoted};

const FAILED: &str = "rejected reject rjct failed fail failure declined denied refused cancelled \
    canceled canc pending pdng reversed reverted returned void voided error expired unsuccessful \
    abgelehnt storniert";
const CLEARED: &str = "ok licit legit legitimate clean clear cleared normal benign genuine \
    negative good delisted removed inactive expired revoked";

/// As many of a column's values are kept.
const MOST_VALUES: usize = 16;

/// A column is what it may be once its cells have shown both of these.
const ONE: u8 = 1;
const OTHER: u8 = 2;
const BOTH: u8 = ONE | OTHER;
/// A cell that no column of flags has.
const NO_FLAG: u8 = 4;
/// This much is enough by itself.
const SURE: u8 = 8;

/// What a column may be.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Doubt {
    /// A status, by its name.
    Status,
    /// A status, if it is a flag.
    Success,
    /// A status, if a value says that a payment failed, or reverses one and is not read.
    Failure {
        or_reversal: bool,
    },
    /// A side, if it has the marks of both.
    Marks,
    /// A side, if it has amounts of both signs.
    Signs,
    /// The amount, if some row would be no payment by it.
    Amount,
    Zone,
    /// A second time, if it says something other than the first.
    Time,
    /// A label in a list: by its name, by a grade of 0, or by being a flag or clearing an ID.
    Label,
    Grade,
    Flag,
}

#[derive(Clone, PartialEq)]
pub(super) struct Unread {
    pub(super) column: usize,
    /// As messages show it, and as an option takes it.
    pub(super) shown: String,
    pub(super) typed: String,
    pub(super) doubt: Doubt,
    /// The columns that are read in its place, if any.
    pub(super) rival: String,
}

/// What a column's cells have shown.
#[derive(Clone, Default)]
pub(super) struct Seen {
    values: Vec<String>,
    signs: u8,
}

impl Seen {
    /// `is_other_time` is asked only of a second time.
    #[inline]
    pub(super) fn add(&mut self, doubt: Doubt, cell: &Value, is_other_time: impl Fn() -> bool) {
        if doubt == Doubt::Time && self.signs == 0 && is_other_time() {
            self.signs = SURE;
        }
        if self.values.len() == MOST_VALUES && (doubt == Doubt::Time || self.signs & SURE != 0) {
            return;
        }
        let text = cell.spelled().unwrap_or_default();
        if self.note(text.trim_ascii()) {
            self.signs |= doubt.signs(cell, &text);
        }
    }

    /// False if the value was known.
    #[inline]
    fn note(&mut self, value: &[u8]) -> bool {
        let is_new = !self.values.iter().any(|known| known.as_bytes().eq_ignore_ascii_case(value));
        if is_new && self.values.len() < MOST_VALUES {
            self.values.push(String::from_utf8_lossy(value).into_owned());
        }
        is_new
    }

    pub(super) fn extend(&mut self, later: &Seen) {
        for value in &later.values {
            self.note(value.as_bytes());
        }
        self.signs |= later.signs;
    }
}

impl Doubt {
    fn signs(self, cell: &Value, text: &[u8]) -> u8 {
        let sure_if = |is_sure| if is_sure { SURE } else { 0 };
        let of_flag =
            || marks::flag(cell).map_or(NO_FLAG, |is_set| if is_set { ONE } else { OTHER });
        let amount = || str::from_utf8(text).ok().and_then(Written::of);
        let is_zero = || amount().is_some_and(|it| it.digits.bytes().all(|b| b"0.,".contains(&b)));
        match self {
            Doubt::Status | Doubt::Zone | Doubt::Label => SURE,
            Doubt::Time => 0,
            Doubt::Success => of_flag(),
            Doubt::Failure { or_reversal } => sure_if(
                marks::has_word(cell, FAILED) || (or_reversal && marks::says_reversal(cell)),
            ),
            Doubt::Marks => match marks::side(cell) {
                Some((Side::Debit, _)) => ONE,
                Some((Side::Credit, _)) => OTHER,
                None => 0,
            },
            Doubt::Signs => amount().map_or(0, |it| if it.is_negative { ONE } else { OTHER }),
            Doubt::Amount => sure_if(amount().is_some_and(|it| it.is_negative) || is_zero()),
            Doubt::Grade => sure_if(is_zero()),
            Doubt::Flag => match of_flag() {
                NO_FLAG => NO_FLAG | sure_if(clears(text)),
                sign => sign,
            },
        }
    }
}

/// A name or a remark may have any word in it, so the word must stand alone.
fn clears(text: &[u8]) -> bool {
    let text = String::from_utf8_lossy(text).trim().to_lowercase().replace(['_', '-'], " ");
    CLEARED.split(' ').any(|word| word == text)
        || ["not fraud", "non fraud", "false positive"].contains(&&*text)
}

impl Unread {
    pub(super) fn check(&self, Seen { values, signs }: &Seen) -> Result<(), Message> {
        if values.len() < 2 || (*signs != BOTH && signs & SURE == 0) {
            return Ok(());
        }
        let Unread { shown, typed, rival, .. } = self;
        let keeping = message!(
            [keep],
            "keep the rows that count with {}",
            keep.to(format!("{typed}:VALUE,..."))
        );
        let (what, remedy) = match self.doubt {
            Doubt::Status | Doubt::Success | Doubt::Failure { .. } => {
                ("a status, so that some rows are no payments".into(), keeping)
            }
            Doubt::Label | Doubt::Flag => {
                ("a label, so that some IDs are not meant".into(), keeping)
            }
            Doubt::Grade => (
                "a grade, of which 0 is no source".into(),
                message!([source_weight], "read it with {}, ", source_weight.to(typed))
                    .and(keeping),
            ),
            Doubt::Marks => (
                "a side, so that some rows point the other way".into(),
                message!([side], "read it with {}", side.to(typed)),
            ),
            Doubt::Signs => (
                "signed, so that some rows point the other way".into(),
                message!([side], "say {} if money that left is negative", side.to("sign")),
            ),
            Doubt::Amount => (
                "the amount, so that some rows are reversals or no payments".into(),
                message!([weight], "choose the amount with {weight}"),
            ),
            Doubt::Zone => (
                "the zone of the times".into(),
                message!([zone], "read it with {}", zone.to(typed)),
            ),
            Doubt::Time => (
                format!("the time as well as {rival}"),
                message!(
                    [time],
                    "choose with {time}, which joins two as in {}",
                    time.to("date+time")
                ),
            ),
        };
        let listed = Vec::from_iter(values.iter().take(6).map(|value| quoted(value))).join(", ");
        let more = if values.len() > 6 { ", ..." } else { "" };
        let ignore = message!([ignore], ", or say {} if it does not matter", ignore.to(typed));
        Err(message!("column {shown} has {listed}{more}, and may be {what}; ")
            .and(remedy)
            .and(ignore))
    }
}
