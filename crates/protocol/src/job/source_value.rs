//! The numbers that sources are sent with.

use super::{Job, Kind, Step};

/// A column with one 64-bit word for each vertex, which is 0 unless the party marks the vertex as a
/// source. Of several parties' words the largest counts, compared as integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SourceValue {
    /// The bits of its weight, an `f64`.
    Weight,
    /// The code of its earliest time above a number that orders its case, with every bit inverted.
    Earliest,
    /// The same for its latest time, whose code is inverted once more.
    Latest,
    /// The text of the case that goes with each of those two, eight bytes at a time, or zeros. It
    /// counts only from a party whose time does.
    EarliestCase0,
    EarliestCase1,
    EarliestCase2,
    EarliestCase3,
    LatestCase0,
    LatestCase1,
    LatestCase2,
    LatestCase3,
}

impl SourceValue {
    pub const ALL: [Self; 11] = {
        use SourceValue::*;
        let ([a, b, c, d], [e, f, g, h]) = (Earliest.case(), Latest.case());
        [Weight, Earliest, Latest, a, b, c, d, e, f, g, h]
    };

    /// The columns of the case that goes with these times.
    pub const fn case(self) -> [Self; 4] {
        use SourceValue::*;
        match self {
            Latest => [LatestCase0, LatestCase1, LatestCase2, LatestCase3],
            _ => [EarliestCase0, EarliestCase1, EarliestCase2, EarliestCase3],
        }
    }

    /// The times from which money is followed in this `direction`.
    pub fn times(direction: super::Direction) -> Self {
        if direction == super::Direction::Backwards { Self::Latest } else { Self::Earliest }
    }
}

/// One of something for each of [`SourceValue::ALL`].
pub type BySourceValue<T> = [T; SourceValue::ALL.len()];

impl Step {
    /// Whether the parties get a column of cases.
    pub fn gives_cases(&self) -> bool {
        self.columns().any(|(_, kind)| kind == Kind::Case)
    }
}

impl Job {
    /// The columns that vertices are sent with, in order.
    pub fn source_columns(&self) -> impl Iterator<Item = SourceValue> + '_ {
        SourceValue::ALL.into_iter().filter(|value| {
            self.steps.iter().any(|step| {
                let has = |value: SourceValue| step.declared.source_values[value as usize];
                let is_its_case = |times| has(times) && SourceValue::case(times).contains(value);
                has(*value)
                    || (step.gives_cases()
                        && [SourceValue::Earliest, SourceValue::Latest]
                            .into_iter()
                            .any(is_its_case))
            })
        })
    }
}
