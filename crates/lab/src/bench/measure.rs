//! Times one method on one graph, within the budgets of time and memory.

use std::hint::black_box;
use std::time::Instant;

use oblige_enclave::verbs::edges::{Along, Edges, Orientation, Scan};
use oblige_enclave::verbs::{Vertices, run_step};
use oblige_jobfile::{Error, JobFacts};
use oblige_oblivious::algebra::{Algebra, Total};
use oblige_oblivious::{Bits, LANES, Secret, Whole};
use oblige_protocol::job::{Job, Kind, Limits, Om, Step};

use super::record::{Measurement, Timing};
use super::{Method, Options, engine};
use crate::baselines::{Oram, Plain, SortScan};
use crate::union::Union;

/// A vertex's mapped ID, out-degree, state, message, totals and result.
const BYTES_PER_VERTEX: usize = 44;
const BYTES_PER_EDGE: usize = size_of::<[u32; 2]>();
/// `oram` is timed on about this many vertices and edges, if that leaves each thread enough groups.
const ORAM_SAMPLE: usize = 1 << 20;
const ORAM_GROUPS_PER_THREAD: usize = 8;

/// One graph, and what its methods share.
pub(super) struct Subject<'a> {
    options: &'a Options,
    pub(super) union: &'a Union,
    vertices: Vertices,
}

impl Options {
    /// Refuses a graph of this size, and `more` bytes beside it, if they would not fit.
    pub(super) fn room(&self, vertices: usize, edges: usize, more: usize) -> Result<(), Error> {
        let need = BYTES_PER_VERTEX * vertices + BYTES_PER_EDGE * edges + more;
        let [need_text, memory] = [need, self.memory].map(|b| indicatif::HumanBytes(b as u64));
        match need <= self.memory {
            true => Ok(()),
            false => Err(Error::TooLarge(format!("it needs about {need_text} of {memory}").into())),
        }
    }
}

impl Measurement {
    pub(super) fn new(method: Method) -> Self {
        Self { method, algorithms: Vec::new(), set_up_seconds: None, layout: None, too_large: None }
    }
}

impl<'a> Subject<'a> {
    pub(super) fn new(union: &'a Union, options: &'a Options) -> Self {
        Self { options, union, vertices: union.attributes(&mut { union }, options.machine) }
    }

    /// Fails with [`Error::TooLarge`] if the method does not fit.
    pub(super) fn measure(&self, method: Method, job: &Job) -> Result<Measurement, Error> {
        let (union, machine) = (self.union, self.options.machine);
        let room = |more| self.options.room(union.vertices(), union.held_edges(), more);
        let records = union.vertices() + union.edge_count();
        let mut measurement = Measurement::new(method);
        measurement.algorithms = match method {
            Method::Route => {
                let job = job.changed(|spelled| spelled.set("engine", method.engine()))?;
                let (routed, seconds) =
                    machine.timed(|| engine::prepare_route(&job, union, machine, &room));
                let mut routed = routed?;
                (measurement.layout, measurement.set_up_seconds) =
                    (Some(routed.layout), Some(seconds));
                Subject { vertices: routed.vertices, ..*self }.iterate(
                    &job,
                    &mut *routed.edges,
                    false,
                )
            }
            Method::Grid | Method::Stream => {
                let job = job.changed(|spelled| spelled.set("engine", method.engine()))?;
                let (prepared, seconds) =
                    machine.timed(|| engine::prepare(&job, union, machine, &room));
                let (mut edges, layout) = prepared?;
                (measurement.layout, measurement.set_up_seconds) = (Some(layout), Some(seconds));
                if method != Method::Grid {
                    // As in a job, the scan that counts degrees is the first to touch the scratch.
                    union.attributes(&mut *edges, machine);
                }
                self.iterate(&job, &mut *edges, false)
            }
            Method::SortScan | Method::SortScanNoOm => {
                if (records + 2 * LANES) as u64 > Limits::LONGEST_COLUMN {
                    return Err(Error::TooLarge("it would sort more than 2^30 records".into()));
                }
                room(records * SortScan::BYTES_PER_RECORD)?;
                let om = if method == Method::SortScan { job.om } else { Om::None };
                self.iterate(job, &mut SortScan::new(union, om, machine), true)
            }
            Method::Oram => {
                let fewest_vertices = ORAM_GROUPS_PER_THREAD * machine.threads * Oram::GROUP;
                let every = (records / ORAM_SAMPLE).min(union.vertices() / fewest_vertices).max(1);
                room(records / every * (Oram::BYTES_PER_RECORD + BYTES_PER_VERTEX))?;
                self.oram(job, every)?
            }
            Method::Plain => {
                room(records * Plain::BYTES_PER_RECORD)?;
                self.plain(job)
            }
        };
        Ok(measurement)
    }

