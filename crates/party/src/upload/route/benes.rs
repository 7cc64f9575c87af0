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
use super::walks::{self, Paths};
use crate::words::Words;

/// A permutation, both ways: the value in each place `i` goes to `goals[i]`, and that of each place
/// `j` comes from `sources[j]`.
pub struct Permutation {
    pub goals: Words,
    pub sources: Words,
}

impl Permutation {
    pub fn new(goals: &[u32]) -> Self {
        let mut both = Self { goals: Words::new(goals.len()), sources: Words::new(goals.len()) };
        both.goals.copy_from_slice(goals);
        both.sources.scatter(goals.iter().copied().zip(0..));
        both
    }
}

/// The settings of both sides, as tapes, that make a permutation. `lane_done` is called as each of the
/// sixteen lanes is finished, and can end the work by returning false.
pub fn set_switches(
    network: &Benes,
    Permutation { mut goals, mut sources }: Permutation,
    lane_done: &(dyn Fn() -> bool + Sync),
) -> Option<[Vec<u8>; 2]> {
    let (len, rows) = (goals.len(), goals.len() / LANES);
    let (mut spare, mut swaps) = (Words::new(len / 2), Words::new(len / 4));
    let swaps_bytes = bytemuck::cast_slice_mut(&mut swaps);
    let mut whole =
        Problem { goals: &mut goals, sources: &mut sources, spare: &mut spare, swaps: swaps_bytes };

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
    drop((sources, spare, swaps));
    // The paths are used up, and their memory is at hand.
    Some(tapes(network, &outer, &lanes, &mut goals))
}

/// The places of one smaller network, and room to work in.
struct Problem<'a> {
    goals: &'a mut [u32],
    sources: &'a mut [u32],
    /// A word for each gate on the way in.
    spare: &'a mut [u32],
    /// A byte for each gate on the way in, and then for each on the way out.
    swaps: &'a mut [u8],
}

impl<'a> Problem<'a> {
    fn parts(&mut self, len: usize) -> Vec<Problem<'_>> {
        let Self { goals, sources, spare, swaps } = self;
        let mut rest = Problem { goals, sources, spare, swaps };
        (0..rest.goals.len() / len).map(|_| rest.take(len)).collect()
    }

    fn take(&mut self, len: usize) -> Self {
        fn front<'a, T>(all: &mut &'a mut [T], len: usize) -> &'a mut [T] {
            all.split_off_mut(..len).unwrap_or_default()
        }
        Self {
            goals: front(&mut self.goals, len),
            sources: front(&mut self.sources, len),
            spare: front(&mut self.spare, len / 2),
            swaps: front(&mut self.swaps, len),
        }
    }

    /// `number` counts the problems of this `level`, in the order of the recursion.
    fn solve(self, settings: &mut Settings, level: usize, number: usize) {
        if self.goals.len() > SMALL {
            let [even, odd] = self.split(settings, level, number);
            even.solve(settings, level + 1, 2 * number);
            return odd.solve(settings, level + 1, 2 * number + 1);
        }
        let first = settings.first_gate(level, number);
        let gates = small::solve(self.goals, self.sources, settings.room >> level);
        for (side, levels) in settings.sides.iter_mut().enumerate() {
            levels[level..]
                .iter_mut()
                .zip(gates)
                .for_each(|(words, gates)| words[first / 64] = gates[side]);
        }
    }

    /// Sets the outermost gates, and leaves the two halves' paths in its own. Its length is even.
    fn split(mut self, settings: &mut Settings, level: usize, number: usize) -> [Self; 2] {
        let (half, first) = (self.goals.len() / 2, settings.first_gate(level, number));
        let (ins, outs) = self.swaps.split_at_mut(half);
        walks::set_gates(
            Paths { goals: self.goals, sources: self.sources },
            [ins, outs],
            self.spare,
        );
        for (side, (places, swaps)) in
            [(&mut *self.goals, ins), (self.sources, outs)].into_iter().enumerate()
        {
            let words = &mut settings.sides[side][level][first / 64..];
            vectorized!(Simd::best(), part(places, swaps, self.spare, words));
        }
        [self.take(half), self]
    }
}

/// Puts the paths of the even network in the first half of `places` and those of the odd in the
/// second, and the `swaps` in `words`.
#[inline(always)]
fn part(places: &mut [u32], swaps: &[u8], odds: &mut [u32], words: &mut [u64]) {
    let half = swaps.len();
    for (start, word) in (0..half).step_by(64).zip(words) {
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
        *word = as_bits(swaps);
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
    fn check(goals: Vec<u32>, largest_tile: usize) {
        let (len, tiling) = (goals.len(), Tiling::new(goals.len() / LANES, largest_tile));
        let tapes =
            set_switches(&Benes::new(tiling, Simd::best()), Permutation::new(&goals), &|| true)
                .unwrap();
        for simd in Simd::available() {
            let (network, machine) =
                (Benes::new(tiling, simd), Machine { simd, threads: 3, ..Machine::tiny() });
            let mut sides: [Vec<Bits>; 2] =
                tapes.each_ref().map(|tape| bytemuck::pod_collect_to_vec(tape));
            sides.iter_mut().for_each(|side| network.admit(side));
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
            for (place, goal) in goals.iter().map(|goal| *goal as usize).enumerate() {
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
            let mut goals: Vec<u32> = (0..(rows * LANES) as u32).collect();
            match turn % 5 {
                0 if turn % 2 == 0 => goals.reverse(),
                0 => goals.rotate_left(turn),
                _ => goals.sort_by_cached_key(|goal| *blake3::hash(&goal.to_le_bytes()).as_bytes()),
            }
            check(goals, [1, 8, 64, 4096][turn % 4]);
        }
    }
}
