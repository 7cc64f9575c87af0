//! `trace`, against a search that walks every path.

use std::collections::{BTreeSet, HashMap};
use std::ops::ControlFlow;

use oblige::{Engine, Job, Repeats, Time, Value};
use oblige_oblivious::{LANES, Machine};
use oblige_party::upload::Party;
use oblige_protocol::wire::Round;
use proptest::option;
use proptest::prelude::*;

use super::{Ledger, Payment, Report, ledgers, run, views, with};
use crate::properties::config;
use crate::{job, joint};

#[derive(Clone, Copy, Debug, Default)]
struct Question {
    backwards: bool,
    undirected: bool,
    confirmed: bool,
    hops: Option<u32>,
}

/// The payer, the payee and the time.
type Key = (u32, u32, u32);

impl Question {
    fn job(self, cases: bool) -> Job {
        let mut job = job("trace", Engine::Auto);
        job.undirected = self.undirected;
        job.set("cases", cases).unwrap();
        self.hops.iter().for_each(|hops| job.set("hops", hops).unwrap());
        let direction = if self.backwards { "backwards" } else { "forwards" };
        let edges = if self.confirmed { "confirmed" } else { "all" };
        with(job, &[("direction", direction), ("edges", edges)])
    }

    fn payments(self, ledger: &Ledger) -> BTreeSet<Key> {
        let both = |p: &Payment| {
            [Some((p.from, p.to, p.time)), self.undirected.then_some((p.to, p.from, p.time))]
        };
        ledger.payments.iter().flat_map(both).flatten().filter(|key| key.0 != key.1).collect()
    }

    fn edges(self, ledger: &Ledger) -> BTreeSet<(u32, u32)> {
        self.payments(ledger).into_iter().map(|key| (key.0, key.1)).collect()
    }

    fn counted_edges(self, ledgers: &[Ledger]) -> BTreeSet<(u32, u32)> {
        let books: Vec<_> = ledgers.iter().map(|ledger| self.edges(ledger)).collect();
        let is_disputed = |edge: &(u32, u32)| {
            let claims =
                |ledger: &Ledger| ledger.own.contains(&edge.0) || ledger.own.contains(&edge.1);
            ledgers.iter().zip(&books).any(|(ledger, book)| claims(ledger) && !book.contains(edge))
        };
        let all = books.iter().flatten().copied();
        all.filter(|edge| !(self.confirmed && is_disputed(edge))).collect()
    }

    fn counted(self, ledgers: &[Ledger]) -> BTreeSet<Key> {
        let books: Vec<_> = ledgers.iter().map(|ledger| self.payments(ledger)).collect();
        let edges = self.counted_edges(ledgers);
        let owners =
            |id: u32| Vec::from_iter((0..books.len()).filter(|at| ledgers[*at].own.contains(&id)));
        let is_listed = |key: &Key| {
            let deciding = [key.0, key.1].map(owners).into_iter().find(|all| !all.is_empty());
            deciding.into_iter().flatten().all(|at| books[at].contains(key))
        };
        let all = books.iter().flatten().copied().filter(|key| edges.contains(&(key.0, key.1)));
        all.filter(|key| !self.confirmed || is_listed(key)).collect()
    }

    /// The length, last time and case of every path that counts, by the vertex where it ends.
    /// Backwards, times are negative.
    fn paths(self, ledgers: &[Ledger]) -> HashMap<u32, Vec<(u32, i64, Option<u32>)>> {
        let signed = |time: u32| if self.backwards { -i64::from(time) } else { time.into() };
        let mut onwards = HashMap::<u32, Vec<_>>::new();
        for (from, to, time) in self.counted(ledgers) {
            let (from, to) = if self.backwards { (to, from) } else { (from, to) };
            onwards.entry(from).or_default().push((to, signed(time)));
        }
        ledgers.iter().flat_map(|ledger| &ledger.stops).for_each(|stop| drop(onwards.remove(stop)));

        let sources = ledgers.iter().flat_map(|ledger| &ledger.reports).filter(|r| r.grade > 0.0);
        let start = |r: &Report| (vec![r.id], r.time.map_or(i64::MIN, signed), r.case);
        let (mut open, mut found) =
            (Vec::from_iter(sources.map(start)), HashMap::<_, Vec<_>>::new());
        while let Some((path, time, case)) = open.pop() {
            let (end, length) = (path[path.len() - 1], path.len() as u32 - 1);
            found.entry(end).or_default().push((length, time, case));
            for &(next, paid) in onwards.get(&end).into_iter().flatten() {
                if paid >= time && !path.contains(&next) && Some(length) != self.hops {
                    open.push(([&path[..], &[next]].concat(), paid, case));
                }
            }
        }
        found
    }

