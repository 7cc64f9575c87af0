//! Whether a party's own machine can prepare its upload, and read the reply.

use oblige_jobfile::Error;
use oblige_jobfile::memory::shown;
use oblige_oblivious::{LANES, PageKeeper};
use oblige_protocol::job::{Job, Sizes};
use oblige_protocol::memory::Estimate;
use oblige_server::memory::free;
use oblige_tables::message;

/// Up to this, a look at the machine would cost more than it is worth.
const SMALL: usize = 8 << 20;

/// Beside its graph, of which so many `slots` are no padding.
fn needed(job: &Job, sizes: Sizes, slots: usize) -> usize {
    let words = job.loop_columns().count() + job.source_columns().count();
    let ledger = job.followed().map_or(0, |followed| 4 * followed.words());
    let vertex = 44 + 16 * words + ledger + if job.carries_components() { 12 } else { 0 };
    let sent = 8 * job.weight_columns().count() + if job.carries_times() { 4 } else { 0 };
    // The switches are set in 14 bytes a slot, and sent in 5. Values are sorted by two lists of rows.
    let wiring = sizes.slot_rows * LANES * 14.max(5 + sent) + slots * 16 * sent.min(1);
    // A reply is held as it came, by vertex, and as results.
    wiring + (sizes.vertex_rows * LANES * vertex).max(3 * Estimate::of(job).reply(sizes))
}

pub(super) fn check(job: &Job, party: &str, sizes: Sizes, slots: usize) -> Result<(), Error> {
    let needed = needed(job, sizes, slots);
    let Some(free) = shortage(needed, 0) else { return Ok(()) };
    Err(Error::TooLarge(message!(
        [pad_edges, pad_vertices],
        "{party:?} needs about {} of memory to prepare its upload, and {} MiB are free on its machine; \
         use a larger one, or agree on a job with a lower {pad_edges} or {pad_vertices} if it has those",
        shown(needed),
        free >> 20
    )))
}

/// The bytes that are free beside so many for `stacks`, if they are fewer than `needed`.
pub(crate) fn shortage(needed: usize, stacks: usize) -> Option<usize> {
    let short = || free(stacks).filter(|free| *free < needed);
    (needed > SMALL).then(short)??;
    // The pages that are kept do not count as free, though they would be used.
    PageKeeper::free();
    short()
}
