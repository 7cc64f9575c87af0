//! Evidence as a party saves it: with all that is needed to check it again, offline.

use std::path::Path;

use oblige_attest::evidence::{self, Claims, Refusal, azure};
use oblige_jobfile::Agreement;
use oblige_protocol::text::printable;
use oblige_server::conversation::MAX_HELLO;
use oblige_server::evidence::{Binding, Evidence};
use oblige_server::files::read_at_most;
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::key_files::write_whole;

const FORMAT: u32 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Record {
    format: u32,
    /// When the party checked it, in Unix seconds by its own clock. Nobody has signed this.
    pub time: u64,
    pub binding: Binding,
    pub evidence: Evidence,
}

impl Record {
    pub fn new(time: u64, binding: Binding, evidence: Evidence) -> Self {
        Self { format: FORMAT, time, binding, evidence }
    }

    pub fn verify(&self, agreement: &Agreement) -> Result<Claims, Error> {
        let (ours, theirs) = (agreement.fingerprint(), self.binding.job);
        let verdict = if ours == theirs {
            evidence::verify(
                &agreement.policy,
                agreement.format,
                &self.evidence,
                &self.binding.report_data(),
                self.time,
            )
        } else {
            let setting = "all of them; the evidence is for another job";
            Err(Refusal::new("job fingerprint", hex::encode(ours), hex::encode(theirs), setting))
        };
        verdict.map_err(Error::untrusted)
    }

    pub fn save(&self, path: &Path) -> Result<(), Error> {
        let json = serde_json::to_string_pretty(self).expect("a record is plain data") + "\n";
        Ok(write_whole(path, &json)?)
    }

    pub fn load(path: &Path) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }
        let bytes = read_at_most(path, 2 * MAX_HELLO).map_err(|e| Error::file(path, e))?;
        if azure::is_evidence(&bytes) {
            let cause = format!("it is Azure's evidence, which is refused: {}", azure::REASON);
            return Err(Error::file(path, cause));
        }
        let unreadable = |e: serde_json::Error| {
            let cause = printable(&e.to_string());
            Error::file(path, format!("it is not evidence as `join --evidence` saves it: {cause}"))
        };
        match serde_json::from_slice(&bytes).map_err(unreadable)? {
            Version { format: FORMAT } => serde_json::from_slice(&bytes).map_err(unreadable),
            Version { format } => Err(Error::file(
                path,
                format!("it has evidence format {format}; upgrade oblige to read it"),
            )),
        }
    }
}
