//! Fetches a tape ahead of the gates that read it.

use super::schedule::{BATCH, Pass};
use crate::Bits;
use crate::cache::{LINE, prefetch};
use crate::simd::unrolled;

/// How many bytes ahead the tape is fetched.
const LEAD: usize = 6 << 10;

/// Asks for what [`follow_tape`] would have, had the tape been read before these `passes`.
#[inline(always)]
pub(super) fn start_tape<const BACKWARDS: bool>(passes: &[Pass], tape: *const Bits) {
    let (Some(first), Some(last)) = (passes.first(), passes.last()) else { return };
    let [start, end] = [first.tape, last.tape + last.tape_len()].map(|at| tape.wrapping_add(at));
    for offset in (0..LEAD.min(end.addr() - start.addr())).step_by(LINE) {
        prefetch(match BACKWARDS {
            true => end.wrapping_byte_sub(offset + 1),
            false => start.wrapping_byte_add(offset),
        });
    }
}

/// Asks for as much of the tape as this `batch` of groups has, each with so many `gates`.
#[inline(always)]
pub(super) fn follow_tape<const BACKWARDS: bool>(batch: *const Bits, gates: usize) {
    let ahead =
        if BACKWARDS { batch.wrapping_byte_sub(LEAD) } else { batch.wrapping_byte_add(LEAD) };
    unrolled!(line in [0 1 2] below (gates * BATCH * size_of::<Bits>()).div_ceil(LINE), {
        prefetch(ahead.wrapping_byte_add(line * LINE));
    });
}
