//! The inner loops: load a group of rows, run several stages of gates in registers, store it.

use std::ops::Range;

use super::gate::Gate;
use super::schedule::Pass;
use super::{MAX_DEPTH, Stage, Wiring};
use crate::oblivious::cache::prefetch;
use crate::oblivious::simd::lane_pattern;
use crate::oblivious::{Bits, Isa, LANES, Secret, Whole};

const MAX_GROUP: usize = 1 << MAX_DEPTH;
/// How many entries ahead the tape is fetched.
const TAPE_LEAD: isize = 1024;

pub(super) struct Operands<const PLANES: usize> {
    /// The first present row of each plane, and its number.
    pub(super) planes: [*mut Whole; PLANES],
    pub(super) first_present: usize,
    pub(super) tape: Option<*mut Bits>,
}

// SAFETY: the pointers are used only by `run_all`, whose callers keep the threads apart.
unsafe impl<const PLANES: usize> Sync for Operands<PLANES> {}

/// `for name in 0..end`, written out for the values listed, so that arrays stay in registers.
macro_rules! unrolled {
    ($name:ident in [$($value:literal)*] below $end:expr, $body:block) => {$({
        let $name: usize = $value;
        if $name < $end $body
    })*};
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
    let Operands { planes, first_present, .. } = *operands;
    let mut discarded = [Secret(0); MAX_DEPTH as usize * MAX_GROUP / 2];
    for index in 0..passes.len() {
        let pass = &passes[if BACKWARDS { passes.len() - 1 - index } else { index }];
        let (tape, tape_step) = match operands.tape {
            Some(tape) => (tape.wrapping_add(pass.tape), pass.gates()),
            None => (discarded.as_mut_ptr(), 0),
        };
        let groups = pass.groups.clone();
        let runner =
            Runner::<I, PLANES, BACKWARDS> { isa, planes, first_present, groups, tape, tape_step };
        // SAFETY: the caller's promise.
        unsafe { runner.run::<G>(pass) };
    }
}

/// One pass, ready to run. Its unsafe methods all rest on the promise made to [`run_all`].
struct Runner<I, const PLANES: usize, const BACKWARDS: bool> {
    isa: I,
    planes: [*mut Whole; PLANES],
    first_present: usize,
    groups: Range<usize>,
    tape: *mut Bits,
    tape_step: usize,
}

impl<I: Isa, const PLANES: usize, const BACKWARDS: bool> Runner<I, PLANES, BACKWARDS> {
    #[inline(always)]
    unsafe fn run<G: Gate<PLANES>>(&self, pass: &Pass) {
        let Stage { wiring, span } = pass.stage;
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
                _ if const { !I::HAS_VECTORS } => self.groups::<G>(wiring, span, pass.depth),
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
        // SAFETY: the caller's promise.
        unsafe {
            match pass.depth {
                1 => self.groups::<G>(wiring, pass.stage.span, 1),
                2 => self.groups::<G>(wiring, pass.stage.span, 2),
                _ => self.groups::<G>(wiring, pass.stage.span, 3),
            }
        }
    }

    /// Gates between rows. A group takes one row from each `stride` of a block.
    #[inline(always)]
    unsafe fn groups<G: Gate<PLANES>>(&self, wiring: Wiring, span: u32, depth: u32) {
        let (isa, shift, depth) = (self.isa, span - depth, depth as usize);
        let (size, stride, flips) = (1 << depth, 1usize << shift, matches!(wiring, Wiring::Flip));
        let (mirrors, lane_flip) = match wiring {
            Wiring::Mirror { level } => (true, 0xf0u32.wrapping_shr(level.into()) & 0xf),
            _ => (false, 0),
        };
        for index in 0..self.groups.end - self.groups.start {
            let (group, tape) = self.group(index);
            let straight = (group & !(stride - 1)) << depth | group & (stride - 1);
            let firsts = [straight, straight ^ (stride - 1)];

            let mut places = [self.planes; MAX_GROUP];
            let mut rows = [[Whole::from(0); PLANES]; MAX_GROUP];
            unrolled!(member in [0 1 2 3 4 5 6 7] below size, {
                let is_mirrored = flips && member >= size / 2 || mirrors && member % 2 == 1;
                let first = firsts[usize::from(is_mirrored)].wrapping_sub(self.first_present);
                for plane in 0..PLANES {
                    let place = self.planes[plane].wrapping_add(member * stride).wrapping_add(first);
                    places[member][plane] = place;
                    // SAFETY: the schedule names present rows only.
                    let row = unsafe { place.read() };
                    rows[member][plane] =
                        if mirrors && is_mirrored { isa.mirror(row, lane_flip) } else { row };
                }
            });

            unrolled!(turn in [0 1 2] below depth, {
                let stage = if BACKWARDS { depth - 1 - turn } else { turn };
                let tape = tape.wrapping_add(stage * size / 2);
                let reflects = mirrors || flips && stage == 0;
                // SAFETY: the entries are among this group's.
                unsafe { self.stage::<G>(&mut rows, size, depth - 1 - stage, reflects, shift, tape) };
            });

            unrolled!(member in [0 1 2 3 4 5 6 7] below size, {
                for plane in 0..PLANES {
                    let row = rows[member][plane];
                    let row = if mirrors && member % 2 == 1 { isa.mirror(row, lane_flip) } else { row };
                    // SAFETY: the place was read above.
                    unsafe { places[member][plane].write(row) };
                }
            });
        }
    }

    /// One stage on the `size` rows of a group: it joins those whose numbers differ in bit `bit`,
    /// and if it `reflects`, in all lower bits too.
    #[inline(always)]
    unsafe fn stage<G: Gate<PLANES>>(
        &self,
        rows: &mut [[Whole; PLANES]; MAX_GROUP],
        size: usize,
        bit: usize,
        reflects: bool,
        shift: u32,
        tape: *mut Bits,
    ) {
        let (isa, half, place_bit) = (self.isa, 1 << bit, LANES.ilog2() + shift + bit as u32);
        unrolled!(gate in [0 1 2 3] below size / 2, {
            let lower = gate + (gate & !(half - 1));
            let upper = lower ^ if reflects { 2 * half - 1 } else { half };
            let (a, b) = (rows[lower], rows[upper]);
            // SAFETY: the caller's promise.
            let swaps = unsafe { G::swaps(isa, a, b, place_bit, tape.wrapping_add(gate)) };
            for plane in 0..PLANES {
                rows[lower][plane] = isa.select(swaps, b[plane], a[plane]);
                rows[upper][plane] = isa.select(swaps, a[plane], b[plane]);
            }
        });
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
                unrolled!(turn in [0 1 2 3] below 4, {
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
            *row = self.isa.permute_where(swaps, *row, lane_pattern!(|lane| lane ^ FLIP));
        }
    }
}
