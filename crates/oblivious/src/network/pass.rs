//! The inner loops: load a group of rows, run several stages of gates in registers, store it.

use std::ops::Range;

use bytemuck::Zeroable;

use super::gate::Gate;
use super::schedule::{BATCH, Pass, Schedule};
use super::tape::{follow_tape, start_tape};
use super::{MAX_DEPTH, NetworkStage, Pattern, Scope, Spacing, max_depth};
use crate::cache::Ahead;
use crate::simd::{Entry, lane_pattern, unrolled};
use crate::{Bits, Isa, LANES, Secret, Vectors, Whole};

const MAX_GROUP: usize = 1 << MAX_DEPTH;
/// From one gate of a group to its next, on the tape.
const GATE_BYTES: usize = BATCH * size_of::<Bits>();

type Register<I> = <<I as Isa>::Register as Vectors>::Vector;

pub(super) struct Operands<'a, const PLANES: usize> {
    /// The first present row of each plane, and its number.
    pub(super) planes: [*mut Whole; PLANES],
    pub(super) first_present: usize,
    pub(super) spacing: Spacing,
    pub(super) tape: super::Tape,
    pub(super) scope: Scope,
    pub(super) schedule: &'a Schedule,
    pub(super) ahead: Ahead,
}

// SAFETY: the pointers are used only by `run_all`, whose callers keep the threads apart.
unsafe impl<const PLANES: usize> Sync for Operands<'_, PLANES> {}

/// # Safety
///
/// The operands must be valid for all rows and gates of `passes`, and no other thread may use those.
#[inline(always)]
pub(super) unsafe fn run_all<G: Gate<PLANES>, const PLANES: usize, const BACKWARDS: bool>(
    isa: impl Isa,
    passes: &[Pass],
    operands: &Operands<PLANES>,
) {
    let Operands { planes, first_present, spacing, .. } = *operands;
    let mut discarded = [Secret(0); BATCH * MAX_DEPTH as usize * MAX_GROUP / 2];
    let mut ahead = operands.ahead.clone();
    if let Some(tape) = operands.tape {
        start_tape::<BACKWARDS>(passes, tape);
    }
    let mut rest = passes;
    while let Some(pass) = take_next::<BACKWARDS>(&mut rest) {
        if !operands.scope.has(pass) {
            continue;
        }
        let mut later = rest;
        if let (Some(next), Some(tape)) = (take_next::<BACKWARDS>(&mut later), operands.tape)
            && !operands.scope.has(next)
        {
            start_tape::<BACKWARDS>(later, tape);
        }
        let (tape, tape_step) = match operands.tape {
            Some(tape) => (tape.wrapping_add(pass.tape), pass.gates()),
            None => (discarded.as_mut_ptr(), 0),
        };
        let (groups, pace) =
            (pass.groups.clone(), operands.schedule.pace(pass, operands.ahead.len()));
        let mut runner = Runner::<_, PLANES, BACKWARDS> {
            isa,
            planes,
            first_present,
            spacing,
            groups,
            tape,
            tape_step,
            ahead: &mut ahead,
            pace,
        };
        // SAFETY: the caller's promise.
        unsafe { runner.run::<G>(pass) };
    }
}

#[inline(always)]
fn take_next<'a, const BACKWARDS: bool>(passes: &mut &'a [Pass]) -> Option<&'a Pass> {
    if BACKWARDS { passes.split_off_last() } else { passes.split_off_first() }
}

/// One pass, ready to run. Its unsafe methods all rest on the promise made to [`run_all`].
struct Runner<'a, I, const PLANES: usize, const BACKWARDS: bool> {
    isa: I,
    planes: [*mut Whole; PLANES],
    first_present: usize,
    spacing: Spacing,
    groups: Range<usize>,
    tape: *mut Bits,
    tape_step: usize,
    ahead: &'a mut Ahead,
    /// How much of that to fetch in each batch.
    pace: usize,
}

