//! Secret columns, and what a verb can read in place of one.

use std::marker::PhantomData;
use std::sync::{Arc, Mutex, PoisonError};

use oblige_oblivious::prelude::*;
use oblige_oblivious::{
    Bits, Column, Flag, Lane, Machine, Real, Row, Secret, SecretData, Whole, Word, vectorized,
};

use super::Vertices;

/// What a [`PerVertex`] can hold: [`Real`], [`Whole`] or [`Flag`].
pub trait Element: sealed::Element {}

impl<T: sealed::Element> Element for T {}

/// What a verb reads for each vertex: a column, one [`Row`] for all vertices, what a scan delivered,
/// the result of [`computed`], a reference to any of these, or a tuple of them.
pub trait Input: sealed::Input<Value = <Self as Input>::Item> {
    /// What it has for sixteen vertices.
    type Item;
}

impl<T: sealed::Input> Input for T {
    type Item = T::Value;
}

pub(super) mod sealed {
    pub trait Element: Copy + Send + Sync + 'static {
        type Stored: oblige_oblivious::SecretData;
        fn load(stored: Self::Stored) -> Self;
        fn store(self) -> Self::Stored;
    }

    pub trait Input: Sync {
        type Value;
        fn at(&self, row: usize) -> Self::Value;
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
}

/// Memory that columns have given back. Fresh pages for each verb would cost more than the verb.
#[derive(Clone, Default)]
pub struct Pool(Arc<Mutex<Vec<Column<u32>>>>);

/// The memory of one column. It starts with whatever an earlier column left in it.
pub struct Buffer {
    memory: Column<u32>,
    rows: usize,
    pool: Pool,
}

impl Pool {
    /// Room for `rows` of `T`.
    pub(super) fn take<T>(&self, rows: usize) -> Buffer {
        let len = (rows * size_of::<T>()).div_ceil(size_of::<Real>()) * 2 * oblige_oblivious::LANES;
        let mut spare = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let found = spare.iter().rposition(|column| column.len() == len);
        let memory = found.map_or_else(|| Column::new(len), |at| spare.remove(at));
        Buffer { memory, rows, pool: self.clone() }
    }
}

impl Buffer {
    #[inline(always)]
    pub(super) fn view<T: SecretData>(&self) -> &[T] {
        self.memory.view()
    }

    pub(super) fn view_mut<T: SecretData>(&mut self) -> &mut [T] {
        self.memory.view_mut()
    }

    pub(super) fn rows_mut<T: SecretData>(&mut self) -> &mut [T] {
        &mut self.memory.view_mut()[..self.rows]
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        let memory = std::mem::replace(&mut self.memory, Column::new(0));
        self.pool.0.lock().unwrap_or_else(PoisonError::into_inner).push(memory);
    }
}

/// A secret value for each vertex. It never changes, so a clone costs nothing.
///
/// Its length is public, and may be more than the number of vertices. The verbs know which of its
/// places hold a vertex, and pass over the others.
#[derive(Clone)]
#[non_exhaustive]
pub struct PerVertex<T> {
    pub(super) buffer: Arc<Buffer>,
    element: PhantomData<T>,
}

impl<T: Element> PerVertex<T> {
    pub(super) fn new(buffer: Buffer) -> Self {
        Self { buffer: Arc::new(buffer), element: PhantomData }
    }

    /// Its memory, to be changed. No clone of it may exist.
    pub(super) fn into_buffer(self) -> Buffer {
        Arc::into_inner(self.buffer).expect("the column was just made")
    }

    pub(super) fn stored(&self) -> &[T::Stored] {
        &self.buffer.view()[..self.buffer.rows]
    }
}

impl<T: Lane> PerVertex<Row<T>> {
    pub(super) fn values(&self) -> &[Secret<T>] {
        self.buffer.view()
    }
}

impl<T: Element> sealed::Input for PerVertex<T> {
    type Value = T;

    #[inline(always)]
    fn at(&self, row: usize) -> T {
        T::load(self.buffer.view()[row])
    }
}

impl<T: Lane> sealed::Input for Row<T> {
    type Value = Self;

    #[inline(always)]
    fn at(&self, _: usize) -> Self {
        *self
    }
}

impl<I: sealed::Input> sealed::Input for &I {
    type Value = I::Value;

    #[inline(always)]
    fn at(&self, row: usize) -> I::Value {
        I::at(self, row)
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
    }

    Unstored(input, rule)
}

/// A column of results, made by `into` from a [`PerVertex`] of [`Real`] or [`Whole`].
#[non_exhaustive]
pub struct Output(Values);

enum Values {
    Reals(PerVertex<Real>),
    Wholes(PerVertex<Whole>),
}

impl From<PerVertex<Real>> for Output {
    fn from(column: PerVertex<Real>) -> Self {
        Self(Values::Reals(column))
    }
}

impl From<PerVertex<Whole>> for Output {
    fn from(column: PerVertex<Whole>) -> Self {
        Self(Values::Wholes(column))
    }
}

impl Output {
    /// The column that it was made from, if that holds whole numbers.
    pub(crate) fn into_wholes(self) -> Option<PerVertex<Whole>> {
        if let Values::Wholes(column) = self.0 { Some(column) } else { None }
    }

    pub(super) fn planes(&self) -> usize {
        match self.0 {
            Values::Reals(_) => 2,
            Values::Wholes(_) => 1,
        }
    }

    /// The values as planes, with zero in each place that holds no vertex.
    pub(super) fn split(&self, vertices: &Vertices, machine: Machine) -> Vec<Column<u32>> {
        use sealed::Input as _;
        let plane = |half: usize| {
            let mut plane = Column::new(vertices.places);
            let (machine, rows) = (machine.for_values(vertices.places), plane.rows_mut());
            let piece = machine.piece(rows.len());
            machine.each(rows.chunks_mut(piece).enumerate(), |(share, rows)| {
                vectorized!(
                    machine.simd,
                    for (row, out) in (share * piece..).zip(rows) {
                        let words = match &self.0 {
                            Values::Reals(reals) => u64::split(reals.at(row).to_bits())[half],
                            Values::Wholes(wholes) => wholes.at(row),
                        };
                        *out = vertices.exists.at(row).select(words, 0);
                    }
                );
            });
            plane
        };
        (0..self.planes()).map(plane).collect()
    }
}
