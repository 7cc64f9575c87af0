//! The enclave's edge pre-processing by itself, for experiments that time the scans.

use oblige_oblivious::Machine;

use super::grid::Intake;
use crate::job::{Job, Plan, Report};
use crate::verbs::edges::Edges;
use crate::{Error, wire};

/// An enclave's grid, in the round in which the parties upload their slots.
pub struct Premapped<'a> {
    job: &'a Job,
    intake: Intake,
    machine: Machine,
}

impl<'a> Premapped<'a> {
    pub fn new(
        job: &'a Job,
        plan: Plan,
        block_lens: &[usize],
        machine: Machine,
    ) -> Result<Self, Error> {
        Ok(Self { job, intake: Intake::new(job, plan, block_lens, machine)?, machine })
    }

    pub fn receive(&mut self, party: usize, message: &[u8]) -> Result<(), Error> {
        let piece = wire::Slots::decode(message, self.job, &self.intake.plan().chunking)?;
        self.intake.receive(party, &piece)
    }

    pub fn into_edges(self) -> Result<Box<dyn Edges>, Error> {
        self.intake.into_edges(self.job, self.machine, &mut Report::default())
    }
}