impl<I: Isa, const PLANES: usize, const BACKWARDS: bool> Runner<'_, I, PLANES, BACKWARDS> {
    #[inline(always)]
    unsafe fn run<G: Gate<PLANES>>(&mut self, pass: &Pass) {
        let NetworkStage { wiring, span } = pass.stage;
        // SAFETY: the caller's promise.
        unsafe {
            match wiring {
                Pattern::HalveLanes => self.within::<G, 8, 4, 2, 1>(),
                Pattern::MirrorLanes { level } if const { G::SORTS } => match level {
                    1 => self.within::<G, 8, 0, 0, 0>(),
                    2 => self.within::<G, 12, 4, 0, 0>(),
                    3 => self.within::<G, 14, 6, 2, 0>(),
                    _ => self.within::<G, 15, 7, 3, 1>(),
                },
                Pattern::Twist { level } if const { G::SORTS } => match level {
                    1 => self.twist::<8>(),
                    2 => self.twist::<12>(),
                    3 => self.twist::<14>(),
                    _ => self.twist::<15>(),
                },
                // Without registers to keep a group in, one copy of the loop is enough.
                _ if const { !I::HAS_VECTORS } => self.groups::<G>(wiring, span, pass.depth),
                Pattern::Flip if const { G::SORTS } => self.across::<G>(pass, Pattern::Flip),
                Pattern::Mirror if const { G::SORTS } => self.across::<G>(pass, Pattern::Mirror),
                _ => self.across::<G>(pass, Pattern::Halve),
            }
        }
    }

    #[inline(always)]
    fn batches(&self) -> usize {
        (self.groups.end - self.groups.start).div_ceil(BATCH)
    }

    /// The groups of the batch that comes `turn`th, and its place on the tape. Backwards all come
    /// in reverse, so that the rows and the tape are each read as one stream.
    #[inline(always)]
    fn batch(&mut self, turn: usize, gates: usize) -> (Range<usize>, *mut Bits) {
        let skipped = BATCH * if BACKWARDS { self.batches() - 1 - turn } else { turn };
        let tape = self.tape.wrapping_add(skipped * self.tape_step);
        follow_tape::<BACKWARDS>(tape, gates);
        self.ahead.fetch(self.pace);
        let first = self.groups.start + skipped;
        (first..self.groups.end.min(first + BATCH), tape)
    }

    /// Gives each depth its own copy of the loop, in which it is a constant.
    #[inline(always)]
    unsafe fn across<G: Gate<PLANES>>(&mut self, pass: &Pass, wiring: Pattern) {
        // SAFETY: the caller's promise.
        unsafe {
            match pass.depth {
                1 => self.groups::<G>(wiring, pass.stage.span, 1),
                3 if const { max_depth(PLANES, I::REGISTERS) == 3 } => {
                    self.groups::<G>(wiring, pass.stage.span, 3);
                }
                _ => self.groups::<G>(wiring, pass.stage.span, 2),
            }
        }
    }

    /// Gates between rows. A group takes one row from each `stride` of a block.
    #[inline(always)]
    unsafe fn groups<G: Gate<PLANES>>(&mut self, wiring: Pattern, span: u32, depth: u32) {
        let (shift, size) = (span - depth, 1usize << depth);
        let stride = 1usize << shift;
        // From one group to the next: in its straight rows, and in those that are mirrored.
        let steps = if stride == 1 { [self.spacing.place(size) as isize; 2] } else { [1, -1] };
        // Those steps hold up to each multiple of this.
        let even = if stride == 1 { 1 << 31 } else { stride.min(1 << self.spacing.width) };
        let (way, apart) = (if BACKWARDS { -1 } else { 1 }, self.spacing.place(stride));
        for turn in 0..self.batches() {
            let (groups, batch) = self.batch(turn, depth as usize * size / 2);
            let mut left = groups.len();
            while left > 0 {
                let group = if BACKWARDS { groups.start + left - 1 } else { groups.end - left };
                let count = left.min((if BACKWARDS { group } else { !group } & (even - 1)) + 1);
                let straight = self.spacing.place(group + (group & !(stride - 1)) * (size - 1));
                let mut firsts = [straight, straight ^ (stride - 1)]
                    .map(|row| row.wrapping_sub(self.first_present));
                let mut tape = batch.wrapping_add(group - groups.start);
                for _ in 0..count {
                    // SAFETY: the caller's promise.
                    unsafe { self.group::<G>(wiring, [shift, depth], firsts, apart, tape) };
                    firsts = [0, 1].map(|side| firsts[side].wrapping_add_signed(way * steps[side]));
                    tape = tape.wrapping_offset(way);
                }
                left -= count;
            }
        }
    }

    /// `firsts` are the places of the group's first row, and of that row's mirror image. Its other rows
    /// lie so far `apart`.
    #[inline(always)]
    unsafe fn group<G: Gate<PLANES>>(
        &self,
        wiring: Pattern,
        [shift, depth]: [u32; 2],
        firsts: [usize; 2],
        apart: usize,
        tape: *mut Bits,
    ) {
        let (depth, size) = (depth as usize, 1usize << depth);
        let (flips, mirrors) = (wiring == Pattern::Flip, wiring == Pattern::Mirror);
        let register_bytes = size_of::<Register<I>>();
        let mut starts = [self.planes; 2];
        for (starts, first) in starts.iter_mut().zip(firsts) {
            for start in starts {
                *start = opaque(start.wrapping_add(first));
            }
        }
        let mut places = [self.planes; MAX_GROUP];
        unrolled!(member in [0 1 2 3 4 5 6 7] below size, {
            let is_mirrored = flips && member >= size / 2 || mirrors && member % 2 == 1;
            for (place, first) in places[member].iter_mut().zip(starts[usize::from(is_mirrored)]) {
                *place = first.wrapping_add(member * apart);
            }
        });

        // Lanes do not meet here, so a row that takes several registers goes part by part.
        for part in 0..size_of::<Whole>() / register_bytes {
            let mut rows = [[Register::<I>::zeroed(); PLANES]; MAX_GROUP];
            unrolled!(member in [0 1 2 3 4 5 6 7] below size, {
                for (row, place) in rows[member].iter_mut().zip(places[member]) {
                    // SAFETY: the schedule names present rows only.
                    *row = unsafe { place.cast::<Register<I>>().add(part).read() };
                }
            });

            // A register of half a row has one byte of each entry.
            let first = tape.cast::<u8>().wrapping_add(part);
            unrolled!(turn in [0 1 2] below depth, {
                let stage = if BACKWARDS { depth - 1 - turn } else { turn };
                let entry = first.wrapping_add(stage * size / 2 * GATE_BYTES);
                let reflects = mirrors || flips && stage == 0;
                // SAFETY: the entries are among this group's.
                unsafe { self.stage::<G>(&mut rows, size, depth - 1 - stage, reflects, shift, entry) };
            });

            unrolled!(member in [0 1 2 3 4 5 6 7] below size, {
                for (row, place) in rows[member].into_iter().zip(places[member]) {
                    // SAFETY: the place was read above.
                    unsafe { place.cast::<Register<I>>().add(part).write(row) };
                }
            });
        }
    }

    /// One stage on the `size` rows of a group: it joins those whose numbers differ in bit `bit`,
    /// and if it `reflects`, in all lower bits too.
    #[inline(always)]
    unsafe fn stage<G: Gate<PLANES>>(
        &self,
        rows: &mut [[Register<I>; PLANES]; MAX_GROUP],
        size: usize,
        bit: usize,
        reflects: bool,
        shift: u32,
        first: Entry,
    ) {
        let (half, place_bit) = (1 << bit, LANES.ilog2() + shift + bit as u32);
        unrolled!(gate in [0 1 2 3] below size / 2, {
            let lower = gate + (gate & !(half - 1));
            let upper = lower ^ if reflects { 2 * half - 1 } else { half };
            let (mut pair, entry) = ([rows[lower], rows[upper]], first.wrapping_add(gate * GATE_BYTES));
            // SAFETY: the caller's promise.
            unsafe { G::apply(self.isa.register(), &mut pair, place_bit, entry) };
            [rows[lower], rows[upper]] = pair;
        });
    }

    /// In each odd row, lane `i` takes lane `i ^ FLIP`.
    #[inline(always)]
    unsafe fn twist<const FLIP: u32>(&self) {
        for at in (self.groups.start | 1..self.groups.end).step_by(2) {
            for plane in self.planes {
                // SAFETY: a group is a present row here.
                let row = unsafe { &mut *plane.add(at - self.first_present) };
                *row = self.isa.permute(*row, lane_pattern!(|lane| lane ^ FLIP));
            }
        }
    }

    /// Gates within rows: up to four stages, each joining lane `i` with lane `i ^ A` and so on.
    #[inline(always)]
    unsafe fn within<G: Gate<PLANES>, const A: u32, const B: u32, const C: u32, const D: u32>(
        &mut self,
    ) {
        for turn in 0..self.batches() {
            let (groups, tape) = self.batch(turn, 4);
            let first = groups.start - self.first_present;
            // SAFETY: a group is a present row here, with an entry of the tape for each stage.
            unsafe {
                if const { I::HAS_VECTORS && G::IS_REPLAY && A == 8 && B == 4 }
                    && groups.len() == BATCH
                {
                    unrolled!(turn in [0 1 2 3 4 5 6 7] below BATCH, {
                        let index = if BACKWARDS { BATCH - 1 - turn } else { turn };
                        self.row::<G, A, B, C, D>(first + index, tape.wrapping_add(index));
                    });
                    continue;
                }
                for index in 0..groups.len() {
                    self.row::<G, A, B, C, D>(first + index, tape.wrapping_add(index));
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn row<G: Gate<PLANES>, const A: u32, const B: u32, const C: u32, const D: u32>(
        &self,
        at: usize,
        tape: *mut Bits,
    ) {
        let mut row = [Whole::from(0); PLANES];
        // SAFETY: the caller's promise.
        unsafe {
            for (row, plane) in row.iter_mut().zip(self.planes) {
                *row = plane.add(at).read();
            }
            unrolled!(turn in [0 1 2 3] below 4, {
                match if BACKWARDS { 3 - turn } else { turn } {
                    0 => self.lanes::<G, A>(&mut row, tape),
                    1 => self.lanes::<G, B>(&mut row, tape.wrapping_add(BATCH)),
                    2 => self.lanes::<G, C>(&mut row, tape.wrapping_add(2 * BATCH)),
                    _ => self.lanes::<G, D>(&mut row, tape.wrapping_add(3 * BATCH)),
                }
            });
            for (row, plane) in row.into_iter().zip(self.planes) {
                plane.add(at).write(row);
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
        let entry = tape.cast();
        // SAFETY: the caller's promise.
        let swaps = unsafe {
            match G::IS_REPLAY {
                true => self.isa.recall(entry),
                false => G::apply(self.isa, &mut [lower, upper], FLIP.ilog2(), entry),
            }
        };
        for row in row {
            *row = self.isa.permute_where(swaps, *row, lane_pattern!(|lane| lane ^ FLIP));
        }
    }
}

/// Hides how an address was made. The compiler would otherwise work out each row's address anew,
/// where an offset from this one costs nothing.
#[inline(always)]
fn opaque(place: *mut Whole) -> *mut Whole {
    let mut address = place.addr();
    // SAFETY: the assembly is only a comment.
    unsafe {
        std::arch::asm!("/* {} */", inout(reg) address, options(pure, nomem, nostack, preserves_flags));
    }
    place.with_addr(address)
}
