//! Cells that hold money: `-1,250.50`, `(8,800.00)`, `€9.000,00`, `12 EUR`, `40.00-`.

use super::cells::{EMPTY, Rows, Sign, Style, utf8, valid_weight};
use super::number::{self, Reading};
use super::request::DecimalMark;
use super::value::Value;
use crate::{Currency, Message, message, quoted};

/// Each sign with the currencies that it may stand for, the usual one first.
const SIGNS: [(&str, &str); 20] = [
    ("€", "EUR"),
    ("$", "USD CAD AUD NZD SGD HKD MXN ARS CLP COP TWD"),
    ("US$", "USD"),
    ("C$", "CAD"),
    ("CA$", "CAD"),
    ("A$", "AUD"),
    ("HK$", "HKD"),
    ("S$", "SGD"),
    ("R$", "BRL"),
    ("£", "GBP"),
    ("¥", "JPY CNY"),
    ("￥", "JPY CNY"),
    ("₹", "INR"),
    ("₩", "KRW"),
    ("₦", "NGN"),
    ("₺", "TRY"),
    ("zł", "PLN"),
    ("Kč", "CZK"),
    ("kr", "SEK NOK DKK ISK"),
    ("Fr.", "CHF"),
];

/// What the numbers in a column count.
#[derive(Clone, Copy, Default)]
pub(super) enum Unit {
    #[default]
    Major,
    Hundredths,
    /// However many of them the row's currency has.
    Minor,
}

/// How a table's amounts are read.
#[derive(Default)]
pub(super) struct Money {
    /// The job's currency at 1, and then the others.
    pub(super) rates: Vec<(String, f64)>,
    /// The currency and the unit that the column's name gives.
    pub(super) named: Option<String>,
    pub(super) unit: Unit,
    /// The job uses their size. Otherwise one that cannot be read is no error.
    pub(super) are_needed: bool,
    /// They must be whole minor units.
    pub(super) are_exact: bool,
    /// Their signs are sides, for which `DR` and `CR` may stand.
    pub(super) are_sides: bool,
}

/// An amount's text, taken apart.
pub(super) struct Written<'a> {
    pub(super) digits: &'a str,
    pub(super) is_negative: bool,
    /// Whatever else stands before or after the digits.
    unit: String,
}

impl Written<'_> {
    pub(super) fn of(text: &str) -> Option<Written<'_>> {
        let is_digit = |c: char| c.is_ascii_digit();
        let (mut start, mut end) = (text.find(is_digit)?, text.rfind(is_digit)? + 1);
        let before = text[..start].strip_suffix(['.', ',']);
        start -= usize::from(before.is_some_and(|rest| !rest.ends_with(char::is_alphabetic)));
        end += usize::from(&text[end..] == ".");
        let (before, after) = (&text[..start], &text[end..]);
        let signs = || before.chars().chain(after.chars()).filter(|c| !c.is_whitespace());
        let count = |these: &str| signs().filter(|c| these.contains(*c)).count();
        let is_bracketed = before.contains('(') && after.contains(')');
        let is_sound = count("()") == 2 * usize::from(is_bracketed) && count("+-−–") <= 1;
        is_sound.then(|| Written {
            digits: &text[start..end],
            is_negative: is_bracketed || count("-−–") == 1,
            unit: signs().filter(|c| !"()+-−–".contains(*c)).collect(),
        })
    }
}

impl Money {
    /// The amount in the job's currency, with its sign. `currency` is the row's, or empty.
    #[inline]
    pub(super) fn read(
        &self,
        cell: &Value,
        currency: Option<&[u8]>,
        rows: &mut Rows,
        style: Style,
        option: &'static str,
    ) -> Result<f64, Message> {
        let (value, sign) = match plain(cell, rows, style) {
            Some(value) => (value, None),
            None => match self.written(cell, rows, style, option) {
                Ok(read) => read,
                Err(error) => return self.roughly(cell, rows).ok_or(error),
            },
        };
        let own = currency.map(<[u8]>::trim_ascii).filter(|code| !code.is_empty());
        let code = own.or(sign.or(self.named.as_deref()).map(str::as_bytes));
        let value = match self.unit {
            Unit::Major => value,
            Unit::Hundredths => value / 100.0,
            Unit::Minor => {
                let code = code.and_then(|code| str::from_utf8(code).ok());
                value / Currency::of(code.or(self.own())).scale()
            }
        };
        let is_it = |known: &str, code: &[u8]| known.as_bytes().eq_ignore_ascii_case(code);
        let rate = match code {
            None if currency.is_some() && self.rates.len() > 1 => None,
            None => Some(1.0),
            Some(code) if self.rates.is_empty() => {
                if rows.currencies.len() < 2 && !rows.currencies.iter().any(|it| is_it(it, code)) {
                    rows.currencies.push(String::from_utf8_lossy(code).to_ascii_uppercase());
                }
                Some(1.0)
            }
            Some(code) => self.rates.iter().find(|it| is_it(&it.0, code)).map(|it| it.1),
        };
        match rate {
            Some(1.0) if !self.are_exact => Ok(value),
            Some(rate) => self.converted(value, rate),
            None if self.are_needed => Err(self.no_rate(code)),
            None => {
                rows.note(Sign::RoughAmount);
                Ok(value)
            }
        }
    }

    fn own(&self) -> Option<&str> {
        self.rates.first().map(|(code, _)| code.as_str())
    }

