//! How the server's phases gain from more threads, on the bank job with the default rules.
//!
//! The thread that calls the enclave does all that is serial, and the first share of all the rest. So
//! with many threads, its own time on a core is what as many cores would take, if memory kept up.

use std::cell::RefCell;
use std::error::Error;
use std::ops::ControlFlow;
use std::time::Instant;

use oblige::{Graph, Job};
use oblige_oblivious::{Machine, WipedBytes};
use oblige_party::rehearsal::LocalEnclave;
use oblige_party::upload::Party;
use oblige_protocol::report::Progress;
use oblige_protocol::wire::Round;

use crate::files::{ITERATIONS, PARTIES, bank_edges, parties};
use crate::median;

const ROUNDS: usize = 5;
const VERTICES: u32 = 1 << 22;
const MANY: usize = 32;
const PHASES: [&str; 4] = ["matching", "edges", "iterations", "results"];

/// Seconds by the clock, on a core for the calling thread, and on cores for all threads.
type Times = [f64; 3];

pub fn compare() -> Result<(), Box<dyn Error>> {
    let rules = [("results", "own"), ("edges", "confirmed"), ("release", "top:100")];
    let mut job = Job::new("pagerank")?;
    job.set("iterations", ITERATIONS)?;
    for (key, value) in rules {
        job.set(key, value)?;
    }
    let (job, edges) = (oblige_protocol::job::Job::try_from(&job)?, bank_edges(VERTICES));
    let mut uploads = Vec::new();
    for (number, name) in parties().enumerate() {
        let (mut graph, is_own) = (Graph::new(name), |id: &u32| *id as usize % PARTIES == number);
        for [from, to] in edges.iter().filter(|ends| ends.iter().any(is_own)) {
            graph.add_edge(&from.to_string(), &to.to_string())?;
        }
        (0..VERTICES).filter(is_own).try_for_each(|id| graph.add_own(&id.to_string()))?;
        uploads.push(Vec::from_iter(Party::new(&job, graph)?.upload(Round::Graph)));
    }

    let mut rounds = Vec::new();
    for _ in 0..ROUNDS {
        rounds.push([run(&job, &uploads, 1)?, run(&job, &uploads, 2)?, run(&job, &uploads, MANY)?]);
    }
    println!("The server on the bank job with the default rules, median of {ROUNDS}");
    let headings = ["1 thread, s", "2 threads, s", "ratio", "serial, %", "32 cores, s"];
    println!("{:<12}{}", "", headings.map(|heading| format!("{heading:>14}")).concat());
    for (phase, name) in PHASES.iter().enumerate() {
        let figure = |of: fn([Times; 3]) -> f64| {
            median(rounds.iter().map(|runs| of(runs.map(|phases| phases[phase]))))
        };
        let [one, two] = [figure(|times| times[0][0]), figure(|times| times[1][0])];
        let path = figure(|[.., [_, own, all]]| own / all);
        let serial = (path * MANY as f64 - 1.0) / (MANY - 1) as f64;
        let cells = [one, two, two / one, 100.0 * serial, one * path];
        println!("{name:<12}{}", cells.map(|cell| format!("{cell:>14.3}")).concat());
    }
    println!();
    Ok(())
}

fn run(
    job: &oblige_protocol::job::Job,
    uploads: &[Vec<WipedBytes>],
    threads: usize,
) -> Result<[Times; 4], Box<dyn Error>> {
    let names = Vec::from_iter(parties());
    let names = Vec::from_iter(names.iter().map(String::as_str));
    let machine = Machine::detect(Some(threads)).map_err(oblige_protocol::Error::from)?;
    let mut enclave = LocalEnclave::new(job, &names, machine)?;
    for (party, messages) in uploads.iter().enumerate() {
        messages.iter().try_for_each(|message| enclave.receive(party, message))?;
    }
    let (start, marks) = (Instant::now(), RefCell::new(Vec::new()));
    let mark = || {
        use rustix::time::{ClockId, clock_gettime};
        let [own, all] = [ClockId::ThreadCPUTime, ClockId::ProcessCPUTime]
            .map(clock_gettime)
            .map(|time| time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9);
        marks.borrow_mut().push([start.elapsed().as_secs_f64(), own, all]);
    };
    enclave.advance(&|phase| {
        if !matches!(phase, Progress::Compute { iteration: 2.., .. }) {
            mark();
        }
        ControlFlow::Continue(())
    })?;
    mark();
    let marks = marks.into_inner();
    Ok(std::array::from_fn(|phase| [0, 1, 2].map(|at| marks[phase + 1][at] - marks[phase][at])))
}
