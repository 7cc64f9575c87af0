//! `expand`: the table of all pairs of links that one vertex owns.
//!
//! Its length is the only one in a job that depends on all parties' edges together. **The host learns
//! it**, rounded up to a power of two; or, if the job fixes it, only whether the pairs fit.
//!
//! Each link is copied once for every later link of its owner, and each copy works out that partner's
//! number. A sort by those numbers brings the copies to their partners, which copy themselves over
//! them. Each link keeps an entry of its own, ahead of its pairs.

use oblige_oblivious::algebra::Count;
use oblige_oblivious::combine::{Add64, Combine};
use oblige_oblivious::prelude::*;
use oblige_oblivious::{
    Bits, Column, Compaction, LANES, Machine, Merge, PlaneRow, Row, Secret, Whole, Word,
    combine_along_runs, mark_starts, vectorized,
};

use super::neighbours::Links;
use super::table::{FieldSort, bits_for, mark, update};
use super::{Stopped, Union};
use crate::job::PairLimit;

/// The low bits of a key in the merge, by which a link comes just ahead of its copies.
const KIND_BITS: u32 = 2;
const HAS_COPIES: u32 = 1;
const COPY: u32 = 2;

/// For each link `(u, w)` in turn, its own entry, and then one for each link `(u, v)` before it.
/// Padding comes last, as the own entries of links that do not exist.
pub(crate) struct Pairs {
    /// `u` in a link's own entry, and `v` in that of a pair.
    pub(super) lower: Column<u32>,
    /// [`Links::upper`] of `(u, w)`.
    pub(super) upper: Column<u32>,
    /// The pairs whose `(u, v)` counts for 2.
    pub(super) is_double: Column<u16>,
    /// From the links' own entries to the order of [`Links`].
    pub(super) compaction: Compaction,
    pub(super) tape: Column<u16>,
    /// A third plane, with nothing of use in it.
    pub(super) spare: Column<u32>,
}

impl Union<'_> {
    /// It costs a sort of the links and the pairs. `None` if the step has stopped, as it does if
    /// there are more pairs than it allows.
    pub(crate) fn expand(&mut self, links: &Links) -> Option<Pairs> {
        let machine = self.table_machine;
        let partners = later_links(links, machine);
        let count = vectorized!(machine.simd, {
            let mut count = Row::<u64>::from(0);
            for partners in partners.rows() {
                count = count + u64::join([*partners, 0.into()]);
            }
            Row::repeat(Add64::of_row(count))
        });
        let padded = self.published_pairs(count, partners.len())?;
        self.pairs = Some(padded);
        let pairs = make_pairs(links, partners, u64::split(count)[0], padded, machine);
        self.or_out_of_memory(pairs)
    }

    /// The least size that the step allows and that holds `count` pairs. It refuses if there is none.
    fn published_pairs(&mut self, count: Row<u64>, links: usize) -> Option<usize> {
        let Some(limit) = self.pair_limit else {
            return self.stop(Stopped::Undeclared("a number of pairs"));
        };
        let fits = |pairs: &usize| self.memory.is_none_or(|free| peak_bytes(links, *pairs) <= free);
        let (sizes, too_large): (Vec<_>, Vec<_>) = limit.sizes().partition(fits);
        let is_short = |size: &usize| Row::from(*size as u64).less(count).select::<u32>(1, 0);
        let short = sizes.iter().map(is_short).fold(Whole::from(0), |all, one| all + one);
        if let Some(size) = sizes.get(short.first().reveal() as usize) {
            return Some(*size);
        }
        let lacking = too_large.first().map(|pairs| peak_bytes(links, *pairs));
        self.stop(Stopped::Refused(refusal(limit, sizes.last().copied(), lacking, links)))
    }
}

/// For each link, how many later ones have its owner.
fn later_links(links: &Links, machine: Machine) -> Column<u32> {
    let (owners, uppers) = (links.lower.rows(), links.upper.rows());
    let (mut counts, mut starts) = (Column::new(links.lower.len()), Column::new(owners.len()));
    let starts = &mut starts[..owners.len()];
    mark_starts([owners], starts, machine);
    counts.fill(Secret::new(1));
    combine_along_runs::<Count>(&mut [counts.rows_mut(), &mut []], starts, machine.simd);
    update(
        [&mut counts],
        machine,
        #[inline(always)]
        |row, [count]| [uppers[row].equals(0).select(0, count - 1)],
    );
    counts
}

