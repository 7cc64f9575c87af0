//! What `wcc` needs beyond the public verbs.

use oblige_oblivious::combine::Min32;
use oblige_oblivious::{Column, Groups, LANES, Whole};

use super::column::sealed::Input as _;
use super::{Direction, Minimum, PerVertex, Union};

impl Union<'_> {
    pub(crate) fn is_routed(&mut self) -> bool {
        self.edges.route().is_some()
    }

    /// For each vertex, a number below `u32::MAX` that no other has. Their order is random.
    pub(crate) fn names(&self) -> PerVertex<Whole> {
        self.vertices.names(self.machine)
    }

    /// For each vertex, the least value of its neighbours and perhaps its own. Where the parties have
    /// sent their own components, all vertices in one of those are neighbours.
    pub(crate) fn least_nearby(&mut self, values: &PerVertex<Whole>) -> PerVertex<Whole> {
        if !self.edges.route().is_some_and(|route| route.has_components()) {
            let least = self.scan(Direction::Both, Minimum, values);
            return self.map(
                least,
                #[inline(always)]
                |least| least,
            );
        }
        let mut least = self.or_nothing(values).into_buffer();
        self.edges
            .route()
            .into_iter()
            .for_each(|route| route.least_in_components(least.rows_mut()));
        PerVertex::new(least)
    }

    /// A *star* is a vertex and all that have its name as their label, so each vertex is in two. This
    /// gives it the least of `values` in either. It costs a sort of twice the vertices.
    pub(crate) fn least_in_stars(
        &self,
        [names, labels]: [&PerVertex<Whole>; 2],
        values: &PerVertex<Whole>,
    ) -> PerVertex<Whole> {
        let rows = self.vertices.rows();
        let joined = |halves: [&PerVertex<Whole>; 2]| {
            let mut both = Column::new(2 * rows * LANES);
            for (half, column) in both.rows_mut().chunks_mut(rows).zip(halves) {
                half.copy_from_slice(self.or_nothing(column).stored());
            }
            both
        };
        let mut least = joined([values, values]);
        Groups::new(joined([names, labels]).rows(), self.machine).total::<Min32>(least.rows_mut());
        let least = least.rows();
        self.tabulate(
            #[inline(always)]
            |row| least[row].min(least[rows + row]),
        )
    }

    /// `u32::MAX` in each place that holds no vertex.
    fn or_nothing(&self, values: &PerVertex<Whole>) -> PerVertex<Whole> {
        let exists = &self.vertices.exists;
        self.tabulate(
            #[inline(always)]
            |row| exists.at(row).select(values.at(row), u32::MAX),
        )
    }
}
