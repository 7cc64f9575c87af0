//! How much memory a job's limits let its parties ask of the server.

use oblige_oblivious::LANES;
use oblige_protocol::job::money::{Followed, HOPS, MOST_CASES, MOST_ROWS, MOST_TRACED};
use oblige_protocol::job::{Job, Limits, Repeats, Sizes, parse_size};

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

/// The bytes for a vertex and for a slot. The engines on the grid take no more than `route`.
fn costs(job: &Job) -> [u64; 2] {
    // A party's sizes are rounded up by as much as an eighth, which the limits do not count.
    let cost = |vertex_rows, slot_rows| {
        (peak_bytes(job, Sizes { vertex_rows, slot_rows }) * 9).div_ceil(8 * LANES) as u64
    };
    [cost(1, 0), cost(0, 1)]
}

fn fixed(job: &Job, parties: usize) -> u64 {
    FIXED + PER_PARTY * parties as u64 + table_bytes(job, parties) as u64
}

/// About the most that the server takes within the job's limits, in words.
pub fn needed(job: &Job, parties: usize) -> String {
    let ([vertex, slot], Limits { vertices, slots, .. }) = (costs(job), job.limits);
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
    let ([vertex, slot], room) = (costs(job), bytes.saturating_sub(fixed(job, parties)));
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
        _ if room == 0 => Err(format!(
            "the server alone takes {} MiB; give more, with its unit",
            fixed(job, parties) >> 20
        )),
        _ => Err("the limits that you gave do not fit in it; lower them, or give more".into()),
    }
}
