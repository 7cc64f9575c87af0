//! `total` and `total_by`: the verbs that combine values across vertices, without edges.

use oblige_oblivious::combine::Combine;
use oblige_oblivious::{Groups, Whole, total_of_rows};

use super::column::sealed::Input as _;
use super::combiner::Encoded;
use super::{Combiner, Input, PerVertex, Union, Vertices};

impl Union<'_> {
    /// Combines the values of all vertices. The result is a secret, and the same in every lane.
    pub fn total<C: Combiner>(&self, combiner: C, values: impl Input<Item = C::Value>) -> C::Value {
        let vertices = self.vertices;
        let totals = Vec::from_iter((0..C::ROUNDS).map(|round| {
            total_of_rows::<C::Totals>(
                vertices.rows(),
                self.machine,
                #[inline(always)]
                |row| encoded(vertices, combiner, &values, (row, round)),
            )
        }));
        combiner.decode(|round| totals[round])
    }

    /// Gives each vertex the combination of the values of all vertices that have its label. It
    /// costs a sort of the vertices.
    pub fn total_by<C: Combiner>(
        &self,
        combiner: C,
        labels: &PerVertex<Whole>,
        values: impl Input<Item = C::Value>,
    ) -> PerVertex<C::Value> {
        let (vertices, groups) = (self.vertices, Groups::new(labels.stored(), self.machine));
        let totals = Vec::from_iter((0..C::ROUNDS).map(|round| {
            let words = self.tabulate(
                #[inline(always)]
                |row| encoded(vertices, combiner, &values, (row, round)),
            );
            let mut totals = words.into_buffer();
            groups.total::<C::Totals>(totals.rows_mut());
            totals
        }));
        self.tabulate(
            #[inline(always)]
            |row| combiner.decode(|round| totals[round].view()[row]),
        )
    }
}

/// A place that holds no vertex adds nothing.
#[inline(always)]
fn encoded<C: Combiner>(
    vertices: &Vertices,
    combiner: C,
    values: &impl Input<Item = C::Value>,
    (row, round): (usize, usize),
) -> Encoded<C> {
    vertices.exists.at(row).select(combiner.encode(values.at(row), round), C::Totals::IDENTITY)
}