    /// If all algorithms' scans are `alike`, one that uses up the budget stands for them all.
    fn iterate(&self, job: &Job, edges: &mut dyn Edges, alike: bool) -> Vec<Timing> {
        let Options { machine, budget, .. } = *self.options;

        let mut known = Vec::new();
        let time = |step: &Step| {
            let mut rationed = Rationed { edges, budget, seconds: known.clone(), skipped: 0 };
            let progress = |_| std::ops::ControlFlow::Continue(());
            let computed = run_step((job, step), &mut rationed, &self.vertices, machine, &progress);
            let seconds = computed.expect("built-in algorithms keep to their declarations").seconds
                + rationed.seconds_saved();
            if alike && rationed.seconds.len() == 1 {
                known = rationed.seconds;
            }
            Timing { algorithm: step.algorithm.name, seconds, extrapolated: rationed.skipped > 0 }
        };
        job.steps.iter().map(time).collect()
    }

    /// Times one access in `every`. Each costs the same, whatever the size of the graph.
    fn oram(&self, job: &Job, every: usize) -> Result<Vec<Timing>, Error> {
        if every == 1 {
            return Ok(self.iterate(job, &mut Oram::new(self.union)?, false));
        }
        let sample = self.union.sample(self.union.vertices() / every, every);
        let [all, part] = [self.union, &sample].map(|graph| graph.vertices() + graph.edge_count());
        let scale = |timing: Timing| {
            let seconds = timing.seconds * all as f64 / part as f64;
            Timing { seconds, extrapolated: true, ..timing }
        };
        Ok(Subject::new(&sample, self.options).oram(job, 1)?.into_iter().map(scale).collect())
    }

    fn plain(&self, job: &Job) -> Vec<Timing> {
        let plain = Plain::new(self.union);
        let time = |step: &Step| {
            let ((), seconds) =
                self.options.machine.timed(|| match step.declared.columns[0].kind {
                    Kind::Score => drop(black_box(plain.ranks(super::ITERATIONS, 0.85))),
                    Kind::Label => drop(black_box(plain.components())),
                    _ => drop(black_box(plain.hops(&self.union.sources))),
                });
            Timing { algorithm: step.algorithm.name, seconds, extrapolated: false }
        };
        job.steps.iter().map(time).collect()
    }
}

/// Does scans while they fit the budget, and at least one. The rest it only counts: the work of an
/// oblivious scan, and of the update after it, does not depend on the values.
struct Rationed<'a> {
    edges: &'a mut dyn Edges,
    budget: f64,
    /// Of each scan that ran.
    seconds: Vec<f64>,
    skipped: usize,
}

impl Rationed<'_> {
    fn seconds_saved(&self) -> f64 {
        // The first scan also pays for the pages of its totals.
        let typical = &self.seconds[usize::from(self.seconds.len() > 1)..];
        self.skipped as f64 * typical.iter().sum::<f64>() / typical.len().max(1) as f64
    }
}

/// Scans of bits and of components are quick, and always run.
impl Edges for Rationed<'_> {
    fn leaves_planes(&self) -> bool {
        self.edges.leaves_planes()
    }

    fn scan_bits(&mut self, orientation: Orientation, bits: &mut [Bits]) -> bool {
        self.edges.scan_bits(orientation, bits)
    }

    fn least_in_components(&mut self, values: &mut [Whole]) -> bool {
        self.edges.least_in_components(values)
    }
}

impl<'a, A: Algebra> Scan<A> for Rationed<'a>
where
    dyn Edges + 'a: Scan<A>,
{
    fn scan(
        &mut self,
        along: Along,
        messages: &[Secret<A::Message>],
        totals: &mut [Secret<Total<A>>],
    ) {
        let spent: f64 = self.seconds.iter().sum();
        if self.seconds.last().is_some_and(|last| spent + last > self.budget) {
            self.skipped += 1;
            return;
        }
        let start = Instant::now();
        Scan::<A>::scan(self.edges, along, messages, totals);
        self.seconds.push(start.elapsed().as_secs_f64());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn skipped_scans_count_as_the_mean_of_those_after_the_first() {
        let union = Union::new(2, vec![vec![[0, 1]]], Vec::new());
        for (seconds, saved) in [(vec![], 0.0), (vec![3.0], 12.0), (vec![9.0, 1.0, 2.0], 6.0)] {
            let rationed = Rationed { edges: &mut &union, budget: 0.0, seconds, skipped: 4 };
            assert_eq!(rationed.seconds_saved(), saved);
        }
    }
}
