//! Arrays of secrets: aligned, on huge pages when large, and wiped when dropped.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable};

use super::pages::{Pages, wipe};
use super::{LANES, Lane, Machine, Row, Secret, SecretData, Word, copy_on, each_row, inlined};

/// From this many bytes on, a column gets pages of its own.
const LARGE: usize = 64 << 10;
/// An odd number of cache lines, by which columns that are used in step are set apart.
const SKEW: usize = 17 * size_of::<Line>();
/// What a thread panics with if a column cannot be had.
pub const NO_MEMORY: &str = "there is no memory left";

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([u8; 64]);

#[expect(dead_code, reason = "it owns what `Column::start` points into")]
enum Memory {
    Heap(Vec<Line>),
    Pages(Pages),
}

/// Secret values, at first zero, in a whole number of rows.
pub struct Column<T> {
    _memory: Memory,
    /// Kept apart, since loops that read a row at a time must not have to look for it.
    start: *mut u8,
    bytes: usize,
    values: PhantomData<T>,
}

impl<T: Pod + Send + Sync> Column<T> {
    /// At least `len` values.
    pub fn new(len: usize) -> Self {
        Self::plane(len, 0)
    }

    /// What `rule` gives for the number of each of `rows`.
    pub fn tabulate(rows: usize, machine: Machine, rule: impl Fn(usize) -> Row<T> + Sync) -> Self {
        let mut column = Self::new(rows * LANES);
        inlined!(each_row(column.rows_mut(), machine, |row, _| rule(row)));
        column
    }

    pub fn copy(values: &[Secret<T>], machine: Machine) -> Self {
        let mut column = Self::new(values.len());
        copy_on(machine, values, &mut column[..values.len()]);
        column
    }

    /// As [`Column::new`], but never on pages of its own: for a short life.
    pub(crate) fn on_heap(len: usize) -> Self {
        let bytes = len.div_ceil(LANES) * size_of::<Row<T>>();
        let mut lines = vec![Line::zeroed(); bytes.div_ceil(size_of::<Line>())];
        let start = lines.as_mut_ptr().cast();
        Self { _memory: Memory::Heap(lines), start, bytes, values: PhantomData }
    }

    /// Columns whose equal rows fall in different cache sets.
    pub fn planes<const COUNT: usize>(len: usize) -> [Self; COUNT] {
        std::array::from_fn(|plane| Self::plane(len, plane))
    }

    /// Room for `len` words of the type `W` as planes.
    pub fn planes_of<W: Word>(len: usize) -> [Self; 2] {
        [Self::plane(len, 0), Self::plane(len * (W::PLANES - 1), 1)]
    }

    /// One of [`Column::planes`].
    pub fn plane(len: usize, number: usize) -> Self {
        let (bytes, skew) =
            (len.div_ceil(LANES).saturating_mul(size_of::<Row<T>>()), number * SKEW);
        if bytes < LARGE {
            return Self::on_heap(len);
        }
        let mut pages = Pages::new(bytes.saturating_add(skew)).expect(NO_MEMORY);
        pages.clear();
        let (start, memory) = (pages.start().wrapping_add(skew), Memory::Pages(pages));
        Self { _memory: memory, start, bytes, values: PhantomData }
    }

    #[inline]
    pub fn rows(&self) -> &[Row<T>] {
        rows(self)
    }

    #[inline]
    pub fn rows_mut(&mut self) -> &mut [Row<T>] {
        rows_mut(self)
    }
}

impl<T: Pod + Send + Sync> Default for Column<T> {
    fn default() -> Self {
        Self::new(0)
    }
}

// SAFETY: a column owns its memory, as a vector does.
unsafe impl<T> Send for Column<T> {}
// SAFETY: a shared column only reads.
unsafe impl<T> Sync for Column<T> {}

impl<T> Column<T> {
    /// The same memory as secrets of another size, as many as fit.
    #[inline(always)]
    pub fn view<U: SecretData>(&self) -> &[U] {
        self.cast()
    }

    #[inline(always)]
    pub fn view_mut<U: SecretData>(&mut self) -> &mut [U] {
        self.cast_mut()
    }

    #[inline(always)]
    fn cast<U: Pod>(&self) -> &[U] {
        const { assert!(align_of::<U>() <= align_of::<Line>()) };
        // SAFETY: the column owns `bytes` from `start`, which is aligned as a line is, and any
        // bytes are a valid `U`.
        unsafe { std::slice::from_raw_parts(self.start.cast(), self.bytes / size_of::<U>()) }
    }

    #[inline(always)]
    fn cast_mut<U: Pod>(&mut self) -> &mut [U] {
        let len = self.cast::<U>().len();
        // SAFETY: as in `cast`, and the column is borrowed exclusively.
        unsafe { std::slice::from_raw_parts_mut(self.start.cast(), len) }
    }
}

impl<T: Pod> Deref for Column<T> {
    type Target = [Secret<T>];

    #[inline]
    fn deref(&self) -> &[Secret<T>] {
        self.cast()
    }
}

impl<T: Pod> DerefMut for Column<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Secret<T>] {
        self.cast_mut()
    }
}

impl<T> Drop for Column<T> {
    fn drop(&mut self) {
        wipe(self.cast_mut());
    }
}

/// The whole rows of `values`.
#[inline(always)]
pub fn rows<T: Pod>(values: &[Secret<T>]) -> &[Row<T>] {
    bytemuck::cast_slice(values.as_chunks::<LANES>().0)
}

/// The whole rows of `values`.
#[inline(always)]
pub fn rows_mut<T: Pod>(values: &mut [Secret<T>]) -> &mut [Row<T>] {
    bytemuck::cast_slice_mut(values.as_chunks_mut::<LANES>().0)
}

/// A row of `values`, with `fill` in the lanes that lie past their end.
#[inline(always)]
pub fn read_row<T: Lane>(values: &[Secret<T>], row: usize, fill: T) -> Row<T> {
    if let Some(whole) = rows(values).get(row) {
        return *whole;
    }
    let mut partial = Row::from(fill);
    let rest = values.get(row * LANES..).unwrap_or_default();
    partial.0[..rest.len()].copy_from_slice(bytemuck::cast_slice(rest));
    partial
}
