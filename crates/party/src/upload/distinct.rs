//! Collapses a party's own repeated rows, and takes its loops out.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use oblige_paper::om::prefetch_start;
use oblige_protocol::job::{Job, MAX_SUMMED_WEIGHT};
use rayon::prelude::*;

use super::edges::{EdgeWeights, Edges};
use crate::details::Timing;

/// Rows are grouped by a hash, into groups whose table fits the cache.
const GROUP_ROWS: usize = 1 << 13;
const MAX_GROUPS: usize = 1 << 11;

pub(super) struct Distinct {
    /// Each edge or payment once; an undirected one from its smaller end.
    pub(super) edges: Edges,
    /// Each vertex that has a loop, and the loop's weights.
    pub(super) loops: Vec<(u32, EdgeWeights)>,
    /// `m_i`: the edges, an undirected one twice.
    pub(super) count: usize,
}

impl Distinct {
    /// `weights` has one for each row, or is empty if all are 1.
    pub(super) fn new(job: &Job, ends: Vec<[u32; 2]>, weights: Vec<f64>, timing: Timing) -> Self {
        if !job.carries_times() {
            return Self::of_edges(job, ends, weights);
        }
        // Where no step follows payments, it is enough to tell an edge from a witness.
        let latest = if job.follows_payments() { u32::MAX } else { 1 };
        let rows = ends.par_iter().zip(timing.codes).filter(|([from, to], _)| from != to);
        let mut payments: Vec<_> =
            rows.map(|(ends, time)| (oriented(job, *ends), time.min(latest))).collect();
        payments.extend(timing.again.iter().map(|(ends, time)| (oriented(job, *ends), *time)));
        payments.par_sort_unstable();
        payments.dedup();
        let Self { edges, loops, .. } = Self::of_edges(job, ends, weights);
        let mut weighed: Vec<_> = edges.ends.into_iter().zip(edges.weights).collect();
        weighed.retain(|([from, to], _)| from != to);
        weighed.par_sort_unstable_by_key(|(ends, _)| *ends);
        let mut weights: Vec<_> = (payments.chunk_by(|a, b| a.0 == b.0).zip(weighed))
            .flat_map(|(payments, (_, weights))| std::iter::repeat_n(weights, payments.len()))
            .collect();
        let mut witnesses =
            Vec::from_iter(timing.witnesses.iter().map(|ends| oriented(job, *ends)));
        witnesses.retain(|ends| payments.binary_search_by_key(ends, |(ends, _)| *ends).is_err());
        witnesses.par_sort_unstable();
        witnesses.dedup();
        payments.extend(witnesses.into_iter().map(|ends| (ends, 0)));
        if job.weight_columns().next().is_some() {
            weights.resize(payments.len(), EdgeWeights::default());
        }
        let count = directions(job) * payments.len();
        let (ends, times) = payments.into_iter().unzip();
        Self { edges: Edges { ends, weights, times }, loops, count }
    }

    fn of_edges(job: &Job, ends: Vec<[u32; 2]>, weights: Vec<f64>) -> Self {
        let weigh = |row| {
            let weight = weights.get(row).copied().unwrap_or(1.0);
            [weight, 1.0, weight]
        };
        let weighed = if job.weight_columns().next().is_some() { ends.len() } else { 0 };
        let mut edges =
            Edges { weights: (0..weighed).map(weigh).collect(), ends, times: Vec::new() };
        drop(weights);

        let count = (edges.ends.len() / GROUP_ROWS).next_power_of_two().min(MAX_GROUPS);
        let groups = edges.group(
            count,
            |ends| oriented(job, ends),
            |ends| (hash(ends) >> 40) as usize & (count - 1),
        );
        let ends = groups.deal(&mut edges.ends, count);
        let weights = groups.deal(&mut edges.weights, count);
        let collapsed: Vec<_> = (ends.into_par_iter().zip(weights))
            .map(|(ends, weights)| collapse(ends, weights))
            .collect();

        let count = directions(job) * collapsed.iter().map(|(edges, _)| edges).sum::<usize>();
        Self { edges, loops: collapsed.into_iter().flat_map(|(_, loops)| loops).collect(), count }
    }
}

