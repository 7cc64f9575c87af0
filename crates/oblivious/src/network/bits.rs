//! Replays a network on one bit for each value. A row is then a 16-bit word, as an entry of the tape
//! is, and a gate on a batch of rows is a few bit operations.

use super::schedule::{BATCH, Pass};
use super::tape::{follow_tape, start_tape};
use super::{MAX_DEPTH, Pattern};
use crate::Bits;
use crate::simd::unrolled;

type Batch = [u16; BATCH];

/// The lanes that come first in their gate, in the four stages within a row.
pub(super) const LOWER_LANES: [(u32, u16); 4] =
    [(8, 0x00ff), (4, 0x0f0f), (2, 0x3333), (1, 0x5555)];

/// The present rows of a plane of bits.
#[derive(Clone, Copy)]
pub(super) struct BitPlane {
    pub(super) rows: *mut Bits,
    pub(super) first_present: usize,
}

// SAFETY: the pointer is used only by `replay`, whose callers keep the threads apart.
unsafe impl Sync for BitPlane {}

/// # Safety
///
/// The plane must be valid for all rows of `passes`, and no other thread may use those.
#[inline(always)]
pub(super) unsafe fn replay<const BACKWARDS: bool>(
    plane: BitPlane,
    passes: &[Pass],
    tape: &[Bits],
) {
    start_tape::<BACKWARDS>(passes, tape.as_ptr());
    for index in 0..passes.len() {
        let pass = &passes[if BACKWARDS { passes.len() - 1 - index } else { index }];
        let tape: &[Batch] = bytemuck::cast_slice(&tape[pass.tape..][..pass.tape_len()]);
        // SAFETY: the caller's promise.
        unsafe {
            match (pass.stage.wiring, pass.depth) {
                (Pattern::HalveLanes, _) => run::<BACKWARDS, 0>(plane, pass, tape),
                (Pattern::Halve, 1) => run::<BACKWARDS, 1>(plane, pass, tape),
                (Pattern::Halve, 2) => run::<BACKWARDS, 2>(plane, pass, tape),
                (Pattern::Halve, _) => run::<BACKWARDS, 3>(plane, pass, tape),
                _ => unreachable!("bits pass through butterflies alone"),
            }
        }
    }
}

#[inline(always)]
unsafe fn run<const BACKWARDS: bool, const DEPTH: usize>(
    plane: BitPlane,
    pass: &Pass,
    tape: &[Batch],
) {
    let (size, stride) = (1 << DEPTH, 1usize << (pass.stage.span - DEPTH as u32));
    let place = |group: usize| {
        let row = (group & !(stride - 1)) << DEPTH | group & (stride - 1);
        plane.rows.cast::<u16>().wrapping_add(row - plane.first_present)
    };
    let gates = if DEPTH == 0 { LOWER_LANES.len() } else { DEPTH * size / 2 };
    let batches = tape.len() / gates;
    for turn in 0..batches {
        let batch = if BACKWARDS { batches - 1 - turn } else { turn };
        let (first, masks) = (pass.groups.start + batch * BATCH, &tape[batch * gates..][..gates]);
        follow_tape::<BACKWARDS>(masks.as_ptr().cast(), gates);
        let count = BATCH.min(pass.groups.end - first);
        let mut rows = [[0; BATCH]; 1 << MAX_DEPTH];
        // SAFETY: the schedule names present rows only.
        unsafe {
            if count == BATCH && (DEPTH == 0 || first % stride + BATCH <= stride) {
                // The same member of all these groups lies side by side.
                let at = place(first);
                unrolled!(member in [0 1 2 3 4 5 6 7] below size, {
                    rows[member] = at.add(member * stride).cast::<Batch>().read();
                });
                apply::<BACKWARDS, DEPTH>(&mut rows, masks);
                unrolled!(member in [0 1 2 3 4 5 6 7] below size, {
                    at.add(member * stride).cast::<Batch>().write(rows[member]);
                });
            } else if count == BATCH && size == BATCH && stride == 1 {
                let at = place(first).cast::<[Batch; BATCH]>();
                rows = transposed(at.read());
                apply::<BACKWARDS, DEPTH>(&mut rows, masks);
                at.write(transposed(rows));
            } else {
                for (group, at) in (first..first + count).map(place).enumerate() {
                    (0..size)
                        .for_each(|member| rows[member][group] = at.add(member * stride).read());
                }
                apply::<BACKWARDS, DEPTH>(&mut rows, masks);
                for (group, at) in (first..first + count).map(place).enumerate() {
                    (0..size).for_each(|member| at.add(member * stride).write(rows[member][group]));
                }
            }
        }
    }
}

