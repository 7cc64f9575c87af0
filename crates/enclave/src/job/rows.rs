//! The options that say how parties read times, and which of their rows count. The parties apply
//! them before they upload, so the enclave only checks their spelling.

use std::fmt;

use toml::value::{Datetime, Offset};

use super::parameter::{Form, OptionSpec, OptionValue};
use super::settings::Setting;
use super::{EdgeRule, Job, MAX_WEIGHT};
use crate::Error;

/// A time is sent as a code: the number of the job's units since step 0 or the year 1970, plus 1.
/// This is the highest. 0 comes before all times, and `u32::MAX` after them.
pub const LAST_TIME_CODE: u32 = u32::MAX - 1;

const NONE: &str = "none";

/// A step, or a date with or without a time, in one spelling.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TimeLimit(pub Option<String>);

impl Setting for TimeLimit {
    const FORM: Form = Form::Text("TIME");

    fn parse(key: &str, text: &str) -> Result<Self, Error> {
        let text = text.trim();
        if text.eq_ignore_ascii_case(NONE) {
            return Ok(Self(None));
        }
        let step = text.parse::<u32>().ok().map(|step| step.to_string());
        let Some(time) = step.or_else(|| spell(text.parse().ok()?)) else {
            let forms = "a whole number, 2026-04-03 or 2026-04-03T09:30:00+02:00";
            return Err(Error::in_key(key, format!("give a time such as {forms}, not {text:?}")));
        };
        Ok(Self(Some(time)))
    }
}

fn spell(Datetime { date, time, offset }: Datetime) -> Option<String> {
    let date = date?;
    let mut text = format!("{:04}-{:02}-{:02}", date.year, date.month, date.day);
    if let Some(time) = time {
        text += &format!("T{:02}:{:02}:{:02}", time.hour, time.minute, time.second.unwrap_or(0));
    }
    match offset {
        None => {}
        Some(Offset::Z | Offset::Custom { minutes: 0 }) => text += "Z",
        Some(Offset::Custom { minutes }) => {
            let (sign, minutes) = (if minutes < 0 { '-' } else { '+' }, minutes.abs());
            text += &format!("{sign}{:02}:{:02}", minutes / 60, minutes % 60);
        }
    }
    Some(text)
}

/// The name of a time zone, or an offset. Only the parties have the list of zones.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ZoneName(pub Option<String>);

impl Setting for ZoneName {
    const FORM: Form = Form::Text("ZONE");

    fn parse(key: &str, text: &str) -> Result<Self, Error> {
        let text = text.trim();
        let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "/_+-:".contains(c));
        if !is_plain || !(1..=64).contains(&text.len()) {
            let problem = format!("give a zone such as UTC, Europe/Paris or +02:00, not {text:?}");
            return Err(Error::in_key(key, problem));
        }
        Ok(Self((!text.eq_ignore_ascii_case(NONE)).then(|| text.into())))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LeastWeight(pub f64);

impl Setting for LeastWeight {
    const FORM: Form = Form::Number { default: 0.0, least: 0.0, most: MAX_WEIGHT };

    fn parse(_: &str, text: &str) -> Result<Self, Error> {
        let value = OptionSpec { key: "least-weight", help: "", form: Self::FORM }.parse(text);
        let Ok(OptionValue::Number(weight)) = value else {
            return Err(Error::option(
                "--least-weight",
                format!("give a number from 0 to 1e270, not {text:?}"),
            ));
        };
        Ok(Self(weight))
    }
}

impl fmt::Display for TimeLimit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.0.as_deref().unwrap_or(NONE))
    }
}

impl fmt::Display for ZoneName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.0.as_deref().unwrap_or(NONE))
    }
}

impl fmt::Display for LeastWeight {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl Job {
    /// Whether a step follows payments through time. A slot is then a payment, and not an edge.
    pub fn follows_payments(&self) -> bool {
        self.steps.iter().any(|step| step.declared.times)
    }

    /// Whether rows are left out by their times.
    pub fn has_window(&self) -> bool {
        self.since.0.is_some() || self.until.0.is_some()
    }

    /// Whether a payee's party also sends the edges that it has only outside the window, with no
    /// time. They confirm and carry nothing, so the payer's clock alone says what is inside.
    pub fn has_witnesses(&self) -> bool {
        self.edges == EdgeRule::Confirmed && self.has_window()
    }

    /// Whether slots are sent with times.
    pub fn carries_times(&self) -> bool {
        self.follows_payments() || self.has_witnesses()
    }

    /// Whether the times in the parties' files matter.
    pub fn reads_times(&self) -> bool {
        self.follows_payments() || self.has_window()
    }
}

/// For an option that only a party can check. It is no method, since that would be part of the
/// public interface.
pub fn invalid_option(flag: &'static str, problem: String) -> Error {
    Error::option(flag, problem)
}
