//! Random ledgers. They have few accounts and few times, so money splits, merges and returns, often in
//! no time, and accounts are overdrawn.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::{Choices, World, hits, holdings};

const SEEDS: u64 = 150;

fn random(seed: u64) -> (World, Choices) {
    let random = &mut Rng::with_seed(seed);
    let (banks, each, count) = (random.usize(1..5), random.usize(1..4), random.usize(0..70));
    // Some amounts are so large that their products need more than 64 bits.
    let scale = [1, 1, 100, 1_000_000_007][random.usize(..4)];
    let mut payments: Vec<([usize; 2], u64)> = Vec::new();
    for _ in 0..count {
        // The last bank takes no part.
        let [payer, payee] = [(); 2].map(|()| 10 * random.usize(..=banks) + random.usize(..each));
        payments.push(match payments.last().filter(|_| random.usize(..3) > 0) {
            Some(([_, last], cents)) => ([*last, payee], cents - random.u64(..=cents / 4)),
            None => ([payer, payee], scale * random.u64(1..1000)),
        });
    }
    let (mut world, slowness) = (World::of(banks, &payments), [1, 3, 100][random.usize(..3)]);
    for bank in &mut world.banks {
        // A bank has its own clock, and has yet to book some payments.
        let offset = random.u32(..1000);
        bank.times.retain(|_, _| random.usize(..25) > 0);
        bank.times
            .values_mut()
            .for_each(|time| *time = (*time + random.u32(..2)) / slowness + offset);
        bank.own.values_mut().for_each(|balance| *balance = scale as i64 * random.i64(-300..600));
        bank.stops.extend(bank.own.keys().filter(|_| random.usize(..12) == 0));
        for payment in bank.times.keys().take(8) {
            for _ in 0..random.usize(..6).saturating_sub(3) {
                let (case, all) = (format!("c{}", random.usize(..3)), payments[*payment].1);
                bank.reports.insert((*payment, case), all.min(random.u64(1..=2 * all)));
            }
        }
    }
    let choices = Choices {
        rule: ["last-in", "first-in", "pro-rata"][seed as usize % 3],
        hops: [1, 2, 3, 5, 8, 8, 12][random.usize(..7)],
        least: [1, 20 * scale, 100 * scale][random.usize(..3)],
        within: [2, u32::MAX, u32::MAX][random.usize(..3)],
    };
    (world, choices)
}

#[test]
fn funds_equal_the_reference_and_no_money_is_made() {
    let (mut rows, mut shared, mut passed_on) = (0, 0, 0);
    for seed in 0..SEEDS {
        let (world, choices) = random(seed);
        let found = holdings(&world.run_tiled(&choices.job("funds"), seed % 2 == 0));
        let expected = world.funds(&choices);
        assert_eq!(Vec::from_iter(found.keys()), Vec::from_iter(expected.keys()), "seed {seed}");
        let (mut by_payment, mut by_case) = (BTreeMap::new(), BTreeMap::new());
        for ((key, (received, held)), expected) in found.iter().zip(expected.values()) {
            assert_eq!(*received, expected.0, "{key:?} of seed {seed}");
            assert!((held - expected.1).abs() <= 0.501, "{key:?} of seed {seed}");
            let (_, payment, case, reporter) = key;
            by_payment.entry(*payment).or_insert(Vec::new()).push(*received);
            // Each row is rounded to a cent.
            *by_case.entry((case, *reporter)).or_insert(0.0) += held - 0.5;
            passed_on += usize::from(
                !world.banks[*reporter].reports.contains_key(&(*payment, case.clone())),
            );
        }
        for (payment, parts) in &by_payment {
            assert!(parts.iter().sum::<u64>() <= world.payments[*payment].1, "seed {seed}");
            shared += usize::from(parts.len() > 1);
        }
        for ((case, reporter), held) in by_case {
            let reports = world.banks[reporter].reports.iter().filter(|((_, own), _)| own == case);
            assert!(held <= reports.map(|(_, cents)| *cents as f64).sum(), "seed {seed}");
        }
        rows += found.len();
    }
    assert!(rows > 1000 && shared > 200 && passed_on > 200, "{rows} {shared} {passed_on}");
}

#[test]
fn chains_equal_the_reference() {
    let mut kinds = [0; 3];
    for seed in 0..SEEDS {
        let (world, choices) = random(seed);
        let found = hits(&world.run_tiled(&choices.job("chains"), seed % 2 == 0));
        assert_eq!(found, world.chains(&choices), "seed {seed}");
        for (chain, returns, parallel) in found.into_values() {
            let all = kinds.iter_mut().zip([chain > 3, returns, parallel > 1]);
            all.for_each(|(count, is)| *count += usize::from(is));
        }
    }
    assert!(kinds.iter().all(|count| *count > 20), "{kinds:?}");
}

#[test]
fn shifting_one_clock_changes_nothing() {
    for seed in 0..20 {
        let (world, choices) = random(seed);
        let mut shifted = world.clone();
        shifted.banks[0].times.values_mut().for_each(|time| *time += 3 * 86_400);
        let [funds, chains] = ["funds", "chains"].map(|algorithm| choices.job(algorithm));
        assert_eq!(holdings(&world.run(&funds)), holdings(&shifted.run(&funds)));
        assert_eq!(hits(&world.run(&chains)), hits(&shifted.run(&chains)));
    }
}
