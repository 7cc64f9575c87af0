//! The rows of a block, and how text becomes their IDs and weights.

use std::ops::{Range, RangeInclusive};

use super::marks::Entry;
use super::number::{self, Reading};
use super::request::{DecimalMark, Role};
use super::unread::Seen;
use crate::ids::{Key, MAX_ID_BYTES};
use crate::time::Time;
use crate::{Case, Message, message, quoted};

/// What a weight other than 0 may be, so that no sum or quotient of weights leaves a float's range.
pub const WEIGHTS: RangeInclusive<f64> = 1e-270..=1e270;

pub(super) const EMPTY: &str = "is empty; fill it in, or remove the row";

/// Something seen in a file that only matters once all of it is known.
#[derive(Clone, Copy)]
pub(super) enum Sign {
    DecimalPoint,
    DecimalComma,
    /// A weight such as `3.000`, whose point may mark thousands.
    UnclearPoint,
    UnevenRow,
    RowLikeComment,
    NoCounterparty,
    /// An amount that the job does not need is unclear, or in a currency without a rate.
    RoughAmount,
    /// A decimal ID such as 12.50, which is read as `12.5`.
    ShortenedFraction,
}

/// The first line on which each sign was seen.
#[derive(Clone, Copy, Default)]
pub(super) struct Signs([Option<u64>; Sign::ShortenedFraction as usize + 1]);

impl Signs {
    pub(super) fn first(&self, sign: Sign) -> Option<u64> {
        self.0[sign as usize]
    }

    /// Adds the signs of a later block, which starts after `lines`.
    pub(super) fn extend(&mut self, later: Signs, lines: u64) {
        for (first, later) in self.0.iter_mut().zip(later.0) {
            *first = first.or(later.map(|line| line + lines));
        }
    }
}

/// What is known of how a file writes its cells.
#[derive(Clone, Copy, Default)]
pub(super) struct Style {
    /// The text was in another encoding, and has U+FFFD for what was not valid there.
    pub(super) transcoded: bool,
    pub(super) decimal: Option<DecimalMark>,
    /// Decimal commas are usual in such a file, so that `1.234` is as unclear as `1,234`.
    pub(super) commas_likely: bool,
    /// Binary IDs are not text, and are spelled in hexadecimal.
    pub(super) hex: bool,
}

impl Style {
    /// That of text which a program wrote in a fixed form.
    pub(super) const EXACT: Style = Style {
        transcoded: false,
        decimal: Some(DecimalMark::Point),
        commas_likely: false,
        hex: false,
    };
}

/// The directions in which a row is an edge.
#[derive(Clone, Copy, PartialEq)]
pub enum Ways {
    /// The row only names a vertex.
    Neither,
    Forward,
    Both,
}

impl Ways {
    /// Reads a cell of Gephi's column `Type`.
    pub(super) fn named(cell: &[u8]) -> Result<Ways, Message> {
        let is = |word: &str| cell.trim_ascii().eq_ignore_ascii_case(word.as_bytes());
        match () {
            () if is("directed") || is("") => Ok(Ways::Forward),
            () if is("undirected") || is("mutual") => Ok(Ways::Both),
            () => Err(format!("has {}; write Directed or Undirected", quoted(utf8(cell)?)).into()),
        }
    }
}

/// The rows that make no edge, by their cause.
#[derive(Clone, Copy, Default)]
pub struct LeftOut {
    pub unkept: u64,
    /// Those without a counterparty.
    pub lone: u64,
    pub zero: u64,
}

impl std::ops::AddAssign for LeftOut {
    fn add_assign(&mut self, more: LeftOut) {
        self.unkept += more.unkept;
        self.lone += more.lone;
        self.zero += more.zero;
    }
}

