//! Turns the cells of any format into IDs, weights and flags.

use std::borrow::Cow;
use std::ops::Range;

use encoding_rs::WINDOWS_1252;

use super::number::{self, Reading};
use super::request::DecimalMark;
use crate::graph::{GraphError, checked_weight};
use crate::ids::{Key, MAX_ID_BYTES};
use crate::table::quoted;

/// Something seen in a file that only matters once all of it is known.
#[derive(Clone, Copy)]
pub(super) enum Sign {
    Utf8,
    Windows1252,
    DecimalPoint,
    DecimalComma,
    UnevenRow,
    RowLikeComment,
}

/// The first line on which each sign was seen.
#[derive(Clone, Copy, Default)]
pub(super) struct Signs([Option<u64>; 6]);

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
    /// The text is known to be UTF-8, so other bytes are an error and not Windows-1252.
    pub(super) utf8: bool,
    pub(super) decimal: Option<DecimalMark>,
    /// Decimal commas are usual in such a file, so that `1.234` is as unclear as `1,234`.
    pub(super) commas_likely: bool,
}

/// The rows of one block. Keys point into the block's text, followed by `extra`.
#[derive(Default)]
pub(super) struct Rows {
    /// One or two for each row.
    pub(super) ends: Vec<Key>,
    /// Weights, or flags as 0 and 1, if the table has them.
    pub(super) values: Vec<f64>,
    pub(super) parties: Vec<Key>,
    /// IDs that are not in the block's text as they stand.
    pub(super) extra: Vec<u8>,
    pub(super) signs: Signs,
    /// The line being read, and in the end the number of lines; counted within the block.
    pub(super) line: u64,
}

impl Rows {
    pub(super) fn clear(&mut self) {
        self.ends.clear();
        self.values.clear();
        self.parties.clear();
        self.extra.clear();
        (self.signs, self.line) = Default::default();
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
    ) -> Result<Key, String> {
        let id = &text[span.clone()];
        let visible = |byte: Option<&u8>| byte.is_some_and(|byte| *byte > b' ');
        if visible(id.first()) && visible(id.last()) && id.len() <= MAX_ID_BYTES && id.is_ascii() {
            return Ok(Key::new(text, span));
        }
        self.copied_id(id, text.len(), style)
    }

    /// The key of any `id`, which is decoded, trimmed and put after a text of `offset` bytes.
    pub(super) fn copied_id(
        &mut self,
        id: &[u8],
        offset: usize,
        style: Style,
    ) -> Result<Key, String> {
        let id = decode(id);
        match id {
            Cow::Borrowed(id) if id.is_ascii() => {}
            Cow::Borrowed(_) => self.note(Sign::Utf8),
            Cow::Owned(_) if style.utf8 => return Err("is not valid UTF-8; export it again".into()),
            Cow::Owned(_) => self.note(Sign::Windows1252),
        }
        // Files that were joined end to end have byte order marks inside.
        let id = id.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        if id.is_empty() {
            return Err("is empty; fill it in, or remove the row".into());
        } else if id.len() > MAX_ID_BYTES {
            return Err(format!("is too long: {}; check the quotes", GraphError::LongId(id.len())));
        }
        let start = offset + self.extra.len();
        self.extra.extend_from_slice(id.as_bytes());
        Ok(Key::at(id.as_bytes(), start))
    }

    #[inline]
    pub(super) fn weight(&mut self, cell: &[u8], style: Style) -> Result<f64, String> {
        use DecimalMark::{Comma, Point};
        let text = decode(cell);
        let text = text.trim();
        let (mark, value) = match (number::read(text), style.decimal) {
            (Reading::Either(value), _) => return valid_weight(value),
            (Reading::Only(mark, value), known) if known.is_none_or(|known| known == mark) => {
                (mark, value)
            }
            (Reading::Ambiguous { point, .. }, Some(Point)) => (Point, point),
            (Reading::Ambiguous { comma, .. }, Some(Comma)) => (Comma, comma),
            (Reading::Ambiguous { point, .. }, _) if text.contains('.') && !style.commas_likely => {
                (Point, point)
            }
            (reading, _) => return Err(unreadable_weight(text, reading)),
        };
        self.note(if mark == Point { Sign::DecimalPoint } else { Sign::DecimalComma });
        valid_weight(value)
    }
}

#[cold]
fn unreadable_weight(text: &str, reading: Reading) -> String {
    let shown = quoted(text);
    match reading {
        _ if text.is_empty() => "is empty; fill it in, or remove the row".into(),
        Reading::Ambiguous { point, comma } => format!(
            "has {shown}, which may be {point} or {comma}; settle it with `--decimal point` or \
             `--decimal comma`"
        ),
        Reading::Only(..) => format!(
            "has {shown}, whose decimal mark is not that of the other weights or of --decimal; \
             write all weights in one way"
        ),
        _ => format!(
            "has {shown}, which is not a number; write plain digits, no unit, or choose another \
             column with --weight"
        ),
    }
}

#[inline]
pub(super) fn valid_weight(value: f64) -> Result<f64, String> {
    checked_weight(value).map_err(|error| format!("needs correcting: {error}"))
}

/// Whether a vertex is a source, as 1 or 0.
pub(super) fn flag(cell: &[u8]) -> Result<f64, String> {
    let text = decode(cell);
    match text.trim().to_lowercase().as_str() {
        "true" | "t" | "yes" | "y" | "1" | "1.0" => Ok(1.0),
        "false" | "f" | "no" | "n" | "0" | "0.0" | "" => Ok(0.0),
        _ => Err(format!("has {}; write true or 1, and false, 0 or nothing", quoted(&text))),
    }
}

/// `bytes` as UTF-8 (borrowed), or failing that as Windows-1252 (owned).
#[inline]
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned().into(),
    }
}

/// Completes a message from this module, which says what is wrong with a cell.
#[cold]
pub(super) fn in_column(role: &str, column: usize, problem: String) -> String {
    format!("column {} ({role}) {problem}", column + 1)
}

/// The role of the IDs at `end`, among `count` in a row.
pub(super) fn end_role(end: usize, count: usize) -> &'static str {
    [["the ID", ""], ["from", "to"]][count - 1][end]
}
