//! Times as parties write them.

mod spellings;

use std::fmt;
use std::str::FromStr;

use jiff::civil::DateTime;
use jiff::fmt::strtime::{self, BrokenDownTime};
use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use jiff::{Timestamp, civil};

#[cfg(feature = "files")]
pub(crate) use self::spellings::clock;
use crate::{Message, message};

pub const DAY: i64 = 24 * 60 * 60;
/// The number by which a spreadsheet knows the first day of 1970.
pub const SHEET_DAYS_TO_1970: f64 = 25569.0;

/// When a payment was made: a step, a date, or a date and a time with or without a zone.
///
/// It parses from a whole number, from ISO 8601, or from another spelling that has one meaning.
/// Parts of a second are dropped.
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
    Local {
        spaced: bool,
    },
    /// If its zone's clocks were put back, they showed the same time `again` so many seconds later.
    Zoned {
        offset: Offset,
        spaced: bool,
        again: u16,
    },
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
                let form = Form::zoned(offset, false);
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
            true => Form::zoned(Offset::UTC, false),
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
            (Some(_), Some(offset)) => Form::zoned(offset, spaced),
        };
        let written = date.to_datetime(time.unwrap_or(civil::Time::midnight()));
        Ok(Time { value: form.offset().to_timestamp(written)?.as_second(), form })
    }

    /// The same time in `zone`, if it names none itself. It fails if the zone's clocks skipped it,
    /// unless it is a midnight, which may stand for its date.
    pub fn in_zone(self, zone: &TimeZone) -> Result<Time, Message> {
        let Form::Local { spaced } = self.form else { return Ok(self) };
        let (offset, again) = match zone.to_ambiguous_timestamp(self.written()).offset() {
            AmbiguousOffset::Unambiguous { offset } => (offset, 0),
            AmbiguousOffset::Fold { before, after } => (before, before.seconds() - after.seconds()),
            AmbiguousOffset::Gap { before, .. } if self.value % DAY == 0 => (before, 0),
            AmbiguousOffset::Gap { .. } => {
                let zone = zone.iana_name().unwrap_or("its zone");
                return Err(message!(
                    "{self} never was in {zone}, whose clocks went forward then; correct the time \
                     or the zone"
                ));
            }
        };
        let form = Form::Zoned { offset, spaced, again: again.try_into().unwrap_or(u16::MAX) };
        Ok(Time { value: self.value - i64::from(offset.seconds()), form })
    }

    /// The seconds since 1970 by the clock that it was read from.
    #[inline]
    pub fn local(self) -> i64 {
        self.value + i64::from(self.form.offset().seconds())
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
    pub fn zoned(offset: Offset, spaced: bool) -> Form {
        Form::Zoned { offset, spaced, again: 0 }
    }

    #[inline]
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
        spellings::parse(text).unwrap_or_else(|| {
            let text = shortened(text);
            Err(message!(
                [time_format],
                "{text:?} is neither a whole number nor a time such as 2026-04-03 or \
                 2026-04-03T09:30:00Z; say how to read it with {time_format}, such as %d/%m/%Y"
            ))
        })
    }
}

/// The zone that is called `Europe/Paris`, `UTC`, `+02:00` or `UTC+2`.
pub fn zone(name: &str) -> Option<TimeZone> {
    let offset = ["UTC", "GMT"].iter().find_map(|base| name.strip_prefix(base)).unwrap_or(name);
    match offset.parse::<i8>() {
        _ if name == "Z" => Some(TimeZone::UTC),
        Ok(hours @ -14..=14) if offset.len() <= 3 => {
            Offset::from_hours(hours).ok().map(TimeZone::fixed)
        }
        _ if offset.starts_with(['+', '-']) => DateTimeParser::new().parse_time_zone(offset).ok(),
        _ => TimeZone::get(name).ok(),
    }
}

/// So many seconds after midnight, as `09:30:00`.
#[cfg(feature = "files")]
pub(crate) fn spell_clock(seconds: i64) -> String {
    format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// As much of a cell as an error quotes.
fn shortened(text: &str) -> &str {
    &text[..text.floor_char_boundary(60)]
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
            Form::Zoned { offset: Offset::UTC, spaced: false, .. } => formatter.write_str("Z"),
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
