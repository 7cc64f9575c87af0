//! The closed set of ways in which messages cross edges and combine, and how each is encoded.

use oblige_oblivious::algebra::{Algebra, ExactSum, MinPlus, Minimum, Total, WeightedSum};
use oblige_oblivious::{Flag, Lane, Real, Row, Split, Whole, Word};

use super::iterate::iterate;
use super::{Computed, Program, Task};

/// What an edge does to a message, and how a vertex's messages are combined. The set is closed.
pub trait Flow: sealed::Flow {
    /// `f64` or `u32`.
    type Value: Lane;
}

/// Messages are added up. If the job is weighted or adds repeats, each edge first multiplies its
/// message by its weight. Messages must not be negative, and keep the precision of an `f32`.
#[non_exhaustive]
pub struct Sum;

/// A vertex receives the least of its messages.
#[non_exhaustive]
pub struct Least;

impl Least {
    /// What a vertex without messages receives. As a result, it means "not reached".
    pub const NONE: u32 = u32::MAX;
}

/// As [`Least`], but the results leave the server as opaque labels: parties can tell only which are
/// equal.
#[non_exhaustive]
pub struct LeastLabel;

/// Each edge adds its weight to its message, and a vertex receives the least, or infinity. Messages
/// must not be negative. Loops carry none.
#[non_exhaustive]
pub struct Shortest;

/// What a program's results are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Score,
    Count,
    Label,
    Distance,
}

pub(super) mod sealed {
    use super::{Computed, Kind, Program, Task};

    pub trait Flow: Sized {
        const KIND: Kind;

        fn run<P: Program<Flow = Self>>(task: Task) -> Computed;
    }
}

macro_rules! flow {
    ($flow:ident: $value:ty, $kind:ident, |$task:ident| $run:expr) => {
        impl Flow for $flow {
            type Value = $value;
        }

        impl sealed::Flow for $flow {
            const KIND: Kind = Kind::$kind;

            fn run<P: Program<Flow = Self>>($task: Task) -> Computed {
                $run
            }
        }
    };
}

flow!(Sum: f64, Score, |task| match task.vertices.loop_weights {
    Some(_) => iterate::<P, WeightedSum>(task),
    None => iterate::<P, ExactSum>(task),
});
flow!(Least: u32, Count, |task| iterate::<P, Minimum>(task));
flow!(LeastLabel: u32, Label, |task| iterate::<P, Minimum>(task));
flow!(Shortest: f64, Distance, |task| iterate::<P, MinPlus>(task));

/// The fixed point in which sums are exact: a power of two, and its inverse.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub(super) up: f64,
    pub(super) down: f64,
}

impl Scale {
    /// The finest at which `largest` is at most 2^62.
    pub(super) fn for_sums_up_to(largest: f64) -> Self {
        let largest = (largest.ceil() as u64).clamp(1, 1 << 62).next_power_of_two();
        let up = ((1u64 << 62) / largest) as f64;
        Self { up, down: up.recip() }
    }
}

/// Goes between a program's values and an algebra's words.
pub(super) trait Codec: Algebra {
    type Value: Lane;

    fn encode(message: Row<Self::Value>, scale: Scale) -> Row<Self::Message>;

    fn decode(total: Row<Total<Self>>, scale: Scale) -> Row<Self::Value>;

    /// What a vertex receives of its own message, if it has a loop of that weight.
    fn looped(
        own: Row<Self::Message>,
        has_loop: Flag,
        weight: Real,
        scale: Scale,
    ) -> Row<Self::Value>;

    fn combine(a: Row<Self::Value>, b: Row<Self::Value>) -> Row<Self::Value>;

    fn split(value: Row<Self::Value>) -> Split;
}

impl Codec for ExactSum {
    type Value = f64;

    #[inline(always)]
    fn encode(message: Real, scale: Scale) -> Whole {
        // Passing through a number of this size rounds the fraction away.
        const NO_FRACTION: f64 = (1u64 << 52) as f64;
        (message * scale.up + NO_FRACTION - NO_FRACTION).to_single_bits()
    }

    #[inline(always)]
    fn decode(total: Row<u64>, scale: Scale) -> Real {
        total.to_real() * scale.down
    }

    #[inline(always)]
    fn looped(own: Whole, has_loop: Flag, _: Real, scale: Scale) -> Real {
        has_loop.select::<u32>(own, 0).single_to_real() * scale.down
    }

    #[inline(always)]
    fn combine(a: Real, b: Real) -> Real {
        a + b
    }

    #[inline(always)]
    fn split(value: Real) -> Split {
        u64::split(value.to_bits())
    }
}

impl Codec for WeightedSum {
    type Value = f64;

    #[inline(always)]
    fn encode(message: Real, scale: Scale) -> Row<u64> {
        (message * scale.up).to_bits()
    }

    #[inline(always)]
    fn decode(total: Row<u64>, scale: Scale) -> Real {
        ExactSum::decode(total, scale)
    }

    #[inline(always)]
    fn looped(own: Row<u64>, _: Flag, weight: Real, scale: Scale) -> Real {
        own.to_float() * weight * scale.down
    }

    #[inline(always)]
    fn combine(a: Real, b: Real) -> Real {
        a + b
    }

    #[inline(always)]
    fn split(value: Real) -> Split {
        ExactSum::split(value)
    }
}

impl Codec for Minimum {
    type Value = u32;

    #[inline(always)]
    fn encode(message: Whole, _: Scale) -> Whole {
        message
    }

    #[inline(always)]
    fn decode(total: Whole, _: Scale) -> Whole {
        total
    }

    #[inline(always)]
    fn looped(own: Whole, has_loop: Flag, _: Real, _: Scale) -> Whole {
        has_loop.select(own, Least::NONE)
    }

    #[inline(always)]
    fn combine(a: Whole, b: Whole) -> Whole {
        a.min(b)
    }

    #[inline(always)]
    fn split(value: Whole) -> Split {
        u32::split(value)
    }
}

impl Codec for MinPlus {
    type Value = f64;

    #[inline(always)]
    fn encode(message: Real, _: Scale) -> Row<u64> {
        message.to_bits()
    }

    #[inline(always)]
    fn decode(total: Row<u64>, _: Scale) -> Real {
        total.to_float()
    }

    #[inline(always)]
    fn looped(_: Row<u64>, _: Flag, _: Real, _: Scale) -> Real {
        f64::INFINITY.into()
    }

    #[inline(always)]
    fn combine(a: Real, b: Real) -> Real {
        a.min(b)
    }

    #[inline(always)]
    fn split(value: Real) -> Split {
        ExactSum::split(value)
    }
}
