//! The ways in which a gate decides whether to swap.

use crate::simd::{Entry, Vectors};

pub(super) trait Gate<const PLANES: usize> {
    /// Whether the gate runs in sorts. If not, the code for their wirings is left out.
    const SORTS: bool = true;
    /// Whether it only reads the tape. Such gates run in every iteration, and are worth more code.
    const IS_REPLAY: bool = false;

    /// Swaps some lanes of two values whose places differ first in bit `bit`, and says which.
    ///
    /// # Safety
    ///
    /// `entry` must be valid for writing, or for [`Replay`], reading.
    unsafe fn apply<V: Vectors>(
        vectors: V,
        pair: &mut [[V::Vector; PLANES]; 2],
        bit: u32,
        entry: Entry,
    ) -> V::Mask;
}

/// Puts the smaller key first, and records whether that took a swap.
pub(super) struct Compare;

impl<const PLANES: usize> Gate<PLANES> for Compare {
    #[inline(always)]
    unsafe fn apply<V: Vectors>(
        vectors: V,
        pair: &mut [[V::Vector; PLANES]; 2],
        _: u32,
        entry: Entry,
    ) -> V::Mask {
        let swaps = vectors.order(pair);
        // SAFETY: the caller's promise.
        unsafe { vectors.record(entry, swaps) };
        swaps
    }
}

/// Swaps if either value asks to, and records it. A value has a bit set wherever the numbers of its
/// starting place and its goal differ.
pub(super) struct Steer;

impl Gate<1> for Steer {
    const SORTS: bool = false;

    #[inline(always)]
    unsafe fn apply<V: Vectors>(
        vectors: V,
        pair: &mut [[V::Vector; 1]; 2],
        bit: u32,
        entry: Entry,
    ) -> V::Mask {
        let swaps = vectors.either_has_bit(pair[0][0], pair[1][0], bit);
        // SAFETY: the caller's promise.
        unsafe { vectors.record(entry, swaps) };
        vectors.swap(swaps, pair);
        swaps
    }
}

/// Swaps as the tape says.
pub(super) struct Replay;

impl Gate<1> for Replay {
    const IS_REPLAY: bool = true;

    #[inline(always)]
    unsafe fn apply<V: Vectors>(
        vectors: V,
        pair: &mut [[V::Vector; 1]; 2],
        _: u32,
        entry: Entry,
    ) -> V::Mask {
        // SAFETY: the caller's promise.
        unsafe { vectors.swap_as_recorded(entry, pair) }
    }
}
