//! Sums of reals that do not depend on the order, after Demmel and Nguyen's binned sums.
//!
//! All numbers are written with the same *digits* of 26 bits, so an `f64` has three. A sum keeps the
//! three highest places at which any term has one, and adds each place exactly. It takes a *round* for
//! each: round `r` sees every third place, and gets from each term the digit that it has there.
//!
//! A *tally* is a signed sum of digits, above six bits that name their place. Of two tallies the one
//! at the higher place stays, and those at the same place add up. That is associative, for up to
//! 2^31 terms. Each term loses less than 2^-52 of the largest, unless it is below 2^-999: such a term
//! counts only if there is no larger one, and a subnormal one is 0.

use cmov::Cmov;

use crate::algebra::Algebra;
use crate::combine::Combine;
use crate::prelude::*;
use crate::row::each_lane;
use crate::secret::Closed;
use crate::{Isa, Split};

pub const ROUNDS: usize = 3;
/// Stands for all that is too small to keep but is not zero. No weight makes it larger.
pub const LEAST: f64 = f64::from_bits((LEAST_EXPONENT as u64) << 52);

const LEAST_EXPONENT: u32 = 23;
const DIGIT_BITS: u32 = 26;
/// The bits from one of a round's places to the next.
const STRIDE: u32 = DIGIT_BITS * ROUNDS as u32;
const PLACE_BITS: u32 = 6;
const PLACE: u32 = (1 << PLACE_BITS) - 1;
/// Without weights, a digit lies at place 0, or at one of the 31 places above this one.
const UNWEIGHTED_PLACE: u32 = 12;

/// The exponent field of 1.
const BIAS: u32 = 1023;
const EXPONENT: u64 = 0x7ff << 52;
const FRACTION: u64 = (1 << 52) - 1;
/// A sum with it has no fraction, and has its whole part in its low bits.
const TWO_TO_52: f64 = (1u64 << 52) as f64;

/// Combines tallies.
pub struct AddTallies;

impl Closed for AddTallies {}
impl Closed for Digits {}
impl<const ROUND: usize> Closed for WeightedDigits<ROUND> {}

impl Combine for AddTallies {
    type Word = u64;
    const IDENTITY: u64 = 0;

    #[inline(always)]
    fn words(a: u64, b: u64) -> u64 {
        let [place_a, place_b] = [a & u64::from(PLACE), b & u64::from(PLACE)];
        let mut total = a.wrapping_add(b ^ place_b);
        total.cmovnz(&a, (place_b < place_a).into());
        total.cmovnz(&b, (place_a < place_b).into());
        total
    }

    #[inline(always)]
    fn rows<I: Isa>(isa: I, a: Split, b: Split) -> Split {
        use crate::combine::{Add64, pick_rows};
        let [place_a, place_b] = [a[0] & PLACE, b[0] & PLACE];
        let total = Add64::rows(isa, a, [b[0] ^ place_b, b[1]]);
        let total = pick_rows(isa, isa.less(place_b, place_a), a, total);
        pick_rows(isa, isa.less(place_a, place_b), b, total)
    }
}

/// The tallies of `value * weight` in one round. The product can neither overflow nor vanish.
#[inline(always)]
pub fn tally(value: Real, weight: Real, round: usize) -> Row<u64> {
    let (own, product) = (exponent(value), significand(value) * significand(weight));
    let gain = Whole::from(LEAST_EXPONENT).less(own).select::<u32>(exponent(weight), 0);
    let top = own + gain + exponent(product) - BIAS + DIGIT_BITS * round as u32;
    let place = each_lane!(|lane| top.0[lane].wrapping_mul(BY_STRIDE) >> 22);
    let above = each_lane!(|lane| top.0[lane].wrapping_sub(place.0[lane].wrapping_mul(STRIDE)));
    // It shifts by exact operations on reals, since memcheck refuses a secret count in an SSE2 shift.
    let raised = with_exponent(product.abs(), above + (BIAS - DIGIT_BITS));
    let kept = (raised - (raised + TWO_TO_52 - TWO_TO_52)) * f64::from(1 << DIGIT_BITS);
    let nearest = kept + 1.5 * TWO_TO_52;
    let digit = nearest.to_bits() - kept.less(nearest - 1.5 * TWO_TO_52).select::<u64>(1, 0);
    let digit = each_lane!(|lane| u64::from((digit.0[lane] as u32) << PLACE_BITS));
    let signed = product.less(0.0).select::<u64>(Row::from(0) - digit, digit);
    let tally = signed | u64::join([place, 0.into()]);
    (own.equals(0) | exponent(weight).equals(0)).select(0, tally)
}

