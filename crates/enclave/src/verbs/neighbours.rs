//! `neighbours`: the union as a table of links, on which `expand` and `join` work.
//!
//! A *link* joins two vertices that have an edge, one way or both. Vertices are ranked by their number
//! of neighbours, and a link belongs to its end of lower rank. Among `m` links no vertex then owns
//! more than `√(2m)`, however large a hub it is.

use oblige_oblivious::combine::Add32;
use oblige_oblivious::prelude::*;
use oblige_oblivious::{
    Column, Flag, LANES, Row, Whole, Word, mark_starts, total_along_runs, vectorized,
};

use super::column::sealed::Input as _;
use super::table::{FieldSort, bits_for, mark, update};
use super::{PerVertex, Stopped, Union};
use crate::job::PairLimit;

/// The name of a place that holds no vertex, or a hub.
const ABSENT: u32 = u32::MAX;

/// What a link counts for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Counting {
    /// Always 1.
    Links,
    /// Its edges: 2 if it goes both ways. That takes one more bit in every key.
    Edges,
}

/// The links, sorted by the ranks of their ends. There is an entry for each slot, and one that is no
/// link has zero in both fields.
pub(crate) struct Links {
    pub is_hub: PerVertex<Flag>,
    /// The lower rank.
    pub(super) lower: Column<u32>,
    /// The higher rank, and below it, `extra_bits` for what the link counts beyond 1.
    pub(super) upper: Column<u32>,
    pub(super) rank_bits: u32,
    pub(super) extra_bits: u32,
    sort: FieldSort,
    /// The slots whose source is the lower end.
    ascends: Column<u16>,
}

