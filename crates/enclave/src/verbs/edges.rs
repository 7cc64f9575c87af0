//! All that the verbs need of an engine or a baseline.

use oblige_oblivious::algebra::{Algebra, Count, ExactSum, LeastLength, Plain, Total, WeightedSum};
use oblige_oblivious::combine::{Max64, Min32};
use oblige_oblivious::crossbar::{EdgeEnd, Passage};
use oblige_oblivious::digits::{Digits, WeightedDigits};
use oblige_oblivious::{Bits, Planes, Row, Secret, Whole};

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

    /// The end that messages come from.
    pub fn sender(self) -> EdgeEnd {
        self.orient(EdgeEnd::BOTH)[0]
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

/// The edges of a graph, ready for any scan. The scans are all that an engine must have.
pub trait Edges:
    Scan<ExactSum>
    + Scan<WeightedSum>
    + Scan<Digits>
    + Scan<WeightedDigits<0>>
    + Scan<WeightedDigits<1>>
    + Scan<WeightedDigits<2>>
    + Scan<Count>
    + Scan<Plain<Min32>>
    + Scan<Plain<Max64>>
    + Scan<LeastLength>
{
    /// Whether its scans leave their totals as planes that lie end to end, to save a pass over memory.
    fn leaves_planes(&self) -> bool {
        false
    }

    /// A quicker scan, which replaces each bit by whether any arrives. Says whether it has one.
    fn scan_bits(&mut self, _orientation: Orientation, _bits: &mut [Bits]) -> bool {
        false
    }

    /// Gives each vertex the least value in any party's own component that it is in. Says whether it
    /// knows those.
    fn least_in_components(&mut self, _values: &mut [Whole]) -> bool {
        false
    }

    /// Its slots, if the verbs over edges can work on them.
    fn table(&mut self) -> Option<&mut dyn EdgeTable> {
        None
    }
}

/// Which slots count for the verbs over edges.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SlotKind {
    /// One for each distinct edge.
    Edges,
    /// Each that has a time.
    Payments,
}

/// All slots as one table. A `list` has a value for each place, and is used up.
pub trait EdgeTable {
    fn rows(&self) -> usize;

    /// The rows that each party sent.
    fn parties(&self) -> &[std::ops::Range<usize>];

    /// The code of each slot's time, and 0 if it is no payment. Empty if the job carries none.
    fn times(&self) -> &[Whole];

    /// The bits of an `f64` for each slot. Empty if the job does not carry that column.
    fn weights(&self, column: Weights) -> &[Row<u64>];

    /// Gives each of the `entries` the value of its `end`, and the other slots 0.
    fn label(&mut self, entries: SlotKind, end: EdgeEnd, list: &mut [Whole], slots: &mut [Whole]);

    /// Replaces each place's message by the total of what arrives along the `entries`.
    fn transfer(&mut self, entries: SlotKind, passage: Passage, list: &mut Planes);
}
