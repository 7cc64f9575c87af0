//! The closed set of ways in which a program's messages cross edges and combine.

use oblige_oblivious::{Lane, Row};

use crate::algorithms::Kind;
use crate::verbs::{BoundedSum, Combiner, MinPlus, Minimum, Output, PerVertex};

/// What an edge does to a message, and how a vertex's messages are combined. The set is closed.
pub trait Flow: sealed::Flow<Word = <Self as Flow>::Value> {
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

pub(super) mod sealed {
    use super::{BoundedSum, Combiner, Kind, Lane, Output, PerVertex, Row};

    pub trait Flow: Sized {
        const KIND: Kind;
        type Word: Lane;
        fn combiner(sum: BoundedSum) -> impl Combiner<Value = Row<Self::Word>>;
        fn output(states: PerVertex<Row<Self::Word>>) -> Output;
    }
}

macro_rules! flow {
    ($flow:ident: $value:ty, $kind:ident, |$sum:pat_param| $combiner:expr) => {
        impl Flow for $flow {
            type Value = $value;
        }

        impl sealed::Flow for $flow {
            const KIND: Kind = Kind::$kind;
            type Word = $value;

            fn combiner($sum: BoundedSum) -> impl Combiner<Value = Row<$value>> {
                $combiner
            }

            fn output(states: PerVertex<Row<$value>>) -> Output {
                states.into()
            }
        }
    };
}

flow!(Sum: f64, Score, |sum| sum);
flow!(Least: u32, Hops, |_| Minimum);
flow!(LeastLabel: u32, Label, |_| Minimum);
flow!(Shortest: f64, Distance, |_| MinPlus);
