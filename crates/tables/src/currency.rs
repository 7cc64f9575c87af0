//! Currencies, and their minor units.

/// ISO 4217's codes that have no minor unit, and those that have a thousand. Bitcoin's is the satoshi.
const DIGITS: [(&str, u32); 3] = [
    ("BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX VND VUV XAF XOF XPF", 0),
    ("BHD IQD JOD KWD LYD OMR TND", 3),
    ("BTC XBT ETH", 8),
];

/// The other codes that are known beside a number, or in a column's name.
const OTHERS: &str = "AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BMD BND BOB BRL BSD \
    BTN BWP BYN BZD CAD CDF CHF CNH CNY COP CRC CUP CVE CZK DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP \
    GEL GHS GIP GMD GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IRR JMD KES KGS KHR KPW KYD KZT LAK LBP \
    LKR LRD LSL MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD PAB \
    PEN PGK PHP PKR PLN QAR RON RSD RUB SAR SBD SCR SDG SEK SGD SHP SLE SOS SRD SSP STN SYP SZL THB \
    TJS TMT TOP TRY TTD TWD TZS UAH USD UYU UZS VES WST XCD YER ZAR ZMW ZWG USDC USDT";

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
        // A reader asks for each row, so this must be quick.
        let code = code.and_then(|code| <[u8; 3]>::try_from(code.as_bytes()).ok());
        let known =
            code.map(|code| code.map(|letter| letter.to_ascii_uppercase())).and_then(|code| {
                DIGITS
                    .iter()
                    .find(|(codes, _)| codes.as_bytes().chunks(4).any(|one| one[..3] == code))
            });
        Currency { digits: known.map_or(2, |(_, digits)| *digits) }
    }

    /// The known code that `text` is, in any case.
    pub fn code(text: &str) -> Option<&'static str> {
        let lists = [OTHERS].into_iter().chain(DIGITS.map(|(codes, _)| codes));
        lists.flat_map(|codes| codes.split(' ')).find(|code| code.eq_ignore_ascii_case(text))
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