    /// The number in a cell of any form, and the currency that stands beside it.
    fn written(
        &self,
        cell: &Value,
        rows: &mut Rows,
        style: Style,
        option: &'static str,
    ) -> Result<(f64, Option<&str>), Message> {
        let style =
            if matches!(cell, Value::Text(_) | Value::Binary(_)) { style } else { Style::EXACT };
        let text = if let Value::Bool(flag) = cell {
            vec![b'0' + u8::from(*flag)].into()
        } else {
            cell.spelled()?
        };
        let text = utf8(&text)?.trim();
        let parts =
            Written::of(text).and_then(|written| match &*written.unit.to_ascii_uppercase() {
                "" => Some((written.digits, written.is_negative, None)),
                side @ ("DR" | "CR") if self.are_sides => {
                    Some((written.digits, side == "DR", None))
                }
                _ => Some((written.digits, written.is_negative, Some(self.code(&written.unit)?))),
            });
        // What is no amount is no weight either, and gets that error.
        let (digits, is_negative, code) = parts.unwrap_or((text, false, None));
        let value = rows.weight(digits.as_bytes(), style, option)?;
        Ok((if is_negative { -value } else { value }, code))
    }

    /// The currency that a sign or a code stands for. Of several, the job's comes first.
    fn code(&self, unit: &str) -> Option<&str> {
        let mut rated = self.rates.iter().map(|(code, _)| code.as_str());
        let is_it = |known: &&str| known.eq_ignore_ascii_case(unit);
        match SIGNS.iter().find(|(sign, _)| is_it(sign)) {
            Some((_, codes)) => {
                let is_meant = |code: &&str| codes.split(' ').any(|meant| meant == *code);
                rated.find(is_meant).or(codes.split(' ').next())
            }
            None => rated.find(is_it).or(Currency::code(unit)),
        }
    }

    /// If only its sign matters, and whether it is 0, what can be told of those.
    #[cold]
    fn roughly(&self, cell: &Value, rows: &mut Rows) -> Option<f64> {
        let text = cell.spelled().ok().filter(|_| !self.are_needed)?;
        rows.note(Sign::RoughAmount);
        let Some(written) = str::from_utf8(&text).ok().and_then(Written::of) else {
            return (!self.are_sides).then_some(1.0);
        };
        let size = match number::read(written.digits) {
            Reading::Either(size) | Reading::Only(_, size) => size,
            Reading::Ambiguous { point, .. } => point,
            Reading::NotANumber => 1.0,
        };
        let size = valid_weight(size).unwrap_or(1.0);
        Some(if written.is_negative { -size } else { size })
    }

    /// An amount that is converted is rounded to a minor unit, as a bank would pay it.
    fn converted(&self, value: f64, rate: f64) -> Result<f64, Message> {
        let currency = Currency::of(self.own());
        let minor = value * rate * currency.scale();
        let is_whole = (minor - minor.round()).abs() <= 1e-6 + minor.abs() * 1e-15;
        if !self.are_needed {
            Ok(value * rate)
        } else if self.are_exact && minor.abs() >= Currency::MOST_MINOR {
            Err(message!("has {value:e}, which is 10^15 minor units or more; correct it"))
        } else if rate == 1.0 && !is_whole {
            let digits = currency.digits();
            Err(message!(
                [currency],
                "has {value}, and the job's currency has {digits} decimals; round it, or name the \
                 currency with {currency}"
            ))
        } else {
            let rounded = minor.round() / currency.scale();
            valid_weight(rounded.abs()).map(|_| rounded)
        }
    }

    #[cold]
    fn no_rate(&self, code: Option<&[u8]>) -> Message {
        let Some(code) = code.map(String::from_utf8_lossy) else {
            return message!("has no currency, as its column {EMPTY}");
        };
        let (shown, own) = (quoted(&code), self.own().unwrap_or_default());
        message!(
            [rate, keep],
            "is in the currency {shown}, and the job counts in {own}; agree on a rate with {}, or \
             leave those rows out with {keep}",
            rate.to(format!("{code:.64}=R"))
        )
    }
}

/// Most amounts are a number as it stands, or digits with two decimals.
#[inline]
fn plain(cell: &Value, rows: &mut Rows, style: Style) -> Option<f64> {
    let text = match *cell {
        Value::Text(ref text) => text,
        Value::Integer(value) => return Some(value as f64),
        Value::Float(value, 53) => return valid_weight(value.abs()).is_ok().then_some(value),
        // Both are exact as floats, so their quotient is rounded once, as a text's value is.
        Value::Decimal(value, scale @ 0..=18) if value.unsigned_abs() < 1 << 53 => {
            return Some(value as i64 as f64 / 10u64.pow(scale as u32) as f64);
        }
        _ => return None,
    };
    let (whole, cents, scale) = match &text[..] {
        [whole @ .., b'.', _, _] if style.decimal != Some(DecimalMark::Comma) => {
            (whole, &text[text.len() - 2..], 100.0)
        }
        whole => (whole, &[][..], 1.0),
    };
    let add =
        |sum: u64, byte: &u8| byte.is_ascii_digit().then(|| sum * 10 + u64::from(byte - b'0'));
    let whole = Some(whole).filter(|whole| (1..=13).contains(&whole.len()))?;
    let value = cents.iter().try_fold(whole.iter().try_fold(0, add)?, add)?;
    if !cents.is_empty() && style.decimal.is_none() {
        rows.note(Sign::DecimalPoint);
    }
    Some(value as f64 / scale)
}
