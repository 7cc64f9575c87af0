//! A cell of any format, and what it is as an ID, a weight or a flag. No ID that is stored exactly
//! passes through floating point.

use std::borrow::Cow;

use arrow_array::temporal_conversions::date32_to_datetime;
use num_bigint::BigInt;

use super::cells::{Rows, Sign, Style, utf8, valid_weight};
use super::marks;
use crate::ids::Key;
use crate::time::Time;
use crate::{Case, Message, message, quoted};

/// The values below this are looked up as numbers.
pub(super) const DECIMAL_KEYS: u64 = 1_000_000_000_000_000_000;

#[derive(Clone)]
pub(super) enum Value<'a> {
    Null,
    Bool(bool),
    Integer(i128),
    /// With the bits of its mantissa.
    Float(f64, u32),
    /// With the number of its digits that are a fraction.
    Decimal(i128, i32),
    /// As `Decimal`, in two's complement with the highest byte first.
    WideDecimal(Cow<'a, [u8]>, i32),
    /// A number with a fraction or an exponent, as JSON and Python write it.
    Numeral(&'a str),
    /// Days since 1970.
    Date(i32),
    Time(Time),
    Text(Cow<'a, [u8]>),
    /// Bytes of which the file does not say whether they are text.
    Binary(&'a [u8]),
    Uuid(&'a [u8]),
    /// What cannot be read, such as "a list".
    Other(&'static str),
}

impl<'a> Value<'a> {
    #[inline]
    pub(super) fn text(text: &'a [u8]) -> Value<'a> {
        Value::Text(Cow::Borrowed(text))
    }

    pub(super) fn decimal(bytes: Cow<'a, [u8]>, scale: i32) -> Value<'a> {
        match *bytes {
            [] => Value::Null,
            [first, ..] if bytes.len() <= 16 => {
                let mut wide = [0u8.wrapping_sub(first >> 7); 16];
                wide[16 - bytes.len()..].copy_from_slice(&bytes);
                Value::Decimal(i128::from_be_bytes(wide), scale)
            }
            _ => Value::WideDecimal(bytes, scale),
        }
    }

    /// The key of this ID, whose text is put after a text of `offset` bytes.
    #[inline]
    pub(super) fn id(&self, rows: &mut Rows, offset: usize, style: Style) -> Result<Key, Message> {
        match *self {
            Value::Text(ref text) => rows.copied_id(text, offset, style),
            Value::Integer(whole) | Value::Decimal(whole, 0)
                if (0..DECIMAL_KEYS.into()).contains(&whole) =>
            {
                Ok(Key::decimal(whole as u64))
            }
            _ => self.rare_id(rows, offset, style),
        }
    }

    fn rare_id(&self, rows: &mut Rows, offset: usize, style: Style) -> Result<Key, Message> {
        match *self {
            Value::Numeral(text) => match text.parse::<f64>() {
                Ok(value) if value.fract() == 0.0 && is_whole(text) => {
                    Value::Float(value, 53).rare_id(rows, offset, style)
                }
                _ => rows.copied_id(text.as_bytes(), offset, style),
            },
            Value::Float(value, bits) if value.abs() >= (1u64 << bits) as f64 => Err(message!(
                "has {value:e}, too large for floating point to keep its digits; store IDs as text"
            )),
            Value::Float(value, _) if value >= 0.0 && value.fract() == 0.0 => {
                Ok(Key::decimal(value as u64))
            }
            Value::Binary(bytes) if style.hex && !bytes.is_empty() => {
                rows.decoded_id(format!("0x{}", hex::encode(bytes)).as_bytes(), offset)
            }
            _ => {
                let text = self.spelled()?;
                if let Value::Decimal(_, scale) | Value::WideDecimal(_, scale) = *self
                    && let Some(point) = text.iter().position(|byte| *byte == b'.')
                    && text.len() - point - 1 < scale as usize
                {
                    rows.note(Sign::ShortenedFraction);
                }
                rows.copied_id(&text, offset, style)
            }
        }
    }

    #[inline]
    pub(super) fn weight(
        &self,
        rows: &mut Rows,
        style: Style,
        option: &'static str,
    ) -> Result<f64, Message> {
        match *self {
            Value::Text(ref text) => rows.weight(text, style, option),
            Value::Bool(value) => valid_weight(value.into()),
            Value::Integer(value) => valid_weight(value as f64),
            Value::Float(value, _) => valid_weight(value),
            // Both are exact as floats, so their quotient is rounded once, as a text's value is.
            Value::Decimal(value @ 0..0x20_0000_0000_0000, scale @ 0..=18) => {
                valid_weight(value as u64 as f64 / 10u64.pow(scale as u32) as f64)
            }
            Value::Decimal(..) | Value::WideDecimal(..) | Value::Numeral(_) => {
                rows.weight(&self.spelled()?, Style::EXACT, option)
            }
            _ => rows.weight(&self.spelled()?, style, option),
        }
    }

    /// Whether a vertex is a source.
    pub(super) fn flag(&self) -> Result<bool, Message> {
        let text = self.spelled()?;
        let shown = || utf8(&text).map(quoted).unwrap_or_default();
        marks::flag(self)
            .ok_or_else(|| message!("has {}; write true or 1, and false, 0 or nothing", shown()))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.spelled().is_ok_and(|text| text.trim_ascii().is_empty())
    }

    /// `None` if the cell is empty.
    pub(super) fn case(&self) -> Result<Option<Case>, Message> {
        let text = self.spelled()?;
        let text = utf8(&text)?.trim();
        // A column of whole numbers that went through floats has this ending.
        let number = text.strip_suffix(".0").filter(|whole| whole.parse::<u64>().is_ok());
        let case = (!text.is_empty()).then(|| number.unwrap_or(text).parse()).transpose();
        case.map_err(|problem| message!("needs correcting: ").and(problem))
    }

    /// The cell as a CSV file would have it.
    #[inline]
    pub(super) fn spelled(&self) -> Result<Cow<'_, [u8]>, Message> {
        if let Value::Text(text) = self { Ok(Cow::Borrowed(text)) } else { self.spelled_anew() }
    }

    fn spelled_anew(&self) -> Result<Cow<'_, [u8]>, Message> {
        const MOST_DIGITS: u32 = 4096;
        let text = match *self {
            Value::Text(ref text) => return Ok(Cow::Borrowed(text)),
            Value::Binary(bytes) => return Ok(bytes.into()),
            Value::Numeral(text) => return Ok(text.as_bytes().into()),
            Value::Null => String::new(),
            Value::Bool(value) => value.to_string(),
            Value::Integer(value) => value.to_string(),
            Value::Float(value, _) if value.is_nan() => String::new(),
            Value::Float(value, 53) => (value + 0.0).to_string(),
            Value::Float(value, _) => (value as f32 + 0.0).to_string(),
            Value::Decimal(value, scale) if scale.unsigned_abs() <= MOST_DIGITS => {
                with_point(itoa::Buffer::new().format(value), scale)
            }
            Value::WideDecimal(ref bytes, scale)
                if scale.unsigned_abs() <= MOST_DIGITS && bytes.len() <= MOST_DIGITS as usize =>
            {
                with_point(&BigInt::from_signed_bytes_be(bytes).to_string(), scale)
            }
            Value::Decimal(..) | Value::WideDecimal(..) => {
                return Err("has a decimal of thousands of digits; store it as text".into());
            }
            Value::Date(days) => match date32_to_datetime(days) {
                Some(midnight) => midnight.date().to_string(),
                None => return Err("has a date that no calendar has; correct it".into()),
            },
            Value::Time(time) => time.to_string(),
            Value::Uuid(bytes) => {
                let dash = |at| if [4, 6, 8, 10].contains(&at) { "-" } else { "" };
                bytes
                    .iter()
                    .enumerate()
                    .map(|(at, byte)| format!("{}{byte:02x}", dash(at)))
                    .collect()
            }
            Value::Other(what) => {
                return Err(message!("has {what}; choose a column of text or numbers"));
            }
        };
        Ok(text.into_bytes().into())
    }
}

/// Whether a numeral whose nearest float is whole has no fraction itself.
fn is_whole(numeral: &str) -> bool {
    let (digits, power) = numeral.split_once(['e', 'E']).unwrap_or((numeral, "0"));
    let fraction = digits.split_once('.').map_or("", |(_, fraction)| fraction);
    power.parse::<i64>().is_ok_and(|power| fraction.trim_end_matches('0').len() as i64 <= power)
}

/// The integer `digits` over 10 to the power `scale`, without zeros at the end of its fraction.
fn with_point(digits: &str, scale: i32) -> String {
    let places = scale.unsigned_abs() as usize;
    if digits == "0" {
        return digits.into();
    } else if scale <= 0 {
        return digits.to_owned() + &"0".repeat(places);
    }
    let (sign, digits) = digits.split_at(usize::from(digits.starts_with('-')));
    let (whole, fraction) = digits.split_at(digits.len().saturating_sub(places));
    match fraction.trim_end_matches('0') {
        "" => [sign, whole].concat(),
        kept => {
            let whole = if whole.is_empty() { "0" } else { whole };
            format!("{sign}{whole}.{}{kept}", "0".repeat(places - fraction.len()))
        }
    }
}
