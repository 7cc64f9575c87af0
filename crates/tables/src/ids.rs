//! IDs as they come out of a table.

use std::ops::Range;

/// The longest ID.
pub const MAX_ID_BYTES: usize = 1 << 16;

const TEXT: u64 = 1 << 63;
const LENGTH_BITS: u32 = 17;

/// An ID ready for lookup, in one word: the value of a canonical decimal, or where its text is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Key(u64);

impl Key {
    /// The key of `text[span]`, which is at most `MAX_ID_BYTES` long.
    #[inline]
    pub fn new(text: &[u8], span: Range<usize>) -> Key {
        Key::at(&text[span.clone()], span.start)
    }

    /// The key of `id`, which is at `start` in some text.
    #[inline]
    pub fn at(id: &[u8], start: usize) -> Key {
        Key(canonical_decimal(id).unwrap_or(TEXT | (start as u64) << LENGTH_BITS | id.len() as u64))
    }

    /// The same ID, copied to `start` in another text.
    #[inline]
    pub fn moved(self, start: usize) -> Key {
        match self.unpack() {
            Ok(_) => self,
            Err(span) => Key(TEXT | (start as u64) << LENGTH_BITS | span.len() as u64),
        }
    }

    /// The key of the canonical spelling of `value`, which has at most 18 digits.
    #[inline]
    pub const fn decimal(value: u64) -> Key {
        Key(value)
    }

    /// The value of a decimal. That of any other ID is at least 2^63.
    #[inline]
    pub fn word(self) -> u64 {
        self.0
    }

    /// The value of a decimal, or else where the text is.
    #[inline]
    pub fn unpack(self) -> Result<u64, Range<usize>> {
        if self.0 & TEXT == 0 {
            return Ok(self.0);
        }
        let start = ((self.0 & !TEXT) >> LENGTH_BITS) as usize;
        Err(start..start + (self.0 as usize & ((1 << LENGTH_BITS) - 1)))
    }
}

#[inline]
fn canonical_decimal(id: &[u8]) -> Option<u64> {
    match id {
        [b'0'] => Some(0),
        [b'1'..=b'9', ..] if id.len() <= 18 => id.iter().try_fold(0, |value, byte| {
            byte.is_ascii_digit().then(|| value * 10 + u64::from(byte - b'0'))
        }),
        _ => None,
    }
}

/// Whether `id` is what a tool writes for a missing value. `NAN` and `NUL` are airports.
pub fn is_placeholder(id: &str) -> bool {
    const ANY_CASE: &[&str] = &[
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "<na>",
        "null",
        "(null)",
        "none",
        "nil",
        "unknown",
        "undefined",
        "missing",
        "(blank)",
        "#ref!",
        "#value!",
        "#name?",
        "#div/0!",
        "notprovided",
        "not provided",
        "not_provided",
        "not available",
        "nonref",
    ];
    let exact = ["NaN", "nan", "\\N", "-", "--", "?"];
    let listed = || exact.contains(&id) || ANY_CASE.iter().any(|p| p.eq_ignore_ascii_case(id));
    (id.len() <= 13 && listed()) || (id.starts_with("---") && id.bytes().all(|byte| byte == b'-'))
}

/// Whether a ledger's cell is empty, or has a placeholder. A run of zeros is one, as a chain's zero
/// address is, but `0` is an ID.
#[inline]
pub fn is_nothing(cell: &[u8]) -> bool {
    match cell.last() {
        None => true,
        Some(b'0') => {
            let digits = cell.strip_prefix(b"0x").unwrap_or(cell);
            digits.len() >= 8 && digits.iter().all(|digit| *digit == b'0')
        }
        Some(b'1'..=b'9') => false,
        Some(_) => str::from_utf8(cell).is_ok_and(is_placeholder),
    }
}

/// Whether `id` has the form of an IBAN, in one piece or in groups of four.
pub fn is_iban(id: &str) -> bool {
    let [a, b, c, d, ..] = *id.as_bytes() else { return false };
    if !(a.is_ascii_alphabetic()
        && b.is_ascii_alphabetic()
        && c.is_ascii_digit()
        && d.is_ascii_digit())
    {
        return false;
    }
    let groups: Vec<&str> = id.split([' ', '-', '\u{a0}', '\u{202f}']).collect();
    let plain = groups.concat();
    let in_fours = groups[..groups.len() - 1].iter().all(|group| group.len() == 4);
    (15..=34).contains(&plain.len())
        && plain.bytes().all(|byte| byte.is_ascii_alphanumeric())
        && ((in_fours && groups.len() > 3) || has_iban_checksum(&plain))
}

fn has_iban_checksum(plain: &str) -> bool {
    let values = plain[4..].chars().chain(plain[..4].chars()).filter_map(|c| c.to_digit(36));
    values.fold(0, |rest, value| (rest * if value < 10 { 10 } else { 100 } + value) % 97) == 1
}
