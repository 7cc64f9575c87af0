//! What a job says of itself: its progress, and at the end its sizes and times.

use serde::{Serialize, Serializer};

/// The phase that is starting. All of it is public.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Progress {
    Mapping,
    Edges,
    /// `iteration` counts from 1.
    Compute {
        algorithm: &'static str,
        iteration: u32,
    },
    Results,
}

/// What `--report` writes. The enclave's has public values only.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Report {
    pub(crate) engine: String,
    pub(crate) simd: &'static str,
    pub(crate) threads: usize,
    pub(crate) parties: usize,
    /// `N`, the sum of the parties' vertices.
    pub(crate) submitted_vertices: usize,
    /// `n`.
    pub(crate) vertices: usize,
    /// `b`.
    pub(crate) chunks: usize,
    /// `b²l`.
    pub(crate) slots: usize,
    /// The sum of the parties' distinct edges, loops aside. The enclave does not know it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) edges: Option<usize>,
    /// The size of `route`'s tapes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) recorded_bytes: Option<usize>,
    #[serde(serialize_with = "by_name")]
    pub(crate) algorithms: Vec<AlgorithmReport>,
    pub(crate) seconds: Seconds,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct AlgorithmReport {
    #[serde(skip)]
    pub(crate) name: &'static str,
    pub(crate) iterations: u32,
    /// Known to the parties only.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) converged: Option<bool>,
    /// The iterations alone. Known to the server only.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) seconds: Option<f64>,
}

/// The time of each phase, as far as it is known.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Seconds {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) read: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) mapping: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) edges: Option<f64>,
    /// The part of `edges` in which `route` recorded its networks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) recording: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) compute: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) results: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) write: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) total: Option<f64>,
}

fn by_name<S: Serializer>(
    algorithms: &[AlgorithmReport],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(algorithms.iter().map(|algorithm| (algorithm.name, algorithm)))
}
