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
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }
}

/// Calls intrinsics, and casts their result.
macro_rules! avx512 {
    ($value:expr) => {
        // SAFETY: used only in methods of `Avx512`, which proves that the processor has it.
        cast(unsafe { $value })
    };
}

impl Vectors for Avx512 {
    type Mask = __mmask16;
    whole_rows!();

    #[inline(always)]
    fn less(self, a: Whole, b: Whole) -> __mmask16 {
        avx512!(_mm512_cmplt_epu32_mask(cast(a), cast(b)))
    }

    #[inline(always)]
    fn less_or_tie(self, a: Whole, b: Whole, tie: __mmask16) -> __mmask16 {
        avx512!(less_or_tie(cast(a), cast(b), tie))
    }

    #[inline(always)]
    fn either_has_bit(self, a: Whole, b: Whole, bit: u32) -> __mmask16 {
        let either: __m512i = avx512!(_mm512_or_si512(cast(a), cast(b)));
        avx512!(_mm512_test_epi32_mask(either, _mm512_set1_epi32(1 << bit)))
    }

    #[inline(always)]
    fn select(self, mask: __mmask16, yes: Whole, no: Whole) -> Whole {
        avx512!(blend(mask, cast(yes), cast(no)))
    }

    #[inline(always)]
    unsafe fn swap_as_recorded(self, entry: Entry, pair: &mut [[Whole; 1]; 2]) -> __mmask16 {
        // SAFETY: the caller's promise, and `self` proves that the processor has AVX-512.
        unsafe {
            let swaps = entry.cast::<__mmask16>().read();
            *pair = cast(swap(swaps, cast(*pair)));
            swaps
        }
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
        #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,popcnt")]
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
        avx512!(_mm512_add_epi32(cast(a), cast(b)))
    }

    #[inline(always)]
    fn shift_left(self, row: Whole, counts: Whole) -> Whole {
        avx512!(_mm512_sllv_epi32(cast(row), cast(counts)))
    }

    #[inline(always)]
    fn shift_right(self, row: Whole, counts: Whole) -> Whole {
        avx512!(_mm512_srlv_epi32(cast(row), cast(counts)))
    }

    #[inline(always)]
    fn add_long(self, a: Whole, b: Whole) -> Whole {
        avx512!(_mm512_add_epi64(cast(a), cast(b)))
    }

    #[inline(always)]
    fn permute(self, row: Whole, from: [u32; LANES]) -> Whole {
        avx512!(_mm512_permutexvar_epi32(cast(from), cast(row)))
    }

    #[inline(always)]
    unsafe fn stream(self, place: &mut Whole, row: Whole) {
        // SAFETY: the caller's promise, and `self` proves that the processor has AVX-512.
        unsafe { _mm512_stream_si512(std::ptr::from_mut(place).cast(), cast(row)) }
    }

    #[inline(always)]
    fn permute_or_zero(self, mask: __mmask16, row: Whole, from: [u32; LANES]) -> Whole {
        avx512!(permute_or_zero(mask, cast(row), cast(from)))
    }

    #[inline(always)]
    fn widen_singles(self, bits: Whole) -> [Whole; 2] {
        let even_first = super::lane_pattern!(|lane| lane % 8 * 2 + lane / 8);
        let [even, odd]: [__m256; 2] = cast(self.permute(bits, even_first));
        avx512!([_mm512_cvttps_epu64(even), _mm512_cvttps_epu64(odd)])
    }

    #[inline(always)]
    fn permute_where(self, mask: __mmask16, row: Whole, from: [u32; LANES]) -> Whole {
        avx512!(permute_where(mask, cast(row), cast(from)))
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

/// A whole gate. It is not marked pure, so that gates stay in order. The compiler would otherwise
/// keep all their masks, and run out of registers.
#[inline]
#[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl")]
fn swap(mask: __mmask16, [a, mut b]: [__m512i; 2]) -> [__m512i; 2] {
    let first;
    // SAFETY: touches only the registers that it names.
    unsafe {
        asm!(
            "vpblendmd {first} {{{mask}}}, {a}, {b}",
            "vpblendmd {b} {{{mask}}}, {b}, {a}",
            first = out(zmm_reg) first,
            mask = in(kreg) mask,
            a = in(zmm_reg) a,
            b = inout(zmm_reg) b,
            options(nostack, preserves_flags),
        );
    }
    [first, b]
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

/// Defines a masked permutation, by the operands of its instruction.
macro_rules! permutation {
    ($name:ident, $operands:literal) => {
        #[inline]
        #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl")]
        fn $name(mask: __mmask16, mut row: __m512i, from: __m512i) -> __m512i {
            // SAFETY: touches only the registers that it names.
            unsafe {
                asm!(
                    concat!("vpermd ", $operands),
                    row = inout(zmm_reg) row,
                    mask = in(kreg) mask,
                    from = in(zmm_reg) from,
                    options(pure, nomem, nostack, preserves_flags),
                );
            }
            row
        }
    };
}

permutation!(permute_where, "{row} {{{mask}}}, {from}, {row}");
permutation!(permute_or_zero, "{row} {{{mask}}} {{z}}, {from}, {row}");
