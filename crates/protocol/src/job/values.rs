//! The values that a job's options take, and their spelling.

use std::fmt;

use super::option::Typed;
use super::{Form, OptionValue};

/// Declares an enum whose variants are spelled as single words.
macro_rules! choice {
    (
        $(#[$doc:meta])* $name:ident {
            $($(#[$variant_doc:meta])* $variant:ident = $word:literal,)*
        }
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name {
            $($(#[$variant_doc])* $variant,)*
        }

        impl $name {
            pub(super) const FORM: Form = Form::Word(&[$($word),*]);
        }

        impl Typed for $name {
            fn of(value: OptionValue) -> Option<Self> {
                match value {
                    $(OptionValue::Word($word) => Some(Self::$variant),)*
                    _ => None,
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.pad(match self { $(Self::$variant => $word,)* })
            }
        }
    };
}

choice! {
    /// How the edges are scanned. All give the same results.
    EngineName {
        /// `Route` if there is no OM; otherwise the cheaper of `Grid` and `Stream`.
        Auto = "auto",
        /// The paper's scan, which holds two chunks of vertices in the OM.
        Grid = "grid",
        /// Two passes with one chunk in the OM; faster on sparse graphs.
        Stream = "stream",
        /// Recorded networks, which need no OM.
        Route = "route",
    }
}

impl EngineName {
    /// Whether it is one of the paper's, which assume an oblivious memory.
    pub fn needs_om(self) -> bool {
        matches!(self, Self::Grid | Self::Stream)
    }
}

choice! {
    /// What an edge that occurs more than once means.
    Repeats {
        /// It is one edge.
        Merge = "merge",
        /// Every row of every party counts.
        Add = "add",
    }
}

choice! {
    /// Which spellings of an ID are one vertex.
    IdMatching {
        /// Those that are equal without surrounding spaces, in Unicode's form NFC.
        Text = "text",
        /// Also those that differ in case.
        Casefold = "casefold",
        /// Also those that differ in anything but letters and digits.
        Alphanumeric = "alphanumeric",
    }
}

choice! {
    /// Which of its vertices a party gets results for.
    Recipients {
        /// All that it lists.
        All = "all",
        /// Those that it claims as its own accounts, and no other party does.
        Own = "own",
    }
}

choice! {
    /// Which of the parties' edges count.
    EdgeRule {
        /// Each edge that any party submits.
        All = "all",
        /// Those that were submitted by every party that claims either end.
        Confirmed = "confirmed",
    }
}

choice! {
    /// What a job counts time in.
    TimeUnit {
        /// A rehearsal works it out from the parties' times. No job file that reads times has this.
        Auto = "auto",
        /// Whole numbers, as they are.
        Step = "step",
        /// Dates with times. Parts of a second are dropped.
        Second = "second",
        /// Dates, in the job's zone.
        Day = "day",
    }
}

/// When an algorithm stops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Iterations {
    /// After this many.
    Fixed(u32),
    /// On convergence, or after this many. The host learns how many ran.
    UntilConverged(u32),
}

impl fmt::Display for Iterations {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(count) => count.fmt(formatter),
            Self::UntilConverged(_) => formatter.pad("auto"),
        }
    }
}

/// The oblivious memory of each core: memory whose accesses the host is assumed not to see.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Om {
    /// This many bytes, from 4 KiB up. No processor on sale has an OM, so it is simulated.
    Bytes(u64),
    /// None is assumed, and the engine is [`EngineName::Route`].
    None,
}

/// Largest first.
const UNITS: [(&str, u64); 4] = [("GiB", 1 << 30), ("MiB", 1 << 20), ("KiB", 1 << 10), ("B", 1)];

impl Om {
    /// An OM of a size such as `1.25MiB`, unless that is too small.
    pub(super) fn of_size(text: &str) -> Option<Self> {
        parse_size(text).filter(|bytes| *bytes >= 4 << 10).map(Self::Bytes)
    }
}

/// The bytes of a size such as `1.25MiB`. `M` and `MB` mean `MiB`, as they do for memory.
pub fn parse_size(text: &str) -> Option<u64> {
    let lower = text.trim().to_ascii_lowercase();
    let (number, unit) = lower.split_at(lower.find(char::is_alphabetic).unwrap_or(lower.len()));
    let unit = match unit {
        "" | "b" => 1u64,
        "k" | "kb" | "kib" => 1 << 10,
        "m" | "mb" | "mib" => 1 << 20,
        "g" | "gb" | "gib" => 1 << 30,
        "t" | "tb" | "tib" => 1 << 40,
        _ => return None,
    };
    let number = number.trim().parse::<f64>().ok().filter(|number| *number >= 0.0)?;
    Some((number * unit as f64) as u64)
}

impl fmt::Display for Om {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::Bytes(bytes) = *self else { return formatter.pad("none") };
        let fits = |(_, size): &(&str, u64)| bytes > 0 && bytes.is_multiple_of(*size);
        let (unit, size) = UNITS.into_iter().find(fits).unwrap_or(("B", 1));
        formatter.pad(&format!("{}{unit}", bytes / size))
    }
}
