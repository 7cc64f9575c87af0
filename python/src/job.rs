//! Keys, job files and evidence.

use std::path::PathBuf;

use oblige::app::{Draft, JobFile, Renewal, generate_key};
use oblige::programs::Programs;
use pyo3::prelude::*;

use crate::errors::exception;
use crate::keywords::{Keywords, StepArguments};
use crate::task::watch;

/// Gives the private file, the public file and the public key.
#[pyfunction]
pub fn keygen(name: PathBuf) -> PyResult<(PathBuf, PathBuf, String)> {
    let key = generate_key(name).map_err(exception)?;
    Ok((key.private_file, key.public_file, key.public_key))
}

#[pyclass(frozen, from_py_object, module = "oblige._native")]
#[derive(Clone)]
pub struct Job(pub JobFile);

/// A `Draft` and a `Renewal` have these fields alike.
macro_rules! take_attestation {
    ($keywords:ident into $to:ident) => {
        $to.measurement = $keywords.named_texts("measurement")?;
        $to.processor = $keywords.texts("processor")?;
        $to.min_tcb = $keywords.named_texts("min_tcb")?;
        $to.mitigations = $keywords.named_texts("mitigations")?;
        $to.allow = $keywords.texts("allow")?;
        $to.machine = $keywords.texts("machine")?;
    };
}

#[pymethods]
impl Job {
    #[staticmethod]
    fn open(path: PathBuf, observer: &Bound<PyAny>) -> PyResult<Job> {
        watch(observer, None, |context| JobFile::open(path, &Programs::builtin(), context)).map(Job)
    }

    #[staticmethod]
    fn init(
        steps: Vec<StepArguments>,
        mut keywords: Keywords,
        observer: &Bound<PyAny>,
    ) -> PyResult<Job> {
        // The library names all that is missing, in one message.
        let mut text = |keyword| keywords.one::<String>(keyword).map(Option::unwrap_or_default);
        let mut draft = Draft::new(text("name")?, text("platform")?, keywords.paths("party")?);
        draft.deadline = keywords.duration("deadline")?.unwrap_or(draft.deadline);
        draft.max_vertices = keywords.one("max_vertices")?.unwrap_or(draft.max_vertices);
        draft.max_slots = keywords.one("max_slots")?.unwrap_or(draft.max_slots);
        draft.server_memory = keywords.one("server_memory")?;
        take_attestation!(keywords into draft);
        let computation = keywords.computation(steps)?;
        watch(observer, None, move |context| {
            draft.complete(computation, &Programs::builtin(), context)
        })
        .map(Job)
    }

    fn renew(&self, mut keywords: Keywords, observer: &Bound<PyAny>) -> PyResult<Job> {
        let (old, mut renewal) = (self.0.clone(), Renewal::default());
        let algorithms = keywords.texts("algorithms")?;
        renewal.algorithms = (!algorithms.is_empty()).then(|| algorithms.join(","));
        (renewal.name, renewal.platform) = (keywords.one("name")?, keywords.one("platform")?);
        (renewal.party, renewal.without) = (keywords.paths("party")?, keywords.texts("without")?);
        renewal.deadline = keywords.duration("deadline")?;
        renewal.max_vertices = keywords.one("max_vertices")?;
        renewal.max_slots = keywords.one("max_slots")?;
        renewal.server_memory = keywords.one("server_memory")?;
        take_attestation!(keywords into renewal);
        renewal.set = keywords.rest()?;
        watch(observer, None, move |context| renewal.finish(&old, &Programs::builtin(), context))
            .map(Job)
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn parties(&self) -> Vec<&str> {
        self.0.parties().collect()
    }

    /// Each step's name and algorithm, and the options that have an effect, with their values.
    #[allow(clippy::type_complexity)]
    fn steps(&self) -> PyResult<Vec<(String, &'static str, Vec<(&'static str, String)>)>> {
        let job = oblige_protocol::job::Job::try_from(&self.0.job()).map_err(exception)?;
        let steps = job.steps.iter().map(|step| {
            let options = step.values().map(|(spec, value)| (spec.key, value.to_string()));
            (step.name().into(), step.algorithm.name, options.collect())
        });
        Ok(steps.collect())
    }

    fn fingerprint(&self) -> String {
        self.0.fingerprint()
    }

    fn is_standing(&self) -> bool {
        self.0.is_standing()
    }

    fn summary(&self, full: bool) -> String {
        if full { self.0.full_summary() } else { self.0.summary() }
    }

    fn changes_since(&self, old: &Job) -> String {
        self.0.changes_since(&old.0)
    }

    fn to_toml(&self) -> String {
        self.0.to_toml()
    }

    fn save(&self, path: PathBuf) -> PyResult<()> {
        self.0.save(path).map_err(exception)
    }

    fn verify(&self, py: Python<'_>, evidence: PathBuf) -> PyResult<Vec<(String, String)>> {
        let verified = py.detach(|| self.0.verify(evidence)).map_err(exception)?;
        Ok(verified.facts().map(|(label, value)| (label.into(), value.into())).collect())
    }
}
