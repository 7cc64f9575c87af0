//! The most memory that the server takes for a job. Like all that it does, that follows from public
//! sizes alone. The engine's part is here, and each step declares its own.

use oblige_oblivious::LANES;

use crate::job::money::{CASE_WORDS, Followed, MOST_ROWS};
use crate::job::{Declared, EdgeRule, Held, Job, PairLimit, Recipients, Repeats, Sizes, Step};
use crate::wire::{PIECE_BYTES, value_bytes};

/// The program, and the pages that lie idle.
const FIXED: usize = 32 << 20;
/// A party's connection, and its short columns.
const PER_PARTY: usize = 256 << 10;
/// One party's line in a receipt, as it is kept and as it is sent.
const STAMP: usize = 512;

/// A job's costs, in bytes.
pub struct Estimate<'a> {
    job: &'a Job,
    /// What a vertex is sent with: of loops and sources, and of ledgers. And what a slot is.
    values: usize,
    ledger: usize,
    slot: usize,
    /// The networks over a party's list that it sends, and its reports.
    components: usize,
    reports: usize,
    /// What a party gets for each vertex, and what it gets besides.
    reply: [usize; 2],
}

impl<'a> Estimate<'a> {
    pub fn of(job: &'a Job) -> Self {
        let contested = if job.results == Recipients::Own { 4 } else { 0 };
        let rows = || job.steps[0].options.whole(MOST_ROWS) as usize;
        Self {
            job,
            values: 8 * (job.loop_columns().count() + job.source_columns().count()),
            ledger: job.followed().map_or(0, |followed| 4 * followed.words()),
            slot: 8 * job.weight_columns().count() + 4 * usize::from(job.carries_times()),
            components: 2 * usize::from(job.carries_components()),
            reports: if job.is_over_payments() { job.ask_bytes() } else { 0 },
            reply: match job.followed() {
                Some(Followed::Funds) => [0, 4 * (4 + CASE_WORDS) * rows()],
                Some(Followed::Chains) => [4, 0],
                None => {
                    [contested + job.steps.iter().map(given).sum::<usize>(), 32 * job.steps.len()]
                }
            },
        }
    }

    /// For `parties` of these sizes, with so many `threads`. It leaves out what is not known before a
    /// run: the pairs of a step that does not pad them, and the results of earlier runs.
    pub fn peak(&self, parties: &[Sizes], threads: usize) -> usize {
        // Each of these gives the sum over so many of the largest parties.
        let sums = |bytes: &dyn Fn(Sizes) -> usize| {
            let mut all = Vec::from_iter(parties.iter().copied().map(bytes));
            all.sort_unstable();
            move |largest: usize| all.iter().rev().take(largest).sum::<usize>()
        };
        let (uploads, arrivals) = (sums(&|own| self.upload(own)), sums(&|own| self.arrival(own)));
        let (lists, edges) =
            (sums(&|own| own.vertex_rows * LANES), sums(&|own| own.slot_rows * LANES));
        let (job, all) = (self.job, parties.len());
        // Buckets pad the lists by less than a seventh.
        let (places, slots, ends) = (lists(all) * 8 / 7, edges(all), job.summing_ends().count());
        let levels = all.next_power_of_two().ilog2() as usize;
        let merge =
            |len: usize| (0..levels).map(|level| network(len >> level) << level).sum::<usize>();

        // A party's list is cut into tiles as long as those of its slots, which may be very short.
        let tiles = |own: Sizes| {
            let tiling = job.tiling(own.slot_rows.max(1));
            512 * own.vertex_rows.div_ceil(tiling.tile_rows) + 12 * tiling.tile_len()
        };
        let (matching, tiles) = match job.routes() {
            true => (network(places) + merge(places), sums(&tiles)(all)),
            false => (8 * places + sort(places), 0),
        };
        // The mapping lasts until the replies are made, and the rest of the graph until the last step.
        let mapping = 5 * places + matching;
        let graph = mapping
            + places * (self.values + self.ledger + self.ledger.min(4))
            + network(places) * (2 + 2 * ends + self.components)
            + slots * (self.slot + 2 * ends)
            + network(slots) * (4 + ends)
            + tiles;
        // Each thread has a room for the list and the slots of one party.
        let is_wide =
            |step: &Step| step.declared.scan_bytes.is_none() || job.factors(step).is_some();
        let planes = 1 + usize::from(job.steps.iter().any(is_wide));
        let rooms = (lists(threads) * (1 + ends.min(1)) + edges(threads) * planes) * 9 / 2;

        let [adds, confirms] =
            [job.repeats == Repeats::Add, job.edges == EdgeRule::Confirmed].map(usize::from);
        let repeats = slots * (9 + 2 * confirms + self.slot.min(1) * (16 * adds + 12 * confirms))
            + merge(slots);
        let [steps, release] = self.steps([places, slots], all);
        // Matching vertices, recording networks, finding repeats, the steps, and the replies.
        let phases = [
            uploads(all) + mapping + places * (16 + self.values * (1 + confirms)),
            graph + places * (10 + 4 * confirms) + rooms.max(slots * self.slot),
            graph + places * 10 + if job.seeks_repeats(all) { repeats } else { 0 },
            graph + rooms + steps,
            release + if job.is_standing() { graph + rooms } else { mapping },
        ];
        let working = phases.into_iter().fold(0, usize::max);
        // One party at a time can always replace its upload.
        let most = match job.is_standing() {
            true => working + uploads(all) + arrivals(1) + 8 * lists(1) + 2 * job.ask_bytes(),
            false => working.max(arrivals(all) + uploads(1)),
        };
        Self::overhead(all) + most + most / 32
    }

