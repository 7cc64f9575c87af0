//! Branch-free value types: sixteen secrets side by side.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Not, Sub};

use bytemuck::{Pod, Zeroable};

use super::simd::lane_pattern;
use super::{Bits, Secret};

/// Values in a row, on every back end.
pub const LANES: usize = 16;

/// The secret values of several vertices, computed on all at once.
///
/// There is no `==`, `<` or `Debug`, and no way to take a value out. A comparison gives a [`Flag`],
/// and [`Flag::select`] takes the place of `if`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Row<T>(pub(crate) [T; LANES]);

/// Secret `f64` values.
pub type Real = Row<f64>;

/// Secret `u32` values. Their arithmetic wraps.
pub type Whole = Row<u32>;

/// Secret truth values, one for each value of a [`Row`].
#[derive(Clone, Copy)]
pub struct Flag(Row<i32>);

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
        $crate::Row(lanes)
    }};
}
pub(crate) use each_lane;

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

    /// The same secret in every lane.
    #[inline(always)]
    pub fn repeat(value: Secret<T>) -> Self {
        value.0.into()
    }

    /// The secret in the first lane.
    #[inline(always)]
    pub fn first(self) -> Secret<T> {
        Secret(self.0[0])
    }
}

impl Real {
    /// The value without its sign.
    #[inline(always)]
    pub fn abs(self) -> Self {
        (self.to_bits() & (u64::MAX >> 1)).to_float()
    }

    #[inline(always)]
    pub fn to_bits(self) -> Row<u64> {
        each_lane!(|lane| self.0[lane].to_bits())
    }

    /// The bits of the nearest `f32`.
    #[inline(always)]
    pub fn to_single_bits(self) -> Whole {
        each_lane!(|lane| (self.0[lane] as f32).to_bits())
    }

    /// The nearest integer, for values from 0 to 2^62.
    #[inline(always)]
    pub fn to_integer(self) -> Row<u64> {
        // Adding this leaves a small number's nearest integer in the low bits. A cast would branch.
        const ROUNDER: f64 = (3u64 << 51) as f64;
        let high = self * HALF_WORD.recip() + ROUNDER;
        let low = self - (high - ROUNDER) * HALF_WORD + ROUNDER;
        let (high, low) = (high.to_bits(), low.to_bits() - ROUNDER.to_bits());
        each_lane!(|lane| high.0[lane] << 32) + low
    }
}

const HALF_WORD: f64 = (1u64 << 32) as f64;

impl Row<u64> {
    /// The `f64` that has these bits.
    #[inline(always)]
    pub fn to_float(self) -> Real {
        each_lane!(|lane| f64::from_bits(self.0[lane]))
    }

    /// The nearest `f64`.
    #[inline(always)]
    pub fn to_real(self) -> Real {
        // An `f64` of this size counts units in its low bits. A cast would branch.
        const UNITS: f64 = (1u64 << 52) as f64;
        let high = (each_lane!(|lane| self.0[lane] >> 32) | UNITS.to_bits()).to_float() - UNITS;
        let low = ((self & u64::from(u32::MAX)) | UNITS.to_bits()).to_float() - UNITS;
        high * HALF_WORD + low
    }

    /// The wrapping sum of all lanes.
    #[inline(always)]
    pub fn sum(self) -> Secret<u64> {
        Secret(self.0.into_iter().fold(0, u64::wrapping_add))
    }
}

impl Whole {
    /// `first`, `first + 1`, and so on.
    #[inline(always)]
    pub fn counting_from(first: usize) -> Self {
        hidden(&LANE_NUMBERS) + first as u32
    }

    /// The same values as [`Real`].
    #[inline(always)]
    pub fn to_real(self) -> Real {
        each_lane!(|lane| u64::from(self.0[lane])).to_real()
    }

    #[inline(always)]
    pub fn shifted_left(self, bits: u32) -> Self {
        each_lane!(|lane| self.0[lane] << bits)
    }

    #[inline(always)]
    pub fn shifted_right(self, bits: u32) -> Self {
        each_lane!(|lane| self.0[lane] >> bits)
    }

    /// The `f32` that has these bits.
    #[inline(always)]
    pub fn single_to_real(self) -> Real {
        each_lane!(|lane| f64::from(f32::from_bits(self.0[lane])))
    }
}

impl Flag {
    pub const NEVER: Self = Self(Row([0; LANES]));

    /// Hides from the compiler that each lane is 0 or -1. If it knew, it could turn a later
    /// `select` into a branch or a masked load.
    #[inline(always)]
    fn opaque(mut lanes: Row<i32>) -> Self {
        // SAFETY: the assembly is only a comment.
        unsafe {
            std::arch::asm!("/* {} */", in(reg) &raw mut lanes, options(nostack, preserves_flags));
        }
        Self(lanes)
    }

    /// `yes` where the flag is set, and `no` elsewhere. Both are always computed.
    #[inline(always)]
    pub fn select<T: Lane>(self, yes: impl Into<Row<T>>, no: impl Into<Row<T>>) -> Row<T> {
        let (yes, no) = (yes.into(), no.into());
        each_lane!(|lane| T::blend(self.0.0[lane], yes.0[lane], no.0[lane]))
    }

    #[inline(always)]
    pub fn from_bits(bits: Bits) -> Self {
        let lane_bits = hidden(&LANE_BITS);
        (lane_bits & u32::from(bits.0)).equals(lane_bits)
    }

    #[inline(always)]
    pub fn to_bits(self) -> Bits {
        let bits: Whole = self.select(hidden(&LANE_BITS), 0);
        Secret(bits.0.into_iter().fold(0, BitOr::bitor) as u16)
    }

    /// 1 if no lane is set, and 0 otherwise.
    #[inline(always)]
    pub fn none(self) -> Secret<u8> {
        Secret((u32::from(self.to_bits().0).wrapping_sub(1) >> 31) as u8)
    }
}

const LANE_NUMBERS: Whole = Row(lane_pattern!(|lane| lane));
const LANE_BITS: Whole = Row(lane_pattern!(|lane| 1 << lane));

/// A constant that the compiler cannot see. It would simplify some lanes, and split the vector.
#[inline(always)]
fn hidden(constant: &'static Whole) -> Whole {
    *std::hint::black_box(constant)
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
