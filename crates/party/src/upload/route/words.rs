//! Arrays that are read and written at random.

use std::ops::{Deref, DerefMut};

use oblige_oblivious::Column;

/// Words that start as zero. A column's huge pages save most of the time of a random access.
pub struct Words(Column<u32>, usize);

impl Words {
    pub fn new(len: usize) -> Self {
        Self(Column::new(len), len)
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
