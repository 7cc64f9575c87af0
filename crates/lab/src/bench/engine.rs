//! Readies an engine by a job's own edge pre-processing. Only the mapping is left out.

use oblige_enclave::Error;
use oblige_enclave::enclave::premapped::Premapped;
use oblige_enclave::job::{Chunking, Engine, Job, Plan, edge_scale};
use oblige_enclave::verbs::edges::Edges;
use oblige_enclave::wire::Round;
use oblige_oblivious::Machine;
use oblige_party::upload::Party;

use super::record::Layout;
use crate::union::Union;

/// A party's copy of an edge, and its part of the table of blocks.
const PARTY_BYTES_PER_EDGE: usize = 9;

/// `room` is asked before a number of bytes is taken.
pub fn prepare(
    job: &Job,
    union: &Union,
    machine: Machine,
    room: &dyn Fn(usize) -> Result<(), Error>,
) -> Result<(Box<dyn Edges>, Layout), Error> {
    let scales: Vec<_> = union.parties.iter().map(|party| edge_scale(party.edges.len())).collect();
    let chunking = Chunking::choose(job, union.vertices(), &scales);
    let held = PARTY_BYTES_PER_EDGE * union.held_edges();
    let tables = union.parties.len() * chunking.blocks() * size_of::<u32>();
    room((held + tables).max(Plan::new(job, chunking, 0).peak_bytes(job, machine.threads, 0)))?;

    let parties = (union.parties.iter())
        .map(|party| Party::premapped(job, party.edges.clone(), &union.mapped, chunking));
    let (parties, block_lens): (Vec<_>, Vec<_>) = parties.collect::<Result<_, _>>()?;
    let plan = Plan::new(job, chunking, block_lens.iter().sum());
    let slots = chunking.slots(plan.block_len, &job.limits)?;
    room(plan.peak_bytes(job, machine.threads, held + tables))?;

    let mut enclave = Premapped::new(job, plan, &block_lens, machine)?;
    for (number, party) in parties.into_iter().enumerate() {
        party.upload(Round::Slots).try_for_each(|message| enclave.receive(number, &message))?;
    }
    let mut auto = job.clone();
    auto.engine = Engine::Auto;
    let auto = Plan::new(&auto, chunking, plan.block_len);
    let layout = Layout {
        b: chunking.chunks,
        k: chunking.chunk_len,
        l: plan.block_len,
        slots,
        filled: union.edge_count() as f64 / slots.max(1) as f64,
        auto: auto.engine,
    };
    Ok((enclave.into_edges()?, layout))
}
