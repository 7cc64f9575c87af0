//! Checking saved evidence again, offline.

use std::fmt;
use std::path::Path;

use oblige_attest::evidence::Claims;
use oblige_protocol::terms::Platform;
use oblige_protocol::text::date;

use super::JobFile;
use crate::error::Error;
use crate::saved_evidence::Record;

/// Evidence that a job accepts. `Display` gives all of it, for people.
#[derive(Clone, Debug)]
pub struct Verified {
    job: String,
    facts: Vec<(String, String)>,
}

impl Verified {
    /// What the evidence shows, as labels and values, such as `platform` and `sev-snp`.
    pub fn facts(&self) -> impl ExactSizeIterator<Item = (&str, &str)> {
        self.facts.iter().map(|(label, value)| (label.as_str(), value.as_str()))
    }
}

impl fmt::Display for Verified {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "The evidence is accepted for the job {:?}.", self.job)?;
        self.facts()
            .try_for_each(|(label, value)| writeln!(f, "  {:16}{value}", format!("{label}:")))
    }
}

impl JobFile {
    /// Checks the evidence that [`Join::evidence`](super::Join::evidence) saved against this job.
    /// Certificates are judged as of the time in the file.
    pub fn verify(&self, evidence: impl AsRef<Path>) -> Result<Verified, Error> {
        let record = Record::load(evidence.as_ref())?;
        let time = date(record.time);
        let Claims { registers, machine, tcb, risks, processor, mitigations, .. } =
            record.verify(&self.agreement).map_err(|mut error| {
                if let Error::Untrusted { as_of, .. } = &mut error {
                    *as_of = Some(time.to_string());
                }
                error
            })?;

        let platform = self.agreement.policy.platform;
        let mut facts = vec![
            ("as of".to_owned(), format!("{time}, by the clock of the party that saved it")),
            ("fingerprint".into(), hex::encode(record.binding.job)),
            ("server key".into(), record.binding.server_key.to_string()),
            ("platform".into(), platform.to_string()),
        ];
        facts.extend(
            (platform != Platform::Simulated).then(|| ("machine".into(), machine.to_string())),
        );
        facts.extend(processor.map(|name| ("processor".into(), name.to_string())));
        facts.extend(
            (mitigations != 0).then(|| ("mitigations".into(), format!("{mitigations:#x}"))),
        );
        facts.extend(registers.iter().map(|(name, value)| (name.to_string(), value.to_string())));
        facts
            .extend(tcb.iter().map(|(part, version)| (format!("TCB {part}"), version.to_string())));
        facts.extend(risks.iter().map(|found| {
            ("allowed".into(), format!("{}: {} is {}", found.risk, found.field, found.found))
        }));
        Ok(Verified { job: self.name().into(), facts })
    }
}
