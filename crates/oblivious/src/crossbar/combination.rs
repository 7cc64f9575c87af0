//! An algebra as data.

use super::fill_unmarked;
use crate::algebra::{Algebra, Total};
use crate::combine::Combine;
use crate::{Bits, Machine, Planes, Simd, Word, combine_along_runs, total_along_runs};

/// How an algebra combines, without its type. Code that takes one is compiled once.
#[derive(Clone, Copy)]
pub struct Combination {
    pub message_planes: usize,
    pub total_planes: usize,
    /// The words of [`Algebra::SILENCE`], and of the total of no messages.
    pub(crate) silence: [u32; 2],
    pub identity: [u32; 2],
    pub(crate) is_exact_sum: bool,
    /// [`combine_along_runs`], for messages.
    pub in_tile: fn(&mut Planes, &[Bits], Simd),
    /// [`total_along_runs`], for totals.
    pub along_runs: fn(&mut Planes, &[Bits], Machine),
}

impl Combination {
    pub fn of<A: Algebra>() -> Self {
        let halves = |word: u64| [word as u32, (word >> 32) as u32];
        Self {
            message_planes: A::Message::PLANES,
            total_planes: Total::<A>::PLANES,
            silence: halves(A::SILENCE.into()),
            identity: halves(A::Combine::IDENTITY.into()),
            is_exact_sum: A::IS_EXACT_SUM,
            in_tile: combine_along_runs::<A>,
            along_runs: total_along_runs::<A::Combine>,
        }
    }

    /// Puts the total of no messages in each place that is not marked.
    pub fn clear_unmarked(&self, marks: &[Bits], planes: &mut Planes, machine: Machine) {
        for (plane, word) in planes[..self.total_planes].iter_mut().zip(self.identity) {
            fill_unmarked(marks, word, &mut [plane, &mut []], machine);
        }
    }
}
