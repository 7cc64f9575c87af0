//! What the parties said of their sources.

use oblige_oblivious::prelude::*;
use oblige_oblivious::{Flag, Real, Row};

use super::{PerVertex, Stopped, Union};
use crate::job::SourceValue;

impl Union<'_> {
    /// Each source's weight, and 0 for the other vertices. Of several parties' weights the largest
    /// counts, and a source that was given none has 1. The algorithm must declare that it needs them.
    pub fn source_weights(&mut self) -> PerVertex<Real> {
        let bits = self.source_values(SourceValue::Weight);
        self.map(
            (bits, self.sources()),
            #[inline(always)]
            |(bits, is_source)| {
                is_source.select(bits.equals(0).select::<f64>(1.0, bits.to_float()), 0.0)
            },
        )
    }

    /// Which vertices some party listed as passing nothing on.
    pub fn stops(&self) -> PerVertex<Flag> {
        self.vertices.stops.clone()
    }

    pub(super) fn source_values(&mut self, column: SourceValue) -> PerVertex<Row<u64>> {
        let Some(words) = &self.vertices.source_values[column as usize] else {
            self.stopped = Some(Stopped::Undeclared("the weights or times of sources"));
            return self.map(Row::from(0), |nothing| nothing);
        };
        self.tabulate(
            #[inline(always)]
            |row| words.rows()[row],
        )
    }
}
