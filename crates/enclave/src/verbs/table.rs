//! Tables that have an entry for each edge or each pair of edges: passes over them, and their sort.

use oblige_oblivious::prelude::*;
use oblige_oblivious::{Bits, Column, Flag, LANES, Machine, Sort, Whole, vectorized};

/// Replaces the rows of `planes` by what `rule` gives for their number and their values.
pub(super) fn update<const PLANES: usize>(
    planes: [&mut Column<u32>; PLANES],
    machine: Machine,
    rule: impl Fn(usize, [Whole; PLANES]) -> [Whole; PLANES] + Sync,
) {
    let machine = machine.for_values(planes[0].len());
    let piece = machine.piece(planes[0].rows().len());
    let count = planes[0].rows().len().div_ceil(piece);
    let mut pieces = planes.map(|plane| plane.rows_mut().chunks_mut(piece));
    let shares = (0..count).map(|share| {
        (share * piece, pieces.each_mut().map(|pieces| pieces.next().unwrap_or_default()))
    });
    machine.each(shares, |(first, mut planes)| {
        vectorized!(machine.simd, {
            for row in 0..planes[0].len() {
                let mut values = [Whole::from(0); PLANES];
                for (value, plane) in values.iter_mut().zip(&planes) {
                    *value = plane[row];
                }
                for (value, plane) in rule(first + row, values).into_iter().zip(&mut planes) {
                    plane[row] = value;
                }
            }
        });
    });
}

/// Sets each row of `marks` to what `rule` gives for its number.
pub(super) fn mark(marks: &mut [Bits], machine: Machine, rule: impl Fn(usize) -> Flag + Sync) {
    let machine = machine.for_values(marks.len() * LANES);
    let piece = machine.piece(marks.len());
    machine.each(marks.chunks_mut(piece).enumerate(), |(share, marks)| {
        vectorized!(machine.simd, {
            for (row, marks) in (share * piece..).zip(marks) {
                *marks = rule(row).to_bits();
            }
        });
    });
}

/// The bits that hold any number up to `most`.
pub(super) fn bits_for(most: usize) -> u32 {
    usize::BITS - most.leading_zeros()
}

/// A sort by two fields, the first of them foremost. If both fit one word, it moves only that.
pub(super) struct FieldSort {
    network: Network,
    second_bits: u32,
    /// Empty if the sort cannot be undone.
    tape: Column<u16>,
    machine: Machine,
}

enum Network {
    Narrow(Sort<1>),
    Wide(Sort<2>),
}

impl FieldSort {
    /// For `len` entries, whose fields have at most so many `bits`.
    pub(super) fn new(len: usize, bits: [u32; 2], machine: Machine) -> Self {
        let network = match bits[0] + bits[1] > u32::BITS || machine.always_wide {
            true => Network::Wide(Sort::new(len, machine)),
            false => Network::Narrow(Sort::new(len, machine)),
        };
        Self { network, second_bits: bits[1], tape: Column::new(0), machine }
    }

    /// Lets the sort be undone. `None` if its record does not fit in memory.
    pub(super) fn recorded(self) -> Option<Self> {
        let tape = Column::try_new(match &self.network {
            Network::Narrow(sort) => sort.tape_len(),
            Network::Wide(sort) => sort.tape_len(),
        })?;
        Some(Self { tape, ..self })
    }

    pub(super) fn sort(&mut self, [first, second]: [&mut Column<u32>; 2]) {
        let (bits, tape) = (self.second_bits, (!self.tape.is_empty()).then_some(&mut *self.tape));
        match &self.network {
            Network::Wide(sort) => sort.sort([first.rows_mut(), second.rows_mut()], tape),
            Network::Narrow(sort) => {
                let seconds = second.rows();
                update(
                    [first],
                    self.machine,
                    #[inline(always)]
                    |row, [first]| [first.shifted_left(bits) | seconds[row]],
                );
                sort.sort([first.rows_mut()], tape);
                update(
                    [first, second],
                    self.machine,
                    #[inline(always)]
                    |_, [both, _]| [both.shifted_right(bits), both & ((1 << bits) - 1)],
                );
            }
        }
    }

    /// Moves the values of `plane` from the sorted order back to the first.
    pub(super) fn undo(&self, plane: &mut Column<u32>) {
        match &self.network {
            Network::Narrow(sort) => sort.undo(plane.rows_mut(), &self.tape),
            Network::Wide(sort) => sort.undo(plane.rows_mut(), &self.tape),
        }
    }
}
