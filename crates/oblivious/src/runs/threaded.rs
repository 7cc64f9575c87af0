//! Runs on several threads. Each takes its own share as if no run crossed its edge, and a second
//! pass then carries values across the edges.

use cmov::Cmov;

use super::{combine_along_runs, copy_along_runs};
use crate::algebra::Plain;
use crate::combine::Combine;
use crate::{Bits, Isa, LANES, Machine, Planes, Row, Secret, Whole, Word, vectorized};

/// Copies the first value of each run over the rest of it.
pub(crate) fn copy(plane: &mut [Whole], starts: &[Bits], machine: Machine) {
    let machine = machine.for_values(plane.len() * LANES);
    if machine.threads == 1 {
        return copy_along_runs(plane, starts, machine.simd);
    }
    let piece = machine.piece(plane.len());
    let ends =
        machine.each(plane.chunks_mut(piece).zip(starts.chunks(piece)), |(share, starts)| {
            copy_along_runs(share, starts, machine.simd);
            (share[share.len() - 1].0[LANES - 1], none(&starts[..share.len()]))
        });
    let carries = ends.into_iter().scan(0, |carried: &mut u32, (last, has_no_start)| {
        carried.cmovz(&last, has_no_start.0);
        Some(Secret(*carried))
    });
    let shares = plane.chunks_mut(piece).zip(starts.chunks(piece)).skip(1).zip(carries);
    machine.each(shares, |((share, starts), carried)| {
        vectorized!(machine.simd, |isa| {
            let mut open = u32::MAX;
            for (row, starts) in share.iter_mut().zip(starts) {
                // The lanes before the share's first start. Bit 31 says that this row has none.
                let before = u32::from(starts.0).wrapping_sub(1) & !u32::from(starts.0) & open;
                *row = isa.select(isa.mask(Secret(before as u16)), carried.0.into(), *row);
                open = spread_sign(before);
            }
        });
    });
}

/// Gives the first place of each run the combination of all its values.
pub fn total_along_runs<C: Combine>(planes: &mut Planes, starts: &[Bits], machine: Machine) {
    let machine = machine.for_values(starts.len() * LANES);
    if machine.threads == 1 {
        return combine_along_runs::<Plain<C>>(planes, starts, machine.simd);
    }
    let piece = machine.piece(starts.len());
    let heads =
        machine.each(shares(planes, piece).zip(starts.chunks(piece)), |(mut share, starts)| {
            combine_along_runs::<Plain<C>>(&mut share, starts, machine.simd);
            let first = C::Word::load(&share, 0);
            (C::Word::from_halves([first[0].0[0], first[1].0[0]]), starts[0], none(starts))
        });
    let carries =
        heads.into_iter().rev().scan(C::IDENTITY, |carried, (head, first, has_no_start)| {
            carried.cmovz(&C::IDENTITY, has_no_start.0);
            *carried = C::words(head, *carried);
            carried.cmovnz(&C::IDENTITY, first.0 as u8 & 1);
            Some(Secret(*carried))
        });
    let carries: Vec<_> = carries.collect();
    let shares =
        shares(planes, piece).zip(starts.chunks(piece)).zip(carries.into_iter().rev().skip(1));
    machine.each(shares, |((mut share, starts), carried)| {
        vectorized!(machine.simd, |isa| {
            let (carried, mut open) = (C::Word::split(Row::from(carried.0)), u32::MAX);
            // Only a run's first place counts, so the carry goes to the share's last start alone.
            for (at, starts) in starts.iter().enumerate().rev() {
                let mut below = u32::from(starts.0);
                for distance in [1, 2, 4, 8] {
                    below |= below >> distance;
                }
                let last_start = isa.mask(Secret(((below ^ below >> 1) & open) as u16));
                let row = C::rows_where(isa, last_start, C::Word::load(&share, at), carried);
                C::Word::store(&mut share, at, row);
                open &= spread_sign(u32::from(starts.0).wrapping_sub(1));
            }
        });
    });
}

fn none(marks: &[Bits]) -> Secret<u8> {
    Bits::any_of(marks).none()
}

/// All ones if the top bit is set.
#[inline(always)]
fn spread_sign(word: u32) -> u32 {
    (word as i32 >> 31) as u32
}

/// Cuts both planes into pieces of `rows`. The second may be empty, and its pieces then are.
fn shares<'a>([low, high]: &'a mut Planes, rows: usize) -> impl Iterator<Item = Planes<'a>> {
    let mut highs = high.chunks_mut(rows);
    low.chunks_mut(rows).map(move |low| [low, highs.next().unwrap_or_default()])
}
