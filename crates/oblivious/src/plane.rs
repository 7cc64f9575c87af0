//! The two kinds of plane that networks move: a word for each place, or a single bit.

use crate::cache::Ahead;
use crate::network::{Network, Order, Scope};
use crate::simd::lane_pattern;
use crate::{Bits, Isa, LANES, Machine, Secret, SecretData, Simd, Whole, runs, vectorized};

/// A row of a plane: [`Whole`] or [`Bits`].
pub trait PlaneRow: SecretData {
    /// Whether it is [`Whole`].
    #[doc(hidden)]
    const IS_WORDS: bool = size_of::<Self>() == size_of::<Whole>();

    #[doc(hidden)]
    fn replay(network: &Network, order: Order, plane: &mut [Self], tape: &[Bits], ahead: Ahead);

    /// Expands by a recorded `butterfly`, and gives each place the value of its run. The first place
    /// starts a run, whose value lies in lane `first_run % 16`.
    #[doc(hidden)]
    fn spread(
        butterfly: &Network,
        plane: &mut [Self],
        [tape, starts]: [&[Bits]; 2],
        _first_run: Secret<u32>,
        ahead: Ahead,
    ) {
        Self::replay(butterfly, Order::Forwards, plane, tape, ahead);
        Self::copy_along_runs(plane, starts, butterfly.machine());
    }

    /// Replaces the marked values of `into` by those of `from`.
    fn take_where(marks: &[Bits], from: &[Self], into: &mut [Self], simd: Simd);

    /// Exchanges the two, and reverses the order of the values in each.
    fn mirror(front: &mut [Self], back: &mut [Self], simd: Simd);

    /// Copies the first value of each run over the rest of it.
    fn copy_along_runs(plane: &mut [Self], starts: &[Bits], machine: Machine);
}

impl PlaneRow for Whole {
    fn replay(network: &Network, order: Order, plane: &mut [Self], tape: &[Bits], ahead: Ahead) {
        network.replay(order, plane, tape, ahead);
    }

    fn spread(
        butterfly: &Network,
        plane: &mut [Self],
        [tape, starts]: [&[Bits]; 2],
        first_run: Secret<u32>,
        ahead: Ahead,
    ) {
        let [early, late] = ahead.parts();
        butterfly.replay_part((Order::Forwards, Scope::AcrossRows), plane, tape, early);
        runs::pick::pick_runs(plane, starts, first_run, butterfly.machine().simd, late);
    }

    fn take_where(marks: &[Bits], from: &[Self], into: &mut [Self], simd: Simd) {
        vectorized!(simd, |isa| {
            for ((into, from), marks) in into.iter_mut().zip(from).zip(marks) {
                *into = isa.select(isa.mask(*marks), *from, *into);
            }
        });
    }

    fn mirror(front: &mut [Self], back: &mut [Self], simd: Simd) {
        vectorized!(simd, |isa| {
            let reversed = lane_pattern!(|lane| LANES as u32 - 1 - lane);
            for (front, back) in front.iter_mut().zip(back.iter_mut().rev()) {
                (*front, *back) = (isa.permute(*back, reversed), isa.permute(*front, reversed));
            }
        });
    }

    fn copy_along_runs(plane: &mut [Self], starts: &[Bits], machine: Machine) {
        runs::threaded::copy(plane, starts, machine);
    }
}

impl PlaneRow for Bits {
    /// A plane of bits is so small beside its tapes that it is not worth fetching.
    fn replay(network: &Network, order: Order, plane: &mut [Self], tape: &[Bits], _: Ahead) {
        network.replay_bits(order, plane, tape);
    }

    fn take_where(marks: &[Bits], from: &[Self], into: &mut [Self], simd: Simd) {
        vectorized!(simd, {
            for ((into, from), marks) in into.iter_mut().zip(from).zip(marks) {
                *into = *into ^ (*into ^ *from) & *marks;
            }
        });
    }

    fn mirror(front: &mut [Self], back: &mut [Self], simd: Simd) {
        vectorized!(simd, {
            for (front, back) in front.iter_mut().zip(back.iter_mut().rev()) {
                (front.0, back.0) = (back.0.reverse_bits(), front.0.reverse_bits());
            }
        });
    }

    fn copy_along_runs(plane: &mut [Self], starts: &[Bits], _: Machine) {
        runs::bits::copy(plane, starts);
    }
}
