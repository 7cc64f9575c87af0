//! The lines that SQL clients and Markdown put around a table: rules and footers.

use crate::read::request::Delimiter;

/// Whether `line` is one such as `------,------` or `+---+---+`.
pub(super) fn is_rule(line: &[u8]) -> bool {
    let line = line.trim_ascii();
    let bordered = matches!(line.first(), Some(b'+' | b'|')) && line.contains(&b'-');
    line.iter().all(|byte| b"-=+|:,; \t\"".contains(byte))
        && (bordered || line.windows(3).any(|run| run == b"---" || run == b"==="))
}

/// Whether `line` is a rule below `header`, whose names are too short for `is_rule` to know it.
pub(super) fn underlines(line: &[u8], header: &[u8]) -> bool {
    let runs = line.split(|byte| *byte != b'-').filter(|run| !run.is_empty()).count();
    let fits = runs > 1 || (line.len() > 1 && line.len() == header.trim_ascii_end().len());
    fits && line.starts_with(b"-") && line.iter().all(|byte| b"-,;| \t".contains(byte))
}

/// The delimiter that a rule shows between its columns, and their number.
pub(super) fn columns(rule: &[u8]) -> Option<(Delimiter, usize)> {
    let rule = rule.trim_ascii();
    let is_dash = |byte: &u8| b"-=:\"".contains(byte);
    let delimiter = match *rule
        .iter()
        .find(|byte| !is_dash(byte) && **byte != b' ')
        .or(rule.iter().find(|byte| !is_dash(byte)))?
    {
        b'+' | b'|' => Delimiter::Byte(b'|'),
        b' ' => Delimiter::Spaces,
        byte => Delimiter::Byte(byte),
    };
    Some((delimiter, rule.split(|byte| !is_dash(byte)).filter(|run| !run.is_empty()).count()))
}

/// What a line that is no row says.
pub(super) enum Margin {
    /// Such as `(2 rows)`, in any language, or `2 rows in set`.
    Count(u64),
    /// A rule, or how long the query took.
    Nothing,
}

/// Reads a line among the rows. Most footers are known only in a table that is `framed` by rules,
/// or below another footer.
pub(super) fn margin(line: &[u8], framed: bool) -> Option<Margin> {
    let text = str::from_utf8(line).ok()?.trim();
    let counted = |text: &str, is_unit: &dyn Fn(&str) -> bool| {
        let (count, unit) = text.split_once(' ')?;
        count.parse().ok().filter(|_| is_unit(unit)).map(Margin::Count)
    };
    if let Some(inside) = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) {
        let is_words = |unit: &str| unit.chars().all(|c| c.is_alphabetic() || " ()".contains(c));
        return counted(inside, &is_words);
    }
    const UNITS: [&str; 4] = ["row in set", "rows in set", "row selected", "rows selected"];
    let timed =
        ["Time: ", "Completion time: ", "Elapsed: "].iter().any(|word| text.starts_with(word));
    match framed {
        true if timed || is_rule(line) => Some(Margin::Nothing),
        true => counted(text, &|unit| UNITS.iter().any(|known| unit.starts_with(known))),
        false => None,
    }
}
