//! Drives the parties and an enclave in one process, over the messages of a deployment.

mod enclave;
pub mod host;
#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::ops::ControlFlow;

use oblige_jobfile::{Error, JobBuilder, parse};
use oblige_oblivious::{Machine, PageKeeper, WipedBytes};
use oblige_protocol::job::{Job, Sizes};
use oblige_protocol::memory::Estimate;
use oblige_protocol::report::{Observer, Progress, Report, announce};
use oblige_protocol::wire::Round;
use oblige_server::memory::{STACK, free};
use oblige_tables::message;
use rayon::prelude::*;

pub use self::enclave::LocalEnclave;
use crate::details::{with_time_unit, without_idle_columns};
use crate::graph::Graph;
use crate::results::Results;
use crate::upload::Party;
use crate::upload::memory::shortage;

/// The results of all parties of a [`run`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome {
    pub(crate) parties: Vec<Results>,
    #[cfg_attr(not(feature = "files"), allow(dead_code, reason = "only the application reads it"))]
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
    let has_sources = graphs.iter().any(|graph| graph.sources.contains(&true));
    let mut sources = graphs.iter().flat_map(|graph| &graph.details.sources);
    let has_cases = sources.any(|(_, source)| source.case.is_some());
    run_job(&without_idle_columns(&Job::try_from(job)?, has_sources, has_cases)?, graphs)
}

pub fn run_job(job: &Job, graphs: Vec<Graph>) -> Result<Outcome, Error> {
    run_on(
        job,
        graphs,
        oblige_server::memory::machine(None).map_err(oblige_protocol::Error::from)?,
        &|_| ControlFlow::Continue(()),
    )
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
    let job = &*with_time_unit(job, &graphs)?;
    let names: Vec<&str> = graphs.iter().map(Graph::name).collect();
    parse::check_parties(job, &names)?;
    let names = Vec::from_iter(names.into_iter().map(String::from));
    let start = std::time::Instant::now();
    let now = || start.elapsed().as_secs_f64();

    announce(progress, Progress::Edges)?;
    let parties = graphs.into_par_iter().map(|graph| Party::new(job, graph));
    let mut parties = parties.collect::<Result<Vec<_>, _>>()?;
    let edges: Option<usize> = parties.iter().map(|party| party.report().edges).sum();
    let names = Vec::from_iter(names.iter().map(String::as_str));
    let mut enclave = LocalEnclave::new(&within_memory(job, &parties, machine)?, &names, machine)?;
    let (last_round, mapping) = match job.routes() {
        true => (Round::Graph, in_one_round(&mut parties, &mut enclave, progress)?),
        false => (Round::Slots, in_three_rounds(&mut parties, &mut enclave, progress)?),
    };
    let answered = now();

    let mut report = enclave.report().clone();
    report.edges = edges;
    report.submitted_vertices = parties.iter().map(Party::vertex_count).sum();
    let parties =
        with_replies(last_round, &enclave, parties.into_par_iter(), |mut party, reply| {
            let results = party.accept_sizes(reply)?;
            let mut results = party.into_results(results)?;
            results.name_reporters(&names);
            Ok(results)
        })?;
    for (algorithm, step) in report.algorithms.iter_mut().zip(&parties[0].steps) {
        algorithm.converged = Some(step.converged);
    }

    // Here each phase counts the parties' work too.
    let seconds = &mut report.seconds;
    let (compute, results) = (seconds.compute.unwrap_or(0.0), seconds.results.unwrap_or(0.0));
    seconds.mapping = Some(mapping);
    seconds.edges = Some(answered - mapping - compute - results);
    seconds.results = Some(results + now() - answered);
    seconds.total = Some(now());
    Ok(Outcome { parties, report })
}

