//! The pages that no column has now. Columns share huge pages, and Linux can move those, so the gaps
//! between columns add up to room for a long one.

use rustix::mm::{self, Advice, MapFlags, MremapFlags, ProtFlags};

use super::HUGE_PAGE;

/// The most stretches that are kept, and joined for one column. The system tracks only so many.
const MOST_KEPT: usize = 1 << 12;
const MOST_JOINED: usize = 64;
/// The most bytes that stay spare while fresh ones are taken.
const MOST_IDLE: usize = 6 << 20;

pub(super) struct Spare {
    stretches: Vec<Stretch>,
    /// How many maps there have been.
    maps: usize,
}

/// Some pages of the map with this number. Dropping it gives them back to the system.
pub(super) struct Stretch {
    map: usize,
    pub start: *mut u8,
    pub len: usize,
    pub is_zero: bool,
}

impl Spare {
    pub const NONE: Self = Self { stretches: Vec::new(), maps: 0 };

    /// The start of the shortest stretch that is long enough, or else of a new map.
    pub fn take(&mut self, len: usize) -> Option<Vec<Stretch>> {
        self.stretches.sort_unstable_by_key(|stretch| stretch.len);
        let mut own = match self.stretches.iter().position(|stretch| stretch.len >= len) {
            Some(at) => vec![self.stretches.remove(at)],
            None => self.join(len.checked_next_multiple_of(HUGE_PAGE)?)?,
        };
        let mut rest = own.pop()?;
        own.push(rest.split_off(len - own.iter().map(|stretch| stretch.len).sum::<usize>()));
        self.keep(rest);
        Some(own)
    }

    /// Moves the huge pages of the longest stretches to a new map. Fresh ones make up the rest.
    fn join(&mut self, len: usize) -> Option<Vec<Stretch>> {
        // Under a limit on addresses, the new map may fit only without the old ones.
        let mut fresh = self.map(len).or_else(|| self.free().map(len))?;
        let (mut joined, mut scraps) = (Vec::new(), Vec::new());
        while fresh.len > 0
            && joined.len() < MOST_JOINED
            && let Some(mut old) = self.stretches.pop_if(|old| old.len >= HUGE_PAGE)
        {
            scraps.push(old.split_off(old.start.align_offset(HUGE_PAGE)));
            let mut huge = old.split_off(fresh.len.min(old.len - old.len % HUGE_PAGE));
            scraps.push(old);
            let (from, bytes, to) = (huge.start.cast(), huge.len, fresh.start.cast());
            if bytes == 0 {
                continue;
            }
            // SAFETY: nothing uses either range yet, and once moved, the old one is nobody's.
            if unsafe { mm::mremap_fixed(from, bytes, bytes, MremapFlags::MAYMOVE, to) }.is_err() {
                // The new map may have a hole now.
                drop((fresh, joined, huge));
                return Some(vec![self.free().map(len)?]);
            }
            let mut moved = fresh.split_off(std::mem::take(&mut huge.len));
            self.maps += 1;
            (moved.map, moved.is_zero) = (self.maps, huge.is_zero);
            joined.push(moved);
        }
        scraps.into_iter().for_each(|scrap| self.keep(scrap));
        if fresh.len > 0 {
            let mut idle = 0;
            self.stretches.retain(|stretch| {
                idle += stretch.len;
                idle <= MOST_IDLE
            });
            joined.push(fresh);
        }
        Some(joined)
    }

    /// Fresh pages, from the start of a huge one on.
    fn map(&mut self, len: usize) -> Option<Stretch> {
        let (more, access) = (len.checked_add(HUGE_PAGE)?, ProtFlags::READ | ProtFlags::WRITE);
        // SAFETY: the system chooses a place that nothing has.
        let start =
            unsafe { mm::mmap_anonymous(std::ptr::null_mut(), more, access, MapFlags::PRIVATE) }
                .ok()?;
        // SAFETY: it is only a hint. Without huge pages the job is slower, and no less correct.
        let _ = unsafe { mm::madvise(start, more, Advice::LinuxHugepage) };
        self.maps += 1;
        let mut all = Stretch { map: self.maps, start: start.cast(), len: more, is_zero: true };
        drop(all.split_off(all.start.align_offset(HUGE_PAGE)));
        Some(all.split_off(len))
    }

    /// Makes one stretch of it and its spare neighbours.
    pub fn keep(&mut self, mut own: Stretch) {
        let meets =
            |a: &Stretch, b: &Stretch| a.map == b.map && a.start.wrapping_add(a.len) == b.start;
        while let Some(at) =
            self.stretches.iter().position(|other| meets(other, &own) || meets(&own, other))
        {
            let mut other = self.stretches.remove(at);
            (own.start, own.is_zero) = (own.start.min(other.start), own.is_zero & other.is_zero);
            own.len += std::mem::take(&mut other.len);
        }
        if own.len > 0 && self.stretches.len() < MOST_KEPT {
            self.stretches.push(own);
        }
    }

    pub fn free(&mut self) -> &mut Self {
        self.stretches.clear();
        self
    }
}

impl Stretch {
    /// Takes its first `len` bytes.
    fn split_off(&mut self, len: usize) -> Self {
        let front = Self { len, ..*self };
        (self.start, self.len) = (self.start.wrapping_add(len), self.len - len);
        front
    }
}

impl Drop for Stretch {
    fn drop(&mut self) {
        // SAFETY: nothing uses these bytes again.
        let _ = (self.len > 0).then(|| unsafe { mm::munmap(self.start.cast(), self.len) });
    }
}

#[cfg(test)]
mod tests;
