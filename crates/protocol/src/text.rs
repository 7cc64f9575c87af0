//! Bytes and times as people read them, and text that is safe to show them.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// Bytes written as hexadecimal digits.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Hex(pub Vec<u8>);

impl FromStr for Hex {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        hex::decode(text.strip_prefix("0x").unwrap_or(text))
            .map(Hex)
            .map_err(|_| "expected an even number of hexadecimal digits".into())
    }
}

impl TryFrom<String> for Hex {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Hex> for String {
    fn from(bytes: Hex) -> String {
        bytes.to_string()
    }
}

impl fmt::Display for Hex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(&self.0))
    }
}

/// Whether a character could steer a terminal or reorder the text around it.
pub fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Someone else's text, with whatever could steer a terminal written as an escape.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unprintable(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// A time such as `24h` or `1h 30m`. A bare number has no obvious unit, so only 0 may be one.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    // To the parser, a capital M is a month.
    let parsed = humantime::parse_duration(&text.trim().to_ascii_lowercase());
    parsed.map_err(|_| "give a time with its unit, such as 90s, 10m, 24h or 7d".into())
}

/// In the largest unit, up to hours, that is exact.
pub fn show_duration(time: Duration) -> String {
    let units = [(3_600_000, "h"), (60_000, "m"), (1000, "s")];
    let exact = units
        .into_iter()
        .find(|(unit, _)| !time.is_zero() && time.as_millis().is_multiple_of(*unit));
    let (unit, name) = exact.unwrap_or((1, "ms"));
    format!("{}{name}", time.as_millis() / unit)
}
