//! The inner loops: load a group of rows, run up to three stages of gates in registers, store it.

use std::ops::Range;

use super::gate::Gate;
use super::schedule::Pass;
use super::{MAX_DEPTH, Wiring};
use crate::oblivious::simd::{lane_pattern, prefetch};
use crate::oblivious::{Bits, Isa, LANES, Secret, Whole};

const MAX_GROUP: usize = 1 << MAX_DEPTH;
const MAX_GATES: usize = MAX_DEPTH as usize * MAX_GROUP / 2;
/// How many entries ahead the tape is fetched.
const TAPE_LEAD: isize = 1024;

pub(super) struct Operands<const PLANES: usize> {
    /// The first present row of each plane.
    pub(super) planes: [*mut Whole; PLANES],
    pub(super) present: Range<usize>,
    pub(super) tape: Option<*mut Bits>,
}

// SAFETY: the pointers are used only by `run_all`, whose callers keep the threads apart.
unsafe impl<const PLANES: usize> Sync for Operands<PLANES> {}

/// Repeats `body` with `name` as each constant listed, so that arrays stay in registers.
macro_rules! unrolled {
    ($name:ident in [$($value:literal),*] $body:block) => { $({ let $name: usize = $value; $body })* };
}

/// # Safety
///
/// The operands must be valid for all rows and gates of `passes`, and no other thread may use those.
#[inline(always)]
pub(super) unsafe fn run_all<
    I: Isa,
    G: Gate<PLANES>,
    const PLANES: usize,
    const BACKWARDS: bool,
>(
    isa: I,
    passes: &[Pass],
    operands: &Operands<PLANES>,
) {
    let mut discarded = [Secret(0); MAX_GATES];
    let mut absent = [Whole::from(G::ABSENT); PLANES];
    for index in 0..passes.len() {
        let pass = &passes[if BACKWARDS { passes.len() - 1 - index } else { index }];
        let (tape, tape_step) = match operands.tape {
            Some(tape) => (tape.wrapping_add(pass.tape), pass.step.gates()),
            None => (discarded.as_mut_ptr(), 0),
        };
        let runner = Runner::<I, PLANES, BACKWARDS> {
            isa,
            planes: operands.planes,
            first_present: operands.present.start,
            present: operands.present.len(),
            absent: absent.as_mut_ptr(),
            groups: pass.groups.clone(),
            tape,
            tape_step,
        };
        // SAFETY: the caller's promise.
        unsafe { runner.run::<G>(pass) };
    }
}

/// One pass, ready to run. Its unsafe methods all rest on the promise made to [`run_all`].
struct Runner<I, const PLANES: usize, const BACKWARDS: bool> {
    isa: I,
    planes: [*mut Whole; PLANES],
    first_present: usize,
    present: usize,
    /// For each plane, a row that stands in for those that are not present.
    absent: *mut Whole,
    groups: Range<usize>,
    tape: *mut Bits,
    tape_step: usize,
}

impl<I: Isa, const PLANES: usize, const BACKWARDS: bool> Runner<I, PLANES, BACKWARDS> {
    #[inline(always)]
    unsafe fn run<G: Gate<PLANES>>(&self, pass: &Pass) {
        let wiring = pass.step.wiring;
        // SAFETY: the caller's promise.
        unsafe {
            match wiring {
                Wiring::HalveLanes if const { G::STEERS } => self.within::<G, 8, 4, 2, 1>(),
                Wiring::MirrorLanes { level } if const { G::SORTS } => match level {
                    1 => self.within::<G, 8, 0, 0, 0>(),
                    2 => self.within::<G, 12, 4, 0, 0>(),
                    3 => self.within::<G, 14, 6, 2, 0>(),
                    _ => self.within::<G, 15, 7, 3, 1>(),
                },
                // Without registers to keep a group in, one copy of the loop is enough.
                _ if const { !I::HAS_VECTORS } => {
                    self.groups::<G>(pass, wiring, pass.step.depth, true)
                }
                Wiring::Flip if const { G::SORTS } => self.across::<G>(pass, Wiring::Flip),
                Wiring::Mirror { level } if const { G::SORTS } => {
                    self.across::<G>(pass, Wiring::Mirror { level });
                }
                _ => self.across::<G>(pass, Wiring::Halve),
            }
        }
    }

    /// The group that comes `index`th, and its place on the tape.
    #[inline(always)]
    fn group(&self, index: usize) -> (usize, *mut Bits) {
        let index = if BACKWARDS { self.groups.end - self.groups.start - 1 - index } else { index };
        let tape = self.tape.wrapping_add(index * self.tape_step);
        prefetch(tape.wrapping_offset(if BACKWARDS { -TAPE_LEAD } else { TAPE_LEAD }));
        (self.groups.start + index, tape)
    }

    /// Gives each depth its own copy of the loop, in which it is a constant.
    #[inline(always)]
    unsafe fn across<G: Gate<PLANES>>(&self, pass: &Pass, wiring: Wiring) {
        // Keys of many words are bound by their comparisons, and gain nothing by going unchecked.
        let ragged = pass.ragged || PLANES > 1;
        // SAFETY: the caller's promise. Only a pass that is not ragged goes unchecked.
        unsafe {
            match (pass.step.depth, ragged) {
                (1, false) => self.groups::<G>(pass, wiring, 1, false),
                (2, false) => self.groups::<G>(pass, wiring, 2, false),
                (_, false) => self.groups::<G>(pass, wiring, 3, false),
                (1, true) => self.groups::<G>(pass, wiring, 1, true),
                (2, true) => self.groups::<G>(pass, wiring, 2, true),
                (_, true) => self.groups::<G>(pass, wiring, 3, true),
            }
        }
    }

