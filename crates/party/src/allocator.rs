//! An allocator that takes large blocks from the pages of columns.
//!
//! A party's arrays are large and short-lived, and the system's allocator gives each one fresh pages.
//! In a virtual machine those took a third of a job's time. With this one, they are huge pages, and
//! while a [`PageKeeper`](oblige_oblivious::PageKeeper) exists they pass from one array to the next.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

use oblige_oblivious::Pages;

/// The fewest bytes that are worth pages of their own.
const LARGE: usize = 3 << 20;
/// A block's [`Pages`] lie this far before it.
const HEADER: usize = 64;

/// It calls its function, which should end the process, where there is no memory left. Otherwise Rust
/// would abort, and name neither the cause nor a remedy.
pub struct PageAllocator(pub fn());

impl PageAllocator {
    fn checked(&self, block: *mut u8) -> *mut u8 {
        block.is_null().then(self.0);
        block
    }
}

fn is_large(layout: Layout) -> bool {
    layout.size() >= LARGE && layout.align() <= HEADER
}

fn allocate(layout: Layout, zeroed: bool) -> *mut u8 {
    const { assert!(size_of::<Pages>() <= HEADER) };
    let Some(mut pages) = Pages::new(HEADER + layout.size()) else { return std::ptr::null_mut() };
    if zeroed {
        pages.clear();
    }
    pages.soil();
    let start = pages.start();
    // SAFETY: the pages start with room for the header, and are aligned for it.
    unsafe { start.cast::<Pages>().write(pages) };
    start.wrapping_add(HEADER)
}

// SAFETY: a layout says which way its block came, and each way gives blocks that suit their layouts.
// `Pages` itself takes only small ones.
unsafe impl GlobalAlloc for PageAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.checked(match is_large(layout) {
            true => allocate(layout, false),
            // SAFETY: the caller's promise.
            false => unsafe { System.alloc(layout) },
        })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        self.checked(match is_large(layout) {
            true => allocate(layout, true),
            // SAFETY: the caller's promise.
            false => unsafe { System.alloc_zeroed(layout) },
        })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promise. Both blocks have the bytes that are copied.
        unsafe {
            let new_layout = Layout::from_size_align_unchecked(size, layout.align());
            if !is_large(layout) && !is_large(new_layout) {
                return self.checked(System.realloc(block, layout, size));
            }
            let new = self.alloc(new_layout);
            if !new.is_null() {
                new.copy_from_nonoverlapping(block, size.min(layout.size()));
                self.dealloc(block, layout);
            }
            new
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise, and `allocate` wrote the header.
        unsafe {
            match is_large(layout) {
                true => drop(block.sub(HEADER).cast::<Pages>().read()),
                false => System.dealloc(block, layout),
            }
        }
    }
}
