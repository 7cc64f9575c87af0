//! Numbers as people write them: `1234.5`, `1,234.5`, `1.234,5`, `1 234,5`, `1'234.5`.

use super::request::DecimalMark;

/// What a text means, which may depend on the file's decimal mark.
#[derive(Debug, PartialEq)]
pub(super) enum Reading {
    Either(f64),
    Only(DecimalMark, f64),
    /// Such as `1,234`.
    Ambiguous {
        point: f64,
        comma: f64,
    },
    NotANumber,
}

#[inline]
pub(super) fn read(text: &str) -> Reading {
    // Most weights are plain, and need only be checked for the look of `1.234`.
    if let Ok(value) = text.parse::<f64>() {
        match text.bytes().position(|byte| byte == b'.') {
            None => return Reading::Either(value),
            Some(at) if at + 4 != text.len() || text.starts_with('0') => {
                return Reading::Only(DecimalMark::Point, value);
            }
            Some(_) => {}
        }
    }
    match (parse(text, '.', ','), parse(text, ',', '.')) {
        (Some(point), Some(comma)) if point == comma => Reading::Either(point),
        (Some(point), Some(comma)) => Reading::Ambiguous { point, comma },
        (Some(value), None) => Reading::Only(DecimalMark::Point, value),
        (None, Some(value)) => Reading::Only(DecimalMark::Comma, value),
        (None, None) => Reading::NotANumber,
    }
}

/// Whether `text` is a number in digits, as opposed to a name such as `NAN` or `inf`.
pub(super) fn is_number(text: &str) -> bool {
    text.bytes().any(|byte| byte.is_ascii_digit()) && read(text) != Reading::NotANumber
}

fn parse(text: &str, mark: char, separator: char) -> Option<f64> {
    let unsigned = text.trim_start_matches(['+', '-']);
    let (whole, fraction) =
        unsigned.split_at(unsigned.find([mark, 'e', 'E']).unwrap_or(unsigned.len()));
    let separators = [separator, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];
    let mut plain = text[..text.len() - unsigned.len()].to_owned();
    match whole.chars().find(|c| separators.contains(c)) {
        None => plain.push_str(whole),
        Some(used) => {
            let groups: Vec<&str> = whole.split(used).collect();
            let [first, middle @ .., last] = &groups[..] else { return None };
            // India groups by two above the thousands.
            let even = [2, 3].iter().any(|size| middle.iter().all(|group| group.len() == *size));
            let leads = (1..=3).contains(&first.len()) && !first.starts_with('0');
            if !(leads && even && last.len() == 3) || fraction.contains(['e', 'E']) {
                return None;
            }
            plain.extend(groups);
        }
    }
    if plain.contains(separator) || fraction.contains(separator) {
        return None;
    }
    plain.push_str(&fraction.replacen(mark, ".", 1));
    plain.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::DecimalMark::{Comma, Point};
    use super::Reading::*;
    use super::*;

    #[test]
    fn each_spelling_has_its_reading() {
        for (text, expected) in [
            ("12", Either(12.0)),
            ("1e3", Either(1000.0)),
            ("1 234", Either(1234.0)),
            ("0.125", Only(Point, 0.125)),
            ("1234.567", Only(Point, 1234.567)),
            ("1.5e3", Only(Point, 1500.0)),
            ("1,234.5", Only(Point, 1234.5)),
            ("1,234,567", Only(Point, 1234567.0)),
            ("12,34,567.5", Only(Point, 1234567.5)),
            ("1'234.5", Only(Point, 1234.5)),
            ("12,5", Only(Comma, 12.5)),
            ("0,125", Only(Comma, 0.125)),
            ("1,25E+03", Only(Comma, 1250.0)),
            ("1.234,5", Only(Comma, 1234.5)),
            ("1\u{a0}234,5", Only(Comma, 1234.5)),
            ("1,234", Ambiguous { point: 1234.0, comma: 1.234 }),
            ("1.234", Ambiguous { point: 1.234, comma: 1234.0 }),
            ("1,2,3", NotANumber),
            ("1.2.2024", NotANumber),
            ("12 EUR", NotANumber),
            ("", NotANumber),
        ] {
            assert_eq!(read(text), expected, "{text}");
        }
    }
}
