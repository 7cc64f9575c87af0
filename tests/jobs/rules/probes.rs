//! Two ways in which a bank that lies could read the score of another bank's customer.

use oblige::{Engine, Job, Value, Withheld};

use super::{Bank, run, with};
use crate::job;

const CUSTOMER: u32 = 2;
const DUMMY: u32 = 99;

/// The honest bank's customer is paid by the watchlisted account 1, or else by 3.
fn honest(is_suspect: bool) -> Bank {
    let payer = if is_suspect { 1 } else { 3 };
    Bank::new(&[(payer, CUSTOMER), (1, 4), (3, 4)], &[1, 2, 3, 4], &[1])
}

fn liar(claims: bool, hangs: bool) -> Bank {
    let edges = if hangs { &[(CUSTOMER, DUMMY), (98, DUMMY)][..] } else { &[(98, DUMMY)] };
    Bank::new(edges, if claims { &[98, DUMMY, CUSTOMER] } else { &[98, DUMMY] }, &[])
}

/// Whether any of the liar's results depends on who pays the customer.
fn succeeds(job: &Job, liar: &Bank) -> bool {
    let [suspect, cleared] = [true, false].map(|is_suspect| {
        let outcome = run(job, &[honest(is_suspect), liar.clone()]);
        let results = &outcome.parties()[1];
        Vec::from_iter(["bfs", "ppr"].into_iter().flat_map(|step| results.values(step).unwrap()))
    });
    suspect != cleared
}

#[test]
fn the_probes_succeed_without_the_rules_and_fail_with_them() {
    let ruled = |results, edges| {
        with(job("bfs,ppr", Engine::Route), &[("results", results), ("edges", edges)])
    };
    let (open, own, both) = (ruled("all", "all"), ruled("own", "all"), ruled("own", "confirmed"));
    let (claim, hang, together) = (liar(true, false), liar(false, true), liar(true, true));
    assert!(!succeeds(&open, &liar(false, false)));
    for probe in [&claim, &hang, &together] {
        assert!(succeeds(&open, probe));
        assert!(!succeeds(&both, probe));
    }
    // Owners alone stop the first, and not the second.
    assert!(!succeeds(&own, &claim) && succeeds(&own, &hang) && succeeds(&own, &together));

    // Both show.
    let outcome = run(&both, &[honest(true), together]);
    for results in outcome.parties() {
        assert!(results.contested().eq(["2"]));
        assert_eq!(results.value("bfs", "2"), Some(Value::Withheld(Withheld::Contested)));
    }
    assert_eq!(outcome.parties()[1].unconfirmed_percent(), Some([50, 100]));
}