fn directions(job: &Job) -> usize {
    if job.undirected { 2 } else { 1 }
}

#[inline]
fn oriented(job: &Job, [from, to]: [u32; 2]) -> [u32; 2] {
    if job.undirected { [from.min(to), from.max(to)] } else { [from, to] }
}

/// Gives each edge's first row the weights of all, and blanks the others. Returns the number of
/// edges, and the loops.
fn collapse(
    ends: Vec<&mut [[u32; 2]]>,
    weights: Vec<&mut [EdgeWeights]>,
) -> (usize, Vec<(u32, EdgeWeights)>) {
    let rows: usize = ends.iter().map(|part| part.len()).sum();
    let twice = seen_twice(&ends, rows);
    let mut firsts = HashTable::<([u32; 2], Option<&mut EdgeWeights>)>::with_capacity(
        (rows / 4).min(4 * GROUP_ROWS),
    );
    let (mut looped, mut amounts, mut alone) = (Vec::new(), Vec::new(), 0);
    for (ends, weights) in ends.into_iter().zip(weights) {
        let mut weights = weights.iter_mut();
        for row in ends {
            let (edge, weights) = (*row, weights.next());
            let (word, bit) = bit_of(edge, twice.len());
            if twice[word] & bit == 0 && edge[0] != edge[1] {
                alone += 1;
                continue;
            }
            match firsts.entry(hash(edge), |first| first.0 == edge, |first| hash(first.0)) {
                Entry::Vacant(first) => {
                    first.insert((edge, weights));
                    if edge[0] == edge[1] {
                        looped.push(edge);
                    }
                }
                Entry::Occupied(first) => {
                    if let (Some([amount, count, length]), Some(more)) =
                        (&mut first.into_mut().1, weights)
                    {
                        // Each amount is listed once, as the first row's is taken out with the second.
                        amounts.extend((*count == 1.0).then_some((edge, amount.to_bits())));
                        amounts.push((edge, more[0].to_bits()));
                        *count += more[1];
                        *length = length.min(more[2]);
                    }
                    *row = [0, 0];
                }
            }
        }
    }
    // They are added from the least up, so that the order of the rows cannot change how a sum rounds.
    amounts.sort_unstable();
    for own in amounts.chunk_by(|a, b| a.0 == b.0) {
        if let Some((_, Some([amount, ..]))) =
            firsts.find_mut(hash(own[0].0), |first| first.0 == own[0].0)
        {
            *amount = own
                .iter()
                .map(|(_, bits)| f64::from_bits(*bits))
                .sum::<f64>()
                .min(MAX_SUMMED_WEIGHT);
        }
    }
    let with_weights = |edge: [u32; 2]| {
        let first = firsts.find(hash(edge), |first| first.0 == edge);
        (edge[0], first.and_then(|first| first.1.as_ref()).map_or([1.0; 3], |weights| **weights))
    };
    (alone + firsts.len() - looped.len(), looped.into_iter().map(with_weights).collect())
}

/// A set of bits that has that of each repeated row, and of few others. So most rows need no table.
fn seen_twice(ends: &[&mut [[u32; 2]]], rows: usize) -> Vec<u64> {
    let words = (rows.min(16 * GROUP_ROWS) / 2).next_power_of_two();
    let (mut once, mut twice) = (vec![0; words], vec![0; words]);
    for (at, part) in ends.iter().enumerate() {
        ends.get(at + 1).into_iter().for_each(|next| prefetch_start(next));
        for (word, bit) in part.iter().map(|edge| bit_of(*edge, words)) {
            twice[word] |= once[word] & bit;
            once[word] |= bit;
        }
    }
    twice
}

#[inline]
fn bit_of(edge: [u32; 2], words: usize) -> (usize, u64) {
    let hash = hash(edge);
    ((hash >> 6) as usize & (words - 1), 1 << (hash % 64))
}

/// Fixed, so that the same rows always end in the same order.
#[inline]
fn hash([from, to]: [u32; 2]) -> u64 {
    let key = u64::from(from) << 32 | u64::from(to);
    let product = u128::from(key ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}
