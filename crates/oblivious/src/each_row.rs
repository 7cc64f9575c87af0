//! The loop over rows, with vectors and threads.

use std::ops::Range;

use crate::combine::Combine;
use crate::prelude::*;
use crate::{SecretData, vectorized};

/// Makes a call, and marks the closure that is its last argument `#[inline(always)]`. A rule over rows is
/// otherwise compiled without the processor's best vector instructions.
#[macro_export]
macro_rules! inlined {
    ($($path:ident)::+ $(.$method:ident)* $(::<$type:ty>)? ($($arguments:tt)+)) => {
        $crate::inlined!(@ [$($path)::+ $(.$method)* $(::<$type>)?] [] $($arguments)+)
    };
    (@ [$($callee:tt)+] [$($before:expr,)*] $rule:expr $(,)?) => {
        $($callee)+($($before,)* #[inline(always)] $rule)
    };
    (@ $callee:tt [$($before:expr,)*] $next:expr, $($rest:tt)+) => {
        $crate::inlined!(@ $callee [$($before,)* $next,] $($rest)+)
    };
}

/// Columns of one length that a pass goes through in step: a slice of rows, or an array or a tuple
/// of these.
pub trait Rows: Sized + Send {
    type Item;

    fn count(&self) -> usize;

    /// Splits off the first `count` rows.
    fn take(&mut self, count: usize) -> Self;

    fn get(&self, row: usize) -> Self::Item;

    fn set(&mut self, row: usize, value: Self::Item);
}

impl<T: SecretData> Rows for &mut [T] {
    type Item = T;

    fn count(&self) -> usize {
        self.len()
    }

    fn take(&mut self, count: usize) -> Self {
        self.split_off_mut(..count).expect("the columns have one length")
    }

    #[inline(always)]
    fn get(&self, row: usize) -> T {
        self[row]
    }

    #[inline(always)]
    fn set(&mut self, row: usize, value: T) {
        self[row] = value;
    }
}

impl<R: Rows<Item: Copy>, const COUNT: usize> Rows for [R; COUNT] {
    type Item = [R::Item; COUNT];

    fn count(&self) -> usize {
        self[0].count()
    }

    fn take(&mut self, count: usize) -> Self {
        self.each_mut().map(|column| column.take(count))
    }

    #[inline(always)]
    fn get(&self, row: usize) -> Self::Item {
        let mut values = [self[0].get(row); COUNT];
        for at in 1..COUNT {
            values[at] = self[at].get(row);
        }
        values
    }

    #[inline(always)]
    fn set(&mut self, row: usize, values: Self::Item) {
        for at in 0..COUNT {
            self[at].set(row, values[at]);
        }
    }
}

macro_rules! tuples_are_rows {
    ($(($($column:ident $at:tt),*))*) => {$(
        impl<$($column: Rows),*> Rows for ($($column,)*) {
            type Item = ($($column::Item,)*);

            fn count(&self) -> usize {
                self.0.count()
            }

            fn take(&mut self, count: usize) -> Self {
                ($(self.$at.take(count),)*)
            }

            #[inline(always)]
            fn get(&self, row: usize) -> Self::Item {
                ($(self.$at.get(row),)*)
            }

            #[inline(always)]
            fn set(&mut self, row: usize, values: Self::Item) {
                $(self.$at.set(row, values.$at);)*
            }
        }
    )*};
}

tuples_are_rows! {
    (A 0, B 1)
    (A 0, B 1, C 2)
    (A 0, B 1, C 2, D 3)
}

/// Replaces each of `rows` by what `rule` gives for its number and its value.
pub fn each_row<R: Rows>(
    mut rows: R,
    machine: Machine,
    rule: impl Fn(usize, R::Item) -> R::Item + Sync,
) {
    let shares = shares(rows.count(), machine).map(|share| (rows.take(share.len()), share));
    machine.each(shares, |(mut rows, share)| {
        vectorized!(machine.simd, {
            for row in 0..share.len() {
                rows.set(row, rule(share.start + row, rows.get(row)));
            }
        });
    });
}

/// Combines what `rule` gives for the number of each of `rows`. Every lane gets the result.
pub fn total_of_rows<C: Combine>(
    rows: usize,
    machine: Machine,
    rule: impl Fn(usize) -> Row<C::Word> + Sync,
) -> Row<C::Word> {
    let nothing = Row::from(C::IDENTITY);
    let totals = machine.each(shares(rows, machine), |share| {
        vectorized!(machine.simd, |isa| {
            let mut total = C::Word::split(nothing);
            for row in share {
                total = C::rows(isa, total, C::Word::split(rule(row)));
            }
            C::Word::join(total)
        })
    });
    Row::repeat(C::of_row(totals.into_iter().fold(nothing, C::lanes)))
}

/// The rows of each thread that they are worth.
fn shares(rows: usize, machine: Machine) -> impl Iterator<Item = Range<usize>> {
    let piece = machine.for_values(rows * LANES).piece(rows);
    (0..rows).step_by(piece).map(move |first| first..rows.min(first + piece))
}

/// Fills `rows` from the start of `from`.
pub fn copy_on<T: SecretData>(machine: Machine, from: &[T], rows: &mut [T]) {
    let piece = machine.for_values(size_of_val(rows) / size_of::<u32>()).piece(rows.len());
    let shares = rows.chunks_mut(piece).zip(from.chunks(piece));
    machine.each(shares, |(rows, from)| rows.copy_from_slice(&from[..rows.len()]));
}

/// Takes `rows` apart into `planes`.
pub fn split_on<W: Word>(machine: Machine, rows: &[Row<W>], [low, high]: &mut Planes) {
    if let Some(plane) = W::as_plane(rows) {
        return copy_on(machine, plane, &mut low[..rows.len()]);
    }
    let planes = [&mut low[..rows.len()], &mut high[..rows.len()]];
    inlined!(each_row(planes, machine, |row, _| W::split(rows[row])));
}

/// Undoes [`split_on`].
pub fn join_on<W: Word>(machine: Machine, planes: &Planes, rows: &mut [Row<W>]) {
    inlined!(each_row(rows, machine, |row, _| W::join(W::load(planes, row))));
}
