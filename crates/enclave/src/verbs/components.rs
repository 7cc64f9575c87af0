//! `least_connected`: a step towards connected components, as long as the engine can make it.

use oblige_oblivious::prelude::*;

use super::{Direction, Minimum, PerVertex, Union};

impl Union<'_> {
    /// For each vertex, the least value among some that are connected with it. Those include its
    /// neighbours either way. If the algorithm has declared that it needs components, they may be all
    /// that one party's own edges lead to. Places that hold no vertex get `u32::MAX`.
    pub fn least_connected(&mut self, values: &PerVertex<Whole>) -> PerVertex<Whole> {
        let mut least = self.or_none(values);
        if self.edges.least_in_components(least.stored_mut()) {
            return self.or_none(least);
        }
        let heard = self.scan(Direction::Both, Minimum, values);
        self.or_none(heard)
    }

    fn or_none(&self, values: impl super::Input<Item = Whole>) -> PerVertex<Whole> {
        inlined!(self.map((values, &self.vertices.exists), |(value, exists)| {
            exists.select(value, u32::MAX)
        }))
    }
}
