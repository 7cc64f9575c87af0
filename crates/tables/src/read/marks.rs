//! Cells that say in a word what kind of row they are in.

use super::value::Value;

/// The side of a statement's account that a row is booked on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// The money left the account.
    Debit,
    Credit,
}

/// What a row says of itself, besides its payment.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    /// Counted within its block.
    pub line: u32,
    pub side: Option<Side>,
    /// Its amount has a sign that does not give its side.
    pub is_negative: bool,
    /// A column says that it reverses another row.
    pub is_reversal: bool,
}

/// Hands `test` the text of a short cell, in lower case. That of any other is `?`.
#[inline]
fn word<T>(cell: &Value, test: impl FnOnce(&[u8]) -> T) -> T {
    let (text, mut lower) = (cell.spelled().unwrap_or_default(), [0; 48]);
    let text = text.trim_ascii();
    let Some(lower) = lower.get_mut(..text.len()) else { return test(b"?") };
    lower.copy_from_slice(text);
    lower.make_ascii_lowercase();
    test(lower)
}

/// The side that a mark gives, and whether it marks a reversal, as SWIFT's `RC` and `RD` do.
#[inline]
#[rustfmt::skip]
pub(super) fn side(cell: &Value) -> Option<(Side, bool)> {
    word(cell, |word| Some(match word {
        b"d" | b"dr" | b"db" | b"dbt" | b"dbit" | b"debit" | b"debet" | b"d\xc3\xa9bit" | b"-"
        | b"s" | b"soll" | b"af" | b"vydaj" | b"vyber" | b"out" | b"outgoing" | b"outbound"
        | b"outflow" | b"sent" | b"withdrawal" => (Side::Debit, false),
        b"c" | b"cr" | b"cdt" | b"crdt" | b"credit" | b"kredit" | b"cr\xc3\xa9dit" | b"+"
        | b"h" | b"haben" | b"bij" | b"prijem" | b"in" | b"incoming" | b"inbound"
        | b"inflow" | b"received" | b"deposit" => (Side::Credit, false),
        b"rc" => (Side::Debit, true),
        b"rd" => (Side::Credit, true),
        _ => return None,
    }))
}

/// `None` if it says neither yes nor no. An empty cell says no.
#[inline]
pub(super) fn flag(cell: &Value) -> Option<bool> {
    word(cell, |word| match word {
        b"true" | b"t" | b"yes" | b"y" | b"1" | b"1.0" => Some(true),
        b"false" | b"f" | b"no" | b"n" | b"0" | b"0.0" | b"" => Some(false),
        _ => None,
    })
}

/// Whether one of the cell's words is in a `list` that has spaces between them.
pub(super) fn has_word(cell: &Value, list: &str) -> bool {
    let is_listed = |word: &[u8]| list.split(' ').any(|listed| listed.as_bytes() == word);
    word(cell, |text| text.split(|byte| !byte.is_ascii_alphabetic()).any(is_listed))
}

#[inline]
pub(super) fn says_reversal(cell: &Value) -> bool {
    word(cell, |text| {
        let mut words = text.split(|byte| !byte.is_ascii_alphabetic());
        words.any(|word| matches!(word, b"reversal" | b"rvsl" | b"storno"))
    })
}

/// Whether the cell has `value`, in any case. `true`, `yes` and `1` are one value.
#[inline]
pub(super) fn is(cell: &Value, value: &str) -> bool {
    let text = cell.spelled().unwrap_or_default();
    let (text, wanted) = (text.trim_ascii(), value.as_bytes());
    let is_same_flag = || flag(&Value::text(wanted)).is_some_and(|it| Some(it) == flag(cell));
    let is_same_word = || String::from_utf8_lossy(text).to_lowercase() == value.to_lowercase();
    text.eq_ignore_ascii_case(wanted)
        || text.strip_suffix(b".0") == Some(wanted)
        || (!wanted.is_empty() && is_same_flag())
        || (!text.is_ascii() && is_same_word())
}
