//! Times as parties give them, and as a job counts them.

mod clock;
#[cfg(feature = "files")]
mod midnights;

use std::fmt;
use std::str::FromStr;

use oblige_jobfile::GraphError;
use oblige_tables::time as written;
pub(crate) use oblige_tables::time::Form;

pub(crate) use self::clock::{Clock, check_zones, work_out_unit};
#[cfg(feature = "files")]
pub(crate) use self::{clock::job_zone, midnights::midnights_as_dates};

/// When a payment was made: a step, a date, or a date and a time with or without a zone.
///
/// It parses from a whole number or from ISO 8601, and is displayed in the same form. It also parses
/// from `2026/04/03` and `3 Apr 2026`. Parts of a second are dropped.
///
/// ```
/// for text in ["17", "2026-04-03", "2026-04-03 09:30:00", "2026-04-03T09:30:00+02:00"] {
///     assert_eq!(text.parse::<oblige::Time>()?.to_string(), text);
/// }
/// assert!("03/04/2026".parse::<oblige::Time>().is_err());
/// assert_eq!(oblige::Time::parse_as("03/04/2026", "%d/%m/%Y")?.to_string(), "2026-04-03");
/// # Ok::<(), oblige::GraphError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Time(pub(crate) written::Time);

impl Time {
    /// A step of a simulation, a block's number, or any other count.
    pub fn step(number: u32) -> Time {
        Time(written::Time { value: number.into(), form: Form::Step })
    }

    /// Reads `text` by a `format` in the manner of `strptime`, such as `%d/%m/%Y %H:%M`. `%s` is
    /// the seconds since 1970.
    pub fn parse_as(text: &str, format: &str) -> Result<Time, GraphError> {
        written::Time::parse_as(text, format).map(Time).map_err(GraphError::Time)
    }
}

impl FromStr for Time {
    type Err = GraphError;

    fn from_str(text: &str) -> Result<Time, GraphError> {
        text.parse().map(Time).map_err(GraphError::Time)
    }
}

impl fmt::Display for Time {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}
