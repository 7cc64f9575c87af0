//! Secret columns, and what a verb can read in place of one.

use std::marker::PhantomData;
use std::sync::{Arc, Mutex, PoisonError};

use oblige_oblivious::prelude::*;
use oblige_oblivious::{Lane, SecretData};

/// What a column can hold: [`Real`], [`Whole`], [`Flag`] or a pair `[Whole; 2]`.
pub trait Element: sealed::Element {}

impl<T: sealed::Element> Element for T {}

/// What a verb reads: a column, one [`Row`] for all its entries, what a scan delivered, the result of
/// [`computed`], a reference to any of these, an `Option` of one, or a tuple of them.
///
/// A verb panics if it is given columns of different tables together.
pub trait Input: sealed::Input<Value = <Self as Input>::Item> {
    /// What it has for sixteen entries.
    type Item;
}

impl<T: sealed::Input> Input for T {
    type Item = T::Value;
}

pub(super) mod sealed {
    use oblige_oblivious::{SecretData, Split};

    pub trait Element: Copy + Send + Sync + 'static {
        type Stored: SecretData;
        /// The words that it takes in a network.
        const PLANES: usize = size_of::<Self>() / size_of::<super::Whole>();

        fn load(stored: Self::Stored) -> Self;
        fn store(self) -> Self::Stored;
        fn to_words(self) -> Split;
        fn of_words(words: Split) -> Self;
    }

    pub trait Input: Sync {
        type Value;
        fn at(&self, row: usize) -> Self::Value;
        /// `None` if it suits any.
        fn extent(&self) -> Option<super::Extent>;
    }
}

impl<T: Lane> sealed::Element for Row<T> {
    type Stored = Self;

    #[inline(always)]
    fn load(stored: Self) -> Self {
        stored
    }

    #[inline(always)]
    fn store(self) -> Self {
        self
    }

    #[inline(always)]
    fn to_words(self) -> [Whole; 2] {
        self.to_planes()
    }

    #[inline(always)]
    fn of_words(words: [Whole; 2]) -> Self {
        Self::from_planes(words)
    }
}

impl sealed::Element for Flag {
    type Stored = Bits;

    #[inline(always)]
    fn load(stored: Bits) -> Self {
        Self::from_bits(stored)
    }

    #[inline(always)]
    fn store(self) -> Bits {
        self.to_bits()
    }

    #[inline(always)]
    fn to_words(self) -> [Whole; 2] {
        [self.select(1, 0); 2]
    }

    #[inline(always)]
    fn of_words(words: [Whole; 2]) -> Self {
        !words[0].equals(0)
    }
}

impl sealed::Element for [Whole; 2] {
    type Stored = Row<u64>;

    #[inline(always)]
    fn load(stored: Row<u64>) -> Self {
        u64::split(stored)
    }

    #[inline(always)]
    fn store(self) -> Row<u64> {
        u64::join(self)
    }

    #[inline(always)]
    fn to_words(self) -> [Whole; 2] {
        self
    }

    #[inline(always)]
    fn of_words(words: [Whole; 2]) -> Self {
        words
    }
}

/// The public length of a column, in rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    Vertices(usize),
    Table(usize),
}

impl Extent {
    pub(super) fn rows(self) -> usize {
        let (Self::Vertices(rows) | Self::Table(rows)) = self;
        rows
    }

    /// Itself, once it is known to suit `input`.
    pub(super) fn shared_by(self, input: &impl sealed::Input) -> Self {
        assert_eq!(input.extent().unwrap_or(self), self, "these columns are of different tables");
        self
    }
}

/// Memory that the vertices' columns have given back. Fresh pages for each verb would cost more than
/// the verb. Tables are too large to be kept.
#[derive(Clone, Default)]
pub struct Pool(Arc<Mutex<Vec<Column<u32>>>>);

impl Pool {
    /// A column that starts with whatever an earlier one left in it.
    pub(super) fn take<T: Element>(&self, extent: Extent) -> PerEntry<T> {
        PerEntry { buffer: Arc::new(self.buffer::<T::Stored>(extent)), element: PhantomData }
    }

    /// Gives its memory to columns of any kind.
    pub(super) fn clear(&self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clear();
    }

    fn buffer<Stored>(&self, extent: Extent) -> Buffer {
        let len = (extent.rows() * size_of::<Stored>()).div_ceil(size_of::<Real>()) * 2 * LANES;
        let mut spare = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let found = spare.iter().rposition(|column| column.len() == len);
        let memory = found.map_or_else(|| Column::new(len), |at| spare.remove(at));
        Buffer { memory, extent, pool: self.clone() }
    }
}

struct Buffer {
    memory: Column<u32>,
    extent: Extent,
    pool: Pool,
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if let Extent::Vertices(_) = self.extent {
            let memory = std::mem::take(&mut self.memory);
            self.pool.0.lock().unwrap_or_else(PoisonError::into_inner).push(memory);
        }
    }
}

