//! Secret permutations of a row's lanes, recorded in a word each. One does the work of any number of
//! stages within a row.

use crate::simd::lane_pattern;
use crate::{Isa, LANES, Row, Secret, Whole};

/// For each lane, a nibble names the lane that it takes. Those of the even lanes come first.
pub(crate) type Shuffle = Secret<u64>;

const TO_NIBBLE: Whole = Row(lane_pattern!(|lane| lane / 2 * 4));

/// The lanes that a shuffle names, in the low bits.
#[inline(always)]
pub(crate) fn unpack<I: Isa>(isa: I, shuffle: Shuffle) -> Whole {
    isa.shift_right(bytemuck::must_cast([shuffle.0; LANES / 2]), TO_NIBBLE)
}

/// Each of `lanes` is below 16.
#[inline(always)]
pub(crate) fn pack<I: Isa>(isa: I, lanes: Whole) -> Shuffle {
    let mut nibbles = isa.shift_left(lanes, TO_NIBBLE);
    nibbles = nibbles | isa.permute(nibbles, lane_pattern!(|lane| lane ^ 8));
    nibbles = nibbles | isa.permute(nibbles, lane_pattern!(|lane| lane ^ 4));
    nibbles = nibbles | isa.permute(nibbles, lane_pattern!(|lane| lane ^ 2));
    Secret(bytemuck::must_cast([nibbles.0[0], nibbles.0[1]]))
}
