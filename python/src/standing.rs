//! A party's settings, asking, collecting, and holding books against a receipt.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use oblige::app::{self, Config, Output};
use pyo3::prelude::*;

use crate::errors::exception;
use crate::job::Job;
use crate::keywords::Keywords;
use crate::party::{Finished, JOB_FILE_DECIDES};
use crate::task::watch;

/// Gives the settings that the package itself acts on: the job's file, `quiet`, `detach` and `follow`.
#[pyfunction]
pub fn settings(path: PathBuf) -> PyResult<(Option<PathBuf>, bool, bool, bool)> {
    let config = Config::open(path).map_err(exception)?;
    Ok((config.job, config.quiet, config.detach, config.follow))
}

#[pyfunction]
pub fn ask(job: Job, mut keywords: Keywords, observer: &Bound<PyAny>) -> PyResult<u64> {
    let config = keywords.config()?;
    let mut ask = config.ask();
    ask.input = keywords.input()?.or(ask.input);
    keywords.finish(JOB_FILE_DECIDES)?;
    watch(observer, config.threads, move |context| ask.run(&job.0, context))
}

#[pyclass(frozen, module = "oblige._native")]
pub struct Collector {
    collector: Arc<Mutex<app::Collector>>,
    output: Output,
    threads: Option<NonZeroUsize>,
}

#[pymethods]
impl Collector {
    #[staticmethod]
    fn start(job: Job, mut keywords: Keywords, observer: &Bound<PyAny>) -> PyResult<Collector> {
        let config = keywords.config()?;
        let mut collect = config.collect();
        collect.output = keywords.output(collect.output)?;
        collect.follow = keywords.one("follow")?.unwrap_or(collect.follow);
        keywords.finish(JOB_FILE_DECIDES)?;
        let (output, threads) = (collect.output.clone(), config.threads);
        let collector = watch(observer, threads, move |context| collect.start(&job.0, context))?;
        Ok(Collector { collector: Arc::new(Mutex::new(collector)), output, threads })
    }

    fn next(&self, observer: &Bound<PyAny>) -> PyResult<Option<Finished>> {
        let (collector, output) = (self.collector.clone(), self.output.clone());
        watch(observer, self.threads, move |context| {
            let next = collector.lock().unwrap_or_else(PoisonError::into_inner).next(context)?;
            next.map(|finished| Finished::new(finished, &output, context)).transpose()
        })
    }
}

/// Gives what the receipt shows of the party's books, as labels and values.
#[pyfunction]
pub fn verify_books(
    job: Job,
    receipt: PathBuf,
    party: String,
    mut keywords: Keywords,
    observer: &Bound<PyAny>,
) -> PyResult<Vec<(String, String)>> {
    let config = keywords.config()?;
    let mut books = config.books(party, &job.0);
    (books.input, books.output.out) = (keywords.input()?.or(books.input), keywords.path("out")?);
    keywords.finish(JOB_FILE_DECIDES)?;
    let verified =
        watch(observer, config.threads, move |context| books.verify(&job.0, receipt, context))?;
    Ok(verified.facts().map(|(label, value)| (label.into(), value.into())).collect())
}
