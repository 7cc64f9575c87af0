//! What a user asks to compute, as the command line and Python are given it.

use oblige_enclave::algorithms::Programs;
use oblige_enclave::job::{Job, JobBuilder, StepBuilder};

use super::{Draft, JobFile};
use crate::context::Context;
use crate::error::Error;

/// Unlike a job, it knows which options were left out.
pub struct Computation {
    pub steps: Vec<StepBuilder>,
    /// Each as its flag's name without the dashes, and its value.
    pub options: Vec<(String, String)>,
}

impl Computation {
    pub fn job(&self, programs: &Programs) -> Result<JobBuilder, Error> {
        self.checked(programs).map(Into::into)
    }

    /// A new job file, in which nothing that the host sees is left to a default.
    pub fn job_file(
        &self,
        mut draft: Draft,
        programs: &Programs,
        context: &Context,
    ) -> Result<JobFile, Error> {
        let job = self.checked(programs)?;
        let mut repeating = job.steps.iter().filter(|step| step.iterations().is_some());
        if !self.has("iterations") && repeating.any(|step| !step.choices.contains_key("iterations"))
        {
            return Err(Error::usage(
                "--iterations is required: give a number, or `auto` to stop at convergence, which \
                 the host then sees",
            ));
        }
        draft.om = self.has("om").then_some(job.om);
        draft.finish(&job.into(), context)
    }

    fn checked(&self, programs: &Programs) -> Result<Job, Error> {
        let mut job = Job::from_steps(self.steps.clone(), programs)?;
        self.options.iter().try_for_each(|(key, value)| job.set(key, value))?;
        job.check()?;
        Ok(job)
    }

    fn has(&self, key: &str) -> bool {
        self.options.iter().any(|(given, _)| given == key)
    }
}
