//! Sorting 2^22 records of 8 bytes on one thread.

use crate::{median, timed};

const RECORDS: usize = 1 << 22;
const ROUNDS: usize = 3;

pub fn compare() -> Result<(), oblige::Error> {
    let mut random = fastrand::Rng::with_seed(1);
    let keys: Vec<u64> = (0..RECORDS).map(|_| random.u64(..)).collect();
    let mut rounds = Vec::new();
    for _ in 0..ROUNDS {
        let [mut standard, mut ours, mut rostl] = [(); 3].map(|()| keys.clone());
        rounds.push([
            timed(|| standard.sort_unstable()).1,
            oblige::time_sort_for_benchmark(&mut ours)?,
            timed(|| rostl_sort::bitonic::bitonic_sort(&mut rostl)).1,
        ]);
        assert!(ours == standard && rostl == standard, "the sorts disagree");
    }
    let seconds = |sort: usize| median(rounds.iter().map(|round| round[sort]));
    println!("Sorting 2^22 records of 8 bytes, one thread, median of {ROUNDS}");
    println!("{:<28}{:>12}{:>18}", "", "ns a record", "÷ sort_unstable");
    for (sort, name) in ["sort_unstable (insecure)", "oblige", "rostl-sort"].iter().enumerate() {
        let each = seconds(sort) * 1e9 / RECORDS as f64;
        println!("{name:<28}{each:>12.1}{:>18.2}", seconds(sort) / seconds(0));
    }
    println!();
    Ok(())
}