/// `job`, with the memory that is free beside what these parties' sizes take. Fixed sizes can ask for
/// any amount, however small the files are.
fn within_memory(job: &Job, parties: &[Party], machine: Machine) -> Result<Job, Error> {
    let sizes = parties.iter().map(|party| party.sizes().unwrap_or(Sizes::new(job, "", 0, 0)));
    let peak = Estimate::of(job).peak(&Vec::from_iter(sizes), machine.threads);
    let (needed, stacks) = (peak - Estimate::overhead(parties.len()), machine.threads * STACK);
    if let Some(free) = shortage(needed, stacks) {
        let [needed, free] = [needed, free].map(|bytes| bytes >> 20);
        return Err(Error::TooLarge(message!(
            [pad_edges, pad_vertices],
            "it needs about {needed} MiB of memory, and {free} MiB are free; use a larger machine, \
             or lower any {pad_edges} and {pad_vertices}"
        )));
    }
    // Pairs and a grid take what is left, and kept pages would not count as that.
    if !job.routes() || job.steps.iter().any(|step| step.declared.pairs.is_some()) {
        PageKeeper::free();
    }
    let left = free(stacks).map(|free| free.saturating_sub(needed));
    Ok(left
        .into_iter()
        .chain(job.limits.memory)
        .min()
        .map_or(job.clone(), |left| job.with_free_memory(left)))
}

/// Under `route`. Gives the seconds in which the enclave matched the vertices.
fn in_one_round(
    parties: &mut [Party],
    enclave: &mut LocalEnclave,
    progress: Observer,
) -> Result<f64, Error> {
    // A few at a time, since a party that is wiring its edges takes several times their memory.
    let at_once = rayon::current_num_threads();
    let mut wired: &mut [Party] = &mut [];
    let mut numbers = 0..;
    for batch in parties.chunks_mut(at_once).chain([&mut [][..]]) {
        announce(progress, Progress::Edges)?;
        // The enclave takes the uploads of one batch while the next is wired.
        let upload = |(party, number): (&mut Party, usize)| {
            party.upload(Round::Graph).try_for_each(|message| enclave.receive(number, &message))?;
            party.forget_edges();
            Ok::<_, Error>(())
        };
        let (received, prepared) = rayon::join(
            || wired.iter_mut().zip(&mut numbers).try_for_each(upload),
            || batch.par_iter_mut().try_for_each(Party::keep_only_wiring),
        );
        received.and(prepared)?;
        wired = batch;
    }
    enclave.advance(progress)?;
    Ok(enclave.report().seconds.mapping.unwrap_or(0.0))
}

/// On a grid. Gives the seconds of the first round, in which the vertices are matched.
fn in_three_rounds(
    parties: &mut [Party],
    enclave: &mut LocalEnclave,
    progress: Observer,
) -> Result<f64, Error> {
    announce(progress, Progress::Mapping)?;
    let start = std::time::Instant::now();
    talk(Round::Vertices, parties, enclave, progress)?;
    let mapping = start.elapsed().as_secs_f64();

    announce(progress, Progress::Edges)?;
    with_replies(Round::Vertices, enclave, parties.par_iter_mut(), Party::accept_mapping)?;
    talk(Round::Shape, parties, enclave, progress)?;
    with_replies(Round::Shape, enclave, parties.par_iter_mut(), Party::accept_ready)?;
    talk(Round::Slots, parties, enclave, progress).map(|()| mapping)
}

/// Has every party upload, and the enclave do the round's work.
fn talk(
    round: Round,
    parties: &mut [Party],
    enclave: &mut LocalEnclave,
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
        parties.par_iter_mut().for_each(Party::forget_edges);
    }
    Ok(enclave.advance(progress)?)
}

/// Hands each party its reply.
fn with_replies<P: Send, Out: Send>(
    round: Round,
    enclave: &LocalEnclave,
    parties: impl IndexedParallelIterator<Item = P>,
    accept: impl Fn(P, &[u8]) -> Result<Out, Error> + Sync,
) -> Result<Vec<Out>, Error> {
    parties
        .zip(enclave.replies(round))
        .map(|(party, reply)| accept(party, reply.unseal()))
        .collect()
}
