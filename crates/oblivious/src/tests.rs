//! Every network against the standard library, at every length, on every back end.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::algebra::{Algebra, ExactSum, Plain};
use super::combine::{Add32, Add64, Combine, Max64, Min32, MinReal, Or32};
use super::*;
use crate::prelude::*;

/// Each back end, with schedules for one thread, several in turn, and several at once.
pub(crate) fn machines(salt: usize) -> impl Iterator<Item = Machine> {
    Simd::available().map(move |simd| match salt % 4 {
        0 => Machine::new(1, simd),
        1 => Machine { simd, ..Machine::tiny() },
        2 => Machine { simd, threads: 5, cached_rows: 16, ..Machine::tiny() },
        _ => Machine { grain: 512, cached_rows: 8, ..Machine::new(3, simd) },
    })
}

pub(crate) fn random_words(len: usize, seed: u64) -> Vec<u64> {
    let mut words = vec![0u64; len];
    let mut stream = blake3::Hasher::new().update(&seed.to_le_bytes()).finalize_xof();
    stream.fill(bytemuck::cast_slice_mut(&mut words));
    words
}

pub(crate) fn column<T: bytemuck::Pod + Send + Sync>(
    values: impl ExactSizeIterator<Item = T>,
) -> Column<T> {
    let mut column = Column::new(values.len());
    column.iter_mut().zip(values).for_each(|(out, value)| *out = Secret(value));
    column
}

pub(crate) fn plain<T: bytemuck::Pod>(column: &Column<T>, len: usize) -> Vec<T> {
    column[..len].iter().map(|value| value.0).collect()
}

fn check_sort<const WORDS: usize>(len: usize, seed: u64, machine: Machine) {
    // Few distinct words, the extremes among them, so that ties reach the last word.
    let word = |random: u64, word: usize| match (random >> (8 * word)) % 8 {
        0 => u32::MAX,
        1..=4 if word + 1 < WORDS => 1 << 31,
        5 => 0,
        _ => (random >> 32) as u32,
    };
    let keys: Vec<[u32; WORDS]> = (random_words(len, seed).into_iter())
        .map(|random| std::array::from_fn(|at| word(random, at)))
        .collect();
    let mut expected = keys.clone();
    expected.sort_unstable();

    let sort = Sort::<WORDS>::new(len, machine);
    let mut tape = Column::new(sort.tape_len());
    for tape in [None, Some(&mut tape[..])] {
        let mut planes: [_; WORDS] =
            std::array::from_fn(|at| column(keys.iter().map(|key| key[at])));
        sort.sort(planes.each_mut().map(Column::rows_mut), tape);
        let sorted: Vec<_> =
            (0..len).map(|at| planes.each_ref().map(|plane| plane[at].0)).collect();
        assert!(sorted == expected, "{len} keys of {WORDS} words on {machine:?}");
    }

    let mut origins = column(0..len as u32);
    sort.replay(origins.rows_mut(), &tape);
    let replayed: Vec<_> = plain(&origins, len).iter().map(|&at| keys[at as usize]).collect();
    assert!(replayed == expected, "replaying {len} on {machine:?}");
    sort.undo(origins.rows_mut(), &tape);
    assert!(plain(&origins, len).into_iter().eq(0..len as u32), "undoing {len} on {machine:?}");
}

fn check_compaction(rows: usize, seed: u64, machine: Machine) {
    let len = rows * LANES;
    let density = seed % 9;
    let marked: Vec<bool> = random_words(len, seed).iter().map(|word| word % 8 < density).collect();
    let places: Vec<u32> = (0..len as u32).filter(|&at| marked[at as usize]).collect();
    let bits: Vec<u16> = (marked.chunks(LANES))
        .map(|row| row.iter().rev().fold(0, |bits, &mark| bits << 1 | u16::from(mark)))
        .collect();
    let compaction = Compaction::new(rows, machine);

    let mut by_marks = Column::new(compaction.tape_len());
    by_marks.iter_mut().zip(&bits).for_each(|(out, bits)| *out = Secret(*bits));
    let count = compaction.record_marks(&mut by_marks, Column::new(len).rows_mut());
    assert_eq!(count.reveal() as usize, places.len());

    let mut values = column(0..len as u32);
    compaction.compact(values.rows_mut(), &by_marks);
    assert!(plain(&values, places.len()) == places, "{rows} rows on {machine:?}");
    compaction.expand(values.rows_mut(), &by_marks);
    assert!(plain(&values, len).into_iter().eq(0..len as u32));

    // The same network gathers the marks themselves.
    let mut marks = column(bits.iter().copied());
    compaction.compact(&mut marks[..rows], &by_marks);
    assert!(
        (0..len).all(|at| (marks[at / LANES].0 >> (at % LANES) & 1 == 1) == (at < places.len()))
    );
    compaction.expand(&mut marks[..rows], &by_marks);
    assert_eq!(plain(&marks, rows), bits);
}