    /// Gives how many vertices are reached.
    fn check(self, ledgers: &[Ledger]) -> usize {
        let (outcome, paths) = (run(&self.job(true), ledgers), self.paths(ledgers));
        let [hops, arrivals, cases] =
            ["trace", "arrival", "case"].map(|name| joint(&outcome, name));
        let count = |count: Option<u32>| count.map_or(Value::NotReached, Value::Count);
        for id in hops.keys() {
            let paths = paths.get(id).map_or(&[][..], Vec::as_slice);
            assert_eq!(hops[id], count(paths.iter().map(|path| path.0).min()), "{id}");
            let first = paths.iter().map(|path| path.1).min();
            let time = first.and_then(|time| u32::try_from(time.unsigned_abs()).ok());
            let arrival = time.map_or(Value::NotReached, |time| Value::Time(Time::step(time)));
            assert_eq!(arrivals[id], arrival, "{id}");
            let behind = paths.iter().filter(|path| Some(path.1) == first);
            let mut allowed = behind.map(|path| path.2).chain(first.is_none().then_some(None));
            let named =
                |case: Option<u32>| case.map_or(Value::NotReached, |it| Value::Case(it.into()));
            assert!(allowed.any(|case| named(case) == cases[id]), "{id} has {:?}", cases[id]);
        }
        let without = run(&self.job(false), ledgers);
        assert_eq!((joint(&without, "trace"), joint(&without, "arrival")), (hops, arrivals));
        assert!(without.parties()[0].values("case").is_none());
        assert_eq!(outcome.parties()[0].converged("trace"), Some(true));

        let counted = self.counted_edges(ledgers);
        for (ledger, results) in ledgers.iter().zip(outcome.parties()) {
            let own = self.edges(ledger);
            let fell = own.difference(&counted).count();
            let is_told = match results.unconfirmed_percent() {
                None => fell == 0,
                Some([least, most]) => (least..=most).contains(&((100 * fell / own.len()) as u32)),
            };
            assert!(is_told, "{fell} of {}: {:?}", own.len(), results.unconfirmed_percent());
        }
        paths.len()
    }
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn a_trace_finds_what_a_search_of_all_paths_finds(
        (mut ledgers, confirmed) in prop_oneof![(ledgers(), Just(false)), (views(), any::<bool>())],
        backwards in any::<bool>(),
        undirected in proptest::bool::weighted(0.25),
        hops in option::of(1u32..5),
    ) {
        if undirected {
            // There would be too many paths to walk.
            ledgers.iter_mut().for_each(|ledger| ledger.payments.truncate(20));
        }
        Question { backwards, undirected, confirmed, hops }.check(&ledgers);
    }
}