/// A secret value for each entry of a table. It never changes, so a clone costs nothing.
#[derive(Clone)]
#[non_exhaustive]
pub struct PerEntry<T> {
    buffer: Arc<Buffer>,
    element: PhantomData<T>,
}

/// A secret value for each vertex. It may have more places than there are vertices. The verbs know
/// which hold one, and pass over the others.
pub type PerVertex<T> = PerEntry<T>;

/// A secret value for each edge. It may have more entries than there are edges.
pub type PerEdge<T> = PerEntry<T>;

impl<T: Element> PerEntry<T> {
    /// The number of its entries, which is public and a multiple of sixteen.
    pub fn entries(&self) -> usize {
        self.own_extent().rows() * LANES
    }

    pub(super) fn own_extent(&self) -> Extent {
        self.buffer.extent
    }

    pub(super) fn stored(&self) -> &[T::Stored] {
        &self.view()[..self.own_extent().rows()]
    }

    pub(super) fn stored_mut(&mut self) -> &mut [T::Stored] {
        let rows = self.own_extent().rows();
        &mut self.view_mut()[..rows]
    }

    #[inline(always)]
    pub(super) fn view<U: SecretData>(&self) -> &[U] {
        self.buffer.memory.view()
    }

    pub(super) fn view_mut<U: SecretData>(&mut self) -> &mut [U] {
        self.own_buffer().memory.view_mut()
    }

    /// It first takes a copy, if it has a clone.
    fn own_buffer(&mut self) -> &mut Buffer {
        if Arc::strong_count(&self.buffer) > 1 {
            let mut copy = self.buffer.pool.buffer::<T::Stored>(self.own_extent());
            copy.memory.copy_from_slice(&self.buffer.memory);
            self.buffer = Arc::new(copy);
        }
        Arc::get_mut(&mut self.buffer).expect("it has no clone")
    }

    /// The same values as those of a table, whose entries are no vertices.
    pub(super) fn into_table(mut self) -> Self {
        self.own_buffer().extent = Extent::Table(self.own_extent().rows());
        self
    }

    /// The same memory, which must hold values of that size.
    pub(super) fn cast<U>(self) -> PerEntry<U> {
        PerEntry { buffer: self.buffer, element: PhantomData }
    }
}

impl<T: Element> sealed::Input for PerEntry<T> {
    type Value = T;

    #[inline(always)]
    fn at(&self, row: usize) -> T {
        T::load(self.view()[row])
    }

    fn extent(&self) -> Option<Extent> {
        Some(self.own_extent())
    }
}

impl<T: Lane> sealed::Input for Row<T> {
    type Value = Self;

    #[inline(always)]
    fn at(&self, _: usize) -> Self {
        *self
    }

    fn extent(&self) -> Option<Extent> {
        None
    }
}

impl<I: sealed::Input> sealed::Input for Option<I> {
    type Value = Option<I::Value>;

    #[inline(always)]
    fn at(&self, row: usize) -> Self::Value {
        Some(self.as_ref()?.at(row))
    }

    fn extent(&self) -> Option<Extent> {
        self.as_ref()?.extent()
    }
}

impl<I: sealed::Input> sealed::Input for &I {
    type Value = I::Value;

    #[inline(always)]
    fn at(&self, row: usize) -> I::Value {
        I::at(self, row)
    }

    fn extent(&self) -> Option<Extent> {
        I::extent(self)
    }
}

macro_rules! tuples_are_inputs {
    ($(($($input:ident $at:tt),*))*) => {$(
        impl<$($input: sealed::Input),*> sealed::Input for ($($input,)*) {
            type Value = ($($input::Value,)*);

            #[inline(always)]
            fn at(&self, row: usize) -> Self::Value {
                ($(self.$at.at(row),)*)
            }

            fn extent(&self) -> Option<Extent> {
                Some(None$(.or(self.$at.extent()))*?$(.shared_by(&self.$at))*)
            }
        }
    )*};
}

tuples_are_inputs! {
    (A 0, B 1)
    (A 0, B 1, C 2)
    (A 0, B 1, C 2, D 3)
    (A 0, B 1, C 2, D 3, E 4)
}

/// What [`Union::map`](super::Union::map) would give, but worked out by the verb that reads it.
/// That saves a pass over memory if it is read once.
#[inline(always)]
pub fn computed<I: Input, T>(input: I, rule: impl Fn(I::Item) -> T + Sync) -> impl Input<Item = T> {
    struct Unstored<I, F>(I, F);

    impl<I: Input, T, F: Fn(I::Item) -> T + Sync> sealed::Input for Unstored<I, F> {
        type Value = T;

        #[inline(always)]
        fn at(&self, row: usize) -> T {
            self.1(self.0.at(row))
        }

        fn extent(&self) -> Option<Extent> {
            self.0.extent()
        }
    }

    Unstored(input, rule)
}
