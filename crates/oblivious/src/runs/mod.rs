//! O-Trans over runs: stretches of equal keys in a sorted column, whose lengths are secret.

pub(crate) mod bits;
pub(crate) mod pairs;
pub(crate) mod pick;
pub(crate) mod threaded;

use super::algebra::{Algebra, Total};
use super::combine::Combine;
use super::simd::{lane_pattern, unrolled};
use super::{Bits, Isa, LANES, Machine, Planes, Secret, Simd, Whole, Word, vectorized};

/// The rows whose masks are worked out together, so that vector instructions can do that.
const BLOCK: usize = 64;

/// Marks each of the sorted `keys` that differs from the one before it, and the first. If any key is
/// less than the one before it, some bit of the result is set.
pub fn mark_starts<const WORDS: usize>(
    keys: [&[Whole]; WORDS],
    starts: &mut [Bits],
    machine: Machine,
) -> Bits {
    let machine = machine.for_values(starts.len() * LANES);
    let piece = machine.piece(starts.len());
    let descents = machine.each(starts.chunks_mut(piece).enumerate(), |(share, starts)| {
        vectorized!(machine.simd, |isa| {
            let (mut rotated, mut descents) = ([Whole::from(0); WORDS], Secret(0));
            if share > 0 {
                rotated = keys.map(|plane| Whole::from(plane[share * piece - 1].0[LANES - 1]));
            }
            for (row, starts) in (share * piece..).zip(starts) {
                let (mut before, mut here) = (rotated, rotated);
                for word in 0..WORDS {
                    here[word] = keys[word][row];
                    rotated[word] = isa.permute(here[word], lane_pattern!(|lane| (lane + 15) % 16));
                    before[word] = isa.select(isa.mask(Secret(1)), before[word], rotated[word]);
                }
                *starts = isa.bits(isa.precedes(before, here));
                descents = descents | isa.bits(isa.precedes(here, before));
            }
            descents
        })
    });
    if let Some(first) = starts.first_mut() {
        first.0 |= 1;
    }
    descents.into_iter().fold(Secret(0), |any, share| any | share)
}

/// Copies the first value of each run over the rest of it.
pub fn copy_along_runs(plane: &mut [Whole], starts: &[Bits], simd: Simd) {
    vectorized!(simd, |isa| {
        let mut carried = Whole::from(0);
        for (stored, starts) in plane.iter_mut().zip(starts) {
            let mut row = *stored;
            // The lanes that have not yet found their run's start.
            let mut looking = !starts.0;
            macro_rules! look_back {
                ($($distance:literal),*) => {$(
                    let earlier = lane_pattern!(|lane| lane.saturating_sub($distance));
                    row = isa.permute_where(isa.mask(Secret(looking)), row, earlier);
                    looking &= !(!looking << $distance);
                )*};
            }
            look_back!(1, 2, 4, 8);
            *stored = isa.select(isa.mask(Secret(looking)), carried, row);
            carried = isa.permute(*stored, [LANES as u32 - 1; LANES]);
        }
    });
}

/// Widens each message and combines it with all later ones of its run, so that a run's first place
/// has the total.
pub fn combine_along_runs<A: Algebra>(planes: &mut Planes, starts: &[Bits], simd: Simd) {
    // Without AVX-512, moving two planes across lanes costs more than it saves.
    match Total::<A>::PLANES == 2 && !simd.holds_rows() {
        true => combine_one_by_one::<A>(planes, starts),
        false => combine_by_rows::<A>(planes, starts, simd),
    }
}

pub(crate) fn combine_by_rows<A: Algebra>(planes: &mut Planes, starts: &[Bits], simd: Simd) {
    vectorized!(simd, |isa| {
        // The first value of the next row, and as bit 15, whether a run starts there.
        let (mut carried, mut ends_with_row) = ([Whole::from(0); 2], 1 << 15);
        for (at, starts) in starts.iter().enumerate().rev() {
            let mut row = A::widen_row(isa, A::Message::load(planes, at));
            // The lanes that have not yet found their run's end.
            let mut looking = !(starts.0 >> 1 | ends_with_row);
            macro_rules! look_ahead {
                ($($distance:literal),*) => {$(
                    let pattern = lane_pattern!(|lane| (lane + $distance) % 16);
                    let later = [isa.permute(row[0], pattern), isa.permute(row[1], pattern)];
                    let lanes = isa.mask(Secret(looking & u16::MAX >> $distance));
                    row = A::Combine::rows_where(isa, lanes, row, later);
                    looking &= !(!looking >> $distance);
                )*};
            }
            look_ahead!(1, 2, 4, 8);
            row = A::Combine::rows_where(isa, isa.mask(Secret(looking)), row, carried);
            Total::<A>::store(planes, at, row);
            carried = [isa.permute(row[0], [0; LANES]), isa.permute(row[1], [0; LANES])];
            ends_with_row = starts.0 << 15;
        }
    });
}

fn combine_one_by_one<A: Algebra>([low, high]: &mut Planes, starts: &[Bits]) {
    let mut carried = A::Combine::IDENTITY;
    let rows = low[..starts.len()].iter_mut().zip(&mut high[..starts.len()]).zip(starts);
    for ((low, high), starts) in rows.rev() {
        let mut starts = u32::from(starts.0) << LANES;
        unrolled!(lane in [15 14 13 12 11 10 9 8 7 6 5 4 3 2 1 0] below LANES, {
            let message = A::Message::from_halves([low.0[lane], high.0[lane]]);
            let total: u64 = A::Combine::words(carried, A::widen(message)).into();
            (low.0[lane], high.0[lane]) = (total as u32, (total >> 32) as u32);
            let kept = unless_top_bit(&mut starts, total, A::Combine::IDENTITY.into());
            carried = Word::from_halves([kept as u32, (kept >> 32) as u32]);
        });
    }
}

/// Shifts the top bit out of `bits`, and gives `value` if it was clear and `other` if it was set.
#[inline(always)]
fn unless_top_bit(bits: &mut u32, mut value: u64, other: u64) -> u64 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: touches only the registers that it names, and the flags.
    unsafe {
        std::arch::asm!(
            "add {bits:e}, {bits:e}",
            "cmovc {value}, {other}",
            bits = inout(reg) *bits,
            value = inout(reg) value,
            other = in(reg) other,
            options(pure, nomem, nostack),
        );
    }
    #[cfg(not(target_arch = "x86_64"))]
    {
        cmov::Cmov::cmovnz(&mut value, &other, (*bits >> 31) as u8);
        *bits <<= 1;
    }
    value
}
