//! The only loops that index by a secret. An audit excuses their addresses, and nothing else.
//!
//! Padding is not skipped: it names a spare place, and is treated like any other slot.
//!
//! # Safety
//!
//! For all of them, every offset must lie within the chunk that it indexes.

use crate::oblivious::algebra::{Algebra, Total};
use crate::oblivious::combine::Combine;
use crate::oblivious::simd::prefetch;
use crate::oblivious::{LANES, Offset, Secret};

/// How many slots ahead the columns are fetched.
const LEAD: usize = 512;

#[inline(never)]
pub(super) unsafe fn transfer<A: Algebra, O: Offset>(
    messages: &[A::Message],
    totals: &mut [Total<A>],
    from: &[Secret<O>],
    to: &[Secret<O>],
    weights: &[Secret<u64>],
) {
    for (row, (from, to)) in rows(from).iter().zip(rows(to)).enumerate() {
        prefetch(from.as_ptr().wrapping_add(LEAD));
        prefetch(to.as_ptr().wrapping_add(LEAD));
        let weights = weights_of_row::<A>(weights, row);
        for lane in 0..LANES {
            // SAFETY: the caller's promise.
            unsafe {
                absorb::<A, O>(totals, to[lane], fetch::<A, O>(messages, from[lane], weights[lane]))
            };
        }
    }
}

#[inline(never)]
pub(super) unsafe fn gather<A: Algebra, O: Offset>(
    messages: &[A::Message],
    from: &[Secret<O>],
    weights: &[Secret<u64>],
    out: &mut [Secret<A::Message>],
) {
    for (row, (from, out)) in rows(from).iter().zip(out.as_chunks_mut::<LANES>().0).enumerate() {
        prefetch(from.as_ptr().wrapping_add(LEAD));
        let weights = weights_of_row::<A>(weights, row);
        for lane in 0..LANES {
            // SAFETY: the caller's promise.
            out[lane] = Secret(unsafe { fetch::<A, O>(messages, from[lane], weights[lane]) });
        }
    }
}

#[inline(never)]
pub(super) unsafe fn scatter<A: Algebra, O: Offset>(
    totals: &mut [Total<A>],
    to: &[Secret<O>],
    messages: &[Secret<A::Message>],
) {
    for (to, messages) in rows(to).iter().zip(rows(messages)) {
        prefetch(to.as_ptr().wrapping_add(LEAD));
        prefetch(messages.as_ptr().wrapping_add(LEAD));
        for lane in 0..LANES {
            // SAFETY: the caller's promise.
            unsafe { absorb::<A, O>(totals, to[lane], messages[lane].0) };
        }
    }
}

#[inline(always)]
unsafe fn fetch<A: Algebra, O: Offset>(
    messages: &[A::Message],
    from: Secret<O>,
    weight: Secret<u64>,
) -> A::Message {
    // SAFETY: the caller's promise.
    A::weigh(unsafe { *messages.as_ptr().add(from.0.into() as usize) }, weight.0)
}

#[inline(always)]
unsafe fn absorb<A: Algebra, O: Offset>(
    totals: &mut [Total<A>],
    to: Secret<O>,
    message: A::Message,
) {
    // SAFETY: the caller's promise.
    let total = unsafe { &mut *totals.as_mut_ptr().add(to.0.into() as usize) };
    *total = A::Combine::words(*total, A::widen(message));
}

#[inline(always)]
fn rows<T>(values: &[T]) -> &[[T; LANES]] {
    values.as_chunks().0
}

#[inline(always)]
fn weights_of_row<A: Algebra>(weights: &[Secret<u64>], row: usize) -> &[Secret<u64>; LANES] {
    if A::WEIGHTS.is_some() { &rows(weights)[row] } else { &[Secret(0); LANES] }
}
