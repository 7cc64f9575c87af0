//! Sets the switches of a Beneš network for a permutation. It runs on the party's own machine, so it
//! need not be oblivious.
//!
//! The outermost gates join places `2j` and `2j + 1`, and send one value to the network of the even
//! places and one to that of the odd. The two values of a gate must part, on the way in and on the way
//! out. Those constraints form cycles, and a walk along each sets its gates. The two halves are then
//! smaller problems of the same kind.

use oblige_oblivious::LANES;
use oblige_oblivious::crossbar::Benes;
use rayon::prelude::*;

use super::small::{self, SMALL};
use super::walks::{self, Paths};
use super::words::Words;

/// The levels whose gates lie within a row. Below them, each lane has a network of its own.
const LANE_LEVELS: usize = LANES.ilog2() as usize;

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
        (0..).zip(goals).for_each(|(place, goal)| both.sources[*goal as usize] = place);
        both
    }
}

/// The settings of both sides, as tapes, that make a permutation. `lane_done` is called as each of the
/// sixteen lanes is finished, and can end the work by returning false.
pub fn set_switches(
    network: &Benes,
    Permutation { mut goals, mut sources }: Permutation,
    lane_done: &(dyn Fn() -> bool + Sync),
) -> Option<[Vec<u16>; 2]> {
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
    drop((goals, sources, spare, swaps));

    Some([0, 1].map(|side| {
        let across: Vec<Vec<u16>> =
            (0..levels).into_par_iter().map(|level| side_by_side(&lanes, side, level)).collect();
        tape(network, |bit, row| match bit.checked_sub(LANE_LEVELS) {
            None => within_row(&outer[bit], side, bit, row),
            Some(level) => {
                across[level][reversed(row, level) * (room >> level >> 1) + (row >> level >> 1)]
            }
        })
    }))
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
        let gates = small::solve(self.goals, self.sources, settings.1 >> level);
        for (side, levels) in settings.0.iter_mut().enumerate() {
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
            let words = &mut settings.0[side][level][first / 64..];
            for (start, word) in (0..half).step_by(64).zip(words) {
                let (gates, mut evens) = (start..half.min(start + 64), [0; 64]);
                let pairs = places[2 * start..2 * gates.end].as_chunks::<2>().0;
                let outs = evens.iter_mut().zip(&mut self.spare[gates.clone()]);
                for ((even, odd), ([a, b], swaps)) in
                    outs.zip(pairs.iter().zip(&swaps[gates.clone()]))
                {
                    let moved = (a ^ b) & u32::from(*swaps).wrapping_neg();
                    (*even, *odd) = ((a ^ moved) / 2, (b ^ moved) / 2);
                }
                places[gates.clone()].copy_from_slice(&evens[..gates.len()]);
                *word = as_bits(&swaps[gates]);
            }
            places[half..].copy_from_slice(self.spare);
        }
        [self.take(half), self]
    }
}

/// Up to 64 bytes, each 0 or 1.
fn as_bits(bytes: &[u8]) -> u64 {
    // The product has the low bit of each byte in its top byte.
    let gather =
        |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    let (eights, rest) = bytes.as_chunks::<8>();
    let last = rest.iter().rev().fold(0, |bits, byte| bits << 1 | u64::from(*byte));
    eights.iter().rev().fold(last, |bits, eight| bits << 8 | gather(eight))
}

/// For each side and level, a bit for each gate; and the length of the whole problem, filled up to a
/// power of two if it has several levels.
struct Settings([Vec<Vec<u64>>; 2], usize);

impl Settings {
    fn new(room: usize, levels: usize) -> Self {
        Self([(); 2].map(|()| vec![vec![0; room.div_ceil(128)]; levels]), room)
    }

    fn first_gate(&self, level: usize, number: usize) -> usize {
        number * (self.1 >> level >> 1)
    }
}

/// The low `bits` of `index` in reverse: the number of the problem that has that place.
fn reversed(index: usize, bits: usize) -> usize {
    index.reverse_bits().checked_shr(usize::BITS - bits as u32).unwrap_or(0)
}

/// The settings of all lanes for each gate of a level.
fn side_by_side(lanes: &[Settings], side: usize, level: usize) -> Vec<u16> {
    let mut entries = Vec::with_capacity(lanes[0].0[side][level].len() * 64);
    for word in 0..lanes[0].0[side][level].len() {
        // Four squares of sixteen bits by sixteen, each transposed by swapping ever smaller blocks.
        let mut rows: [u64; LANES] =
            std::array::from_fn(|lane| lanes[reversed(lane, LANE_LEVELS)].0[side][level][word]);
        for (distance, low) in [(8, 0x00ff), (4, 0x0f0f), (2, 0x3333), (1, 0x5555)] {
            for row in (0..LANES).filter(|row| row & distance == 0) {
                let moved =
                    (rows[row] >> distance ^ rows[row + distance]) & (low * 0x0001_0001_0001_0001);
                rows[row] ^= moved << distance;
                rows[row + distance] ^= moved;
            }
        }
        (0..4).for_each(|square| entries.extend(rows.map(|row| (row >> (16 * square)) as u16)));
    }
    entries
}

/// The settings of a row's gates on `bit` of the index, each in the first of its two lanes.
fn within_row(problems: &[Settings], side: usize, bit: usize, row: usize) -> u16 {
    /// For each level, a problem's gates in one row, moved apart to the lanes of the first problem.
    const APART: [[u16; 256]; LANE_LEVELS] = {
        let (mut table, mut at) = ([[0; 256]; LANE_LEVELS], 0);
        while at < LANE_LEVELS * 256 * 8 {
            let (bit, gates, gate) = (at / (256 * 8), at / 8 % 256, at % 8);
            if gate < 8 >> bit {
                table[bit][gates] |= (gates as u16 >> gate & 1) << (gate << bit << 1);
            }
            at += 1;
        }
        table
    };
    let at = row * (LANES >> bit >> 1);
    (0..1 << bit).fold(0, |entry, first| {
        let gates = problems[reversed(first, bit)].0[side][0][at / 64] >> (at % 64);
        entry | APART[bit][gates as usize % 256] << first
    })
}

/// One side's tape, given the entry for the gates on each bit of the index from each row.
fn tape(network: &Benes, entry: impl Fn(usize, usize) -> u16 + Sync) -> Vec<u16> {
    let mut tape = vec![0; network.side_len()];
    let mut rest = &mut tape[..];
    for parts in network.layout() {
        let own = rest.split_off_mut(..parts.count * parts.len).unwrap_or_default();
        own.par_chunks_mut(parts.len).enumerate().for_each(|(part, tape)| {
            for gate in &parts.gates {
                tape[gate.entry] = entry(gate.bit as usize, gate.row + part * parts.row_step);
            }
        });
    }
    tape
}

#[cfg(test)]
mod tests {
    use oblige_oblivious::crossbar::{Tiling, rounded_rows};
    use oblige_oblivious::{Bits, Column, Machine, Secret, Simd};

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
                tapes.each_ref().map(|tape| bytemuck::cast_slice(tape).to_vec());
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
        for (turn, rows) in lengths.take_while(|rows| *rows <= 2200).chain([9 << 10]).enumerate() {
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
