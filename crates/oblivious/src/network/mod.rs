//! Networks of gates, each of which swaps two values or does not.
//!
//! A network is described once, as a list of [`Stage`]s. The [`schedule`] joins them into passes that
//! fit the registers and the cache, and deals those among the threads; a [`pass`] runs on any back
//! end with any kind of [`Gate`]. So recording, replaying and undoing cannot disagree on the order.

pub(crate) mod gate;
mod pass;
mod schedule;

use std::ops::Range;

use self::gate::{Gate, Replay};
use self::pass::Operands;
use self::schedule::Schedule;
use super::{Bits, Machine, Whole, vectorized};

/// The stages that one pass does in registers. With a fourth, its sixteen rows would evict each other
/// from one set of the cache.
const MAX_DEPTH: u32 = 3;

/// The stages of a pass on `planes` planes. Sixteen registers hold eight rows of one plane only.
const fn max_depth(planes: usize, registers: usize) -> u32 {
    if planes > 1 && registers <= 16 { MAX_DEPTH - 1 } else { MAX_DEPTH }
}

/// Which values the gates of a stage join.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wiring {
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
pub(crate) struct Stage {
    wiring: Wiring,
    span: u32,
}

impl Stage {
    /// The stages that take blocks of `2^span` rows down to single rows. `Halve` follows `Flip`.
    pub(crate) fn descent(span: u32, first: Wiring) -> impl Iterator<Item = Self> {
        let rest = if first == Wiring::Flip { Wiring::Halve } else { first };
        (1..=span)
            .rev()
            .map(move |at| Self { wiring: if at == span { first } else { rest }, span: at })
    }

    pub(crate) fn within_rows(wiring: Wiring) -> Self {
        Self { wiring, span: 0 }
    }
}

/// What a run of the network does with the record of its swaps.
pub(crate) enum Tape<'a> {
    Discard,
    Write(&'a mut [Bits]),
}

/// A network for one length, on one machine.
pub(crate) struct Network {
    /// The rows that exist, of the power of two that the stages are written for.
    present: Range<usize>,
    schedule: Schedule,
    machine: Machine,
}

impl Network {
    /// A network that decides by `planes` planes. Gates that would join a row outside `present` are
    /// left out.
    pub(crate) fn new(
        stages: &[Stage],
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

    /// Runs the gates, first to last or `BACKWARDS`, letting `G` decide each from the values.
    pub(crate) fn decide<G: Gate<PLANES>, const PLANES: usize, const BACKWARDS: bool>(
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
    pub(crate) fn replay<const BACKWARDS: bool>(&self, plane: &mut [Whole], tape: &[Bits]) {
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
        let operands = &Operands { planes, first_present: self.present.start, tape };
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
