//! What the parties said of their sources.

use oblige_oblivious::prelude::*;

use super::column::sealed::Input as _;
use super::{Direction, Minimum, Output, PerVertex, Stopped, Union};
use crate::job::{Kind, SourceValue};

impl Union<'_> {
    /// Each source's weight, and 0 for the other vertices. Of several parties' weights the largest
    /// counts, and a source that was given none has 1. The algorithm must declare that it needs them.
    pub fn source_weights(&mut self) -> PerVertex<Real> {
        let bits = self.source_values(SourceValue::Weight);
        inlined!(self.map((bits, self.sources()), |(bits, is_source)| {
            is_source.select(bits.equals(0).select::<f64>(1.0, bits.to_float()), 0.0)
        }))
    }

    /// The code of each source's time, and a number for its case, which [`Union::cases`] turns into
    /// text. The algorithm must declare that it needs them, for this `direction`.
    ///
    /// Forwards that is its earliest time. A source without one comes before all times, at 0, and
    /// any other vertex after them, at `u32::MAX`. Backwards it is the other way round.
    pub fn source_times(&mut self, direction: Direction) -> (PerVertex<Whole>, PerVertex<Whole>) {
        let (stamps, is_backwards) =
            (self.source_values(SourceValue::times(direction)), direction == Direction::Backwards);
        let (times, cases) = inlined!(self.map((stamps, self.sources()), |(stamp, is_source)| {
            let [case, time] = u64::split(is_source.select(stamp, 0));
            (time ^ if is_backwards { 0 } else { u32::MAX }, case ^ u32::MAX)
        }));
        if self.case_planes(direction).is_none() {
            return (times, cases);
        }
        // A party's numbers only order the cases. With those of another it could read their text.
        let ([sorted], order) = self.sort([cases], [u32::BITS]);
        (times, self.total_into(&order, Minimum, self.positions(&sorted)))
    }

    /// For each vertex, the case of the source that has the number `wanted` among the `own` numbers
    /// that [`Union::source_times`] gave for this `direction`. It costs a sort.
    pub fn cases(
        &mut self,
        direction: Direction,
        own: &PerVertex<Whole>,
        wanted: &PerVertex<Whole>,
    ) -> Output {
        let nothing = self.map(own, |_| Whole::from(0));
        let Some(planes) = self.case_planes(direction) else {
            // The step's rule gives no party this column.
            return Output::of_cases(vec![nothing; Kind::Case.planes()]);
        };
        let keys = self
            .map((own, wanted), |(own, wanted)| (own.shifted_left(1), wanted.shifted_left(1) | 1));
        let ([keys], order) = self.sort([self.append(&keys.0, &keys.1)], [u32::BITS]);
        let runs = self.runs([&self.map(keys, |key| key.shifted_right(1))]);
        let planes = planes.map(|plane| {
            let sorted = self.fetch(&order, self.append(&plane, &nothing));
            let both = self.total_into(&order, Minimum, self.fetch(&runs, sorted));
            let [_, found] = self.split(&both, [own, wanted]);
            found
        });
        Output::of_cases(planes.collect())
    }

    /// The text of each source's case, four bytes at a time. `None` if the parties sent none.
    fn case_planes(&self, direction: Direction) -> Option<impl Iterator<Item = PerVertex<Whole>>> {
        let (vertices, columns) = (self.vertices, SourceValue::times(direction).case());
        vertices.has_read_ask.store(true, std::sync::atomic::Ordering::Relaxed);
        let columns =
            columns.iter().map(|column| vertices.source_values[*column as usize].as_ref());
        let halves = columns
            .collect::<Option<Vec<_>>>()?
            .into_iter()
            .flat_map(|words| [(words, 0), (words, 1)]);
        Some(halves.map(move |(words, half)| {
            inlined!(self.tabulate(vertices.extent(), |row| {
                vertices.sources.at(row).select(u64::split(words.rows()[row])[half], 0)
            }))
        }))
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
        inlined!(self.tabulate(self.vertices.extent(), |row| words.rows()[row]))
    }
}
