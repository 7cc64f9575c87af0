//! `scan`: the verb over edges.

use std::sync::{Arc, PoisonError};

use oblige_oblivious::algebra::{Algebra, Total};
use oblige_oblivious::combine::Combine;
use oblige_oblivious::digits::WideReal;
use oblige_oblivious::prelude::*;
use oblige_oblivious::{Bits, Flag, Lane, Real, Row, Secret, Whole, Word};

use super::column::Buffer;
use super::column::sealed::{self, Input as _};
use super::edges::{Along, Edges, Orientation, Scan};
use super::{Combiner, Direction, Input, PerVertex, RealSum, Union, WholeSum, computed};
use crate::job::Weights;

/// The orientation of a direction's first scan.
impl From<Direction> for Orientation {
    fn from(direction: Direction) -> Self {
        if direction == Direction::Backwards { Self::Backwards } else { Self::Forwards }
    }
}

/// What each vertex received in a [`Union::scan`]. Any verb can read it.
#[non_exhaustive]
pub struct Received<C: Combiner> {
    combiner: C,
    delivery: C::Arrived,
}

impl Received<RealSum> {
    /// Each sum over its divisor, or 0 where that is 0. It is right even if the sum alone is too large
    /// or too small for an `f64`.
    pub fn over(self, divisors: impl Input<Item = Real>) -> impl Input<Item = Real> {
        computed(
            (self.delivery, divisors),
            #[inline(always)]
            |((digits, exponent), divisor)| {
                let quotient = WideReal { digits, exponent }.over(divisor).to_real();
                divisor.equals(0.0).select(0.0, quotient)
            },
        )
    }
}

impl<C: Combiner> sealed::Input for Received<C> {
    type Value = C::Value;

    #[inline(always)]
    fn at(&self, row: usize) -> C::Value {
        self.combiner.received(&self.delivery, row)
    }
}

/// A scan's messages and totals, as the engine had them. Loops are no edges to an engine, so a
/// vertex's own message is added when its total is read.
pub struct Delivery {
    messages: Arc<Buffer>,
    totals: Buffer,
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

    #[inline(always)]
    pub(super) fn flags(&self, row: usize) -> Flag {
        let own = self.messages.view::<Bits>()[row] & self.loops.stored()[row];
        Flag::from_bits(self.totals.view::<Bits>()[row] | own)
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
        Received { combiner, delivery: combiner.send(self, direction, messages) }
    }

    /// For each vertex, the number of edges by which a scan in `direction` leaves it, or their total
    /// weight if the algorithm has declared weights. All steps of a job share the work.
    pub fn out_weights(&mut self, direction: Direction) -> PerVertex<Real> {
        let (key, known) = ((direction, self.factors), &self.vertices.out_weights);
        let mut known = known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, weights)) = known.iter().find(|(other, _)| *other == key) {
            return weights.clone();
        }
        let weights = if self.factors.is_some() {
            let sums = self.scan(direction.reversed(), RealSum, Real::from(1.0));
            self.map(
                sums,
                #[inline(always)]
                |sum| sum,
            )
        } else {
            let degrees = self.scan(direction.reversed(), WholeSum, Whole::from(1));
            self.map(
                degrees,
                #[inline(always)]
                |degree| degree.to_real(),
            )
        };
        known.push((key, weights.clone()));
        weights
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
        let messages = self.map(
            (messages, &vertices.exists),
            #[inline(always)]
            |(message, exists)| exists.select(message, A::SILENCE),
        );
        let plane_rows = self.edges.route().map(|_| vertices.rows());
        let mut scan = |orientation| {
            let mut totals = vertices.pool.take::<Row<Total<A>>>(vertices.rows());
            let out = &mut totals.view_mut::<Secret<Total<A>>>()[..places];
            Scan::<A>::scan(
                self.edges,
                Along { orientation, weights },
                &messages.values()[..places],
                out,
            );
            totals
        };
        let mut totals = scan(Orientation::from(direction));
        if direction == Direction::Both {
            let mut more = scan(Orientation::Backwards);
            let (totals, more) = (totals.rows_mut(), more.rows_mut());
            match plane_rows {
                None => A::Combine::merge(totals, more, self.machine),
                Some(_) => {
                    let [totals, more] = &mut [totals, more].map(Total::<A>::as_planes);
                    A::Combine::merge_planes(totals, more, self.machine);
                }
            }
        }
        let loop_weights =
            weights.and_then(|column| vertices.loop_weights[column as usize].clone());
        Delivery {
            messages: messages.buffer,
            totals,
            plane_rows,
            loops: vertices.loops.clone(),
            loop_weights,
        }
    }

    pub(super) fn deliver_flags(
        &mut self,
        direction: Direction,
        flags: impl Input<Item = Flag>,
    ) -> Delivery {
        let vertices = self.vertices;
        let flags = self.map(
            (flags, &vertices.exists),
            #[inline(always)]
            |(flag, exists)| flag & exists,
        );
        let mut totals = self.scan_flags(Orientation::from(direction), &flags);
        if direction == Direction::Both {
            let more = self.scan_flags(Orientation::Backwards, &flags);
            let pairs = totals.rows_mut::<Bits>().iter_mut().zip(more.view::<Bits>());
            pairs.for_each(|(total, more)| *total = *total | *more);
        }
        Delivery {
            messages: flags.buffer,
            totals,
            plane_rows: None,
            loops: vertices.loops.clone(),
            loop_weights: None,
        }
    }

    /// An engine that cannot move single bits gets a word for each.
    fn scan_flags(&mut self, orientation: Orientation, flags: &PerVertex<Flag>) -> Buffer {
        let (pool, rows, places) =
            (&self.vertices.pool, self.vertices.rows(), self.vertices.places);
        if let Some(route) = self.edges.route() {
            let mut bits = pool.take::<Bits>(rows);
            bits.rows_mut().copy_from_slice(flags.stored());
            route.scan_bits(orientation, bits.rows_mut());
            return bits;
        }
        let words = self.map(
            flags,
            #[inline(always)]
            |flag| flag.select::<u32>(1, 0),
        );
        let (mut totals, along) = (pool.take::<Whole>(rows), Along { orientation, weights: None });
        let out = &mut totals.view_mut()[..places];
        Scan::<oblige_oblivious::algebra::AnyBit>::scan(
            self.edges,
            along,
            &words.values()[..places],
            out,
        );
        let reached = self.map(
            PerVertex::<Whole>::new(totals),
            #[inline(always)]
            |total| !total.equals(0),
        );
        reached.into_buffer()
    }
}
