//! The numbers that sources are sent with.

use super::Job;

/// A column with one 64-bit word for each vertex, which is 0 unless the party marks the vertex as a
/// source. Of several parties' words the largest counts, compared as integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SourceValue {
    /// The bits of its weight, an `f64`.
    Weight,
    /// The code of its earliest time above its case number, with every bit inverted.
    Earliest,
    /// The same for its latest time, whose code is inverted once more.
    Latest,
}

impl SourceValue {
    pub const ALL: [Self; 3] = [Self::Weight, Self::Earliest, Self::Latest];

    /// The times from which money is followed in this `direction`.
    pub fn times(direction: super::Direction) -> Self {
        if direction == super::Direction::Backwards { Self::Latest } else { Self::Earliest }
    }
}

/// One of something for each of [`SourceValue::ALL`].
pub type BySourceValue<T> = [T; SourceValue::ALL.len()];

impl Job {
    /// The columns that vertices are sent with, in order.
    pub fn source_columns(&self) -> impl Iterator<Item = SourceValue> + '_ {
        SourceValue::ALL.into_iter().filter(|value| {
            self.steps.iter().any(|step| step.declared.source_values[*value as usize])
        })
    }
}
