//! The enclave's edge pre-processing by itself, for experiments that time the scans.

use oblige_oblivious::{Bits, Machine, WipedBytes};

use super::grid::Intake;
use super::mapping::Mapping;
use super::route::{self, Route};
use crate::job::{Job, Plan};
use crate::verbs::Vertices;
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
        self.intake.into_edges(self.job, self.machine)
    }
}

/// The edges and vertices of `route`, and which places hold a vertex.
pub type Routed = (Box<dyn Edges>, Vertices, Vec<Bits>);

/// Takes each party's messages.
pub fn routed(
    job: &Job,
    parties: impl ExactSizeIterator<Item = impl Iterator<Item = WipedBytes>>,
    machine: Machine,
) -> Result<Routed, Error> {
    let (mut intake, names) =
        (route::Intake::new(parties.len()), vec![String::new(); parties.len()]);
    for (party, mut messages) in parties.enumerate() {
        messages.try_for_each(|message| intake.receive((party, ""), &message, job))?;
    }
    let (submissions, wirings) = intake.into_uploads();
    let (mapping, vertices) = Mapping::new(submissions, job, false, machine)?;
    let (route, _) = Route::new((job, &names), &mapping, wirings, machine)?;
    let exists = mapping.lists().map_or(Vec::new(), |lists| lists.exists().to_vec());
    Ok((Box::new(route), vertices, exists))
}
