//! All that the verbs need of an engine or a baseline.

use oblige_oblivious::Secret;
use oblige_oblivious::algebra::{
    Algebra, AnyBit, Count, ExactSum, MinPlus, Minimum, RealSum, Total, WeightedRealSum,
    WeightedSum,
};

use crate::job::Weights;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Orientation {
    /// From each edge's source to its destination.
    Forwards,
    Backwards,
}

impl Orientation {
    /// Puts what belongs to an edge's source and destination in the order sender, receiver.
    pub fn orient<T>(self, [source, destination]: [T; 2]) -> [T; 2] {
        match self {
            Self::Forwards => [source, destination],
            Self::Backwards => [destination, source],
        }
    }
}

/// How one scan crosses the edges.
#[derive(Clone, Copy, Debug)]
pub struct Along {
    pub orientation: Orientation,
    /// The column that the algebra reads, if it weighs its messages.
    pub weights: Option<Weights>,
}

pub trait Scan<A: Algebra> {
    /// Sends each place's message along its edges, loops aside, and sets each place's total to
    /// what arrives. Both slices have one value for each place.
    fn scan(
        &mut self,
        along: Along,
        messages: &[Secret<A::Message>],
        totals: &mut [Secret<Total<A>>],
    );
}

/// The edges of a graph, ready for any scan.
pub trait Edges:
    Scan<ExactSum>
    + Scan<WeightedSum>
    + Scan<RealSum>
    + Scan<WeightedRealSum>
    + Scan<Count>
    + Scan<Minimum>
    + Scan<MinPlus>
    + Scan<AnyBit>
{
}
