//! `join`: finds the pairs of links whose far ends have a link too. Each is a triangle, and each
//! triangle is one such pair, at its corner of lowest rank.
//!
//! Below, a triangle's corners are `u`, `v` and `w`, by rank. A sort by `(v, w)` brings the pair
//! together with the link that closes it, and undoing the sort takes the news back.

use oblige_oblivious::combine::Add32;
use oblige_oblivious::prelude::*;
use oblige_oblivious::{Column, Flag, PlaneRow, Whole, mark_starts, total_along_runs};

use super::expand::Pairs;
use super::neighbours::Links;
use super::table::update;
use super::{PerVertex, Union};

/// What a closing link counts for lies this far up in a word, above the sum over its pairs.
const CLOSING: u32 = 30;

impl Union<'_> {
    /// For each vertex, what the links among its neighbours count for in all. It costs a sort of
    /// `pairs`, and undoing it. `None` if the step has stopped.
    pub(crate) fn join(&mut self, pairs: Pairs, links: &Links) -> Option<PerVertex<Whole>> {
        let Pairs { mut lower, mut upper, is_double, compaction, tape, spare: mut sums } = pairs;
        let (machine, is_own) = (self.table_machine, compaction.marks(&tape));
        let (rank_bits, extra_bits) = (links.rank_bits, links.extra_bits);
        let all_ranks = (1u32 << rank_bits) - 1;
        update(
            [&mut lower, &mut upper],
            machine,
            #[inline(always)]
            |row, [v, w]| {
                // Where the top bit of `v` is set, both ranks are inverted. That saves the bit, and
                // makes no two keys equal, as it puts the greater first.
                let inverted = (Whole::from(0) - v.shifted_right(rank_bits - 1)) & all_ranks;
                let w = (w ^ inverted.shifted_left(extra_bits)).shifted_left(1);
                [v ^ inverted, w | Flag::from_bits(is_own[row]).select::<u32>(1, 0)]
            },
        );
        let bits = [rank_bits - 1, rank_bits + extra_bits + 1];
        let mut sort = self.recorded_sort(lower.len(), bits)?;
        sort.sort([&mut lower, &mut upper]);

        update(
            [&mut upper, &mut sums],
            machine,
            #[inline(always)]
            |_, [key, _]| {
                let counts = (key.shifted_right(1) & extra_bits) + 1;
                let word = (key & 1).equals(1).select(counts.shifted_left(CLOSING), counts);
                [key.shifted_right(extra_bits + 1), word]
            },
        );
        let mut starts = Column::new(is_own.len());
        let starts = &mut starts[..is_own.len()];
        mark_starts([lower.rows(), upper.rows()], starts, machine);
        drop(lower);
        total_along_runs::<Add32>(&mut [sums.rows_mut(), &mut []], starts, machine);
        Whole::copy_along_runs(sums.rows_mut(), starts, machine);
        sort.undo(&mut sums);
        drop(sort);

        // Each corner gets what the link opposite counts for: `v` by way of the own entry of
        // `(v, w)`, and `u` and `w` by way of the pair, which lies behind that of `(u, w)`.
        update(
            [&mut sums, &mut upper],
            machine,
            #[inline(always)]
            |row, [sum, _]| {
                let (is_own, closing) = (Flag::from_bits(is_own[row]), sum.shifted_right(CLOSING));
                let opposite_w = Flag::from_bits(is_double[row]).select::<u32>(2, 1);
                [
                    is_own.select(sum & ((1 << CLOSING) - 1), closing),
                    (is_own | closing.equals(0)).select(0, opposite_w),
                ]
            },
        );
        let of_links = [sums, upper].map(|mut plane| {
            total_along_runs::<Add32>(&mut [plane.rows_mut(), &mut []], is_own, machine);
            compaction.compact(plane.rows_mut(), &tape);
            let mut of_links = Column::new(links.lower.len());
            of_links.copy_from_slice(&plane[..links.lower.len()]);
            of_links
        });
        self.total_of_links(links, of_links)
    }
}
