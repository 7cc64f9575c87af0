//! Where results came from, as reports and Parquet files say it.

use std::collections::BTreeMap;
use std::time::UNIX_EPOCH;

use oblige_jobfile::parse::date;
use oblige_protocol::report::Report;
use oblige_protocol::terms::{PublicKey, Terms};
use oblige_server::receipt::RunRecord;
use serde::Serialize;
use serde_json::{Map, Value, json};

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
    /// Results that were collected say which run they are of.
    #[serde(flatten)]
    pub run: Option<RunFacts>,
}

/// What a receipt says of a run, for people. Its times are by the server's clock.
#[derive(Clone, Debug, Serialize)]
pub struct RunFacts {
    pub run: u64,
    pub run_time: String,
    pub asked_by: Option<String>,
    pub upload_age_seconds: BTreeMap<String, u64>,
}

/// Seconds since 1970, by this machine's clock.
pub(crate) fn now() -> u64 {
    UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()
}

impl Provenance {
    /// For results that have just come from this `server`.
    pub fn of_run(terms: &Terms, run: &RunRecord, server: PublicKey) -> Provenance {
        let parties = Vec::from_iter(run.uploads.iter().map(|upload| upload.party.clone()));
        let absent = terms.parties.iter().map(|party| party.name.clone());
        Provenance {
            absent: absent.filter(|name| !parties.contains(name)).collect(),
            server_key: Some(server.into()),
            rehearsal: false,
            ..Provenance::of_rehearsal(terms, run.job, parties)
        }
    }

    pub(crate) fn of_rehearsal(terms: &Terms, job: [u8; 32], parties: Vec<String>) -> Provenance {
        Provenance {
            name: terms.name.clone(),
            fingerprint: hex::encode(job),
            parties,
            absent: Vec::new(),
            server_key: None,
            time: date(now()),
            rehearsal: true,
            run: None,
        }
    }
}

impl RunFacts {
    pub(crate) fn of(run: &RunRecord) -> RunFacts {
        let ages =
            run.uploads.iter().map(|own| (own.party.clone(), run.time.saturating_sub(own.time)));
        RunFacts {
            run: run.number,
            run_time: date(run.time),
            asked_by: run.ask.as_ref().map(|ask| ask.party.clone()),
            upload_age_seconds: ages.collect(),
        }
    }

    /// How old each party's upload was.
    pub(crate) fn ages(&self) -> String {
        let age = |(party, seconds): (&String, &u64)| match seconds {
            ..120 => format!("{party} {seconds}s"),
            120..7200 => format!("{party} {}m", seconds / 60),
            _ => format!("{party} {}h", seconds / 3600),
        };
        Vec::from_iter(self.upload_age_seconds.iter().map(age)).join(", ")
    }
}

/// What `--report` writes. What is not known is left out, and the steps go by their names.
pub fn report_fields(report: &Report, job: Option<&Provenance>) -> Map<String, Value> {
    fn known(value: Value) -> Map<String, Value> {
        let Value::Object(mut fields) = value else { return Map::new() };
        fields.retain(|key, value| !value.is_null() && key != "name");
        fields
    }
    let steps = report.algorithms.iter().map(|step| (step.name.clone(), known(json!(step)).into()));
    let mut fields = known(json!(report));
    fields.insert("algorithms".into(), Map::from_iter(steps).into());
    fields.insert("seconds".into(), known(json!(report.seconds)).into());
    fields.extend(job.map(|job| ("job".into(), json!(job))));
    fields
}
