//! Branch-free value types: sixteen secrets side by side.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Not, Sub};

use bytemuck::{Pod, Zeroable};

use crate::ops::{LongOps, RealOps};

/// Values in a row, on every back end.
pub const LANES: usize = 16;

/// The secret values of several vertices, computed on all at once.
///
/// There is no `==`, `<`, `Debug` or indexing. A comparison gives a [`Flag`], and [`Flag::select`]
/// takes the place of `if`. That stops mistakes and not malice: a row is plain data, which a cast can
/// read. `oblige audit` checks what the machine code does with it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Row<T>(pub(crate) [T; LANES]);

/// Secret `f64` values.
pub type Real = Row<f64>;

/// Secret `u32` values. Their arithmetic wraps.
pub type Whole = Row<u32>;

/// Secret truth values, one for each value of a [`Row`].
#[derive(Clone, Copy)]
// A flag passes through memory, which is slow if it lies across two cache lines.
#[repr(align(64))]
pub struct Flag(pub(crate) Row<i32>);

/// Builds a row from an expression in the lane number. Unlike a closure, it is always inlined, and
/// so is compiled with the caller's vector instructions.
macro_rules! each_lane {
    (|$lane:ident| $value:expr) => {{
        let mut lanes = [bytemuck::Zeroable::zeroed(); $crate::LANES];
        let mut $lane = 0;
        while $lane < $crate::LANES {
            lanes[$lane] = $value;
            $lane += 1;
        }
        $crate::row::row_by_row();
        $crate::Row(lanes)
    }};
}
pub(crate) use each_lane;

/// Keeps the compiler from making vectors of one lane of many rows, which it would have to gather.
#[inline(always)]
pub(crate) fn row_by_row() {
    // SAFETY: the assembly is empty.
    unsafe { std::arch::asm!("", options(nomem, nostack, preserves_flags)) }
}

/// A number that a [`Row`] can hold.
pub trait Lane: Pod + PartialOrd + Send + Sync {
    /// `yes` if `mask` is all ones, `no` if it is zero.
    fn blend(mask: i32, yes: Self, no: Self) -> Self;
}

macro_rules! integer_lanes {
    ($($integer:ty),*) => {$(
        impl Lane for $integer {
            #[inline(always)]
            fn blend(mask: i32, yes: Self, no: Self) -> Self {
                no ^ ((yes ^ no) & mask as Self)
            }
        }

        operator!(Add::add for $integer, |a, b| a.wrapping_add(b));
        operator!(Sub::sub for $integer, |a, b| a.wrapping_sub(b));
        operator!(BitAnd::bitand for $integer, |a, b| a & b);
        operator!(BitOr::bitor for $integer, |a, b| a | b);
        operator!(BitXor::bitxor for $integer, |a, b| a ^ b);
    )*};
}

macro_rules! operator {
    ($name:ident::$method:ident for $lane:ty, |$a:ident, $b:ident| $value:expr) => {
        impl<Other: Into<Row<$lane>>> $name<Other> for Row<$lane> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Other) -> Self {
                let other = other.into();
                each_lane!(|lane| {
                    let ($a, $b) = (self.0[lane], other.0[lane]);
                    $value
                })
            }
        }
    };
}

integer_lanes!(u32, u64);
operator!(Mul::mul for u64, |a, b| a.wrapping_mul(b));
operator!(Add::add for f64, |a, b| a + b);
operator!(Sub::sub for f64, |a, b| a - b);
operator!(Mul::mul for f64, |a, b| a * b);
operator!(Div::div for f64, |a, b| a / b);

impl Lane for f64 {
    #[inline(always)]
    fn blend(mask: i32, yes: Self, no: Self) -> Self {
        Self::from_bits(u64::blend(mask, yes.to_bits(), no.to_bits()))
    }
}

impl<T: Lane> From<T> for Row<T> {
    /// The same public value for every vertex.
    #[inline(always)]
    fn from(value: T) -> Self {
        Self([value; LANES])
    }
}

impl<T: Lane> Row<T> {
    /// Where `self < other`.
    #[inline(always)]
    pub fn less(self, other: impl Into<Self>) -> Flag {
        let other = other.into();
        Flag::opaque(each_lane!(|lane| -i32::from(self.0[lane] < other.0[lane])))
    }

