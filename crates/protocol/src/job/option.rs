//! Options as data, those of a step and of the whole job alike. The job file, the flags, Python's
//! keywords, the fingerprint and `job show` all read these descriptions.

use std::collections::BTreeMap;
use std::fmt;

use super::{FixedSizes, Invalid, Om, Release};

/// Options as they were spelled, by key.
pub type Choices = BTreeMap<String, String>;

#[derive(Clone, Copy, Debug)]
pub struct OptionSpec {
    pub key: &'static str,
    /// One sentence without a full stop, for `--help` and the job file's comments.
    pub help: &'static str,
    pub form: Form,
}

/// The values that an option takes. Where it does not say, the default is `none`.
#[derive(Clone, Copy, Debug)]
pub enum Form {
    /// Off unless it is given.
    Switch,
    Number {
        default: f64,
        least: f64,
        most: f64,
    },
    Whole {
        default: u32,
        least: u32,
        most: u32,
    },
    Limit {
        least: u32,
        most: u32,
    },
    /// The first is the default.
    Word(&'static [&'static str]),
    /// `auto`, which is the default, or a number from 1.
    Iterations,
    /// A [`Release`], which is `values` by default.
    Release,
    Om,
    FixedSizes,
    /// A time with its unit, or a number of steps. It has its default, if that is not `none`.
    Wait(Option<&'static str>),
    /// A comma list of a step's columns.
    Columns,
    /// Only the parties check these six.
    Expiry,
    /// One line for people.
    Text,
    Time,
    Zone,
    Currency,
    /// A comma list of `CODE=RATE`.
    Rates,
}

#[derive(Clone, Debug, PartialEq)]
pub enum OptionValue {
    None,
    Switch(bool),
    Number(f64),
    Whole(u32),
    Word(&'static str),
    Release(Release),
    Om(Om),
    FixedSizes(FixedSizes),
    Text(String),
}

impl OptionSpec {
    pub fn default_value(&self) -> OptionValue {
        match self.form {
            Form::Switch => OptionValue::Switch(false),
            Form::Number { default, .. } => OptionValue::Number(default),
            Form::Whole { default, .. } => OptionValue::Whole(default),
            Form::Word(words) => OptionValue::Word(words[0]),
            Form::Iterations => OptionValue::Word("auto"),
            Form::Release => OptionValue::Release(Release::Values),
            Form::Wait(Some(wait)) => OptionValue::Text(wait.into()),
            _ => OptionValue::None,
        }
    }

    pub fn parse(&self, spelled: &str) -> Result<OptionValue, Invalid> {
        let (text, default) = (spelled.trim(), self.default_value());
        let whole = |least, most| {
            text.parse().ok().filter(|n| (least..=most).contains(n)).map(OptionValue::Whole)
        };
        let value = match self.form {
            _ if text.eq_ignore_ascii_case(&default.to_string()) => Some(default),
            Form::Switch => text.to_ascii_lowercase().parse().ok().map(OptionValue::Switch),
            // Adding zero makes -0 into 0, so that one number has one fingerprint.
            Form::Number { least, most, .. } => (text.parse().ok())
                .filter(|number| (least..=most).contains(number))
                .map(|number: f64| OptionValue::Number(number + 0.0)),
            Form::Whole { least, most, .. } | Form::Limit { least, most } => whole(least, most),
            Form::Word(words) => (words.iter().find(|word| word.eq_ignore_ascii_case(text)))
                .map(|word| OptionValue::Word(word)),
            Form::Iterations => whole(1, u32::MAX),
            Form::Release => Release::parse(text).map(OptionValue::Release),
            Form::Wait(_) if text.eq_ignore_ascii_case("none") => Some(OptionValue::None),
            Form::Om => Om::of_size(text).map(OptionValue::Om),
            Form::FixedSizes if text.is_empty() => Some(OptionValue::None),
            Form::FixedSizes => FixedSizes::parse(text).map(OptionValue::FixedSizes),
            _ => Some(OptionValue::Text(text.into())),
        };
        value.ok_or_else(|| Invalid::Value { option: *self, text: spelled.into() })
    }

    /// Its value in the first of `layers` that has its key, or else its default.
    pub fn value_in(&self, layers: &[&Choices]) -> Result<OptionValue, Invalid> {
        let text = layers.iter().find_map(|layer| layer.get(self.key));
        text.map_or(Ok(self.default_value()), |text| self.parse(text))
    }
}

/// One spelling for each value. Fingerprints hold it, so it must never change.
impl fmt::Display for OptionValue {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::None => "none".fmt(formatter),
            Self::Switch(is_on) => is_on.fmt(formatter),
            Self::Number(number) => number.fmt(formatter),
            Self::Whole(number) => number.fmt(formatter),
            Self::Word(word) => word.fmt(formatter),
            Self::Release(release) => release.fmt(formatter),
            Self::Om(om) => om.fmt(formatter),
            Self::FixedSizes(sizes) => sizes.fmt(formatter),
            Self::Text(text) => text.fmt(formatter),
        }
    }
}

/// A type as which an option is read. It is `None` if the option has another form.
pub(super) trait Typed: Sized {
    fn of(value: OptionValue) -> Option<Self>;
}

/// Reads each type from one variant, and if there is a second arm, from `none`.
macro_rules! typed {
    ($($type:ty: $variant:ident $(or $none:expr)?;)*) => {$(
        impl Typed for $type {
            fn of(value: OptionValue) -> Option<Self> {
                match value {
                    OptionValue::$variant(inner) => Some(inner.into()),
                    $(OptionValue::None => Some($none),)?
                    _ => None,
                }
            }
        }
    )*};
}

typed! {
    bool: Switch;
    f64: Number;
    u32: Whole;
    &'static str: Word;
    Release: Release;
    Option<u32>: Whole or None;
    Option<String>: Text or None;
    Om: Om or Om::None;
    FixedSizes: FixedSizes or FixedSizes::default();
}
