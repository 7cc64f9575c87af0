//! A different number for each vertex, whose order no party knows.
//!
//! Mapped IDs are such numbers already. Under `route` the vertices lie in the order of their tokens,
//! which every party can compute, so they get new ones.

use oblige_oblivious::prelude::*;
use oblige_oblivious::{Cipher, Sort};

use super::{PerVertex, Union, WholeSum};

impl Union<'_> {
    /// For each vertex, a number below the count that no other has, drawn anew for each run.
    pub fn numbers(&mut self) -> PerVertex<Whole> {
        let exists = &self.vertices.exists;
        let Some(cipher) = &self.vertices.shuffler else { return self.positions(exists) };
        let high = self.map((self.noise(cipher, 0), exists), |(noise, exists)| {
            exists.select::<u32>(noise.shifted_right(1), u32::MAX)
        });
        let ([sorted, _], order) = self.sort([high, self.noise(cipher, 1)], [u32::BITS; 2]);
        self.total_into(&order, WholeSum, self.positions(&sorted))
    }

    /// For each place, a number below 2^31 that no other has, drawn anew for each run. Unlike
    /// [`Union::numbers`] they may have gaps, which makes them quicker.
    pub fn names(&self) -> PerVertex<Whole> {
        let positions = self.positions(&self.vertices.exists);
        let Some(cipher) = &self.vertices.shuffler else { return positions };
        // Equal keys would leave their places in order, so the bits above a place are random too.
        let spare = (u32::MAX >> 1) & !(positions.entries().next_power_of_two() as u32 - 1);
        let mut names =
            inlined!(self.map((positions, self.noise(cipher, 3)), |(position, noise)| {
                position | noise & spare
            }));
        let sort = Sort::new(names.entries(), self.machine);
        sort.sort([self.noise(cipher, 2).stored_mut(), names.stored_mut()], None);
        names
    }

    fn noise(&self, cipher: &Cipher, stream: u32) -> PerVertex<Whole> {
        let mut noise = self.vertices.pool.take::<Whole>(self.vertices.extent());
        let len = noise.entries();
        cipher.noise(stream, &mut noise.view_mut()[..len], self.machine);
        noise
    }
}
