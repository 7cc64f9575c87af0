//! What a scan computes: a message is weighed, widened, and combined into a total.
//!
//! Each operation is given for single words, as the OM needs it, and for rows. The two agree bit
//! for bit on the messages that an algebra is for.

use std::marker::PhantomData;

use super::combine::{Add32, Add64, Combine, MinReal};
use super::{Isa, Split};
use crate::prelude::*;
use crate::secret::Closed;

pub trait Algebra: Closed + 'static {
    type Message: Word;
    type Combine: Combine;
    /// The message that changes no total, at a weight of zero.
    const SILENCE: Self::Message;
    /// Whether [`Algebra::weigh`] reads its weight.
    const WEIGHS: bool = false;
    /// Whether it is [`ExactSum`], whose totals can share the plane of its messages.
    const IS_EXACT_SUM: bool = false;

    /// Applies a weight, given as the bits of an `f64`.
    #[inline(always)]
    fn weigh(message: Self::Message, _weight: u64) -> Self::Message {
        message
    }

    #[inline(always)]
    fn weigh_row(messages: Row<Self::Message>, _weights: Row<u64>) -> Row<Self::Message> {
        messages
    }

    #[inline(always)]
    fn widen(message: Self::Message) -> Total<Self> {
        bytemuck::cast(message)
    }

    #[inline(always)]
    fn widen_row<I: Isa>(_isa: I, messages: Split) -> Split {
        messages
    }
}

impl Closed for ExactSum {}
impl Closed for WeightedSum {}
impl Closed for LeastLength {}
impl<C> Closed for Plain<C> {}

pub type Total<A> = <<A as Algebra>::Combine as Combine>::Word;

/// Whole numbers from 0 to 2^62, sent as `f32` and added exactly.
pub struct ExactSum;

impl Algebra for ExactSum {
    type Message = u32;
    type Combine = Add64;
    const SILENCE: u32 = 0;
    const IS_EXACT_SUM: bool = true;

    #[inline(always)]
    fn widen(message: u32) -> u64 {
        // On x86-64 a cast branches to saturate.
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 processor has SSE.
        return unsafe {
            use std::arch::x86_64::{_mm_cvttss_si64, _mm_set_ss};
            _mm_cvttss_si64(_mm_set_ss(f32::from_bits(message))) as u64
        };
        #[cfg(not(target_arch = "x86_64"))]
        return f32::from_bits(message) as u64;
    }

    #[inline(always)]
    fn widen_row<I: Isa>(isa: I, [bits, _]: Split) -> Split {
        isa.widen(bits)
    }
}

/// Gives an algebra of `f64` messages the operator that applies a weight.
macro_rules! weighs_by {
    ($operator:tt) => {
        const WEIGHS: bool = true;

        #[inline(always)]
        fn weigh(message: u64, weight: u64) -> u64 {
            (f64::from_bits(message) $operator f64::from_bits(weight)).to_bits()
        }

        #[inline(always)]
        fn weigh_row(messages: Row<u64>, weights: Row<u64>) -> Row<u64> {
            (messages.to_float() $operator weights.to_float()).to_bits()
        }
    };
}

/// `f64` messages times a weight, then rounded to a whole `f32` and added as by [`ExactSum`].
pub struct WeightedSum;

impl Algebra for WeightedSum {
    type Message = u64;
    type Combine = Add64;
    const SILENCE: u64 = 0;
    weighs_by!(*);

    #[inline(always)]
    fn widen(message: u64) -> u64 {
        ExactSum::widen(((f64::from_bits(message) + 0.5) as f32).to_bits())
    }

    #[inline(always)]
    fn widen_row<I: Isa>(isa: I, messages: Split) -> Split {
        ExactSum::widen_row(isa, [(u64::join(messages).to_float() + 0.5).to_single_bits(); 2])
    }
}

/// The least of `f64` messages plus a weight.
pub struct LeastLength;

impl Algebra for LeastLength {
    type Message = u64;
    type Combine = MinReal;
    const SILENCE: u64 = MinReal::IDENTITY;
    weighs_by!(+);
}

/// Messages that are combined as they are.
pub struct Plain<C>(PhantomData<C>);

impl<C: Combine> Algebra for Plain<C> {
    type Message = C::Word;
    type Combine = C;
    const SILENCE: C::Word = C::IDENTITY;
}

/// The sum of `u32` messages.
pub type Count = Plain<Add32>;
