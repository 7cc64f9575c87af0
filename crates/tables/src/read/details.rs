//! Cells that hold a time, a grade or a case number.

use super::cells::{Rows, Style, utf8};
use super::value::Value;
use crate::time::{Form, Time};
use crate::{Message, message, quoted};

impl Value<'_> {
    /// A stored timestamp, which counts `per_second` units since 1970.
    pub(super) fn timestamp(stored: i64, per_second: i64, is_zoned: bool) -> Value<'static> {
        let time = Time::since_1970(stored.div_euclid(per_second), is_zoned);
        time.map_or(Value::Other("a time that no calendar has"), Value::Time)
    }

    /// `None` if the cell is empty.
    pub(super) fn time(&self, format: Option<&str>) -> Result<Option<Time>, Message> {
        if let Value::Time(time) = *self {
            return Ok(Some(time));
        }
        let text = self.spelled()?;
        parse_time(utf8(&text)?, format)
    }

    /// A source's weight. An empty cell is 0 if `may_be_empty`.
    pub(super) fn grade(
        &self,
        rows: &mut Rows,
        style: Style,
        option: &'static str,
        may_be_empty: bool,
    ) -> Result<f64, Message> {
        if may_be_empty && self.spelled()?.trim_ascii().is_empty() {
            return Ok(0.0);
        }
        self.weight(rows, style, option)
    }

    /// `None` if the cell is empty.
    pub(super) fn case(&self) -> Result<Option<u32>, Message> {
        let text = self.spelled()?;
        let text = utf8(&text)?.trim();
        match text.strip_suffix(".0").unwrap_or(text).parse() {
            Ok(case) if case < u32::MAX => Ok(Some(case)),
            _ if text.is_empty() => Ok(None),
            _ => Err(format!(
                "has {}; give a whole number up to 4294967294, or nothing",
                quoted(text)
            )
            .into()),
        }
    }
}

/// The time in a column of dates and one of times of day.
pub(super) fn joined_time<'a>(
    cells: impl Iterator<Item = Value<'a>>,
    format: Option<&str>,
) -> Result<Option<Time>, Message> {
    let parts = cells.map(|cell| Ok(utf8(&cell.spelled()?)?.trim().to_owned()));
    parse_time(&parts.collect::<Result<Vec<_>, Message>>()?.join(" "), format)
}

fn parse_time(text: &str, format: Option<&str>) -> Result<Option<Time>, Message> {
    if text.trim().is_empty() {
        return Ok(None);
    }
    let time = match format {
        None => text.parse(),
        // A party's other files, and a sheet's dates, may be in ISO 8601. No format that starts
        // otherwise can mean such text in another way.
        Some(format) => Time::parse_as(text, format).or_else(|error| match text.parse::<Time>() {
            Ok(time) if time.form != Form::Step && !format.starts_with("%Y-") => Ok(time),
            _ => Err(error),
        }),
    };
    time.map(Some).map_err(|error| message!("needs correcting: ").and(error))
}
