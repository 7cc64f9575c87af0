//! O-Filter and its inverse: marked values move to the front in order, or back, in `O(n log n)`.
//!
//! The network is a butterfly. At stage `j` a marked value takes bit `j` of its goal, and if the
//! stages run from the lowest bit up, no two want one place. The places that fill the length up to a
//! power of two are imagined *in front*; a value then never passes through them.

use super::network::{Network, NetworkStage, Order};
use super::simd::lane_pattern;
use super::{Isa, PlaneRow, Simd, vectorized};
use crate::cache::Ahead;
use crate::prelude::*;

/// Set in a steering value that is on its way to a place. No stage looks at it.
pub(crate) const TRAVELLING: u32 = 31;

/// The compaction of a number of whole rows. Its tape starts with the marks, one entry a row.
pub struct Compaction {
    rows: usize,
    /// Wired for expanding; compacting runs it backwards.
    butterfly: Network,
}

impl Compaction {
    pub fn new(rows: usize, machine: Machine) -> Self {
        let end = rows.next_power_of_two();
        assert!(end * LANES <= 1 << TRAVELLING, "limits keep columns shorter than 2^31");
        let stages = NetworkStage::butterfly(end.ilog2());
        Self { rows, butterfly: Network::new(&stages, end - rows..end, 1, machine) }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn machine(&self) -> Machine {
        self.butterfly.machine()
    }

    pub fn tape_len(&self) -> usize {
        self.rows + self.butterfly.tape_len()
    }

    /// Records the compaction of the marks that `tape` starts with, and counts them.
    pub fn record_marks(&self, tape: &mut [Bits], scratch: &mut [Whole]) -> Secret<u32> {
        let (marks, swaps) = tape.split_at_mut(self.rows);
        let (rows, front) = (&mut scratch[..self.rows], self.front());
        aim(rows, marks, (front, Secret(front as u32)), [u32::MAX, 0], self.machine().simd);
        self.butterfly.steer(Order::Backwards, scratch, swaps);
        count(marks)
    }

    /// Records the expansion that takes the values of the first `rows` to their `goals`, which ascend.
    /// A value whose goal is its own place takes any that is free, if no later one has another goal.
    pub(crate) fn record_goals(&self, tape: &mut [Bits], goals: &mut [Whole], rows: usize) {
        let front = self.front();
        inlined!(each_row(&mut goals[..self.rows], self.machine(), |row, goal| match row < rows {
            true => Whole::counting_from(front + row * LANES) ^ (goal + front as u32),
            false => 0.into(),
        }));
        self.butterfly.steer(Order::Forwards, goals, &mut tape[self.rows..]);
    }

    /// Moves the values in marked places to the front, in order. The others follow in any order.
    pub fn compact<R: PlaneRow>(&self, plane: &mut [R], tape: &[Bits]) {
        R::replay(&self.butterfly, Order::Backwards, plane, &tape[self.rows..], Ahead::NOTHING);
    }

    /// Undoes [`Compaction::compact`].
    pub fn expand<R: PlaneRow>(&self, plane: &mut [R], tape: &[Bits]) {
        R::replay(&self.butterfly, Order::Forwards, plane, &tape[self.rows..], Ahead::NOTHING);
    }

    /// The number of the first place that exists.
    fn front(&self) -> usize {
        self.butterfly.present().start * LANES
    }
}

/// How many marks are set.
pub fn count(marks: &[Bits]) -> Secret<u32> {
    Secret(marks.iter().fold(0u32, |count, marks| count.wrapping_add(marks.0.count_ones())))
}

/// Gives each marked place the bits in which it differs from its goal, as far as they are `kept`, and
/// the `flag`. Places count from `first`, and goals from `first_goal`.
pub(crate) fn aim(
    rows: &mut [Whole],
    marks: &[Bits],
    (first, first_goal): (usize, Secret<u32>),
    [kept, flag]: [u32; 2],
    simd: Simd,
) {
    vectorized!(simd, |isa| {
        let (zero, mut places) = (Whole::from(0), Whole::counting_from(first));
        let mut last_goal = Whole::repeat(first_goal) - 1;
        for (steering, marks) in rows.iter_mut().zip(marks) {
            let marked = isa.mask(*marks);
            let goals = isa.add(last_goal, running_sum(isa, isa.select(marked, 1.into(), zero)));
            *steering = isa.select(marked, (places ^ goals) & kept | flag, zero);
            last_goal = isa.permute(goals, [LANES as u32 - 1; LANES]);
            places = isa.add(places, Whole::from(LANES as u32));
        }
    });
}

/// In each lane, the sum of the lanes up to it.
#[inline(always)]
fn running_sum<I: Isa>(isa: I, mut row: Whole) -> Whole {
    macro_rules! add_from {
        ($($distance:literal),*) => {$(
            let earlier = isa.permute(row, lane_pattern!(|lane| lane.saturating_sub($distance)));
            let exists = isa.mask(Secret(u16::MAX << $distance));
            row = isa.add(row, isa.select(exists, earlier, 0.into()));
        )*};
    }
    add_from!(1, 2, 4, 8);
    row
}
