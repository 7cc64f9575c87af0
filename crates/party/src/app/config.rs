//! A party's settings in one file, whose keys are the flags.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use oblige_jobfile::{MAX_JOB_FILE, decode_text};
use oblige_protocol::text::{parse_duration, printable};
use oblige_server::files::read_at_most;
use toml::Value;

use super::seat::WAIT;
use super::{Ask, Books, Collect, JobFile, Join, Output};
use crate::error::Error;
use crate::input::{Fields, Input, InputFile, PerParty};

/// What a party would give to every command, from a TOML file. Each task takes what it has a use for.
///
/// The keys are the command line's flags without their dashes, and `job` and `edges` for its
/// arguments. A path is taken from the file's own folder.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("north.toml");
/// std::fs::write(&path, "key = 'north.key'\nedges = ['march.csv', 'april.csv']\nwait = '1h'")?;
/// let config = oblige::app::Config::open(&path)?;
/// assert_eq!(config.ask().key, Some(folder.path().join("north.key")));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Config {
    /// The job file.
    pub job: Option<PathBuf>,
    /// The file of the party's private key.
    pub key: Option<PathBuf>,
    /// The server, as `HOST:PORT`.
    pub server: Option<String>,
    /// How long to keep trying a server that does not answer.
    pub wait: Option<Duration>,
    /// The folder of the party's state.
    pub state: Option<PathBuf>,
    /// Where a party that joins saves the server's evidence.
    pub evidence: Option<PathBuf>,
    /// The most threads to use.
    pub threads: Option<NonZeroUsize>,
    /// Whether to show warnings and errors only.
    pub quiet: bool,
    /// Whether a party that joins a job of one run leaves once the server has its upload.
    pub detach: bool,
    /// As [`Join::replace`].
    pub replace: bool,
    /// As [`Collect::follow`].
    pub follow: bool,
    /// The party's files.
    pub input: Input,
    /// Where its results go.
    pub output: Output,
}

impl Config {
    /// Reads the file. A key that is no flag is an error.
    pub fn open(path: impl AsRef<Path>) -> Result<Config, Error> {
        let path = path.as_ref();
        let refuse = |cause: String| Error::file(path, printable(&cause));
        let bytes = read_at_most(path, MAX_JOB_FILE).map_err(|cause| Error::file(path, cause))?;
        let text =
            decode_text(&bytes).ok_or_else(|| refuse("it is not UTF-8 text; save it so".into()))?;
        // The parser's own error would quote the line, and the file might be a private key.
        let table: toml::Table = toml::from_str(&text).map_err(|error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
            let line = before.matches('\n').count() + 1;
            refuse(format!("line {line}: {}; write each setting as key = 'value'", error.message()))
        })?;
        let (mut config, folder) = (Config::default(), path.parent().unwrap_or(Path::new("")));
        for (key, value) in &table {
            let set = config.set(&key.trim_start_matches('-').replace('_', "-"), value, folder);
            set.map_err(|cause| refuse(format!("{key}: {cause}")))?;
        }
        Ok(config)
    }

    fn set(&mut self, key: &str, value: &Value, folder: &Path) -> Result<(), String> {
        let text = |value: &Value| match value {
            Value::String(text) => Ok(text.clone()),
            Value::Integer(number) => Ok(number.to_string()),
            other => Err(format!("give text in quotes, and no {}", other.type_str())),
        };
        let all =
            || value.as_array().map_or(std::slice::from_ref(value), |items| items).iter().map(text);
        let switch = || value.as_bool().ok_or("give true or false");
        let place = |text: String| match text.strip_prefix("~/").zip(std::env::home_dir()) {
            Some((rest, home)) => home.join(rest),
            None if text == "-" => text.into(),
            None => folder.join(text),
        };
        let path = || text(value).map(place).map(Some);

        let Fields { files, values, switches } = self.input.fields();
        let (switch_key, is_negated) =
            key.strip_prefix("no-").map_or((key, false), |key| (key, true));
        if let Some((_, files)) = files.into_iter().find(|(other, _)| *other == key) {
            *files =
                all().map(|text| text.map(place).map(InputFile::new)).collect::<Result<_, _>>()?;
            return Ok(());
        } else if let Some((_, values)) = values.into_iter().find(|(other, _)| *other == key) {
            *values = PerParty::parse(all().collect::<Result<Vec<_>, _>>()?);
            return Ok(());
        } else if let Some((_, own)) = switches.into_iter().find(|(other, _)| *other == switch_key)
        {
            *own = switch()?.then_some(!is_negated).or((!is_negated).then_some(false));
            return Ok(());
        }
        match key {
            "job" => self.job = path()?,
            "key" => self.key = path()?,
            "server" => self.server = Some(text(value)?),
            "wait" => self.wait = Some(parse_duration(&text(value)?)?),
            "state" => self.state = path()?,
            "evidence" => self.evidence = path()?,
            "threads" => {
                self.threads = Some(text(value)?.parse().map_err(|_| "give a whole number from 1")?)
            }
            "quiet" => self.quiet = switch()?,
            "detach" => self.detach = switch()?,
            "replace" => self.replace = switch()?,
            "follow" => self.follow = switch()?,
            "source" => self.input.source = all().collect::<Result<_, _>>()?,
            "out" => self.output.out = path()?,
            "format" => self.output.format = Some(text(value)?.parse()?),
            "sort" => self.output.sort = Some(text(value)?),
            "only" => self.output.only = path()?,
            "report" => self.output.report = path()?,
            "restart" => {
                return Err(
                    "it would trust every new server unasked; give it once, as a flag".into()
                );
            }
            _ => return Err("it is no setting of join, ask or collect; check its spelling".into()),
        }
        Ok(())
    }

    /// The files that go with an upload to this job. A standing job takes the rest with an ask.
    fn upload(&self, file: &JobFile) -> Input {
        if file.is_standing() { self.input.clone().without_question() } else { self.input.clone() }
    }

    /// How the party joins this job. If it leaves after its upload, `output` is for [`Config::collect`].
    pub fn join(&self, file: &JobFile) -> Join {
        let mut join = Join::new(self.upload(file));
        if !self.detach && !file.is_standing() {
            join.output = self.output.clone();
        }
        (join.key, join.server, join.state) =
            (self.key.clone(), self.server.clone(), self.state.clone());
        (join.wait, join.evidence, join.replace) =
            (self.wait.unwrap_or(WAIT), self.evidence.clone(), self.replace);
        join
    }

    /// How the party asks.
    pub fn ask(&self) -> Ask {
        let Config { key, server, state, wait, input, .. } = self.clone();
        Ask { input, key, server, wait: wait.unwrap_or(WAIT), state }
    }

    /// How the party collects.
    pub fn collect(&self) -> Collect {
        let Config { key, server, state, wait, output, follow, .. } = self.clone();
        Collect { output, follow, key, server, wait: wait.unwrap_or(WAIT), state }
    }

    /// The books of the `party` with these settings, to be held against a receipt of this job.
    pub fn books(&self, party: impl Into<String>, file: &JobFile) -> Books {
        let mut books = Books::new(party, self.upload(file));
        books.state =
            self.state.clone().or(self.key.as_deref().and_then(Path::parent).map(Into::into));
        books
    }
}
