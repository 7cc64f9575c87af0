//! Algorithms from outside on the verbs over edges, which need the parties' wiring.

#[path = "../../examples/own_edges.rs"]
mod own_edges;

use std::collections::{BTreeMap, BTreeSet};

use oblige::algorithms::{
    Algorithm, Declaration, EdgeEnd, Minimum, Options, Output, Parameter, RealSum, Union, Whole,
    WholeSum,
};
use oblige::programs::Programs;
use oblige::{Error, Graph, Job, Time, Value};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::properties::{config, part};
use crate::{joint, run};

proptest! {
    #![proptest_config(config(16))]

    #[test]
    fn the_example_matches_a_plain_count(parts in (12u32..400).prop_flat_map(|ids| vec(part(ids), 1..4))) {
        let programs = Programs::builtin().with_algorithm::<own_edges::Receipts>();
        let outcome = run(&Job::with_programs("receipts", &programs).unwrap(), &parts);
        let mut edges = BTreeMap::<(u32, u32), f64>::new();
        for part in &parts {
            // A party adds its repeats from the least up.
            let (mut own, mut rows) = (BTreeMap::new(), part.rows.clone());
            rows.sort_by(|a, b| a.2.total_cmp(&b.2));
            for (from, to, amount) in rows.iter().filter(|row| row.0 != row.1) {
                *own.entry((*from, *to)).or_insert(0.0) += amount;
            }
            for (edge, amount) in own {
                edges.insert(edge, edges.get(&edge).map_or(amount, |known| known.max(amount)));
            }
        }
        let payees = |payer: u32| edges.range((payer, 0)..(payer + 1, 0)).count();
        let busy_payers = joint(&outcome, "busy_payers");
        for (id, largest) in joint(&outcome, "largest") {
            let received = edges.iter().filter(|((_, to), _)| *to == id);
            let busy = received.clone().filter(|((from, _), _)| payees(*from) >= 10).count();
            assert_eq!(largest, Value::Score(received.fold(0.0, |most, edge| edge.1.max(most))));
            assert_eq!(busy_payers[&id], Value::Count(busy as u32));
        }
    }
}

/// When an account was first paid, how many payments it made after that, and their payees' income.
struct Onward<const DECLARES: bool>;

impl<const DECLARES: bool> Algorithm for Onward<DECLARES> {
    const NAME: &str = "onward";

    fn declare(_: &Options) -> Declaration {
        let needs = if DECLARES { Declaration::new().needs_payments() } else { Declaration::new() };
        needs.gives_count("onward", "").gives_time("first", "").gives_score("income", "")
    }

    fn run(graph: &mut Union, _: &Options) -> Vec<Output> {
        let times = graph.payment_times();
        let first = graph.total_at(EdgeEnd::To, Minimum, &times);
        let since = graph.at(EdgeEnd::From, &first);
        let later = graph.map((since, &times), |(since, time)| since.less(time).select(1, 0));
        let onward = graph.total_at(EdgeEnd::From, WholeSum, &later);
        let income = graph.total_at(EdgeEnd::To, WholeSum, Whole::from(1));
        let income = graph.scan_edges(EdgeEnd::To, RealSum, (income, later), |income, later| {
            income.to_real() * later.to_real()
        });
        vec![onward.into(), first.into(), income.into()]
    }
}

#[test]
fn an_algorithm_over_payments_is_written_from_outside() {
    let mut random = fastrand::Rng::with_seed(21);
    let payments = (0..900).map(|_| (random.u32(..90), random.u32(..99), random.u32(..50)));
    let payments = BTreeSet::from_iter(payments.filter(|payment| payment.0 != payment.1));
    let graphs = || {
        let mut graphs = ["north", "south"].map(Graph::new);
        for (from, to, time) in &payments {
            let [from, to] = [from, to].map(u32::to_string);
            graphs[*time as usize % 2].add_payment(&from, &to, 1.0, Time::step(*time)).unwrap();
        }
        graphs.to_vec()
    };
    let programs = Programs::builtin().with_algorithm::<Onward<true>>();
    let outcome = oblige::run(&Job::with_programs("onward", &programs).unwrap(), graphs()).unwrap();
    let [firsts, incomes] = ["first", "income"].map(|heading| joint(&outcome, heading));
    let to = |id: u32| payments.iter().filter(move |payment| payment.1 == id);
    for (id, onward) in joint(&outcome, "onward") {
        let first = to(id).map(|payment| payment.2).min();
        let later =
            payments.iter().filter(|paid| paid.0 == id && first.is_some_and(|t| t < paid.2));
        let income: usize = later.clone().map(|payment| to(payment.1).count()).sum();
        assert_eq!(onward, Value::Count(later.count() as u32));
        assert_eq!(firsts[&id], first.map_or(Value::NotReached, |t| Value::Time(Time::step(t))));
        assert_eq!(incomes[&id], Value::Score(income as f64));
    }

    let programs = Programs::builtin().with_algorithm::<Onward<false>>();
    let error =
        oblige::run(&Job::with_programs("onward", &programs).unwrap(), graphs()).unwrap_err();
    assert!(
        matches!(&error, Error::Algorithm(text) if text.contains("edges themselves")),
        "{error}"
    );
}

/// The sum, over the payments to an account, of the weight of each one's edge.
struct Weighed;

impl Algorithm for Weighed {
    const NAME: &str = "weighed";

    fn declare(_: &Options) -> Declaration {
        Declaration::new().needs_payments().weighs_sums(true).gives_score("weighed", "")
    }

    fn run(graph: &mut Union, _: &Options) -> Vec<Output> {
        let weights = graph.edge_weights();
        vec![graph.total_at(EdgeEnd::To, RealSum, weights).into()]
    }
}

#[test]
fn every_payment_has_the_weight_of_its_whole_edge() {
    let mut graphs = ["north", "south"].map(Graph::new);
    for (party, amount, time) in [(0, 1.0, 1), (0, 2.0, 2), (1, 4.0, 3), (1, 8.0, 4)] {
        graphs[party].add_payment("1", "2", amount, Time::step(time)).unwrap();
    }
    let programs = Programs::builtin().with_algorithm::<Weighed>();
    for (repeats, weight) in [("add", 15.0), ("merge", 12.0)] {
        let mut job = Job::with_programs("weighed", &programs).unwrap();
        job.set("repeats", repeats).unwrap();
        let outcome = oblige::run(&job, graphs.to_vec()).unwrap();
        assert_eq!(joint(&outcome, "weighed")[&2], Value::Score(4.0 * weight), "{repeats}");
    }
}

struct Clashing;

impl Algorithm for Clashing {
    const NAME: &str = "clashing";
    const OPTIONS: &[Parameter] = &[Parameter::number("least-weight", 0.0, [0.0, 9.0], "")];

    fn declare(_: &Options) -> Declaration {
        Declaration::new()
    }

    fn run(_: &mut Union, _: &Options) -> Vec<Output> {
        Vec::new()
    }
}

#[test]
#[should_panic(expected = "clashing cannot have an option named least-weight")]
fn an_algorithm_cannot_take_a_key_of_the_job() {
    let _ = Programs::builtin().with_algorithm::<Clashing>();
}
