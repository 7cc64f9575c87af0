//! Currencies, and their minor units.

/// ISO 4217's codes that have no minor unit, and those that have a thousand. Bitcoin's is the satoshi.
const DIGITS: [(&str, u32); 3] = [
    ("BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX VND VUV XAF XOF XPF", 0),
    ("BHD IQD JOD KWD LYD OMR TND", 3),
    ("BTC XBT ETH", 8),
];

/// How a currency is divided.
///
/// An amount is held as the float that is nearest to it. Below [`Currency::MOST_MINOR`] that loses
/// nothing: [`Currency::minor`] gives the very units that were written.
#[derive(Clone, Copy)]
pub struct Currency {
    digits: u32,
}

impl Currency {
    pub const MOST_MINOR: f64 = 1e15;

    /// One that is not known has a hundred minor units.
    pub fn of(code: Option<&str>) -> Currency {
        let is_it = |known: &str| code.is_some_and(|code| code.eq_ignore_ascii_case(known));
        let known = DIGITS.iter().find(|(codes, _)| codes.split(' ').any(is_it));
        Currency { digits: known.map_or(2, |(_, digits)| *digits) }
    }

    /// The digits after the decimal mark.
    pub fn digits(self) -> u32 {
        self.digits
    }

    /// The minor units in a major one.
    #[inline]
    pub fn scale(self) -> f64 {
        10u32.pow(self.digits).into()
    }

    #[inline]
    pub fn minor(self, amount: f64) -> i64 {
        (amount * self.scale() + 0.5f64.copysign(amount)) as i64
    }

    pub fn major(self, minor: i64) -> f64 {
        minor as f64 / self.scale()
    }
}
