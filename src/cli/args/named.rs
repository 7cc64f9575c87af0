//! Option values of the form `[NAME=]VALUE`, which are for one party or for all.

use std::ffi::OsStr;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use oblige_party::table::quoted;
use oblige_party::table::read::Origin;

use crate::cli::Failure;

/// `[NAME=]FILE`.
#[derive(Clone)]
pub(super) struct NamedFile {
    pub(super) name: Option<String>,
    pub(super) origin: Origin,
}

impl From<&OsStr> for NamedFile {
    /// A path may have `=` in it, as `year=2024/part.parquet` has. If it exists, it is meant.
    fn from(text: &OsStr) -> NamedFile {
        let named = text.to_str().and_then(|text| text.split_once('='));
        match named.filter(|(name, _)| !name.is_empty() && !Path::new(text).exists()) {
            Some((name, path))
                if !name.contains('/') || path == "-" || Path::new(path).exists() =>
            {
                NamedFile { name: Some(name.into()), origin: PathBuf::from(path).into() }
            }
            _ => NamedFile { name: None, origin: PathBuf::from(text).into() },
        }
    }
}

impl NamedFile {
    /// The given name, or else the file's name up to its first dot.
    pub(super) fn party(&self) -> String {
        match (&self.name, &self.origin) {
            (Some(name), _) => name.clone(),
            (None, Origin::Stdin) => "stdin".into(),
            (None, Origin::File(path)) => {
                path.file_prefix().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
            }
        }
    }
}

/// Picks one party's values out of repeated options.
pub(super) struct Picker<'a> {
    pub(super) parties: &'a [String],
    pub(super) party: Option<&'a str>,
}

impl Picker<'_> {
    /// The party's own value of `option` if it has one, otherwise that for all parties.
    pub(super) fn pick<T, E: Display>(
        &self,
        option: &str,
        values: &[String],
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Result<Option<T>, Failure> {
        let (mut own, mut common) = (None, None);
        for text in values {
            let named = self.parties.iter().find_map(|party| {
                Some((party.as_str(), text.strip_prefix(party.as_str())?.strip_prefix('=')?))
            });
            let invalid =
                |why: &dyn Display| Failure::usage(format!("{option} {}: {why}", quoted(text)));
            // Taken as a column's name, a misspelt party would be ignored or explained badly.
            if let (None, Some((name, _))) = (named, text.split_once('='))
                && !name.is_empty()
            {
                return Err(invalid(&unknown_party(name, self.parties)));
            }
            let value =
                parse(named.map_or(text, |(_, value)| value)).map_err(|why| invalid(&why))?;
            let place = match named {
                None => &mut common,
                Some((party, _)) if Some(party) == self.party => &mut own,
                Some(_) => continue,
            };
            if place.replace(value).is_some() {
                return Err(invalid(&"it is given twice; write NAME=VALUE for one party's"));
            }
        }
        Ok(own.or(common))
    }
}

pub(super) fn unknown_party(name: &str, parties: &[String]) -> String {
    let listed: Vec<String> = parties.iter().take(20).map(|party| quoted(party)).collect();
    let more = if parties.len() > listed.len() { ", ..." } else { "" };
    match listed.is_empty() {
        true => "with --party, one file has all parties' rows; give one value for all".into(),
        false => format!("no party is named {}; use {}{more}", quoted(name), listed.join(", ")),
    }
}
