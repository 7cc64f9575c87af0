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
        let mut job = self.unchecked(programs)?;
        job.assume_om(oblige_oblivious::second_level_cache() as u64);
        job.check()?;
        Ok(job.into())
    }

    /// A new job file, in which nothing that the host sees is left to a default.
    pub fn job_file(
        &self,
        draft: Draft,
        programs: &Programs,
        context: &Context,
    ) -> Result<JobFile, Error> {
        draft.complete(self.unchecked(programs)?, context)
    }

    fn unchecked(&self, programs: &Programs) -> Result<Job, Error> {
        let mut job = Job::from_steps(self.steps.clone(), programs)?;
        self.options.iter().try_for_each(|(key, value)| job.set(key, value))?;
        Ok(job)
    }
}
