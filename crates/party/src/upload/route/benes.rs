//! Sets the switches of a Beneš network for a permutation. It runs on the party's own machine, so it
//! need not be oblivious.
//!
//! The outermost gates join places `2j` and `2j + 1`, and send one value to the network of the even
//! places and one to that of the odd. The two values of a gate must part, on the way in and on the way
//! out. Those constraints form cycles, and a walk along each sets its gates. The two halves are then
//! smaller problems of the same kind.

use oblige_oblivious::crossbar::Benes;
use oblige_oblivious::{LANES, Simd, vectorized};
use rayon::prelude::*;

use super::small::{self, SMALL};
use super::tape::{LANE_LEVELS, Settings, tapes};
use super::walks;
use crate::words::Words;

/// The settings of both sides, as tapes, that bring each place `j` the value of place `sources[j]`.
/// `lane_done` is called as each of the sixteen lanes is finished, and can end the work by returning
/// false.
pub fn set_switches(
    network: &Benes,
    mut sources: Words,
    lane_done: &(dyn Fn() -> bool + Sync),
) -> Option<[Vec<u8>; 2]> {
    let (len, rows) = (sources.len(), sources.len() / LANES);
    let (mut spare, mut swaps) = (Words::new(len / 2), Words::new(len / 4));
    let swaps_bytes = bytemuck::cast_slice_mut(&mut swaps);
    let mut whole = Problem { sources: &mut sources, spare: &mut spare, swaps: swaps_bytes };

    // In the order of the recursion: the even places' problem comes before the odd places'.
    let outer: Vec<Vec<Settings>> = (0..LANE_LEVELS)
        .map(|level| {
            let split = |problem: Problem| {
                let mut settings = Settings::new(len >> level, 1);
                problem.split(&mut settings, 0, 0);
                settings
            };
            whole.parts(len >> level).into_par_iter().map(split).collect()
        })
        .collect();

    let (room, levels) = (rows.next_power_of_two(), rows.next_power_of_two().ilog2() as usize);
    let solve = |problem: Problem| {
        let mut settings = Settings::new(room, levels);
        problem.solve(&mut settings, 0, 0);
        lane_done().then_some(settings)
    };
    let lanes: Vec<Settings> =
        whole.parts(rows).into_par_iter().map(solve).collect::<Option<_>>()?;
    drop((spare, swaps));
    // The sources are used up, and their memory is at hand.
    Some(tapes(network, &outer, &lanes, &mut sources))
}

/// The places of one smaller network, and room to work in.
struct Problem<'a> {
    sources: &'a mut [u32],
    /// A word for each gate on the way in.
    spare: &'a mut [u32],
    /// A byte for each gate on the way in, and then for each on the way out.
    swaps: &'a mut [u8],
}

impl<'a> Problem<'a> {
    fn parts(&mut self, len: usize) -> Vec<Problem<'_>> {
        let Self { sources, spare, swaps } = self;
        let mut rest = Problem { sources, spare, swaps };
        (0..rest.sources.len() / len).map(|_| rest.take(len)).collect()
    }

    fn take(&mut self, len: usize) -> Self {
        fn front<'a, T>(all: &mut &'a mut [T], len: usize) -> &'a mut [T] {
            all.split_off_mut(..len).unwrap_or_default()
        }
        Self {
            sources: front(&mut self.sources, len),
            spare: front(&mut self.spare, len / 2),
            swaps: front(&mut self.swaps, len),
        }
    }

    /// `number` counts the problems of this `level`, in the order of the recursion.
    fn solve(self, settings: &mut Settings, level: usize, number: usize) {
        if self.sources.len() > SMALL {
            let [even, odd] = self.split(settings, level, number);
            even.solve(settings, level + 1, 2 * number);
            return odd.solve(settings, level + 1, 2 * number + 1);
        }
        let first = settings.first_gate(level, number);
        let gates = small::solve(self.sources, settings.room >> level);
        for (side, levels) in settings.sides.iter_mut().enumerate() {
            levels[level..]
                .iter_mut()
                .zip(gates)
                .for_each(|(words, gates)| words[first / 64] = gates[side]);
        }
    }

    /// Sets the outermost gates, and leaves the two halves' sources in its own. Its length is even.
    fn split(mut self, settings: &mut Settings, level: usize, number: usize) -> [Self; 2] {
        let (half, first) = (self.sources.len() / 2, settings.first_gate(level, number));
        let (ins, outs) = self.swaps.split_at_mut(half);
        walks::set_gates(self.sources.as_chunks().0, [ins, outs], self.spare);
        for (levels, swaps) in settings.sides.iter_mut().zip([&*ins, outs]) {
            let words = levels[level][first / 64..].iter_mut().zip(swaps.chunks(64));
            words.for_each(|(word, swaps)| *word = as_bits(swaps));
        }
        vectorized!(Simd::best(), part(self.sources, outs, self.spare));
        [self.take(half), self]
    }
}

