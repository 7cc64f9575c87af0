//! `top:K` for one party. A search, bit by bit, finds the K least keys, and only those are sorted.

use oblige_oblivious::prelude::*;
use oblige_oblivious::{Compaction, Sort, vectorized};

use super::measure::LAST;
use super::rows::{at, count, count_below};
use super::standing::OwnStanding;

/// The value's two words, the vertex's lot, and a word that no other row has.
const KEY_WORDS: usize = 4;

/// Where a row is in the search.
const OUT: u32 = 0;
const OPEN: u32 = 1;
const CHOSEN: u32 = 2;

/// Each row's place from 1 to `most`, or 0. `random` orders the rows whose `keys` are all equal.
/// It also gives 1 if the last place cuts through a tie of values, and else 0.
pub(super) fn places(
    keys: [&[Secret<u32>]; KEY_WORDS - 1],
    random: Whole,
    standing: OwnStanding,
    most: u32,
    machine: Machine,
) -> (Column<u32>, Whole) {
    let rows = standing.rows();
    // Of any two rows, each is as likely to come first by this word.
    let last_bits = (rows * LANES).next_power_of_two().ilog2();
    let random = random & ((1 << last_bits) - 1);
    let last =
        inlined!(Column::tabulate(rows, machine, |row| Whole::counting_from(row * LANES) ^ random));
    let keys = [keys[0], keys[1], keys[2], &last[..]];

    let mut states = inlined!(Column::tabulate(rows, machine, |row| {
        (standing.may_be_placed(row) & at(keys[0], row).less(LAST)).select(OPEN, OUT)
    }));
    let wanted = choose([(keys[0], 32), (keys[1], 32)], states.rows_mut(), most.into(), machine);
    let tied = states.rows();
    let tied = inlined!(count(rows, machine, |row| tied[row].equals(OPEN)));
    choose([(keys[2], 32), (keys[3], last_bits)], states.rows_mut(), wanted, machine);
    let places = order(keys, states.rows(), rows.min((most as usize).div_ceil(LANES)), machine);
    (places, wanted.less(tied).select(1, 0))
}

/// Narrows the search for the `wanted` least of the open rows, by two words of their keys, each
/// with its number of bits. Returns how many are still wanted of the rows that stay open.
fn choose(
    keys: [(&[Secret<u32>], u32); 2],
    states: &mut [Whole],
    mut wanted: Whole,
    machine: Machine,
) -> Whole {
    let mut open = Column::new(states.len() * LANES);
    for (words, bits) in keys {
        inlined!(each_row(open.rows_mut(), machine, |row, _| {
            states[row].equals(OPEN).select(at(words, row), LAST)
        }));
        // The greatest word that has fewer than those wanted below it.
        let (mut bound, mut below) = (Whole::from(0), Whole::from(0));
        for bit in (0..bits).rev() {
            let count = count_below(open.rows(), bound | 1 << bit, machine);
            let is_short = count.less(wanted);
            (bound, below) =
                (is_short.select(bound | 1 << bit, bound), is_short.select(count, below));
        }
        wanted = wanted - below;
        inlined!(each_row(&mut *states, machine, |row, state| {
            let word = at(words, row);
            let next = word.less(bound).select(CHOSEN, word.equals(bound).select(OPEN, OUT));
            state.equals(OPEN).select(next, state)
        }));
    }
    wanted
}

/// Numbers the rows that are not out, in the order of their keys. They fit in `front` rows.
fn order(
    keys: [&[Secret<u32>]; KEY_WORDS],
    states: &[Whole],
    front: usize,
    machine: Machine,
) -> Column<u32> {
    let compaction = Compaction::new(states.len(), machine);
    let (mut tape, mut plane) =
        (Column::new(compaction.tape_len()), Column::new(states.len() * LANES));
    vectorized!(machine.simd, {
        for (marks, state) in tape.iter_mut().zip(states) {
            *marks = (!state.equals(OUT)).to_bits();
        }
    });
    compaction.record_marks(&mut tape, plane.rows_mut());

    let mut chosen = Column::<u32>::planes::<KEY_WORDS>(front * LANES);
    for (words, chosen) in keys.into_iter().zip(&mut chosen) {
        inlined!(each_row(plane.rows_mut(), machine, |row, _| {
            states[row].equals(OUT).select(LAST, at(words, row))
        }));
        compaction.compact(plane.rows_mut(), &tape);
        chosen.rows_mut().copy_from_slice(&plane.rows()[..front]);
    }
    let sort = Sort::new(front * LANES, machine);
    let mut sort_tape = Column::new(sort.tape_len());
    sort.sort(chosen.each_mut().map(Column::rows_mut), Some(&mut sort_tape));

    inlined!(each_row(&mut plane.rows_mut()[..front], machine, |row, _| {
        Whole::counting_from(row * LANES + 1)
    }));
    sort.undo(plane.rows_mut(), &sort_tape);
    compaction.expand(plane.rows_mut(), &tape);
    inlined!(each_row(plane.rows_mut(), machine, |row, place| {
        states[row].equals(OUT).select(0, place)
    }));
    plane
}
