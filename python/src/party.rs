//! Rehearsing, checking, joining and detaching.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use arrow_array::RecordBatch;
use oblige::app::{self, Context, Error, Output, rehearse};
use oblige::programs::Programs;
use oblige_party::app::{confirm_or_warn, record_batches};
use oblige_party::results::steps;
use pyo3::prelude::*;

use crate::job::Job;
use crate::keywords::{Keywords, StepArguments};
use crate::rows::Rows;
use crate::task::watch;

pub const JOB_FILE_DECIDES: &str =
    "is no keyword here; check its spelling. With a job file, the file sets all the job's options";

#[pyclass(frozen, module = "oblige._native")]
pub struct Finished {
    finished: Arc<Mutex<app::Finished>>,
    /// Each party's name, its rows, and the steps that are withheld from it, with the reasons.
    parties: Vec<(String, RecordBatch, BTreeMap<String, String>)>,
    /// Each step's name, its iterations, and whether it converged.
    #[pyo3(get)]
    steps: Vec<(String, u32, bool)>,
    #[pyo3(get)]
    report: String,
}

impl Finished {
    pub fn new(finished: app::Finished, output: &Output, context: &Context) -> Result<Self, Error> {
        let batches = record_batches(&finished, output, context)?;
        let parties = finished.parties().iter().zip(batches).map(|(party, batch)| {
            let withheld =
                steps(party).iter().filter_map(|s| Some((s.name.clone(), s.withheld?.to_string())));
            (party.name().into(), batch, withheld.collect())
        });
        let steps = steps(&finished.parties()[0]);
        Ok(Finished {
            parties: parties.collect(),
            steps: steps.iter().map(|s| (s.name.clone(), s.iterations, s.converged)).collect(),
            report: finished.report(),
            finished: Arc::new(Mutex::new(finished)),
        })
    }
}

#[pymethods]
impl Finished {
    fn parties(&self) -> Vec<(&str, Rows, &BTreeMap<String, String>)> {
        self.parties
            .iter()
            .map(|(name, rows, withheld)| (name.as_str(), Rows(rows.clone()), withheld))
            .collect()
    }

    fn page(&self, party: &str) -> Option<String> {
        self.finished.lock().unwrap_or_else(PoisonError::into_inner).page(party)
    }

    fn confirm(&self, observer: &Bound<PyAny>) -> PyResult<()> {
        let finished = self.finished.clone();
        watch(observer, None, move |context| {
            confirm_or_warn(&mut finished.lock().unwrap_or_else(PoisonError::into_inner), context);
            Ok(())
        })
    }
}

#[derive(FromPyObject)]
pub enum Plan {
    File(Job),
    Steps(Vec<StepArguments>),
}

#[pyfunction]
pub fn run(plan: Plan, mut keywords: Keywords, observer: &Bound<PyAny>) -> PyResult<Finished> {
    let (input, output, threads) =
        (keywords.input()?, keywords.output(Output::default())?, keywords.threads()?);
    match plan {
        Plan::File(Job(file)) => {
            keywords.finish(JOB_FILE_DECIDES)?;
            watch(observer, threads, move |context| {
                Finished::new(file.rehearse(&input, &output, context)?, &output, context)
            })
        }
        Plan::Steps(steps) => {
            let computation = keywords.computation(steps)?;
            watch(observer, threads, move |context| {
                let job = oblige::Job::of(computation, &Programs::builtin())?;
                Finished::new(rehearse(&job, &input, &output, context)?, &output, context)
            })
        }
    }
}

/// The fields of Python's `Check`.
#[derive(IntoPyObject)]
pub struct Checked {
    vertices: u64,
    edges: u64,
    sources: u64,
    own: Option<u64>,
    distinct_edges: u64,
    example_ids: Vec<String>,
    rows: u64,
    left_out: BTreeMap<&'static str, u64>,
    times: Option<(String, String)>,
    total: Option<f64>,
    currency: Option<String>,
    id_forms: BTreeMap<String, u64>,
    own_edges: Option<u64>,
    _text: String,
}

#[pyfunction]
pub fn check(job: Job, mut keywords: Keywords, observer: &Bound<PyAny>) -> PyResult<Checked> {
    let config = keywords.config()?;
    let (join, threads) = (keywords.join(&config, &job.0)?, config.threads);
    keywords.finish(JOB_FILE_DECIDES)?;
    let check = watch(observer, threads, move |context| join.check(&job.0, context))?;
    Ok(Checked {
        _text: check.to_string(),
        vertices: check.vertices,
        edges: check.edges,
        sources: check.sources,
        own: check.own,
        distinct_edges: check.distinct_edges,
        example_ids: check.example_ids,
        rows: check.rows,
        left_out: check.left_out.into_iter().collect(),
        times: check.times.map(|[first, last]| (first.to_string(), last.to_string())),
        total: check.total,
        currency: check.currency,
        id_forms: check.id_forms.into_iter().collect(),
        own_edges: check.own_edges,
    })
}

#[pyfunction]
pub fn join(job: Job, mut keywords: Keywords, observer: &Bound<PyAny>) -> PyResult<Finished> {
    let config = keywords.config()?;
    let (join, threads) = (keywords.join(&config, &job.0)?, config.threads);
    keywords.finish(JOB_FILE_DECIDES)?;
    watch(observer, threads, move |context| {
        Finished::new(join.run(&job.0, context)?, &join.output, context)
    })
}

#[pyfunction]
pub fn detach(job: Job, mut keywords: Keywords, observer: &Bound<PyAny>) -> PyResult<()> {
    let mut config = keywords.config()?;
    config.detach = true;
    let (join, threads) = (keywords.join(&config, &job.0)?, config.threads);
    keywords.finish(JOB_FILE_DECIDES)?;
    watch(observer, threads, move |context| join.detach(&job.0, context))
}