/// Puts the sources of the even network in the first half of `places` and those of the odd in the
/// second.
#[inline(always)]
fn part(places: &mut [u32], swaps: &[u8], odds: &mut [u32]) {
    let half = swaps.len();
    for start in (0..half).step_by(64) {
        let (mut evens, len) = ([0; 64], (half - start).min(64));
        let (pairs, swaps) = (places[2 * start..][..2 * len].as_chunks().0, &swaps[start..][..len]);
        let outs = evens.iter_mut().zip(&mut odds[start..][..len]);
        for ((even, odd), ([a, b], swaps)) in outs.zip(pairs.iter().zip(swaps)) {
            let moved = (a ^ b) & u32::from(*swaps).wrapping_neg();
            (*even, *odd) = ((a ^ moved) / 2, (b ^ moved) / 2);
        }
        // What this writes past the block's end has been read, and is written again below.
        match places[start..].first_chunk_mut() {
            Some(whole) => *whole = evens,
            None => places[start..][..len].copy_from_slice(&evens[..len]),
        }
    }
    places[half..].copy_from_slice(odds);
}

/// Up to 64 bytes, each 0 or 1.
#[inline(always)]
fn as_bits(bytes: &[u8]) -> u64 {
    // The product has the low bit of each byte in its top byte.
    let gather =
        |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    let (eights, rest) = bytes.as_chunks::<8>();
    let last = rest.iter().rev().fold(0, |bits, byte| bits << 1 | u64::from(*byte));
    eights.iter().rev().fold(last, |bits, eight| bits << 8 | gather(eight))
}

#[cfg(test)]
mod tests {
    use oblige_oblivious::crossbar::{Tiling, rounded_rows};
    use oblige_oblivious::{Bits, Column, Machine, Secret};

    use super::*;

    /// Replays the settings on words and on bits, on every back end, there and back.
    fn check(sources: Vec<u32>, largest_tile: usize) {
        let (len, tiling) = (sources.len(), Tiling::new(sources.len() / LANES, largest_tile));
        let own = Words::starting_with(&sources, len, 0);
        let tapes = set_switches(&Benes::new(tiling, Simd::best()), own, &|| true).unwrap();
        for simd in Simd::available() {
            let (network, machine) =
                (Benes::new(tiling, simd), Machine { simd, threads: 3, ..Machine::tiny() });
            let mut sides: [Vec<Bits>; 2] =
                tapes.each_ref().map(|tape| bytemuck::pod_collect_to_vec(tape));
            sides.iter_mut().for_each(|side| network.admit(side, machine));
            let (mut words, mut bits) = (Column::<u32>::new(len), vec![0u16; len / LANES]);
            let is_set = |place: usize| place.count_ones() % 2 == 1;
            for place in 0..len {
                words[place] = Secret::new(place as u32);
                bits[place / LANES] |= u16::from(is_set(place)) << (place % LANES);
            }
            network.permute([&sides[0], &sides[1]], words.rows_mut(), machine);
            network.permute::<Bits>(
                [&sides[0], &sides[1]],
                bytemuck::cast_slice_mut(&mut bits),
                machine,
            );
            for (goal, place) in sources.iter().map(|place| *place as usize).enumerate() {
                assert_eq!(words[goal].reveal() as usize, place, "{len} places on {simd:?}");
                assert_eq!(
                    bits[goal / LANES] >> (goal % LANES) & 1 == 1,
                    is_set(place),
                    "{len} bits"
                );
            }
            network.permute([&sides[1], &sides[0]], words.rows_mut(), machine);
            assert!((0..len).all(|place| words[place].reveal() as usize == place));
        }
    }

    #[test]
    fn the_network_makes_any_permutation_of_any_rounded_length() {
        let lengths = std::iter::successors(Some(1), |rows| Some(rounded_rows(rows * LANES + 1)));
        for (turn, rows) in lengths
            .take_while(|rows| *rows <= 2200)
            .chain([9 << 10, 1 << 13, 11 << 10, 13 << 9, 1 << 12])
            .enumerate()
        {
            let mut sources: Vec<u32> = (0..(rows * LANES) as u32).collect();
            let random = |place: &u32| *blake3::hash(&place.to_le_bytes()).as_bytes();
            match turn % 5 {
                0 if turn % 2 == 0 => sources.reverse(),
                0 => sources.rotate_left(turn),
                // Most of these cycles are too short to have a post.
                1 => sources.chunks_mut(50).for_each(|few| few.sort_by_cached_key(random)),
                _ => sources.sort_by_cached_key(random),
            }
            check(sources, [1, 8, 64, 4096][turn % 4]);
        }
    }
}
