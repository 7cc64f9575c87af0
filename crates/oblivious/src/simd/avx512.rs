//! AVX-512: a row is one register, and a mask is a mask register.

use std::arch::asm;
use std::arch::x86_64::*;

use bytemuck::must_cast as cast;

use super::vectors::whole_rows;
use super::{Entry, Isa, Vectors};
use crate::{Bits, LANES, Secret, Whole};

#[derive(Clone, Copy)]
pub struct Avx512(());

impl Avx512 {
    pub(super) fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl");
        present.then_some(Self(()))
    }
}

impl Vectors for Avx512 {
    type Mask = __mmask16;
    whole_rows!();

    #[inline(always)]
    fn less(self, a: Whole, b: Whole) -> __mmask16 {
        // SAFETY: `self` proves that the processor has AVX-512.
        unsafe { _mm512_cmplt_epu32_mask(cast(a), cast(b)) }
    }

    #[inline(always)]
    fn less_or_tie(self, a: Whole, b: Whole, tie: __mmask16) -> __mmask16 {
        // SAFETY: `self` proves that the processor has AVX-512.
        unsafe { less_or_tie(cast(a), cast(b), tie) }
    }

    #[inline(always)]
    fn either_has_bit(self, a: Whole, b: Whole, bit: u32) -> __mmask16 {
        // SAFETY: `self` proves that the processor has AVX-512.
        unsafe {
            _mm512_test_epi32_mask(_mm512_or_si512(cast(a), cast(b)), _mm512_set1_epi32(1 << bit))
        }
    }

    #[inline(always)]
    fn select(self, mask: __mmask16, yes: Whole, no: Whole) -> Whole {
        // SAFETY: `self` proves that the processor has AVX-512.
        cast(unsafe { blend(mask, cast(yes), cast(no)) })
    }
}

impl Isa for Avx512 {
    type Register = Self;

    #[inline(always)]
    fn register(self) -> Self {
        self
    }

    #[inline(always)]
    fn enable<Out>(self, work: impl FnOnce() -> Out) -> Out {
        #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl")]
        fn enabled<Out>(work: impl FnOnce() -> Out) -> Out {
            work()
        }
        // SAFETY: `self` proves that the processor has these instructions.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    fn mask(self, bits: Bits) -> __mmask16 {
        bits.0
    }

    #[inline(always)]
    fn bits(self, mask: __mmask16) -> Bits {
        Secret(mask)
    }

    #[inline(always)]
    fn add(self, a: Whole, b: Whole) -> Whole {
        // SAFETY: `self` proves that the processor has AVX-512.
        cast(unsafe { _mm512_add_epi32(cast(a), cast(b)) })
    }

    #[inline(always)]
    fn shift_left(self, row: Whole, counts: Whole) -> Whole {
        // SAFETY: `self` proves that the processor has AVX-512.
        cast(unsafe { _mm512_sllv_epi32(cast(row), cast(counts)) })
    }

    #[inline(always)]
    fn shift_right(self, row: Whole, counts: Whole) -> Whole {
        // SAFETY: `self` proves that the processor has AVX-512.
        cast(unsafe { _mm512_srlv_epi32(cast(row), cast(counts)) })
    }

    #[inline(always)]
    fn widen_bytes(self, words: [u64; 2]) -> Whole {
        // SAFETY: `self` proves that the processor has AVX-512.
        cast(unsafe { _mm512_cvtepu8_epi32(cast(words)) })
    }

    #[inline(always)]
    fn permute(self, row: Whole, from: [u32; LANES]) -> Whole {
        // SAFETY: `self` proves that the processor has AVX-512.
        cast(unsafe { _mm512_permutexvar_epi32(cast(from), cast(row)) })
    }

    #[inline(always)]
    unsafe fn stream(self, place: &mut Whole, row: Whole) {
        // SAFETY: the caller's promise, and `self` proves that the processor has AVX-512.
        unsafe { _mm512_stream_si512(std::ptr::from_mut(place).cast(), cast(row)) }
    }

    #[inline(always)]
    fn permute_where(self, mask: __mmask16, row: Whole, from: [u32; LANES]) -> Whole {
        // SAFETY: `self` proves that the processor has AVX-512.
        cast(unsafe { permute_where(mask, cast(row), cast(from)) })
    }
}

#[inline]
#[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl")]
fn blend(mask: __mmask16, yes: __m512i, no: __m512i) -> __m512i {
    let blended;
    // SAFETY: touches only the registers that it names.
    unsafe {
        asm!(
            "vpblendmd {blended} {{{mask}}}, {no}, {yes}",
            blended = lateout(zmm_reg) blended,
            mask = in(kreg) mask,
            yes = in(zmm_reg) yes,
            no = in(zmm_reg) no,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    blended
}

#[inline]
#[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl")]
fn less_or_tie(a: __m512i, b: __m512i, tie: __mmask16) -> __mmask16 {
    let result;
    // SAFETY: touches only the registers that it names.
    unsafe {
        asm!(
            "vpcmpltud {less}, {a}, {b}",
            "vpcmpeqd {result} {{{tie}}}, {a}, {b}",
            "korw {result}, {result}, {less}",
            result = lateout(kreg) result,
            less = out(kreg) _,
            tie = in(kreg) tie,
            a = in(zmm_reg) a,
            b = in(zmm_reg) b,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    result
}

#[inline]
#[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl")]
fn permute_where(mask: __mmask16, mut row: __m512i, from: __m512i) -> __m512i {
    // SAFETY: touches only the registers that it names.
    unsafe {
        asm!(
            "vpermd {row} {{{mask}}}, {from}, {row}",
            row = inout(zmm_reg) row,
            mask = in(kreg) mask,
            from = in(zmm_reg) from,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    row
}
