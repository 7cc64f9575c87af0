//! `route`: the engine with no OM, and so with no secret address at all.
//!
//! A party knows its own edges, so it wires them itself, over its own list of vertices. The enclave
//! joins the parties at their vertices ([`lists`]), finds the edges that several of them hold
//! ([`repeats`]), and then only replays networks ([`scans`]). `docs/engines.md` has an example.

mod confirmed;
mod intake;
mod lists;
mod payments;
mod repeats;
mod scans;
mod team;

use std::ops::Range;
use std::sync::Arc;

use oblige_oblivious::crossbar::{Benes, Crossbar, EdgeEnd, EndMarks, Room};
use oblige_oblivious::prelude::*;
use oblige_oblivious::stretches;

use self::confirmed::EdgeCounts;
use self::intake::Wiring;
pub use self::intake::start;
use self::lists::{Lists, MergedLists};
use self::team::Team;
use super::submission::is_weight;
use crate::Error;
use crate::job::{ByWeights, Job};
use crate::wire::Part;

/// All parties' edges, ready for any scan.
struct Route {
    merged: Arc<MergedLists>,
    parties: Vec<WiredParty>,
    /// Each party's rows among all slots.
    slots: Vec<Range<usize>>,
    /// Which slots count. Empty if all do.
    live: Column<u16>,
    /// The code of each slot's time, and the slots that have one. Empty if the job carries none.
    times: Column<u32>,
    paid: Column<u16>,
    /// The bits of an `f64` for each slot; empty if the job does not carry it.
    weights: ByWeights<Column<u64>>,
    machine: Machine,
    team: Team,
    /// For the slots of each share of the team.
    rooms: Vec<Room>,
}

struct WiredParty {
    crossbar: Crossbar,
    components: Option<OwnComponents>,
    /// Not zero if its marks or its slots are not as an honest party's are.
    fault: Secret<u32>,
}

/// A party's own components, as the network that brings the vertices of each into a run.
struct OwnComponents {
    benes: Benes,
    sides: [Column<u16>; 2],
    starts: Column<u16>,
    machine: Machine,
}

impl Route {
    /// Checks each upload, and reveals the first that is bad, if any is. An honest party's never is.
    /// With confirmed edges it also counts what became of each party's.
    fn new(
        (job, names): (&Job, &[String]),
        (merged, marks): (Arc<MergedLists>, &[Whole]),
        mut uploads: Vec<Wiring>,
        machine: Machine,
    ) -> Result<(Self, Vec<EdgeCounts>), Error> {
        let slots: Vec<_> =
            stretches(uploads.iter().map(|upload| upload.sizes.slot_rows)).collect();
        let mut times = payments::gather_times(job, &mut uploads, &slots);
        let weights = gather_weights(job, &mut uploads, &slots, machine);
        let longest: Vec<_> = uploads
            .iter()
            .map(|upload| upload.sizes.slot_rows.max(upload.sizes.vertex_rows))
            .collect();
        let team = Team::new(&longest, machine);
        let mut rooms = Vec::from_iter(team.shares.iter().map(|_| Room::default()));
        let parties =
            team.each(uploads.into_iter().enumerate(), &mut rooms, |(party, upload), room| {
                let machine = team.machine_for(longest[party]);
                WiredParty::record(job, (&merged.lists, party), upload, room, machine)
            });
        rooms.fill_with(Room::default);
        let (live, paid, none) = Default::default();
        let mut route =
            Self { merged, parties, slots, live, times: none, paid, weights, machine, team, rooms };

        let mut counts = Vec::new();
        if job.seeks_repeats(names.len()) {
            counts = route.silence_repeats(job, marks, times.rows_mut(), machine);
        }
        (route.paid, route.times) = (payments::paid(times.rows(), machine), times);
        for ((party, in_list), name) in route.parties.iter().zip(&route.merged.faults).zip(names) {
            let is_good = party.fault.is_zero() & Bits::none(*in_list);
            if is_good.reveal() == 0 {
                return Err(Error::BadUpload(name.clone()));
            }
        }
        // It comes last, when the memory in which repeats were found is free again.
        job.summing_ends().for_each(|end| route.prepare_sums(end));
        Ok((route, counts))
    }

    fn prepare_sums(&mut self, end: EdgeEnd) {
        let parties = self.parties.iter_mut().zip(&self.slots);
        self.team.each(parties, &mut self.rooms, |(party, slots), room| {
            party.crossbar.prepare_sums(end, self.live.get(slots.clone()).unwrap_or_default(), room)
        });
    }

    fn slots(&self) -> usize {
        self.slots.last().map_or(0, |last| last.end * LANES)
    }

    fn recorded_bytes(&self) -> usize {
        let parties = self.parties.iter().map(|party| party.crossbar.recorded_bytes());
        parties.sum::<usize>() + self.merged.recorded_bytes() + size_of_val(&self.live[..])
    }
}

impl WiredParty {
    fn record(
        job: &Job,
        (lists, party): (&Lists, usize),
        mut upload: Wiring,
        room: &mut Room,
        machine: Machine,
    ) -> Self {
        let (sizes, list_rows) = (upload.sizes, lists.buckets.list_rows(party));
        let ends = EdgeEnd::BOTH.map(|end| end as usize).map(|end| {
            let (sent, mut used) = (upload.take(Part::Used(end)), Column::new(list_rows));
            let sent = &sent[..sizes.vertex_rows];
            lists.deal_one(party, sent, Secret::new(0), &mut used[..list_rows]);
            let [starts, switches] =
                [Part::Starts(end), Part::Switches(end)].map(|part| upload.take(part));
            EndMarks { used, starts, switches }
        });
        let tiling = job.tiling(sizes.slot_rows);
        let (crossbar, fault) = Crossbar::record(list_rows, tiling, ends, room, machine);
        let components = job.carries_components().then(|| {
            let benes = Benes::new(job.tiling(sizes.vertex_rows), machine.simd);
            let mut sides = [0, 1].map(|side| upload.take(Part::ComponentSwitches(side)));
            sides.iter_mut().for_each(|side| benes.admit(side, machine));
            let mut starts = upload.take(Part::ComponentStarts);
            starts[0] = starts[0] | Secret::new(1);
            OwnComponents {
                benes,
                sides,
                starts,
                machine: machine.for_values(sizes.vertex_rows * LANES),
            }
        });
        Self { crossbar, components, fault }
    }
}

/// All parties' weights, each in its own rows of `slots`. One that no party may send counts as 0.
fn gather_weights(
    job: &Job,
    uploads: &mut [Wiring],
    slots: &[Range<usize>],
    machine: Machine,
) -> ByWeights<Column<u64>> {
    let mut all = ByWeights::<Column<u64>>::default();
    for column in job.weight_columns() {
        all[column as usize] = Column::new(slots.last().map_or(0, |last| last.end * LANES));
        for (upload, own) in uploads.iter_mut().zip(slots) {
            let sent = upload.take(Part::Weights(column));
            let (sent, own) =
                (sent.view::<Row<u64>>(), &mut all[column as usize].rows_mut()[own.clone()]);
            inlined!(each_row(own, machine, |row, _| is_weight(sent[row]).select(sent[row], 0)));
        }
    }
    all
}