/// To multiply an exponent by this, and drop 22 bits, is to divide it by [`STRIDE`].
const BY_STRIDE: u32 = (1 << 22) / STRIDE + 1;

/// One round of a sum of `f64` messages, each times its weight.
pub struct WeightedDigits<const ROUND: usize>;

impl<const ROUND: usize> Algebra for WeightedDigits<ROUND> {
    type Message = u64;
    type Combine = AddTallies;
    const SILENCE: u64 = 0;
    const WEIGHS: bool = true;

    #[inline(always)]
    fn weigh(message: u64, weight: u64) -> u64 {
        let exponent = |bits: u64| ((bits & EXPONENT) >> 52) as u32;
        let significand = |bits: u64| f64::from_bits(bits & !EXPONENT | 1f64.to_bits());
        let (own, mut gain) = (exponent(message), exponent(weight));
        let product = (significand(message) * significand(weight)).to_bits();
        gain.cmovnz(&0, (own <= LEAST_EXPONENT).into());
        let top = own.wrapping_add(gain).wrapping_add(exponent(product)).wrapping_sub(BIAS);
        let top = top.wrapping_add(DIGIT_BITS * ROUND as u32);
        let place = top.wrapping_mul(BY_STRIDE) >> 22;
        let above = top.wrapping_sub(place.wrapping_mul(STRIDE));
        let bits = product & FRACTION | 1 << 52;
        let mut digit = bits.wrapping_shl(above.wrapping_sub(52));
        digit.cmovnz(&bits.wrapping_shr(52u32.wrapping_sub(above)), (above < 52).into());
        let mut signed = u64::from((digit as u32) << PLACE_BITS);
        signed.cmovnz(&signed.wrapping_neg(), (product >> 63) as u8);
        let mut tally = signed | u64::from(place);
        tally.cmovnz(&0, u8::from(own == 0) | u8::from(exponent(weight) == 0));
        tally
    }

    #[inline(always)]
    fn weigh_row(messages: Row<u64>, weights: Row<u64>) -> Row<u64> {
        tally(messages.to_float(), weights.to_float(), ROUND)
    }
}

/// One round of a sum without weights. A message is a tally of one term, which then fits 32 bits.
pub struct Digits;

impl Digits {
    #[inline(always)]
    pub fn message(value: Real, round: usize) -> Whole {
        let tally = tally(value, 1.0.into(), round);
        let place = (u64::split(tally)[0] & PLACE).max(UNWEIGHTED_PLACE) - UNWEIGHTED_PLACE;
        each_lane!(|lane| (tally.0[lane] >> 1) as u32) & !(PLACE >> 1) | place
    }
}

impl Algebra for Digits {
    type Message = u32;
    type Combine = AddTallies;
    const SILENCE: u32 = 0;

    #[inline(always)]
    fn widen(message: u32) -> u64 {
        let digit = i64::from((message & !(PLACE >> 1)) as i32) << 1;
        // Place 0 stays, so that a message of zero changes no total.
        let place = message & PLACE >> 1;
        digit as u64 | u64::from(place + UNWEIGHTED_PLACE * ((place + 31) >> 5))
    }

    #[inline(always)]
    fn widen_row<I: Isa>(_: I, [messages, _]: Split) -> Split {
        u64::split(each_lane!(|lane| Self::widen(messages.0[lane])))
    }
}

/// A sum, which may lie beyond the range of an `f64`: `digits * 2^(exponent - 2046)`.
#[derive(Clone, Copy)]
pub struct WideReal {
    pub digits: Real,
    pub exponent: Whole,
}