/// All stages of a pass, on a batch of groups.
#[inline(always)]
fn apply<const BACKWARDS: bool, const DEPTH: usize>(
    rows: &mut [Batch; 1 << MAX_DEPTH],
    masks: &[Batch],
) {
    let (stages, pairs) = (if DEPTH == 0 { LOWER_LANES.len() } else { DEPTH }, (1 << DEPTH) / 2);
    unrolled!(turn in [0 1 2 3] below stages, {
        let stage = if BACKWARDS { stages - 1 - turn } else { turn };
        if DEPTH == 0 {
            let (distance, lower) = LOWER_LANES[stage];
            let moved = batch::and(batch::xor(rows[0], batch::right(rows[0], distance)), batch::and(masks[stage], [lower; BATCH]));
            rows[0] = batch::xor(rows[0], batch::xor(moved, batch::left(moved, distance)));
        }
        unrolled!(gate in [0 1 2 3] below pairs, {
            let half = pairs >> stage;
            let lower = gate + (gate & !(half - 1));
            let moved = batch::and(batch::xor(rows[lower], rows[lower + half]), masks[stage * pairs + gate]);
            rows[lower] = batch::xor(rows[lower], moved);
            rows[lower + half] = batch::xor(rows[lower + half], moved);
        });
    });
}

/// Three perfect shuffles transpose eight rows of eight.
#[inline(always)]
fn transposed(mut rows: [Batch; BATCH]) -> [Batch; BATCH] {
    unrolled!(_round in [0 1 2] below 3, {
        let old = rows;
        unrolled!(pair in [0 1 2 3] below 4, {
            [rows[2 * pair], rows[2 * pair + 1]] = batch::interleave(old[pair], old[pair + 4]);
        });
    });
    rows
}

/// Operations on a batch. The compiler does not reliably make vector code of them by itself.
mod batch {
    #[cfg(target_arch = "x86_64")]
    use std::arch::x86_64::*;

    #[cfg(target_arch = "x86_64")]
    use bytemuck::must_cast as cast;

    use super::Batch;

    macro_rules! operation {
        ($name:ident($($argument:ident: $type:ty),*) -> $out:ty = $sse2:expr, $plain:expr) => {
            #[inline(always)]
            pub(super) fn $name($($argument: $type),*) -> $out {
                #[cfg(target_arch = "x86_64")]
                // SAFETY: every x86-64 processor has SSE2.
                return cast(unsafe { $sse2 });
                #[cfg(not(target_arch = "x86_64"))]
                return $plain;
            }
        };
    }

    operation!(xor(a: Batch, b: Batch) -> Batch =
        _mm_xor_si128(cast(a), cast(b)), std::array::from_fn(|at| a[at] ^ b[at]));
    operation!(and(a: Batch, b: Batch) -> Batch =
        _mm_and_si128(cast(a), cast(b)), std::array::from_fn(|at| a[at] & b[at]));
    operation!(left(a: Batch, by: u32) -> Batch =
        _mm_sll_epi16(cast(a), _mm_cvtsi32_si128(by as i32)), a.map(|word| word << by));
    operation!(right(a: Batch, by: u32) -> Batch =
        _mm_srl_epi16(cast(a), _mm_cvtsi32_si128(by as i32)), a.map(|word| word >> by));
    operation!(interleave(a: Batch, b: Batch) -> [Batch; 2] =
        [_mm_unpacklo_epi16(cast(a), cast(b)), _mm_unpackhi_epi16(cast(a), cast(b))],
        [0, 4].map(|from| std::array::from_fn(|at| [a, b][at % 2][from + at / 2])));
}
