use super::*;
use crate::tests::{column, machines, plain, random_words};
use crate::{Secret, Simd};

/// Deals sorted `keys`, padded to `rows`. Gives the rooms, and whether any was overfilled.
fn dealt(buckets: &Buckets, keys: &[u32], rows: usize, machine: Machine) -> (Vec<u32>, bool) {
    let len = buckets.list_rows(0) * LANES;
    let padded = || (0..len).map(|at| keys.get(at).copied().unwrap_or(u32::MAX));
    let real = (0..rows).map(|row| (1 << keys.len().saturating_sub(row * LANES).min(LANES)) - 1);
    let real = Vec::from_iter(real.map(|bits: u32| Secret(bits as u16)));
    let (mut rooms, mut scratch) = (column(padded()), Column::new(len));
    let (dealing, overflow) =
        buckets.deal(0, (&rooms.rows()[..rows], &real), scratch.rows_mut(), machine);
    dealing.replay(rooms.rows_mut());
    let found = plain(&rooms, len);
    dealing.undo(rooms.rows_mut());
    assert!(plain(&rooms, len).into_iter().eq(padded()));
    (found, overflow.0 != 0)
}

#[test]
fn each_key_comes_to_the_front_of_its_bucket() {
    for (turn, (rows, count)) in
        [(1, 2), (9, 3), (100, 7), (640, 16), (1500, 5)].into_iter().enumerate()
    {
        let buckets = Buckets { count, rooms: vec![room(rows, 0, count)] };
        for (machine, share) in machines(turn).zip([1, 2, 50].into_iter().cycle()) {
            let keys = random_words(rows * LANES / share, turn as u64);
            let mut keys = Vec::from_iter(keys.into_iter().map(|key| key as u32));
            keys.sort_unstable();
            let mut expected = vec![Vec::new(); count];
            for key in &keys {
                expected[(f64::from(*key) / 2f64.powi(32) * count as f64) as usize].push(*key);
            }
            expected.iter_mut().for_each(|own| own.resize(buckets.rooms[0] * LANES, u32::MAX));
            assert_eq!(dealt(&buckets, &keys, rows, machine), (expected.concat(), false));
        }
    }
}

#[test]
fn one_key_too_many_overfills_a_room() {
    let buckets = Buckets { count: 4, rooms: vec![3] };
    for (first, more) in [0, 1 << 30, 3 << 30].into_iter().flat_map(|key| [(key, 0), (key, 1)]) {
        let keys = Vec::from_iter(first..first + 3 * LANES as u32 + more);
        assert_eq!(dealt(&buckets, &keys, 8, Machine::tiny()).1, more == 1, "from {first}");
    }
}

/// By the terms of the binomial distribution, which fall quickly this far from its mean.
#[test]
fn random_keys_overfill_a_room_less_than_once_in_two_to_the_63() {
    for (rows, count) in [(8, 100), (1 << 10, 8000), (1 << 14, 3), (15 << 14, 128)] {
        let (keys, chance) = (rows * LANES, 1.0 / count as f64);
        let (mut logarithm, mut tail) = (keys as f64 * (-chance).ln_1p(), 0.0);
        for inside in 1..=keys {
            logarithm +=
                ((keys + 1 - inside) as f64 / inside as f64 * chance / (1.0 - chance)).ln();
            tail += if inside > room(rows, 0, count) * LANES { logarithm.exp() } else { 0.0 };
        }
        assert!(0.0 < tail && tail < 2f64.powi(-63), "{tail:e} for {rows} rows in {count}");
    }
}

#[test]
fn long_lists_get_many_buckets_and_little_padding() {
    for (parties, rows, threads) in
        [(4, 15 << 14, 2), (4, 9 << 14, 64), (2, 1 << 24, 32), (40, 1 << 16, 3)]
    {
        let lists = Vec::from_iter((1..=parties).map(|party| [rows / party, rows >> 9]));
        let buckets = Buckets::new(&lists, Machine::new(threads, Simd::best()));
        let total: usize = lists.iter().map(|[rows, _]| rows).sum();
        assert!(buckets.count > 2 && buckets.rows() < total + total / 6, "{parties} of {rows}");
    }
}
