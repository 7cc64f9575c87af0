//! The few vector operations that the networks are made of, for each instruction set.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;
mod vectors;

use std::fmt;

pub use self::vectors::{Entry, Vectors};
use super::{Bits, LANES, Secret, Whole};
pub(crate) use crate::row::lane_pattern;

/// An instruction set. A value of the type is proof that the processor has it.
pub trait Isa: Vectors<Vector = Whole> {
    /// As much of a row as one register holds.
    type Register: Vectors;
    const REGISTERS: usize = 32;
    const HAS_VECTORS: bool = true;

    fn register(self) -> Self::Register;

    /// Calls `work` in a function that is compiled for this instruction set.
    fn enable<Out>(self, work: impl FnOnce() -> Out) -> Out;

    fn mask(self, bits: Bits) -> Self::Mask;

    fn bits(self, mask: Self::Mask) -> Bits;

    /// The wrapping sum.
    fn add(self, a: Whole, b: Whole) -> Whole;

    /// The wrapping sum of 64-bit numbers. Each takes two lanes, with its low word first.
    fn add_long(self, a: Whole, b: Whole) -> Whole;

    /// `row << counts`; zero where the count is 32 or more.
    fn shift_left(self, row: Whole, counts: Whole) -> Whole;

    /// `row >> counts`; zero where the count is 32 or more.
    fn shift_right(self, row: Whole, counts: Whole) -> Whole;

    /// Lane `i` takes lane `from[i]`. The pattern is public, and fast only as a constant.
    fn permute(self, row: Whole, from: [u32; LANES]) -> Whole;

    /// Lane `i` takes lane `from[i] % 16`. The pattern may be secret.
    #[inline(always)]
    fn pick(self, row: Whole, from: Whole) -> Whole {
        self.permute(row, from.0)
    }

    /// Writes a row without first reading its place into the cache.
    ///
    /// # Safety
    ///
    /// `place` must be aligned to its size, and untouched until `finish_writes`.
    #[inline(always)]
    unsafe fn stream(self, place: &mut Whole, row: Whole) {
        // SAFETY: the caller finishes its writes.
        unsafe { write_past_cache(&mut place.0, row.0) };
    }

    /// As [`Isa::permute`] where `mask` is set; the other lanes are zero.
    #[inline(always)]
    fn permute_or_zero(self, mask: Self::Mask, row: Whole, from: [u32; LANES]) -> Whole {
        self.select(mask, self.permute(row, from), 0.into())
    }

    /// The low and high halves of the whole numbers that some `f32` values are.
    #[inline(always)]
    fn widen(self, bits: Whole) -> [Whole; 2] {
        // The value is `digits * 2^scale`. A negative count wraps, and so shifts everything out.
        let digits = bits.shifted_left(8) | 1 << 31;
        let scale = bits.shifted_right(23) - 158;
        let low = self.shift_left(digits, scale) | self.shift_right(digits, Whole::from(0) - scale);
        [low, self.shift_right(digits, Whole::from(32) - scale)]
    }

    /// The whole numbers that some `f32` values are, as [`Isa::add_long`] takes them: those of the even
    /// lanes, and those of the odd.
    #[inline(always)]
    fn widen_singles(self, bits: Whole) -> [Whole; 2] {
        let [low, high] = self.widen(bits);
        let (is_even, beside) = (self.mask(Secret(0x5555)), lane_pattern!(|lane| lane ^ 1));
        [
            self.select(is_even, low, self.permute(high, beside)),
            self.select(is_even, self.permute(low, beside), high),
        ]
    }

    /// As [`Isa::permute`] where `mask` is set; the other lanes keep their values.
    #[inline(always)]
    fn permute_where(self, mask: Self::Mask, row: Whole, from: [u32; LANES]) -> Whole {
        self.select(mask, self.permute(row, from), row)
    }
}

/// `for name in 0..end`, written out for the values listed, so that arrays stay in registers.
macro_rules! unrolled {
    ($name:ident in [$($value:literal)*] below $end:expr, $body:block) => {$({
        let $name: usize = $value;
        if $name < $end $body
    })*};
}
pub(crate) use unrolled;

