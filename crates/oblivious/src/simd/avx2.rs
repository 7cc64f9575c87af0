//! AVX2: a row is two registers, and a mask is the sign bits of two more.

use std::arch::asm;
use std::arch::x86_64::*;

use bytemuck::must_cast as cast;

use super::{Entry, Isa, Vectors};
use crate::{Bits, LANES, Secret, Whole};

type Halves = [__m256i; 2];

#[derive(Clone, Copy)]
pub struct Avx2(Half);

/// Half a row. A value of the type is proof that the processor has AVX2.
#[derive(Clone, Copy)]
pub struct Half(());

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt"))
            .then_some(Self(Half(())))
    }
}

/// Evaluates `value` on the low halves of the arguments, and on the high ones.
macro_rules! by_halves {
    (|$($argument:ident),*| $value:expr) => {{
        $(let $argument: Halves = cast($argument);)*
        cast([{ $(let $argument = $argument[0];)* $value }, { $(let $argument = $argument[1];)* $value }])
    }};
}

/// Calls intrinsics.
macro_rules! avx2 {
    ($value:expr) => {
        // SAFETY: used only in methods of `Avx2` and `Half`, which prove that the processor has it.
        unsafe { $value }
    };
}

impl Avx2 {
    /// The mask of the low sixteen bits, which every lane of `bits` has.
    #[inline(always)]
    fn low_bits(self, bits: __m256i) -> Halves {
        let to_sign: [u32; LANES] = super::lane_pattern!(|lane| 31 - lane);
        by_halves!(|to_sign| avx2!(_mm256_sllv_epi32(bits, to_sign)))
    }
}

impl Half {
    #[inline(always)]
    fn at_most(self, a: __m256i, b: __m256i) -> __m256i {
        avx2!(_mm256_cmpeq_epi32(_mm256_min_epu32(a, b), a))
    }

    #[inline(always)]
    fn not(self, mask: __m256i) -> __m256i {
        avx2!(_mm256_xor_si256(mask, _mm256_set1_epi32(-1)))
    }
}

impl Vectors for Half {
    type Vector = __m256i;
    type Mask = __m256i;

    #[inline(always)]
    fn less(self, a: __m256i, b: __m256i) -> __m256i {
        self.not(self.at_most(b, a))
    }

    #[inline(always)]
    fn less_or_tie(self, a: __m256i, b: __m256i, tie: __m256i) -> __m256i {
        self.select(avx2!(_mm256_cmpeq_epi32(a, b)), tie, self.less(a, b))
    }

    #[inline(always)]
    fn either_has_bit(self, a: __m256i, b: __m256i, bit: u32) -> __m256i {
        avx2!(_mm256_sll_epi32(_mm256_or_si256(a, b), _mm_cvtsi32_si128(31 - bit as i32)))
    }

    #[inline(always)]
    fn select(self, mask: __m256i, yes: __m256i, no: __m256i) -> __m256i {
        avx2!(blend(mask, yes, no))
    }

    #[inline(always)]
    unsafe fn record(self, entry: Entry, swaps: __m256i) {
        // SAFETY: the caller's promise, and `self` proves that the processor has AVX2.
        unsafe { entry.write(_mm256_movemask_ps(cast(swaps)) as u8) }
    }

    /// A broadcast of four bytes is only a load, where one of a single byte is a shuffle too.
    #[inline(always)]
    unsafe fn recall(self, entry: Entry) -> __m256i {
        // SAFETY: the caller's promise, and `self` proves that the processor has AVX2.
        unsafe {
            let bytes = _mm256_set1_epi32(entry.cast::<i32>().read_unaligned());
            _mm256_sllv_epi32(bytes, _mm256_setr_epi32(31, 30, 29, 28, 27, 26, 25, 24))
        }
    }

    #[inline(always)]
    unsafe fn swap_as_recorded(self, entry: Entry, pair: &mut [[__m256i; 1]; 2]) -> __m256i {
        // SAFETY: the caller's promise, and `self` proves that the processor has AVX2.
        unsafe { swap_by_low_bits(_mm256_set1_epi32(entry.cast::<i32>().read_unaligned()), pair) }
    }

    /// AVX2 compares only signed numbers, but has their unsigned minimum and maximum.
    #[inline(always)]
    fn order<const WORDS: usize>(self, pair: &mut [[__m256i; WORDS]; 2]) -> __m256i {
        let [a, b] = *pair;
        let mut stays = self.at_most(a[WORDS - 1], b[WORDS - 1]);
        for word in (0..WORDS - 1).rev() {
            let tie = avx2!(_mm256_cmpeq_epi32(a[word], b[word]));
            stays = self.select(tie, stays, self.at_most(a[word], b[word]));
        }
        *pair = [b, a];
        self.swap(stays, pair);
        pair[0][0] = avx2!(_mm256_min_epu32(a[0], b[0]));
        pair[1][0] = avx2!(_mm256_max_epu32(a[0], b[0]));
        self.not(stays)
    }
}

impl Vectors for Avx2 {
    type Vector = Whole;
    type Mask = Halves;

    #[inline(always)]
    unsafe fn record(self, entry: Entry, swaps: Halves) {
        // SAFETY: the caller's promise.
        unsafe { entry.cast::<Bits>().write(self.bits(swaps)) }
    }

