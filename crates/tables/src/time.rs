//! Times as parties write them.

use std::fmt;
use std::str::FromStr;

use jiff::civil::DateTime;
use jiff::fmt::strtime::{self, BrokenDownTime};
use jiff::fmt::temporal::Pieces;
use jiff::tz::{Offset, TimeZone};
use jiff::{Timestamp, civil};

use crate::{Message, message};

pub const DAY: i64 = 24 * 60 * 60;
/// The number by which a spreadsheet knows the first day of 1970.
pub const SHEET_DAYS_TO_1970: f64 = 25569.0;

/// When a payment was made: a step, a date, or a date and a time with or without a zone.
///
/// It parses from a whole number or from ISO 8601, and is displayed in the same form. Parts of a
/// second are dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Time {
    /// A step, or the seconds since 1970. What names no zone is counted as if it were in UTC.
    pub value: i64,
    pub form: Form,
}

/// How a time was written. `spaced` says that a space stood in place of the `T`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Step,
    Date,
    Local { spaced: bool },
    Zoned { offset: Offset, spaced: bool },
}

impl Time {
    /// Reads `text` by a `format` in the manner of `strptime`, such as `%d/%m/%Y %H:%M`. `%s` is
    /// the seconds since 1970.
    pub fn parse_as(text: &str, format: &str) -> Result<Time, Message> {
        let read = |fields: BrokenDownTime| {
            if fields.timestamp().is_some() || fields.iana_time_zone().is_some() {
                let zoned = fields.to_zoned_datetime();
                let offset = zoned.as_ref().map_or(Offset::UTC, |zoned| zoned.offset());
                let instant = fields.to_timestamp().or(zoned.map(|zoned| zoned.timestamp()))?;
                let form = Form::Zoned { offset, spaced: false };
                return Ok(Time { value: instant.as_second(), form });
            }
            let time = fields.hour().map(|_| fields.to_time()).transpose()?;
            Time::from_fields(fields.to_date()?, time, fields.offset(), false)
        };
        strtime::parse(format, text.trim()).and_then(read).map_err(|_| {
            let text = shortened(text);
            message!(
                [time_format],
                "{text:?} is no date in the format {format:?}; correct it, or {time_format}"
            )
        })
    }

    /// A timestamp of a typed file: in UTC if it `is_zoned`, and otherwise in no zone.
    pub fn since_1970(value: i64, is_zoned: bool) -> Option<Time> {
        let form = match is_zoned {
            true => Form::Zoned { offset: Offset::UTC, spaced: false },
            false => Form::Local { spaced: false },
        };
        Timestamp::from_second(value).is_ok().then_some(Time { value, form })
    }

    fn from_fields(
        date: civil::Date,
        time: Option<civil::Time>,
        offset: Option<Offset>,
        spaced: bool,
    ) -> Result<Time, jiff::Error> {
        let form = match (time, offset) {
            (None, _) => Form::Date,
            (Some(_), None) => Form::Local { spaced },
            (Some(_), Some(offset)) => Form::Zoned { offset, spaced },
        };
        let written = date.to_datetime(time.unwrap_or(civil::Time::midnight()));
        Ok(Time { value: form.offset().to_timestamp(written)?.as_second(), form })
    }

    /// The date and time as they are written.
    fn written(self) -> DateTime {
        self.form.offset().to_datetime(Timestamp::from_second(self.value).unwrap_or(Timestamp::MAX))
    }

    /// The time in a `format` that it was read by.
    pub fn to_string_as(self, format: &str) -> String {
        let zoned = self.written().to_zoned_datetime(TimeZone::fixed(self.form.offset()));
        let text = zoned.and_then(|zoned| strtime::format(format, &zoned));
        text.unwrap_or_else(|_| self.to_string())
    }
}

impl Form {
    pub fn offset(self) -> Offset {
        if let Form::Zoned { offset, .. } = self { offset } else { Offset::UTC }
    }
}

impl FromStr for Time {
    type Err = Message;

    fn from_str(text: &str) -> Result<Time, Message> {
        let text = text.trim();
        // A column of whole numbers that went through floats has this ending.
        let digits = text.strip_suffix(".0").unwrap_or(text);
        if let Ok(value) = digits.parse() {
            return Ok(Time { value, form: Form::Step });
        }
        parse_iso(text).ok_or_else(|| {
            let text = shortened(text);
            message!(
                [time_format],
                "{text:?} is neither a whole number nor a time such as 2026-04-03 or \
                 2026-04-03T09:30:00Z; say how to read it with {time_format}, such as %d/%m/%Y"
            )
        })
    }
}

fn parse_iso(text: &str) -> Option<Time> {
    // Databases set the zone apart by a space.
    let joined = match text.rsplit_once(' ') {
        Some((time, "UTC")) => Some(format!("{time}Z")),
        Some((time, zone)) if zone.starts_with(['+', '-']) => Some(format!("{time}{zone}")),
        _ => None,
    };
    let text = joined.as_deref().unwrap_or(text);
    let pieces = Pieces::parse(text).ok()?;
    let (date, time) = (pieces.date(), pieces.time());
    let offset = match (pieces.to_numeric_offset(), pieces.to_time_zone().ok()?, time) {
        (None, Some(zone), Some(time)) => Some(offset_at(&zone, date.to_datetime(time))?),
        (offset, ..) => offset,
    };
    Time::from_fields(date, time, offset, text.contains(' ')).ok()
}

/// As much of a cell as an error quotes.
fn shortened(text: &str) -> &str {
    &text[..text.floor_char_boundary(60)]
}

fn offset_at(zone: &TimeZone, written: DateTime) -> Option<Offset> {
    Some(zone.to_offset(zone.to_timestamp(written).ok()?))
}

impl fmt::Display for Time {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let spaced = match self.form {
            Form::Step => return self.value.fmt(formatter),
            Form::Date => return self.written().date().fmt(formatter),
            Form::Local { spaced } | Form::Zoned { spaced, .. } => spaced,
        };
        let (written, between) = (self.written(), if spaced { ' ' } else { 'T' });
        write!(formatter, "{}{between}{}", written.date(), written.time())?;
        match self.form {
            Form::Zoned { offset: Offset::UTC, spaced: false } => formatter.write_str("Z"),
            Form::Zoned { offset, .. } => {
                let (sign, seconds) =
                    (if offset.is_negative() { '-' } else { '+' }, offset.seconds().abs());
                write!(formatter, "{sign}{:02}:{:02}", seconds / 3600, seconds / 60 % 60)?;
                if seconds % 60 == 0 { Ok(()) } else { write!(formatter, ":{:02}", seconds % 60) }
            }
            _ => Ok(()),
        }
    }
}
