//! Readies an engine by a job's own edge pre-processing. Only the mapping is left out.

use std::ops::ControlFlow;

use oblige_enclave::enclave::{Advanced, United, start_route};
use oblige_enclave::verbs::edges::Edges;
use oblige_enclave::verbs::{Vertices, count_degrees};
use oblige_jobfile::{Error, JobFacts};
use oblige_oblivious::{Bits, LANES, Machine};
use oblige_paper::{Chunking, Intake, Plan};
use oblige_party::upload::Party;
use oblige_protocol::job::{EngineName, Job, Sizes};
use oblige_protocol::memory::Estimate;
use oblige_protocol::report::Report;
use oblige_protocol::wire::Round;

use super::record::Layout;
use crate::union::Union;

/// A party's copy of an edge, and its part of the table of blocks.
const PARTY_BYTES_PER_EDGE: usize = 9;

/// For `grid` or `stream`. `room` is asked before a number of bytes is taken.
pub fn prepare(
    job: &Job,
    union: &Union,
    machine: Machine,
    room: &dyn Fn(usize) -> Result<(), Error>,
) -> Result<(Box<dyn Edges>, Layout), Error> {
    let chunking = Chunking::choose(job, union.vertices());
    let held = PARTY_BYTES_PER_EDGE * union.held_edges();
    let tables = union.parties.len() * chunking.blocks() * size_of::<u32>();
    room((held + tables).max(
        Plan::new(job, chunking, 0, oblige_paper::cache_bytes(machine)).peak_bytes(
            job,
            machine.threads,
            0,
        ),
    ))?;

    let parties = (union.parties.iter())
        .map(|party| Party::premapped(job, party.edges.clone(), &union.mapped, chunking));
    let (parties, block_lens): (Vec<_>, Vec<_>) = parties.collect::<Result<_, _>>()?;
    let plan =
        Plan::new(job, chunking, block_lens.iter().sum(), oblige_paper::cache_bytes(machine));
    let slots = chunking.slots(plan.block_len, &job.limits)?;
    room(plan.peak_bytes(job, machine.threads, held + tables))?;

    let mut grid = Intake::new(job, plan, &block_lens, machine);
    for (number, party) in parties.into_iter().enumerate() {
        party.upload(Round::Slots).try_for_each(|message| grid.receive(number, &message, job))?;
    }
    let auto = job.changed(|spelled| spelled.set("engine", EngineName::Auto))?;
    let auto = Plan::new(&auto, chunking, plan.block_len, oblige_paper::cache_bytes(machine));
    let layout = Layout {
        b: chunking.chunks,
        k: chunking.chunk_len,
        l: plan.block_len,
        slots,
        filled: union.edge_count() as f64 / slots.max(1) as f64,
        auto: auto.engine,
    };
    Ok((grid.into_edges(job, machine), layout))
}

/// What `route` makes of the union.
pub struct Routed {
    pub edges: Box<dyn Edges>,
    pub vertices: Vertices,
    /// Which places hold a vertex. Those are in the order of the mapped IDs.
    #[cfg_attr(not(test), expect(dead_code, reason = "only tests look at the results"))]
    pub exists: Vec<Bits>,
    pub layout: Layout,
}

/// As [`prepare`], for `route`. Each party lists the ends of its edges, and the first also any vertex
/// that has no edge or has a mark.
pub fn prepare_route(
    job: &Job,
    union: &Union,
    machine: Machine,
    room: &dyn Fn(usize) -> Result<(), Error>,
) -> Result<Routed, Error> {
    let marks = union.marks();
    let mut is_listed = vec![false; union.vertices()];
    union.edges().flatten().for_each(|vertex| is_listed[vertex as usize] = true);
    let extra = (0..)
        .zip(&union.mapped)
        .filter(|(vertex, id)| !is_listed[*vertex as usize] || marks[**id as usize] != 0);
    let mut extra: Vec<u32> = extra.map(|(vertex, _)| vertex).collect();
    let lists: Vec<Vec<u32>> = (union.parties.iter())
        .map(|party| {
            let mut is_own = vec![false; union.vertices()];
            party
                .edges
                .iter()
                .flatten()
                .copied()
                .chain(extra.drain(..))
                .for_each(|vertex| is_own[vertex as usize] = true);
            (0..).zip(is_own).filter_map(|(vertex, is_own)| is_own.then_some(vertex)).collect()
        })
        .collect();
    let sizes = lists
        .iter()
        .zip(&union.parties)
        .map(|(list, party)| Sizes::new(job, "", list.len(), party.edges.len()));
    let peak = Estimate::of(job).peak(&Vec::from_iter(sizes.clone()), machine.threads);
    room(peak - Estimate::overhead(lists.len()))?;
    let slots = sizes.map(|sizes| sizes.slot_rows * LANES).sum();

    // The union has each undirected edge both ways already.
    let job = job.changed(|spelled| spelled.set("undirected", false))?;
    let mut places = vec![0; union.vertices()];
    let uploads = lists.iter().zip(&union.parties).map(|(list, party)| {
        (0..).zip(list).for_each(|(place, vertex)| places[*vertex as usize] = place);
        let numbers: Vec<u32> = list.iter().map(|vertex| union.mapped[*vertex as usize]).collect();
        let own_marks: Vec<u8> = numbers.iter().map(|id| marks[*id as usize]).collect();
        let ends = party.edges.iter().map(|ends| ends.map(|end| places[end as usize]));
        oblige_party::upload::premapped::routed(
            &job,
            (&numbers, union.vertices()),
            &own_marks,
            ends.collect(),
        )
    });
    let mut route = start_route(&job, &vec![String::new(); lists.len()], machine)?;
    for (party, mut messages) in uploads.enumerate() {
        messages.try_for_each(|message| route.receive(party, &message))?;
    }
    let Advanced::United(united) =
        route.advance(&mut Report::default(), &|_| ControlFlow::Continue(()))?
    else {
        unreachable!("route has one round")
    };
    let United { mapping, vertices, mut edges, .. } = *united;
    let exists = mapping.matching.gaps().map_or(Vec::new(), |gaps| gaps.exists.to_vec());
    count_degrees(&mut *edges, &vertices, machine);
    let filled = union.edge_count() as f64 / slots as f64;
    let layout =
        Layout { b: 1, k: union.vertices(), l: slots, slots, filled, auto: EngineName::Route };
    Ok(Routed { edges, vertices, exists, layout })
}
