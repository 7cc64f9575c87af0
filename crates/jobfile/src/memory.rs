//! How much memory a job's limits let its parties ask of the server, and the limits for a memory.

use oblige_oblivious::LANES;
use oblige_protocol::job::{Job, Limits, PairLimit, Sizes, parse_size};
use oblige_protocol::memory::{Estimate, pair_bytes};
use oblige_protocol::terms::{Member, Terms};

use crate::{Error, JobFacts};

/// How memory is shared between the limits if neither is given.
const SLOTS_PER_VERTEX: u64 = 8;
/// What a party adds by having an upload of some length at all: a piece of it, and a tile.
const PER_UPLOAD: usize = 2 << 20;

/// The most that the server takes within these limits on vertices and slots.
fn at_most(job: &Job, parties: &[Member], limits: [u64; 2]) -> usize {
    let mut sizes = Vec::from_iter(parties.iter().map(|party| Sizes::new(job, &party.name, 0, 0)));
    // It is worst if one party has all the vertices that are not fixed, and another all such slots. A
    // party's sizes are rounded up by as much as an eighth, which the limits do not count.
    let fixed = fixed(job, parties);
    let limits = limits.map(|limit| limit.min(Limits::LONGEST_COLUMN * parties.len() as u64));
    let [vertex_rows, slot_rows] = [0, 1]
        .map(|list| (limits[list].saturating_sub(fixed[list]) as usize * 9).div_ceil(8 * LANES));
    if let Some(at) = parties.iter().position(|party| job.pad_vertices.of(&party.name).is_none()) {
        sizes[at].vertex_rows += vertex_rows;
    }
    if let Some(at) = parties.iter().rposition(|party| job.pad_edges.of(&party.name).is_none()) {
        sizes[at].slot_rows += slot_rows;
    }
    let estimate = Estimate::of(job);
    let waiting =
        estimate.run(&sizes).saturating_mul(job.runs.unwrap_or(0) as usize * parties.len());
    let peak = estimate.peak(&sizes, parties.len()) + PER_UPLOAD * parties.len();
    waiting.saturating_add(peak + estimate.most_pairs(&sizes))
}

/// The vertices and the slots that the job fixes, of all parties together.
fn fixed(job: &Job, parties: &[Member]) -> [u64; 2] {
    let directions = if job.undirected { 2 } else { 1 };
    [(&job.pad_vertices, 1), (&job.pad_edges, directions)].map(|(sizes, each)| {
        each * parties.iter().filter_map(|party| sizes.of(&party.name)).sum::<usize>() as u64
    })
}

/// The least that a server needs to start, and the most that it takes within the job's limits.
pub fn needed(terms @ Terms { job, parties, .. }: &Terms) -> [usize; 2] {
    let most = at_most(job, parties, [job.limits.vertices, job.limits.slots]);
    [Estimate::of(job).peak(&terms.least_sizes(), parties.len()), most]
}

/// A number of bytes for people, rounded up.
pub fn shown(bytes: usize) -> String {
    let units = [(40, "TiB"), (30, "GiB")].map(|(power, name)| (2f64.powi(power), name));
    match units.into_iter().find(|(unit, _)| bytes as f64 >= *unit) {
        Some((unit, name)) => format!("{} {name}", (10.0 * bytes as f64 / unit).ceil() / 10.0),
        None => format!("{} MiB", bytes.div_ceil(1 << 20)),
    }
}

/// The job with the largest limits that fit in `memory`, a size such as `16GiB`. One that is given stays.
pub fn fitted(
    job: &Job,
    parties: &[Member],
    memory: &str,
    given: [Option<u64>; 2],
) -> Result<Job, Error> {
    let refuse = |why: &str| Error::option("server-memory", format!("{memory:?}: {why}"));
    let bytes = parse_size(memory).ok_or_else(|| refuse("give a size such as 16GiB"))?;
    let bytes = usize::try_from(bytes).unwrap_or(usize::MAX);
    let job = with_pairs_within(job, bytes / 2)?;
    let (fixed, most) = (fixed(&job, parties), [Limits::LONGEST_COLUMN, Limits::DEFAULT.slots]);
    let limits = |step: u64| {
        let steps = [step, if given[0].is_some() { step } else { SLOTS_PER_VERTEX * step }];
        [0, 1].map(|list| given[list].unwrap_or((fixed[list] + steps[list]).min(most[list])))
    };
    let fits = |step| at_most(&job, parties, limits(step)) <= bytes;
    let step = (0..=most[1].ilog2())
        .rev()
        .fold(0, |step, bit| step | u64::from(fits(step | 1 << bit)) << bit);
    if step > 0 {
        let [vertices, slots] = limits(step);
        return Ok(job.changed(|job| (job.limits.vertices, job.limits.slots) = (vertices, slots))?);
    }
    let least = at_most(&job, parties, [0; 2]);
    let cause = match job.is_standing() {
        true => {
            "with the results of all runs waiting; give more, with its unit, or allow fewer runs or rows"
        }
        false => "with any sizes that the job fixes; give more, with its unit, or lower those",
    };
    Err(match least < bytes {
        true => refuse("the limits that you gave do not fit in it; lower them, or give more"),
        false => refuse(&format!("the server alone takes {}, {cause}", shown(least))),
    })
}

/// Lowers `max-pairs` wherever it is the default, until the pairs take at most so many `bytes`.
fn with_pairs_within(job: &Job, bytes: usize) -> Result<Job, Error> {
    let (key, usual) = (PairLimit::MAX.0.key, PairLimit::UpTo(PairLimit::USUAL));
    let fitting = usual.sizes().take_while(|pairs| pair_bytes(0, *pairs) <= bytes).last();
    Ok(job.changed(|spelled| {
        let steps = spelled.steps.iter_mut().zip(&job.steps);
        for (own, _) in steps.filter(|(_, step)| step.declared.pairs == Some(usual)) {
            own.choices.extend(fitting.map(|pairs| (key.into(), pairs.to_string())));
        }
    })?)
}