/// The rows of one block. Keys point into the block's text, followed by `extra`.
#[derive(Default)]
pub struct Rows {
    /// One or two for each row.
    pub ends: Vec<Key>,
    /// Each of these lists is empty, or has a value for each row.
    pub weights: Vec<f64>,
    pub flags: Vec<bool>,
    /// A payment always has one.
    pub times: Vec<Option<Time>>,
    pub cases: Vec<Option<Case>>,
    pub parties: Vec<Key>,
    pub entries: Vec<Entry>,
    /// Where each row's reference ends in `references`.
    reference_ends: Vec<usize>,
    references: String,
    /// The rows past its end are edges as they stand.
    pub ways: Vec<Ways>,
    /// The first two currencies that the amounts are in, if the job names none.
    pub(super) currencies: Vec<String>,
    /// One for each unread column.
    pub(super) seen: Vec<Seen>,
    pub(super) left_out: LeftOut,
    /// The rows that are in none of the lists.
    pub(super) dropped: u64,
    /// IDs that are not in the block's text as they stand.
    pub(super) extra: Vec<u8>,
    pub(super) signs: Signs,
    /// The line being read, and in the end the number of lines; counted within the block.
    pub(super) line: u64,
    /// The empty lines and comments.
    pub(super) skipped: u64,
    /// The rows that SQL clients' footers say there are.
    pub(super) footer: Option<u64>,
}

impl Rows {
    pub(super) fn clear(&mut self) {
        self.ends.clear();
        self.weights.clear();
        self.flags.clear();
        self.times.clear();
        self.cases.clear();
        self.ways.clear();
        self.parties.clear();
        self.entries.clear();
        self.reference_ends.clear();
        self.references.clear();
        self.currencies.clear();
        self.seen.clear();
        self.extra.clear();
        (self.left_out, self.dropped) = Default::default();
        (self.signs, self.line, self.skipped, self.footer) = Default::default();
    }

    /// `None` if the table has no references, and empty if the row has none.
    #[inline]
    pub fn reference(&self, row: usize) -> Option<&str> {
        let end = *self.reference_ends.get(row)?;
        Some(&self.references[row.checked_sub(1).map_or(0, |it| self.reference_ends[it])..end])
    }

    /// Bytes that are no text, such as a hash, are spelled in hexadecimal.
    #[inline]
    pub(super) fn add_reference(&mut self, reference: &[u8]) {
        match str::from_utf8(reference) {
            Ok(text) => self.references.push_str(text),
            Err(_) => self.references.extend(["0x", &hex::encode(reference)]),
        }
        self.reference_ends.push(self.references.len());
    }

    pub(super) fn set_ways(&mut self, row: usize, ways: Ways) {
        self.ways.resize(row, Ways::Forward);
        self.ways.push(ways);
    }

    /// Stands in for a cell of an edge that is not read.
    pub(super) fn fill(&mut self, role: Role) {
        match role {
            Role::Weight | Role::Amount => self.weights.push(0.0),
            Role::Time | Role::Day => self.times.push(None),
            Role::Reference => self.add_reference(b""),
            _ => {}
        }
    }

    #[inline]
    pub(super) fn note(&mut self, sign: Sign) {
        self.signs.0[sign as usize].get_or_insert(self.line);
    }

    /// The key of the ID `text[span]`.
    #[inline]
    pub(super) fn id(
        &mut self,
        text: &[u8],
        span: Range<usize>,
        style: Style,
    ) -> Result<Key, Message> {
        let id = &text[span.clone()];
        if is_clean(id) {
            return Ok(Key::new(text, span));
        }
        self.copied_id(id, text.len(), style)
    }

    /// The key of any `id`, which is decoded, trimmed and put after a text of `offset` bytes.
    #[inline]
    pub(super) fn copied_id(
        &mut self,
        id: &[u8],
        offset: usize,
        style: Style,
    ) -> Result<Key, Message> {
        if is_clean(id) {
            return Ok(copied(id, &mut self.extra, offset));
        }
        let id = utf8(id)?;
        if style.transcoded && id.contains(char::REPLACEMENT_CHARACTER) {
            return Err(message!(
                [encoding],
                "is not valid in the file's encoding; check {encoding}"
            ));
        }
        // Files that were joined end to end have byte order marks inside.
        let id = id.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        if id.is_empty() {
            return Err(EMPTY.into());
        }
        self.decoded_id(id.as_bytes(), offset)
    }

    /// As `copied_id`, for an `id` that is trimmed UTF-8.
    #[inline]
    pub(super) fn decoded_id(&mut self, id: &[u8], offset: usize) -> Result<Key, Message> {
        if id.len() > MAX_ID_BYTES {
            let limit = format!("an ID has {} bytes, and the limit is {MAX_ID_BYTES}", id.len());
            return Err(message!("is too long: {limit}; check the quotes"));
        }
        Ok(copied(id, &mut self.extra, offset))
    }