proptest! {
    #![proptest_config(config(48))]

    #[test]
    fn a_slot_for_each_payment_changes_no_other_step(
        (ledgers, confirmed) in prop_oneof![(ledgers(), Just(false)), (views(), any::<bool>())],
        [undirected, add] in any::<[bool; 2]>(),
    ) {
        const OTHERS: &str = "pagerank,sssp,degrees,risk,wcc-size";
        let [alone, beside] = [OTHERS, &format!("{OTHERS},trace")].map(|algorithms| {
            let mut job = job(algorithms, Engine::Route);
            (job.undirected, job.weighted) = (undirected, true);
            job.repeats = if add { Repeats::Add } else { Repeats::Merge };
            run(&with(job, &[("edges", if confirmed { "confirmed" } else { "all" })]), &ledgers)
        });
        for name in OTHERS.split(',').chain(["out_degree", "in_weight", "out_weight"]) {
            let expected = joint(&alone, name);
            for (id, value) in joint(&beside, name) {
                match (value, expected[&id]) {
                    (Value::Score(a), Value::Score(b)) => prop_assert!((a - b).abs() <= 1e-6 * b),
                    (a, b) => prop_assert_eq!(a, b, "{} of {}", name, id),
                }
            }
        }
        let question = Question { undirected, confirmed, ..Question::default() };
        let trace = run(&question.job(false), &ledgers);
        prop_assert_eq!(joint(&beside, "arrival"), joint(&trace, "arrival"));
    }
}

fn ledger(payments: &[Key], source: Option<(u32, Option<u32>)>) -> Ledger {
    let payment = |&(from, to, time): &Key| Payment { from, to, amount: 1.0, time };
    let report = |(id, time)| Report { id, grade: 1.0, time, case: Some(id + 100) };
    let (payments, reports) = (payments.iter().map(payment), source.map(report));
    Ledger { payments: payments.collect(), reports: Vec::from_iter(reports), ..Ledger::default() }
}

/// The hops and the arrival of vertex 9, once the search has agreed on all vertices.
#[track_caller]
fn of_nine(question: Question, ledgers: &[Ledger]) -> Option<(u32, String)> {
    question.check(ledgers);
    let outcome = run(&question.job(true), ledgers);
    match ["trace", "arrival"].map(|name| joint(&outcome, name)[&9]) {
        [Value::Count(hops), Value::Time(time)] => Some((hops, time.to_string())),
        _ => None,
    }
}

#[test]
fn each_kind_of_path_has_the_answer_worked_out_on_paper() {
    let short_and_long = [(0, 9, 8), (0, 1, 1), (1, 2, 2), (2, 9, 3)];
    for (kind, payments, start, hops, expected) in [
        ("equal times", &[(0, 1, 5), (1, 9, 5)][..], Some(5), None, Some((2, 5))),
        ("too early", &[(0, 1, 5), (1, 9, 4)], None, None, None),
        ("before the theft", &[(0, 9, 4)], Some(5), None, None),
        ("a later repeat", &[(0, 1, 5), (1, 9, 4), (1, 9, 6), (1, 9, 7)], None, None, Some((2, 6))),
        ("short but late", &short_and_long, None, None, Some((1, 3))),
        ("the long one is too long", &short_and_long, None, Some(2), Some((1, 8))),
        ("a loop and a cycle", &[(0, 1, 5), (1, 1, 1), (1, 0, 6), (1, 9, 2)], None, None, None),
        ("the first step", &[(0, 9, 0)], Some(0), None, Some((1, 0))),
        ("the last step", &[(0, 9, u32::MAX - 2)], None, None, Some((1, u32::MAX - 2))),
    ] {
        let question = Question { hops, ..Question::default() };
        let expected = expected.map(|(hops, time): (u32, u32)| (hops, time.to_string()));
        let one_bank = [ledger(payments, Some((0, start)))];
        assert_eq!(of_nine(question, &one_bank), expected, "{kind}");
        let both_record_all = [ledger(payments, None), one_bank[0].clone()];
        assert_eq!(of_nine(question, &both_record_all), expected, "{kind}");
        let mut one_each = Vec::from_iter(payments.chunks(1).map(|one| ledger(one, None)));
        one_each.push(ledger(&[], Some((0, start))));
        assert_eq!(of_nine(question, &one_each), expected, "{kind}");
    }
}

#[test]
fn backwards_gives_the_latest_departure() {
    let payments = [(9, 1, 2), (9, 1, 4), (9, 1, 6), (1, 0, 5), (1, 0, 8)];
    let question = Question { backwards: true, ..Question::default() };
    for (by, expected) in [(None, Some("6")), (Some(7), Some("4")), (Some(4), None)] {
        let found = of_nine(question, &[ledger(&payments, Some((0, by)))]);
        assert_eq!(found, expected.map(|time| (2, time.into())));
    }
}

