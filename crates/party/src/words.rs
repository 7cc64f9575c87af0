//! Arrays that are read and written at random.

use std::ops::{Deref, DerefMut};

use oblige_oblivious::Column;
use oblige_oblivious::cache::prefetch;

/// Words that start as zero. A column's huge pages save most of the time of a random access.
pub struct Words(Column<u32>, usize);

impl Words {
    pub fn new(len: usize) -> Self {
        Self(Column::new(len), len)
    }

    /// `len` words: those of `first`, and then copies of `rest`.
    pub fn starting_with(first: &[u32], len: usize, rest: u32) -> Self {
        let mut words = Self::new(len);
        words[..first.len()].copy_from_slice(first);
        words[first.len()..].fill(rest);
        words
    }

    pub fn writer(&mut self) -> Writer<'_> {
        Writer { words: self, waiting: [(0, 0); WAITING], count: 0 }
    }
}

impl Clone for Words {
    fn clone(&self) -> Self {
        Self::starting_with(self, self.len(), 0)
    }
}

impl Deref for Words {
    type Target = [u32];

    #[inline]
    fn deref(&self) -> &[u32] {
        bytemuck::cast_slice(&self.0[..self.1])
    }
}

impl DerefMut for Words {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u32] {
        bytemuck::cast_slice_mut(&mut self.0[..self.1])
    }
}

const WAITING: usize = 64;

/// Writes at random. Each write waits until its place is in the cache, as it would otherwise hold up
/// all later ones. All are done once the writer is dropped.
pub struct Writer<'a> {
    words: &'a mut [u32],
    waiting: [(u32, u32); WAITING],
    count: usize,
}

impl Writer<'_> {
    #[inline]
    pub fn put(&mut self, place: u32, value: u32) {
        prefetch(self.words.as_ptr().wrapping_add(place as usize));
        let (place, value) =
            std::mem::replace(&mut self.waiting[self.count % WAITING], (place, value));
        if self.count >= WAITING {
            self.words[place as usize] = value;
        }
        self.count += 1;
    }
}

impl Drop for Writer<'_> {
    fn drop(&mut self) {
        for turn in self.count.saturating_sub(WAITING)..self.count {
            let (place, value) = self.waiting[turn % WAITING];
            self.words[place as usize] = value;
        }
    }
}
