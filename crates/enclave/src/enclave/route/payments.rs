//! The times of slots, in a job whose slots are payments.
//!
//! A slot's time is a code, and 0 if it is no payment or does not count. So a trace needs no plane
//! of live bits. A payment that two parties hold is crossed twice, which changes no earliest time.

use std::ops::Range;

use oblige_oblivious::{Column, LANES, Machine, Whole, vectorized};

use super::Wiring;
use crate::job::Job;
use crate::verbs::edges::Orientation;
use crate::verbs::follow::{payment_stamps, starting_column};
use crate::wire::Part;

/// All parties' codes, each in its own rows of `slots`. It is empty if the job carries none, and
/// `None` if it does not fit in memory.
pub(super) fn gather_times(
    job: &Job,
    uploads: &mut [Wiring],
    slots: &[Range<usize>],
) -> Option<Column<u32>> {
    let Some(last) = slots.last().filter(|_| job.carries_times()) else {
        return Some(Column::new(0));
    };
    let mut times = Column::try_new(last.end * LANES)?;
    for (upload, own) in uploads.iter_mut().zip(slots) {
        let sent = upload.take(Part::Times);
        times.rows_mut()[own.clone()].copy_from_slice(&sent.view()[..own.len()]);
    }
    Some(times)
}

/// The stamp of each slot, forwards and backwards. A column that no step needs is empty.
pub(super) fn stamps(job: &Job, times: &[Whole], machine: Machine) -> Option<[Column<u64>; 2]> {
    let machine = machine.for_values(times.len() * LANES);
    let column = |orientation| {
        if !job.source_columns().any(|column| column == starting_column(orientation)) {
            return Some(Column::new(0));
        }
        let (mut stamps, piece) =
            (Column::try_new(times.len() * LANES)?, machine.piece(times.len()));
        let shares = stamps.rows_mut().chunks_mut(piece).zip(times.chunks(piece));
        machine.each(shares, |(stamps, times)| {
            vectorized!(
                machine.simd,
                for (stamps, times) in stamps.iter_mut().zip(times) {
                    *stamps = payment_stamps(*times, orientation);
                }
            );
        });
        Some(stamps)
    };
    Some([column(Orientation::Forwards)?, column(Orientation::Backwards)?])
}
