//! The numbers that edges are sent with.

/// Weights other than zero lie between these, so that no sum or share of them overflows.
pub const MIN_WEIGHT: f64 = 1e-270;
pub const MAX_WEIGHT: f64 = 1e270;
/// The most that one party's repeats of an edge can weigh together.
pub const MAX_SUMMED_WEIGHT: f64 = 1e285;

/// The columns of weights that a job can have. They differ in how repeats of an edge are merged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weights {
    /// The sum of the weights of an edge's rows.
    Amounts,
    /// The number of its rows.
    Counts,
    /// The least weight of its rows.
    Lengths,
}

impl Weights {
    pub const ALL: [Self; 3] = [Self::Amounts, Self::Counts, Self::Lengths];

    /// Whether sums multiply by it. Only those are sent with loops too.
    pub fn is_factor(self) -> bool {
        self != Self::Lengths
    }
}

/// One of something for each of [`Weights::ALL`].
pub type ByWeights<T> = [T; Weights::ALL.len()];
