use super::*;
use crate::tests::{column, machines, random_words};
use crate::{Secret, total_along_runs, vectorized};

fn sum(terms: &[f64], machine: Machine) -> f64 {
    let mut planes = [0, 32].map(|half| column(terms.iter().map(|x| (x.to_bits() >> half) as u32)));
    let mut starts = vec![Secret(0); terms.len().div_ceil(LANES)];
    starts[0] = Secret(1);
    sum_reals(&mut planes.each_mut().map(Column::rows_mut), machine, |tallies| {
        total_along_runs::<AddTallies>(tallies, &starts, machine);
    });
    f64::from_bits(u64::from_halves(planes.map(|plane| plane[0].0)))
}

#[test]
fn a_sum_is_near_the_exact_one_and_the_same_in_any_order_on_any_machine() {
    for seed in 0..60 {
        let units = random_words(1 + 17 * seed, seed as u64).into_iter();
        let units = Vec::from_iter(units.map(|word| i128::from(word as i64 >> 11) << (word % 60)));
        let unit = 2f64.powi(29 * seed as i32 - 900);
        let mut terms = Vec::from_iter(units.iter().map(|units| *units as f64 * unit));
        let (exact, ours) =
            (units.iter().sum::<i128>() as f64 * unit, sum(&terms, Machine::tiny()));
        let largest = terms.iter().fold(0.0, |most, term| term.abs().max(most));
        assert!((ours - exact).abs() <= largest * f64::EPSILON * (terms.len() - 1) as f64);
        terms.sort_by(f64::total_cmp);
        machines(seed).for_each(|machine| assert_eq!(sum(&terms, machine), ours));
    }
}

#[test]
fn a_message_of_zero_changes_no_total() {
    for round in 0..ROUNDS {
        let least = tally(LEAST.into(), 1.0.into(), round).0[0];
        let [zero, sent] =
            [0.0, LEAST].map(|value| Digits::widen(Digits::message(value.into(), round).0[0]));
        assert_eq!([AddTallies::words(least, zero), sent], [least; 2]);
    }
}

/// Only AVX-512 combines two planes row by row in a job, so here every back end does.
#[test]
fn rows_of_messages_add_up_as_their_words_do() {
    let words = random_words(5 * LANES, 2);
    let values =
        words.iter().map(|word| (word >> 11) as f64 * 2f64.powi((word % 200) as i32 - 100));
    let messages = Vec::from_iter(values.map(|value| Digits::message(value.into(), 1).0[0]));
    let expected =
        messages.iter().map(|message| Digits::widen(*message)).fold(0, AddTallies::words);
    for machine in machines(0) {
        let mut planes = [(); 2].map(|()| column(messages.iter().copied()));
        let (starts, rows) =
            ([1, 0, 0, 0, 0].map(Secret), &mut planes.each_mut().map(Column::rows_mut));
        crate::runs::combine_by_rows::<Digits>(rows, &starts, machine.simd);
        assert_eq!(u64::from_halves(planes.map(|plane| plane[0].0)), expected);
    }
}

#[test]
fn one_term_is_its_own_sum_at_every_exponent_in_every_form() {
    let words = random_words(2047 * 2, 1);
    for (field, words) in (0u64..).zip(words.chunks(2)).skip(1 + LEAST_EXPONENT as usize) {
        let term = f64::from_bits(words[0] & !EXPONENT | field << 52);
        let weight = f64::from_bits(words[1] & FRACTION | (1 + (words[1] >> 52) % 2046) << 52);
        let alone = [0, 1, 2].map(|round| Digits::message(term.into(), round));
        let words_sent = alone.map(|message| Row::from(Digits::widen(message.0[0])));
        assert_eq!(WideReal::of(words_sent).to_real().0[0], term);

        let (message, factor) = (term.to_bits(), weight.to_bits());
        let weighed = [
            WeightedDigits::<0>::weigh(message, factor),
            WeightedDigits::<1>::weigh(message, factor),
            WeightedDigits::<2>::weigh(message, factor),
        ];
        for (round, machine) in (0..ROUNDS).flat_map(|r| machines(0).map(move |m| (r, m))) {
            let row = vectorized!(machine.simd, tally(term.into(), weight.into(), round));
            assert_eq!(row.0[5], weighed[round]);
        }
        let product = (term.abs() * weight).max(LEAST).copysign(term);
        assert_eq!(WideReal::of(weighed.map(Row::from)).to_real().0[0], product);
    }
}
