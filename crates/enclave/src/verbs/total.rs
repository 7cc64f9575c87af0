//! `total` and `total_by`: the verbs that combine values across vertices, without edges.

use oblige_oblivious::combine::Combine;
use oblige_oblivious::prelude::*;
use oblige_oblivious::{Column, Groups, Row, Whole, even_share, vectorized};

use super::column::sealed::Input as _;
use super::combiner::Encoded;
use super::{Combiner, Input, PerVertex, Union, Vertices};

impl Union<'_> {
    /// Combines the values of all vertices. The result is a secret, and the same in every lane.
    pub fn total<C: Combiner>(&self, combiner: C, values: impl Input<Item = C::Value>) -> C::Value {
        let (vertices, machine, nothing) =
            (self.vertices, self.machine, Row::from(C::Totals::IDENTITY));
        let parts = machine.each(0..machine.threads, |thread| {
            vectorized!(machine.simd, {
                let mut total = nothing;
                for row in even_share(vertices.rows(), thread, machine.threads) {
                    total = C::Totals::lanes(total, encoded(vertices, combiner, &values, row));
                }
                total
            })
        });
        let total = C::Totals::of_row(parts.into_iter().fold(nothing, C::Totals::lanes));
        combiner.decode(Row::repeat(total))
    }

    /// Gives each vertex the combination of the values of all vertices that have its label. It
    /// costs a sort of the vertices.
    pub fn total_by<C: Combiner>(
        &self,
        combiner: C,
        labels: &PerVertex<Whole>,
        values: impl Input<Item = C::Value>,
    ) -> PerVertex<C::Value> {
        let vertices = self.vertices;
        let words = self.tabulate(
            #[inline(always)]
            |row| encoded(vertices, combiner, &values, row),
        );
        let mut totals = Column::new(self.vertices.places);
        totals.rows_mut().copy_from_slice(words.stored());
        Groups::new(labels.stored(), self.machine).total::<C::Totals>(totals.rows_mut());
        let totals = totals.rows();
        self.tabulate(
            #[inline(always)]
            |row| combiner.decode(totals[row]),
        )
    }
}

/// A place that holds no vertex adds nothing.
#[inline(always)]
fn encoded<C: Combiner>(
    vertices: &Vertices,
    combiner: C,
    values: &impl Input<Item = C::Value>,
    row: usize,
) -> Encoded<C> {
    vertices.exists.at(row).select(combiner.encode(values.at(row)), C::Totals::IDENTITY)
}
