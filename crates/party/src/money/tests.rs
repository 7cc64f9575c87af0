//! Clients that are changed to send what no ledger gives.

use std::ops::ControlFlow;

use oblige_enclave::verbs::{OWN_MARK, PAYEE_MARK};
use oblige_oblivious::Machine;
use oblige_protocol::wire::Round;

use super::*;
use crate::results::Results;
use crate::time::Time;
use crate::upload::{Party, tokens};

type Change<'a> = &'a dyn Fn(&mut Ledger, &mut Vec<Edge>);

/// Each payment is a reference, a payer, a payee and an amount, in order of time.
fn bank(name: &str, own: &str, payments: &[&str]) -> Graph {
    let mut graph = Graph::new(name);
    for (step, payment) in (0..).zip(payments) {
        let [reference, from, to, amount] = Vec::from_iter(payment.split(' '))[..] else {
            panic!()
        };
        let (amount, time) = (amount.parse().unwrap(), Time::step(step));
        graph.add_payment_with_reference(reference, from, to, amount, time).unwrap();
    }
    own.split(' ').for_each(|id| graph.add_own(id).unwrap());
    graph
}

fn reporting(mut graph: Graph, reference: &str) -> Graph {
    graph.add_report(reference, "secret".parse().unwrap(), None).unwrap();
    graph
}

/// Each party's results and its reply. The first party's upload gets the `change`.
fn run(algorithm: &str, graphs: &[Graph], change: Change) -> Vec<(Results, Vec<u8>)> {
    let options = [("within", "none"), ("most-traced", "50"), ("most-rows", "20")];
    let options = &options[..if algorithm == "funds" { 3 } else { 1 }];
    let job = oblige_jobfile::parse::builtin(algorithm, options).unwrap();
    let names = Vec::from_iter(graphs.iter().map(Graph::name));
    let mut enclave = crate::rehearsal::LocalEnclave::new(&job, &names, Machine::tiny()).unwrap();
    let party = |(number, graph): (usize, &Graph)| {
        let accounts = tokens(&job, &graph.ids);
        let (mut ledger, tokens, mut edges) = Ledger::new(&job, graph.clone(), &accounts).unwrap();
        if number == 0 {
            change(&mut ledger, &mut edges);
        }
        let party = Party::of_ledger(&job, graph.name.clone(), (ledger, tokens, edges)).unwrap();
        party.upload(Round::Graph).for_each(|message| enclave.receive(number, &message).unwrap());
        party
    };
    let parties = Vec::from_iter(graphs.iter().enumerate().map(party));
    enclave.advance(&|_| ControlFlow::Continue(())).unwrap();
    let results = |(number, mut party): (usize, Party)| {
        let reply = enclave.replies(Round::Graph)[number].unseal().to_vec();
        assert_eq!(reply.len(), party.expects(Round::Graph));
        let rest = party.accept_sizes(&reply).unwrap();
        (party.into_results(rest).unwrap(), reply)
    };
    parties.into_iter().enumerate().map(results).collect()
}

fn received(results: &Results) -> Vec<(&str, u64)> {
    results.holdings().iter().map(|row| (&*row.payment, row.received / 100)).collect()
}

/// The vertex of the payment in this row.
fn vertex(ledger: &Ledger, row: u32) -> usize {
    ledger.listings.vertex_of(row).unwrap() as usize
}

