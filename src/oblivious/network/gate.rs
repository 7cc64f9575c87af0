//! The ways in which a gate decides whether to swap.

use crate::oblivious::{Bits, Isa, Whole};

pub(in crate::oblivious) trait Gate<const PLANES: usize> {
    /// Whether the gate runs in sorts, and in butterflies. Code for other wirings is left out.
    const SORTS: bool = true;
    const STEERS: bool = true;

    /// The lanes in which to swap two values whose places differ first in bit `bit`.
    ///
    /// # Safety
    ///
    /// `tape` must be valid for writing, or for [`Replay`], reading.
    unsafe fn swaps<I: Isa>(
        isa: I,
        lower: [Whole; PLANES],
        upper: [Whole; PLANES],
        bit: u32,
        tape: *mut Bits,
    ) -> I::Mask;
}

/// Puts the smaller key first, and records whether that took a swap.
pub(in crate::oblivious) struct Compare;

impl<const PLANES: usize> Gate<PLANES> for Compare {
    const STEERS: bool = false;

    #[inline(always)]
    unsafe fn swaps<I: Isa>(
        isa: I,
        lower: [Whole; PLANES],
        upper: [Whole; PLANES],
        _: u32,
        tape: *mut Bits,
    ) -> I::Mask {
        let swaps = isa.precedes(upper, lower);
        // SAFETY: the caller's promise.
        unsafe { tape.write(isa.bits(swaps)) };
        swaps
    }
}

/// Swaps if either value asks to, and records it. A value has a bit set wherever the numbers of its
/// starting place and its goal differ.
pub(in crate::oblivious) struct Steer;

impl Gate<1> for Steer {
    const SORTS: bool = false;

    #[inline(always)]
    unsafe fn swaps<I: Isa>(
        isa: I,
        [lower]: [Whole; 1],
        [upper]: [Whole; 1],
        bit: u32,
        tape: *mut Bits,
    ) -> I::Mask {
        let swaps = isa.either_has_bit(lower, upper, bit);
        // SAFETY: the caller's promise.
        unsafe { tape.write(isa.bits(swaps)) };
        swaps
    }
}

/// Swaps as the tape says.
pub(super) struct Replay;

impl Gate<1> for Replay {
    #[inline(always)]
    unsafe fn swaps<I: Isa>(
        isa: I,
        _: [Whole; 1],
        _: [Whole; 1],
        _: u32,
        tape: *mut Bits,
    ) -> I::Mask {
        // SAFETY: the caller's promise.
        isa.mask(unsafe { tape.read() })
    }
}