impl WideReal {
    /// From the tallies of all rounds.
    #[inline(always)]
    pub fn of(tallies: [Row<u64>; ROUNDS]) -> Self {
        // An offset that keeps the lowest places from going below zero.
        const LOWEST: u32 = STRIDE - DIGIT_BITS;
        let mut exponents = [Whole::from(0); ROUNDS];
        for round in 0..ROUNDS {
            let place = u64::split(tallies[round])[0] & PLACE;
            exponents[round] = each_lane!(|lane| place.0[lane].wrapping_mul(STRIDE))
                + (LOWEST - DIGIT_BITS * round as u32);
        }
        let (top, mut digits) = (exponents[0].max(exponents[1]).max(exponents[2]), Real::from(0.0));
        for round in 0..ROUNDS {
            let tally = tallies[round] & !u64::from(PLACE);
            let is_positive = tally.less(1 << 63);
            let size = is_positive.select::<u64>(tally, Row::from(0) - tally).to_real();
            let below = (top - exponents[round]).min(STRIDE) + PLACE_BITS;
            let unit = with_exponent(is_positive.select(1.0, -1.0), Whole::from(BIAS) - below);
            digits = digits + size * unit;
        }
        Self { digits, exponent: top - LOWEST }
    }

    /// `divisor` is not 0.
    #[inline(always)]
    pub fn over(self, divisor: Real) -> Self {
        let exponent = self.exponent + BIAS - exponent(divisor);
        Self { digits: self.digits / significand(divisor), exponent }
    }

    /// The nearest `f64`, but infinite above their range, and [`LEAST`] for all that is smaller.
    #[inline(always)]
    pub fn to_real(self) -> Real {
        // It keeps the exponent from going below zero.
        const RAISED: u32 = 1 << 13;
        let (least, most) = (RAISED + LEAST_EXPONENT, RAISED + 2 * BIAS);
        let field = exponent(self.digits) + self.exponent + (RAISED - 2 * BIAS);
        let is_outside = field.less(least) | Whole::from(most).less(field);
        let digits = self.digits.to_bits() & is_outside.select::<u64>(!FRACTION, u64::MAX);
        let real = with_exponent(digits.to_float(), field.max(least).min(most + 1) - RAISED);
        self.digits.equals(0.0).select(0.0, real)
    }
}

/// Replaces the `f64` terms in `planes` by their sums. `total` combines tallies by [`AddTallies`].
pub fn sum_reals(planes: &mut Planes, machine: Machine, mut total: impl FnMut(&mut Planes)) {
    let rows = planes[0].len();
    let mut spare = Column::<u32>::planes::<4>(rows * LANES);
    let [a, b, c, d] = spare.each_mut().map(Column::rows_mut);
    let [low, high] = planes;
    let mut rounds = [[&mut **low, &mut **high], [a, b], [c, d]];
    let all = rounds.each_mut().map(|planes| planes.each_mut().map(|plane| &mut **plane));
    inlined!(each_row(all, machine, |_, [term, ..]| {
        let (term, mut tallies) = (u64::join(term).to_float(), [term; ROUNDS]);
        for (round, planes) in tallies.iter_mut().enumerate() {
            *planes = u64::split(tally(term, 1.0.into(), round));
        }
        tallies
    }));
    rounds.iter_mut().for_each(&mut total);
    inlined!(each_row(rounds, machine, |_, [first, second, third]| {
        let sum = WideReal::of([u64::join(first), u64::join(second), u64::join(third)]);
        [u64::split(sum.to_real().to_bits()), second, third]
    }));
}

#[inline(always)]
fn exponent(real: Real) -> Whole {
    let bits = real.to_bits() & EXPONENT;
    each_lane!(|lane| (bits.0[lane] >> 52) as u32)
}

#[inline(always)]
fn with_exponent(real: Real, exponent: Whole) -> Real {
    (real.to_bits() & !EXPONENT | each_lane!(|lane| u64::from(exponent.0[lane]) << 52)).to_float()
}

/// Its digits and sign, from 1 to 2.
#[inline(always)]
fn significand(real: Real) -> Real {
    with_exponent(real, BIAS.into())
}

#[cfg(test)]
mod tests;
