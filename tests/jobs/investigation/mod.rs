//! An investigator's algorithms, each against a reference that works another way.

mod counts;
mod grades;
mod released;
mod rows;
mod trace;
pub mod triangles;

use oblige::{Graph, Job, Outcome, Source, Time};
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;

use crate::Part;

#[derive(Clone, Copy, Debug)]
struct Payment {
    from: u32,
    to: u32,
    amount: f64,
    time: u32,
}

#[derive(Clone, Copy, Debug)]
struct Report {
    id: u32,
    grade: f64,
    time: Option<u32>,
    case: Option<u32>,
}

/// One party's input, with numbers for IDs and steps for times.
#[derive(Clone, Debug, Default)]
struct Ledger {
    payments: Vec<Payment>,
    reports: Vec<Report>,
    stops: Vec<u32>,
    own: Vec<u32>,
}

impl Ledger {
    fn graph(&self, name: usize) -> Graph {
        let mut graph = Graph::new(name.to_string());
        for Payment { from, to, amount, time } in &self.payments {
            graph
                .add_payment(&from.to_string(), &to.to_string(), *amount, Time::step(*time))
                .unwrap();
        }
        for report in &self.reports {
            let mut source = Source::default();
            (source.weight, source.case) = (report.grade, report.case.map(Into::into));
            source.time = report.time.map(Time::step);
            match source == Source::default() {
                true => graph.add_source(&report.id.to_string()).unwrap(),
                false => graph.add_source_with(&report.id.to_string(), source).unwrap(),
            }
        }
        self.stops.iter().for_each(|id| graph.add_stop(&id.to_string()).unwrap());
        self.own.iter().for_each(|id| graph.add_own(&id.to_string()).unwrap());
        graph
    }

    /// All its vertices, and the payments that `counts` accepts.
    fn part(&self, counts: impl Fn(&Payment) -> bool) -> Part {
        let ends = self.payments.iter().flat_map(|payment| [payment.from, payment.to]);
        let listed = self.reports.iter().map(|report| report.id).chain(self.stops.iter().copied());
        let listed = listed.chain(self.own.iter().copied());
        let rows = self.payments.iter().filter(|payment| counts(payment));
        Part {
            vertices: ends.chain(listed).collect(),
            sources: self.reports.iter().filter(|r| r.grade > 0.0).map(|r| r.id).collect(),
            rows: rows.map(|payment| (payment.from, payment.to, payment.amount)).collect(),
        }
    }
}

fn run(job: &Job, ledgers: &[Ledger]) -> Outcome {
    let graphs = ledgers.iter().enumerate().map(|(name, ledger)| ledger.graph(name));
    oblige::run(job, graphs.collect()).unwrap()
}

/// So few IDs and times that equal times, repeats and loops are common, within and across parties.
fn ledgers() -> impl Strategy<Value = Vec<Ledger>> {
    let ledger = |ids: u32| {
        let amount = prop_oneof![1 => Just(0.0), 9 => 0.5..100.0];
        let payment = (0..ids, 0..ids, amount, 0u32..10)
            .prop_map(|(from, to, amount, time)| Payment { from, to, amount, time });
        let grade = prop_oneof![1 => Just(0.0), 4 => 0.01..5.0];
        let report = (grade, option::of(0u32..10), option::of(0u32..1000));
        let report = prop_oneof![1 => Just((1.0, None, None)), 4 => report];
        // A party reports an ID once.
        let reports = proptest::collection::btree_map(0..ids, report, 0..3).prop_map(|all| {
            all.into_iter()
                .map(|(id, (grade, time, case))| Report { id, grade, time, case })
                .collect()
        });
        (vec(payment, 0..2 * ids as usize), reports, vec(0..ids, 0..2)).prop_map(
            |(payments, reports, stops)| Ledger { payments, reports, stops, own: Vec::new() },
        )
    };
    prop_oneof![3u32..12, 12u32..60].prop_flat_map(move |ids| vec(ledger(ids), 1..4))
}

/// Banks that each have most of the same payments, a few of them at other times, and that claim
/// some accounts.
fn views() -> impl Strategy<Value = Vec<Ledger>> {
    (ledgers(), any::<u64>()).prop_map(|(mut ledgers, seed)| {
        let (mut random, all) = (fastrand::Rng::with_seed(seed), ledgers[0].payments.clone());
        for ledger in &mut ledgers {
            ledger.payments = all.iter().copied().filter(|_| random.u8(..10) > 0).collect();
            for payment in &mut ledger.payments {
                payment.time += u32::from(random.u8(..8) == 0);
            }
            ledger.own = (0..60).filter(|_| random.u8(..3) == 0).collect();
        }
        ledgers
    })
}

fn with(mut job: Job, options: &[(&str, &str)]) -> Job {
    options.iter().for_each(|(key, value)| job.set(key, value).unwrap());
    job
}
