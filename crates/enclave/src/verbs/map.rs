//! `map`: the verb over vertices.

use oblige_oblivious::{Machine, vectorized};

use super::column::{Buffer, Pool};
use super::{Element, Input, PerVertex, Union};

/// What the rule of a [`Union::map`] may return: an [`Element`], or a tuple of up to four.
pub trait Elements: sealed::Elements<Finished = <Self as Elements>::Columns> {
    /// A [`PerVertex`] for each.
    type Columns;
}

impl<T: sealed::Elements> Elements for T {
    type Columns = T::Finished;
}

mod sealed {
    use super::Pool;

    pub trait Elements {
        type Finished;
        type Buffers;
        type Share<'a>: Send;

        fn allocate(pool: &Pool, rows: usize) -> Self::Buffers;
        /// Cuts the buffers into pieces of `rows`.
        fn shares(
            buffers: &mut Self::Buffers,
            rows: usize,
        ) -> impl Iterator<Item = Self::Share<'_>>;
        fn write(self, share: &mut Self::Share<'_>, row: usize);
        fn finish(buffers: Self::Buffers) -> Self::Finished;
    }
}

impl<T: Element> sealed::Elements for T {
    type Finished = PerVertex<T>;
    type Buffers = Buffer;
    type Share<'a> = &'a mut [T::Stored];

    fn allocate(pool: &Pool, rows: usize) -> Buffer {
        pool.take::<T::Stored>(rows)
    }

    fn shares(buffer: &mut Buffer, rows: usize) -> impl Iterator<Item = Self::Share<'_>> {
        buffer.rows_mut().chunks_mut(rows)
    }

    #[inline(always)]
    fn write(self, share: &mut Self::Share<'_>, row: usize) {
        share[row] = self.store();
    }

    fn finish(buffer: Buffer) -> PerVertex<T> {
        PerVertex::new(buffer)
    }
}

macro_rules! tuples_are_elements {
    ($(($($part:ident $at:tt),*))*) => {$(
        impl<$($part: sealed::Elements),*> sealed::Elements for ($($part,)*) {
            type Finished = ($($part::Finished,)*);
            type Buffers = ($($part::Buffers,)*);
            type Share<'a> = ($($part::Share<'a>,)*);

            fn allocate(pool: &Pool, rows: usize) -> Self::Buffers {
                ($($part::allocate(pool, rows),)*)
            }

            fn shares(all: &mut Self::Buffers, rows: usize) -> impl Iterator<Item = Self::Share<'_>> {
                let mut each = ($($part::shares(&mut all.$at, rows),)*);
                std::iter::from_fn(move || Some(($(each.$at.next()?,)*)))
            }

            #[inline(always)]
            fn write(self, share: &mut Self::Share<'_>, row: usize) {
                $(self.$at.write(&mut share.$at, row);)*
            }

            fn finish(all: Self::Buffers) -> Self::Finished {
                ($($part::finish(all.$at),)*)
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
    /// Computes on each vertex's own values, sixteen vertices at a time.
    ///
    /// Mark `rule` with `#[inline(always)]`, and it is compiled with the best vector instructions
    /// that the processor has.
    pub fn map<I: Input, T: Elements>(
        &self,
        input: I,
        rule: impl Fn(I::Item) -> T + Sync,
    ) -> T::Columns {
        self.tabulate(
            #[inline(always)]
            |row| rule(input.at(row)),
        )
    }

    pub(super) fn tabulate<T: Elements>(&self, rule: impl Fn(usize) -> T + Sync) -> T::Columns {
        tabulate(&self.vertices.pool, self.vertices.rows(), self.machine, rule)
    }
}

/// Makes columns of `rows` from what `rule` gives for each row's number.
pub(super) fn tabulate<T: Elements>(
    pool: &Pool,
    rows: usize,
    machine: Machine,
    rule: impl Fn(usize) -> T + Sync,
) -> T::Columns {
    let (mut buffers, piece) = (T::allocate(pool, rows), machine.piece(rows));
    machine.each(T::shares(&mut buffers, piece).enumerate(), |(number, mut share)| {
        let first = number * piece;
        vectorized!(machine.simd, {
            for row in 0..piece.min(rows - first) {
                rule(first + row).write(&mut share, row);
            }
        });
    });
    T::finish(buffers)
}
