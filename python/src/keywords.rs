//! Puts keyword arguments into the library's fields. Those that are left over are the job's, which
//! the library takes by name.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fmt::Display;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use oblige::app::{Config, Input, InputFile, JobFile, Join, Output, PerParty};
use oblige_protocol::job::{Computation, SpelledStep};
use oblige_protocol::text::parse_duration;
use pyo3::prelude::*;

use crate::errors::{exception, usage};
use crate::table::Table;

#[derive(FromPyObject)]
pub enum Item {
    Table(Table),
    Text(OsString),
}

/// For each keyword its values, each with the party that it is for, if any.
#[derive(FromPyObject)]
pub struct Keywords(BTreeMap<String, Vec<(Option<String>, Item)>>);

/// An algorithm, the step's name, and its own options.
pub type StepArguments = (String, Option<String>, Keywords);

impl Keywords {
    /// These steps, with the keywords that were not taken as the job's options.
    pub fn computation(self, steps: Vec<StepArguments>) -> PyResult<Computation> {
        let step = |(algorithm, name, options): StepArguments| {
            Ok(SpelledStep { algorithm, name, choices: options.rest()?.into_iter().collect() })
        };
        Ok(Computation {
            steps: steps.into_iter().map(step).collect::<PyResult<_>>()?,
            options: self.rest()?.into_iter().collect(),
            ..Computation::default()
        })
    }

    pub fn input(&mut self) -> PyResult<Input> {
        let mut input = Input::new(self.tables("graph")?);
        input.vertices = self.tables("vertices")?;
        input.sources = self.tables("sources")?;
        input.own = self.tables("own")?;
        input.stop = self.tables("stop")?;
        input.cases_file = self.tables("cases_file")?;
        input.source = self.texts("source")?;
        input.party = self.one("party")?;
        input.layout.header = self.one("header")?;
        input.layout.list_header = self.one("list_header")?;
        for (keyword, field) in [
            ("source_column", &mut input.source_column),
            ("source_weight", &mut input.source_weight),
            ("source_time", &mut input.source_time),
            ("source_case", &mut input.source_case),
            ("own_column", &mut input.own_column),
            ("from_", &mut input.layout.from),
            ("to", &mut input.layout.to),
            ("weight", &mut input.layout.weight),
            ("time", &mut input.layout.time),
            ("time_format", &mut input.layout.time_format),
            ("zone", &mut input.layout.zone),
            ("side", &mut input.layout.side),
            ("payment_id", &mut input.layout.payment_id),
            ("balance", &mut input.layout.balance),
            ("keep", &mut input.layout.keep),
            ("ignore", &mut input.layout.ignore),
            ("skip", &mut input.layout.skip),
            ("delimiter", &mut input.layout.delimiter),
            ("decimal", &mut input.layout.decimal),
            ("encoding", &mut input.layout.encoding),
            ("sheet", &mut input.layout.sheet),
            ("list_sheet", &mut input.layout.list_sheet),
            ("id_column", &mut input.layout.id_column),
        ] {
            *field = self.per_party(keyword)?;
        }
        Ok(input)
    }

    /// `output`, with each keyword that is given in place of its own option.
    pub fn output(&mut self, mut output: Output) -> PyResult<Output> {
        (output.out, output.report) =
            (self.path("out")?.or(output.out), self.path("report")?.or(output.report));
        (output.format, output.sort) =
            (self.one("format")?.or(output.format), self.one("sort")?.or(output.sort));
        output.only_table = single("only", self.tables("only")?)?;
        Ok(output)
    }

    /// The settings in the file `config`, with the keywords that every task has in their place.
    pub fn config(&mut self) -> PyResult<Config> {
        let file = self.path("config")?.map(Config::open).transpose().map_err(exception)?;
        let mut config = file.unwrap_or_default();
        (config.key, config.server) =
            (self.path("key")?.or(config.key), self.one("server")?.or(config.server));
        (config.wait, config.state) =
            (self.duration("wait")?.or(config.wait), self.path("state")?.or(config.state));
        config.threads = self.threads()?.or(config.threads);
        Ok(config)
    }

