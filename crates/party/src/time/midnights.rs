//! Dates that a tool kept as their midnights.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use oblige_tables::time::{self as written, DAY};

use super::{Form, Time};

/// Makes dates of `times` if all are midnights in one of the `zones`, of which `None` is their own.
pub(crate) fn midnights_as_dates(times: &mut [Time], zones: &[Option<&TimeZone>]) -> bool {
    let fits = |zone: &&Option<&TimeZone>| times.iter().all(|time| date(*time, **zone).is_some());
    let Some(zone) = zones.iter().find(fits) else { return false };
    times.iter_mut().for_each(|time| *time = date(*time, *zone).unwrap_or(*time));
    true
}

fn date(Time(time): Time, zone: Option<&TimeZone>) -> Option<Time> {
    let value = match (time.form, zone) {
        (Form::Step, _) => return None,
        (Form::Zoned { .. }, Some(zone)) => {
            let offset = zone.to_offset(Timestamp::from_second(time.value).ok()?);
            time.value + i64::from(offset.seconds())
        }
        _ => time.local(),
    };
    (value % DAY == 0).then_some(Time(written::Time { value, form: Form::Date }))
}
