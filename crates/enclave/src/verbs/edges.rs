//! All that the verbs need of an engine or a baseline.

use oblige_oblivious::algebra::{
    Algebra, AnyBit, Count, ExactSum, MinPlus, Minimum, Total, WeightedSum,
};
use oblige_oblivious::digits::{Digits, WeightedDigits};
use oblige_oblivious::{Bits, Column, Row, Secret, Whole};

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
    /// what arrives. Both slices have one value for each place. `route` leaves the totals as
    /// planes that lie end to end, which saves it a pass over memory.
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
    + Scan<Digits>
    + Scan<WeightedDigits<0>>
    + Scan<WeightedDigits<1>>
    + Scan<WeightedDigits<2>>
    + Scan<Count>
    + Scan<Minimum>
    + Scan<MinPlus>
    + Scan<AnyBit>
{
    /// The further scans of `route`, if that is the engine.
    fn route(&mut self) -> Option<&mut dyn RouteScans> {
        None
    }
}

/// What only `route` can do. Each scan replaces the value of every place.
pub trait RouteScans {
    /// Sends each bit along its edges, loops aside, and says where any arrives.
    fn scan_bits(&mut self, orientation: Orientation, bits: &mut [Bits]);

    /// Sends each time along its payments, loops aside, and gives the first that is no earlier.
    fn follow_times(&mut self, orientation: Orientation, times: &mut [Whole]);

    /// The same for times that come with case numbers.
    fn follow_stamps(&mut self, orientation: Orientation, stamps: &mut [Row<u64>]);

    /// Whether the parties have sent their own components.
    fn has_components(&self) -> bool;

    /// Gives each vertex the least value in any party's component that it is in.
    fn least_in_components(&mut self, values: &mut [Whole]);

    /// The rows of all parties' slots.
    fn slot_rows(&self) -> usize;

    /// From a name for each place, the names of each slot's source and destination. A slot that
    /// repeats another, or is not confirmed, gets two zeros. `None` if that does not fit in memory.
    fn ends_of_slots(&mut self, names: Column<u32>) -> Option<[Column<u32>; 2]>;

    /// Gives each vertex the sum of the `values` of the slots that have it as their source, if `end`
    /// is 0, or else as their destination. All are the bits of `f64` values.
    fn total_at_end(&mut self, end: usize, values: &[Row<u64>], totals: &mut [Row<u64>]);
}
