//! A party's place at a job: who it is, where the server is, and what it remembers.

use std::path::{Path, PathBuf};
use std::time::Duration;

use oblige_jobfile::Agreement;
use oblige_server::conversation::Task;
use oblige_server::keys::PrivateKey;
use oblige_server::receipt::Opening;
use oblige_tables::{message, quoted};

use super::JobFile;
use crate::client::{Client, Options, TrustedServer};
use crate::context::Context;
use crate::error::Error;
use crate::event::Warning;
use crate::key_files;
use crate::provenance::now;
use crate::store::Store;

/// How long a task keeps trying a server that does not answer, unless it is told otherwise.
pub(super) const WAIT: Duration = Duration::from_secs(600);

/// The options that every task has which talks to the server.
pub(super) struct Access<'a> {
    pub key: &'a Option<PathBuf>,
    pub server: &'a Option<String>,
    pub wait: Duration,
    pub state: &'a Option<PathBuf>,
    pub restart: bool,
}

pub(super) struct Seat {
    pub name: String,
    pub key: PrivateKey,
    pub options: Options,
}

impl Access<'_> {
    /// Checks all that needs no server.
    pub fn seat(&self, file: &JobFile, context: &Context) -> Result<Seat, Error> {
        let (Some(key_file), Some(server)) = (self.key, self.server) else {
            return Err(Error::usage(message!(
                [key, server],
                "to take part in a job, give {key} and {server}"
            )));
        };
        let address = quoted(server);
        check_address(server)
            .map_err(|why| Error::usage(message!([server], "{server} {address}: {why}")))?;
        let (name, key) = identify(key_file, &file.agreement, context)?;
        let job = file.current()?.fingerprint();
        let folder = self.state.as_deref().or(key_file.parent()).unwrap_or(Path::new("."));
        let options = Options {
            server: server.into(),
            wait: self.wait,
            evidence: None,
            trusted: TrustedServer::open(folder, name, &job, self.restart)?,
            store: Store::new(folder, name, &job),
        };
        Ok(Seat { name: name.into(), key, options })
    }
}

impl Seat {
    pub fn client(self, file: &JobFile, task: (Task, [u8; 32], Opening)) -> Result<Client, Error> {
        Client::new(file.agreement.clone(), self.key, task, self.options)
    }
}

/// The host sets the server's clock, so a party looks at its own too.
pub(super) fn check_expiry(file: &JobFile) -> Result<(), Error> {
    let job = &file.agreement.job;
    match &job.expires {
        Some(time) if now() >= job.expiry().as_secs() => Err(Error::Expired { time: time.clone() }),
        _ => Ok(()),
    }
}

pub(super) fn random() -> Result<[u8; 32], Error> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).map(|()| bytes).map_err(Error::no_randomness)
}

/// Checks the form `HOST:PORT` alone: a name may only come to exist later.
pub fn check_address(text: &str) -> Result<(), &'static str> {
    let is_plain = |host: &str| {
        !host.is_empty()
            && !host.contains(|c: char| c == '/' || c.is_whitespace() || c.is_control())
    };
    match text.rsplit_once(':') {
        Some((host, port)) if is_plain(host) && port.parse::<u16>().is_ok() => Ok(()),
        _ => Err("give HOST:PORT, such as 127.0.0.1:7447"),
    }
}

/// The name under which the job lists the key in `path`, and the key.
pub(super) fn identify<'a>(
    path: &Path,
    agreement: &'a Agreement,
    context: &Context,
) -> Result<(&'a str, PrivateKey), Error> {
    let key = key_files::read_private(path)?;
    if key_files::is_exposed(path) {
        context.warn(Warning::ExposedKey { path: path.into() });
    }
    let Some(place) = agreement.place_of(key.public()) else {
        let parties = agreement.names(&Vec::from_iter(0..agreement.parties.len()), 8);
        return Err(Error::File(message!(
            [key],
            "{} is not a party's key in this job, which is for {parties}; check {key}, or have your \
             .pub file put in the job",
            path.display()
        )));
    };
    Ok((&agreement.parties[place].name, key))
}