/// `partners` has each link's [`later_links`], and `count` is their sum. `None` if the table does
/// not fit in memory.
fn make_pairs(
    links: &Links,
    partners: Column<u32>,
    count: Whole,
    padded: usize,
    machine: Machine,
) -> Option<Pairs> {
    let (link_rows, extra_bits) = (partners.rows().len(), links.extra_bits);
    let rows = link_rows + padded.div_ceil(LANES);
    let [mut keys, mut numbers, mut firsts] = Column::try_planes(rows * LANES)?;
    copy_links(links, &partners, count, [&mut keys, &mut numbers, &mut firsts], machine)?;
    let bits = [bits_for(partners.len()), links.rank_bits + extra_bits];
    drop(partners);
    FieldSort::new(rows * LANES, bits, machine).sort([&mut numbers, &mut firsts]);

    let compaction = Compaction::new(rows, machine);
    let (mut tape, mut is_double) = (Column::try_new(compaction.tape_len())?, Column::new(rows));
    let first = firsts.rows();
    mark(
        &mut tape[..rows],
        machine,
        #[inline(always)]
        |row| first[row].equals(0),
    );
    if extra_bits > 0 {
        mark(
            &mut is_double[..rows],
            machine,
            #[inline(always)]
            |row| (first[row] & 1).equals(1),
        );
    }
    compaction.record_marks(&mut tape, keys.rows_mut());
    let (mut lower, mut upper) = (keys, numbers);
    for (plane, of_links) in [(&mut lower, &links.lower), (&mut upper, &links.upper)] {
        let (front, rest) = plane.split_at_mut(of_links.len());
        front.copy_from_slice(of_links);
        rest.fill(Secret::new(0));
        compaction.expand(plane.rows_mut(), &tape);
    }
    Whole::copy_along_runs(upper.rows_mut(), compaction.marks(&tape), machine);
    update(
        [&mut lower],
        machine,
        #[inline(always)]
        |row, [owner]| {
            [first[row].equals(0).select(owner, first[row].shifted_right(extra_bits) - 1)]
        },
    );
    Some(Pairs { lower, upper, is_double, compaction, tape, spare: firsts })
}

/// Gives each link an entry with its own number and zero. Each of its copies gets the number of one
/// partner, and the link's upper end, with 1 added to the rank.
fn copy_links(
    links: &Links,
    partners: &Column<u32>,
    count: Whole,
    [keys, numbers, firsts]: [&mut Column<u32>; 3],
    machine: Machine,
) -> Option<()> {
    let (link_rows, rows) = (partners.rows().len(), keys.rows().len());
    // With no runs, each link gets the sum of its own partners and those of all later links.
    let mut marks = Column::<u16>::new(rows);
    let onwards = &mut keys.rows_mut()[..link_rows];
    onwards.copy_from_slice(partners.rows());
    combine_along_runs::<Count>(&mut [onwards, &mut []], &marks[..link_rows], machine.simd);

    let (partners, uppers, one_rank) = (partners.rows(), links.upper.rows(), 1 << links.extra_bits);
    update(
        [keys, numbers, firsts],
        machine,
        #[inline(always)]
        |row, [onwards, zero, _]| {
            if row >= link_rows {
                let pair = Whole::counting_from((row - link_rows) * LANES);
                return [pair.shifted_left(KIND_BITS) | COPY, zero, zero];
            }
            let first_pair = count - onwards;
            let key = first_pair.shifted_left(KIND_BITS) | partners[row].min(HAS_COPIES);
            // A pair's number plus this is the number of its partner.
            let offset = Whole::counting_from(row * LANES + 1) - first_pair;
            [key, offset, uppers[row] + one_rank]
        },
    );
    let merge = Merge::record(&[link_rows, rows - link_rows], &mut [keys.rows_mut()], machine)?;
    let (keys, is_link): (_, &mut [Bits]) = (keys.rows(), &mut marks[..rows]);
    mark(
        is_link,
        machine,
        #[inline(always)]
        |row| (keys[row] & COPY).equals(0),
    );
    for plane in [&mut *numbers, &mut *firsts] {
        merge.replay(plane.rows_mut());
        Whole::copy_along_runs(plane.rows_mut(), is_link, machine);
    }
    let past_links = (link_rows * LANES) as u32;
    update(
        [numbers, firsts],
        machine,
        #[inline(always)]
        |row, [offset, first]| {
            let (pair, is_link) =
                (keys[row].shifted_right(KIND_BITS), (keys[row] & COPY).equals(0));
            let is_pair = !is_link & pair.less(count);
            let own = is_link.select::<u32>(pair + offset - 1, past_links);
            [is_pair.select(pair + offset, own), is_pair.select(first, 0)]
        },
    );
    Some(())
}

/// About the most memory that `expand` and `join` take. Over half of it is the record of a sort.
fn peak_bytes(links: usize, pairs: usize) -> usize {
    let span = bits_for((links + pairs) / LANES) as usize;
    let stages = span * (span + 1) / 2 + 4 * span + 20;
    (links + pairs) * (18 + stages / LANES) + links * 24
}

/// `most` is the largest size that was tried, and `lacking` the memory that the next would take.
fn refusal(limit: PairLimit, most: Option<usize>, lacking: Option<usize>, links: usize) -> String {
    let option = match limit {
        PairLimit::Fixed(_) => "--pad-pairs",
        PairLimit::UpTo(_) => "--max-pairs",
    };
    let lacking = lacking
        .map(|bytes| format!("{} MiB of memory, which is not free", bytes.div_ceil(1 << 20)));
    let Some(most) = most else {
        let lacking = lacking.unwrap_or_default();
        return format!("needs {lacking}; use a larger machine, or lower any --pad-pairs");
    };
    let (cause, remedy) = match lacking {
        Some(lacking) => (format!("and more need {lacking}"), "use a larger machine".into()),
        None => (format!("which is all that {option} allows"), format!("raise {option}")),
    };
    // A link is in fewer than `degree` pairs, and a pair has two links.
    let degree = 2 * most / links + 1;
    format!(
        "has over {most} pairs of neighbours, {cause}; leave hubs out with --max-degree \
         ({degree} is sure to fit, and more may), or {remedy}"
    )
}
