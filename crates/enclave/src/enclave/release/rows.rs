//! Passes over rows, with vectors and threads.

use oblige_oblivious::combine::Add32;
use oblige_oblivious::prelude::*;
use oblige_oblivious::{read_row, total_of_rows};

use crate::enclave::mapping::Mapping;

/// A row of one party's part of a column, with zeros past its end.
#[inline(always)]
pub(super) fn at(part: &[Secret<u32>], row: usize) -> Whole {
    read_row(part, row, 0)
}

/// A column in which all rows of each party have its one of `words`.
pub(super) fn by_party(
    mapping: &Mapping,
    words: impl Iterator<Item = Secret<u32>>,
    machine: Machine,
) -> Column<u32> {
    let mut column = Column::new(mapping.submitted());
    for (own, word) in mapping.parties().zip(words) {
        let piece = machine.for_values(own.len()).piece(own.len());
        machine.each(column[own].chunks_mut(piece), |share| share.fill(word));
    }
    column
}

/// In how many lanes of `rows` the `rule` holds.
pub(super) fn count(rows: usize, machine: Machine, rule: impl Fn(usize) -> Flag + Sync) -> Whole {
    inlined!(total_of_rows::<Add32>(rows, machine, |row| rule(row).select(1, 0)))
}

/// How many of `words` are below `bound`.
pub(super) fn count_below(words: &[Whole], bound: Whole, machine: Machine) -> Whole {
    inlined!(total_of_rows::<Add32>(words.len(), machine, |row| {
        // The borrow of a subtraction. A flag would pass through memory, and `top` counts often.
        let (word, inverse) = (words[row], words[row] ^ u32::MAX);
        (inverse & bound | (inverse | bound) & (word - bound)).shifted_right(31)
    }))
}
