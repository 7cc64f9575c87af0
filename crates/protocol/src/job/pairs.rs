//! How many pairs of neighbours a step may make, and so what it publishes of their number.

use std::iter::successors;

use super::{Options, Parameter};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PairLimit {
    /// There is room for this many, and only whether they fit is public.
    Fixed(u32),
    /// Their number is public, rounded up. More than this many are refused.
    UpTo(u32),
}

impl PairLimit {
    /// The most pairs, and the most slots. Sums and keys then leave the top two bits of a word free.
    pub const MOST: u32 = 1 << 29;
    pub const USUAL: u32 = 1 << 27;
    /// So few cost next to nothing, so a smaller number need not be told.
    const LEAST_PUBLISHED: usize = 1 << 10;

    pub const PADDED: Parameter = Parameter::limit(
        "pad-pairs",
        [0, Self::MOST],
        "Make room for this many pairs of neighbours in `triangles` and `lcc`, so that their own \
         number stays secret",
    );
    pub const MAX: Parameter = Parameter::whole(
        "max-pairs",
        Self::USUAL,
        [0, Self::MOST],
        "Without `pad-pairs`, refuse the job if it has more pairs of neighbours than this",
    );

    pub fn of(options: &Options) -> Self {
        options.limit(Self::PADDED).map_or(Self::UpTo(options.whole(Self::MAX)), Self::Fixed)
    }

    /// Every number of pairs that the host could see, in ascending order.
    pub fn sizes(self) -> impl Iterator<Item = usize> {
        let (least, most) = match self {
            Self::Fixed(pairs) => (pairs as usize, pairs as usize),
            Self::UpTo(most) => (Self::LEAST_PUBLISHED, most as usize),
        };
        successors(Some(least.min(most)), move |size| (*size < most).then(|| most.min(2 * size)))
    }
}
