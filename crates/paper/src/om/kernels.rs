//! The only loops that index by a secret. An audit excuses their addresses, and nothing else.
//!
//! Padding is not skipped: it names a spare place, and is treated like any other slot.
//!
//! # Safety
//!
//! For all of them, every offset must lie within the chunk that it indexes.

use oblige_oblivious::algebra::{Algebra, Total};
use oblige_oblivious::cache::prefetch;
use oblige_oblivious::combine::Combine;
use oblige_oblivious::simd::write_past_cache;
use oblige_oblivious::{LANES, Secret};

use super::cache::Upcoming;
use crate::offset::Offset;

/// How many slots ahead the columns are fetched.
const LEAD: usize = 512;

#[inline(never)]
pub(super) unsafe fn transfer<A: Algebra, O: Offset>(
    messages: &[A::Message],
    totals: &mut [Total<A>],
    [from, to]: [&[Secret<O>]; 2],
    weights: &[Secret<u64>],
    mut upcoming: Upcoming,
) {
    for (row, (from, to)) in rows(from).iter().zip(rows(to)).enumerate() {
        upcoming.fetch_some();
        let (from, to, weights) = (read(from), read(to), weights_of_row::<A>(weights, row));
        for (lane, weight) in weights.iter().enumerate() {
            // SAFETY: the caller's promise.
            unsafe { absorb::<A>(totals, to(lane), fetch::<A>(messages, from(lane), *weight)) };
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
        let (from, weights) = (read(from), weights_of_row::<A>(weights, row));
        let mut fetched = [Secret::new(A::SILENCE); LANES];
        for lane in 0..LANES {
            // SAFETY: the caller's promise.
            fetched[lane] = Secret::new(unsafe { fetch::<A>(messages, from(lane), weights[lane]) });
        }
        // SAFETY: the OM finishes its writes before anything reads the messages.
        unsafe { write_past_cache(out, fetched) };
    }
}

#[inline(never)]
pub(super) unsafe fn scatter<A: Algebra, O: Offset>(
    totals: &mut [Total<A>],
    to: &[Secret<O>],
    messages: &[Secret<A::Message>],
) {
    for (to, messages) in rows(to).iter().zip(rows(messages)) {
        prefetch(messages.as_ptr().wrapping_add(LEAD));
        let to = read(to);
        for (lane, message) in messages.iter().enumerate() {
            // SAFETY: the caller's promise.
            unsafe { absorb::<A>(totals, to(lane), bytemuck::cast(*message)) };
        }
    }
}

/// Gives each lane's offset. The loops are bound by their loads, so offsets come a word at a time.
#[inline(always)]
fn read<O: Offset>(row: &[Secret<O>; LANES]) -> impl Fn(usize) -> usize {
    prefetch(row.as_ptr().wrapping_add(LEAD));
    let (bits, in_word) = (8 * size_of::<O>(), size_of::<u64>() / size_of::<O>());
    #[inline(always)]
    move |lane| {
        let bytes = bytemuck::cast_slice(&row[lane / in_word * in_word..][..in_word]);
        let word: u64 = bytemuck::pod_read_unaligned(bytes);
        O::truncate((word >> (lane % in_word * bits)) as u32).into() as usize
    }
}

#[inline(always)]
unsafe fn fetch<A: Algebra>(
    messages: &[A::Message],
    from: usize,
    weight: Secret<u64>,
) -> A::Message {
    // SAFETY: the caller's promise.
    A::weigh(unsafe { *messages.as_ptr().add(from) }, bytemuck::cast(weight))
}

#[inline(always)]
unsafe fn absorb<A: Algebra>(totals: &mut [Total<A>], to: usize, message: A::Message) {
    // SAFETY: the caller's promise.
    let total = unsafe { &mut *totals.as_mut_ptr().add(to) };
    *total = A::Combine::words(*total, A::widen(message));
}

#[inline(always)]
fn rows<T>(values: &[T]) -> &[[T; LANES]] {
    values.as_chunks().0
}

#[inline(always)]
fn weights_of_row<A: Algebra>(weights: &[Secret<u64>], row: usize) -> &[Secret<u64>; LANES] {
    if A::WEIGHS { &rows(weights)[row] } else { const { &[Secret::new(0); LANES] } }
}