    #[inline]
    pub(super) fn weight(
        &mut self,
        cell: &[u8],
        style: Style,
        option: &'static str,
    ) -> Result<f64, Message> {
        use DecimalMark::{Comma, Point};
        let text = utf8(cell)?.trim();
        let (mark, value) = match (number::read(text), style.decimal) {
            (Reading::Either(value), _) => return written_weight(value, text),
            (Reading::Only(mark, value), known) if known.is_none_or(|known| known == mark) => {
                (mark, value)
            }
            (Reading::Ambiguous { point, .. }, Some(Point)) => (Point, point),
            (Reading::Ambiguous { comma, .. }, Some(Comma)) => (Comma, comma),
            (Reading::Ambiguous { point, .. }, _) if text.contains('.') && !style.commas_likely => {
                self.note(Sign::UnclearPoint);
                return valid_weight(point);
            }
            (reading, _) => return Err(unreadable_weight(text, reading, option)),
        };
        // A number that a format writes in its one way says nothing of the text cells beside it.
        if style.decimal.is_none() {
            self.note(if mark == Point { Sign::DecimalPoint } else { Sign::DecimalComma });
        }
        written_weight(value, text)
    }
}

/// The key of a valid `id`. If the key needs its text, that is added to `extra`, which comes after a text
/// of `offset` bytes.
#[inline(always)]
pub(super) fn copied(id: &[u8], extra: &mut Vec<u8>, offset: usize) -> Key {
    let key = Key::at(id, offset + extra.len());
    if key.unpack().is_err() {
        extra.extend_from_slice(id);
    }
    key
}

/// Whether `id` needs no decoding or trimming.
#[inline(always)]
pub(super) fn is_clean(id: &[u8]) -> bool {
    let visible = |byte: Option<&u8>| byte.is_some_and(|byte| *byte > b' ');
    visible(id.first()) && visible(id.last()) && id.len() <= MAX_ID_BYTES && id.is_ascii()
}

/// Checks the `value` of `text`, which is 0 also for a number that is too small for a float.
#[inline]
fn written_weight(value: f64, text: &str) -> Result<f64, Message> {
    let mut digits = text.bytes().take_while(|byte| !matches!(byte, b'e' | b'E'));
    if value == 0.0 && digits.any(|byte| matches!(byte, b'1'..=b'9')) {
        return Err(invalid_weight(&format!("{text:.40}"), f64::MIN_POSITIVE.copysign(value)));
    }
    valid_weight(value)
}

#[cold]
fn unreadable_weight(text: &str, reading: Reading, option: &'static str) -> Message {
    let shown = quoted(text);
    match reading {
        _ if text.is_empty() => EMPTY.into(),
        Reading::Ambiguous { point, comma } => {
            message!(
                [decimal],
                "has {shown}, which may be {point} or {comma}; settle it with {} or {}",
                decimal.to("point"),
                decimal.to("comma")
            )
        }
        Reading::Only(..) => message!(
            [decimal],
            "has {shown}, whose decimal mark is not that of the other weights or of {decimal}; \
             write all weights in one way"
        ),
        _ => message!(
            "has {shown}, which is not a number; write plain digits, no unit, or choose another \
             column with "
        )
        .and(Message::option(option)),
    }
}

#[inline]
pub(super) fn valid_weight(value: f64) -> Result<f64, Message> {
    match value == 0.0 || WEIGHTS.contains(&value) {
        // Weights are compared by their bits, so -0 becomes 0.
        true => Ok(value + 0.0),
        false => Err(invalid_weight(&format!("{value:?}"), value)),
    }
}

#[cold]
fn invalid_weight(written: &str, value: f64) -> Message {
    let rule = match value.is_finite() && value > 0.0 {
        true => "other than 0 is from 1e-270 to 1e270; rescale the weights",
        false => "is finite and not negative",
    };
    message!("needs correcting: {written} is not valid, as a weight {rule}")
}

/// No other encoding is guessed, since two parties' IDs would then differ.
#[inline]
pub(super) fn utf8(cell: &[u8]) -> Result<&str, Message> {
    str::from_utf8(cell).map_err(|_| not_utf8())
}

#[cold]
pub(super) fn not_utf8() -> Message {
    message!(
        [encoding],
        "is not UTF-8; save the file as UTF-8, or name its encoding, as in {}",
        encoding.to("windows-1252")
    )
}
