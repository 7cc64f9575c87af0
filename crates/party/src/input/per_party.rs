//! Options whose value can differ from party to party.

use std::fmt::Display;
use std::str::FromStr;

use oblige_tables::read::Column;
use oblige_tables::{Message, message, quoted};

use super::usage;
use crate::error::Error;

/// An option's value for all parties, and other values for some. At first there is none.
///
/// ```
/// use oblige::app::PerParty;
///
/// let mut column = PerParty::from("payer");
/// column.set("south", "debtor");
/// ```
#[derive(Clone, Debug, Default)]
pub struct PerParty(Vec<Entry>);

#[derive(Clone, Debug)]
enum Entry {
    All(String),
    One {
        party: String,
        value: String,
    },
    /// `[NAME=]VALUE`. A name may have `=` in it, so this is split once the names are known.
    Unsplit(String),
}

impl PerParty {
    /// Reads values of the form `[NAME=]VALUE`, as the command line takes them.
    pub fn parse(values: impl IntoIterator<Item = impl Into<String>>) -> PerParty {
        PerParty(values.into_iter().map(|text| Entry::Unsplit(text.into())).collect())
    }

    /// Gives one party a value of its own.
    pub fn set(&mut self, party: impl Into<String>, value: impl Into<String>) {
        let party = party.into();
        self.0.retain(|entry| !matches!(entry, Entry::One { party: other, .. } if *other == party));
        self.0.push(Entry::One { party, value: value.into() });
    }

    /// The value for all parties.
    pub(super) fn common(&self) -> Option<&str> {
        self.0
            .iter()
            .map(|entry| entry.split(&[]))
            .find(|(party, _)| party.is_none())
            .map(|it| it.1)
    }

    /// Each value that concerns `party`, after its name if it is for that party alone.
    pub(super) fn of(&self, party: &str) -> Vec<(Option<String>, String)> {
        let parties = [party.to_owned()];
        let all = self.0.iter().map(|entry| entry.split(&parties));
        let own = all.filter(|(name, _)| name.is_none_or(|name| name == party));
        own.map(|(name, value)| (name.map(String::from), value.into())).collect()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// Values, each with the party that it is for, or with `None` if it is for all.
impl FromIterator<(Option<String>, String)> for PerParty {
    fn from_iter<I: IntoIterator<Item = (Option<String>, String)>>(values: I) -> PerParty {
        let entry = |(party, value)| match party {
            Some(party) => Entry::One { party, value },
            None => Entry::All(value),
        };
        PerParty(values.into_iter().map(entry).collect())
    }
}

/// One value for all parties.
impl From<&str> for PerParty {
    fn from(value: &str) -> PerParty {
        PerParty(vec![Entry::All(value.into())])
    }
}

impl Entry {
    /// The party that the value is for, if one is named, and the value.
    fn split<'a>(&'a self, parties: &'a [String]) -> (Option<&'a str>, &'a str) {
        match self {
            Entry::All(value) => (None, value),
            Entry::One { party, value } => (Some(party), value),
            Entry::Unsplit(text) => {
                let known = parties.iter().find_map(|party| {
                    Some((party.as_str(), text.strip_prefix(party.as_str())?.strip_prefix('=')?))
                });
                // Taken as a column's name, a misspelt party would be ignored or explained badly.
                let named = known.or(text.split_once('=').filter(|(name, _)| !name.is_empty()));
                named.map_or((None, text), |(name, value)| (Some(name), value))
            }
        }
    }

    fn as_given(&self) -> &str {
        let (Entry::All(text) | Entry::One { value: text, .. } | Entry::Unsplit(text)) = self;
        text
    }
}

/// Picks one party's values out of options.
pub(super) struct Picker<'a> {
    pub(super) parties: &'a [String],
    pub(super) party: Option<&'a str>,
}

impl Picker<'_> {
    /// The party's own value of `option` if it has one, otherwise that for all parties.
    pub(super) fn pick<T, E: Display>(
        &self,
        option: &'static str,
        values: &PerParty,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Result<Option<T>, Error> {
        let (mut own, mut common) = (None, None);
        for entry in &values.0 {
            let invalid = |why: Message| {
                usage(
                    Message::option(option)
                        .and(format!(" {}: ", quoted(entry.as_given())))
                        .and(why),
                )
            };
            let (party, value) = entry.split(self.parties);
            if let Some(name) = party.filter(|name| !self.parties.iter().any(|p| p == name)) {
                return Err(invalid(unknown_party(name, self.parties)));
            }
            let value = parse(value).map_err(|why| invalid(why.to_string().into()))?;
            let place = match party {
                None => &mut common,
                _ if party == self.party => &mut own,
                _ => continue,
            };
            if place.replace(value).is_some() {
                return Err(invalid("it is given twice; write NAME=VALUE for one party's".into()));
            }
        }
        Ok(own.or(common))
    }

    pub(super) fn column(
        &self,
        option: &'static str,
        values: &PerParty,
    ) -> Result<Option<Column>, Error> {
        self.pick(option, values, str::parse)
    }

    /// The values for all parties, and the party's own.
    pub(super) fn pick_every<T: FromStr<Err: Display>>(
        &self,
        option: &'static str,
        values: &PerParty,
    ) -> Result<Vec<T>, Error> {
        let pick = |entry: &Entry| self.pick(option, &PerParty(vec![entry.clone()]), str::parse);
        values.0.iter().filter_map(|entry| pick(entry).transpose()).collect()
    }

    /// As `pick`, for an option that may have several values.
    pub(super) fn pick_all(
        &self,
        option: &'static str,
        values: &PerParty,
    ) -> Result<Vec<String>, Error> {
        let (mut own, mut common) = (Vec::new(), Vec::new());
        for entry in &values.0 {
            let value = self.pick(option, &PerParty(vec![entry.clone()]), str::parse::<String>)?;
            if entry.split(self.parties).0.is_some() { &mut own } else { &mut common }
                .extend(value);
        }
        Ok(if own.is_empty() { common } else { own })
    }
}

pub(super) fn unknown_party(name: &str, parties: &[String]) -> Message {
    let listed: Vec<String> = parties.iter().take(20).map(|party| quoted(party)).collect();
    let more = if parties.len() > listed.len() { ", ..." } else { "" };
    match listed.is_empty() {
        true => message!(
            [party],
            "with {party}, one file has all parties' rows; give one value for all"
        ),
        false => {
            format!("no party is named {}; use {}{more}", quoted(name), listed.join(", ")).into()
        }
    }
}
