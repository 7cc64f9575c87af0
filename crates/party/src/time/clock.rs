//! Goes between parties' times and the codes in which a job counts them.

use std::ops::RangeInclusive;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use oblige_jobfile::{Error, GraphError};
use oblige_protocol::job::{Job, LAST_TIME_CODE, TimeUnit};
use oblige_tables::time::{self as written, DAY};
use oblige_tables::{Message, message};

use super::{Form, Time};

/// A job's unit and zone.
pub(crate) struct Clock {
    unit: TimeUnit,
    zone: TimeZone,
    /// The codes that `since` and `until` let through.
    window: RangeInclusive<u32>,
}

impl Clock {
    /// Also checks what the job file's reader cannot: the zone, and the limits on times.
    pub(crate) fn new(job: &Job) -> Result<Clock, Error> {
        let zone = job_zone(job)?.unwrap_or(TimeZone::UTC);
        let mut clock = Clock { unit: job.time_unit, zone, window: 0..=u32::MAX };
        let span = |key, limit: &Option<String>| {
            let Some(text) = limit else { return Ok(0..=u32::MAX) };
            let span = text.parse().and_then(|time| clock.span(time));
            span.map_err(|error| Error::option(key, error.message()))
        };
        clock.window = *span("since", &job.since)?.start()..=*span("until", &job.until)?.end();
        if clock.window.is_empty() {
            let problem = message!(
                [until],
                "it is later than {until}, so no row would count; exchange the two"
            );
            return Err(Error::option("since", problem));
        }
        Ok(clock)
    }

    /// The first and last code of a payment's time. They differ if clocks showed it twice.
    pub(crate) fn codes(&self, time: Time) -> Result<[u32; 2], GraphError> {
        if (self.unit, time.0.form) == (TimeUnit::Second, Form::Date) {
            return Err(GraphError::Time(message!(
                [time_unit],
                "the payment of {time} has no time of day, and the job counts seconds; give \
                 times of day, or agree on {day}",
                day = time_unit.to("day")
            )));
        }
        self.span(time).map(|span| [*span.start(), *span.end()])
    }

    /// The first and last of a payment's `codes` that the job lets through.
    #[inline]
    pub(crate) fn inside(&self, codes: [u32; 2]) -> Option<[u32; 2]> {
        let [first, last] = codes.map(|code| Some(code).filter(|code| self.window.contains(code)));
        Some([first.or(last)?, last.or(first)?])
    }

    /// The first and last code that `time` can mean. They differ for a date in a job of seconds.
    pub(crate) fn span(&self, Time(time): Time) -> Result<RangeInclusive<u32>, GraphError> {
        let refuse = |problem: Message| GraphError::Time(message!("the time {time} ").and(problem));
        let counts = match (self.unit, time.form) {
            (TimeUnit::Step, Form::Step) => Some([time.value; 2]),
            (TimeUnit::Step, _) => {
                return Err(refuse(message!(
                    [time_unit],
                    "is a date, and the job counts steps; give whole numbers, or agree on \
                     {second} or {day}",
                    second = time_unit.to("second"),
                    day = time_unit.to("day")
                )));
            }
            (_, Form::Step) => {
                return Err(refuse(message!(
                    [time_format],
                    "is a whole number, and the job counts in dates; give dates, or say how to \
                     read the number with {time_format}, such as %s or %Y%m%d"
                )));
            }
            (TimeUnit::Day, Form::Zoned { .. }) => (Timestamp::from_second(time.value).ok())
                .map(|instant| time.value + i64::from(self.zone.to_offset(instant).seconds()))
                .map(|local| [local.div_euclid(DAY); 2]),
            (TimeUnit::Day, _) => Some([time.value.div_euclid(DAY); 2]),
            (_, Form::Zoned { again, .. }) => Some([time.value, time.value + i64::from(again)]),
            (_, Form::Local { .. }) => {
                return self.span(Time(time.in_zone(&self.zone).map_err(GraphError::Time)?));
            }
            (_, Form::Date) => (self.instant(time.value).zip(self.instant(time.value + DAY)))
                .map(|(start, next)| [start, next - 1]),
        };
        let code = |count| u32::try_from(count).ok().filter(|n| *n < LAST_TIME_CODE).map(|n| n + 1);
        let codes = counts.and_then(|[first, last]| Some(code(first)?..=code(last)?));
        codes.ok_or_else(|| {
            refuse(Message::new(match self.unit {
                TimeUnit::Step => {
                    "is not from 0 to 4294967293; count from a later start, or in larger steps"
                }
                TimeUnit::Day => "is before 1970; correct it",
                _ => "is not from 1970 to 2105; correct it",
            }))
        })
    }

    /// The seconds since 1970 at which the zone's clocks show `local`.
    fn instant(&self, local: i64) -> Option<i64> {
        Some(written::Time::since_1970(local, false)?.in_zone(&self.zone).ok()?.value)
    }

