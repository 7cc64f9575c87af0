//! The closed set of ways in which values combine, and how each is encoded for the engines.

use oblige_oblivious::algebra::{ExactSum, LeastLength, Plain, WeightedSum};
use oblige_oblivious::combine::{Add32, Add64, Combine, Max64, Min32, MinReal, Or32};
use oblige_oblivious::digits::{self, AddTallies, Digits, WeightedDigits, WideReal, tally};
use oblige_oblivious::prelude::*;

use super::column::sealed::Input as _;
use super::scan::Delivery;
use super::{Direction, Element, Input, PerVertex, Stopped, Union, computed};
use crate::job::Weights;

/// How many values become one, and what an edge does to a value on its way.
pub trait Combiner: sealed::Combiner<Combined = <Self as Combiner>::Value> {
    /// What it combines.
    type Value: Element;
}

impl<C: sealed::Combiner> Combiner for C {
    type Value = C::Combined;
}

pub(super) type Encoded<C> = Row<<<C as sealed::Combiner>::Totals as Combine>::Word>;

pub(super) mod sealed {
    use super::{Combine, Direction, Element, Encoded, Input, Union};

    pub trait Combiner: Copy + Sync {
        type Combined: Element;
        type Totals: Combine;
        /// What a scan leaves.
        type Arrived: Clone + Sync;
        /// The words that stand for one value. Each is combined by itself.
        const ROUNDS: usize = 1;

        fn encode(self, value: Self::Combined, round: usize) -> Encoded<Self>;
        fn decode(self, total: impl Fn(usize) -> Encoded<Self>) -> Self::Combined;

        fn send(
            self,
            graph: &mut Union,
            direction: Direction,
            messages: impl Input<Item = Self::Combined>,
        ) -> Self::Arrived;

        /// What a row of vertices received, from others and along their own loops.
        fn received(self, arrived: &Self::Arrived, row: usize) -> Self::Combined;
    }
}

/// Adds numbers that are not negative, and whose total has a known bound.
///
/// It is the fastest sum, and its result does not depend on the engine or on how the parties split
/// the edges. A message keeps the precision of an `f32`. An edge multiplies it by the edge's weight,
/// if the algorithm has declared weights.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct BoundedSum {
    /// The fixed point in which the sum is exact: a power of two, and its inverse.
    up: Secret<f64>,
    down: Secret<f64>,
}

impl BoundedSum {
    /// Totals are exact to 2^-62 of `bound`, and wrong above it. The bound may be a secret total,
    /// and the last digits of the totals then depend on it.
    pub fn up_to(bound: impl Into<Real>) -> Self {
        const MOST: f64 = (1u64 << 62) as f64;
        const FRACTION: u64 = (1 << 52) - 1;
        // Any bit in the fraction carries into the exponent, which rounds up to a power of two.
        let bound = ((bound.into().max(1.0).min(MOST).to_bits() + FRACTION) & !FRACTION).to_float();
        Self { up: (Real::from(MOST) / bound).first(), down: (bound / MOST).first() }
    }
}

impl sealed::Combiner for BoundedSum {
    type Combined = Real;
    type Totals = Add64;
    type Arrived = Delivery;

    #[inline(always)]
    fn encode(self, value: Real, _: usize) -> Row<u64> {
        (value * Row::repeat(self.up)).to_integer()
    }

    #[inline(always)]
    fn decode(self, total: impl Fn(usize) -> Row<u64>) -> Real {
        total(0).to_real() * Row::repeat(self.down)
    }

    fn send(self, graph: &mut Union, to: Direction, values: impl Input<Item = Real>) -> Delivery {
        // Passing through a number of this size rounds the fraction away.
        const NO_FRACTION: f64 = (1u64 << 52) as f64;
        let scaled = inlined!(computed(values, move |value| value * Row::repeat(self.up)));
        match graph.factors {
            None => {
                let singles = inlined!(computed(scaled, |value| {
                    let single = value.to_single_bits().single_to_real();
                    (single + NO_FRACTION - NO_FRACTION).to_single_bits()
                }));
                graph.deliver::<ExactSum>(to, None, singles)
            }
            factors => graph.deliver::<WeightedSum>(to, factors, bits_of(scaled)),
        }
    }

