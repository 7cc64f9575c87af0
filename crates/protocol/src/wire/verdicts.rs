//! What a reply tells its party besides results. Each verdict is one secret `u32`.

/// Declares an enum whose variants are sent as their numbers, from 0.
macro_rules! verdict {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum $name {
            $($(#[$variant_doc])* $variant,)*
        }

        impl $name {
            /// In the order of their numbers.
            pub const ALL: &[Self] = &[$(Self::$variant),*];
        }
    };
}

pub const VERDICT_BYTES: usize = size_of::<u32>();

verdict! {
    /// How many of a party's vertices some other party has too.
    Sharing {
        Enough,
        /// Under 1%.
        Few,
        Nothing,
    }
}

verdict! {
    /// Whether a party gets a step's columns.
    StepVerdict {
        Given,
        NoSources,
        /// Fewer than `least-sources` have an edge.
        FewSources,
        /// More than `most-hits`.
        ManyHits,
    }
}

verdict! {
    /// The bound of a job over payments that was passed. The party then gets no rows.
    Bound {
        Kept,
        Traced,
        Rows,
    }
}

/// A hit of `chains` is one word: the length of its chain, this bit, and above that its parallel routes.
pub const ROUND_TRIP: u32 = 1 << 7;
pub const PARALLEL_SHIFT: u32 = 8;

verdict! {
    /// The share of a party's edges that did not count, since an owner did not confirm them.
    Unconfirmed {
        Nothing,
        UnderOnePercent,
        UnderTenPercent,
        UnderHalf,
        HalfOrMore,
    }
}
