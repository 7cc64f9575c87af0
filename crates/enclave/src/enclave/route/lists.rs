//! Joins the parties at their vertices.
//!
//! A party's tokens never descend, so a tree of merges brings equal ones into runs. The first place of
//! a run is the vertex, and its other places hold none. So a column is as long as all the lists
//! together, and the number of vertices stays secret. Every party can compute tokens and their order,
//! so a place must never reach a result.

use std::ops::Range;

use oblige_oblivious::algebra::Plain;
use oblige_oblivious::combine::Combine;
use oblige_oblivious::crossbar::{Combination, count, fill_unmarked};
use oblige_oblivious::prelude::*;
use oblige_oblivious::{
    Bits, Column, Flag, LANES, Machine, Merge, PlaneRow, Planes, Secret, Whole, any_along_runs,
    mark_starts, stretches, vectorized,
};

use crate::Error;
use crate::enclave::{Gaps, Matching, TOKEN_WORDS, Totals};

pub(super) struct MergedLists {
    /// Each party's rows among all that were submitted.
    pub(super) parties: Vec<Range<usize>>,
    /// For each party, some bit is set if its tokens descend anywhere.
    pub(super) faults: Vec<Bits>,
    /// Of the submitted vertices, those that are no padding and do not repeat the one before.
    listed: Column<u16>,
    merge: Merge,
    /// The places at which a run starts, and those of them that are no padding.
    starts: Column<u16>,
    exists: Column<u16>,
    pub(super) machine: Machine,
}

impl MergedLists {
    /// `lens` are those of the parties' lists.
    pub(super) fn record(
        mut tokens: [Column<u32>; TOKEN_WORDS],
        lens: &[usize],
        machine: Machine,
    ) -> Result<Self, Error> {
        let mut tokens = tokens.each_mut().map(Column::rows_mut);
        let lens = &Vec::from_iter(lens.iter().map(|len| len / LANES));
        let (parties, rows) = (Vec::from_iter(stretches(lens.iter().copied())), lens.iter().sum());
        let [mut listed, mut starts] = [(); 2].map(|()| Column::new(rows));
        let check = |own: &Range<usize>| {
            let mut own_tokens = tokens.each_mut().map(|plane| &mut plane[own.clone()]);
            let fault = mark_starts(
                own_tokens.each_ref().map(|plane| &**plane),
                &mut listed[own.clone()],
                machine,
            );
            // A list that is out of order would spoil the merge, and the checks of other parties.
            let is_faulty = !Whole::repeat(count(&[fault])).equals(0);
            for plane in &mut own_tokens {
                vectorized!(
                    machine.simd,
                    for row in plane.iter_mut() {
                        *row = is_faulty.select(u32::MAX, *row);
                    }
                );
            }
            fault
        };
        let faults = parties.iter().map(check).collect();
        let listed = without_padding(&listed[..rows], &tokens, machine);
        let merge = Merge::record(lens, &mut tokens, machine).ok_or_else(super::out_of_memory)?;
        mark_starts(tokens.each_ref().map(|plane| &**plane), &mut starts[..rows], machine);
        let exists = without_padding(&starts[..rows], &tokens, machine);
        Ok(Self { parties, faults, listed, merge, starts, exists, machine })
    }

    pub(super) fn rows(&self) -> usize {
        self.parties.last().map_or(0, |last| last.end)
    }

    pub(super) fn listed(&self) -> &[Bits] {
        &self.listed[..self.rows()]
    }

    pub(super) fn exists(&self) -> &[Bits] {
        &self.exists[..self.rows()]
    }

    pub(super) fn recorded_bytes(&self) -> usize {
        self.merge.recorded_bytes()
    }

    /// From a value in each vertex's place to the same for every party that submitted it.
    pub(super) fn share<R: PlaneRow>(&self, plane: &mut [R]) {
        R::copy_along_runs(&mut plane[..self.rows()], &self.starts, self.machine);
        self.merge.undo(plane);
    }

    /// From a value for each submitted vertex to their combination in each vertex's place.
    pub(super) fn total<C: Combine>(&self, planes: &mut Planes) {
        self.combine(Combination::of::<Plain<C>>(), planes);
    }

    pub(super) fn combine(&self, combination: Combination, planes: &mut Planes) {
        planes[..combination.total_planes].iter_mut().for_each(|plane| self.merge.replay(plane));
        (combination.along_runs)(planes, &self.starts[..self.rows()], self.machine);
    }

    /// As [`MergedLists::total`], for single bits.
    pub(super) fn any(&self, plane: &mut [Bits]) {
        self.merge.replay(plane);
        any_along_runs(&mut plane[..self.rows()], &self.starts);
    }

    /// As [`MergedLists::total`], but only listed vertices count, and the places that hold no vertex
    /// get what no value gives.
    pub(super) fn total_listed<C: Combine>(&self, planes: &mut Planes) {
        fill_unmarked(self.listed(), C::IDENTITY, planes, self.machine);
        self.total::<C>(planes);
        fill_unmarked(self.exists(), C::IDENTITY, planes, self.machine);
    }
}

impl Matching for MergedLists {
    fn places(&self) -> usize {
        self.rows() * LANES
    }

    fn count(&self) -> Secret<u32> {
        count(self.exists())
    }

    fn gaps(&self) -> Option<Gaps<'_>> {
        Some(Gaps { listed: self.listed(), exists: self.exists() })
    }

    fn distribute(&self, plane: &mut [Whole]) {
        self.share(plane);
    }
}

impl<C: Combine> Totals<C> for MergedLists {
    fn collect(&self, planes: &mut Planes) {
        self.total_listed::<C>(planes);
    }
}

/// The `marks` of the tokens that are not all ones.
fn without_padding(
    marks: &[Bits],
    tokens: &[&mut [Whole]; TOKEN_WORDS],
    machine: Machine,
) -> Column<u16> {
    let mut kept = Column::new(marks.len());
    vectorized!(
        machine.simd,
        for (row, (kept, marks)) in kept.iter_mut().zip(marks).enumerate() {
            let is_padding: Flag =
                (tokens[0][row] & tokens[1][row] & tokens[2][row] & tokens[3][row])
                    .equals(u32::MAX);
            *kept = *marks & !is_padding.to_bits();
        }
    );
    kept
}
