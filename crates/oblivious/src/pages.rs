//! The pages of large columns.
//!
//! A fresh page costs a fault. In a virtual machine, or an enclave that grows, that can take a hundred
//! times as long as to fill it. So while a job runs, it keeps the pages that it has used.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use memmap2::{MmapMut, MmapRaw};

use crate::{Machine, Simd};

const HUGE_PAGE: usize = 2 << 20;
/// The most stretches that are kept, and joined for one column. The system tracks only so many.
const MOST_KEPT: usize = 1 << 12;
const MOST_JOINED: usize = 64;

static SPARE: Mutex<Spare> = Mutex::new(Spare { keepers: 0, stretches: Vec::new() });

static WIPERS: AtomicUsize = AtomicUsize::new(1);

struct Spare {
    keepers: usize,
    stretches: Vec<Stretch>,
}

/// Whole huge pages of a map. No other stretch has any of them.
struct Stretch {
    map: Arc<MmapRaw>,
    bytes: Range<usize>,
    is_zero: bool,
}

fn spare() -> MutexGuard<'static, Spare> {
    SPARE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While one exists, the pages of dropped columns go to later ones. Columns then never take more than
/// they have needed at one time. Dropping the last one frees what was kept.
pub struct PageKeeper(());

impl PageKeeper {
    /// From now on, as many threads as the `machine` has wipe a large column.
    pub fn on(machine: Machine) -> Self {
        WIPERS.store(if machine.in_turn { 1 } else { machine.threads }, Ordering::Relaxed);
        Self::default()
    }
}

impl Default for PageKeeper {
    fn default() -> Self {
        spare().keepers += 1;
        Self(())
    }
}

impl Drop for PageKeeper {
    fn drop(&mut self) {
        let mut spare = spare();
        spare.keepers -= 1;
        if spare.keepers == 0 {
            spare.stretches.drain(..).for_each(Stretch::free);
        }
    }
}

/// Memory from the start of a huge page on: stretches that lie end to end.
pub struct Pages(Vec<Stretch>);

impl Pages {
    /// With any bytes in them. `None` if the system will not give that much memory.
    pub fn new(bytes: usize) -> Option<Self> {
        spare().take(bytes.checked_next_multiple_of(HUGE_PAGE)?).map(Self)
    }

    pub fn start(&self) -> *mut u8 {
        self.0[0].start()
    }

    /// Sets all bytes to zero, unless they are.
    pub fn clear(&mut self) {
        for stretch in self.0.iter_mut().filter(|stretch| !stretch.is_zero) {
            // SAFETY: the bytes are mapped, and no other stretch has them.
            unsafe { stretch.start().write_bytes(0, stretch.bytes.len()) };
            stretch.is_zero = true;
        }
    }

    /// Notes that their owner will not leave them zero.
    pub fn soil(&mut self) {
        self.0.iter_mut().for_each(|stretch| stretch.is_zero = false);
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        let mut spare = spare();
        match spare.keepers > 0 && spare.stretches.len() < MOST_KEPT {
            true => spare.stretches.append(&mut self.0),
            false => self.0.drain(..).for_each(Stretch::free),
        }
    }
}

impl Spare {
    /// The start of the shortest stretch that is long enough. If none is, the longest ones move to a new
    /// map, and fresh pages make up the rest.
    fn take(&mut self, len: usize) -> Option<Vec<Stretch>> {
        self.stretches.sort_by_key(|stretch| stretch.bytes.len());
        if let Some(at) = self.stretches.iter().position(|stretch| stretch.bytes.len() >= len) {
            return Some(vec![self.cut(at, len)]);
        }
        let (mut fresh, mut joined, mut wanted) = (Stretch::new(len)?, Vec::new(), len);
        while let Some(last) = self.stretches.len().checked_sub(1).filter(|_| wanted > 0) {
            let old = self.cut(last, wanted);
            wanted -= old.bytes.len();
            if joined.len() < MOST_JOINED && old.move_to(fresh.start()) {
                joined.push(Stretch { is_zero: old.is_zero, ..fresh.split_off(old.bytes.len()) });
            }
            old.free();
        }
        joined.extend(Some(fresh).filter(|fresh| !fresh.bytes.is_empty()));
        Some(joined)
    }

    /// Up to `len` bytes of a stretch.
    fn cut(&mut self, at: usize, len: usize) -> Stretch {
        match self.stretches[at].bytes.len() > len {
            true => self.stretches[at].split_off(len),
            false => self.stretches.remove(at),
        }
    }
}

impl Stretch {
    fn new(len: usize) -> Option<Self> {
        let map = MmapRaw::from(MmapMut::map_anon(len.checked_add(HUGE_PAGE)?).ok()?);
        let aligned = map.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
        // Only a hint: without huge pages the job is slower, and no less correct.
        #[cfg(target_os = "linux")]
        let _ = map.advise_range(memmap2::Advice::HugePage, aligned, len);
        Some(Self { map: Arc::new(map), bytes: aligned..aligned + len, is_zero: true })
    }

    fn start(&self) -> *mut u8 {
        self.map.as_mut_ptr().wrapping_add(self.bytes.start)
    }

    /// Takes its first `len` bytes.
    fn split_off(&mut self, len: usize) -> Self {
        self.bytes.start += len;
        Self { map: self.map.clone(), bytes: self.bytes.start - len..self.bytes.start, ..*self }
    }

    /// Puts its pages in place of as many fresh ones, if the system can.
    fn move_to(&self, _fresh: *mut u8) -> bool {
        #[cfg(target_os = "linux")]
        {
            use rustix::mm::{MremapFlags, mremap_fixed};
            let (flags, len) = (MremapFlags::MAYMOVE | MremapFlags::DONTUNMAP, self.bytes.len());
            // SAFETY: nothing uses either range yet, and both stay mapped.
            unsafe { mremap_fixed(self.start().cast(), len, len, flags, _fresh.cast()).is_ok() }
        }
        #[cfg(not(target_os = "linux"))]
        false
    }

    /// The map itself goes with its last stretch.
    fn free(self) {
        #[cfg(unix)]
        if Arc::strong_count(&self.map) > 1 {
            let advice = memmap2::UncheckedAdvice::DontNeed;
            // SAFETY: nothing uses these bytes again.
            let _ = unsafe {
                self.map.unchecked_advise_range(advice, self.bytes.start, self.bytes.len())
            };
        }
    }
}

/// Sets `bytes` to zero, even if nothing reads them again.
pub(crate) fn wipe(bytes: &mut [u8]) {
    let wipe = |bytes: &mut [u8]| {
        bytes.fill(0);
        zeroize::optimization_barrier(bytes);
    };
    if bytes.len() < 2 * HUGE_PAGE {
        return wipe(bytes);
    }
    let threads = WIPERS.load(Ordering::Relaxed).min(bytes.len() / HUGE_PAGE);
    Machine::new(threads, Simd::best()).each(bytes.chunks_mut(bytes.len().div_ceil(threads)), wipe);
}

/// Whether the system would give so much memory. It touches none.
pub fn can_allocate(bytes: usize) -> bool {
    MmapMut::map_anon(bytes).is_ok()
}

#[cfg(test)]
mod tests;