    /// The time that has this code, written like `model` as far as the unit allows.
    pub(crate) fn time(&self, code: u32, model: Option<Time>) -> Option<Time> {
        let count = i64::from((1..=LAST_TIME_CODE).contains(&code).then(|| code - 1)?);
        let (value, form) = match self.unit {
            TimeUnit::Step => return Some(Time::step(code - 1)),
            TimeUnit::Day => (count * DAY, Form::Date),
            _ => {
                let own = self.zone.to_offset(Timestamp::from_second(count).ok()?);
                match model.map(|model| model.0.form) {
                    Some(form @ Form::Local { .. }) => (count + i64::from(own.seconds()), form),
                    // A party that writes in the job's zone follows its summer time.
                    Some(Form::Zoned { spaced, .. })
                        if model.is_some_and(|time| self.is_own(time)) =>
                    {
                        (count, Form::zoned(own, spaced))
                    }
                    Some(form @ Form::Zoned { .. }) => (count, form),
                    _ => (count, Form::zoned(own, false)),
                }
            }
        };
        Timestamp::from_second(value).is_ok().then_some(Time(written::Time { value, form }))
    }

    fn is_own(&self, Time(time): Time) -> bool {
        Timestamp::from_second(time.value)
            .is_ok_and(|at| self.zone.to_offset(at) == time.form.offset())
    }
}

pub(crate) fn job_zone(job: &Job) -> Result<Option<TimeZone>, Error> {
    let Some(name) = &job.time_zone else { return Ok(None) };
    written::zone(name).map(Some).ok_or_else(|| {
        let problem =
            format!("{name:?} is not known; give one such as UTC, Europe/Paris or +02:00");
        Error::option("time-zone", problem)
    })
}

fn limits(job: &Job) -> impl Iterator<Item = (&'static str, Time)> {
    let limits = [("since", &job.since), ("until", &job.until)].into_iter();
    limits.filter_map(|(key, text)| Some((key, text.as_ref()?.parse().ok()?)))
}

/// A time that names a zone cannot be compared with a date or a time that names none, unless the job
/// says where those are. Each of the `times` comes with its party's name.
pub(crate) fn check_zones<'a>(
    job: &Job,
    times: impl Iterator<Item = (&'a str, Time)> + Clone,
) -> Result<(), Error> {
    let first = |is_it: fn(Form) -> bool| {
        let of_party = times.clone().find(|(_, time)| is_it(time.0.form));
        let of_party = of_party.map(|(party, time)| message!("{party:?} has {time}"));
        let of_job = limits(job).find(|(_, time)| is_it(time.0.form));
        of_party.or(of_job.map(|(key, time)| Message::option(key).and(format!(" is {time}"))))
    };
    if job.time_zone.is_none()
        && let Some(zoned) = first(|form| matches!(form, Form::Zoned { .. }))
        && let Some(bare) = first(|form| matches!(form, Form::Local { .. } | Form::Date))
    {
        let problem = bare.and(", which names no zone, and ").and(zoned);
        let remedy = "; say which zone the first is in, such as Europe/Paris or UTC";
        return Err(Error::option("time-zone", problem.and(remedy)));
    }
    Ok(())
}

/// The finest unit in which all parties' payments can be compared. Each party comes with its name.
pub(crate) fn work_out_unit<'a>(
    job: &Job,
    parties: impl Iterator<Item = (&'a str, &'a [Time])>,
    others: impl Iterator<Item = Time>,
) -> Result<TimeUnit, Error> {
    let [mut step, mut date, mut local, mut zoned] = [None; 4];
    for (party, time) in
        parties.flat_map(|(name, times)| times.iter().map(move |time| (name, time)))
    {
        let first = match time.0.form {
            Form::Step => &mut step,
            Form::Date => &mut date,
            Form::Local { .. } => &mut local,
            Form::Zoned { .. } => &mut zoned,
        };
        first.get_or_insert((party, time));
    }
    let differ = |key, [(a, first), (b, second)]: [(&str, &Time); 2], remedy: Message| {
        let problem = message!("{a:?} has times like {first}, and {b:?} like {second}; ");
        Err(Error::option(key, problem.and(remedy)))
    };
    if let (Some(step), Some(dated)) = (step, date.or(local).or(zoned)) {
        let remedy = message!(
            [time_format],
            "give times of one kind, or say how to read the numbers with {time_format}"
        );
        return differ("time-unit", [step, dated], remedy);
    }
    let mut others = others.chain(limits(job).map(|(_, time)| time));
    Ok(match (step, date, local.or(zoned)) {
        (Some(_), ..) => TimeUnit::Step,
        (_, Some(_), _) => TimeUnit::Day,
        (.., Some(_)) => TimeUnit::Second,
        _ if others.all(|time| time.0.form == Form::Step) => TimeUnit::Step,
        _ => TimeUnit::Second,
    })
}
