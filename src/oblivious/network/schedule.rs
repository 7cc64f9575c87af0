//! The order in which a network's gates run: depth first for the cache, in phases for the threads.

use std::ops::Range;

use super::{Step, Wiring};
use crate::oblivious::{Machine, even_share};

/// Blocks for each thread, so that all get about as many rows whatever the length.
const BLOCKS_PER_THREAD: usize = 16;

/// Part of a step. A *group* is `2^depth` rows that the step's gates join among themselves; groups
/// are numbered through all blocks.
#[derive(Clone)]
pub(super) struct Pass {
    pub(super) step: Step,
    pub(super) groups: Range<usize>,
    /// Whether some of the groups' rows are not present.
    pub(super) ragged: bool,
    /// Where the pass's gates start on the tape.
    pub(super) tape: usize,
}

pub(super) struct Schedule {
    /// For each phase, for each thread, its passes in order.
    pub(super) phases: Vec<Vec<Vec<Pass>>>,
    pub(super) tape_len: usize,
}

impl Schedule {
    pub(super) fn new(steps: &[Step], present: &Range<usize>, machine: Machine) -> Self {
        let planner = Planner { present, cached_span: machine.cached_rows.max(1).ilog2() };
        let threads = machine.threads;
        let own_span = match threads {
            1 => present.end.next_power_of_two().ilog2(),
            _ => (present.len() / (threads * BLOCKS_PER_THREAD)).max(1).ilog2(),
        };
        let mut phases: Vec<Vec<Vec<Pass>>> = fitting(steps, own_span)
            .map(|steps| match steps {
                [step] if step.span > own_span => planner.share_groups(*step, threads),
                _ => planner.share_blocks(steps, own_span, threads),
            })
            .collect();
        let mut tape_len = 0;
        for pass in phases.iter_mut().flatten().flatten() {
            pass.tape = tape_len;
            tape_len += pass.groups.len() * pass.step.gates();
        }
        Self { phases, tape_len }
    }
}

/// Cuts `steps` into stretches that stay within blocks of `2^span` rows, and the steps between.
fn fitting(steps: &[Step], span: u32) -> impl Iterator<Item = &[Step]> {
    steps.chunk_by(move |a, b| a.span <= span && b.span <= span)
}

struct Planner<'a> {
    present: &'a Range<usize>,
    cached_span: u32,
}

impl Planner<'_> {
    /// A phase in which each thread takes its own blocks through all of `steps`.
    fn share_blocks(&self, steps: &[Step], span: u32, threads: usize) -> Vec<Vec<Pass>> {
        let first = self.present.start >> span;
        let blocks = self.present.end.div_ceil(1 << span) - first;
        let share = |thread| {
            let mut passes = Vec::new();
            for block in even_share(blocks, thread, threads) {
                self.depth_first(steps, (first + block) << span, span, &mut passes);
            }
            passes
        };
        (0..threads).map(share).collect()
    }

    /// A phase in which the threads share one wide step.
    fn share_groups(&self, step: Step, threads: usize) -> Vec<Vec<Pass>> {
        let mut whole = Vec::new();
        self.add(step, 0..self.present.end.next_multiple_of(1 << step.span), &mut whole);
        let share = |thread, pass: &Pass| {
            let part = even_share(pass.groups.len(), thread, threads);
            let groups = pass.groups.start + part.start..pass.groups.start + part.end;
            Pass { groups, ..*pass }
        };
        (0..threads).map(|thread| whole.iter().map(|pass| share(thread, pass)).collect()).collect()
    }

    /// Takes one half of a block as far as it can go before it turns to the other.
    fn depth_first(&self, steps: &[Step], start: usize, span: u32, passes: &mut Vec<Pass>) {
        let block = start..start + (1 << span);
        if self.overlap(&block).is_empty() {
            return;
        }
        if span <= self.cached_span {
            return steps.iter().for_each(|step| self.add(*step, block.clone(), passes));
        }
        for steps in fitting(steps, span - 1) {
            if steps[0].span == span {
                self.add(steps[0], block.clone(), passes);
            } else {
                self.depth_first(steps, start, span - 1, passes);
                self.depth_first(steps, start + (1 << (span - 1)), span - 1, passes);
            }
        }
    }

    /// Adds the passes of `step` over `rows`, which are whole blocks.
    fn add(&self, step: Step, rows: Range<usize>, passes: &mut Vec<Pass>) {
        let size = 1 << step.span;
        let live = self.overlap(&rows);
        let full = live.start.next_multiple_of(size)..live.end / size * size;
        if !full.is_empty() {
            let groups = full.start >> step.depth..full.end >> step.depth;
            passes.push(Pass { step, groups, ragged: false, tape: 0 });
        }
        // Rows are absent at one end only, so at most one block has some of each kind.
        if let Some(edge) = [live.start, live.end].into_iter().find(|edge| edge % size != 0) {
            self.add_ragged(step, edge / size * size, passes);
        }
    }

    fn add_ragged(&self, step: Step, start: usize, passes: &mut Vec<Pass>) {
        let (middle, end) = (start + (1 << (step.span - 1)), start + (1 << step.span));
        let live = self.overlap(&(start..end));
        if live.start < middle && middle < live.end {
            let groups = start >> step.depth..end >> step.depth;
            passes.push(Pass { step, groups, ragged: true, tape: 0 });
        } else if step.depth > 1 {
            // One half is absent, so the first stage has no gates.
            let wiring = if step.wiring == Wiring::Flip { Wiring::Halve } else { step.wiring };
            let rest = Step { wiring, span: step.span - 1, depth: step.depth - 1 };
            self.add(rest, if live.start < middle { start..middle } else { middle..end }, passes);
        }
    }

    fn overlap(&self, rows: &Range<usize>) -> Range<usize> {
        rows.start.max(self.present.start)..rows.end.min(self.present.end)
    }
}
