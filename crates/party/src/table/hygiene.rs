//! Warns of IDs that will not match as the user expects. Nobody sees the other parties' files, so
//! a bad match would otherwise pass unnoticed.

use std::hash::BuildHasher;

use oblige_enclave::job::IdMatching;
use rayon::prelude::*;
use unicode_normalization::UnicodeNormalization;

use super::error::is_control;
use super::{counted, quoted};
use crate::ids::{Ids, matched_form};

/// Whether `id` is what a tool writes for a missing value. `NAN` and `NUL` are airports.
pub(super) fn is_placeholder(id: &str) -> bool {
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
    ];
    let exact = ["NaN", "nan", "\\N", "-", "--", "?"];
    id.len() <= 9 && (exact.contains(&id) || ANY_CASE.iter().any(|p| p.eq_ignore_ascii_case(id)))
}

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
pub fn check_id(id: &str, rule: IdMatching) -> Result<(), String> {
    if rule != IdMatching::Alphanumeric || !is_damaged(id.strip_prefix('-').unwrap_or(id)) {
        return Ok(());
    }
    Err(format!(
        "the ID {} went through floating point, and under `--ids alphanumeric` it would be the \
         account {}; export the column as text or whole numbers",
        quoted(id),
        quoted(&matched_form(id, rule))
    ))
}

fn has_invisible(id: &str) -> bool {
    id.contains(|c| is_control(c) || matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}'))
}

fn is_wrapped(id: &str) -> bool {
    id.starts_with('\'') || id.starts_with("=\"")
}

fn is_total(id: &str) -> bool {
    ["total", "totals", "grand total", "sum"].iter().any(|word| word.eq_ignore_ascii_case(id))
}

type Check = (fn(&str) -> bool, &'static str);

const CHECKS: [Check; 5] = [
    (
        is_damaged,
        "a spreadsheet seems to have made a number of it, and it will not match the ID as other \
         parties write it; export the column as text",
    ),
    (
        is_placeholder,
        "it seems to stand for a missing value, and as a vertex it joins unrelated records; remove \
         those rows unless it is a real ID",
    ),
    (
        has_invisible,
        "it has a control or invisible character, and matches only IDs that have it too",
    ),
    (is_wrapped, "its quote marks are part of the ID, and must be in other parties' files too"),
    (is_total, "if that is a row of totals, remove it"),
];

/// One warning for each kind of suspect ID among `ids`.
pub fn suspect_ids(ids: &Ids) -> Vec<String> {
    // Most IDs are cleared at a glance.
    let plain = |id: &str| {
        id.bytes().all(|byte| byte.is_ascii_digit())
            || (id.len() > 11
                && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-'))
    };
    let suspect = |id: &&str| !plain(id) && CHECKS.iter().any(|(check, _)| check(id));
    let suspects: Vec<&str> =
        (0..ids.len()).into_par_iter().map(|i| ids.spelling(i)).filter(suspect).collect();
    let warning = |(check, advice): &Check| {
        let mut found = suspects.iter().filter(|id| check(id));
        let first = quoted(found.next()?);
        Some(match found.count() as u64 {
            0 => format!("the ID {first}: {advice}"),
            more => format!(
                "the ID {first} (and {} like it): {advice}",
                counted(more, "other", "others")
            ),
        })
    };
    CHECKS.iter().filter_map(warning).chain(near_twins(ids)).collect()
}

/// Warns of IDs that differ only in letter case, in the width of their letters or in a last stop.
fn near_twins(ids: &Ids) -> Option<String> {
    let state = foldhash::quality::RandomState::default();
    let likeness = |form: &mut String, vertex: usize| {
        let id = ids.spelling(vertex);
        if id.bytes().all(|byte| byte.is_ascii_digit()) {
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
    Some(format!(
        "{first} and {second} are two vertices; if such IDs are one, spell them alike, or see --ids"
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
