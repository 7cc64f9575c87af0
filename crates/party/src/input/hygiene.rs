//! Warns of IDs that will not match as the user expects. Nobody sees the other parties' files, so
//! a bad match would otherwise pass unnoticed.

use std::hash::BuildHasher;

use oblige_protocol::job::IdMatching;
use oblige_tables::ids::{is_iban, is_placeholder};
use oblige_tables::{Message, counted, is_control, message, quoted};
use rayon::prelude::*;
use unicode_normalization::UnicodeNormalization;

use crate::ids::{Ids, matched_form};

/// Whether `id` is a whole number that went through floating point, as `1.0` and `1e+05` did.
fn is_damaged(id: &str) -> bool {
    let digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    // The sign is required, as `12e45` is a likely hash.
    let exponent = id.split_once("e+").or_else(|| id.split_once("E+"));
    let mantissa = exponent.map_or(id, |(mantissa, _)| mantissa);
    match (mantissa.split_once(['.', ',']), exponent) {
        (Some((whole, fraction)), None) => digits(whole) && ["0", "00"].contains(&fraction),
        (Some((whole, fraction)), Some((_, power))) => {
            digits(whole) && digits(fraction) && digits(power)
        }
        (None, Some((_, power))) => digits(mantissa) && digits(power),
        (None, None) => false,
    }
}

/// Refuses an ID that the job's `rule` would turn into another account's.
pub fn check_id(id: &str, rule: IdMatching) -> Result<(), Message> {
    if rule != IdMatching::Alphanumeric || !is_damaged(id.strip_prefix('-').unwrap_or(id)) {
        return Ok(());
    }
    let (id, other) = (quoted(id), quoted(&matched_form(id, rule)));
    Err(message!("the ID {id} went through floating point, and under ").and(ids_rule(rule)).and(
        message!(" it would be the account {other}; export the column as text or whole numbers"),
    ))
}

fn has_invisible(id: &str) -> bool {
    id.contains(|c| is_control(c) || matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}'))
}

fn is_wrapped(id: &str) -> bool {
    id.starts_with('\'') || id.starts_with("=\"")
}

/// Whether `id` is what a comma left of a tuple.
fn is_half_tuple(id: &str) -> bool {
    id.starts_with(['(', '[']) && !id.contains([')', ']'])
}

fn is_total(id: &str) -> bool {
    ["total", "totals", "grand total", "sum"].iter().any(|word| word.eq_ignore_ascii_case(id))
}

fn is_spaced_iban(id: &str) -> bool {
    id.contains([' ', '-', '\u{a0}', '\u{202f}']) && is_iban(id)
}

fn is_hex(digits: &str) -> bool {
    digits.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// Whether `id` is an address or a UUID with capitals, which most programs write without.
fn is_hex_in_capitals(id: &str) -> bool {
    let address = id
        .strip_prefix("0x")
        .or(id.strip_prefix("0X"))
        .is_some_and(|rest| rest.len() >= 16 && is_hex(rest));
    let mixed = id.len() >= 32 && is_hex(id) && id.bytes().any(|byte| byte.is_ascii_lowercase());
    let uuid = id.len() == 36
        && id.split('-').map(|run| is_hex(run).then_some(run.len())).eq([8, 4, 4, 4, 12].map(Some));
    (address || mixed || uuid) && id.bytes().any(|byte| byte.is_ascii_uppercase())
}

/// Whether `id` is bytes as PostgreSQL writes them.
fn is_bytea(id: &str) -> bool {
    id.strip_prefix("\\x").is_some_and(|rest| rest.len() >= 16 && is_hex(rest))
}

/// Whether `id` is a whole number with marks between its thousands. An IPv4 address is none.
fn is_grouped(id: &str) -> bool {
    let rest = id.trim_start_matches(|c: char| c.is_ascii_digit());
    let mark = rest.chars().next().filter(|mark| ",.' \u{a0}\u{202f}’".contains(*mark));
    let Some(mark) = mark.filter(|_| (1..=3).contains(&(id.len() - rest.len()))) else {
        return false;
    };
    let is_address = id.parse::<std::net::Ipv4Addr>().is_ok();
    !is_address && rest.split(mark).skip(1).all(|group| group.len() == 3 && is_digits(group))
}

/// Whether `id` is a number whose sign or point `--ids alphanumeric` drops.
fn is_signed_or_fraction(id: &str) -> bool {
    id.contains(['-', '.']) && id.parse::<f64>().is_ok()
}

/// A kind of suspect ID, and the advice on it.
type Check = (fn(&str) -> bool, fn() -> Message);

fn ids_rule(rule: IdMatching) -> Message {
    message!([ids], "{}", ids.to(rule))
}

const CHECKS: [Check; 7] = [
    (is_damaged, || {
        "a spreadsheet seems to have made a number of it, and it will not match the ID as other \
         parties write it; export the column as text"
            .into()
    }),
    (is_placeholder, || {
        "it seems to stand for a missing value, and as a vertex it joins unrelated records; remove \
         those rows unless it is a real ID"
            .into()
    }),
    (has_invisible, || {
        "it has a control or invisible character, and matches only IDs that have it too".into()
    }),
    (is_wrapped, || {
        "its quote marks are part of the ID, and must be in other parties' files too".into()
    }),
    (is_bytea, || {
        "binary IDs from other files are spelled with 0x, so this will not match them; write 0x for \\x".into()
    }),
    (is_half_tuple, || {
        "its bracket never closes; if the rows are tuples, remove the header above them".into()
    }),
    (is_total, || "if that is a row of totals, remove it".into()),
];

/// Spellings that only some of the rules for matching IDs make a problem of.
fn checks_under(rule: IdMatching) -> &'static [Check] {
    const IBAN: Check = (is_spaced_iban, || {
        message!(
            "it is an IBAN with spaces or dashes, and will not match one without; remove them, or \
         agree on "
        )
        .and(ids_rule(IdMatching::Alphanumeric))
    });
    const HEX: Check = (is_hex_in_capitals, || {
        message!("it is hexadecimal with capitals, and will not match the same in lower case; write it in \
         lower case, or agree on ").and(ids_rule(IdMatching::Casefold))
    });
    const GROUPED: Check = (is_grouped, || {
        message!("it is a number with marks between its thousands, and will not match one without; export \
         the column as text, or agree on ").and(ids_rule(IdMatching::Alphanumeric))
    });
    const NUMBER: Check = (is_signed_or_fraction, || {
        ids_rule(IdMatching::Alphanumeric)
            .and(
                " drops its sign or point, which makes it another number; if that is \
         another account, agree on ",
            )
            .and(ids_rule(IdMatching::Casefold))
    });
    match rule {
        IdMatching::Text => &[IBAN, HEX, GROUPED],
        IdMatching::Casefold => &[IBAN, GROUPED],
        _ => &[NUMBER],
    }
}

