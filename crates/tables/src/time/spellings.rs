//! The ways to write a time that have one meaning, and so need no format.

use jiff::civil;
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;

use super::{DAY, Form, Time};
use crate::Message;

const MONTHS: &str =
    "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";

impl Time {
    /// Reads the form that most files have, `2026-03-02T09:00:00Z`, or the start of it.
    #[inline]
    pub(crate) fn of_usual(text: &[u8]) -> Option<Time> {
        let (&[a, b, c, d, b'-', e, f, b'-', g, h], rest) = text.split_first_chunk()? else {
            return None;
        };
        let day = days(pair(a, b)? * 100 + pair(c, d)?, pair(e, f)?, pair(g, h)?)?;
        let Some((&[between @ (b'T' | b' '), ref clock @ ..], zone)) =
            rest.split_first_chunk::<9>()
        else {
            return rest.is_empty().then_some(Time { value: day * DAY, form: Form::Date });
        };
        let spaced = between == b' ';
        let form = match zone {
            [] => Form::Local { spaced },
            [b'Z'] => Form::zoned(Offset::UTC, spaced),
            _ => return None,
        };
        Some(Time { value: day * DAY + usual_clock(clock)?, form })
    }

    /// Reads a number that is a time: `20260302`, that with its time of day, or the seconds since
    /// 1970 or their thousandths, millionths or billionths.
    #[cfg(any(test, feature = "files"))]
    pub(crate) fn of_number(number: i64) -> Option<Time> {
        // From 1990 to 2033. No date in digits is among these, as `2026030209` would be later on.
        const EPOCHS: std::ops::Range<i64> = 631_152_000..2_000_000_000;
        let mut seconds = [1, 1000, 1_000_000, 1_000_000_000].into_iter().map(|unit| number / unit);
        if let Some(value) = seconds.find(|seconds| EPOCHS.contains(seconds)) {
            return Time::since_1970(value, true);
        }
        let (date, clock) = match number.checked_ilog10()? + 1 {
            8 => (number, None),
            12 => (number / 10_000, Some(number % 10_000 * 100)),
            14 => (number / 1_000_000, Some(number % 1_000_000)),
            _ => return None,
        };
        let year = Some(date / 10_000).filter(|year| (1970..2106).contains(year))?;
        let value = days(year, date / 100 % 100, date % 100)? * DAY;
        Some(match clock {
            None => Time { value, form: Form::Date },
            Some(clock) => {
                let seconds = time_of_day(clock / 10_000, clock / 100 % 100, clock % 100)?;
                Time { value: value + seconds, form: Form::Local { spaced: false } }
            }
        })
    }
}

#[inline]
fn pair(tens: u8, ones: u8) -> Option<i64> {
    (tens.is_ascii_digit() && ones.is_ascii_digit())
        .then(|| i64::from((tens - b'0') * 10 + (ones - b'0')))
}

/// The days since 1970. The calendar's last year is left to the slower way, which checks its end.
#[inline]
fn days(year: i64, month: i64, day: i64) -> Option<i64> {
    let date =
        civil::Date::new(year as i16, month as i8, day as i8).ok().filter(|_| year < 9999)?;
    Some(date.duration_since(civil::date(1970, 1, 1)).as_secs() / DAY)
}

/// The seconds since midnight. `24:00:00` is the end of the day.
#[inline]
fn time_of_day(hour: i64, minute: i64, second: i64) -> Option<i64> {
    Some((hour * 60 + minute) * 60 + second).filter(|all| minute < 60 && second < 60 && *all <= DAY)
}

#[inline]
fn usual_clock(text: &[u8]) -> Option<i64> {
    let &[a, b, b':', c, d, b':', e, f] = text else { return None };
    time_of_day(pair(a, b)?, pair(c, d)?, pair(e, f)?)
}

/// The seconds since midnight that `text` starts with, as `9:05 PM` or `21:05:00.5` does, and the
/// rest of it.
pub(crate) fn clock(text: &str) -> Option<(i64, &str)> {
    if let Some(seconds) = usual_clock(text.as_bytes()) {
        return Some((seconds, ""));
    }
    let end = text.find(|c: char| !c.is_ascii_digit() && c != ':').unwrap_or(text.len());
    let mut parts = text[..end].split(':').map(|part| part.parse::<u8>().ok().map(i64::from));
    let (hour, minute, second) = (parts.next()??, parts.next()??, parts.next().unwrap_or(Some(0))?);
    let fraction = text[end..].strip_prefix(['.', ',']);
    let rest = fraction.map_or(&text[end..], |rest| rest.trim_start_matches(char::is_numeric));
    let (rest, half) = (rest.trim_start(), rest.trim_start().get(..2).unwrap_or_default());
    let (hour, rest) = match ["am", "pm"].iter().position(|it| it.eq_ignore_ascii_case(half)) {
        Some(half) if (1..=12).contains(&hour) => (hour % 12 + 12 * half as i64, &rest[2..]),
        _ => (hour, rest),
    };
    Some((time_of_day(hour, minute, second).filter(|_| parts.next().is_none())?, rest.trim_start()))
}

