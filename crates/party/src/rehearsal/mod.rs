//! Drives the parties and an enclave in one process, over the messages of a deployment.

pub mod host;
#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::ops::ControlFlow;

use oblige_enclave::Error;
use oblige_enclave::enclave::{Enclave, announce};
use oblige_enclave::job::{Job, JobBuilder, Observer, Plan, Progress, Report};
use oblige_enclave::wire::Round;
use oblige_oblivious::{Machine, WipedBytes};
use rayon::prelude::*;

use crate::graph::Graph;
use crate::results::Results;
use crate::upload::Party;

/// The results of all parties of a [`run`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome {
    pub(crate) parties: Vec<Results>,
    pub(crate) report: Report,
}

impl Outcome {
    /// Each party's results, in the order in which the graphs were given.
    pub fn parties(&self) -> &[Results] {
        &self.parties
    }

    /// The results of the party with this name.
    pub fn party(&self, name: &str) -> Option<&Results> {
        self.parties.iter().find(|party| party.name == name)
    }
}

/// Runs `job` on the union of the parties' `graphs`, with all cores.
///
/// This is a rehearsal: the caller holds every graph, so nothing is hidden from it.
pub fn run(job: &JobBuilder, graphs: Vec<Graph>) -> Result<Outcome, Error> {
    run_job(&Job::try_from(job)?, graphs)
}

pub fn run_job(job: &Job, graphs: Vec<Graph>) -> Result<Outcome, Error> {
    run_on(job, graphs, Machine::detect(None).map_err(oblige_enclave::Error::from)?, &|_| {
        ControlFlow::Continue(())
    })
}

/// As [`run`]. The parties work on the caller's rayon pool, and the enclave on `machine`.
pub fn run_on(
    job: &Job,
    graphs: Vec<Graph>,
    machine: Machine,
    progress: Observer,
) -> Result<Outcome, Error> {
    let mut names = HashSet::new();
    if let Some(twin) = graphs.iter().find(|graph| !names.insert(graph.name())) {
        return Err(Error::Parties(format!("two parties are named {:?}; rename one", twin.name())));
    }
    let mut enclave = Enclave::new(job, graphs.len(), machine)?;
    let start = std::time::Instant::now();
    let now = || start.elapsed().as_secs_f64();

    announce(progress, Progress::Edges)?;
    let parties = graphs.into_par_iter().map(|graph| Party::new(job, graph));
    let mut parties = parties.collect::<Result<Vec<_>, _>>()?;
    let collapsed = now();

    announce(progress, Progress::Mapping)?;
    talk(Round::Vertices, &mut parties, &mut enclave, progress)?;
    let mapped = now();

    announce(progress, Progress::Edges)?;
    with_replies(Round::Vertices, &enclave, parties.par_iter_mut(), Party::accept_mapping)?;
    talk(Round::Shape, &mut parties, &mut enclave, progress)?;
    with_replies(Round::Shape, &enclave, parties.par_iter_mut(), Party::accept_ready)?;
    let edges: Option<usize> = parties.iter().map(|party| party.report().edges).sum();
    if let (Some(plan), Some(free)) = (enclave.plan(), host::free_memory()) {
        // The parties' own edges are freed along the way.
        let room = free + edges.unwrap_or(0) * size_of::<[u32; 2]>();
        check_room(plan, job, machine, room)?;
    }
    talk(Round::Slots, &mut parties, &mut enclave, progress)?;
    let answered = now();

    let mut report = enclave.report().clone();
    report.edges = edges;
    let parties =
        with_replies(Round::Slots, &enclave, parties.into_par_iter(), Party::into_results)?;
    for (algorithm, step) in report.algorithms.iter_mut().zip(&parties[0].steps) {
        algorithm.converged = Some(step.converged);
    }

    // Here each phase counts the parties' work too.
    let seconds = &mut report.seconds;
    let (compute, results) = (seconds.compute.unwrap_or(0.0), seconds.results.unwrap_or(0.0));
    seconds.mapping = Some(mapped - collapsed);
    seconds.edges = Some(collapsed + answered - mapped - compute - results);
    seconds.results = Some(results + now() - answered);
    seconds.total = Some(now());
    Ok(Outcome { parties, report })
}

/// The system promises more memory than it has, and would kill the process without a word.
fn check_room(plan: &Plan, job: &Job, machine: Machine, room: usize) -> Result<(), Error> {
    if plan.peak_bytes(job, machine.threads, 0) <= room {
        return Ok(());
    }
    let than = format!("fits in the {} MiB of memory that are free", room >> 20);
    Err(plan.chunking.too_large(plan.block_len, &than))
}

/// Has every party upload, and the enclave do the round's work.
fn talk(
    round: Round,
    parties: &mut [Party],
    enclave: &mut Enclave,
    progress: Observer,
) -> Result<(), Error> {
    // The enclave takes some messages while the parties make the next.
    let at_once = if round == Round::Slots { Party::pieces_at_once() } else { 1 };
    let mut uploads = parties
        .iter()
        .enumerate()
        .flat_map(|(number, party)| party.upload(round).map(move |message| (number, message)));
    let mut made: Vec<(usize, WipedBytes)> = Vec::new();
    loop {
        let (received, next) = rayon::join(
            || made.drain(..).try_for_each(|(number, message)| enclave.receive(number, &message)),
            || uploads.by_ref().take(at_once).collect(),
        );
        received?;
        made = next;
        if made.is_empty() {
            break;
        }
    }
    drop(uploads);
    if round == Round::Slots {
        parties.par_iter_mut().for_each(Party::forget_grid);
    }
    enclave.advance(progress)
}

/// Hands each party its reply.
fn with_replies<P: Send, Out: Send>(
    round: Round,
    enclave: &Enclave,
    parties: impl IndexedParallelIterator<Item = P>,
    accept: impl Fn(P, &[u8]) -> Result<Out, Error> + Sync,
) -> Result<Vec<Out>, Error> {
    let replies = (0..parties.len()).filter_map(|number| enclave.reply(round, number));
    parties
        .zip(replies.collect::<Vec<_>>())
        .map(|(party, reply)| accept(party, reply.unseal()))
        .collect()
}