#[test]
fn the_payers_bank_cannot_lead_a_payment_on() {
    let scam = "p1 victim mule 900";
    // It pretends that the mule is its own customer, and paid all of it to another.
    let eve = reporting(bank("eve", "victim mule friend", &[scam, "p9 mule friend 900"]), "p1");
    let banks = [eve, bank("bob", "mule next", &[scam, "p2 mule next 600"])];

    // As the payer's bank alone, its piece does not count, and the true one does.
    let told = run("funds", &banks, &|ledger, _| {
        let scam = vertex(ledger, 0);
        ledger.listings.marks[scam] &= !PAYEE_MARK;
    });
    assert_eq!(received(&told[0].0), []);
    assert_eq!(received(&told[1].0), [("p1", 900), ("p2", 600)]);

    // As the payee's bank too, it contests that side, which then has no pieces.
    let told = run("funds", &banks, &|_, _| {});
    assert_eq!([received(&told[0].0), received(&told[1].0)], [[], []]);
    assert_eq!(told[1].0.contested_percent(), Some([50, 100]));

    // The piece itself is sound: without the mule's bank, it counts.
    assert_eq!(received(&run("funds", &banks[..1], &|_, _| {})[0].0), [("p1", 900), ("p9", 900)]);
}

#[test]
fn no_credit_passes_on_more_than_all_of_it() {
    let payments = ["p1 victim mule 900", "p2 mule a 900", "p3 mule b 900"];
    let banks =
        [reporting(bank("eve", "mule", &payments), "p1"), bank("bob", "a b", &payments[1..])];
    assert_eq!(received(&run("funds", &banks, &|_, _| {})[1].0), [("p2", 900)]);
    let told = run("funds", &banks, &|ledger, edges| {
        edges.push(([0, 2].map(|row| vertex(ledger, row) as u32), edges[0].1));
    });
    assert_eq!(received(&told[1].0), []);
}

#[test]
fn a_reply_has_nothing_of_a_case_that_does_not_reach_the_party() {
    let scam = ["p1 victim mule 900"];
    let mut banks = [bank("ann", "victim", &scam), bank("bob", "mule", &scam)];
    let without = run("funds", &banks, &|_, _| {});
    banks[0] = reporting(banks[0].clone(), "p1");
    let with = run("funds", &banks, &|_, _| {});
    assert_eq!(with[0].1, without[0].1);
    assert!(with[1].1 != without[1].1 && with[1].1.len() == without[1].1.len());
}

#[test]
fn an_invented_route_does_not_count_the_real_ones() {
    let routes = ["r1 a m1 900", "r2 m1 b 900", "r3 a m2 900", "r4 m2 b 900"];
    let parallel = |banks: &[Graph], change: Change| {
        Vec::from_iter(run("chains", banks, change)[0].0.chained().iter().map(|hit| hit.parallel))
    };
    let invented = ["f1 a e 900", "f2 e b 900"];
    let (eve, bob) = (bank("eve", "e", &invented), bank("bob", "a b m1 m2", &routes));
    // If nobody claims the two ends, it does count them.
    assert_eq!(parallel(&[eve.clone(), bank("bob", "m1 m2", &routes)], &|_, _| {}), [3, 3]);
    assert_eq!(parallel(&[eve, bob.clone()], &|_, _| {}), [0; 0]);

    // Nor does it help to act as their bank, with a claim or without.
    let banks = [bank("eve", "a e b", &invented), bob];
    assert_eq!(parallel(&banks, &|_, _| {}), [0; 0]);
    let unclaim = |ledger: &mut Ledger, _: &mut Vec<Edge>| {
        ledger.listings.marks.iter_mut().for_each(|marks| *marks &= !OWN_MARK);
    };
    assert_eq!(parallel(&banks, &unclaim), [0; 0]);

    // Nor to give real payments, which their bank confirms, the accounts of the invented ones.
    let real = ["t1 x e 900", "t2 e y 900"];
    let bob = bank("bob", "a b m1 m2 x y", &[&routes[..], &real].concat());
    let disguise = |ledger: &mut Ledger, _: &mut Vec<Edge>| {
        for (real, invented) in [(0, 2), (1, 3)] {
            let [real, invented] = [real, invented].map(|row| vertex(ledger, row));
            ledger.listings.words.iter_mut().for_each(|words| words[real] = words[invented]);
        }
    };
    assert_eq!(parallel(&[bank("eve", "e", &[real, invented].concat()), bob], &disguise), [0; 0]);
}
