//! Plain Rust, for any processor.

use super::vectors::whole_rows;
use super::{Entry, Isa, Vectors};
use crate::ops::*;
use crate::row::each_lane;
use crate::{Bits, Flag, LANES, Whole};

#[derive(Clone, Copy)]
pub struct Portable;

// Inlined, these would multiply the code's size and the time to compile it.
impl Vectors for Portable {
    type Mask = Flag;
    whole_rows!();

    #[inline(never)]
    fn less(self, a: Whole, b: Whole) -> Flag {
        a.less(b)
    }

    #[inline(never)]
    fn less_or_tie(self, a: Whole, b: Whole, tie: Flag) -> Flag {
        a.less(b) | (a.equals(b) & tie)
    }

    #[inline(never)]
    fn either_has_bit(self, a: Whole, b: Whole, bit: u32) -> Flag {
        !((a | b) & (1 << bit)).equals(0)
    }

    #[inline(never)]
    fn select(self, mask: Flag, yes: Whole, no: Whole) -> Whole {
        mask.select(yes, no)
    }
}

impl Isa for Portable {
    type Register = Self;
    const HAS_VECTORS: bool = false;

    #[inline(always)]
    fn register(self) -> Self {
        self
    }

    #[inline(never)]
    fn enable<Out>(self, work: impl FnOnce() -> Out) -> Out {
        work()
    }

    #[inline(never)]
    fn mask(self, bits: Bits) -> Flag {
        Flag::from_bits(bits)
    }

    #[inline(never)]
    fn bits(self, mask: Flag) -> Bits {
        mask.to_bits()
    }

    #[inline(never)]
    fn add(self, a: Whole, b: Whole) -> Whole {
        a + b
    }

    #[inline(never)]
    fn shift_left(self, row: Whole, counts: Whole) -> Whole {
        counts.less(32).select(each_lane!(|lane| row.0[lane].wrapping_shl(counts.0[lane])), 0)
    }

    #[inline(never)]
    fn shift_right(self, row: Whole, counts: Whole) -> Whole {
        // One bit of the count at a time: memcheck refuses a secret count in an SSE2 shift.
        let shifted = [1, 2, 4, 8, 16].into_iter().fold(row, |row, bits: u32| {
            (counts & bits).equals(0).select(row, row.shifted_right(bits))
        });
        counts.less(32).select(shifted, 0)
    }

    #[inline(never)]
    fn add_long(self, a: Whole, b: Whole) -> Whole {
        let sum = a + b;
        let carries: Whole = sum.less(a).select(1, 0);
        sum + each_lane!(|lane| if lane % 2 == 1 { carries.0[lane - 1] } else { 0 })
    }

    #[inline(never)]
    fn pick(self, row: Whole, from: Whole) -> Whole {
        let lanes = from & (LANES as u32 - 1);
        (0..)
            .zip(row.0)
            .fold(row, |picked, (lane, value): (u32, u32)| lanes.equals(lane).select(value, picked))
    }

    #[inline(never)]
    fn permute(self, row: Whole, from: [u32; LANES]) -> Whole {
        each_lane!(|lane| row.0[from[lane] as usize % LANES])
    }
}