    #[inline(always)]
    fn received(self, delivery: &Delivery, row: usize) -> Real {
        let own = match delivery.loop_weight(row) {
            Some(weight) => delivery.message::<u64>(row).to_float() * weight,
            None => delivery.looped(row, 0u32).single_to_real(),
        };
        (own + delivery.total::<u64>(row).to_real()) * Row::repeat(self.down)
    }
}

/// Adds finite numbers of any size and sign. An edge multiplies a message by its weight, if the
/// algorithm has declared weights.
///
/// The result does not depend on the order, and is as precise as a sum of `f64` values. It takes three
/// scans.
#[derive(Clone, Copy)]
pub struct RealSum;

impl RealSum {
    /// About 1e-301. A sum that is smaller, but not 0, is given as this. As a message it stands for
    /// any such number, so no weight makes it larger.
    pub const LEAST: f64 = digits::LEAST;
}

impl sealed::Combiner for RealSum {
    type Combined = Real;
    type Totals = AddTallies;
    /// The two parts of a [`WideReal`].
    type Arrived = (PerVertex<Real>, PerVertex<Whole>);
    const ROUNDS: usize = digits::ROUNDS;

    #[inline(always)]
    fn encode(self, value: Real, round: usize) -> Row<u64> {
        tally(value, 1.0.into(), round)
    }

    #[inline(always)]
    fn decode(self, total: impl Fn(usize) -> Row<u64>) -> Real {
        WideReal::of([total(0), total(1), total(2)]).to_real()
    }

    fn send(
        self,
        graph: &mut Union,
        to: Direction,
        values: impl Input<Item = Real>,
    ) -> Self::Arrived {
        let values = inlined!(graph.map(values, |value| value));
        send_digits(graph, to, &values)
    }

    #[inline(always)]
    fn received(self, (digits, exponents): &Self::Arrived, row: usize) -> Real {
        WideReal { digits: digits.at(row), exponent: exponents.at(row) }.to_real()
    }
}

fn send_digits(
    graph: &mut Union,
    to: Direction,
    values: &PerVertex<Real>,
) -> (PerVertex<Real>, PerVertex<Whole>) {
    let rounds = match graph.factors {
        None => [0, 1, 2].map(|round| {
            let digits = inlined!(computed(values, |value| Digits::message(value, round)));
            graph.deliver::<Digits>(to, None, digits)
        }),
        factors => [
            graph.deliver::<WeightedDigits<0>>(to, factors, bits_of(values)),
            graph.deliver::<WeightedDigits<1>>(to, factors, bits_of(values)),
            graph.deliver::<WeightedDigits<2>>(to, factors, bits_of(values)),
        ],
    };
    let loops = &graph.vertices.loops;
    inlined!(graph.tabulate(graph.vertices.extent(), |row| {
        let weight = loops.at(row).select(rounds[0].loop_weight(row).unwrap_or(1.0.into()), 0.0);
        let mut tallies = [Row::from(0); digits::ROUNDS];
        for (round, total) in tallies.iter_mut().enumerate() {
            let own = tally(values.at(row), weight, round);
            *total = AddTallies::lanes(rounds[round].total(row), own);
        }
        let sum = WideReal::of(tallies);
        (sum.digits, sum.exponent)
    }))
}

