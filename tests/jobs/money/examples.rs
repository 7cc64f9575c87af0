//! Ledgers that are small enough to work out by hand.

use oblige::Withheld;
use oblige_jobfile::JobFacts;

use super::{Choices, World, hits, holdings};

/// Each row's payment, case, and the cents that were received and are held.
fn rows(world: &World, job: &oblige::Job) -> Vec<(usize, String, u64, u64)> {
    let all = holdings(&world.run(job)).into_iter();
    let mut rows =
        Vec::from_iter(all.map(|((_, at, case, _), (all, held))| (at, case, all, held as u64)));
    rows.sort();
    rows
}

#[track_caller]
fn check(world: &World, choices: Choices, expected: &[(usize, &str, u64, u64)]) {
    let expected = expected.iter().map(|&(at, case, all, held)| (at, case.to_owned(), all, held));
    assert_eq!(rows(world, &choices.job("funds")), Vec::from_iter(expected));
}

#[test]
fn each_rule_pays_a_debit_from_other_credits() {
    let payments = [([0, 10], 1000), ([1, 10], 300), ([10, 20], 800), ([10, 21], 400)];
    let mut world = World::of(3, &payments).reported(0, 0, "a");
    world.banks[1].own.insert(10, 700);
    let rule = |rule| Choices { rule, ..Choices::PLAIN };
    check(&world, rule("last-in"), &[(0, "a", 1000, 100), (2, "a", 500, 500), (3, "a", 400, 400)]);
    check(&world, rule("first-in"), &[(0, "a", 1000, 500), (2, "a", 100, 100), (3, "a", 400, 400)]);
    check(&world, rule("pro-rata"), &[(0, "a", 1000, 400), (2, "a", 400, 400), (3, "a", 200, 200)]);
}

#[test]
fn money_that_returns_is_received_again_and_held_once() {
    // Within one bank, out to another and back, and then an overdraft to an outsider.
    let payments =
        [([0, 10], 900), ([10, 11], 900), ([11, 1], 600), ([1, 10], 600), ([11, 90], 5000)];
    let expected = [(0, "a", 900, 0), (1, "a", 900, 0), (2, "a", 600, 0), (3, "a", 600, 600)];
    check(&World::of(2, &payments).reported(0, 0, "a"), Choices::PLAIN, &expected);
}

#[test]
fn no_money_is_held_twice_if_two_banks_report_it_or_its_successor() {
    let world = World::of(3, &[([0, 10], 1000), ([10, 20], 800)]).reported(0, 0, "a");
    let both = [(0, "a", 500, 100), (0, "b", 500, 100), (1, "a", 400, 400), (1, "b", 400, 400)];
    check(&world.clone().reported(1, 0, "b"), Choices::PLAIN, &both);
    check(&world.reported(2, 1, "b"), Choices::PLAIN, &[(0, "a", 1000, 200), (1, "b", 800, 800)]);
}

#[test]
fn without_common_references_equal_payments_are_matched_in_order() {
    // The second of two equal payments is reported, and only that one is passed on.
    let mut world =
        World::of(2, &[([0, 10], 500), ([0, 10], 500), ([10, 11], 500)]).reported(0, 1, "a");
    world.payments.extend_from_within(..2);
    world.banks[1].times = [(3, 0), (4, 1), (2, 2)].into();
    let mut job = Choices::PLAIN.job("funds");
    assert_eq!(rows(&world, &job), []);
    assert_eq!(world.run(&job).parties()[1].unlisted_percent(), Some([50, 100]));
    job.set("references", "none").unwrap();
    assert_eq!(rows(&world, &job), [(2, "a".into(), 500, 500), (4, "a".into(), 500, 0)]);
    assert_eq!(world.run(&job).parties()[1].unlisted_percent(), Some([0, 0]));
}

#[test]
fn many_equal_payments_are_all_matched() {
    let world = World::of(2, &[([0, 10], 500); 3000]).reported(0, 2999, "a");
    let mut job = Choices::PLAIN.job("funds");
    job.set("references", "none").unwrap();
    let outcome = world.run_tiled(&job, true);
    assert_eq!(outcome.parties()[1].unlisted_percent(), Some([0, 0]));
    assert_eq!(Vec::from_iter(holdings(&outcome).into_keys()), [(1, 2999, "a".into(), 0)]);
}

#[test]
fn payments_with_outsiders_do_not_count_as_unlisted() {
    let mut payments = vec![([0, 90], 100); 40];
    payments.extend([([0, 10], 100); 20]);
    let (mut world, job) = (World::of(3, &payments), Choices::PLAIN.job("chains"));
    world.banks[1].times.remove(&40);
    let shares = Vec::from_iter(world.run(&job).parties().iter().map(|own| own.unlisted_percent()));
    assert_eq!(shares, [Some([1, 10]), Some([0, 0]), None]);
}

#[test]
fn a_bound_holds_up_to_its_very_number() {
    let payments = [([0, 10], 900), ([10, 11], 300), ([10, 12], 300), ([10, 1], 300)];
    let world = World::of(2, &payments).reported(0, 0, "a");
    let under = |key, most: u32| {
        let mut job = Choices::PLAIN.job("funds");
        job.set(key, most).unwrap();
        let outcome = world.run(&job);
        Vec::from_iter(
            outcome.parties().iter().map(|own| (own.withheld("funds"), own.holdings().len())),
        )
    };
    assert_eq!(under("most-rows", 3), [(None, 1), (None, 3)]);
    assert_eq!(under("most-rows", 2), [(None, 1), (Some(Withheld::TooManyRows), 0)]);
    assert_eq!(under("most-traced", 3), [(None, 1), (None, 3)]);
    assert_eq!(under("most-traced", 2), [(Some(Withheld::TooManyTraced), 0); 2]);

    // With two cases in it, each of the three ways counts twice.
    let mut job = Choices::PLAIN.job("funds");
    job.set("most-traced", 5).unwrap();
    let outcome = world.clone().reported(0, 0, "b").run(&job);
    assert_eq!(outcome.parties()[0].withheld("funds"), Some(Withheld::TooManyTraced));
}

#[test]
fn a_ring_at_one_time_is_a_chain_of_its_own_length() {
    let mut world = World::of(3, &[([0, 10], 500), ([10, 20], 500), ([20, 0], 500)]);
    world.banks.iter_mut().for_each(|bank| bank.times.values_mut().for_each(|time| *time = 7));
    let found = hits(&world.run(&Choices::PLAIN.job("chains")));
    assert_eq!(Vec::from_iter(found.into_values()), [(3, true, 1); 6]);
}

/// The server has no reader, and so has a table of its own.
#[test]
fn the_server_and_the_parties_divide_each_currency_alike() {
    let job = oblige_jobfile::parse::builtin("funds", &[("least-amount", "1")]).unwrap();
    for number in 0..26u32.pow(3) {
        let code = String::from_iter(
            [676, 26, 1].map(|place| char::from(b'A' + (number / place % 26) as u8)),
        );
        let units = oblige_protocol::job::money::minor_units(&code);
        assert_eq!(units, oblige_tables::Currency::of(Some(&code)).scale(), "{code}");
    }
    assert_eq!(job.least_amount(), 100);
    assert_eq!(job.changed(|job| job.set("currency", "JPY")).unwrap().least_amount(), 1);
}
