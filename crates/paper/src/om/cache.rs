//! The kernels' hints to the cache. All addresses here are public.

use oblige_oblivious::cache::{LINE, prefetch_all, prefetch_far};

/// Memory that is needed after a loop, and is fetched bit by bit during it.
pub(super) struct Upcoming {
    next: *const u8,
    step: usize,
}

impl Upcoming {
    const LINES_AT_ONCE: usize = 3;

    pub(super) fn new<T>(values: &[T], turns: usize) -> Self {
        let step = size_of_val(values).div_ceil(turns.max(1)).min(Self::LINES_AT_ONCE * LINE);
        Self { next: values.as_ptr().cast(), step }
    }

    #[inline(always)]
    pub(super) fn fetch_some(&mut self) {
        for line in 0..Self::LINES_AT_ONCE {
            prefetch_far(self.next.wrapping_add(line * LINE));
        }
        self.next = self.next.wrapping_add(self.step);
    }
}

/// Asks for the start of `values`, which the processor would not foresee.
#[inline]
pub fn prefetch_start<T>(values: &[T]) {
    prefetch_all(&values[..values.len().min(16 * LINE / size_of::<T>())]);
}
