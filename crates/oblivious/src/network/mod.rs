//! Networks of gates, each of which swaps two values or does not.
//!
//! A network is described once, as a list of [`NetworkStage`]s. The [`schedule`] joins them into passes that
//! fit the registers and the cache, and deals those among the threads; a [`pass`] runs on any back
//! end with any kind of [`Gate`]. So recording, replaying and undoing cannot disagree on the order.

mod bits;
mod gate;
mod pass;
mod schedule;
mod tape;

use std::ops::Range;

use self::bits::{BitPlane, LOWER_LANES};
use self::gate::{Compare, Gate, Replay, Steer};
use self::pass::Operands;
use self::schedule::{BATCH, Pass, Schedule};
use super::{Bits, Machine, Whole, vectorized};
use crate::cache::Ahead;

/// The stages that one pass does in registers. With a fourth, its sixteen rows would evict each other
/// from one set of the cache.
const MAX_DEPTH: u32 = 3;

/// The stages of a pass on `planes` planes. Sixteen registers hold eight rows of one plane only.
const fn max_depth(planes: usize, registers: usize) -> u32 {
    if planes > 1 && registers <= 16 { MAX_DEPTH - 1 } else { MAX_DEPTH }
}

/// Which values the gates of a stage join.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pattern {
    /// Each row of a block's first half with the same row of its second.
    Halve,
    /// Each row of a block with its mirror image.
    Flip,
    /// As `Flip`, and so are the stages that follow it.
    Mirror,
    /// No gate: odd rows have the top `level` bits of their lane numbers inverted. `Mirror` always
    /// joins an odd row with an even one, so between two of these it mirrors those bits too.
    Twist { level: u8 },
    /// All stages of such a twisted `Mirror` that are left once a block is a single row.
    MirrorLanes { level: u8 },
    /// All stages of `Halve` that are left once a block is a single row.
    HalveLanes,
}

/// Gates on every aligned block of `2^span` rows.
#[derive(Clone, Copy)]
pub(crate) struct NetworkStage {
    wiring: Pattern,
    span: u32,
}

impl NetworkStage {
    /// The stages that take blocks of `2^span` rows down to single rows. `Halve` follows `Flip`.
    pub(crate) fn descent(span: u32, first: Pattern) -> impl Iterator<Item = Self> {
        let rest = if first == Pattern::Flip { Pattern::Halve } else { first };
        (1..=span)
            .rev()
            .map(move |at| Self { wiring: if at == span { first } else { rest }, span: at })
    }

    /// A butterfly on `2^span` rows, from the highest bit of the index to the lowest.
    pub(crate) fn butterfly(span: u32) -> Vec<Self> {
        Self::descent(span, Pattern::Halve)
            .chain([Self::within_rows(Pattern::HalveLanes)])
            .collect()
    }

    pub(crate) fn within_rows(wiring: Pattern) -> Self {
        Self { wiring, span: 0 }
    }
}

/// The order in which the gates run. Backwards, the same swaps undo what they did forwards.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    Forwards,
    Backwards,
}

/// The sixteen gates of a butterfly that one entry of its tape is for.
#[derive(Clone, Copy)]
pub struct GatePlace {
    pub entry: usize,
    /// They join places that differ in this bit of the index. Below 4, both lie in one row.
    pub bit: u32,
    /// The first of the rows that they join.
    pub row: usize,
}

/// Which gates of a butterfly run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scope {
    All,
    AcrossRows,
    WithinRows,
}

impl Scope {
    #[inline(always)]
    fn has(self, pass: &Pass) -> bool {
        self == Self::All || (self == Self::WithinRows) == (pass.depth == 0)
    }
}

/// How far apart the rows of a plane lie: after each `2^width` of them, `gap` others are passed over.
#[derive(Clone, Copy)]
pub(crate) struct Spacing {
    pub(crate) width: u32,
    pub(crate) gap: usize,
}

impl Spacing {
    const DENSE: Self = Self { width: 31, gap: 0 };

    #[inline(always)]
    fn place(self, row: usize) -> usize {
        row + (row >> self.width) * self.gap
    }
}

/// Where the swaps are recorded, unless they are discarded.
type Tape = Option<*mut Bits>;