/// Reads ISO 8601, or a date that starts with its year or names its month. `None` if it is neither.
pub(super) fn parse(text: &str) -> Option<Result<Time, Message>> {
    if let Some(time) = Time::of_usual(text.as_bytes()) {
        return Some(Ok(time));
    }
    let spaced = text.contains(' ');
    iso(text, spaced).or_else(|| {
        let (day, rest) = date(text)?;
        if rest.is_empty() {
            return Some(Ok(Time { value: day * DAY, form: Form::Date }));
        }
        let (seconds, zone) = clock(rest.trim_start_matches([' ', ',', ':', 'T']))?;
        let local = Time::since_1970(day * DAY + seconds, false)?;
        let zone = if ["UTC", "GMT"].contains(&zone) { "Z" } else { zone };
        let is_zone = zone.is_empty() || zone.starts_with(['Z', 'z', '+', '-', '[']);
        iso(&format!("{local}{zone}"), spaced).filter(|_| is_zone)
    })
}

fn iso(text: &str, spaced: bool) -> Option<Result<Time, Message>> {
    let pieces = Pieces::parse(text).ok()?;
    let time = Time::from_fields(pieces.date(), pieces.time(), pieces.to_numeric_offset(), spaced);
    let (time, zone) = (time.ok()?, pieces.to_time_zone().ok()?);
    Some(zone.map_or(Ok(time), |zone| time.in_zone(&zone)))
}

/// The days since 1970 of the date that `text` starts with, and the rest of it.
fn date(mut text: &str) -> Option<(i64, &str)> {
    let place = |names: &str, word: &str| {
        let is_it =
            |name: &str| name.get(..word.len()).is_some_and(|it| it.eq_ignore_ascii_case(word));
        names.split(' ').position(is_it).filter(|_| word.len() >= 3)
    };
    let mut word = || {
        text = text.trim_start_matches([' ', '-', '/', '.', ',']);
        let is_number = text.starts_with(|c: char| c.is_ascii_digit());
        let ends = |c: char| !c.is_ascii_alphanumeric() || c.is_ascii_digit() != is_number;
        let word;
        (word, text) = text.split_at(text.find(ends).unwrap_or(text.len()));
        word
    };
    let first = Some(word()).filter(|first| place(WEEKDAYS, first).is_none());
    let words = [first.unwrap_or_else(&mut word), word(), word()];
    let named = |word| place(MONTHS, word).map(|at| at as i64 + 1);
    let number = |word: &str| word.parse::<u8>().ok().filter(|n| *n < 32).map(i64::from);
    let (year, month, day) = match words {
        [year, month, day] if year.len() == 4 && named(year).is_none() => {
            (year, named(month).or(number(month))?, day)
        }
        [month, day, year] if named(month).is_some() => (year, named(month)?, day),
        [day, month, year] => (year, named(month)?, day),
    };
    let year = year.parse().ok().filter(|_| year.len() == 4)?;
    Some((days(year, month, number(day)?)?, text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_has_its_time() {
        for (text, expected) in [
            ("2026/03/02", "2026-03-02"),
            ("2026.3.2", "2026-03-02"),
            ("2 Mar 2026", "2026-03-02"),
            ("02-MAR-2026", "2026-03-02"),
            ("June 2, 2026 12:05 AM", "2026-06-02 00:05:00"),
            ("02MAR2026:09:15:00", "2026-03-02T09:15:00"),
            ("Mon, 02 Mar 2026 09:15:00 +0100", "2026-03-02 09:15:00+01:00"),
            ("2022/09/01 0:20", "2022-09-01 00:20:00"),
            ("2026-03-02 09:15:00.250 UTC", "2026-03-02 09:15:00+00:00"),
            ("2026-12-31 24:00:00", "2027-01-01 00:00:00"),
            ("2026-02-28T24:00+01:00", "2026-03-01T00:00:00+01:00"),
        ] {
            assert_eq!(text.parse::<Time>().unwrap().to_string(), expected, "{text}");
        }
        for text in ["03/04/2026", "26/03/02", "2 Mar 26", "2026-02-30", "2026-03-02 24:00:01"] {
            assert!(text.parse::<Time>().is_err(), "{text}");
        }
        for (number, expected) in [
            (20260302, Some("2026-03-02")),
            (202603020915, Some("2026-03-02T09:15:00")),
            (20260302091501, Some("2026-03-02T09:15:01")),
            (1772442000, Some("2026-03-02T09:00:00Z")),
            (1772442000123456789, Some("2026-03-02T09:00:00Z")),
            (2026030209, None),
            (20122026, None),
            (46084, None),
        ] {
            assert_eq!(Time::of_number(number).map(|time| time.to_string()).as_deref(), expected);
        }
    }
}