/// One warning for each kind of suspect ID among `ids`, which `rule` has yet to merge.
pub fn suspect_spellings(ids: &Ids, rule: IdMatching) -> Vec<Message> {
    let joints = (rule == IdMatching::Alphanumeric).then(|| uneven_parts(ids)).flatten();
    warnings(ids, checks_under(rule), is_digits).into_iter().chain(joints).collect()
}

/// Without their colons, `1:23` and `12:3` are one ID.
fn uneven_parts(ids: &Ids) -> Option<Message> {
    let joined = (0..ids.len())
        .map(|at| ids.spelling(at))
        .filter_map(|id| Some((id, id.rsplit_once(':')?.0)));
    let mut lengths =
        joined.map(|(id, start)| (id, start.chars().filter(|c| c.is_alphanumeric()).count()));
    let (first, length) = lengths.next()?;
    let (second, _) = lengths.find(|other| other.1 != length)?;
    let [first, second] = [first, second].map(quoted);
    Some(message!("{first} and {second} have their colons in different places, and ").and(ids_rule(IdMatching::Alphanumeric)).and(" drops them, so that 1:23 is 12:3; pad the first parts to one length, or agree on ").and(ids_rule(IdMatching::Casefold)))
}

fn is_digits(id: &str) -> bool {
    id.bytes().all(|byte| byte.is_ascii_digit())
}

/// One warning for each kind of suspect ID among `ids`, which the job's rule has merged.
pub fn suspect_ids(ids: &Ids) -> Vec<Message> {
    let plain = |id: &str| {
        is_digits(id)
            || (id.len() > 11
                && !id.starts_with('-')
                && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-'))
    };
    warnings(ids, &CHECKS, plain).into_iter().chain(near_twins(ids)).collect()
}

/// Most IDs are cleared at a glance, as `plain`.
fn warnings(ids: &Ids, checks: &[Check], plain: impl Fn(&str) -> bool + Sync) -> Vec<Message> {
    let suspect = |id: &&str| !plain(id) && checks.iter().any(|(check, _)| check(id));
    let suspects: Vec<&str> =
        (0..ids.len()).into_par_iter().map(|i| ids.spelling(i)).filter(suspect).collect();
    let warning = |(check, advice): &Check| {
        let mut found = suspects.iter().filter(|id| check(id));
        let first = quoted(found.next()?);
        let others = match found.count() as u64 {
            0 => String::new(),
            more => format!(" (and {} like it)", counted(more, "other", "others")),
        };
        Some(message!("the ID {first}{others}: ").and(advice()))
    };
    checks.iter().filter_map(warning).collect()
}

/// Warns of IDs that differ only in letter case, in the width of their letters or in a last stop.
fn near_twins(ids: &Ids) -> Option<Message> {
    let state = foldhash::quality::RandomState::default();
    let likeness = |form: &mut String, vertex: usize| {
        let id = ids.spelling(vertex);
        if is_digits(id) {
            return None;
        }
        form.clear();
        if id.is_ascii() {
            form.push_str(id);
            form.make_ascii_lowercase();
        } else {
            form.extend(id.nfkc().flat_map(char::to_lowercase));
        }
        Some((state.hash_one(form.trim_end_matches(['.', ',', ';'])), vertex))
    };
    let likenesses = (0..ids.len()).into_par_iter().map_init(String::new, likeness);
    let mut likenesses: Vec<(u64, usize)> = likenesses.flatten_iter().collect();
    likenesses.par_sort_unstable();
    let twins = likenesses.windows(2).filter(|pair| pair[0].0 == pair[1].0);
    let (first, second) = twins.map(|pair| (pair[0].1, pair[1].1)).min()?;
    let [first, second] = [first, second].map(|vertex| quoted(ids.spelling(vertex)));
    Some(message!(
        [ids],
        "{first} and {second} are two vertices; if such IDs are one, spell them alike, or see {ids}"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn damage_is_told_from_ordinary_ids() {
        for id in ["1.0", "12,00", "1e+05", "4.11111E+15", "4,11111E+15"] {
            assert!(is_damaged(id), "{id}");
        }
        for id in ["1", "1.5", "12e45", "10.0.0.0", "v1.0", "e+", "1.000"] {
            assert!(!is_damaged(id), "{id}");
        }
    }
}
