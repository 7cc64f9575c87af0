//! `funds` and `chains`, on random ledgers and on chosen ones.

mod examples;
mod properties;
mod reference;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;

use oblige::{Graph, Job, Outcome, Time};
use oblige_jobfile::JobFacts;
use oblige_oblivious::Machine;

use self::reference::{Hits, Holdings};

#[derive(Clone, Debug, Default)]
struct World {
    /// Each payment's payer and payee, and its cents.
    payments: Vec<([usize; 2], u64)>,
    banks: Vec<Bank>,
}

#[derive(Clone, Debug, Default)]
struct Bank {
    /// Each account's opening balance.
    own: BTreeMap<usize, i64>,
    stops: BTreeSet<usize>,
    /// The payments that it has, by its own clock.
    times: BTreeMap<usize, u32>,
    /// The cents that it reports of a payment for a case.
    reports: BTreeMap<(usize, String), u64>,
}

#[derive(Clone, Copy, Debug)]
struct Choices {
    rule: &'static str,
    hops: u32,
    least: u64,
    within: u32,
}

impl Choices {
    const PLAIN: Self = Self { rule: "last-in", hops: 8, least: 1, within: u32::MAX };

    /// Its tables are small, so that it is quick, and so are the hits of `chains`.
    fn job(&self, algorithm: &str) -> Job {
        let mut job = Job::new(algorithm).unwrap();
        let own = match algorithm {
            "funds" => [("most-cases", "20"), ("most-traced", "500"), ("most-rows", "300")],
            _ => [("keep-share", "0.75"), ("least-chain", "3"), ("least-parallel", "2")],
        };
        own.into_iter().for_each(|(key, value)| job.set(key, value).unwrap());
        job.set("paid-from", self.rule).unwrap();
        job.set("hops", self.hops).unwrap();
        job.set("least-amount", self.least as f64 / 100.0).unwrap();
        job.set("within", self.within).unwrap();
        job
    }
}

impl World {
    /// Account `a` is at bank `a / 10`, if there are so many. Each payment comes after the one before.
    fn of(banks: usize, payments: &[([usize; 2], u64)]) -> Self {
        let bank = |bank: usize| {
            let has = |number: &usize| payments[*number].0.iter().any(|end| end / 10 == bank);
            let times = (0..payments.len()).filter(has).map(|at| (at, at as u32)).collect();
            Bank { own: (0..10).map(|at| (10 * bank + at, 0)).collect(), times, ..Bank::default() }
        };
        Self { payments: payments.into(), banks: (0..banks).map(bank).collect() }
    }

    fn reported(mut self, bank: usize, payment: usize, case: &str) -> Self {
        self.banks[bank].reports.insert((payment, case.into()), self.payments[payment].1);
        self
    }

    /// The last payments come first, since the order of rows must not matter.
    fn graphs(&self) -> Vec<Graph> {
        let graph = |(number, bank): (usize, &Bank)| {
            let mut graph = Graph::new(number.to_string());
            for (payment, time) in bank.times.iter().rev() {
                let ([from, to], cents) = self.payments[*payment];
                let ([from, to], reference) =
                    ([from, to].map(|at| at.to_string()), format!("{payment:03}"));
                let (amount, time) = (cents as f64 / 100.0, Time::step(*time));
                graph.add_payment_with_reference(&reference, &from, &to, amount, time).unwrap();
            }
            for (account, cents) in &bank.own {
                graph.add_own_with_balance(&account.to_string(), *cents as f64 / 100.0).unwrap();
            }
            bank.stops.iter().for_each(|stop| graph.add_stop(&stop.to_string()).unwrap());
            for ((payment, case), cents) in &bank.reports {
                let part = (*cents < self.payments[*payment].1).then_some(*cents as f64 / 100.0);
                graph.add_report(&format!("{payment:03}"), case.parse().unwrap(), part).unwrap();
            }
            graph
        };
        self.banks.iter().enumerate().map(graph).collect()
    }

    fn run(&self, job: &Job) -> Outcome {
        oblige::run(job, self.graphs()).unwrap()
    }

    /// With the smallest blocks and tiles, so that a few payments reach the code of many.
    fn run_tiled(&self, job: &Job, always_wide: bool) -> Outcome {
        let job = oblige_protocol::job::Job::try_from(job).unwrap();
        let job = job.changed(|spelled| spelled.limits.chunk = Some(8)).unwrap();
        let machine = Machine { always_wide, ..Machine::tiny() };
        oblige_party::rehearsal::run_on(
            &job,
            self.graphs(),
            machine,
            &|_| ControlFlow::Continue(()),
        )
        .unwrap()
    }
}

fn holdings(outcome: &Outcome) -> Holdings {
    let mut all = Holdings::new();
    for (bank, results) in outcome.parties().iter().enumerate() {
        for row in results.holdings() {
            let (payment, reporter) =
                (row.payment.parse().unwrap(), row.reported_by.parse().unwrap());
            let key = (bank, payment, row.case.to_string(), reporter);
            assert!(
                all.insert(key, (row.received, row.held as f64)).is_none(),
                "{row:?} is there twice"
            );
        }
    }
    all
}

fn hits(outcome: &Outcome) -> Hits {
    let rows = outcome.parties().iter().enumerate().flat_map(|(bank, results)| {
        results.chained().iter().map(move |hit| {
            ((bank, hit.payment.parse().unwrap()), (hit.chain, hit.round_trip, hit.parallel))
        })
    });
    rows.collect()
}
