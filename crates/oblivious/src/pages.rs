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

static SPARE: Mutex<Spare> = Mutex::new(Spare { keepers: 0, stretches: Vec::new() });

static WIPERS: AtomicUsize = AtomicUsize::new(1);

struct Spare {
    keepers: usize,
    /// All are zero, and no two are neighbours.
    stretches: Vec<Stretch>,
}

/// Whole huge pages of a map. No other stretch has any of them.
struct Stretch {
    map: Arc<MmapRaw>,
    bytes: Range<usize>,
}

fn spare() -> MutexGuard<'static, Spare> {
    SPARE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While one exists, the pages of dropped columns go to later ones. Columns then never take more than
/// they have needed at one time. Dropping it frees what was kept.
pub struct PageKeeper(());

impl PageKeeper {
    /// From now on, as many threads as the `machine` has wipe a large column.
    pub fn new(machine: Machine) -> Self {
        WIPERS.store(if machine.in_turn { 1 } else { machine.threads }, Ordering::Relaxed);
        spare().keepers += 1;
        Self(())
    }
}

impl Drop for PageKeeper {
    fn drop(&mut self) {
        let mut spare = spare();
        spare.keepers -= 1;
        spare.stretches.drain(..).for_each(Stretch::free);
    }
}

/// Zeros, from the start of a huge page on. Their owner must leave them zero.
pub(crate) struct Pages(Option<Stretch>);

impl Pages {
    /// Also gives their start. `None` if the system will not give that much memory.
    pub(crate) fn new(bytes: usize) -> Option<(Self, *mut u8)> {
        let len = bytes.checked_next_multiple_of(HUGE_PAGE)?;
        let kept = spare().take(len);
        let own = kept.or_else(|| Stretch::new(len, bytes))?;
        let start = own.map.as_mut_ptr().wrapping_add(own.bytes.start);
        Some((Self(Some(own)), start))
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(|own| spare().put(own));
    }
}

impl Spare {
    /// The start of the shortest stretch that is long enough. If none is, it frees as much.
    fn take(&mut self, len: usize) -> Option<Stretch> {
        let all = &mut self.stretches;
        all.sort_by_key(|stretch| stretch.bytes.len());
        let Some(at) = all.iter().position(|stretch| stretch.bytes.len() >= len) else {
            let mut freed = 0;
            while let Some(longest) = all.pop_if(|_| freed < len) {
                freed += longest.bytes.len();
                longest.free();
            }
            return None;
        };
        let Stretch { map, bytes } = all.remove(at);
        let (own, rest) = (bytes.start..bytes.start + len, bytes.start + len..bytes.end);
        if !rest.is_empty() {
            all.push(Stretch { map: map.clone(), bytes: rest });
        }
        Some(Stretch { map, bytes: own })
    }

    fn put(&mut self, mut own: Stretch) {
        if self.keepers == 0 {
            return own.free();
        }
        self.stretches.retain(|Stretch { map, bytes }| {
            let touches = bytes.end == own.bytes.start || bytes.start == own.bytes.end;
            let joins = touches && Arc::ptr_eq(map, &own.map);
            if joins {
                own.bytes = own.bytes.start.min(bytes.start)..own.bytes.end.max(bytes.end);
            }
            !joins
        });
        self.stretches.push(own);
    }
}

impl Stretch {
    /// Only the first `used` bytes are worth huge pages.
    fn new(len: usize, used: usize) -> Option<Self> {
        let map = MmapRaw::from(MmapMut::map_anon(len.checked_add(HUGE_PAGE)?).ok()?);
        let aligned = map.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
        // Only a hint: without huge pages the job is slower, and no less correct.
        #[cfg(target_os = "linux")]
        let _ = map.advise_range(memmap2::Advice::HugePage, aligned, used.max(HUGE_PAGE));
        let _ = used;
        Some(Self { map: Arc::new(map), bytes: aligned..aligned + len })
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
