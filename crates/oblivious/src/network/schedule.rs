//! The order in which a network's gates run: several stages at a time for the registers, depth first
//! for the cache, and in phases for the threads.

use std::ops::Range;

use super::{NetworkStage, Pattern, max_depth};
use crate::{Machine, even_share};

/// A thread may get this fraction more than its share of the rows.
const UNEVENNESS: usize = 16;
/// A tape has the same gate of this many groups side by side, so that a plane of bits can take
/// them all at once.
pub(super) const BATCH: usize = 8;

/// A stage and the `depth - 1` that follow it, on some groups. A *group* is `2^depth` rows that those
/// stages join among themselves; groups are numbered through all blocks.
#[derive(Clone)]
pub(super) struct Pass {
    pub(super) stage: NetworkStage,
    pub(super) depth: u32,
    pub(super) groups: Range<usize>,
    /// Where the pass's gates start on the tape.
    pub(super) tape: usize,
}

impl Pass {
    pub(super) fn tape_len(&self) -> usize {
        self.groups.len().next_multiple_of(BATCH) * self.gates()
    }

    /// The gates on one group. Each is one entry of the tape.
    pub(super) fn gates(&self) -> usize {
        match self.stage.wiring {
            Pattern::MirrorLanes { level } => level.into(),
            Pattern::HalveLanes => 4,
            _ => (self.depth << self.depth) as usize / 2,
        }
    }
}

pub(super) struct Schedule {
    /// For each phase, for each thread, its passes in order.
    pub(super) phases: Vec<Vec<Vec<Pass>>>,
    pub(super) tape_len: usize,
    /// The entries of the tape that are for gates across rows.
    across_len: usize,
}

impl Schedule {
    pub(super) fn new(
        stages: &[NetworkStage],
        present: &Range<usize>,
        planes: usize,
        machine: Machine,
    ) -> Self {
        let cached_span = (machine.cached_rows / planes).max(1).ilog2();
        let max_depth = max_depth(planes, machine.simd.registers());
        let (planner, threads) = (Planner { present, cached_span, max_depth }, machine.threads);
        let own_span = planner.own_span(threads);
        let mut phases = Vec::new();
        for stages in stages.chunk_by(|a, b| (a.span > own_span) == (b.span > own_span)) {
            if stages[0].span > own_span {
                phases.extend(planner.share_groups(stages, threads));
            } else {
                phases.push(planner.share_blocks(stages, own_span, threads));
            }
        }
        let (mut tape_len, mut across_len) = (0, 0);
        for pass in phases.iter_mut().flatten().flatten() {
            pass.tape = tape_len;
            tape_len += pass.tape_len();
            across_len += if pass.depth > 0 { pass.tape_len() } else { 0 };
        }
        // An entry may be read with the one after it.
        Self { phases, tape_len: tape_len + BATCH, across_len }
    }

    /// How many of `units` to fetch in each batch of `pass`, so that all are by the last one.
    pub(super) fn pace(&self, pass: &Pass, units: usize) -> usize {
        match pass.depth {
            _ if units == 0 => 0,
            0 => 0,
            _ => (units * BATCH * pass.gates()).div_ceil(self.across_len),
        }
    }
}

struct Planner<'a> {
    present: &'a Range<usize>,
    /// Blocks of up to `2^cached_span` rows take their stages one after another.
    cached_span: u32,
    max_depth: u32,
}

