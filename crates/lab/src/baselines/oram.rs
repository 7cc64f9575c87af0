//! `oram`: the usual loop over edges, with vertex data in Path ORAM.
//!
//! As in the paper, only an index's low 12 bits are hidden, so each *group* of 4096 vertices has an
//! ORAM of its own and the host learns an edge's two groups. That lets a scan go group by group, in
//! parallel, without locks and with the tree in the cache: first the senders, then the receivers.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use bytemuck::Pod;
use oblige_enclave::verbs::edges::{Along, Edges, Orientation, Scan};
use oblige_jobfile::Error;
use oblige_oblivious::Secret;
use oblige_oblivious::algebra::{Algebra, Total};
use oblige_oblivious::combine::Combine;
use rayon::prelude::*;

use super::path_oram::{INDEX_BITS, PathOram};
use crate::union::{UNIT_WEIGHT, Union};

pub struct Oram {
    /// For sources and for destinations, for each group, the ends of edges that lie in it.
    groups: [Vec<Vec<End>>; 2],
    /// Each edge's message.
    in_transit: Vec<AtomicU64>,
    /// One for each thread, which its groups use in turn.
    orams: Vec<Mutex<PathOram>>,
}

#[derive(Clone, Copy)]
struct End {
    edge: usize,
    /// The hidden bits.
    index: u32,
}

impl Oram {
    /// The vertices of a group.
    pub const GROUP: usize = 1 << INDEX_BITS;
    pub const BYTES_PER_RECORD: usize = 2 * size_of::<End>() + size_of::<u64>();

    pub fn new(union: &Union) -> Result<Self, Error> {
        let mut groups = [(); 2].map(|()| vec![Vec::new(); union.vertices().div_ceil(Self::GROUP)]);
        for (edge, ends) in union.mapped_edges().enumerate() {
            for (groups, end) in groups.iter_mut().zip(ends) {
                let index = end % Self::GROUP as u32;
                groups[end as usize / Self::GROUP].push(End { edge, index });
            }
        }
        let mut key = [0; 32];
        getrandom::fill(&mut key).map_err(|e| Error::System(format!("random bytes: {e}")))?;
        let oram = |thread| Mutex::new(PathOram::new(&key, thread));
        Ok(Self {
            groups,
            in_transit: (0..union.edge_count() as u64).map(AtomicU64::new).collect(),
            orams: (0..rayon::current_num_threads()).map(oram).collect(),
        })
    }

    /// Replaces each vertex's message by its total. That takes two accesses a vertex and an edge.
    fn deliver(
        &self,
        direction: Orientation,
        values: &mut [u64],
        identity: u64,
        combine: fn(u64, u64) -> u64,
    ) {
        let [senders, receivers] = direction.orient(self.groups.each_ref());
        self.each_group(values, senders, 0, &|oram, messages, ends| {
            (0..).zip(messages).for_each(|(index, message)| _ = oram.access(index, |_| *message));
            for end in ends {
                self.in_transit[end.edge].store(oram.access(end.index, |same| same), Relaxed);
            }
        });
        self.each_group(values, receivers, identity, &|oram, totals, ends| {
            for end in ends {
                let message = self.in_transit[end.edge].load(Relaxed);
                oram.access(end.index, |total| combine(total, message));
            }
            (0..).zip(totals).for_each(|(index, total)| *total = oram.access(index, |same| same));
        });
    }

    /// Does `work` on each group's values and ends, with an ORAM that is all `blank`.
    fn each_group(&self, values: &mut [u64], groups: &[Vec<End>], blank: u64, work: &Work) {
        values.par_chunks_mut(Self::GROUP).zip(groups).with_max_len(1).for_each(
            |(values, ends)| {
                let thread = rayon::current_thread_index().unwrap_or(0) % self.orams.len();
                let mut oram = self.orams[thread].lock().unwrap_or_else(PoisonError::into_inner);
                oram.clear(blank);
                work(&mut oram, values, ends);
            },
        );
    }
}

type Work<'a> = dyn Fn(&mut PathOram, &mut [u64], &[End]) + Sync + 'a;

impl Edges for Oram {}

impl<A: Algebra> Scan<A> for Oram {
    fn scan(
        &mut self,
        along: Along,
        messages: &[Secret<A::Message>],
        totals: &mut [Secret<Total<A>>],
    ) {
        let direction = along.orientation;
        let send = |message: &A::Message| to_word(A::widen(A::weigh(*message, UNIT_WEIGHT)));
        let mut values: Vec<u64> = bytemuck::cast_slice(messages).iter().map(send).collect();
        self.deliver(direction, &mut values, to_word(A::Combine::IDENTITY), |a, b| {
            to_word(A::Combine::words(from_word(a), from_word(b)))
        });
        totals.iter_mut().zip(values).for_each(|(total, value)| *total = from_word(value));
    }
}

fn to_word<T: Pod>(value: T) -> u64 {
    let mut bytes = [0; size_of::<u64>()];
    bytes[..size_of::<T>()].copy_from_slice(bytemuck::bytes_of(&value));
    u64::from_le_bytes(bytes)
}

fn from_word<T: Pod>(word: u64) -> T {
    bytemuck::pod_read_unaligned(&word.to_le_bytes()[..size_of::<T>()])
}
