//! Leaks that only particular instructions have, planted to see that the checks notice them.
//!
//! They are assembly so that the compiler cannot mend them. Each does nothing on a processor
//! without the instruction; the audit asks only for those that it has.
#![allow(unsafe_code)]

use std::arch::asm;

/// Stores to the lanes that `secret` selects, with AVX-512 if `wide` and otherwise with AVX2.
pub fn masked_store(secret: [u32; 8], wide: bool) {
    let mut out = [0u32; 16];
    if wide && is_x86_feature_detected!("avx512f") {
        // SAFETY: the processor has the feature.
        unsafe { masked_store_avx512(secret[0], &mut out) };
    } else if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has the feature.
        unsafe { masked_store_avx2(&secret.map(|lane| lane << 31), &mut out) };
    }
}

/// Loads from the places in a table that `secret` names, in one instruction.
pub fn gather(secret: [u32; 8]) {
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has the feature, and the indices are below 16.
        unsafe { gather_avx2(&secret.map(|lane| lane % 16), &[0; 16]) };
    }
}

/// Asks the cache for the place in a table that `secret` names.
#[inline(never)]
pub fn prefetch(secret: u8) {
    let table = [0u8; 256];
    // SAFETY: a prefetch changes nothing that a program can read.
    unsafe { asm!("prefetcht0 [{}]", in(reg) &table[usize::from(secret)]) };
}

#[inline(never)]
#[target_feature(enable = "avx512f")]
fn masked_store_avx512(mask: u32, out: &mut [u32; 16]) {
    // SAFETY: it writes at most the 64 bytes of `out`.
    unsafe {
        asm!(
            "kmovw k1, {mask:e}",
            "vmovdqu32 [{out}]{{k1}}, zmm0",
            mask = in(reg) mask, out = in(reg) out, out("k1") _,
        );
    }
}

#[inline(never)]
#[target_feature(enable = "avx2")]
fn masked_store_avx2(signs: &[u32; 8], out: &mut [u32; 16]) {
    // SAFETY: it reads the 32 bytes of `signs`, and writes at most 32 of `out`.
    unsafe {
        asm!(
            "vmovdqu {mask}, [{signs}]",
            "vpmaskmovd [{out}], {mask}, {mask}",
            signs = in(reg) signs, out = in(reg) out, mask = out(ymm_reg) _,
        );
    }
}

/// # Safety
/// Every index is below 16.
#[inline(never)]
#[target_feature(enable = "avx2")]
unsafe fn gather_avx2(indices: &[u32; 8], table: &[u32; 16]) {
    // SAFETY: it reads `indices`, and `table` within its bounds.
    unsafe {
        asm!(
            "vmovdqu {index}, [{indices}]",
            "vpcmpeqd {all}, {all}, {all}",
            "vpgatherdd {loaded}, [{table} + 4 * {index}], {all}",
            // Valgrind drops a load whose result nothing takes.
            "vmovd {first:e}, {loaded:x}",
            indices = in(reg) indices, table = in(reg) table, first = out(reg) _,
            index = out(ymm_reg) _, all = out(ymm_reg) _, loaded = out(ymm_reg) _,
        );
    }
}