/// A network for one length, on one machine.
pub struct Network {
    /// The rows that exist, of the power of two that the stages are written for.
    present: Range<usize>,
    schedule: Schedule,
    machine: Machine,
}

impl Network {
    /// A network that decides by `planes` planes. Gates that would join a row outside `present` are
    /// left out.
    pub(crate) fn new(
        stages: &[NetworkStage],
        present: Range<usize>,
        planes: usize,
        machine: Machine,
    ) -> Self {
        let machine = machine.for_values(present.len() * super::LANES);
        Self { schedule: Schedule::new(stages, &present, planes, machine), present, machine }
    }

    pub(crate) fn present(&self) -> Range<usize> {
        self.present.clone()
    }

    pub(crate) fn machine(&self) -> Machine {
        self.machine
    }

    pub(crate) fn tape_len(&self) -> usize {
        self.schedule.tape_len
    }

    /// Runs the gates, letting each put the smaller key first. A key has 1 to 4 `planes`, with the
    /// most significant first. The swaps are recorded if there is a tape.
    pub(crate) fn compare(&self, planes: &mut [&mut [Whole]], tape: Option<&mut [Bits]>) {
        let tape = tape.map(|tape| tape[..self.tape_len()].as_mut_ptr());
        // SAFETY: the tape is long enough, and may be written.
        unsafe {
            match planes {
                [a] => self.run::<Compare, 1, false>(&self.operands([a], tape)),
                [a, b] => self.run::<Compare, 2, false>(&self.operands([a, b], tape)),
                [a, b, c] => self.run::<Compare, 3, false>(&self.operands([a, b, c], tape)),
                [a, b, c, d] => self.run::<Compare, 4, false>(&self.operands([a, b, c, d], tape)),
                _ => unreachable!("a key has 1 to 4 planes"),
            }
        }
    }

    /// Runs the gates of a butterfly, letting each value steer itself, and records the swaps.
    pub(crate) fn steer(&self, order: Order, plane: &mut [Whole], tape: &mut [Bits]) {
        let tape = Some(tape[..self.tape_len()].as_mut_ptr());
        // SAFETY: the tape is long enough, and may be written.
        unsafe { self.run_in::<Steer>(order, &self.operands([plane], tape)) }
    }

    /// Repeats the swaps on `tape`, and meanwhile fetches what lies `ahead`.
    pub(crate) fn replay(&self, order: Order, plane: &mut [Whole], tape: &[Bits], ahead: Ahead) {
        self.replay_part((order, Scope::All), plane, tape, ahead);
    }

    /// Replays some stages of a butterfly.
    pub(crate) fn replay_part(
        &self,
        (order, scope): (Order, Scope),
        plane: &mut [Whole],
        tape: &[Bits],
        ahead: Ahead,
    ) {
        let tape = Some(tape[..self.tape_len()].as_ptr().cast_mut());
        let operands = Operands { scope, ahead, ..self.operands([plane], tape) };
        // SAFETY: the tape is long enough, and `Replay` only reads it.
        unsafe { self.run_in::<Replay>(order, &operands) }
    }

    /// As [`Network::replay`]. If the plane has gaps, all stages must be `Halve`, and join only rows
    /// that have a gap between them.
    ///
    /// # Safety
    ///
    /// All rows from `first` on must be valid, and no other thread may use them.
    pub(crate) unsafe fn replay_spaced(
        &self,
        order: Order,
        (first, spacing): (*mut Whole, Spacing),
        tape: &[Bits],
        ahead: Ahead,
    ) {
        let tape = Some(tape[..self.tape_len()].as_ptr().cast_mut());
        let operands = Operands { spacing, ahead, ..self.operands_at([first], tape) };
        // SAFETY: the caller's promise. The tape is long enough, and `Replay` only reads it.
        unsafe { self.run_in::<Replay>(order, &operands) }
    }

    /// As [`Network::replay`], for a butterfly and a plane of bits.
    pub(crate) fn replay_bits(&self, order: Order, plane: &mut [Bits], tape: &[Bits]) {
        let rows = plane[..self.present.len()].as_mut_ptr();
        let plane = &BitPlane { rows, first_present: self.present.start };
        self.in_phases(order == Order::Backwards, &|passes| {
            // SAFETY: as in `run`.
            vectorized!(self.machine.simd, unsafe {
                match order {
                    Order::Forwards => bits::replay::<false>(*plane, passes, tape),
                    Order::Backwards => bits::replay::<true>(*plane, passes, tape),
                }
            });
        });
    }

