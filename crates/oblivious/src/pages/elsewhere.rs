//! No server that is measured runs on another system than Linux, so there no pages are kept.

use std::alloc::{GlobalAlloc, Layout, System};

pub(super) struct NoSpare;

pub(super) struct Allocation {
    layout: Layout,
    pub start: *mut u8,
    pub len: usize,
    pub is_zero: bool,
}

impl NoSpare {
    pub const NONE: Self = Self;

    pub fn take(&mut self, len: usize) -> Option<Vec<Allocation>> {
        let layout = Layout::from_size_align(len, super::PAGE).ok()?;
        // SAFETY: only large blocks get pages.
        let start = unsafe { System.alloc(layout) };
        (!start.is_null()).then(|| vec![Allocation { layout, start, len, is_zero: false }])
    }

    pub fn keep(&mut self, _: Allocation) {}

    pub fn free(&mut self) {}
}

impl Drop for Allocation {
    fn drop(&mut self) {
        // SAFETY: `take` got it with this layout.
        unsafe { System.dealloc(self.start, self.layout) };
    }
}