/// Defines a combiner of values that edges leave as they are, by the word that stands for each.
macro_rules! plain_combiner {
    (
        $(#[$doc:meta])* $name:ident: $value:ty, by $totals:ident,
        |$plain:ident| $encode:expr, |$word:ident| $decode:expr
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub struct $name;

        impl sealed::Combiner for $name {
            type Combined = $value;
            type Totals = $totals;
            type Arrived = Delivery;

            #[inline(always)]
            fn encode(self, $plain: $value, _: usize) -> Encoded<Self> {
                $encode
            }

            #[inline(always)]
            fn decode(self, total: impl Fn(usize) -> Encoded<Self>) -> $value {
                let $word = total(0);
                $decode
            }

            fn send(self, graph: &mut Union, to: Direction, values: impl Input<Item = $value>) -> Delivery {
                let words = inlined!(computed(values, move |value| self.encode(value, 0)));
                graph.deliver::<Plain<$totals>>(to, None, words)
            }

            #[inline(always)]
            fn received(self, delivery: &Delivery, row: usize) -> $value {
                let $word = $totals::lanes(delivery.looped(row, $totals::IDENTITY), delivery.total(row));
                $decode
            }
        }
    };
}

plain_combiner! {
    /// Adds whole numbers, and wraps at 2^32. Each distinct edge counts once, whatever its weight.
    WholeSum: Whole, by Add32, |value| value, |word| word
}

plain_combiner! {
    /// Takes the least of whole numbers, which is `u32::MAX` if there are none.
    Minimum: Whole, by Min32, |value| value, |word| word
}

plain_combiner! {
    /// Takes the greatest of numbers that are not negative, which is 0 if there are none.
    Maximum: Real, by Max64, |value| value.abs().to_bits(), |word| word.to_float()
}

plain_combiner! {
    /// Takes the pair whose first number is least, and of those, whose second is. So the second can
    /// say where the first came from. Both are `u32::MAX` if there is no pair.
    LeastPair: [Whole; 2], by Max64,
    |pair| u64::join([pair[1], pair[0]]) ^ u64::MAX,
    |word| {
        let [second, first] = u64::split(word ^ u64::MAX);
        [first, second]
    }
}

/// Takes the least of numbers that are not negative, which is infinity if there are none. An edge
/// adds its length to a message, so the algorithm must declare lengths. Loops carry no message.
#[derive(Clone, Copy)]
pub struct MinPlus;

impl sealed::Combiner for MinPlus {
    type Combined = Real;
    type Totals = MinReal;
    type Arrived = Delivery;

    #[inline(always)]
    fn encode(self, value: Real, _: usize) -> Row<u64> {
        value.to_bits()
    }

    #[inline(always)]
    fn decode(self, total: impl Fn(usize) -> Row<u64>) -> Real {
        total(0).to_float()
    }

    fn send(self, graph: &mut Union, to: Direction, values: impl Input<Item = Real>) -> Delivery {
        if !graph.has_lengths {
            graph.stop(Stopped::Undeclared("the lengths of edges"));
            return BoundedSum::up_to(1.0).send(graph, to, Real::from(0.0));
        }
        graph.deliver::<LeastLength>(to, Some(Weights::Lengths), bits_of(values))
    }

    #[inline(always)]
    fn received(self, delivery: &Delivery, row: usize) -> Real {
        delivery.total::<u64>(row).to_float()
    }
}

/// Says whether any flag is set.
#[derive(Clone, Copy)]
pub struct Any;

impl sealed::Combiner for Any {
    type Combined = Flag;
    type Totals = Or32;
    type Arrived = PerVertex<Flag>;

    #[inline(always)]
    fn encode(self, value: Flag, _: usize) -> Whole {
        value.select(1, 0)
    }

    #[inline(always)]
    fn decode(self, total: impl Fn(usize) -> Whole) -> Flag {
        !total(0).equals(0)
    }

    fn send(
        self,
        graph: &mut Union,
        to: Direction,
        flags: impl Input<Item = Flag>,
    ) -> Self::Arrived {
        graph.deliver_flags(to, flags)
    }

    #[inline(always)]
    fn received(self, arrived: &Self::Arrived, row: usize) -> Flag {
        arrived.at(row)
    }
}

fn bits_of(values: impl Input<Item = Real>) -> impl Input<Item = Row<u64>> {
    inlined!(computed(values, |value| value.to_bits()))
}