impl Planner<'_> {
    fn whole_span(&self) -> u32 {
        self.present.end.next_power_of_two().ilog2()
    }

    /// The size of the largest blocks that can be dealt evenly. The stages above it take passes over
    /// all of memory, so each of those is given all the stages that it can do.
    fn own_span(&self, threads: usize) -> u32 {
        let rows = self.present.len();
        let is_even = |span: &u32| {
            let blocks = self.present.end.div_ceil(1 << span) - (self.present.start >> span);
            threads == 1 || (blocks.div_ceil(threads) * threads) << span <= rows + rows / UNEVENNESS
        };
        (0..=self.whole_span()).rev().step_by(self.max_depth as usize).find(is_even).unwrap_or(0)
    }

    /// A phase in which each thread takes its own blocks through all of `stages`.
    fn share_blocks(&self, stages: &[NetworkStage], span: u32, threads: usize) -> Vec<Vec<Pass>> {
        let first = self.present.start >> span;
        let blocks = self.present.end.div_ceil(1 << span) - first;
        let share = |thread| {
            let mut passes = Vec::new();
            for block in even_share(blocks, thread, threads) {
                self.plan(stages, (first + block) << span, span, 0, &mut |_, pass| {
                    passes.push(pass)
                });
            }
            passes
        };
        (0..threads).map(share).collect()
    }

    /// Phases in which the threads share each pass, for stages whose blocks are too few to deal out.
    fn share_groups(&self, stages: &[NetworkStage], threads: usize) -> Vec<Vec<Vec<Pass>>> {
        let mut phases = Vec::new();
        let breadth_first = Planner { cached_span: u32::MAX, ..*self };
        breadth_first.plan(stages, 0, self.whole_span(), 0, &mut |phase, pass| {
            phases.resize_with(phases.len().max(phase + 1), || vec![Vec::new(); threads]);
            for (thread, passes) in phases[phase].iter_mut().enumerate() {
                let part = even_share(pass.groups.len(), thread, threads);
                let groups = pass.groups.start + part.start..pass.groups.start + part.end;
                passes.push(Pass { groups, ..pass });
            }
        });
        phases
    }

    /// Plans `stages` on the `2^span` rows from `start`, taking one half as far as it can go before
    /// the other. Tells `add` the earliest phase of each pass, and returns the first phase after all.
    fn plan(
        &self,
        mut stages: &[NetworkStage],
        start: usize,
        span: u32,
        mut phase: usize,
        add: &mut dyn FnMut(usize, Pass),
    ) -> usize {
        let end = start + (1 << span);
        let live = start.max(self.present.start)..end.min(self.present.end);
        let is_full = live == (start..end);
        while let (Some(&stage), false) = (stages.first(), live.is_empty()) {
            let taken;
            if is_full && (stage.span == span || span <= self.cached_span) {
                let depth = fused(stages, self.max_depth);
                add(phase, Pass { stage, depth, groups: start >> depth..end >> depth, tape: 0 });
                (taken, phase) = (depth.max(1) as usize, phase + 1);
            } else if stage.span == span {
                let groups = present_gates(stage, start, &live);
                if !groups.is_empty() {
                    add(phase, Pass { stage, depth: 1, groups, tape: 0 });
                    phase += 1;
                }
                taken = 1;
            } else {
                taken = stages.iter().take_while(|stage| stage.span < span).count();
                let first = self.plan(&stages[..taken], start, span - 1, phase, add);
                let second = self.plan(&stages[..taken], start.midpoint(end), span - 1, phase, add);
                phase = first.max(second);
            }
            stages = &stages[taken..];
        }
        phase
    }
}

/// How many of `stages` the next pass does; none if it stays within rows.
fn fused(stages: &[NetworkStage], max_depth: u32) -> u32 {
    let span = stages[0].span;
    let descending = (0..span.min(max_depth)).zip(stages);
    descending.take_while(|(done, stage)| stage.span == span - done).count() as u32
}

/// The gates of one stage that join two of the `live` rows, in the block from `start`.
fn present_gates(stage: NetworkStage, start: usize, live: &Range<usize>) -> Range<usize> {
    let half = 1 << (stage.span - 1);
    let (skipped, in_second_half) = (live.start - start, (live.end - start).saturating_sub(half));
    let first_rows = match stage.wiring {
        Pattern::Halve => skipped..in_second_half,
        _ => skipped.max(half - in_second_half)..half,
    };
    start / 2 + first_rows.start..start / 2 + first_rows.end
}
