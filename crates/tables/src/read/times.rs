//! Cells that hold a time, or a part of one.

use jiff::tz::TimeZone;

use super::cells::utf8;
use super::value::Value;
use crate::time::{self, DAY, Form, SHEET_DAYS_TO_1970, Time};
use crate::{Message, message, quoted};

/// The formats that say what a number counts: a spreadsheet's days, or steps.
const SHEET_DAYS: &str = "excel";
pub(super) const STEPS: &str = "step";

/// How a table's times are read.
#[derive(Default)]
pub(super) struct Times {
    pub(super) format: Option<String>,
    /// A whole number is a step if it is less than this, which follows from its column's name.
    pub(super) steps_below: i64,
    /// The names of the columns, if a date and a time of day were joined unasked.
    pub(super) joined: Option<String>,
    /// The zone that the party gave for times that name none.
    pub(super) zone: Option<TimeZone>,
    /// That of the job, in which the others must exist.
    pub(super) job_zone: Option<TimeZone>,
    /// The file stores times as if in UTC, and notes elsewhere that they have no zone.
    pub(super) are_local: bool,
}

impl Value<'_> {
    /// A stored timestamp, which counts `per_second` units since 1970.
    pub(super) fn timestamp(stored: i64, per_second: i64, is_zoned: bool) -> Value<'static> {
        let time = Time::since_1970(stored.div_euclid(per_second), is_zoned);
        time.map_or(Value::Other("a time that no calendar has"), Value::Time)
    }

    /// A stored time of day, which counts `per_second` units since midnight.
    pub(super) fn clock(stored: i64, per_second: i64) -> Value<'static> {
        Value::Text(time::spell_clock(stored / per_second).into_bytes().into())
    }
}

/// The format in which results give times back, if they were read by `format` from so many `columns`.
pub(super) fn written_format(format: &str, columns: usize) -> Option<String> {
    let has_clock = ["%H", "%I", "%k", "%l", "%T", "%R", "%s"].iter().any(|it| format.contains(it));
    match format {
        SHEET_DAYS | STEPS => None,
        _ if columns == 2 && !has_clock => Some(format!("{format} %H:%M:%S")),
        _ => Some(format.into()),
    }
}

impl Times {
    /// `None` if the cell is empty.
    #[inline]
    pub(super) fn of_cell(&self, cell: &Value) -> Result<Option<Time>, Message> {
        let known = match *cell {
            Value::Time(time) if self.are_local => Time::since_1970(time.value, false),
            Value::Time(time) => Some(time),
            Value::Text(ref text) if self.format.is_none() => Time::of_usual(text),
            _ => None,
        };
        known.map_or_else(|| self.parse(utf8(&cell.spelled()?)?.trim()), |time| Ok(Some(time)))
    }

    /// The time in several columns, which are mostly a date and a time of day.
    pub(super) fn of_cells(&self, cells: &[Value]) -> Result<Option<Time>, Message> {
        let format = self.format.as_deref().unwrap_or_default();
        if let ([date, clock], false) = (cells, format.contains("%H"))
            && let Some(time) = self.on_date(date, clock)
        {
            return Ok(Some(time));
        }
        let parts = cells.iter().map(|cell| Ok(utf8(&cell.spelled()?)?.trim().to_owned()));
        let mut parts = parts.collect::<Result<Vec<_>, Message>>()?;
        if let (Some(last), Some((_, of_last))) = (parts.last_mut(), format.rsplit_once(' ')) {
            *last = padded(last, of_last);
        }
        let whole = self.parse(parts.join(" ").trim());
        let [date, clock] = cells else { return whole };
        whole.or_else(|error| match (self.on_date(date, clock), &self.joined) {
            (Some(time), _) => Ok(Some(time)),
            (None, None) => Err(error),
            (None, Some(names)) => Err(error.and(message!(
                [time],
                "; it was joined from the columns {names}, so if one alone is the time, choose it \
                 with {time}"
            ))),
        })
    }

    fn on_date(&self, date: &Value, clock: &Value) -> Option<Time> {
        let spelled = clock.spelled().ok()?;
        let text = str::from_utf8(&spelled).ok()?.trim();
        // Fewer digits may be hours and minutes as well as minutes and seconds.
        let compact = text.parse::<u32>().ok().filter(|_| (5..=6).contains(&text.len()));
        let spaced = compact.map(|n| format!("{}:{}:{}", n / 10_000, n / 100 % 100, n % 100));
        let Some((seconds, zone)) = time::clock(spaced.as_deref().unwrap_or(text)) else {
            return self.of_cell(clock).ok()?.filter(|whole| whole.form != Form::Step);
        };
        let date = self.of_cell(date).ok()??;
        let midnight = Some(date.local()).filter(|at| date.form != Form::Step && at % DAY == 0)?;
        let local = Time { value: midnight + seconds, form: Form::Local { spaced: true } };
        if zone.is_empty() { Some(local) } else { format!("{local} {zone}").parse().ok() }
    }

