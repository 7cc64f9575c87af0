//! What the parties said of their sources.

use oblige_oblivious::prelude::*;
use oblige_oblivious::{Flag, Real, Row, Whole, Word};

use super::{Direction, PerVertex, Stopped, Union};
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

    /// The code of each source's time, and its case number or `u32::MAX`. The algorithm must declare
    /// that it needs them, for this `direction`.
    ///
    /// Forwards that is its earliest time. A source without one comes before all times, at 0, and
    /// any other vertex after them, at `u32::MAX`. Backwards it is the other way round.
    pub fn source_times(&mut self, direction: Direction) -> (PerVertex<Whole>, PerVertex<Whole>) {
        let (stamps, is_backwards) =
            (self.source_values(SourceValue::times(direction)), direction == Direction::Backwards);
        self.map(
            (stamps, self.sources()),
            #[inline(always)]
            |(stamp, is_source)| {
                let [case, time] = u64::split(is_source.select(stamp, 0));
                (time ^ if is_backwards { 0 } else { u32::MAX }, case ^ u32::MAX)
            },
        )
    }

    /// Which vertices some party listed as passing nothing on.
    pub fn stops(&self) -> PerVertex<Flag> {
        self.vertices.stops.clone()
    }

    fn source_values(&mut self, column: SourceValue) -> PerVertex<Row<u64>> {
        let Some(words) = &self.vertices.source_values[column as usize] else {
            self.stop(Stopped::Undeclared("the weights or times of sources"));
            return self.map(Row::from(0), |nothing| nothing);
        };
        self.tabulate(
            self.vertices.extent(),
            #[inline(always)]
            |row| words.rows()[row],
        )
    }
}
