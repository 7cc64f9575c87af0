//! Cuts sorted lists of random keys into *buckets*, by their keys, so that a merge stays in the cache.
//!
//! How many keys of a list fall in a bucket is secret, but never far from the mean. So each list has
//! the same room in every bucket, and padding fills what is left.

use crate::prelude::*;
use crate::row::each_lane;
use crate::{Compaction, Parts, PlaneRow, mark_starts};

/// Random keys overfill their room with a chance below `e` to the minus this, which is 2^-63. No job
/// has 2^23 rooms.
const SAFETY: f64 = 44.0;
/// Buckets are made larger until their padding is at most this fraction of the lists.
const PADDING: usize = 10;

pub struct Buckets {
    pub count: usize,
    /// The rows that each list has in a bucket.
    pub rooms: Vec<usize>,
}

impl Buckets {
    /// For each list, its rows, and how many of its keys may be repeats and so not random.
    pub fn new(lists: &[[usize; 2]], machine: Machine) -> Self {
        let of = |count| Self {
            count,
            rooms: lists.iter().map(|[rows, repeats]| room(*rows, *repeats, count)).collect(),
        };
        let (whole, mut most) = (of(1), machine.bucket_rows);
        let total = whole.rows();
        while most < total {
            let counts = total / most..;
            let mut counts =
                counts.take_while(|count| of(*count).rows() <= total + total / PADDING);
            if let Some(count) = counts.find(|count| of(*count).bucket_rows() <= most) {
                let even = count.next_multiple_of(machine.threads);
                return of(if even <= count + count / 16 { even } else { count }).filled_to(most);
            }
            most *= 2;
        }
        Self { count: 1 + usize::from(machine.always_wide), ..whole }
    }

    /// A network is quickest on a power of two, so that is worth a little more padding.
    fn filled_to(mut self, most: usize) -> Self {
        let (used, lists) = (self.bucket_rows(), self.rooms.len());
        if most - used <= most / 32 {
            for (list, room) in self.rooms.iter_mut().enumerate() {
                *room += crate::even_share(most - used, list, lists).len();
            }
        }
        self
    }

    pub fn bucket_rows(&self) -> usize {
        self.rooms.iter().sum()
    }

    pub fn rows(&self) -> usize {
        self.count * self.bucket_rows()
    }

    /// The rows of a list in all buckets.
    pub fn list_rows(&self, list: usize) -> usize {
        self.count * self.rooms[list]
    }

    /// Each list's rooms in a plane of all buckets. They are empty if the plane is.
    pub fn lists<'a, R>(&self, mut plane: &'a mut [R]) -> Vec<Parts<'a, R>> {
        let mut lists = Vec::from_iter(self.rooms.iter().map(|_| Parts(Vec::new())));
        for _ in 0..self.count {
            for (list, room) in lists.iter_mut().zip(&self.rooms) {
                list.0.extend(plane.split_off_mut(..*room));
            }
        }
        lists
    }

    /// Records the way of each of a list's sorted `keys` to the room of its bucket. Keys that are not
    /// `real` come last, and take any place once the last room is full. Some bit of the result is set
    /// if a real key has no room.
    pub fn deal(
        &self,
        list: usize,
        (keys, real): (&[Whole], &[Bits]),
        scratch: &mut [Whole],
        machine: Machine,
    ) -> (Dealing, Bits) {
        if self.count == 1 {
            return (Dealing(None), Secret(0));
        }
        let mut overflow = Column::new(keys.len());
        let (count, room) = (self.count as u64, (self.rooms[list] * LANES) as u32);
        let (goals, marks) = (&mut scratch[..keys.len()], &mut overflow[..keys.len()]);
        inlined!(each_row(&mut *goals, machine, |row, _| first_place(keys[row], count, room)));
        mark_starts([goals], marks, machine);
        inlined!(each_row(&mut *goals, machine, |row, _| Whole::counting_from(row * LANES)));
        Whole::copy_along_runs(goals, marks, machine);
        inlined!(each_row((goals, marks), machine, |row, (first, _)| {
            let place = Whole::counting_from(row * LANES);
            let (within, fits) = (place - first, (place - first).less(room));
            let goal = fits.select(first_place(keys[row], count, room) + within, place);
            (goal, real[row] & !fits.to_bits())
        }));
        let compaction = Compaction::new(self.list_rows(list), machine);
        let mut tape = Column::new(compaction.tape_len());
        compaction.record_goals(&mut tape, scratch, keys.len());
        (Dealing(Some((compaction, tape))), Bits::any_of(&overflow))
    }
}

/// The way from a list to its rooms, which lie end to end. With one bucket nothing moves.
pub struct Dealing(Option<(Compaction, Column<u16>)>);

impl Dealing {
    /// Deals the values at the start of `rooms`. Those after them become the padding.
    pub fn replay<R: PlaneRow>(&self, rooms: &mut [R]) {
        self.0.iter().for_each(|(compaction, tape)| compaction.expand(rooms, tape));
    }

    pub fn undo<R: PlaneRow>(&self, rooms: &mut [R]) {
        self.0.iter().for_each(|(compaction, tape)| compaction.compact(rooms, tape));
    }

    pub fn recorded_bytes(&self) -> usize {
        self.0.as_ref().map_or(0, |(_, tape)| size_of_val(&tape[..]))
    }
}

/// The rows that a list needs in each of `count` buckets, by Bernstein's inequality.
fn room(rows: usize, repeats: usize, count: usize) -> usize {
    let mean = (rows * LANES) as f64 / count as f64;
    let margin = SAFETY / 3.0 + (SAFETY * SAFETY / 9.0 + 2.0 * SAFETY * mean).sqrt();
    rows.min(((mean + margin) as usize + 1 + repeats).div_ceil(LANES))
}

/// Where the room of each key's bucket starts.
#[inline(always)]
fn first_place(keys: Whole, count: u64, room: u32) -> Whole {
    each_lane!(
        |lane| ((u64::from(keys.0[lane]).wrapping_mul(count) >> 32) as u32).wrapping_mul(room)
    )
}

#[cfg(test)]
mod tests;
