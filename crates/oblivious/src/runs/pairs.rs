//! Exact sums along runs that stay in one plane.
//!
//! A sum has two words, and a plane has one for each place. But the sum of a run of one place is its
//! message, and a longer run has a second place for the high word.

use super::BLOCK;
use crate::cache::Ahead;
use crate::shuffle::{Shuffle, unpack};
use crate::simd::lane_pattern;
use crate::{Bits, Isa, Secret, Simd, Whole, vectorized};

const EVEN: u16 = 0x5555;

/// Marks each place whose run goes on after it. The first place starts a run.
pub(crate) fn going_on(starts: &[Bits]) -> impl Iterator<Item = Bits> {
    let next = starts.iter().skip(1).chain([&Secret(1)]);
    starts.iter().zip(next).map(|(starts, next)| Secret(goes_on(starts.0, next.0)))
}

/// Marks the places in which [`sum_in_pairs`] leaves a word.
pub(crate) fn filled(starts: &[Bits]) -> impl Iterator<Item = Bits> {
    let before = [&Secret(0)].into_iter().chain(starts);
    starts
        .iter()
        .zip(before)
        .map(|(starts, before)| Secret(starts.0 | starts.0 << 1 | before.0 >> 15))
}

#[inline(always)]
fn goes_on(starts: u16, next_starts: u16) -> u16 {
    !(starts >> 1 | next_starts << 15)
}

/// For each row of a block, the sums of its even places and those of its odd ones.
#[repr(align(64))]
struct Sums([[Whole; 2]; BLOCK]);

/// What the steps of [`sum_in_pairs`] select in each row of a block. A sum takes two lanes.
struct Masks {
    /// The even place takes the message of the odd one.
    takes_odd: [u16; BLOCK],
    /// It takes the sum that lies 2, 4 and 8 places on, and that of the next row.
    takes_later: [[u16; BLOCK]; 4],
    /// All lanes, if one run takes the whole row and goes on.
    is_crossed: [u16; BLOCK],
    /// The odd place takes the sum of the next even one.
    takes_even: [u16; BLOCK],
    /// The places that get a word of an odd place's sum.
    gets_odd: [u16; BLOCK],
    /// The runs of one place.
    single: [u16; BLOCK],
}

impl Masks {
    /// `rest` has the starts of the block and of all rows after it.
    #[inline(always)]
    fn new(rest: &[Bits]) -> Self {
        let (rest, mut last): (&[u16], _) = (bytemuck::cast_slice(rest), [1; BLOCK + 1]);
        let starts: &[u16; BLOCK + 1] = rest.first_chunk().unwrap_or_else(|| {
            last[..rest.len()].copy_from_slice(rest);
            &last
        });
        let both_lanes = |marks: u16| (marks & EVEN).wrapping_mul(3);
        let mut masks = Self {
            takes_odd: [0; BLOCK],
            takes_later: [[0; BLOCK]; 4],
            is_crossed: [0; BLOCK],
            takes_even: [0; BLOCK],
            gets_odd: [0; BLOCK],
            single: [0; BLOCK],
        };
        for row in 0..BLOCK {
            let goes_on = goes_on(starts[row], starts[row + 1]);
            (masks.takes_odd[row], masks.takes_even[row]) =
                (both_lanes(goes_on), both_lanes(goes_on >> 1));
            let mut looking = masks.takes_odd[row] & masks.takes_even[row];
            for (step, distance) in [2, 4, 8].into_iter().enumerate() {
                masks.takes_later[step][row] = looking & u16::MAX >> distance;
                looking &= !(!looking >> distance);
            }
            masks.takes_later[3][row] = looking;
            masks.is_crossed[row] = (looking & 1).wrapping_neg();
            masks.gets_odd[row] = starts[row] ^ EVEN;
            masks.single[row] = starts[row] & !goes_on;
        }
        masks
    }
}

