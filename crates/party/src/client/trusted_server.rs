//! Which server a party has trusted with a job. Every run discloses anew, so a host must not be
//! able to have a job run again by quietly restarting its server. A second file says that the party
//! has saved its results, so that it does not wait for a server that has ended.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use oblige_jobfile::parse::date;
use oblige_protocol::terms::PublicKey;
use oblige_protocol::text::printable;
use oblige_server::files::read_at_most;
use oblige_tables::message;

use crate::error::Error;
use crate::key_files;

const LABEL: &str = "oblige-trusted-server 1 ";

const FINISHED: &str = "oblige-finished-job 1 ";

pub struct TrustedServer {
    path: PathBuf,
    trusted: Option<PublicKey>,
    restart: bool,
}

impl TrustedServer {
    /// Reads `NAME.FINGERPRINT.server` in `folder`. With `restart`, the next server is trusted
    /// whatever that says, but no server after it.
    pub fn open(folder: &Path, party: &str, job: &[u8; 32], restart: bool) -> Result<Self, Error> {
        let path = folder.join(format!("{party}.{}.server", hex::encode(&job[..8])));
        let mut server = Self { path, trusted: None, restart };
        server.read().map(|()| server)
    }

    fn read(&mut self) -> Result<(), Error> {
        let path = &self.path;
        self.trusted = match read_at_most(path, 4096) {
            _ if self.restart || self.trusted.is_some() => self.trusted,
            Err(e) if e.kind() == ErrorKind::NotFound => None,
            Err(e) => return Err(Error::file(path, e)),
            Ok(bytes) => {
                let key = str::from_utf8(&bytes)
                    .ok()
                    .and_then(|line| line.strip_prefix(LABEL)?.parse().ok());
                let cause = message!(
                    [restart],
                    "it is damaged or from a newer oblige; {restart} trusts a server anew"
                );
                Some(key.ok_or_else(|| Error::in_file(path, cause))?)
            }
        };
        Ok(())
    }

    pub fn check(&mut self, server: PublicKey) -> Result<(), Error> {
        // Another process of the party may have trusted a server while this one waited.
        self.read()?;
        match self.trusted {
            Some(trusted) if trusted != server => Err(Error::NewServer),
            _ => Ok(()),
        }
    }

    /// When the party saved the results that the trusted server gave it, if it has.
    pub fn finished(&self) -> Option<String> {
        let bytes = self.trusted.and(read_at_most(&self.finished_path(), 4096).ok())?;
        Some(printable(str::from_utf8(&bytes).ok()?.strip_prefix(FINISHED)?.trim()))
    }

    /// If this cannot be written, nothing is lost but time in a later try.
    pub fn finish(&self) {
        let now = date(UNIX_EPOCH.elapsed().unwrap_or_default().as_secs());
        let _ = key_files::write_whole(&self.finished_path(), &format!("{FINISHED}{now}\n"));
    }

    fn finished_path(&self) -> PathBuf {
        self.path.with_extension("finished")
    }

    /// Called once the server is verified, and before it is sent anything.
    pub fn trust(&mut self, server: PublicKey) -> Result<(), Error> {
        if self.trusted.is_none() {
            key_files::write_whole(&self.path, &format!("{LABEL}{server}\n")).map_err(|error| {
                Error::File(message!(
                    [state],
                    "{error}, with {state}, in which to remember the job's server"
                ))
            })?;
            self.trusted = Some(server);
            let _ = std::fs::remove_file(self.finished_path());
        }
        Ok(())
    }
}
