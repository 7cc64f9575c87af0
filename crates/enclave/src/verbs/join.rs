//! `join`: pairs the entries of a table with others, as many as they ask for.
//!
//! Each entry is copied once for each partner, and each copy works out that partner's position. A sort
//! by those brings the copies to their partners. Each entry keeps a place of its own, ahead of the
//! pairs that it is the partner in.

use oblige_oblivious::algebra::Count;
use oblige_oblivious::combine::Add64;
use oblige_oblivious::prelude::*;
use oblige_oblivious::{Merge, combine_along_runs, total_of_rows};
use oblige_protocol::memory::pair_bytes;

use super::column::Extent;
use super::column::sealed::Input as _;
use super::table::Leg;
use super::{Lookup, PerEntry, Stopped, Union};
use crate::Excess;
use crate::job::PairLimit;

/// The low bits of a key in the merge, by which an entry comes just ahead of its copies.
const KIND_BITS: u32 = 2;
const HAS_COPIES: u32 = 1;
const COPY: u32 = 2;

/// The table that [`Union::join`] makes. Beside the pairs it has each old entry by itself, for which
/// both lookups lead to that entry, and padding, for which they lead nowhere.
#[non_exhaustive]
pub struct Pairs {
    /// Leads to the entry that asked for the pair. It takes the most memory, so drop it early.
    pub asker: Lookup,
    /// Leads to its partner.
    pub partner: Lookup,
    /// Which entries are pairs.
    pub is_pair: PerEntry<Flag>,
    /// Whether some pairs found no room, which the host does not learn. The table is then void.
    pub overflows: Flag,
}

impl Union<'_> {
    /// The least room that the step allows and that holds so many pairs as `counts` has in all. **The
    /// host learns it**: a power of two, or under `pad-pairs`, only whether they fit. If there is none,
    /// the job fails. The algorithm must declare that it publishes pairs, and may ask once.
    pub fn room_for(&mut self, counts: &PerEntry<Whole>) -> usize {
        let Some(limit) = self.pair_limit.filter(|_| self.pairs.is_none()) else {
            self.stop(Stopped::Undeclared("a number of pairs, or a second one"));
            return 0;
        };
        let (count, entries) = (self.long_total(counts), counts.entries());
        let more = |room: &usize| pair_bytes(entries, *room);
        // The job's memory counts the least room already.
        let is_least = |room: &usize| Some(*room) == limit.sizes().next();
        let fits =
            |room: &usize| is_least(room) || self.memory.is_none_or(|free| more(room) <= free);
        let (sizes, too_large): (Vec<_>, Vec<_>) = limit.sizes().partition(fits);
        let is_short = |size: &usize| Row::from(*size as u64).less(count).select::<u32>(1, 0);
        let short = sizes.iter().map(is_short).fold(Whole::from(0), |all, one| all + one);
        self.pairs = sizes.get(short.first().reveal() as usize).copied();
        if self.pairs.is_none() {
            let mebibytes = too_large.first().map(|room| more(room).div_ceil(1 << 20));
            let (step, most) = (self.name.clone(), sizes[sizes.len() - 1]);
            let option =
                if matches!(limit, PairLimit::Fixed(_)) { "pad-pairs" } else { "max-pairs" };
            // A link is in fewer than `degree` pairs, and a pair has two links.
            let degree = 2 * most / entries + 1;
            self.stop(Stopped::Refused(Excess::Pairs { step, most, option, mebibytes, degree }));
        }
        self.pairs.unwrap_or(0)
    }

    /// Pairs each entry of a table with the `counts` entries from the position `firsts` on. The new
    /// table has `room` for so many pairs, rounded up to a multiple of sixteen. It costs a sort of it.
    pub fn join(
        &mut self,
        firsts: &PerEntry<Whole>,
        counts: &PerEntry<Whole>,
        room: usize,
    ) -> Pairs {
        let (target, room) = (counts.own_extent().shared_by(firsts), self.granted(counts, room));
        let (own, total) = (Extent::Table(target.rows() + room / LANES), self.long_total(counts));
        let count = u64::split(total)[0];

        let vertices = self.vertices;
        let counts = &match target {
            Extent::Table(_) => counts.clone(),
            Extent::Vertices(_) => {
                inlined!(self.tabulate(target, |row| vertices.held(target, row, counts.at(row), 0)))
            }
        };

        // With no runs, each entry gets the sum of its own count and all later ones.
        let (mut onwards, no_starts) = (counts.clone(), Column::<u16>::new(target.rows()));
        let planes = &mut [onwards.stored_mut(), &mut []];
        combine_along_runs::<Count>(planes, &no_starts[..target.rows()], self.machine.simd);
        let first_pairs = self.map(onwards, |onwards| count - onwards);
        let mut keys = inlined!(self.tabulate(own, |row| match row.checked_sub(target.rows()) {
            None => {
                first_pairs.at(row).shifted_left(KIND_BITS) | counts.at(row).min(HAS_COPIES)
            }
            Some(row) => Whole::counting_from(row * LANES).shifted_left(KIND_BITS) | COPY,
        }));
        let merge =
            Merge::record(&[target.rows(), room / LANES], &mut [keys.stored_mut()], self.machine);
        let merge = Leg::Network(Box::new(move |plane, backwards| match backwards {
            false => merge.replay(plane),
            true => merge.undo(plane),
        }));
        let starts = inlined!(self.map(&keys, |key| {
            (key & COPY).equals(0) | !key.shifted_right(KIND_BITS).less(count)
        }));
        let mut asker = Lookup::new(own, target, vec![merge, Leg::Runs(starts.clone())]);

        // A pair's number plus its asker's offset is the position of its partner.
        let offsets = self.fetch(&asker, self.map((firsts, first_pairs), |(a, b)| a - b));
        let positions = self.fetch(&asker, self.positions(counts));
        let past = counts.entries() as u32;
        let keys = inlined!(self.map(
            (keys, starts, offsets, positions),
            |(key, is_start, offset, position)| {
                let alone = (key & COPY).equals(0).select::<u32>(position, past);
                let partner = key.shifted_right(KIND_BITS) + offset;
                is_start.select::<u32>(alone.shifted_left(1), partner.shifted_left(1) | 1)
            }
        ));
        let ([keys], sort) = self.sort([keys], [u32::BITS]);
        asker.legs.extend(sort.legs);
        let (is_pair, starts) =
            inlined!(self.map(keys, |key| ((key & 1).equals(1), (key & 1).equals(0))));
        let legs = vec![self.compaction(&starts, true).0, Leg::Runs(starts)];
        let overflows = Row::from(room as u64).less(total);
        Pairs { asker, partner: Lookup::new(own, target, legs), is_pair, overflows }
    }

    /// The `room` in whole rows, or none if the step has stopped or must stop.
    fn granted(&mut self, counts: &PerEntry<Whole>, room: usize) -> usize {
        let most = PairLimit::MOST as usize;
        if (self.progress)(self.iterations.max(1)).is_break() {
            self.stop(Stopped::Cancelled);
        } else if counts.entries().max(room) > most {
            self.stop(Stopped::Refused(Excess::Entries { step: self.name.clone() }));
        }
        if self.stopped.is_some() { 0 } else { room.next_multiple_of(LANES) }
    }

    fn long_total(&self, counts: &PerEntry<Whole>) -> Row<u64> {
        let (vertices, extent) = (self.vertices, counts.own_extent());
        inlined!(total_of_rows::<Add64>(counts.stored().len(), self.machine, |row| {
            u64::join([vertices.held(extent, row, counts.at(row), 0), 0.into()])
        }))
    }
}
