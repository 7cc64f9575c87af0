//! What an experiment found. The JSON is this; the table and the plot are made from it.

use std::fmt::Display;

use oblige_protocol::job::{EngineName, Om};
use serde::{Serialize, Serializer};

use super::{Experiment, Method};

#[derive(Serialize)]
pub struct Record {
    /// Of this format.
    pub(super) version: u32,
    #[serde(serialize_with = "as_text")]
    pub(super) experiment: Experiment,
    pub(super) release: &'static str,
    pub(super) processor: String,
    pub(super) threads: usize,
    pub(super) simd: &'static str,
    pub(super) graph: &'static str,
    pub(super) iterations: u32,
    pub(super) budget_seconds: f64,
    /// Whether the experiment ran to its end.
    pub(super) complete: bool,
    pub(super) points: Vec<Point>,
}

/// One graph and one OM, and each method on them.
#[derive(Serialize)]
pub(super) struct Point {
    pub(super) vertices: usize,
    /// The edges that were drawn or read.
    pub(super) rows: usize,
    /// Those that are distinct, loops aside. Unknown if the graph itself does not fit.
    pub(super) edges: Option<usize>,
    pub(super) parties: usize,
    #[serde(serialize_with = "as_text")]
    pub(super) om: Om,
    pub(super) methods: Vec<Measurement>,
    pub(super) auto: Option<Auto>,
}

#[derive(Serialize)]
pub(super) struct Measurement {
    #[serde(serialize_with = "as_text")]
    pub(super) method: Method,
    pub(super) algorithms: Vec<Timing>,
    /// For an engine, the time from the parties' mapped edges to a grid that is ready to scan.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) set_up_seconds: Option<f64>,
    #[serde(flatten)]
    pub(super) layout: Option<Layout>,
    /// Why nothing was timed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) too_large: Option<String>,
}

#[derive(Clone, Copy, Serialize)]
pub(super) struct Timing {
    pub(super) algorithm: &'static str,
    /// Of all iterations.
    pub(super) seconds: f64,
    /// Whether only part of the work was timed.
    pub(super) extrapolated: bool,
}

/// An engine's grid, in the paper's symbols.
#[derive(Clone, Copy, Serialize)]
pub struct Layout {
    pub(super) b: usize,
    pub(super) k: usize,
    pub(super) l: usize,
    pub(super) slots: usize,
    /// The part of the slots that hold an edge.
    pub(super) filled: f64,
    /// What `--engine auto` would pick for these sizes.
    #[serde(skip)]
    pub(super) auto: EngineName,
}

/// How well `--engine auto` chooses.
#[derive(Clone, Copy, Serialize)]
pub(super) struct Auto {
    #[serde(serialize_with = "as_text")]
    pub(super) engine: EngineName,
    /// Its PageRank time over the better of `grid`'s and `stream`'s.
    pub(super) over_best: f64,
}

impl Record {
    /// What was run, and on what.
    pub(super) fn caption(&self) -> [String; 2] {
        let Self { experiment, graph, iterations, processor, simd, .. } = self;
        let what = if *experiment == Experiment::Methods { "" } else { " of PageRank" };
        let threads = oblige_tables::counted(self.threads as u64, "thread", "threads");
        [
            format!("{experiment}: {iterations} iterations{what} on {graph}"),
            format!("{processor}, {threads}, {simd}"),
        ]
    }

    /// The methods that occur, in their usual order.
    pub(super) fn methods(&self) -> impl Iterator<Item = Method> {
        let occurs = |method: &Method| self.points.iter().any(|point| point.of(*method).is_some());
        Method::ALL.into_iter().filter(occurs)
    }
}

impl Point {
    pub(super) fn of(&self, method: Method) -> Option<&Measurement> {
        self.methods.iter().find(|measurement| measurement.method == method)
    }

    /// PageRank is every experiment's first algorithm.
    pub(super) fn pagerank(&self, method: Method) -> Option<Timing> {
        self.of(method)?.algorithms.first().copied()
    }

    pub(super) fn layout(&self, method: Method) -> Option<Layout> {
        self.of(method)?.layout
    }

    /// The layout that `grid` and `stream` share.
    pub(super) fn om_layout(&self) -> Option<Layout> {
        self.layout(Method::Grid).or(self.layout(Method::Stream))
    }

    /// How many times longer the faster `sort-scan` takes, and whether that is extrapolated.
    pub(super) fn speed_up(&self, method: Method) -> Option<(f64, bool)> {
        let sorts = [Method::SortScan, Method::SortScanNoOm].map(|sort| self.pagerank(sort));
        let sort = sorts.into_iter().flatten().min_by(|a, b| a.seconds.total_cmp(&b.seconds))?;
        let own = self.pagerank(method)?;
        Some((sort.seconds / own.seconds, sort.extrapolated || own.extrapolated))
    }

    pub(super) fn judge_auto(&self) -> Option<Auto> {
        let (grid, stream) = (self.pagerank(Method::Grid)?, self.pagerank(Method::Stream)?);
        let engine = self.om_layout()?.auto;
        let picked = if engine == EngineName::Stream { stream } else { grid };
        Some(Auto { engine, over_best: picked.seconds / grid.seconds.min(stream.seconds) })
    }
}

fn as_text<S: Serializer>(value: &impl Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}
