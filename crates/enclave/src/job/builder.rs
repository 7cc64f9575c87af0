//! `oblige::Job`: the public face of a [`Job`], with the fields that the first release offered.

use super::{Engine, IdMatching, Iterations, Job, Om, Parameter, Repeats, StepBuilder};
use crate::Error;
use crate::algorithms::Programs;

/// What to compute: a list of steps over one graph. Everything in it is public.
///
/// A field or [`set`](Self::set) gives an option to every step that has it and does not set it
/// itself.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct JobBuilder {
    /// When each algorithm stops. At first: on convergence, or after 1000 iterations.
    pub iterations: Iterations,
    /// The damping factor of ranks, from 0 to 0.99. At first 0.85.
    pub damping: f64,
    /// Whether `pagerank` spreads the rank of sinks, and sums to 1.
    pub normalize: bool,
    /// Whether each edge counts both ways.
    pub undirected: bool,
    /// Whether ranks follow the weights of edges.
    pub weighted: bool,
    /// What an edge that occurs more than once means.
    pub repeats: Repeats,
    /// Which spellings of an ID are one vertex.
    pub ids: IdMatching,
    /// The oblivious memory of each core. At first none, so that the engine is `route`. If
    /// `engine` needs one, none means the size of this machine's second-level cache.
    pub om: Om,
    /// How the edges are scanned.
    pub engine: Engine,
    /// The rest. Where the two differ, the fields above count.
    job: Job,
}

impl JobBuilder {
    /// A job of the built-in `algorithms`, a comma list such as `"pagerank,bfs,wcc"`.
    pub fn new(algorithms: &str) -> Result<Self, Error> {
        Job::new(algorithms).map(Self::from)
    }

    /// As [`new`](Self::new), with the algorithms found in `programs`.
    pub fn with_programs(algorithms: &str, programs: &Programs) -> Result<Self, Error> {
        Job::with_programs(algorithms, programs).map(Self::from)
    }

    /// A job of `steps`, which may use one algorithm several times.
    pub fn from_steps(
        steps: impl IntoIterator<Item = StepBuilder>,
        programs: &Programs,
    ) -> Result<Self, Error> {
        let job = Job::from_steps(steps, programs)?;
        job.check_names().map(|()| job.into())
    }

    /// Sets any option, as a flag would. `key` is the flag's name without its dashes.
    pub fn set(&mut self, key: &str, value: impl ToString) -> Result<(), Error> {
        let mut job = unchecked(self)?;
        // The field always holds a limit, which must not count as one that the caller chose.
        if self.iterations == Iterations::AUTO {
            job.defaults.remove(Parameter::MAX_ITERATIONS.0.key);
        }
        job.set(key, value)?;
        job.check_defaults()?;
        *self = job.into();
        Ok(())
    }
}

/// The job that `builder` stands for. It is no method, since that would be part of the public
/// interface.
pub fn unchecked(builder: &JobBuilder) -> Result<Job, Error> {
    let mut job = builder.job.clone();
    (job.undirected, job.repeats, job.ids) = (builder.undirected, builder.repeats, builder.ids);
    (job.om, job.engine) = (builder.om, builder.engine);
    job.set_iterations(builder.iterations)?;
    job.set("damping", builder.damping)?;
    job.set("normalize", builder.normalize)?;
    job.set("weighted", builder.weighted)?;
    Ok(job)
}

impl From<Job> for JobBuilder {
    fn from(job: Job) -> Self {
        let common = job.common();
        Self {
            iterations: common.iterations(),
            damping: common.number(Parameter::DAMPING),
            normalize: common.switch(Parameter::NORMALIZE),
            undirected: job.undirected,
            weighted: common.switch(Parameter::WEIGHTED),
            repeats: job.repeats,
            ids: job.ids,
            om: job.om,
            engine: job.engine,
            job,
        }
    }
}

impl TryFrom<&JobBuilder> for Job {
    type Error = Error;

    fn try_from(builder: &JobBuilder) -> Result<Self, Error> {
        let mut job = unchecked(builder)?;
        job.assume_om(oblige_oblivious::second_level_cache() as u64);
        job.check().map(|()| job)
    }
}