fn check_runs(len: usize, seed: u64, machine: Machine) {
    let random = random_words(len, seed);
    let mut keys: Vec<u32> =
        random.iter().map(|word| (word % (1 + seed % (len as u64 + 1))) as u32).collect();
    keys.sort_unstable();
    let lens: Vec<usize> = keys.chunk_by(|a, b| a == b).map(<[u32]>::len).collect();
    let runs = Compaction::new(len.div_ceil(LANES), machine);
    let mut tape = Column::new(runs.tape_len());
    mark_starts([column(keys.into_iter()).rows()], &mut tape[..runs.rows()], machine);
    if !len.is_multiple_of(LANES) {
        tape[len / LANES].0 &= (1 << (len % LANES)) - 1;
    }
    let count = runs.record_marks(&mut tape, Column::new(len).rows_mut());
    assert_eq!(count.reveal() as usize, lens.len());

    let mut numbers = column(0..len as u32);
    runs.expand(numbers.rows_mut(), &tape);
    copy_along_runs(numbers.rows_mut(), &tape[..runs.rows()], machine.simd);
    let expected = (0..).zip(&lens).flat_map(|(run, len)| std::iter::repeat_n(run, *len));
    assert!(plain(&numbers, len).into_iter().eq(expected), "spreading {len} on {machine:?}");

    let small = |word: &u64| ((word >> 40) as f64).to_bits();
    let (narrow, reals): (Vec<_>, Vec<_>) =
        random.iter().map(|word| (*word as u32, small(word))).unzip();
    let collect = Collector { runs: &runs, tape: &tape, lens: &lens };
    collect.check::<Add64>(&random, u64::wrapping_add);
    collect.check::<Add32>(&narrow, u32::wrapping_add);
    collect.check::<Min32>(&narrow, u32::min);
    collect.check::<Or32>(&narrow, |a, b| a | b);
    collect.check::<MinReal>(&reals, u64::min);
    collect.check::<Max64>(&reals, u64::max);
}

struct Collector<'a> {
    runs: &'a Compaction,
    tape: &'a [Bits],
    lens: &'a [usize],
}

impl Collector<'_> {
    fn check<C: Combine>(&self, values: &[C::Word], reference: fn(C::Word, C::Word) -> C::Word) {
        let (machine, marks) = (self.runs.machine(), &self.tape[..self.runs.rows()]);
        let padded = values.len().next_multiple_of(LANES);
        let mut words =
            column((0..padded).map(|at| values.get(at).copied().unwrap_or(C::IDENTITY)));
        let mut planes = Column::<u32>::planes_of::<C::Word>(padded);
        let planes = &mut planes.each_mut().map(Column::rows_mut);
        split_on(machine, words.rows(), planes);
        combine_along_runs::<Plain<C>>(planes, marks, machine.simd);
        planes[..C::Word::PLANES].iter_mut().for_each(|plane| self.runs.compact(plane, self.tape));

        // Only AVX-512 takes two planes row by row in a job, so here every back end does.
        let (mut again, starts) = (Column::<u32>::planes_of::<C::Word>(padded), self.runs);
        let again = &mut again.each_mut().map(Column::rows_mut);
        split_on(machine, words.rows(), again);
        runs::combine_by_rows::<Plain<C>>(again, marks, machine.simd);
        for (plane, again) in planes.iter().zip(again).take(C::Word::PLANES) {
            starts.compact(again, self.tape);
            let totals = |rows: &[Whole]| {
                Vec::from_iter(rows.iter().flat_map(|row| row.0).take(self.lens.len()))
            };
            assert!(totals(plane) == totals(again), "{}", std::any::type_name::<C>());
        }

        join_on(machine, planes, words.rows_mut());
        let mut rest = values.iter().copied();
        for (run, len) in self.lens.iter().enumerate() {
            let values: Vec<_> = rest.by_ref().take(*len).collect();
            let expected = values.iter().copied().reduce(reference);
            assert!(Some(words[run].0) == expected, "{}", std::any::type_name::<C>());
            assert!(values.into_iter().reduce(C::words) == expected);
        }
    }
}

#[test]
fn networks_are_right_at_every_short_length() {
    for len in 0..=400 {
        for machine in machines(len + len / LANES) {
            check_sort::<1>(len, len as u64, machine);
            check_sort::<2>(len, len as u64, machine);
            check_sort::<4>(len, len as u64, machine);
            check_runs(len, 7919 * len as u64 + 13, machine);
        }
    }
}

#[test]
fn networks_are_right_at_every_small_number_of_rows() {
    for rows in 0..=300 {
        for machine in machines(rows + rows / 8) {
            check_compaction(rows, rows as u64, machine);
            check_sort::<1>(rows * LANES, rows as u64, machine);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 8, failure_persistence: None, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn networks_are_right_at_larger_lengths(len in 400usize..70_000, seed: u64) {
        for machine in machines(seed as usize) {
            check_sort::<1>(len, seed, machine);
            check_sort::<2>(len / 2, seed, machine);
            check_sort::<4>(len / 4, seed, machine);
            check_compaction(len / LANES, seed, machine);
            check_runs(len, seed, machine);
        }
    }
}

#[test]
fn conversions_agree_with_casts() {
    let random = random_words(64 * LANES, 1);
    for (shift, words) in (2..64).zip(random.as_chunks::<LANES>().0) {
        let mut words = words.map(|word| word >> shift);
        (words[0], words[1]) = (0, 1 << (64 - shift));
        assert_eq!(Row(words).to_real().0, words.map(|word| word as f64));
        let reals = words.map(|word| word as f64 * 0.3);
        assert_eq!(Row(reals).to_integer().0, reals.map(|real| real.round_ties_even() as u64));

        let singles = words.map(|word| (word as f32).to_bits());
        let expected = words.map(|word| word as f32 as u64);
        assert_eq!(singles.map(ExactSum::widen), expected);
        for simd in Simd::available() {
            let widened = vectorized!(simd, |isa| ExactSum::widen_row(isa, [Row(singles); 2]));
            assert_eq!(u64::join(widened).0, expected, "{simd:?}");
        }
    }
}
