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

use super::walks::{self, SMALL};

/// The levels whose gates lie within a row. Below them, each lane has a network of its own.
const LANE_LEVELS: usize = LANES.ilog2() as usize;

/// The settings of both sides, as tapes, that take the value in each place `i` to `goals[i]`. `lane_done`
/// is called as each of the sixteen lanes is finished, and can end the work by returning false.
pub fn set_switches(
    network: &Benes,
    mut goals: Vec<u32>,
    lane_done: &(dyn Fn() -> bool + Sync),
) -> Option<[Vec<u16>; 2]> {
    let (len, rows) = (goals.len(), goals.len() / LANES);
    let (mut links, mut spare) = (vec![0; len], vec![0; len / 2]);

    // In the order of the recursion: the even places' problem comes before the odd places'.
    let outer: Vec<Vec<Settings>> = (0..LANE_LEVELS)
        .map(|level| {
            let problems = problems(len >> level, &mut goals, &mut links, &mut spare);
            let split = |problem: Problem| {
                let mut settings = Settings::new(len >> level, 1);
                problem.split(&mut settings, 0, 0);
                settings
            };
            problems.map(split).collect()
        })
        .collect();

    let (room, levels) = (rows.next_power_of_two(), rows.next_power_of_two().ilog2() as usize);
    let solve = |problem: Problem| {
        let mut settings = Settings::new(room, levels);
        problem.solve(&mut settings, 0, 0);
        lane_done().then_some(settings)
    };
    let lanes: Vec<Settings> = if rows > SMALL {
        problems(rows, &mut goals, &mut links, &mut spare).map(solve).collect::<Option<_>>()?
    } else {
        goals
            .chunks_mut(rows)
            .map(|goals| solve(Problem { goals, links: &mut [], spare: &mut [] }))
            .collect::<Option<_>>()?
    };
    drop((goals, links, spare));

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
    links: &'a mut [u32],
    /// Half as long.
    spare: &'a mut [u32],
}

fn problems<'a>(
    len: usize,
    goals: &'a mut [u32],
    links: &'a mut [u32],
    spare: &'a mut [u32],
) -> impl IndexedParallelIterator<Item = Problem<'a>> {
    let each =
        goals.par_chunks_mut(len).zip(links.par_chunks_mut(len)).zip(spare.par_chunks_mut(len / 2));
    each.map(|((goals, links), spare)| Problem { goals, links, spare })
}

impl<'a> Problem<'a> {
    /// `number` counts the problems of this `level`, in the order of the recursion.
    fn solve(self, settings: &mut Settings, level: usize, number: usize) {
        if self.goals.len() <= SMALL {
            let mut goals = [0; SMALL];
            goals.iter_mut().zip(&*self.goals).for_each(|(small, goal)| *small = *goal as u8);
            return solve_small(&mut goals, self.goals.len(), settings, level, number);
        }
        let [even, odd] = self.split(settings, level, number);
        even.solve(settings, level + 1, 2 * number);
        odd.solve(settings, level + 1, 2 * number + 1);
    }

    /// Sets the outermost gates, and leaves the two halves' goals in its own. Its length is even.
    fn split(self, settings: &mut Settings, level: usize, number: usize) -> [Problem<'a>; 2] {
        let Self { goals, links, spare } = self;
        let (half, first) = (goals.len() / 2, settings.first_gate(level, number));
        let flips = walks::set_gates(goals, links, spare);
        let [ins, outs] = settings.0.each_mut().map(|side| &mut side[level]);
        for gate in 0..half {
            let swaps = walks::swaps(links[2 * gate], &flips);
            let (even, odd) = (goals[2 * gate + swaps], goals[2 * gate + 1 - swaps]);
            (goals[gate], spare[gate]) = (even / 2, odd / 2);
            let (at, out) = (first + gate, first + even as usize / 2);
            ins[at / 64] |= (swaps as u64) << (at % 64);
            outs[out / 64] |= u64::from(even & 1) << (out % 64);
        }
        goals[half..].copy_from_slice(spare);
        let (goals, links, spare) =
            (goals.split_at_mut(half), links.split_at_mut(half), spare.split_at_mut(half / 2));
        [
            Problem { goals: goals.0, links: links.0, spare: spare.0 },
            Problem { goals: goals.1, links: links.1, spare: spare.1 },
        ]
    }
}

/// As [`Problem::solve`], for a length of at most [`SMALL`], odd or even.
fn solve_small(
    goals: &mut [u8; SMALL],
    len: usize,
    settings: &mut Settings,
    level: usize,
    number: usize,
) {
    // All problems of a level are taken in turn, so that the walk of one overlaps that of the next.
    let room = settings.1 >> level;
    let (mut next, mut lens) = ([0; SMALL], [0; SMALL]);
    let (mut goals, mut next) = (goals, &mut next);
    lens[0] = len as u8;
    for depth in 0..room.ilog2() as usize {
        let (span, mut gates) = (room >> depth, [0u64; 2]);
        for first in (0..room).step_by(span) {
            let len = usize::from(lens[first]);
            let set =
                walks::split_small(&mut goals[first..][..span], len, &mut next[first..][..span]);
            (lens[first], lens[first + span / 2]) = (len.div_ceil(2) as u8, (len / 2) as u8);
            gates = [0, 1].map(|side| gates[side] | set[side] << (first / 2));
        }
        let at = settings.first_gate(level, number);
        (0..2)
            .for_each(|side| settings.0[side][level + depth][at / 64] |= gates[side] << (at % 64));
        std::mem::swap(&mut goals, &mut next);
    }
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
    let each = LANES >> bit >> 1;
    let mut entry = 0;
    for first in 0..1 << bit {
        let gates = problems[reversed(first, bit)].0[side][0][row * each / 64] >> (row * each % 64);
        (0..each).for_each(|gate| entry |= (gates >> gate & 1) << (first + (gate << bit << 1)));
    }
    entry as u16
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
            set_switches(&Benes::new(tiling, Simd::best()), goals.clone(), &|| true).unwrap();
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
