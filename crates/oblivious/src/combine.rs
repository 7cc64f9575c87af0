//! The ways in which many values become one, each for single words and for rows.

use cmov::Cmov;

use super::{Isa, Secret, Split, Word};
use crate::Row;
use crate::row::each_lane;
use crate::secret::Closed;

/// A commutative and associative operation that does not branch.
pub trait Combine: Closed + 'static {
    type Word: Word;
    const IDENTITY: Self::Word;

    fn words(a: Self::Word, b: Self::Word) -> Self::Word;

    fn rows<I: Isa>(isa: I, a: Split, b: Split) -> Split;

    /// Combines `a` with `b` where `mask` is set, and leaves it elsewhere.
    #[inline(always)]
    fn rows_where<I: Isa>(isa: I, mask: I::Mask, a: Split, b: Split) -> Split {
        pick_rows(isa, mask, Self::rows(isa, a, b), a)
    }

    #[inline(always)]
    fn lanes(a: Row<Self::Word>, b: Row<Self::Word>) -> Row<Self::Word> {
        each_lane!(|lane| Self::words(a.0[lane], b.0[lane]))
    }

    /// The combination of all lanes.
    fn of_row(row: Row<Self::Word>) -> Secret<Self::Word> {
        Secret(row.0.into_iter().fold(Self::IDENTITY, Self::words))
    }
}

macro_rules! combiner {
    (
        $(#[$doc:meta])* $name:ident: $word:ty = $identity:expr,
        |$x:ident, $y:ident| $words:expr,
        |$isa:pat_param, $a:ident, $b:ident| $rows:expr
        $(, lanes $lanes:path)?
    ) => {
        $(#[$doc])*
        pub struct $name;

        impl Closed for $name {}

        impl Combine for $name {
            type Word = $word;
            const IDENTITY: $word = $identity;

            #[inline(always)]
            fn words($x: $word, $y: $word) -> $word {
                $words
            }

            #[inline(always)]
            fn rows<I: Isa>($isa: I, $a: Split, $b: Split) -> Split {
                $rows
            }

            $(
                #[inline(always)]
                fn lanes(a: Row<$word>, b: Row<$word>) -> Row<$word> {
                    $lanes(a, b)
                }
            )?
        }
    };
}

combiner! {
    /// The sum of 32-bit integers.
    Add32: u32 = 0,
    |a, b| a.wrapping_add(b),
    |isa, a, b| [isa.add(a[0], b[0]); 2]
}

combiner! {
    /// The sum of 64-bit integers. It is exact, so the order does not matter.
    Add64: u64 = 0,
    |a, b| a.wrapping_add(b),
    |isa, a, b| {
        let (low, high) = (isa.add(a[0], b[0]), isa.add(a[1], b[1]));
        [low, isa.select(isa.less(low, a[0]), isa.add(high, 1.into()), high)]
    }
}

combiner! {
    /// The union of sets of bits.
    Or32: u32 = 0,
    |a, b| a | b,
    |_, a, b| [a[0] | b[0]; 2]
}

combiner! {
    /// The smallest.
    Min32: u32 = u32::MAX,
    |a, b| pick(b < a, b, a),
    |isa, a, b| [isa.select(isa.less(b[0], a[0]), b[0], a[0]); 2],
    lanes Row::min
}

combiner! {
    /// The smallest `f64`. Those that are not negative are ordered as their bits are.
    MinReal: u64 = f64::INFINITY.to_bits(),
    |a, b| pick(b < a, b, a),
    |isa, a, b| pick_rows(isa, isa.precedes([b[1], b[0]], [a[1], a[0]]), b, a)
}

combiner! {
    /// The largest word, and so also the largest of `f64` values that are not negative.
    Max64: u64 = 0,
    |a, b| pick(a < b, b, a),
    |isa, a, b| pick_rows(isa, isa.precedes([a[1], a[0]], [b[1], b[0]]), b, a),
    lanes Row::max
}

#[inline(always)]
fn pick<T: Cmov>(condition: bool, yes: T, mut no: T) -> T {
    no.cmovnz(&yes, condition.into());
    no
}

#[inline(always)]
pub(crate) fn pick_rows<I: Isa>(isa: I, mask: I::Mask, yes: Split, no: Split) -> Split {
    [isa.select(mask, yes[0], no[0]), isa.select(mask, yes[1], no[1])]
}
