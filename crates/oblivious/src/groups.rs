//! Combines the values that have equal keys, wherever in a column they lie.

use crate::combine::Combine;
use crate::{
    Column, LANES, Machine, PlaneRow, Row, Sort, Whole, Word, mark_starts, total_along_runs,
};

/// A recorded sort by key, after which each group is a run.
pub struct Groups {
    sort: Sort<1>,
    tape: Column<u16>,
    starts: Column<u16>,
    machine: Machine,
}

impl Groups {
    pub fn new(keys: &[Whole], machine: Machine) -> Self {
        let len = keys.len() * LANES;
        let (sort, mut sorted) = (Sort::new(len, machine), Column::new(len));
        let (mut tape, mut starts) = (Column::new(sort.tape_len()), Column::new(keys.len()));
        sorted.rows_mut().copy_from_slice(keys);
        sort.sort([sorted.rows_mut()], Some(&mut tape));
        mark_starts([sorted.rows()], &mut starts[..keys.len()], machine);
        Self { sort, tape, starts, machine }
    }

    /// Replaces each of `values` by the combination of all in its group.
    pub fn total<C: Combine>(&self, values: &mut [Row<C::Word>]) {
        let (starts, machine) = (&self.starts[..values.len()], self.machine);
        let mut planes = C::Word::new_planes(values.len() * LANES);
        let planes = &mut planes.each_mut().map(Column::rows_mut);
        C::Word::split_on(machine, values, planes);
        planes[..C::Word::PLANES].iter_mut().for_each(|plane| self.sort.replay(plane, &self.tape));
        total_along_runs::<C>(planes, starts, machine);
        for plane in &mut planes[..C::Word::PLANES] {
            Whole::copy_along_runs(plane, starts, machine);
            self.sort.undo(plane, &self.tape);
        }
        C::Word::join_on(machine, planes, values);
    }
}