    /// Where `self == other`.
    #[inline(always)]
    pub fn equals(self, other: impl Into<Self>) -> Flag {
        let other = other.into();
        Flag::opaque(each_lane!(|lane| -i32::from(self.0[lane] == other.0[lane])))
    }

    /// The smaller of the two; `other` if either is NaN.
    #[inline(always)]
    pub fn min(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        self.less(other).select(self, other)
    }

    /// The larger of the two; `other` if either is NaN.
    #[inline(always)]
    pub fn max(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        other.less(self).select(self, other)
    }
}

impl Real {
    /// The value without its sign.
    #[inline(always)]
    pub fn abs(self) -> Self {
        (self.to_bits() & (u64::MAX >> 1)).to_float()
    }

    /// The nearest number of so many decimal `digits`, at most 15. It undoes the small errors by which
    /// 0.7 + 0.1 misses 0.8. A value stays as it is if that would cut its whole part, or would need
    /// more than 22 decimal places.
    #[inline(always)]
    pub fn rounded(self, digits: u8) -> Self {
        // Passing through a number of this size rounds the fraction away.
        const NO_FRACTION: f64 = (3u64 << 51) as f64;
        const LAST_EXACT_POWER: f64 = 1e22;
        let (limit, mut scale) = (10u64.pow(digits.min(15).into()) as f64, Self::from(1.0));
        for step in [1e16, 1e8, 1e4, 1e2, 1e1] {
            scale = (self.abs() * scale * step).less(limit).select(scale * step, scale);
        }
        let fits = self.abs().less(limit) & !Self::from(LAST_EXACT_POWER).less(scale);
        fits.select((self * scale + NO_FRACTION - NO_FRACTION) / scale, self)
    }
}

impl Whole {
    /// `self << bits`, for a public count below 32.
    #[inline(always)]
    pub fn shifted_left(self, bits: u32) -> Self {
        each_lane!(|lane| self.0[lane] << bits)
    }

    /// `self >> bits`, for a public count below 32.
    #[inline(always)]
    pub fn shifted_right(self, bits: u32) -> Self {
        each_lane!(|lane| self.0[lane] >> bits)
    }

    /// The same values as [`Real`].
    #[inline(always)]
    pub fn to_real(self) -> Real {
        each_lane!(|lane| u64::from(self.0[lane])).to_real()
    }
}

impl Flag {
    /// Hides from the compiler that each lane is 0 or -1. If it knew, it could turn a later
    /// `select` into a branch or a masked load.
    #[inline(always)]
    fn opaque(lanes: Row<i32>) -> Self {
        let mut flag = Self(lanes);
        // SAFETY: the assembly is only a comment.
        unsafe {
            std::arch::asm!("/* {} */", in(reg) &raw mut flag, options(nostack, preserves_flags));
        }
        flag
    }

    /// `yes` where the flag is set, and `no` elsewhere. Both are always computed.
    #[inline(always)]
    pub fn select<T: Lane>(self, yes: impl Into<Row<T>>, no: impl Into<Row<T>>) -> Row<T> {
        let (yes, no) = (yes.into(), no.into());
        each_lane!(|lane| T::blend(self.0.0[lane], yes.0[lane], no.0[lane]))
    }
}

impl BitAnd for Flag {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(each_lane!(|lane| self.0.0[lane] & other.0.0[lane]))
    }
}

impl BitOr for Flag {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(each_lane!(|lane| self.0.0[lane] | other.0.0[lane]))
    }
}

impl Not for Flag {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(each_lane!(|lane| !self.0.0[lane]))
    }
}

/// A constant pattern for a permutation of lanes, from an expression in the lane number.
macro_rules! lane_pattern {
    (|$lane:ident| $from:expr) => {
        const {
            let mut pattern = [0; $crate::LANES];
            let mut $lane: u32 = 0;
            while ($lane as usize) < $crate::LANES {
                pattern[$lane as usize] = $from;
                $lane += 1;
            }
            pattern
        }
    };
}
pub(crate) use lane_pattern;

pub(crate) const LANE_NUMBERS: Whole = Row(lane_pattern!(|lane| lane));
