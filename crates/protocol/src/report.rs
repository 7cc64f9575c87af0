//! What a job says of itself: its progress, and at the end its sizes and times.

use std::ops::ControlFlow;
use std::time::UNIX_EPOCH;

use serde::{Serialize, Serializer};

use crate::Error;
use crate::terms::{PublicKey, Terms};
use crate::text::date;

/// The phase that is starting. All of it is public.
#[derive(Clone, Copy, Debug)]
pub enum Progress<'a> {
    Mapping,
    Edges,
    /// `iteration` counts from 1.
    Compute {
        step: &'a str,
        iteration: u32,
    },
    Results,
}

/// Is told of each phase, and can cancel the job.
pub type Observer<'a> = &'a dyn Fn(Progress) -> ControlFlow<()>;

/// Tells `observer` of a phase, and fails if it cancels the job.
pub fn announce(observer: Observer, phase: Progress) -> Result<(), Error> {
    observer(phase).continue_value().ok_or(Error::Cancelled)
}

/// What `--report` writes. The enclave's has public values only.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Report {
    /// A rehearsal without a job file has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub job: Option<Provenance>,
    pub engine: String,
    pub simd: &'static str,
    pub threads: usize,
    pub parties: usize,
    /// `N`, the sum of the parties' vertices. Under `route` only a rehearsal knows it unrounded.
    pub submitted_vertices: usize,
    /// `n`, unless the job keeps it secret.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vertices: Option<usize>,
    /// `b`; 1 under `route`.
    pub chunks: usize,
    /// The parties' edges and padding; on a grid, `b²l`.
    pub slots: usize,
    /// The sum of the parties' distinct edges, loops aside. The enclave does not know it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edges: Option<usize>,
    /// The size of `route`'s tapes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recorded_bytes: Option<usize>,
    #[serde(serialize_with = "by_name")]
    pub algorithms: Vec<AlgorithmReport>,
    pub seconds: Seconds,
}

#[derive(Clone, Debug, Serialize)]
pub struct AlgorithmReport {
    #[serde(skip)]
    pub name: String,
    pub iterations: u32,
    /// The pairs of neighbours with their padding. Known to the server only.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pairs: Option<usize>,
    /// Known to the parties only.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub converged: Option<bool>,
    /// The iterations alone. Known to the server only.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seconds: Option<f64>,
}

/// The time of each phase, as far as it is known.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Seconds {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub read: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mapping: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edges: Option<f64>,
    /// The part of `edges` in which `route` recorded its networks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recording: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub compute: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub results: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub write: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub total: Option<f64>,
}

/// Where results came from, as reports and Parquet files say it.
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

impl Terms {
    /// For results that have just come, of all parties but those at the places `absent`. A
    /// rehearsal has no `server`.
    pub fn provenance(
        &self,
        fingerprint: [u8; 32],
        absent: &[usize],
        server: Option<PublicKey>,
    ) -> Provenance {
        let names = |is_absent| {
            let parties = self.parties.iter().enumerate();
            let chosen = parties.filter(|(place, _)| absent.contains(place) == is_absent);
            chosen.map(|(_, party)| party.name.clone()).collect()
        };
        Provenance {
            name: self.name.clone(),
            fingerprint: hex::encode(fingerprint),
            parties: names(false),
            absent: names(true),
            server_key: server.map(String::from),
            time: date(UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()),
            rehearsal: server.is_none(),
        }
    }
}

fn by_name<S: Serializer>(
    algorithms: &[AlgorithmReport],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(algorithms.iter().map(|algorithm| (&algorithm.name, algorithm)))
}
