//! Hints to the cache. All addresses here are public.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;
use std::cell::Cell;

use bytemuck::Pod;

use super::{Isa, LANES, Simd, Whole, vectorized};

const LINE: usize = 64;

/// Asks for a cache line. The address need not be valid.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    // SAFETY: a prefetch never faults, and every x86-64 processor has it.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    let _ = address;
}

/// As [`prefetch`], but only into the second level.
#[inline(always)]
fn prefetch_far(_address: *const u8) {
    // SAFETY: as in `prefetch`.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        _mm_prefetch::<_MM_HINT_T1>(_address.cast());
    }
}

/// Asks for the start of `values`, which the processor would not foresee.
#[inline]
pub fn prefetch_start<T>(values: &[T]) {
    const START_BYTES: usize = 16 * LINE;
    for offset in (0..size_of_val(values).min(START_BYTES)).step_by(LINE) {
        prefetch(values.as_ptr().wrapping_byte_add(offset));
    }
}

/// Memory that is needed after a loop, and is fetched bit by bit during it.
pub(crate) struct Upcoming {
    next: *const u8,
    step: usize,
}

impl Upcoming {
    const LINES_AT_ONCE: usize = 3;

    pub(crate) fn new<T>(values: &[T], turns: usize) -> Self {
        let step = size_of_val(values).div_ceil(turns.max(1)).min(Self::LINES_AT_ONCE * LINE);
        Self { next: values.as_ptr().cast(), step }
    }

    #[inline(always)]
    pub(crate) fn fetch_some(&mut self) {
        for line in 0..Self::LINES_AT_ONCE {
            prefetch_far(self.next.wrapping_add(line * LINE));
        }
        self.next = self.next.wrapping_add(self.step);
    }
}

/// Equal stretches of memory that this thread needs next. Networks fetch them bit by bit as they run,
/// so that their gates hide the wait.
pub(crate) struct Scattered {
    /// The stretch that is being fetched, and how many of its bytes have been.
    start: Cell<usize>,
    fetched: Cell<usize>,
    /// The stretches that are left, that one included.
    left: Cell<usize>,
    /// The bytes of each, and from one to the next.
    shape: Cell<[usize; 2]>,
}

thread_local! {
    static SCATTERED: Scattered = const {
        Scattered { start: Cell::new(0), fetched: Cell::new(0), left: Cell::new(0), shape: Cell::new([0; 2]) }
    };
}

impl Scattered {
    const LINES_AT_ONCE: usize = 4;

    /// `count` stretches as long as `first`, evenly spaced. The next starts at `second`.
    pub(crate) fn expect<T>(first: &[T], second: *const T, count: usize) {
        let start = first.as_ptr().addr();
        Self::with(|upcoming| {
            upcoming.start.set(start);
            upcoming.fetched.set(0);
            upcoming.left.set(if first.is_empty() { 0 } else { count });
            upcoming.shape.set([size_of_val(first), second.addr().wrapping_sub(start)]);
        });
    }

    pub(crate) fn with(work: impl FnOnce(&Self)) {
        SCATTERED.with(work);
    }

    #[inline(always)]
    pub(crate) fn fetch_some(&self) {
        if self.left.get() == 0 {
            return;
        }
        let (start, fetched, [len, stride]) =
            (self.start.get(), self.fetched.get(), self.shape.get());
        for line in 0..Self::LINES_AT_ONCE {
            prefetch_far(std::ptr::without_provenance(start.wrapping_add(fetched + line * LINE)));
        }
        self.fetched.set(fetched + Self::LINES_AT_ONCE * LINE);
        if self.fetched.get() >= len {
            self.start.set(start.wrapping_add(stride));
            self.fetched.set(0);
            self.left.set(self.left.get() - 1);
        }
    }
}

/// Writes a row that will not be read soon, without first reading its place. Call [`finish_writes`]
/// before anything reads it.
#[inline(always)]
pub(crate) fn write_past_cache<T: Pod>(place: &mut [T; LANES], row: [T; LANES]) {
    #[cfg(target_arch = "x86_64")]
    if let Ok(places) = bytemuck::try_cast_slice_mut::<T, __m128i>(place) {
        for (place, part) in places.iter_mut().zip(bytemuck::cast_slice::<T, u8>(&row).chunks(16)) {
            // SAFETY: `place` is valid and aligned, and every x86-64 processor has SSE2.
            unsafe { _mm_stream_si128(place, bytemuck::pod_read_unaligned(part)) };
        }
        return;
    }
    *place = row;
}

pub(crate) fn finish_writes() {
    // SAFETY: every x86-64 processor has SSE.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        _mm_sfence();
    }
}

/// Asks for all of `values`.
#[inline(always)]
pub(crate) fn prefetch_all<T>(values: &[T]) {
    for offset in (0..size_of_val(values)).step_by(LINE) {
        prefetch(values.as_ptr().wrapping_byte_add(offset));
    }
}

/// As [`write_past_cache`], for many rows. Those that do not fill whole lines are just copied.
pub(crate) fn write_rows_past_cache<T: Pod>(places: &mut [T], rows: &[T], simd: Simd) {
    if !size_of::<T>().is_multiple_of(LINE) || !(places.as_ptr() as usize).is_multiple_of(LINE) {
        return places.copy_from_slice(rows);
    }
    let pairs =
        bytemuck::cast_slice_mut::<T, Whole>(places).iter_mut().zip(bytemuck::cast_slice(rows));
    vectorized!(simd, |isa| for (place, row) in pairs {
        // SAFETY: the places are aligned to lines.
        unsafe { isa.stream(place, *row) }
    });
}