/// Adds the `live` messages of each run as `ExactSum` does, and leaves the low and the high word in its
/// first two places. A run of one place keeps its message. The first place starts a run.
///
/// Each row is shuffled before that, and after it.
pub(crate) fn sum_in_pairs(
    plane: &mut [Whole],
    [starts, live]: [&[Bits]; 2],
    shuffles: &[[Shuffle; 2]],
    simd: Simd,
    mut ahead: Ahead,
) {
    let pace = ahead.len().div_ceil(plane.len().div_ceil(BLOCK));
    vectorized!(simd, |isa| {
        let zero = Whole::from(0);
        let (sums, mut unused) = (&mut Sums([[zero; 2]; BLOCK]).0, zero);
        // Of the row that was done last: its first sum, its words, and whether it lacks the first.
        let (mut carried, mut later_words, mut later_lacks) = (zero, zero, Secret(0));
        let (mut later_row, mut later_shuffle) = (&mut unused, Secret(0));
        for (block, rows) in plane.chunks_mut(BLOCK).enumerate().rev() {
            let (first, len) = (block * BLOCK, rows.len().min(BLOCK));
            let (masks, sums) = (Masks::new(&starts[first..]), &mut sums[..len]);
            let (rows, live, shuffles) =
                (&mut rows[..len], &live[first..][..len], &shuffles[first..][..len]);
            ahead.fetch(pace);
            // Several short loops keep more rows under way than one long one would.
            for at in 0..len {
                let messages = isa.pick(rows[at], unpack(isa, shuffles[at][0]));
                rows[at] = isa.select(isa.mask(live[at]), messages, zero);
                let [even, odd] = isa.widen_singles(rows[at]);
                sums[at] = [add_where(isa, masks.takes_odd[at], even, odd), odd];
            }
            for (at, [even, _]) in sums.iter_mut().enumerate() {
                *even = add_later::<_, 2>(isa, masks.takes_later[0][at], *even, *even);
                *even = add_later::<_, 4>(isa, masks.takes_later[1][at], *even, *even);
                *even = add_later::<_, 8>(isa, masks.takes_later[2][at], *even, *even);
            }
            for (at, row) in (0..len).rev().zip(rows.iter_mut().rev()) {
                let [own, odd] = sums[at];
                let even = add_where(isa, masks.takes_later[3][at], own, carried);
                let next = isa.select(isa.mask(Secret(3)), carried, even);
                let odd = add_later::<_, 2>(isa, masks.takes_even[at], odd, next);
                let first = isa.permute(own, lane_pattern!(|lane| lane % 2));
                carried = add_where(isa, masks.is_crossed[at], first, carried);

                // The last high word goes round to the first lane, and belongs to the later row.
                let odd = isa.permute(odd, lane_pattern!(|lane| (lane + 15) % 16));
                later_words = isa.select(isa.mask(later_lacks), odd, later_words);
                *later_row = isa.pick(later_words, unpack(isa, later_shuffle));
                let words = isa.select(isa.mask(Secret(masks.gets_odd[at])), odd, even);
                later_words = isa.select(isa.mask(Secret(masks.single[at])), *row, words);
                (later_row, later_shuffle) = (row, shuffles[at][1]);
                later_lacks = Secret(masks.gets_odd[at] & 1);
            }
        }
        *later_row = isa.pick(later_words, unpack(isa, later_shuffle));
    });
}

#[inline(always)]
fn add_where<I: Isa>(isa: I, lanes: u16, sums: Whole, more: Whole) -> Whole {
    isa.add_long(sums, isa.select(isa.mask(Secret(lanes)), more, 0.into()))
}

/// As [`add_where`], with what lies `DISTANCE` lanes on in `more`.
#[inline(always)]
fn add_later<I: Isa, const DISTANCE: u32>(isa: I, lanes: u16, sums: Whole, more: Whole) -> Whole {
    let later = lane_pattern!(|lane| (lane + DISTANCE) % 16);
    isa.add_long(sums, isa.permute_or_zero(isa.mask(Secret(lanes)), more, later))
}