    #[inline(always)]
    unsafe fn recall(self, entry: Entry) -> Halves {
        // SAFETY: the caller's promise, and `self` proves that the processor has AVX2.
        self.low_bits(unsafe { _mm256_set1_epi32(entry.cast::<i32>().read_unaligned()) })
    }

    #[inline(always)]
    fn less(self, a: Whole, b: Whole) -> Halves {
        by_halves!(|a, b| self.0.less(a, b))
    }

    #[inline(always)]
    fn less_or_tie(self, a: Whole, b: Whole, tie: Halves) -> Halves {
        by_halves!(|a, b, tie| self.0.less_or_tie(a, b, tie))
    }

    #[inline(always)]
    fn either_has_bit(self, a: Whole, b: Whole, bit: u32) -> Halves {
        by_halves!(|a, b| self.0.either_has_bit(a, b, bit))
    }

    #[inline(always)]
    fn select(self, mask: Halves, yes: Whole, no: Whole) -> Whole {
        by_halves!(|mask, yes, no| self.0.select(mask, yes, no))
    }
}

impl Isa for Avx2 {
    type Register = Half;
    const REGISTERS: usize = 16;

    #[inline(always)]
    fn register(self) -> Half {
        self.0
    }

    #[inline(always)]
    fn enable<Out>(self, work: impl FnOnce() -> Out) -> Out {
        #[target_feature(enable = "avx2,popcnt")]
        fn enabled<Out>(work: impl FnOnce() -> Out) -> Out {
            work()
        }
        avx2!(enabled(work))
    }

    #[inline(always)]
    fn mask(self, bits: Bits) -> Halves {
        self.low_bits(avx2!(_mm256_set1_epi16(bits.0 as i16)))
    }

    #[inline(always)]
    fn bits(self, [low, high]: Halves) -> Bits {
        Secret(avx2!(_mm256_movemask_ps(cast(low)) | _mm256_movemask_ps(cast(high)) << 8) as u16)
    }

    #[inline(always)]
    fn add(self, a: Whole, b: Whole) -> Whole {
        by_halves!(|a, b| avx2!(_mm256_add_epi32(a, b)))
    }

    #[inline(always)]
    fn shift_left(self, row: Whole, counts: Whole) -> Whole {
        by_halves!(|row, counts| avx2!(_mm256_sllv_epi32(row, counts)))
    }

    #[inline(always)]
    fn shift_right(self, row: Whole, counts: Whole) -> Whole {
        by_halves!(|row, counts| avx2!(_mm256_srlv_epi32(row, counts)))
    }

    #[inline(always)]
    fn add_long(self, a: Whole, b: Whole) -> Whole {
        by_halves!(|a, b| avx2!(_mm256_add_epi64(a, b)))
    }

    #[inline(always)]
    fn pick(self, row: Whole, from: Whole) -> Whole {
        let [low, high]: Halves = cast(row);
        by_halves!(|from| avx2!(blend(
            _mm256_slli_epi32::<28>(from),
            _mm256_permutevar8x32_epi32(high, from),
            _mm256_permutevar8x32_epi32(low, from),
        )))
    }

    #[inline(always)]
    fn permute(self, row: Whole, from: [u32; LANES]) -> Whole {
        if from == super::lane_pattern!(|lane| lane ^ 4) {
            return by_halves!(|row| avx2!(swap_quarters(row)));
        }
        let [low, high]: Halves = cast(row);
        by_halves!(|from| avx2!(_mm256_blendv_epi8(
            _mm256_permutevar8x32_epi32(low, from),
            _mm256_permutevar8x32_epi32(high, from),
            _mm256_cmpgt_epi32(from, _mm256_set1_epi32(7)),
        )))
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn blend(mask: __m256i, yes: __m256i, no: __m256i) -> __m256i {
    let blended;
    // SAFETY: touches only the registers that it names.
    unsafe {
        asm!(
            "vblendvps {blended}, {no}, {yes}, {mask}",
            blended = lateout(ymm_reg) blended,
            mask = in(ymm_reg) mask,
            yes = in(ymm_reg) yes,
            no = in(ymm_reg) no,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    blended
}

/// A whole gate. It is not marked pure, so that gates stay in order. The compiler would otherwise
/// load all their masks first, and run out of registers.
#[inline]
#[target_feature(enable = "avx2")]
fn swap_by_low_bits(mut bits: __m256i, [[a], [b]]: &mut [[__m256i; 1]; 2]) -> __m256i {
    // SAFETY: touches only the registers that it names.
    unsafe {
        asm!(
            "vpsllvd {bits}, {bits}, {to_sign}",
            "vblendvps {first}, {a}, {b}, {bits}",
            "vblendvps {b}, {b}, {a}, {bits}",
            bits = inout(ymm_reg) bits,
            to_sign = in(ymm_reg) _mm256_setr_epi32(31, 30, 29, 28, 27, 26, 25, 24),
            a = in(ymm_reg) *a,
            b = inout(ymm_reg) *b,
            first = out(ymm_reg) *a,
            options(nostack, preserves_flags),
        );
    }
    bits
}

/// The compiler would choose `vpermq`, which takes twice as long on AMD's processors.
#[inline]
#[target_feature(enable = "avx2")]
fn swap_quarters(mut half: __m256i) -> __m256i {
    // SAFETY: touches only the register that it names.
    unsafe {
        asm!(
            "vperm2f128 {half}, {half}, {half}, 1",
            half = inout(ymm_reg) half,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    half
}
