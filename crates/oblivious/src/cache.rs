//! Hints to the cache. All addresses here are public.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;
use std::ops::Range;

use bytemuck::Pod;

use super::{Isa, Simd, Whole, vectorized};

pub const LINE: usize = 64;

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
pub fn prefetch_far(_address: *const u8) {
    // SAFETY: as in `prefetch`.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        _mm_prefetch::<_MM_HINT_T1>(_address.cast());
    }
}

/// Evenly spaced stretches of memory that a thread needs next. A network fetches them at an even
/// pace as it runs, so that its gates hide the wait.
#[derive(Clone)]
pub struct Ahead {
    start: usize,
    /// The bytes from one stretch to the next.
    pitch: usize,
    /// Each stretch has `2^width` units.
    width: u32,
    /// Those that are left, numbered through all stretches.
    units: Range<usize>,
}

impl Ahead {
    /// The bytes that are asked for at once.
    const UNIT: usize = 4 * LINE;
    pub(crate) const NOTHING: Self = Self { start: 0, pitch: 0, width: 0, units: 0..0 };

    /// `count` stretches as long as `first`, which start `pitch` values apart.
    pub(crate) fn new<T>(first: &[T], pitch: usize, count: usize) -> Self {
        let width = size_of_val(first).div_ceil(Self::UNIT).next_power_of_two().ilog2();
        let units = 0..if first.is_empty() { 0 } else { count << width };
        Self { start: first.as_ptr().addr(), pitch: pitch * size_of::<T>(), width, units }
    }

    /// The units that are left.
    pub(crate) fn len(&self) -> usize {
        self.units.len()
    }

    /// Shares them among networks that run one after another.
    pub(crate) fn parts<const COUNT: usize>(&self) -> [Self; COUNT] {
        let mut rest = self.clone();
        std::array::from_fn(|part| rest.share(COUNT - part))
    }

    /// Takes the share of the first of so many `networks`.
    pub(crate) fn share(&mut self, networks: usize) -> Self {
        let first = self.units.start;
        self.units.start += self.len() / networks;
        Self { units: first..self.units.start, ..*self }
    }

    #[inline(always)]
    pub(crate) fn fetch(&mut self, count: usize) {
        let end = self.units.end.min(self.units.start + count);
        for unit in self.units.start..end {
            let offset =
                (unit >> self.width) * self.pitch + (unit % (1 << self.width)) * Self::UNIT;
            for line in (0..Self::UNIT).step_by(LINE) {
                prefetch_far(std::ptr::without_provenance(self.start.wrapping_add(offset + line)));
            }
        }
        self.units.start = end;
    }
}

/// Call it before anything reads what was written past the cache.
pub fn finish_writes() {
    // SAFETY: every x86-64 processor has SSE.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        _mm_sfence();
    }
}

/// Asks for all of `values`.
#[inline(always)]
pub fn prefetch_all<T>(values: &[T]) {
    for offset in (0..size_of_val(values)).step_by(LINE) {
        prefetch(values.as_ptr().wrapping_byte_add(offset));
    }
}

/// Writes rows that will not be read soon, without first reading their places. Those that do not fill whole lines are just copied.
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
