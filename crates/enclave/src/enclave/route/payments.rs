//! The times of slots, in a job whose slots are payments or witnesses.
//!
//! A slot's time is a code, and 0 if it is no payment or does not count. A payment that two parties
//! hold is crossed twice, unless edges are confirmed.

use std::ops::Range;

use oblige_oblivious::prelude::*;

use super::Wiring;
use crate::job::Job;
use crate::wire::Part;

/// All parties' codes, each in its own rows of `slots`. It is empty if the job carries none.
pub(super) fn gather_times(
    job: &Job,
    uploads: &mut [Wiring],
    slots: &[Range<usize>],
) -> Column<u32> {
    let Some(last) = slots.last().filter(|_| job.carries_times()) else { return Column::new(0) };
    let mut times = Column::new(last.end * LANES);
    for (upload, own) in uploads.iter_mut().zip(slots) {
        let sent = upload.take(Part::Times);
        times.rows_mut()[own.clone()].copy_from_slice(&sent.view()[..own.len()]);
    }
    times
}

/// The slots that have a time.
pub(super) fn paid(times: &[Whole], machine: Machine) -> Column<u16> {
    let mut paid = Column::new(times.len());
    inlined!(each_row(&mut paid[..times.len()], machine, |row, _| {
        (!times[row].equals(0)).to_bits()
    }));
    paid
}