    fn parse(&self, text: &str) -> Result<Option<Time>, Message> {
        let time = match self.format.as_deref() {
            _ if text.is_empty() => return Ok(None),
            None | Some(STEPS) => self.unformatted(text),
            Some(SHEET_DAYS) => sheet_days(text).map_or_else(|| self.unformatted(text), Ok),
            // A party's other files, and a sheet's dates, may be in ISO 8601. No format that starts
            // otherwise can mean such text in another way.
            Some(format) => Time::parse_as(&padded(text, format), format).or_else(|error| {
                let time = self.unformatted(text).ok().filter(|time| time.form != Form::Step);
                let is_iso = text.as_bytes().get(4) == Some(&b'-') && !format.starts_with("%Y-");
                time.filter(|_| is_iso || !format.starts_with("%Y")).ok_or(error)
            }),
        };
        time.map(Some).map_err(|error| message!("needs correcting: ").and(error))
    }

    fn unformatted(&self, text: &str) -> Result<Time, Message> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        let is_number = fraction.bytes().all(|byte| byte.is_ascii_digit());
        let Some(value) = whole.parse::<i64>().ok().filter(|_| is_number) else {
            return text.parse();
        };
        // A column of whole numbers that went through floats ends in `.0`.
        let is_whole = fraction.bytes().all(|byte| byte == b'0');
        if is_whole && value < self.steps_below {
            return Ok(Time { value, form: Form::Step });
        }
        let time = Time::of_number(value).filter(|time| is_whole || time.form != Form::Date);
        time.ok_or_else(|| {
            message!(
                [time_format],
                "the number {text:.40} may mean several times; say which with {time_format}: \
                 `{SHEET_DAYS}` for a spreadsheet's days, `{STEPS}` for a count, %s for seconds \
                 since 1970, or one such as %d%m%Y or %y%m%d"
            )
        })
    }

    /// Gives a time that names no zone that of its row, if any, or else the party's.
    #[inline]
    pub(super) fn placed(&self, time: Time, of_row: Option<&TimeZone>) -> Result<Time, Message> {
        let placed = match (of_row.or(self.zone.as_ref()), &self.job_zone) {
            (Some(zone), _) => time.in_zone(zone),
            (None, Some(zone)) => time.in_zone(zone).map(|_| time),
            (None, None) => return Ok(time),
        };
        placed.map_err(|error| message!("needs correcting: ").and(error))
    }

    /// What tells a row's day from another's, for a job that reads no times. So it cannot fail.
    pub(super) fn day(&self, cell: &Value) -> Time {
        self.of_cell(cell).ok().flatten().unwrap_or_else(|| {
            let text = cell.spelled().unwrap_or_default();
            let date = text.iter().take_while(|byte| **byte != b' ');
            let value = date.fold(0, |sum: i64, byte| sum.wrapping_mul(131) ^ i64::from(*byte));
            Time { value, form: Form::Step }
        })
    }

    /// Whether another column's `cell` says more of when a payment was made than its `time`, or
    /// something else.
    pub(super) fn is_other(&self, time: Time, cell: &Value) -> bool {
        let other = self.of_cell(cell).ok().flatten().filter(|other| other.form != Form::Step);
        let is_zoned = |time: Time| matches!(time.form, Form::Zoned { .. });
        match other {
            _ if other.is_some_and(|other| other.local() == time.local()) => false,
            // Where one names a zone, the other may be in any.
            Some(date) if date.local() % DAY == 0 && time.form != Form::Step => {
                let slack = if is_zoned(time) { 14 * 3600 } else { 0 };
                !(-slack..=DAY + slack).contains(&(time.local() - date.local()))
            }
            Some(other) => other.value != time.value,
            // A few digits are an hour or a duration.
            None => {
                let text = cell.spelled().unwrap_or_default();
                text.contains(&b':') || text.iter().filter(|byte| byte.is_ascii_digit()).count() > 4
            }
        }
    }
}

/// The zone in a cell, or `None` if it is empty.
pub(super) fn zone_in(cell: &Value) -> Result<Option<TimeZone>, Message> {
    let text = cell.spelled()?;
    match utf8(&text)?.trim() {
        "" => Ok(None),
        name => time::zone(name).map(Some).ok_or_else(|| {
            let name = quoted(name);
            message!(
                [ignore],
                "has {name}; write a zone as Europe/Paris or +02:00, or give {ignore}"
            )
        }),
    }
}

/// A bare number in a column of doubtful name is more likely something else.
pub(super) fn may_be_its_zone(cell: &Value, time: Time) -> bool {
    let is_number =
        || cell.spelled().is_ok_and(|text| text.first().is_some_and(u8::is_ascii_digit));
    matches!(time.form, Form::Local { .. }) && !is_number() && matches!(zone_in(cell), Ok(Some(_)))
}

fn sheet_days(text: &str) -> Option<Time> {
    let days =
        text.replace(',', ".").parse().ok().filter(|days: &f64| (61.0..1e5).contains(days))?;
    Time::since_1970(((days - SHEET_DAYS_TO_1970) * DAY as f64).round() as i64, false)
}

/// Gives a number back the zeros that it starts with in a `format` of digits alone, as `%d%m%Y` is.
fn padded(text: &str, format: &str) -> String {
    let digits = |field: &str| match field {
        "Y" => Some(4),
        "y" | "m" | "d" | "H" | "M" | "S" => Some(2),
        _ => None,
    };
    let width: Option<usize> = format.split('%').skip(1).map(digits).sum();
    match (text.strip_suffix(".0").unwrap_or(text).parse::<u64>(), width) {
        (Ok(number), Some(width)) if !format.starts_with("%Y") => format!("{number:0width$}"),
        _ => text.into(),
    }
}
