//! AVX2: a row is two registers, and a mask is the sign bits of two more.

use std::arch::asm;
use std::arch::x86_64::*;

use bytemuck::must_cast as cast;

use super::Isa;
use crate::oblivious::{Bits, LANES, Secret, Whole};

type Halves = [__m256i; 2];

#[derive(Clone, Copy)]
pub(crate) struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        is_x86_feature_detected!("avx2").then_some(Self(()))
    }
}

/// Evaluates `value` on the low halves of the arguments, and on the high ones.
macro_rules! by_halves {
    (|$($argument:ident),*| $value:expr) => {{
        $(let $argument: Halves = cast($argument);)*
        // SAFETY: used only in methods of `Avx2`, which proves that the processor has it.
        cast(unsafe {
            [{ $(let $argument = $argument[0];)* $value }, { $(let $argument = $argument[1];)* $value }]
        })
    }};
}

impl Isa for Avx2 {
    type Mask = Halves;

    #[inline(always)]
    fn enable<Out>(self, work: impl FnOnce() -> Out) -> Out {
        #[target_feature(enable = "avx2")]
        fn enabled<Out>(work: impl FnOnce() -> Out) -> Out {
            work()
        }
        // SAFETY: `self` proves that the processor has AVX2.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    fn mask(self, bits: Bits) -> Halves {
        let to_sign: [u32; LANES] = [15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0];
        by_halves!(|to_sign| _mm256_sllv_epi32(_mm256_set1_epi16(bits.0 as i16), to_sign))
    }

    #[inline(always)]
    fn bits(self, [low, high]: Halves) -> Bits {
        // SAFETY: `self` proves that the processor has AVX2.
        let bits = unsafe { _mm256_movemask_ps(cast(low)) | _mm256_movemask_ps(cast(high)) << 8 };
        Secret(bits as u16)
    }

    #[inline(always)]
    fn less(self, a: Whole, b: Whole) -> Halves {
        by_halves!(|a, b| {
            let sign = _mm256_set1_epi32(i32::MIN);
            _mm256_cmpgt_epi32(_mm256_xor_si256(b, sign), _mm256_xor_si256(a, sign))
        })
    }

    #[inline(always)]
    fn less_or_tie(self, a: Whole, b: Whole, tie: Halves) -> Halves {
        let less = self.less(a, b);
        by_halves!(|a, b, tie, less| {
            _mm256_or_si256(less, _mm256_and_si256(_mm256_cmpeq_epi32(a, b), tie))
        })
    }

    #[inline(always)]
    fn either_has_bit(self, a: Whole, b: Whole, bit: u32) -> Halves {
        by_halves!(|a, b| {
            _mm256_sllv_epi32(_mm256_or_si256(a, b), _mm256_set1_epi32(31 - bit as i32))
        })
    }

    #[inline(always)]
    fn select(self, mask: Halves, yes: Whole, no: Whole) -> Whole {
        by_halves!(|mask, yes, no| blend(mask, yes, no))
    }

    #[inline(always)]
    fn add(self, a: Whole, b: Whole) -> Whole {
        by_halves!(|a, b| _mm256_add_epi32(a, b))
    }

    #[inline(always)]
    fn shift_left(self, row: Whole, counts: Whole) -> Whole {
        by_halves!(|row, counts| _mm256_sllv_epi32(row, counts))
    }

    #[inline(always)]
    fn shift_right(self, row: Whole, counts: Whole) -> Whole {
        by_halves!(|row, counts| _mm256_srlv_epi32(row, counts))
    }

    #[inline(always)]
    fn permute(self, row: Whole, from: [u32; LANES]) -> Whole {
        let [low, high]: Halves = cast(row);
        by_halves!(|from| _mm256_blendv_epi8(
            _mm256_permutevar8x32_epi32(low, from),
            _mm256_permutevar8x32_epi32(high, from),
            _mm256_cmpgt_epi32(from, _mm256_set1_epi32(7)),
        ))
    }

    #[inline(always)]
    fn mirror(self, row: Whole, flip: u32) -> Whole {
        let [low, high]: Halves = cast(row);
        let exchanged = [high, low];
        by_halves!(|exchanged| {
            let lanes = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
            let from = _mm256_xor_si256(lanes, _mm256_set1_epi32(flip as i32));
            _mm256_permutevar8x32_epi32(exchanged, from)
        })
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