#[test]
fn the_payers_bank_lists_an_edges_payments_and_else_the_payees() {
    let first = ledger(&[(0, 9, 1), (0, 9, 5)], Some((0, None)));
    let (second, third) = (ledger(&[(0, 9, 2), (0, 9, 5)], None), ledger(&[(0, 9, 0)], None));
    let question = Question { confirmed: true, ..Question::default() };
    for (own, time) in [
        ([&[0][..], &[9]], "1"),
        ([&[9], &[0]], "2"),
        ([&[], &[9]], "2"),
        ([&[0], &[0, 9]], "5"),
        ([&[], &[]], "0"),
    ] {
        let [first, second] = [(&first, own[0]), (&second, own[1])]
            .map(|(ledger, own)| Ledger { own: own.into(), ..ledger.clone() });
        assert_eq!(of_nine(question, &[first, second, third.clone()]), Some((1, time.into())));
    }
    // An edge that the payee's bank does not have is forged, at whatever time.
    let forger = Ledger { own: vec![0], ..first };
    assert_eq!(of_nine(question, &[forger, Ledger { own: vec![9], ..ledger(&[], None) }]), None);
}

#[test]
fn a_party_cannot_confirm_a_payment_twice() {
    let question = Question { confirmed: true, ..Question::default() };
    let job =
        oblige_protocol::job::Job::try_from(&with(question.job(false), &[("time-unit", "step")]));
    let (job, ledger) = (job.unwrap(), ledger(&[(0, 9, 1), (0, 9, 2)], None));
    for repeats in [false, true] {
        let party = Party::new(&job, ledger.graph(0)).unwrap();
        let mut messages = Vec::from_iter(party.upload(Round::Graph).map(|bytes| bytes.to_vec()));
        // The last message ends with the only row of times.
        let times = messages.last_mut().unwrap().last_chunk_mut::<{ 4 * LANES }>().unwrap();
        assert_eq!(times[..8], [2, 0, 0, 0, 3, 0, 0, 0]);
        times[4] -= u8::from(repeats);
        let mut enclave =
            oblige_party::rehearsal::LocalEnclave::new(&job, &["0"], Machine::tiny()).unwrap();
        messages.iter().for_each(|message| enclave.receive(0, message).unwrap());
        let outcome = enclave.advance(&|_| ControlFlow::Continue(()));
        assert_eq!(
            matches!(outcome, Err(oblige_protocol::Error::BadUpload(_))),
            repeats,
            "{outcome:?}"
        );
    }
}

#[test]
fn payments_that_fill_several_tiles_are_all_followed() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut payments: Vec<Key> =
        (0..60_000).map(|_| (random.u32(..9000), random.u32(..9000), random.u32(..1000))).collect();
    // One edge has more payments than a tile has slots.
    payments.extend((0..70_000).map(|time| (9000, 1, time)));
    let banks = [
        Ledger { own: vec![1, 2, 3], ..ledger(&payments, Some((9000, Some(69_000)))) },
        Ledger { own: vec![4, 9000], ..ledger(&payments[30_000..], Some((7, Some(100)))) },
        ledger(&payments[..9], Some((8, None))),
    ];
    for confirmed in [false, true] {
        assert!(Question { confirmed, hops: Some(4), ..Question::default() }.check(&banks) > 50);
    }
}

#[test]
fn only_route_can_trace() {
    let graphs = || vec![ledger(&[(0, 9, 1)], Some((0, None))).graph(0)];
    for engine in [Engine::Grid, Engine::Stream] {
        let error = oblige::run(&job("bfs,trace", engine), graphs()).unwrap_err().to_string();
        assert!(error.contains(&format!("trace needs route, not {engine}")), "{error}");
    }
    let error = job("trace", Engine::Auto).set("direction", "both").unwrap_err().to_string();
    assert!(error.contains("forwards, backwards"), "{error}");
}
