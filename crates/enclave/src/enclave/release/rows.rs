//! Passes over rows, with vectors and threads.

use oblige_oblivious::combine::{Add32, Combine};
use oblige_oblivious::prelude::*;
use oblige_oblivious::{
    Column, Flag, LANES, Machine, Secret, Whole, even_share, read_row, vectorized,
};

/// A row of one party's part of a column, with zeros past its end.
#[inline(always)]
pub(super) fn at(part: &[Secret<u32>], row: usize) -> Whole {
    read_row(part, row, 0)
}

#[inline(always)]
pub(super) fn has(words: Whole, bits: u32) -> Flag {
    (words & bits).equals(bits)
}

/// A column of what `rule` gives for the number of each of `rows`.
pub(super) fn tabulate(
    rows: usize,
    machine: Machine,
    rule: impl Fn(usize) -> Whole + Sync,
) -> Column<u32> {
    let mut column = Column::new(rows * LANES);
    update(
        column.rows_mut(),
        machine,
        #[inline(always)]
        |row, _| rule(row),
    );
    column
}

/// Replaces each of `rows` by what `rule` gives for its number and its value.
pub(super) fn update(
    rows: &mut [Whole],
    machine: Machine,
    rule: impl Fn(usize, Whole) -> Whole + Sync,
) {
    let machine = machine.for_values(rows.len() * LANES);
    let piece = machine.piece(rows.len());
    machine.each(rows.chunks_mut(piece).enumerate(), |(share, rows)| {
        vectorized!(machine.simd, {
            for (row, value) in rows.iter_mut().enumerate() {
                *value = rule(share * piece + row, *value);
            }
        });
    });
}

/// In how many lanes of `rows` the `rule` holds.
pub(super) fn count(rows: usize, machine: Machine, rule: impl Fn(usize) -> Flag + Sync) -> Whole {
    let machine = machine.for_values(rows * LANES);
    sum(machine.each(0..machine.threads, |thread| {
        vectorized!(machine.simd, {
            let mut count = Whole::from(0);
            for row in even_share(rows, thread, machine.threads) {
                count = count + rule(row).select(1, 0);
            }
            count
        })
    }))
}

/// How many of `words` are below `bound`. It is [`count`] with its masks kept in registers.
pub(super) fn count_below(words: &[Whole], bound: Whole, machine: Machine) -> Whole {
    let machine = machine.for_values(words.len() * LANES);
    sum(machine.each(words.chunks(machine.piece(words.len())), |words| {
        vectorized!(machine.simd, |isa| {
            use oblige_oblivious::Isa as _;
            let (mut count, bound) = (Whole::from(0), bound);
            for word in words {
                count = isa.add(count, isa.select(isa.less(*word, bound), 1.into(), 0.into()));
            }
            count
        })
    }))
}

fn sum(parts: Vec<Whole>) -> Whole {
    Whole::repeat(Add32::of_row(parts.into_iter().fold(0.into(), Add32::lanes)))
}
