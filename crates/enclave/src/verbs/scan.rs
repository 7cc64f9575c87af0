//! `scan`: the verb that sends a message along every edge.

use oblige_oblivious::Lane;
use oblige_oblivious::algebra::{Algebra, Total};
use oblige_oblivious::combine::Combine;
use oblige_oblivious::digits::WideReal;
use oblige_oblivious::prelude::*;

use super::column::Extent;
use super::column::sealed::{self, Input as _};
use super::edges::{Along, Edges, Orientation, Scan};
use super::{Combiner, Direction, Input, Minimum, PerVertex, RealSum, Union, WholeSum, computed};
use crate::job::Weights;

/// The scans that a direction takes.
fn orientations(direction: Direction) -> &'static [Orientation] {
    match direction {
        Direction::Forwards => &[Orientation::Forwards],
        Direction::Backwards => &[Orientation::Backwards],
        _ => &[Orientation::Forwards, Orientation::Backwards],
    }
}

/// What each vertex received in a [`Union::scan`]. Any verb can read it.
#[derive(Clone)]
#[non_exhaustive]
pub struct Received<C: Combiner> {
    combiner: C,
    delivery: C::Arrived,
    extent: Extent,
}

impl Received<RealSum> {
    /// Each sum over its divisor, or 0 where that is 0. It is right even if the sum alone is too large
    /// or too small for an `f64`.
    pub fn over(self, divisors: impl Input<Item = Real>) -> impl Input<Item = Real> {
        inlined!(computed((self.delivery, divisors), |((digits, exponent), divisor)| {
            let quotient = WideReal { digits, exponent }.over(divisor).to_real();
            divisor.equals(0.0).select(0.0, quotient)
        }))
    }
}

impl<C: Combiner> sealed::Input for Received<C> {
    type Value = C::Value;

    #[inline(always)]
    fn at(&self, row: usize) -> C::Value {
        self.combiner.received(&self.delivery, row)
    }

    fn extent(&self) -> Option<Extent> {
        Some(self.extent)
    }
}

/// A scan's messages and totals, as the engine had them. Loops are no edges to an engine, so a
/// vertex's own message is added when its total is read.
#[derive(Clone)]
pub struct Delivery {
    /// Both hold words of the algebra's sizes.
    messages: PerVertex<Whole>,
    totals: PerVertex<Whole>,
    /// The rows of each plane, if the totals are planes.
    plane_rows: Option<usize>,
    loops: PerVertex<Flag>,
    loop_weights: Option<PerVertex<Real>>,
}

impl Delivery {
    #[inline(always)]
    pub(super) fn message<T: Lane>(&self, row: usize) -> Row<T> {
        self.messages.view()[row]
    }

    #[inline(always)]
    pub(super) fn total<T: Word>(&self, row: usize) -> Row<T> {
        match self.plane_rows.filter(|_| T::PLANES == 2) {
            Some(rows) => T::join([self.totals.view()[row], self.totals.view()[rows + row]]),
            None => self.totals.view()[row],
        }
    }

    /// A vertex's own message if it has a loop, and otherwise `nothing`.
    #[inline(always)]
    pub(super) fn looped<T: Lane>(&self, row: usize, nothing: T) -> Row<T> {
        self.loops.at(row).select(self.message(row), nothing)
    }

    #[inline(always)]
    pub(super) fn loop_weight(&self, row: usize) -> Option<Real> {
        let weights = self.loop_weights.as_ref()?;
        Some(weights.at(row))
    }
}

impl<'a> Union<'a> {
    /// Sends each vertex's message along its edges, and combines what arrives at each vertex.
    pub fn scan<C: Combiner>(
        &mut self,
        direction: Direction,
        combiner: C,
        messages: impl Input<Item = C::Value>,
    ) -> Received<C> {
        let extent = self.vertices.extent().shared_by(&messages);
        Received { combiner, delivery: combiner.send(self, direction, messages), extent }
    }

    /// For each vertex, the number of edges by which a scan in `direction` leaves it, or their total
    /// weight if the algorithm has declared weights. All steps of a job share the work.
    pub fn out_weights(&mut self, direction: Direction) -> PerVertex<Real> {
        self.lasting(("out-weights", direction), |graph| {
            if graph.factors.is_some() {
                let sums = graph.scan(direction.reversed(), RealSum, Real::from(1.0));
                return inlined!(graph.map(sums, |sum| sum));
            }
            let degrees = graph.scan(direction.reversed(), WholeSum, Whole::from(1));
            inlined!(graph.map(degrees, |degree| degree.to_real()))
        })
    }

    pub(super) fn deliver<A: Algebra>(
        &mut self,
        direction: Direction,
        weights: Option<Weights>,
        messages: impl Input<Item = Row<A::Message>>,
    ) -> Delivery
    where
        dyn Edges + 'a: Scan<A>,
    {
        let (vertices, places) = (self.vertices, self.vertices.places);
        let messages = inlined!(self.map((messages, &vertices.exists), |(message, exists)| {
            exists.select(message, A::SILENCE)
        }));
        let loop_weights =
            weights.and_then(|column| vertices.loop_weights[column as usize].clone());
        let mut ways = Vec::from_iter(orientations(direction).iter().map(|&orientation| {
            let mut totals = vertices.pool.take::<Row<Total<A>>>(vertices.extent());
            let (along, out) = (Along { orientation, weights }, &mut totals.view_mut()[..places]);
            Scan::<A>::scan(self.edges, along, &messages.view()[..places], out);
            Delivery {
                messages: messages.clone().cast(),
                totals: totals.cast(),
                plane_rows: self.edges.leaves_planes().then_some(vertices.extent().rows()),
                loops: vertices.loops.clone(),
                loop_weights: loop_weights.clone(),
            }
        }));
        let first = ways.swap_remove(0);
        let Some(second) = ways.pop() else { return first };
        let totals = inlined!(self.tabulate(vertices.extent(), |row| {
            A::Combine::lanes(first.total(row), second.total(row))
        }));
        Delivery { totals: totals.cast(), plane_rows: None, ..first }
    }

    pub(super) fn deliver_flags(
        &mut self,
        direction: Direction,
        flags: impl Input<Item = Flag>,
    ) -> PerVertex<Flag> {
        let flags =
            inlined!(self.map((flags, &self.vertices.exists), |(flag, exists)| flag & exists));
        let mut arrived = flags.clone();
        let loops = self.vertices.loops.stored();
        arrived.stored_mut().iter_mut().zip(loops).for_each(|(own, loops)| *own = *own & *loops);
        for orientation in orientations(direction) {
            let mut bits = flags.clone();
            if !self.edges.scan_bits(*orientation, bits.stored_mut()) {
                return self.scan_flags_as_words(direction, &flags);
            }
            let pairs = arrived.stored_mut().iter_mut().zip(bits.stored());
            pairs.for_each(|(any, more)| *any = *any | *more);
        }
        arrived
    }

    fn scan_flags_as_words(
        &mut self,
        direction: Direction,
        flags: &PerVertex<Flag>,
    ) -> PerVertex<Flag> {
        let words = inlined!(computed(flags, |flag| flag.select(0, 1)));
        let least = self.scan(direction, Minimum, words);
        inlined!(self.map(least, |least| least.equals(0)))
    }
}
