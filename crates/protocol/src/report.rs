//! What a job says of itself: its progress, and at the end its sizes and times.

use std::ops::ControlFlow;

use serde::Serialize;

use crate::Error;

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
    pub engine: String,
    pub simd: &'static str,
    pub threads: usize,
    pub parties: usize,
    /// `N`, the sum of the parties' vertices. Under `route` only a rehearsal knows it unrounded.
    pub submitted_vertices: usize,
    /// `n`, unless the job keeps it secret.
    pub vertices: Option<usize>,
    /// `b`; 1 under `route`.
    pub chunks: usize,
    /// The parties' edges and padding; on a grid, `b²l`.
    pub slots: usize,
    /// The sum of the parties' distinct edges, loops aside. The enclave does not know it.
    pub edges: Option<usize>,
    /// The size of `route`'s tapes.
    pub recorded_bytes: Option<usize>,
    pub algorithms: Vec<AlgorithmReport>,
    pub seconds: Seconds,
}

#[derive(Clone, Debug, Serialize)]
pub struct AlgorithmReport {
    pub name: String,
    pub iterations: u32,
    /// The pairs of neighbours with their padding. Known to the server only.
    pub pairs: Option<usize>,
    /// Known to the parties only.
    pub converged: Option<bool>,
    /// The iterations alone. Known to the server only.
    pub seconds: Option<f64>,
}

/// The time of each phase, as far as it is known.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Seconds {
    pub read: Option<f64>,
    pub mapping: Option<f64>,
    pub edges: Option<f64>,
    /// The part of `edges` in which `route` recorded its networks.
    pub recording: Option<f64>,
    pub compute: Option<f64>,
    pub results: Option<f64>,
    pub write: Option<f64>,
    pub total: Option<f64>,
}
