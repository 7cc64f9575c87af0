//! The verbs over edges: between a column of the vertices and one of the edges, by either end.
//!
//! Only an algorithm that declares that it needs edges or payments may use them. Loops are no edges.

use oblige_oblivious::algebra::Plain;
use oblige_oblivious::combine::Combine;
use oblige_oblivious::crossbar::{Combination, Passage};
use oblige_oblivious::prelude::*;
use oblige_oblivious::vectorized;

use super::column::Extent;
use super::edges::{EdgeTable, SlotKind};
use super::total::Words;
use super::{Combiner, EdgeEnd, Element, Input, PerEdge, PerVertex, Stopped, Union};

impl Union<'_> {
    /// Gives each edge the value of the vertex at one `end`. Entries that are no edge get 0.
    pub fn at<T: Element>(&mut self, end: EdgeEnd, values: impl Input<Item = T>) -> PerEdge<T> {
        let (vertices, edges, entries) = (self.vertices, self.edge_extent(), self.entries);
        let extent = vertices.extent().shared_by(&values);
        let lists = inlined!(self.words(extent, T::PLANES, |row| {
            let [low, high] = values.at(row).to_words();
            [vertices.held(extent, row, low, 0), vertices.held(extent, row, high, 0)]
        }));
        let planes = lists.0.into_iter().map(|mut list| {
            let mut plane = vertices.pool.take::<Whole>(edges);
            if let Some(table) = self.edge_table() {
                table.label(entries, end, list.stored_mut(), plane.stored_mut());
            }
            plane
        });
        let words = Words(planes.collect());
        self.column_of(words, edges)
    }

    /// Gives each vertex the combination of the `values` of the edges that have it at one `end`.
    pub fn total_at<C: Combiner>(
        &mut self,
        end: EdgeEnd,
        combiner: C,
        values: impl Input<Item = C::Value>,
    ) -> PerVertex<C::Value> {
        inlined!(self.cross((end.other(), 0), combiner, (Whole::from(0), values), |_, value| value))
    }

    /// Sends each vertex's message along the edges that have it at the end `from`, and combines what
    /// `rule` makes of that message and the edge's `values`.
    ///
    /// It is [`Union::at`], [`Union::map`] and [`Union::total_at`] in one, and stores nothing for each edge.
    pub fn scan_edges<C: Combiner, Message: Element, Values: Input>(
        &mut self,
        from: EdgeEnd,
        combiner: C,
        (messages, values): (impl Input<Item = Message>, Values),
        rule: impl Fn(Message, Values::Item) -> C::Value + Sync,
    ) -> PerVertex<C::Value> {
        self.cross((from, Message::PLANES), combiner, (messages, values), rule)
    }

    /// Each edge's weight, if the algorithm has declared that it weighs sums. A payment has that of
    /// its edge, and an entry that is no edge has any.
    pub fn edge_weights(&mut self) -> PerEdge<Real> {
        let (mut weights, factors) =
            (self.vertices.pool.take::<Real>(self.edge_extent()), self.factors);
        match factors.zip(self.edge_table()) {
            Some((column, table)) => {
                weights.view_mut()[..table.rows()].copy_from_slice(table.weights(column))
            }
            None => self.stop(Stopped::Undeclared("the weights of edges")),
        }
        weights
    }

    /// The code of each payment's time, which ascends with it. Entries that are no payment get 0.
    pub fn payment_times(&mut self) -> PerEdge<Whole> {
        let mut codes = self.vertices.pool.take::<Whole>(self.edge_extent());
        match (self.entries, self.edge_table()) {
            (SlotKind::Payments, Some(table)) => codes.stored_mut().copy_from_slice(table.times()),
            _ => self.stop(Stopped::Undeclared("the times of payments")),
        }
        codes
    }

    /// `sent` is the number of planes that leave the end `from`.
    fn cross<C: Combiner, Message: Element, Values: Input>(
        &mut self,
        (from, sent): (EdgeEnd, usize),
        combiner: C,
        (messages, values): (impl Input<Item = Message>, Values),
        rule: impl Fn(Message, Values::Item) -> C::Value + Sync,
    ) -> PerVertex<C::Value> {
        self.edge_extent().shared_by(&values);
        let (extent, entries) = (self.vertices.extent().shared_by(&messages), self.entries);
        let combination = Combination::of::<Plain<C::Totals>>();
        let machine = self.machine.with_threads(1);
        let rounds = Vec::from_iter((0..C::ROUNDS).map(|round| {
            let mut list =
                inlined!(self.words(extent, sent.max(combination.total_planes), |row| {
                    messages.at(row).to_words()
                }));
            let on_edges = |first: usize, planes: &mut Planes| {
                vectorized!(
                    machine.simd,
                    for row in 0..planes[0].len() {
                        let message =
                            Message::of_words([planes[0][row], planes[Message::PLANES - 1][row]]);
                        let value = combiner.encode(rule(message, values.at(first + row)), round);
                        <C::Totals as Combine>::Word::store(planes, row, Word::split(value));
                    }
                );
            };
            if let Some(table) = self.edge_table() {
                let passage = Passage { from, sent, on_slots: &on_edges, combination };
                table.transfer(entries, passage, &mut list.planes());
            }
            list.0.truncate(combination.total_planes);
            list
        }));
        self.decoded(combiner, extent, &rounds)
    }

    fn edge_extent(&mut self) -> Extent {
        Extent::Table(self.edge_table().map_or(1, |table| table.rows()))
    }

    fn edge_table(&mut self) -> Option<&mut dyn EdgeTable> {
        let table = self.edges.table().filter(|_| self.has_edge_table);
        if table.is_none() {
            self.stopped.get_or_insert(Stopped::Undeclared("the edges themselves"));
        }
        table
    }
}
