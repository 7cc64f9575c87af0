//! The oblivious memory: the only place where a secret may be an index.
//!
//! No processor on sale has one, so an [`Om`] is ordinary memory that is *assumed* to be unseen.
//! Hardware that offers one would plug in at [`Om::new`].

mod cache;
mod kernels;

use std::marker::PhantomData;
use std::ops::Range;

use oblige_oblivious::algebra::{Algebra, Total};
use oblige_oblivious::cache::finish_writes;
use oblige_oblivious::combine::Combine;
use oblige_oblivious::{Column, LANES, Machine, Secret, Whole, probe, vectorized};

use self::cache::Upcoming;
pub use self::cache::prefetch_start;
use crate::offset::Offset;

/// Secret offsets, each known to be less than a public bound. That lets the kernels go without a
/// bounds check, which would be a branch on a secret.
pub struct Offsets<O> {
    column: Column<O>,
    places: usize,
}

impl<O: Offset> Offsets<O> {
    /// Lowers every offset that is not less than `places`.
    pub fn new(mut column: Column<O>, places: usize, machine: Machine) -> Self {
        let last = Whole::from(u32::try_from(places - 1).unwrap_or(u32::MAX));
        let machine = machine.for_values(column.len());
        let rows = column.rows_mut();
        machine.each(rows.chunks_mut(machine.piece(rows.len())), |rows| {
            vectorized!(machine.simd, |isa| {
                for row in rows {
                    let offsets = O::widen(*row);
                    *row = O::narrow(isa.select(isa.less(offsets, last), offsets, last));
                }
            });
        });
        Self { column, places }
    }

    /// Asks for the first of `slots` to be brought into the cache.
    pub fn prefetch(&self, slots: Range<usize>) {
        prefetch_start(&self.column[slots]);
    }

    fn within(&self, slots: Range<usize>, places: usize) -> &[Secret<O>] {
        assert!(self.places <= places, "the offsets reach past the OM");
        &self.column[slots]
    }
}

/// One thread's OM.
pub struct Om {
    region: Column<u8>,
}

impl Om {
    pub fn new(bytes: usize) -> Self {
        Self { region: Column::new(bytes) }
    }

    /// Lays the OM out as `places` totals and as many messages.
    pub fn chunks<A: Algebra>(&mut self, places: usize) -> Chunks<'_, A> {
        let bytes = places * (size_of::<Total<A>>() + size_of::<A::Message>());
        let region = bytemuck::cast_slice_mut(&mut self.region[..bytes]);
        Chunks { region, places, algebra: PhantomData }
    }
}

/// An OM that holds a chunk of messages and a chunk of totals.
///
/// The methods that take offsets reveal the range of slots, and nothing of the offsets in it.
pub struct Chunks<'a, A> {
    region: &'a mut [u8],
    places: usize,
    algebra: PhantomData<A>,
}

impl<A: Algebra> Chunks<'_, A> {
    /// Loads a chunk of messages. The places after it are silent.
    pub fn load_messages(&mut self, chunk: &[Secret<A::Message>]) {
        let (loaded, spare) = self.parts().1.split_at_mut(chunk.len());
        loaded.copy_from_slice(bytemuck::cast_slice(chunk));
        spare.fill(A::SILENCE);
    }

    pub fn clear_totals(&mut self) {
        self.parts().0.fill(A::Combine::IDENTITY);
    }

    pub fn store_totals(&mut self, chunk: &mut [Secret<Total<A>>]) {
        chunk.copy_from_slice(bytemuck::cast_slice(&self.parts().0[..chunk.len()]));
    }

    /// For each slot, combines the message at `from` into the total at `to`. Meanwhile it fetches
    /// `next_chunk` into the cache.
    pub fn transfer<O: Offset>(
        &mut self,
        [from, to]: [&Offsets<O>; 2],
        weights: &[Secret<u64>],
        slots: Range<usize>,
        next_chunk: &[Secret<A::Message>],
    ) {
        let upcoming = Upcoming::new(next_chunk, slots.len() / LANES);
        let weights = weights_of::<A>(weights, slots.clone());
        let (from, to) = (from.within(slots.clone(), self.places), to.within(slots, self.places));
        // SAFETY: `within` has checked that the offsets are less than `places`.
        self.kernel(|totals, messages| unsafe {
            kernels::transfer::<A, O>(messages, totals, [from, to], weights, upcoming);
        });
    }

    /// For each slot, writes out the message at `from`, weighed. Read `out` only once `self` is dropped.
    pub fn gather<O: Offset>(
        &mut self,
        from: &Offsets<O>,
        weights: &[Secret<u64>],
        slots: Range<usize>,
        out: &mut [Secret<A::Message>],
    ) {
        let weights = weights_of::<A>(weights, slots.clone());
        let from = from.within(slots, self.places);
        // SAFETY: `within` has checked that the offsets are less than `places`.
        self.kernel(|_, messages| unsafe { kernels::gather::<A, O>(messages, from, weights, out) });
    }

    /// For each slot, combines its message into the total at `to`.
    pub fn scatter<O: Offset>(
        &mut self,
        messages: &[Secret<A::Message>],
        to: &Offsets<O>,
        slots: Range<usize>,
    ) {
        let to = to.within(slots, self.places);
        // SAFETY: `within` has checked that the offsets are less than `places`.
        self.kernel(|totals, _| unsafe { kernels::scatter::<A, O>(totals, to, messages) });
    }

    /// To Valgrind, a load through a secret index looks public unless all that it could read is
    /// secret; and a store through one marks a single place. Hence the probes on both sides.
    #[inline(always)]
    fn kernel(&mut self, work: impl FnOnce(&mut [Total<A>], &[A::Message])) {
        probe::enter_om(self.region);
        let (totals, messages) = self.parts();
        work(totals, messages);
        probe::leave_om(self.region);
    }

    #[inline(always)]
    fn parts(&mut self) -> (&mut [Total<A>], &mut [A::Message]) {
        let (totals, messages) = self.region.split_at_mut(self.places * size_of::<Total<A>>());
        (bytemuck::cast_slice_mut(totals), bytemuck::cast_slice_mut(messages))
    }
}

impl<A> Drop for Chunks<'_, A> {
    fn drop(&mut self) {
        finish_writes();
    }
}

fn weights_of<A: Algebra>(weights: &[Secret<u64>], slots: Range<usize>) -> &[Secret<u64>] {
    if A::WEIGHS { &weights[slots] } else { &[] }
}
