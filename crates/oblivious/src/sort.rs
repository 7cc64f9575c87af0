//! O-Sort: a bitonic sort of any length, which can be replayed or undone on other columns.
//!
//! Gates within a row waste half of a vector and of the tape, so the sort avoids them. It first
//! sorts each lane down the rows, with Batcher's merges. Then it merges the sixteen lanes in four
//! rounds, with the form of his merge that takes two *interleaved* sequences (the balanced merger of
//! Dowd, Perl, Rudolph and Saks). Only ten stages fall within rows, at any length.
//!
//! Every gate puts the smaller key first, so rows past the end act as infinite and never move.

use super::network::{Network, NetworkStage, Order, Pattern};
use super::{Bits, LANES, Machine, Whole};
use crate::cache::Ahead;

/// The sort of `len` keys, each of `WORDS` planes with the most significant first.
pub struct Sort<const WORDS: usize> {
    len: usize,
    network: Network,
}

impl<const WORDS: usize> Sort<WORDS> {
    pub fn new(len: usize, machine: Machine) -> Self {
        Self::after_runs(len, 0, machine)
    }

    /// What is left of the sort if each lane is in order within every `2^run_span` rows.
    pub fn after_runs(len: usize, run_span: u32, machine: Machine) -> Self {
        let rows = len.div_ceil(LANES);
        let span = rows.next_power_of_two().ilog2();
        let mut stages = Vec::new();
        for merged in run_span + 1..=span {
            stages.extend(NetworkStage::descent(merged, Pattern::Flip));
        }
        for level in 1..=LANES.ilog2() as u8 {
            let twist = NetworkStage::within_rows(Pattern::Twist { level });
            stages.push(twist);
            stages.extend(NetworkStage::descent(span, Pattern::Mirror));
            stages.push(twist);
            stages.push(NetworkStage::within_rows(Pattern::MirrorLanes { level }));
        }
        Self { len, network: Network::new(&stages, 0..rows, WORDS, machine) }
    }

    pub fn tape_len(&self) -> usize {
        self.network.tape_len()
    }

    /// Sorts `keys`, and records the swaps if given a tape. Lanes past `len` are overwritten.
    pub fn sort(&self, mut keys: [&mut [Whole]; WORDS], tape: Option<&mut [Bits]>) {
        if !self.len.is_multiple_of(LANES) {
            for plane in &mut keys {
                plane[self.len / LANES].0[self.len % LANES..].fill(u32::MAX);
            }
        }
        self.network.compare(&mut keys, tape);
    }

    /// Moves the values of `plane` as the keys moved.
    pub fn replay(&self, plane: &mut [Whole], tape: &[Bits]) {
        self.network.replay(Order::Forwards, plane, tape, Ahead::NOTHING);
    }

    /// Moves the values of `plane` from the keys' sorted order back to their first.
    pub fn undo(&self, plane: &mut [Whole], tape: &[Bits]) {
        self.network.replay(Order::Backwards, plane, tape, Ahead::NOTHING);
    }
}
