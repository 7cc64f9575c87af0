//! Puts the settings of a Beneš network into the order in which the server reads them.

use oblige_oblivious::LANES;
use oblige_oblivious::crossbar::Benes;
use rayon::prelude::*;

/// The levels whose gates lie within a row. Below them, each lane has a network of its own.
pub(super) const LANE_LEVELS: usize = LANES.ilog2() as usize;

/// The gates of one problem, and of those that it splits into.
pub(super) struct Settings {
    /// For each side and level, a bit for each gate.
    pub(super) sides: [Vec<Vec<u64>>; 2],
    /// The problem's length, filled up to a power of two if it has several levels.
    pub(super) room: usize,
}

impl Settings {
    pub(super) fn new(room: usize, levels: usize) -> Self {
        Self { sides: [(); 2].map(|()| vec![vec![0; room.div_ceil(128)]; levels]), room }
    }

    pub(super) fn first_gate(&self, level: usize, number: usize) -> usize {
        number * (self.room >> level >> 1)
    }
}

/// Both sides' tapes. `outer` has the problems of each level within a row, and `lanes` those below.
/// The `spare` memory is used if it is enough.
pub(super) fn tapes(
    network: &Benes,
    outer: &[Vec<Settings>],
    lanes: &[Settings],
    spare: &mut [u32],
) -> [Vec<u8>; 2] {
    let (room, levels) = (lanes[0].room, lanes[0].sides[0].len());
    let (each, spare) = (room.max(128), bytemuck::cast_slice_mut::<u32, u16>(spare));
    let (needed, mut own) = (LANE_LEVELS * each + levels * each / 2, Vec::new());
    let all = spare.get_mut(..needed).unwrap_or_else(|| {
        own.resize(needed, 0);
        &mut own
    });
    let (within, across) = all.split_at_mut(LANE_LEVELS * each);
    let mut entries = Vec::from_iter(within.chunks_mut(each).chain(across.chunks_mut(each / 2)));
    // Where the gates on a bit of the index have their entry for a row. Each bit of the row adds its own.
    let place = |bit: usize, row: usize| match bit.checked_sub(LANE_LEVELS) {
        None => row,
        Some(level) => reversed(row, level) * (room >> level >> 1) + (row >> level >> 1),
    };
    let layout = network.layout().map(|parts| {
        let mut by_bit = vec![Vec::new(); entries.len()];
        for gate in &parts.gates {
            let bit = gate.bit as usize;
            by_bit[bit].push([gate.entry, place(bit, gate.row)].map(|at| at as u32));
        }
        (parts, by_bit)
    });
    [0, 1].map(|side| {
        entries.par_iter_mut().enumerate().for_each(|(bit, entries)| match outer.get(bit) {
            Some(problems) => within_rows(problems, side, bit, entries),
            None => side_by_side(lanes, side, bit - LANE_LEVELS, entries),
        });
        let mut tape = vec![0; network.side_len() * size_of::<u16>()];
        let mut rest = tape.as_chunks_mut().0;
        for (parts, by_bit) in &layout {
            let own = rest.split_off_mut(..parts.count * parts.len).unwrap_or_default();
            own.par_chunks_mut(parts.len).enumerate().for_each(|(part, tape)| {
                for (bit, gates) in by_bit.iter().enumerate() {
                    let entries = &entries[bit][place(bit, part * parts.row_step)..];
                    for [entry, at] in gates {
                        tape[*entry as usize] = entries[*at as usize].to_le_bytes();
                    }
                }
            });
        }
        tape
    })
}

/// The low `bits` of `index` in reverse: the number of the problem that has that place.
fn reversed(index: usize, bits: usize) -> usize {
    index.reverse_bits().checked_shr(usize::BITS - bits as u32).unwrap_or(0)
}

/// The settings of all lanes for each gate of a level.
fn side_by_side(lanes: &[Settings], side: usize, level: usize, entries: &mut [u16]) {
    let words: [&[u64]; LANES] =
        std::array::from_fn(|lane| &lanes[reversed(lane, LANE_LEVELS)].sides[side][level][..]);
    for (word, entries) in entries.as_chunks_mut::<64>().0.iter_mut().enumerate() {
        // Four squares of sixteen bits by sixteen, each transposed by swapping ever smaller blocks.
        let mut rows = words.map(|words| words[word]);
        swap_blocks::<8>(&mut rows, 0x00ff);
        swap_blocks::<4>(&mut rows, 0x0f0f);
        swap_blocks::<2>(&mut rows, 0x3333);
        swap_blocks::<1>(&mut rows, 0x5555);
        for (square, entries) in entries.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            *entries = rows.map(|row| (row >> (16 * square)) as u16);
        }
    }
}

#[inline(always)]
fn swap_blocks<const SIZE: usize>(rows: &mut [u64; LANES], low: u64) {
    for pair in 0..LANES / 2 {
        let row = pair + pair / SIZE * SIZE;
        let moved = (rows[row] >> SIZE ^ rows[row + SIZE]) & (low * 0x0001_0001_0001_0001);
        rows[row] ^= moved << SIZE;
        rows[row + SIZE] ^= moved;
    }
}

/// The settings of each row's gates on `bit` of the index, each in the first of its two lanes.
fn within_rows(problems: &[Settings], side: usize, bit: usize, entries: &mut [u16]) {
    // A byte of a problem's gates is for this many rows.
    let (rows, gates) = (1 << bit, 8 >> bit);
    let apart: [u128; 256] = std::array::from_fn(|byte| {
        let lane = |gate: usize| gate / gates * LANES + (gate % gates) * 2 * rows;
        (0..8).fold(0, |all, gate| all | (byte as u128 >> gate & 1) << lane(gate))
    });
    let words =
        Vec::from_iter((0..rows).map(|first| &problems[reversed(first, bit)].sides[side][0]));
    for (word, entries) in entries.chunks_mut(8 * rows).take(words[0].len()).enumerate() {
        for (byte, entries) in entries.chunks_mut(rows).enumerate() {
            let own =
                words.iter().rev().map(|words| apart[usize::from(words[word].to_le_bytes()[byte])]);
            let mut all = own.fold(0, |all, own| all << 1 | own);
            for entry in entries {
                (*entry, all) = (all as u16, all >> LANES);
            }
        }
    }
}
