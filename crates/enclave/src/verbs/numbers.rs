//! A different number for each vertex, whose order no party knows.
//!
//! Mapped IDs are such numbers already. Under `route` the vertices lie in the order of their tokens,
//! which every party can compute, so they get new ones.

use oblige_oblivious::prelude::*;
use oblige_oblivious::{Cipher, Column, LANES, Machine, Sort, Whole};

use super::column::sealed::Input as _;
use super::map::tabulate;
use super::{PerVertex, Vertices};

impl Vertices {
    /// The numbers below the count of vertices, in a random order.
    pub(super) fn numbers(&self, machine: Machine) -> PerVertex<Whole> {
        let Some(cipher) = &self.shuffler else { return self.places_in_order(machine) };
        let mut keys = [0, 1].map(|stream| noise(cipher, stream, self.places, machine));
        for (row, high) in keys[0].rows_mut().iter_mut().enumerate() {
            *high = self.exists.at(row).select(high.shifted_right(1), u32::MAX);
        }
        self.numbers_by(keys, machine)
    }

    /// Each place's number in the order of `values`. Equal values come in a random order.
    pub(super) fn ranks(&self, values: &PerVertex<Whole>, machine: Machine) -> PerVertex<Whole> {
        let mut keys = Column::planes(self.places);
        keys[0].rows_mut().copy_from_slice(values.stored());
        if let Some(cipher) = &self.shuffler {
            keys[1] = noise(cipher, 4, self.places, machine);
        }
        self.numbers_by(keys, machine)
    }

    fn numbers_by(&self, mut keys: [Column<u32>; 2], machine: Machine) -> PerVertex<Whole> {
        let mut numbers = self.places_in_order(machine).into_buffer();
        let sort = Sort::new(self.places, machine);
        let mut tape = Column::new(sort.tape_len());
        sort.sort(keys.each_mut().map(Column::rows_mut), Some(&mut tape));
        sort.undo(numbers.rows_mut(), &tape);
        PerVertex::new(numbers)
    }

    /// Different numbers below 2^31, in a random order. Unlike [`Vertices::numbers`] they may have
    /// gaps, so the sort needs no record.
    pub(super) fn names(&self, machine: Machine) -> PerVertex<Whole> {
        let mut names = self.places_in_order(machine).into_buffer();
        if let Some(cipher) = &self.shuffler {
            let mut keys = noise(cipher, 2, self.places, machine);
            // Equal keys would leave their places in order, so the bits above a place are random too.
            let spare = (u32::MAX >> 1) & !(self.places.next_power_of_two() as u32 - 1);
            for (name, more) in names
                .rows_mut::<Whole>()
                .iter_mut()
                .zip(noise(cipher, 3, self.places, machine).rows())
            {
                *name = *name | *more & spare;
            }
            Sort::new(self.places, machine).sort([keys.rows_mut(), names.rows_mut()], None);
        }
        PerVertex::new(names)
    }

    pub(super) fn places_in_order(&self, machine: Machine) -> PerVertex<Whole> {
        tabulate(
            &self.pool,
            self.rows(),
            machine,
            #[inline(always)]
            |row| Whole::counting_from(row * LANES),
        )
    }
}

/// Random words: the cipher's blocks for a count that is different in each `stream`.
fn noise(cipher: &Cipher, stream: u32, len: usize, machine: Machine) -> Column<u32> {
    let mut words = Column::new(len);
    let blocks = machine.piece(words.len() / 4);
    machine.each(words.chunks_mut(4 * blocks).enumerate(), |(share, words)| {
        for (block, words) in ((share * blocks) as u32..).zip(words.chunks_mut(4)) {
            words[..2].copy_from_slice(&[block, stream].map(oblige_oblivious::Secret::new));
        }
        cipher.encrypt(words);
    });
    words
}