    pub fn join(&mut self, config: &Config, file: &JobFile) -> PyResult<Join> {
        let mut join = config.join(file);
        (join.input, join.output) = (self.input()?.or(join.input), self.output(join.output)?);
        join.evidence = self.path("evidence")?.or(join.evidence);
        join.restart = self.one("restart")?.unwrap_or(join.restart);
        join.replace = self.one("replace")?.unwrap_or(join.replace);
        Ok(join)
    }

    pub fn threads(&mut self) -> PyResult<Option<NonZeroUsize>> {
        self.parsed("threads", |text| text.parse().map_err(|_| "give a whole number from 1"))
    }

    /// The keywords that were not taken, as the keys and values of a job's options.
    pub fn rest(mut self) -> PyResult<Vec<(String, String)>> {
        let keywords: Vec<String> = self.0.keys().cloned().collect();
        let option = |key: String| Ok((key.replace('_', "-"), self.named_texts(&key)?.join(",")));
        keywords.into_iter().map(option).collect()
    }

    /// Refuses keywords that were not taken.
    pub fn finish(self, remedy: &str) -> PyResult<()> {
        self.0.keys().next().map_or(Ok(()), |key| Err(usage(format!("{key}= {remedy}"))))
    }

    pub fn one<T: FromStr<Err: Display>>(&mut self, keyword: &str) -> PyResult<Option<T>> {
        self.parsed(keyword, str::parse)
    }

    pub fn duration(&mut self, keyword: &str) -> PyResult<Option<Duration>> {
        self.parsed(keyword, |text| match text.parse::<f64>() {
            Ok(seconds) => Duration::try_from_secs_f64(seconds).map_err(|why| why.to_string()),
            Err(_) => parse_duration(text),
        })
    }

    fn parsed<T, E: Display>(
        &mut self,
        keyword: &str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> PyResult<Option<T>> {
        let Some(text) = single(keyword, self.texts(keyword)?)? else { return Ok(None) };
        parse(&text).map(Some).map_err(|why| usage(format!("{keyword}={text:?}: {why}")))
    }

    pub fn path(&mut self, keyword: &str) -> PyResult<Option<PathBuf>> {
        single(keyword, self.paths(keyword)?)
    }

    pub fn paths(&mut self, keyword: &str) -> PyResult<Vec<PathBuf>> {
        let path = |entry| match entry {
            (None, Item::Text(text)) => Ok(text.into()),
            _ => Err(usage(format!("{keyword}= is for all parties alike; give no dict"))),
        };
        self.take(keyword).map(path).collect()
    }

    pub fn texts(&mut self, keyword: &str) -> PyResult<Vec<String>> {
        self.paths(keyword)?
            .into_iter()
            .map(|path| text(keyword, Item::Text(path.into())))
            .collect()
    }

    /// A dict's entries become `NAME=VALUE`.
    pub fn named_texts(&mut self, keyword: &str) -> PyResult<Vec<String>> {
        let entry = |(name, item): (Option<String>, _)| {
            Ok(name.map_or(String::new(), |name| name + "=") + &text(keyword, item)?)
        };
        self.take(keyword).map(entry).collect()
    }

    fn per_party(&mut self, keyword: &str) -> PyResult<PerParty> {
        let entry = |(party, item)| Ok((party, text(keyword, item)?));
        self.take(keyword).map(entry).collect()
    }

    fn tables(&mut self, keyword: &str) -> PyResult<Vec<InputFile>> {
        let table = |(party, item): (Option<String>, _)| match item {
            Item::Table(Table(file)) => Ok(party.into_iter().fold(file, InputFile::of_party)),
            Item::Text(_) => Err(usage(format!("{keyword}= takes a table"))),
        };
        self.take(keyword).map(table).collect()
    }

    fn take(&mut self, keyword: &str) -> impl Iterator<Item = (Option<String>, Item)> + use<> {
        self.0.remove(keyword).into_iter().flatten()
    }
}

fn text(keyword: &str, item: Item) -> PyResult<String> {
    let text = if let Item::Text(text) = item { text.into_string().ok() } else { None };
    text.ok_or_else(|| usage(format!("{keyword}= takes text in Unicode")))
}

fn single<T>(keyword: &str, mut values: Vec<T>) -> PyResult<Option<T>> {
    match values.len() {
        0 | 1 => Ok(values.pop()),
        count => Err(usage(format!("{keyword}= takes one value, not {count}"))),
    }
}