impl Union<'_> {
    /// The links among the vertices that have at most `max_degree` neighbours. It costs two sorts of
    /// the slots. `None` if the step has stopped.
    pub(crate) fn neighbours(
        &mut self,
        max_degree: Option<u32>,
        counting: Counting,
    ) -> Option<Links> {
        if (self.progress)(1).is_break() {
            return self.stop(Stopped::Cancelled);
        }
        let (machine, rank_bits) = (self.table_machine, bits_for(self.vertices.places - 1));
        let mut edges = self.edges_of_links(rank_bits)?;
        let ones = edges.rows();
        let degrees = self.total_at_ends(
            #[inline(always)]
            |row| [ones[row].min(1); 2],
        )?;
        let most = max_degree.unwrap_or(u32::MAX);
        let (is_hub, ranks) = self.map(
            (&degrees, self.vertices.ranks(&degrees, self.machine)),
            #[inline(always)]
            |(degree, rank)| {
                let is_hub = Whole::from(most).less(degree);
                (is_hub, is_hub.select::<u32>(ABSENT, rank))
            },
        );

        let [mut lower, mut upper] = self.ends_of_slots(&ranks)?;
        let mut ascends = Column::new(lower.rows().len());
        let (sources, destinations) = (lower.rows(), upper.rows());
        mark(
            &mut ascends[..sources.len()],
            machine,
            #[inline(always)]
            |row| sources[row].less(destinations[row]),
        );
        let extra_bits = u32::from(counting == Counting::Edges);
        update(
            [&mut lower, &mut upper, &mut edges],
            machine,
            #[inline(always)]
            |_, [source, destination, edges]| {
                let (is_link, lower, upper) = in_order(source, destination);
                let is_first = is_link & !edges.equals(0);
                let upper = upper.shifted_left(extra_bits) | edges.shifted_right(1) & extra_bits;
                [is_first.select(lower, 0), is_first.select(upper, 0), edges]
            },
        );
        let mut sort = self.recorded_sort(lower.len(), [rank_bits, rank_bits + extra_bits])?;
        sort.sort([&mut lower, &mut upper]);
        Some(Links { is_hub, lower, upper, rank_bits, extra_bits, sort, ascends })
    }

    /// How many of `links` each vertex has.
    pub(crate) fn count_links(&mut self, links: &Links) -> Option<PerVertex<Whole>> {
        let mut ones = Column::planes(links.lower.len());
        update(ones.each_mut(), self.table_machine, |_, _| [Whole::from(1); 2]);
        self.total_of_links(links, ones)
    }

    /// For each vertex, the sum of what its links have for it. `values` are for their lower ends, and
    /// for their upper ends.
    pub(super) fn total_of_links(
        &mut self,
        links: &Links,
        mut values: [Column<u32>; 2],
    ) -> Option<PerVertex<Whole>> {
        let uppers = links.upper.rows();
        update(
            values.each_mut(),
            self.table_machine,
            #[inline(always)]
            |row, [lower, upper]| {
                let is_idle = uppers[row].equals(0);
                [is_idle.select(0, lower), is_idle.select(0, upper)]
            },
        );
        values.iter_mut().for_each(|plane| links.sort.undo(plane));
        let [lower, upper] = values.each_ref().map(Column::rows);
        self.total_at_ends(
            #[inline(always)]
            |row| {
                let ascends = Flag::from_bits(links.ascends[row]);
                [ascends.select(lower[row], upper[row]), ascends.select(upper[row], lower[row])]
            },
        )
    }

    /// For one slot of each link, whether it has 1 edge or 2. The other slots get 0.
    fn edges_of_links(&mut self, place_bits: u32) -> Option<Column<u32>> {
        let places = self.vertices.places_in_order(self.machine);
        let (mut ends, machine) = (self.ends_of_slots(&places)?, self.table_machine);
        update(
            ends.each_mut(),
            machine,
            #[inline(always)]
            |_, [source, destination]| {
                let (is_link, first, second) = in_order(source, destination);
                [is_link.select(first, 0), is_link.select(second, 0)]
            },
        );
        let mut sort = self.recorded_sort(ends[0].len(), [place_bits; 2])?;
        sort.sort(ends.each_mut());
        let mut starts = Column::new(ends[0].rows().len());
        let starts = &mut starts[..ends[0].rows().len()];
        mark_starts(ends.each_ref().map(Column::rows), starts, machine);

        let [mut edges, second] = ends;
        let second = second.rows();
        update(
            [&mut edges],
            machine,
            #[inline(always)]
            |row, _| [second[row].min(1)],
        );
        total_along_runs::<Add32>(&mut [edges.rows_mut(), &mut []], starts, machine);
        update(
            [&mut edges],
            machine,
            #[inline(always)]
            |row, [edges]| [Flag::from_bits(starts[row]).select(edges.min(2), 0)],
        );
        sort.undo(&mut edges);
        Some(edges)
    }

    /// For each slot, the names of its source and its destination. Both are equal, or one is
    /// [`ABSENT`], if it is no edge that counts.
    fn ends_of_slots(&mut self, names: &PerVertex<Whole>) -> Option<[Column<u32>; 2]> {
        let (mut named, exists) = (Column::new(self.vertices.places), &self.vertices.exists);
        update(
            [&mut named],
            self.machine,
            #[inline(always)]
            |row, _| [exists.at(row).select(names.at(row), ABSENT)],
        );
        let Some(route) = self.edges.route() else {
            return self.stop(Stopped::Undeclared("what only route can do"));
        };
        if route.slot_rows() * LANES > PairLimit::MOST as usize {
            return self.stop(Stopped::Refused(format!(
                "takes at most {} slots; leave out some edges",
                PairLimit::MOST
            )));
        }
        let ends = route.ends_of_slots(named);
        self.or_out_of_memory(ends)
    }

    /// For each vertex, the sum of what its slots have for it. `rule` is given the number of a row of
    /// slots, and has the values for their sources and for their destinations.
    fn total_at_ends(
        &mut self,
        rule: impl Fn(usize) -> [Whole; 2] + Sync,
    ) -> Option<PerVertex<Whole>> {
        let (machine, rows) = (self.table_machine, self.edges.route()?.slot_rows());
        let mut values = self.or_out_of_memory(Column::<u64>::try_new(rows * LANES))?;
        let mut totals = Column::<u64>::planes::<2>(self.vertices.places);
        for (end, totals) in totals.iter_mut().enumerate() {
            let machine = machine.for_values(rows * LANES);
            let piece = machine.piece(rows);
            machine.each(values.rows_mut().chunks_mut(piece).enumerate(), |(share, values)| {
                vectorized!(machine.simd, {
                    for (row, value) in (share * piece..).zip(values) {
                        *value = rule(row)[end].to_real().to_bits();
                    }
                });
            });
            self.edges.route()?.total_at_end(end, values.rows(), totals.rows_mut());
        }
        let [sources, destinations]: [&[Row<u64>]; 2] = totals.each_ref().map(Column::rows);
        Some(self.tabulate(
            #[inline(always)]
            |row| {
                u64::split((sources[row].to_float() + destinations[row].to_float()).to_integer())[0]
            },
        ))
    }

    pub(super) fn recorded_sort(&mut self, len: usize, bits: [u32; 2]) -> Option<FieldSort> {
        self.or_out_of_memory(FieldSort::new(len, bits, self.table_machine).recorded())
    }

    pub(super) fn or_out_of_memory<T>(&mut self, taken: Option<T>) -> Option<T> {
        taken.or_else(|| {
            let remedy = "give it more, or leave hubs out with --max-degree";
            self.stop(Stopped::Refused(format!("does not fit in the server's memory; {remedy}")))
        })
    }

    pub(super) fn stop<T>(&mut self, why: Stopped) -> Option<T> {
        self.stopped.get_or_insert(why);
        None
    }
}

/// Whether two names are those of a link's ends, and the less and the greater of them.
#[inline(always)]
fn in_order(a: Whole, b: Whole) -> (Flag, Whole, Whole) {
    let (less, greater) = (a.min(b), a.max(b));
    (less.less(greater) & greater.less(ABSENT), less, greater)
}
