//! Networks of gates, each of which swaps two values or does not.
//!
//! A network is described once, as a list of [`Step`]s. The [`schedule`] cuts them into passes that
//! fit the cache and deals those among the threads; a [`pass`] runs on any back end with any kind of
//! [`Gate`]. So sorting, recording, replaying and undoing cannot disagree on the order of the gates.

pub(super) mod gate;
mod pass;
mod schedule;

use std::ops::Range;

use self::gate::{Gate, Replay};
use self::pass::Operands;
use self::schedule::Schedule;
use super::{Bits, Machine, Whole, vectorized};

/// Stages that one step does in registers, on `2^MAX_DEPTH` rows.
const MAX_DEPTH: u32 = 3;

/// Which values the gates of a step's stages join.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wiring {
    /// Each row of a block's first half with the same row of its second; then so within the halves.
    Halve,
    /// Each row of a block with its mirror image; then as `Halve` within the halves.
    Flip,
    /// Each value of a block with its mirror image; then so within the halves. The image is taken
    /// in the rows and in the top `level` bits of the lane number.
    Mirror { level: u8 },
    /// What is left of `Mirror` once a block is a single row.
    MirrorLanes { level: u8 },
    /// What is left of `Halve` once a block is a single row.
    HalveLanes,
}

/// `depth` stages on every aligned block of `2^span` rows.
#[derive(Clone, Copy)]
pub(super) struct Step {
    wiring: Wiring,
    span: u32,
    depth: u32,
}

impl Step {
    /// The stages that take blocks of `2^span` rows down to single rows.
    pub(super) fn descent(span: u32, first: Wiring, rest: Wiring) -> impl Iterator<Item = Self> {
        (1..=span).rev().step_by(MAX_DEPTH as usize).map(move |block| Self {
            wiring: if block == span { first } else { rest },
            span: block,
            depth: block.min(MAX_DEPTH),
        })
    }

    /// The stages within each row.
    pub(super) fn within_rows(wiring: Wiring) -> Self {
        Self { wiring, span: 0, depth: 0 }
    }

    /// Gates on one group of `2^depth` rows. Each is one [`Bits`] of the tape.
    fn gates(self) -> usize {
        match self.wiring {
            Wiring::MirrorLanes { level } => level.into(),
            Wiring::HalveLanes => 4,
            _ => (self.depth << self.depth) as usize / 2,
        }
    }
}

/// What a run of the network does with the record of its swaps.
pub(super) enum Tape<'a> {
    Discard,
    Write(&'a mut [Bits]),
}

/// A network for one length, on one machine.
pub(super) struct Network {
    /// The rows that exist, of the power of two that the steps are written for.
    present: Range<usize>,
    schedule: Schedule,
    machine: Machine,
}

impl Network {
    /// Gates that would join a row outside `present` are left out.
    pub(super) fn new(steps: &[Step], present: Range<usize>, machine: Machine) -> Self {
        let machine = machine.for_values(present.len() * super::LANES);
        Self { schedule: Schedule::new(steps, &present, machine), present, machine }
    }

    pub(super) fn present(&self) -> Range<usize> {
        self.present.clone()
    }

    pub(super) fn machine(&self) -> Machine {
        self.machine
    }

    pub(super) fn tape_len(&self) -> usize {
        self.schedule.tape_len
    }

    /// Runs the gates, first to last or `BACKWARDS`, letting `G` decide each from the values.
    pub(super) fn decide<G: Gate<PLANES>, const PLANES: usize, const BACKWARDS: bool>(
        &self,
        planes: [&mut [Whole]; PLANES],
        tape: Tape,
    ) {
        let tape = match tape {
            Tape::Discard => None,
            Tape::Write(tape) => Some(tape[..self.tape_len()].as_mut_ptr()),
        };
        // SAFETY: the tape is long enough, and may be written.
        unsafe { self.run::<G, PLANES, BACKWARDS>(planes, tape) }
    }

    /// Repeats the swaps on `tape`, first to last or, which undoes them, `BACKWARDS`.
    pub(super) fn replay<const BACKWARDS: bool>(&self, plane: &mut [Whole], tape: &[Bits]) {
        let tape = tape[..self.tape_len()].as_ptr().cast_mut();
        // SAFETY: the tape is long enough, and `Replay` only reads it.
        unsafe { self.run::<Replay, 1, BACKWARDS>([plane], Some(tape)) }
    }

    /// # Safety
    ///
    /// `tape` must be valid for `tape_len` entries, for what `G` does with them.
    unsafe fn run<G: Gate<PLANES>, const PLANES: usize, const BACKWARDS: bool>(
        &self,
        planes: [&mut [Whole]; PLANES],
        tape: Option<*mut Bits>,
    ) {
        let planes = planes.map(|plane| plane[..self.present.len()].as_mut_ptr());
        let operands = &Operands { planes, present: self.present(), tape };
        let phases = &self.schedule.phases;
        self.machine.in_phases(phases.len(), &|phase, thread| {
            let passes = &phases[if BACKWARDS { phases.len() - 1 - phase } else { phase }][thread];
            vectorized!(self.machine.simd, |isa| {
                // SAFETY: each plane has all present rows and is borrowed exclusively. Within a
                // phase, the schedule gives each row and each entry of the tape to one thread.
                unsafe { pass::run_all::<_, G, PLANES, BACKWARDS>(isa, passes, operands) }
            });
        });
    }
}
