//! `map`: the verb over each entry by itself.

use oblige_oblivious::Rows;
use oblige_oblivious::prelude::*;

use super::column::{Extent, Pool};
use super::{Element, Input, PerEntry, Union};

/// What the rule of a [`Union::map`] may return: an [`Element`], or a tuple of up to four.
pub trait Elements: sealed::Elements<Finished = <Self as Elements>::Columns> {
    /// A column for each.
    type Columns;
}

impl<T: sealed::Elements> Elements for T {
    type Columns = T::Finished;
}

mod sealed {
    use super::{Extent, Pool, Rows};

    pub trait Elements {
        type Finished;
        type Written;

        fn allocate(pool: &Pool, extent: Extent) -> Self::Finished;
        fn rows(columns: &mut Self::Finished) -> impl Rows<Item = Self::Written>;
        fn written(self) -> Self::Written;
    }
}

impl<T: Element> sealed::Elements for T {
    type Finished = PerEntry<T>;
    type Written = T::Stored;

    fn allocate(pool: &Pool, extent: Extent) -> PerEntry<T> {
        pool.take(extent)
    }

    fn rows(column: &mut PerEntry<T>) -> impl Rows<Item = T::Stored> {
        column.stored_mut()
    }

    #[inline(always)]
    fn written(self) -> T::Stored {
        self.store()
    }
}

macro_rules! tuples_are_elements {
    ($(($($part:ident $at:tt),*))*) => {$(
        impl<$($part: sealed::Elements),*> sealed::Elements for ($($part,)*) {
            type Finished = ($($part::Finished,)*);
            type Written = ($($part::Written,)*);

            fn allocate(pool: &Pool, extent: Extent) -> Self::Finished {
                ($($part::allocate(pool, extent),)*)
            }

            fn rows(columns: &mut Self::Finished) -> impl Rows<Item = Self::Written> {
                ($($part::rows(&mut columns.$at),)*)
            }

            #[inline(always)]
            fn written(self) -> Self::Written {
                ($(self.$at.written(),)*)
            }
        }
    )*};
}

tuples_are_elements! {
    (A 0, B 1)
    (A 0, B 1, C 2)
    (A 0, B 1, C 2, D 3)
}

impl Union<'_> {
    /// Computes on the own values of each vertex, edge or entry of a table, sixteen at a time.
    ///
    /// Mark `rule` with `#[inline(always)]`, and it is compiled with the best vector instructions
    /// that the processor has.
    pub fn map<I: Input, T: Elements>(
        &self,
        input: I,
        rule: impl Fn(I::Item) -> T + Sync,
    ) -> T::Columns {
        inlined!(self.tabulate(self.extent_of(&input), |row| rule(input.at(row))))
    }

    /// One value for all stands for the vertices.
    pub(super) fn extent_of(&self, input: &impl Input) -> Extent {
        input.extent().unwrap_or(self.vertices.extent())
    }

    pub(super) fn tabulate<T: Elements>(
        &self,
        extent: Extent,
        rule: impl Fn(usize) -> T + Sync,
    ) -> T::Columns {
        tabulate(&self.vertices.pool, extent, self.machine, rule)
    }
}

/// Makes columns from what `rule` gives for each row's number.
pub(super) fn tabulate<T: Elements>(
    pool: &Pool,
    extent: Extent,
    machine: Machine,
    rule: impl Fn(usize) -> T + Sync,
) -> T::Columns {
    let mut columns = T::allocate(pool, extent);
    inlined!(each_row(T::rows(&mut columns), machine, |row, _| rule(row).written()));
    columns
}