    /// The part of the peak that it takes to be a server at all, of so many `parties`.
    pub fn overhead(parties: usize) -> usize {
        FIXED + parties * (PER_PARTY + parties * STAMP)
    }

    /// The peak of the steps, and that of their release.
    fn steps(&self, [places, slots]: [usize; 2], parties: usize) -> [usize; 2] {
        let (job, steps) = (self.job, &self.job.steps);
        let computed = |step: &Step| {
            4 * places * step.declared.columns.iter().map(|own| own.kind.planes()).sum::<usize>()
        };
        let (all, mut earlier) = (steps.iter().map(computed).sum(), 0);
        let mut peak = if job.is_standing() { all + places * (24 + 2 * self.values) } else { 0 };
        // Steps share the weights that leave each vertex, of which there are six kinds.
        let mut shared =
            8 * places * steps.iter().filter(|step| step.declared.repeats).take(6).count();
        for (at, step) in steps.iter().enumerate() {
            let others = if job.is_standing() { all } else { earlier };
            peak = peak.max(others + self.step(step, [places, slots], parties));
            earlier += computed(step);
            // Those that make pairs share their counts, if their options are equal.
            let options = |step: &Step| Vec::from_iter(step.values().map(|(_, value)| value));
            let is_new = || steps[..at].iter().all(|other| options(other) != options(step));
            shared += if step.declared.pairs.is_some() && is_new() { 12 * places } else { 0 };
        }
        // A standing job keeps all that. Any other frees each step's values as it makes the replies.
        let replies = |step: &Step| 2 * places * given(step);
        let release = match job.is_standing() {
            true => all + shared + steps.iter().map(replies).sum::<usize>(),
            false => steps.iter().map(|step| computed(step).max(replies(step))).sum(),
        };
        [peak + shared, release + 28 * places]
    }

    /// What a step declares, and what the job adds to that.
    fn step(&self, step: &Step, [places, slots]: [usize; 2], parties: usize) -> usize {
        let Declared { held, edge_table, pairs, exact_sums, tables, .. } = step.declared;
        // One that does not say is taken to need much.
        let held = held.unwrap_or([[96, 2], if edge_table { [64, 2] } else { [0, 0] }]);
        let of = |len: usize, [bytes, sorts]: Held| len * bytes + sort(len) * sorts;
        let pairs = if let Some(PairLimit::Fixed(pairs)) = pairs { pairs as usize } else { 0 };
        // With weights, an exact sum has wide messages.
        let wide = exact_sums.and(self.job.factors(step)).map_or(0, |_| 36 * places);
        let cases = if step.gives_cases() { of(places, [28, 2]) } else { 0 };
        let fixed = tables[0] + parties * tables[1] + pair_bytes(slots, pairs);
        of(places, held[0]) + of(slots, held[1]) + wide + cases + fixed
    }

    /// An upload that has come.
    fn upload(&self, Sizes { vertex_rows, slot_rows }: Sizes) -> usize {
        let (vertices, slots) = (vertex_rows * LANES, slot_rows * LANES);
        let of_vertices =
            vertices * (21 + self.values + self.ledger) + network(vertices) * self.components;
        of_vertices + slots * self.slot + slots / 4 + 2 * network(slots) + self.reports
    }

    /// An upload that is on its way. Its vertices are one message, and the rest comes in pieces.
    pub fn arrival(&self, sizes: Sizes) -> usize {
        let (whole, vertices) = (self.upload(sizes), sizes.vertex_rows * LANES);
        whole + whole.min(PIECE_BYTES).max(vertices * (17 + self.values))
    }

    /// A run that waits: its ask at first, and then its results.
    pub fn run(&self, parties: &[Sizes]) -> usize {
        self.job.ask_bytes() + parties.iter().map(|own| self.reply(*own)).sum::<usize>()
    }

    /// The most that the pairs of a step may add to the peak, if it does not pad them.
    pub fn most_pairs(&self, parties: &[Sizes]) -> usize {
        let slots = parties.iter().map(|own| own.slot_rows * LANES).sum();
        let bytes = self.job.steps.iter().map(|step| match step.declared.pairs {
            Some(PairLimit::UpTo(most)) => pair_bytes(slots, most as usize),
            _ => 0,
        });
        bytes.fold(0, usize::max)
    }

    /// A party's results of one run, while they wait. Long ones are rounded up to a page.
    pub fn reply(&self, sizes: Sizes) -> usize {
        let bytes = sizes.vertex_rows * LANES * self.reply[0] + self.reply[1];
        bytes + bytes.min(4 << 10) + 2 * STAMP
    }
}

/// What a step gives a party for each vertex.
fn given(step: &Step) -> usize {
    step.columns().map(|(_, kind)| value_bytes(kind)).sum()
}

/// What so many `pairs` add to a join of so many `entries`, and to a sort of its table.
pub fn pair_bytes(entries: usize, pairs: usize) -> usize {
    20 * pairs + sort(entries + pairs) - sort(entries)
}

/// The record of a butterfly. A stage across rows has a bit for two values, and one within for each.
fn network(len: usize) -> usize {
    len * (span(len) + 8) / LANES
}

fn sort(len: usize) -> usize {
    len * (span(len) * (span(len) + 9) / 2 + 20) / LANES
}

fn span(len: usize) -> usize {
    (len / LANES).next_power_of_two().ilog2() as usize
}
