//! The enclave's edge pre-processing by itself, for experiments that time the scans.

use super::grid::Intake;
use crate::Error;
use crate::job::{Job, Machine, Plan, Report};
use crate::programs::scan::Edges;
use crate::wire::{self, Message};

/// An enclave's grid, in the round in which the parties upload their slots.
pub(crate) struct Premapped<'a> {
    job: &'a Job,
    intake: Intake,
    machine: Machine,
}

impl<'a> Premapped<'a> {
    pub(crate) fn new(
        job: &'a Job,
        plan: Plan,
        block_lens: &[usize],
        machine: Machine,
    ) -> Result<Self, Error> {
        Ok(Self { job, intake: Intake::new(job, plan, block_lens, machine)?, machine })
    }

    pub(crate) fn receive(&mut self, party: usize, message: &Message) -> Result<(), Error> {
        let piece = wire::Slots::decode(message, self.job, &self.intake.plan().chunking)?;
        self.intake.receive(party, &piece)
    }

    pub(crate) fn into_edges(self) -> Result<Box<dyn Edges>, Error> {
        self.intake.into_edges(self.job, self.machine, &mut Report::default())
    }
}
