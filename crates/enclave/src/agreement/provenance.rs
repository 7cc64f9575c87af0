//! Where results came from, as reports and Parquet files say it.

use std::time::{Duration, UNIX_EPOCH};

use serde::Serialize;

use super::{Agreement, PublicKey};

#[derive(Clone, Debug, Serialize)]
pub struct Provenance {
    pub name: String,
    pub fingerprint: String,
    /// The parties whose data the results are of.
    pub parties: Vec<String>,
    /// The job's other parties, which its quorum let it run without.
    pub absent: Vec<String>,
    /// The key of the server that ran it. Parties that have different ones were in different runs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub server_key: Option<String>,
    /// When the results came, in UTC, by the clock of whoever writes this.
    pub time: String,
    /// Whether local files played the parties.
    pub rehearsal: bool,
}

impl Agreement {
    /// For results that have just come, of all parties but those at the places `absent`. A
    /// rehearsal has no `server`.
    pub fn provenance(&self, absent: &[usize], server: Option<PublicKey>) -> Provenance {
        let names = |is_absent| {
            let parties = self.parties.iter().enumerate();
            let chosen = parties.filter(|(place, _)| absent.contains(place) == is_absent);
            chosen.map(|(_, party)| party.name.clone()).collect()
        };
        Provenance {
            name: self.name.clone(),
            fingerprint: hex::encode(self.fingerprint()),
            parties: names(false),
            absent: names(true),
            server_key: server.map(String::from),
            time: date(UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()),
            rehearsal: server.is_none(),
        }
    }
}

/// Unix seconds as a UTC date.
pub fn date(seconds: u64) -> String {
    // The formatter stops at the year 9999.
    let seconds = seconds.min(253_402_300_799);
    humantime::format_rfc3339_seconds(UNIX_EPOCH + Duration::from_secs(seconds)).to_string()
}