    /// Every entry of a butterfly's tape that is for some gates.
    pub(crate) fn gates(&self) -> Vec<GatePlace> {
        let mut gates = Vec::new();
        for pass in self.passes() {
            let (depth, shift) = (pass.depth, pass.stage.span - pass.depth);
            let (stride, pairs) = (1 << shift, (1 << depth) / 2);
            for (index, group) in pass.groups.clone().enumerate() {
                let first = (group & !(stride - 1)) << depth | group & (stride - 1);
                gates.extend((0..pass.gates()).map(|gate| {
                    let entry =
                        pass.tape + (index / BATCH * pass.gates() + gate) * BATCH + index % BATCH;
                    if depth == 0 {
                        return GatePlace { entry, bit: LOWER_LANES[gate].0.ilog2(), row: first };
                    }
                    let (half, pair): (usize, _) = (pairs >> (gate / pairs), gate % pairs);
                    let row = first + (pair + (pair & !(half - 1))) * stride;
                    GatePlace { entry, bit: (half * stride * super::LANES).ilog2(), row }
                }));
            }
        }
        gates
    }

    /// Gives both lanes of each gate within a row the setting that the tape has for the first.
    pub(crate) fn pair_lanes(&self, tape: &mut [Bits]) {
        for pass in self.passes().filter(|pass| pass.stage.wiring == Pattern::HalveLanes) {
            let batches = tape[pass.tape..][..pass.tape_len()].as_chunks_mut::<BATCH>().0;
            for stages in batches.as_chunks_mut::<4>().0 {
                for (batch, (distance, lower)) in stages.iter_mut().zip(LOWER_LANES) {
                    batch.iter_mut().for_each(|entry| {
                        entry.0 = entry.0 & lower | (entry.0 & lower) << distance
                    });
                }
            }
        }
    }

    fn passes(&self) -> impl Iterator<Item = &Pass> {
        self.schedule.phases.iter().flatten().flatten()
    }

    /// Has each thread do `work` on its passes of each phase.
    fn in_phases(&self, backwards: bool, work: &(dyn Fn(&[Pass]) + Sync)) {
        let phases = &self.schedule.phases;
        self.machine.in_phases(phases.len(), &|phase, thread| {
            work(&phases[if backwards { phases.len() - 1 - phase } else { phase }][thread]);
        });
    }

    /// Each plane must have all present rows.
    fn operands<const N: usize>(&self, planes: [&mut [Whole]; N], tape: Tape) -> Operands<'_, N> {
        self.operands_at(planes.map(|plane| plane[..self.present.len()].as_mut_ptr()), tape)
    }

    fn operands_at<const N: usize>(&self, planes: [*mut Whole; N], tape: Tape) -> Operands<'_, N> {
        let (first_present, schedule) = (self.present.start, &self.schedule);
        let (spacing, scope, ahead) = (Spacing::DENSE, Scope::All, Ahead::NOTHING);
        Operands { planes, first_present, spacing, tape, scope, schedule, ahead }
    }

    /// # Safety
    ///
    /// As for [`Network::run`].
    unsafe fn run_in<G: Gate<1>>(&self, order: Order, operands: &Operands<1>) {
        // SAFETY: the caller's promise.
        unsafe {
            match order {
                Order::Forwards => self.run::<G, 1, false>(operands),
                Order::Backwards => self.run::<G, 1, true>(operands),
            }
        }
    }

    /// # Safety
    ///
    /// Each plane must have all present rows, which nothing else uses meanwhile. The tape must be valid
    /// for `tape_len` entries, for what `G` does with them.
    unsafe fn run<G: Gate<PLANES>, const PLANES: usize, const BACKWARDS: bool>(
        &self,
        operands: &Operands<PLANES>,
    ) {
        self.in_phases(BACKWARDS, &|passes| {
            vectorized!(self.machine.simd, |isa| {
                // SAFETY: the caller's promise. Within a phase, the schedule gives each row and each
                // entry of the tape to one thread.
                unsafe { pass::run_all::<G, PLANES, BACKWARDS>(isa, passes, operands) }
            });
        });
    }
}
