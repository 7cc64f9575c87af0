//! The verb over edges: all that a program needs of an engine or a baseline.

use oblige_oblivious::Secret;
use oblige_oblivious::algebra::{
    Algebra, Count, ExactSum, MinPlus, Minimum, RealSum, Total, WeightedSum,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From each edge's source to its destination.
    Forwards,
    Backwards,
}

impl Direction {
    /// Puts what belongs to an edge's source and destination in the order sender, receiver.
    pub fn orient<T>(self, [source, destination]: [T; 2]) -> [T; 2] {
        match self {
            Self::Forwards => [source, destination],
            Self::Backwards => [destination, source],
        }
    }
}

pub trait Scan<A: Algebra> {
    /// Sends each vertex's message along its edges, loops aside, and sets each vertex's total to
    /// what arrives. Both slices have one value for each vertex.
    fn scan(
        &mut self,
        direction: Direction,
        messages: &[Secret<A::Message>],
        totals: &mut [Secret<Total<A>>],
    );
}

/// The edges of a graph, ready for any scan.
pub trait Edges:
    Scan<ExactSum> + Scan<WeightedSum> + Scan<Minimum> + Scan<MinPlus> + Scan<Count> + Scan<RealSum>
{
}

impl<T> Edges for T where
    T: Scan<ExactSum>
        + Scan<WeightedSum>
        + Scan<Minimum>
        + Scan<MinPlus>
        + Scan<Count>
        + Scan<RealSum>
{
}
