//! How much memory a job's limits let its parties ask of the server.

use oblige_oblivious::LANES;
use oblige_protocol::job::money::{CASE_WORDS, Followed, HOPS, MOST_CASES, MOST_ROWS, MOST_TRACED};
use oblige_protocol::job::{Job, Limits, Repeats, Sizes, parse_size};
use oblige_protocol::wire::value_bytes;

/// The program, its threads and its buffers.
const FIXED: u64 = 32 << 20;
/// A party's connection, and the piece that is arriving on it.
const PER_PARTY: u64 = 3 << 20;
/// How memory is shared between the limits if neither is given.
const SLOTS_PER_VERTEX: u64 = 8;

/// About the most memory that the server takes for a party of these sizes.
pub fn peak_bytes(job: &Job, Sizes { vertex_rows, slot_rows }: Sizes) -> usize {
    let weights = job.weight_columns().count() * size_of::<f64>();
    let times = if job.carries_times() { 20 } else { 0 };
    // Repeats are added in three rounds at once.
    let sums = if job.repeats == Repeats::Add { 16 } else { 0 };
    // The text of cases is sent, merged, sorted and given out.
    let cases = 256 * job.steps.iter().filter(|step| step.gives_cases()).count();
    let columns = 24 * job.columns().count() + cases;
    let [slot, vertex] = match job.followed() {
        None => [24 + weights + times + sums, 96 + weights + columns],
        Some(Followed::Funds) => [96, 96],
        Some(Followed::Chains) => [72, 192],
    };
    LANES * (slot_rows * slot + vertex_rows * vertex)
}

/// The bytes of the tables whose size `funds` fixes.
pub fn table_bytes(job: &Job, parties: usize) -> usize {
    if job.followed() != Some(Followed::Funds) {
        return 0;
    }
    let [hops, cases, traced, rows] = [HOPS, MOST_CASES, MOST_TRACED, MOST_ROWS]
        .map(|size| job.steps[0].options.whole(size) as usize);
    (hops + 4) * 128 * traced + parties * (512 * cases + 192 * rows)
}

/// How many runs' results may wait at once. No party that is away may hold up another, so it is all.
fn waiting_runs(job: &Job, parties: usize) -> u64 {
    u64::from(job.runs.unwrap_or(0)) * parties as u64
}

/// What a standing job takes besides, for a vertex and for a slot: the upload that stands, the one
/// that replaces it, and the results that wait.
fn standing_costs(job: &Job, parties: usize) -> [u64; 2] {
    let words = job.loop_columns().count() + job.source_columns().count();
    let vertex = 32 + 8 * words + job.followed().map_or(0, |followed| 4 * followed.words());
    let slot = 8 + 8 * job.weight_columns().count() + if job.carries_times() { 4 } else { 0 };
    let results = match job.followed() {
        Some(Followed::Funds) => 0,
        Some(Followed::Chains) => 4,
        None => 4 + job.columns().map(|(_, kind)| value_bytes(kind)).sum::<usize>(),
    };
    let copies = if job.is_standing() { 2 } else { 0 };
    [copies * vertex as u64 + waiting_runs(job, parties) * results as u64, copies * slot as u64]
}

/// The bytes for a vertex and for a slot. The engines on the grid take no more than `route`.
fn costs(job: &Job, parties: usize) -> [u64; 2] {
    // A party's sizes are rounded up by as much as an eighth, which the limits do not count.
    let cost = |vertex_rows, slot_rows| {
        (peak_bytes(job, Sizes { vertex_rows, slot_rows }) * 9).div_ceil(8 * LANES) as u64
    };
    let [vertex, slot] = standing_costs(job, parties).map(|bytes| (bytes * 9).div_ceil(8));
    [cost(1, 0) + vertex, cost(0, 1) + slot]
}

fn fixed(job: &Job, parties: usize) -> u64 {
    let rows = match job.followed() {
        Some(Followed::Funds) => u64::from(job.steps[0].options.whole(MOST_ROWS)),
        _ => 0,
    };
    // A run that waits has its ask at first, and then each party's table and its part of the receipt.
    let results = parties as u64 * (512 + rows * 4 * (4 + CASE_WORDS as u64));
    let waiting = waiting_runs(job, parties).saturating_mul(results.max(job.ask_bytes() as u64));
    waiting.saturating_add(FIXED + PER_PARTY * parties as u64 + table_bytes(job, parties) as u64)
}

/// About the most that the server takes within the job's limits, in words.
pub fn needed(job: &Job, parties: usize) -> String {
    let ([vertex, slot], Limits { vertices, slots, .. }) = (costs(job, parties), job.limits);
    let bytes =
        fixed(job, parties) as f64 + vertex as f64 * vertices as f64 + slot as f64 * slots as f64;
    let units = [(40, "TiB"), (30, "GiB")].map(|(power, name)| (2f64.powi(power), name));
    match units.into_iter().find(|(unit, _)| bytes >= *unit) {
        Some((unit, name)) => format!("{} {name}", (10.0 * bytes / unit).ceil() / 10.0),
        None => format!("{} MiB", (bytes / 2f64.powi(20)).ceil()),
    }
}

/// The largest limits that fit in `memory`, a size such as `16GiB`. One that is given stays.
pub fn limits(
    job: &Job,
    parties: usize,
    memory: &str,
    given: [Option<u64>; 2],
) -> Result<[u64; 2], String> {
    let bytes = parse_size(memory).ok_or("give a size such as 16GiB")?;
    let ([vertex, slot], room) = (costs(job, parties), bytes.saturating_sub(fixed(job, parties)));
    let rest = |count: u64, cost: u64| room.saturating_sub(count.saturating_mul(cost));
    let vertices = match given {
        [Some(vertices), _] => vertices,
        [None, Some(slots)] => (rest(slots, slot) / vertex).min(Limits::LONGEST_COLUMN),
        [None, None] => (room / (vertex + SLOTS_PER_VERTEX * slot)).min(Limits::LONGEST_COLUMN),
    };
    let most_slots = rest(vertices, vertex) / slot;
    match [vertices, given[1].unwrap_or(most_slots)] {
        [vertices, slots] if vertices > 0 && (1..=most_slots).contains(&slots) => {
            Ok([vertices, slots])
        }
        _ if room == 0 && job.is_standing() => Err(format!(
            "the server alone takes {} MiB, with the results of all runs waiting; give more, with \
             its unit, or allow fewer runs or rows",
            fixed(job, parties) >> 20
        )),
        _ if room == 0 => Err(format!(
            "the server alone takes {} MiB; give more, with its unit",
            fixed(job, parties) >> 20
        )),
        _ => Err("the limits that you gave do not fit in it; lower them, or give more".into()),
    }
}
