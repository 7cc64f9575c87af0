//! Gives each place the value of its run, which lies in the row where the run starts, in the lane of
//! the run's number. One permutation does the work of four stages of a butterfly and four of copying.

use super::BLOCK;
use crate::cache::{Ahead, prefetch};
use crate::shuffle::{Shuffle, unpack};
use crate::{Bits, Isa, Secret, Simd, Whole, vectorized};

/// The sixteen latest runs, each in its lane. A row has no others.
struct Latest {
    values: Whole,
    next_run: u32,
}

impl Latest {
    #[inline(always)]
    fn take<I: Isa>(&mut self, isa: I, row: Whole, started: u32) {
        let new = ((1u32 << started).wrapping_sub(1) as u16).rotate_left(self.next_run);
        self.values = isa.select(isa.mask(Secret(new)), row, self.values);
        self.next_run = self.next_run.wrapping_add(started);
    }
}

/// The first place starts the run with the number `first_run`.
pub(crate) fn pick_runs(
    plane: &mut [Whole],
    starts: &[Bits],
    first_run: Secret<u32>,
    simd: Simd,
    mut ahead: Ahead,
) {
    const ONES: u32 = 0x1111_1111;
    let pace = ahead.len().div_ceil(plane.len().div_ceil(BLOCK));
    vectorized!(simd, |isa| {
        let mut latest = Latest { values: 0.into(), next_run: first_run.0 };
        for (rows, starts) in plane.chunks_mut(BLOCK).zip(starts.chunks(BLOCK)) {
            ahead.fetch(pace);
            // For each lane, a nibble counts the starts up to it, the first lane's aside.
            let mut counts = [[0; 2]; BLOCK];
            for (counts, starts) in counts.iter_mut().zip(starts) {
                let mut pairs = u32::from(starts.0 & !1);
                pairs = (pairs | pairs << 8) & 0x00ff_00ff;
                pairs = (pairs | pairs << 4) & 0x0f0f_0f0f;
                pairs |= pairs << 2;
                let (even, odd) = (pairs & ONES, pairs >> 1 & ONES);
                let to_odd = (even + odd).wrapping_mul(ONES);
                *counts = [to_odd.wrapping_sub(odd), to_odd];
            }
            for ((row, starts), counts) in rows.iter_mut().zip(starts).zip(counts) {
                let first = u32::from(starts.0 & 1);
                let first_lanes_run = latest.next_run.wrapping_add(first).wrapping_sub(1);
                latest.take(isa, *row, (counts[1] >> 28) + first);
                let lanes = isa
                    .add(unpack(isa, Secret(bytemuck::must_cast(counts))), first_lanes_run.into());
                *row = isa.pick(latest.values, lanes);
            }
        }
    });
}

/// As [`pick_runs`] and any further stages within rows, by `shuffles` that were recorded from those.
pub(crate) fn pick_as_recorded(
    plane: &mut [Whole],
    (starts, first_run): (&[Bits], Secret<u32>),
    shuffles: &[Shuffle],
    simd: Simd,
) {
    vectorized!(simd, |isa| {
        let mut latest = Latest { values: 0.into(), next_run: first_run.0 };
        for ((row, starts), shuffle) in plane.iter_mut().zip(starts).zip(shuffles) {
            prefetch(std::ptr::from_ref(shuffle).wrapping_add(8 * BLOCK));
            latest.take(isa, *row, starts.0.count_ones());
            *row = isa.pick(latest.values, unpack(isa, *shuffle));
        }
    });
}
