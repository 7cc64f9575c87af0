//! The operations on rows that only the enclave needs. `Row` and `Flag` are in the stable
//! interface, so a method of theirs would be too; these traits are not.

use std::ops::BitOr;

use bytemuck::cast;

use crate::row::{LANE_NUMBERS, each_lane, lane_pattern};
use crate::{Bits, Flag, Lane, Real, Row, Secret, Split, Whole, Word};

pub trait RowOps<T> {
    /// The same secret in every lane.
    fn repeat(value: Secret<T>) -> Self;

    /// The secret in the first lane.
    fn first(self) -> Secret<T>;

    /// The low and the high words of its bits. They are the same if there is only one.
    fn to_planes(self) -> Split;

    fn from_planes(planes: Split) -> Self;
}

impl<T: Lane> RowOps<T> for Row<T> {
    #[inline(always)]
    fn repeat(value: Secret<T>) -> Self {
        value.0.into()
    }

    #[inline(always)]
    fn first(self) -> Secret<T> {
        Secret(self.0[0])
    }

    #[inline(always)]
    fn to_planes(self) -> Split {
        if size_of::<T>() == 4 { [cast(self); 2] } else { u64::split(cast(self)) }
    }

    #[inline(always)]
    fn from_planes(planes: Split) -> Self {
        if size_of::<T>() == 4 { cast(planes[0]) } else { cast(u64::join(planes)) }
    }
}

pub trait RealOps {
    fn to_bits(self) -> Row<u64>;

    /// The bits of the nearest `f32`.
    fn to_single_bits(self) -> Whole;

    /// The nearest integer, for values from 0 to 2^62.
    fn to_integer(self) -> Row<u64>;
}

impl RealOps for Real {
    #[inline(always)]
    fn to_bits(self) -> Row<u64> {
        each_lane!(|lane| self.0[lane].to_bits())
    }

    #[inline(always)]
    fn to_single_bits(self) -> Whole {
        each_lane!(|lane| (self.0[lane] as f32).to_bits())
    }

    #[inline(always)]
    fn to_integer(self) -> Row<u64> {
        // Adding this leaves a small number's nearest integer in the low bits. A cast would branch.
        const ROUNDER: f64 = (3u64 << 51) as f64;
        let high = self * HALF_WORD.recip() + ROUNDER;
        let low = self - (high - ROUNDER) * HALF_WORD + ROUNDER;
        let (high, low) = (high.to_bits(), low.to_bits() - ROUNDER.to_bits());
        each_lane!(|lane| high.0[lane] << 32) + low
    }
}

pub trait LongOps {
    /// The `f64` that has these bits.
    fn to_float(self) -> Real;

    /// The nearest `f64`.
    fn to_real(self) -> Real;
}

impl LongOps for Row<u64> {
    #[inline(always)]
    fn to_float(self) -> Real {
        each_lane!(|lane| f64::from_bits(self.0[lane]))
    }

    #[inline(always)]
    fn to_real(self) -> Real {
        // An `f64` of this size counts units in its low bits. A cast would branch.
        const UNITS: f64 = (1u64 << 52) as f64;
        let high = (each_lane!(|lane| self.0[lane] >> 32) | UNITS.to_bits()).to_float() - UNITS;
        let low = ((self & u64::from(u32::MAX)) | UNITS.to_bits()).to_float() - UNITS;
        high * HALF_WORD + low
    }
}

pub trait WholeOps {
    /// `first`, `first + 1`, and so on.
    fn counting_from(first: usize) -> Self;

    /// The `f32` that has these bits.
    fn single_to_real(self) -> Real;
}

impl WholeOps for Whole {
    #[inline(always)]
    fn counting_from(first: usize) -> Self {
        hidden(&LANE_NUMBERS) + first as u32
    }

    #[inline(always)]
    fn single_to_real(self) -> Real {
        each_lane!(|lane| f64::from(f32::from_bits(self.0[lane])))
    }
}

pub trait FlagOps {
    fn from_bits(bits: Bits) -> Self;

    fn to_bits(self) -> Bits;
}

impl FlagOps for Flag {
    #[inline(always)]
    fn from_bits(bits: Bits) -> Self {
        let lane_bits = hidden(&LANE_BITS);
        (lane_bits & u32::from(bits.0)).equals(lane_bits)
    }

    #[inline(always)]
    fn to_bits(self) -> Bits {
        let bits: Whole = self.select(hidden(&LANE_BITS), 0);
        Secret(bits.0.into_iter().fold(0, BitOr::bitor) as u16)
    }
}

const HALF_WORD: f64 = (1u64 << 32) as f64;

const LANE_BITS: Whole = Row(lane_pattern!(|lane| 1 << lane));

/// A constant that the compiler cannot see. It would simplify some lanes, and split the vector.
#[inline(always)]
fn hidden(constant: &'static Whole) -> Whole {
    *std::hint::black_box(constant)
}