/// An instruction set that this processor has, chosen at run time.
#[derive(Clone, Copy)]
pub enum Simd {
    Portable(portable::Portable),
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Avx512),
}

/// Compiles `body` once for each instruction set, and runs the one that `simd` names.
#[macro_export]
macro_rules! vectorized {
    ($simd:expr, |$isa:ident| $body:expr) => {
        match $simd {
            $crate::Simd::Portable($isa) => $crate::vectorized!(@enable $isa, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::Simd::Avx2($isa) => $crate::vectorized!(@enable $isa, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::Simd::Avx512($isa) => $crate::vectorized!(@enable $isa, $body),
        }
    };
    (@enable $isa:ident, $body:expr) => {
        $crate::Isa::enable($isa, #[inline(always)] || {
            #[allow(unused_imports)]
            use $crate::Vectors as _;
            $body
        })
    };
    ($simd:expr, $body:expr) => {
        $crate::vectorized!($simd, |_isa| $body)
    };
}

impl Simd {
    /// Slowest first. The portable back end is reported as `scalar`, and answers to both names.
    const NAMES: [&str; 3] = ["scalar", "avx2", "avx512"];

    /// All that this processor has, slowest first.
    pub fn available() -> impl DoubleEndedIterator<Item = Self> {
        [
            Some(Self::Portable(portable::Portable)),
            #[cfg(target_arch = "x86_64")]
            avx2::Avx2::detect().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            avx512::Avx512::detect().map(Self::Avx512),
        ]
        .into_iter()
        .flatten()
    }

    pub fn best() -> Self {
        Self::available().next_back().unwrap_or(Self::Portable(portable::Portable))
    }

    /// The best that this processor has and that is no better than the one named.
    pub fn at_most(name: &str) -> Option<Self> {
        let name = if name.eq_ignore_ascii_case("portable") { Self::NAMES[0] } else { name };
        let cap = Self::NAMES.iter().position(|known| known.eq_ignore_ascii_case(name))?;
        Self::available().rfind(|simd| simd.level() <= cap)
    }

    /// The error is a name that is not known.
    pub(crate) fn from_environment() -> Result<Self, String> {
        let Some(name) = std::env::var_os("OBLIGE_SIMD").filter(|name| !name.is_empty()) else {
            return Ok(Self::best());
        };
        let name = name.to_string_lossy();
        Self::at_most(&name).ok_or_else(|| name.into())
    }

    pub(crate) fn registers(self) -> usize {
        fn of<I: Isa>(_: I) -> usize {
            I::REGISTERS
        }
        vectorized!(self, |isa| of(isa))
    }

    /// Whether a whole row fits one register.
    pub(crate) fn holds_rows(self) -> bool {
        self.level() == 2
    }

    pub fn name(self) -> &'static str {
        Self::NAMES[self.level()]
    }

    fn level(self) -> usize {
        match self {
            Self::Portable(_) => 0,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => 1,
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => 2,
        }
    }
}

impl fmt::Debug for Simd {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

/// Writes a row that will not be read soon, without first reading its place.
///
/// # Safety
///
/// Nothing may touch the place again before `finish_writes`.
#[inline(always)]
pub unsafe fn write_past_cache<T: bytemuck::Pod>(place: &mut [T; LANES], row: [T; LANES]) {
    #[cfg(target_arch = "x86_64")]
    if let Ok(places) = bytemuck::try_cast_slice_mut::<T, std::arch::x86_64::__m128i>(place) {
        for (place, part) in places.iter_mut().zip(bytemuck::cast_slice::<T, u8>(&row).chunks(16)) {
            // SAFETY: `place` is valid and aligned, and every x86-64 processor has SSE2.
            unsafe {
                std::arch::x86_64::_mm_stream_si128(place, bytemuck::pod_read_unaligned(part))
            };
        }
        return;
    }
    *place = row;
}
