//! Shares the parties among the threads, by their sizes alone.

use std::ops::Range;

use oblige_oblivious::{LANES, Machine};

/// A party of so many times the least work for a thread keeps all threads busy by itself.
const LARGE_PARTY: usize = 8;

/// If the parties are all small, or can be dealt evenly, each thread takes some of them and waits for
/// no other. Otherwise they take turns, and all threads work on each.
pub(super) struct Team {
    /// The parties of each thread that takes some.
    pub(super) shares: Vec<Range<usize>>,
    /// What works on one party.
    inner: Machine,
    machine: Machine,
}

impl Team {
    /// `rows` has the length of each party's work.
    pub(super) fn new(rows: &[usize], machine: Machine) -> Self {
        let total: usize = rows.iter().sum();
        let machine = machine.for_values(total * LANES);
        let (mut shares, mut first, mut dealt) = (Vec::new(), 0, 0);
        for (party, rows) in rows.iter().enumerate() {
            dealt += rows;
            if dealt * machine.threads >= total * (shares.len() + 1) {
                shares.push(first..party + 1);
                first = party + 1;
            }
        }
        let most = shares.iter().map(|share| rows[share.clone()].iter().sum()).max().unwrap_or(0);
        let is_even = most * machine.threads <= total + total / 16;
        if !is_even
            && rows.iter().any(|rows| rows * LANES >= LARGE_PARTY * machine.grain.max(LANES))
        {
            return Self {
                shares: std::iter::once(0..rows.len()).collect(),
                inner: machine,
                machine,
            };
        }
        Self { shares, inner: machine.with_threads(1), machine }
    }

    /// The threads for a party of so many rows.
    pub(super) fn machine_for(&self, rows: usize) -> Machine {
        self.inner.for_values(rows * LANES)
    }

    /// Does `work` on each party's item, with the room of the thread that takes it.
    pub(super) fn each<Item: Send, Room: Send, Out: Send>(
        &self,
        items: impl IntoIterator<Item = Item>,
        rooms: impl IntoIterator<Item = Room>,
        work: impl Fn(Item, &mut Room) -> Out + Sync,
    ) -> Vec<Out> {
        let mut items = items.into_iter();
        let shares =
            self.shares.iter().map(|share| Vec::from_iter(items.by_ref().take(share.len())));
        let done = self.machine.each(shares.zip(rooms), |(items, mut room)| {
            items.into_iter().map(|item| work(item, &mut room)).collect::<Vec<_>>()
        });
        done.into_iter().flatten().collect()
    }
}

/// Cuts `plane` into parts of these lengths. Those of an empty plane are empty.
pub(super) fn cut<'a, T>(
    mut plane: &'a mut [T],
    parts: &'a [Range<usize>],
) -> impl Iterator<Item = &'a mut [T]> {
    parts.iter().map(move |part| plane.split_off_mut(..part.len()).unwrap_or_default())
}
