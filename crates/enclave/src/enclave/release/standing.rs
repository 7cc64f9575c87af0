//! Each submitted row's standing: who else lists or claims its vertex, and so whether it gets values.

use std::ops::Range;

use oblige_oblivious::combine::Or32;
use oblige_oblivious::prelude::*;

use super::rows::{at, by_party};
use crate::enclave::mapping::Mapping;
use crate::job::{Job, MAX_PARTIES, Recipients};
use crate::verbs::{LISTED_MARK, OWN_MARK, SOURCE_MARK, has_any};

/// The bits of a row's standing. A row that is not listed has none.
const LISTED: u32 = 1;
const SOURCE: u32 = 2;
const SHARED: u32 = 4;
const CONTESTED: u32 = 8;
const ENTITLED: u32 = 16;

/// A party's badge has seven of these bits set, so no badge is within another. The union of some
/// badges is then one party's only if all are that party's, however often it lists a vertex.
const BADGE_BITS: u32 = 14;
const _: () = assert!(MAX_PARTIES <= 3432, "there are 14 choose 7 badges");

pub(in crate::enclave) struct Standing(Column<u32>);

/// The standing of some rows.
#[derive(Clone, Copy)]
pub(super) struct OwnStanding<'a>(&'a [Secret<u32>]);

impl Standing {
    pub(in crate::enclave) fn new(job: &Job, mapping: &Mapping, machine: Machine) -> Self {
        let unused = (0u32..1 << BADGE_BITS).filter(|bits| bits.count_ones() == BADGE_BITS / 2);
        let badges = by_party(mapping, unused.map(Secret::new), machine);
        let (badges, marks) = (badges.rows(), mapping.submitted_marks());
        let is_for_owners = job.results == Recipients::Own;

        // The badges of those who list the vertex, and above them, of those who claim it.
        let holders = inlined!(Column::tabulate(badges.len(), machine, |row| {
            let claim = has_any(marks[row], OWN_MARK).select(badges[row], 0);
            let both = badges[row] | claim.shifted_left(BADGE_BITS);
            has_any(marks[row], LISTED_MARK).select(both, 0)
        }));
        let holders = mapping.matching.distribute(mapping.collect::<Or32>(holders).rows());
        let holders = holders.rows();

        Self(inlined!(Column::tabulate(badges.len(), machine, |row| {
            let (marks, badge) = (marks[row], badges[row]);
            let is_shared = !(holders[row] & ((1 << BADGE_BITS) - 1)).equals(badge);
            let right = if is_for_owners {
                let is_alone = holders[row].shifted_right(BADGE_BITS).equals(badge);
                has_any(marks, OWN_MARK).select(is_alone.select(ENTITLED, CONTESTED), 0)
            } else {
                Whole::from(ENTITLED)
            };
            let source = has_any(marks, SOURCE_MARK).select(SOURCE, 0);
            let standing = right | source | is_shared.select(SHARED, 0) | LISTED;
            has_any(marks, LISTED_MARK).select(standing, 0)
        })))
    }

    /// Makes sources of the rows whose `marks` are not 0, and of no others.
    pub(in crate::enclave) fn set_sources(&mut self, marks: &[Whole], machine: Machine) {
        inlined!(each_row(self.0.rows_mut(), machine, |row, own| {
            own & !SOURCE | marks[row].equals(0).select::<u32>(0, SOURCE)
        }));
    }

    pub(super) fn of(&self, rows: Range<usize>) -> OwnStanding<'_> {
        OwnStanding(&self.0[rows])
    }

    /// 1 in each row that claims a vertex which another party claims too, and 0 in the others.
    pub(in crate::enclave) fn contested(&self, machine: Machine) -> Column<u32> {
        let rows = self.0.rows();
        inlined!(Column::tabulate(rows.len(), machine, |row| {
            has_any(rows[row], CONTESTED).select(1, 0)
        }))
    }
}

impl OwnStanding<'_> {
    pub(super) fn rows(self) -> usize {
        self.0.len().div_ceil(LANES)
    }

    #[inline(always)]
    pub(super) fn is_listed(self, row: usize) -> Flag {
        has_any(at(self.0, row), LISTED)
    }

    #[inline(always)]
    pub(super) fn is_shared(self, row: usize) -> Flag {
        has_any(at(self.0, row), SHARED)
    }

    /// Whether the row gets values, if its party gets the step at all.
    #[inline(always)]
    pub(super) fn is_entitled(self, row: usize) -> Flag {
        has_any(at(self.0, row), ENTITLED)
    }

    /// Whether it gets values, and its own party did not mark it as a source.
    #[inline(always)]
    pub(super) fn may_be_placed(self, row: usize) -> Flag {
        (at(self.0, row) & (ENTITLED | SOURCE)).equals(ENTITLED)
    }
}