    /// Gates between rows. A group takes one row from each `stride` of a block.
    #[inline(always)]
    unsafe fn groups<G: Gate<PLANES>>(
        &self,
        pass: &Pass,
        wiring: Wiring,
        depth: u32,
        ragged: bool,
    ) {
        let (isa, shift, depth) = (self.isa, pass.step.span - depth, depth as usize);
        let (size, stride, flips) = (1 << depth, 1usize << shift, matches!(wiring, Wiring::Flip));
        let (mirrors, lane_flip) = match wiring {
            Wiring::Mirror { level } => (true, 0xf0u32.wrapping_shr(level.into()) & 0xf),
            _ => (false, 0),
        };
        for index in 0..self.groups.end - self.groups.start {
            let (group, tape) = self.group(index);
            let straight = (group & !(stride - 1)) << depth | group & (stride - 1);
            let mirrored = (straight ^ (stride - 1)).wrapping_sub(self.first_present);
            let straight = straight.wrapping_sub(self.first_present);

            let mut places = [[self.absent; PLANES]; MAX_GROUP];
            let mut rows = [[Whole::from(0); PLANES]; MAX_GROUP];
            unrolled!(member in [0, 1, 2, 3, 4, 5, 6, 7] {
                if member < size {
                    let is_mirrored =
                        flips && member >= size / 2 || mirrors && member % 2 == 1;
                    let first = if is_mirrored { mirrored } else { straight };
                    let is_absent = ragged && first.wrapping_add(member * stride) >= self.present;
                    for plane in 0..PLANES {
                        let place = self.planes[plane].wrapping_add(member * stride);
                        let absent = self.absent.wrapping_add(plane);
                        let place = if is_absent { absent } else { place.wrapping_add(first) };
                        places[member][plane] = place;
                        // SAFETY: the row is present, or is the stand-in.
                        let row = unsafe { place.read() };
                        let flip = mirrors && is_mirrored;
                        rows[member][plane] = if flip { isa.mirror(row, lane_flip) } else { row };
                    }
                }
            });

            unrolled!(turn in [0, 1, 2] {
                if turn < depth {
                    let stage = if BACKWARDS { depth - 1 - turn } else { turn };
                    let half_bit = depth - 1 - stage;
                    let half = 1 << half_bit;
                    let reflects = mirrors || flips && stage == 0;
                    let bit = LANES.ilog2() + shift + half_bit as u32;
                    unrolled!(gate in [0, 1, 2, 3] {
                        if gate < size / 2 {
                            let lower = gate + (gate & !(half - 1));
                            let upper = lower ^ if reflects { 2 * half - 1 } else { half };
                            let (a, b) = (rows[lower], rows[upper]);
                            let tape = tape.wrapping_add(stage * size / 2 + gate);
                            // SAFETY: the entry is among this group's.
                            let swaps = unsafe { G::swaps(isa, a, b, bit, tape) };
                            for plane in 0..PLANES {
                                rows[lower][plane] = isa.select(swaps, b[plane], a[plane]);
                                rows[upper][plane] = isa.select(swaps, a[plane], b[plane]);
                            }
                        }
                    });
                }
            });

            unrolled!(member in [0, 1, 2, 3, 4, 5, 6, 7] {
                if member < size {
                    for plane in 0..PLANES {
                        let row = rows[member][plane];
                        let flip = mirrors && member % 2 == 1;
                        let row = if flip { isa.mirror(row, lane_flip) } else { row };
                        // SAFETY: the place was read above.
                        unsafe { places[member][plane].write(row) };
                    }
                }
            });
        }
    }

    /// Gates within rows: up to four stages, each joining lane `i` with lane `i ^ A` and so on.
    #[inline(always)]
    unsafe fn within<G: Gate<PLANES>, const A: u32, const B: u32, const C: u32, const D: u32>(
        &self,
    ) {
        for index in 0..self.groups.end - self.groups.start {
            let (group, tape) = self.group(index);
            let at = group - self.first_present;
            let mut row = [Whole::from(0); PLANES];
            // SAFETY: a group is a present row here, with an entry of the tape for each stage.
            unsafe {
                for (row, plane) in row.iter_mut().zip(self.planes) {
                    *row = plane.add(at).read();
                }
                unrolled!(turn in [0, 1, 2, 3] {
                    match if BACKWARDS { 3 - turn } else { turn } {
                        0 => self.lanes::<G, A>(&mut row, tape),
                        1 => self.lanes::<G, B>(&mut row, tape.wrapping_add(1)),
                        2 => self.lanes::<G, C>(&mut row, tape.wrapping_add(2)),
                        _ => self.lanes::<G, D>(&mut row, tape.wrapping_add(3)),
                    }
                });
                for (row, plane) in row.into_iter().zip(self.planes) {
                    plane.add(at).write(row);
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn lanes<G: Gate<PLANES>, const FLIP: u32>(
        &self,
        row: &mut [Whole; PLANES],
        tape: *mut Bits,
    ) {
        if FLIP == 0 {
            return;
        }
        let (mut lower, mut upper) = (*row, *row);
        for plane in 0..PLANES {
            let first = lane_pattern!(|lane| if lane < lane ^ FLIP { lane } else { lane ^ FLIP });
            let second = lane_pattern!(|lane| if lane < lane ^ FLIP { lane ^ FLIP } else { lane });
            lower[plane] = self.isa.permute(row[plane], first);
            upper[plane] = self.isa.permute(row[plane], second);
        }
        // SAFETY: the caller's promise.
        let swaps = unsafe { G::swaps(self.isa, lower, upper, FLIP.ilog2(), tape) };
        for row in row {
            let partners = self.isa.permute(*row, lane_pattern!(|lane| lane ^ FLIP));
            *row = self.isa.select(swaps, partners, *row);
        }
    }
}
