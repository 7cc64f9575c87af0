//! Why a party did not get a value.

use std::fmt;

use oblige_protocol::wire::{Bound, StepVerdict};

/// Why the server withheld a value. `Display` gives the word that tables and reports have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Withheld {
    /// The job gives results for own accounts alone, and the party did not claim this one.
    NotOwn,
    /// Another party claims this account too.
    Contested,
    /// The party would have had more hits in this step than the job allows.
    TooManyHits,
    /// The step starts from sources, and no party marked one.
    NoSources,
    /// Fewer sources have an edge than the job asks for.
    TooFewSources,
    /// All cases together take more ways from one payment into another than `most-traced`.
    TooManyTraced,
    /// The party would have had more rows than `most-rows`.
    TooManyRows,
}

impl Withheld {
    pub(crate) fn of_step(verdict: StepVerdict) -> Option<Self> {
        match verdict {
            StepVerdict::Given => None,
            StepVerdict::NoSources => Some(Self::NoSources),
            StepVerdict::FewSources => Some(Self::TooFewSources),
            StepVerdict::ManyHits => Some(Self::TooManyHits),
        }
    }

    pub(crate) fn of_bound(bound: Bound) -> Option<Self> {
        match bound {
            Bound::Kept => None,
            Bound::Traced => Some(Self::TooManyTraced),
            Bound::Rows => Some(Self::TooManyRows),
        }
    }

    /// Whether the step is withheld from all parties, for want of sources.
    pub(crate) fn lacks_sources(self) -> bool {
        matches!(self, Self::NoSources | Self::TooFewSources)
    }

    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::NotOwn => "not-own",
            Self::Contested => "contested",
            Self::TooManyHits => "too-many-hits",
            Self::NoSources => "no-sources",
            Self::TooFewSources => "too-few-sources",
            Self::TooManyTraced => "most-traced",
            Self::TooManyRows => "most-rows",
        }
    }
}

impl fmt::Display for Withheld {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.word())
    }
}
