//! Sets all gates of a small Beneš network, whose places fit in bytes.
//!
//! A length that is no power of two is filled up with values that stay where they are. In each cycle
//! the last gate is left straight, and so all gates that touch those values are.

/// A problem of up to this many places keeps a bit for each gate of a level in one word.
pub(super) const SMALL: usize = 128;
pub(super) const LEVELS: usize = SMALL.ilog2() as usize;

/// For each level, the gates on the way in and on the way out. Those of the even network come before
/// those of the odd.
pub(super) type Gates = [[u64; 2]; LEVELS];

/// Solves a problem as one of `room` places, which is a power of two.
pub(super) fn solve(places: &[u32], room: usize) -> Gates {
    let mut sources: [u8; SMALL] = std::array::from_fn(|place| place as u8);
    sources.iter_mut().zip(places).for_each(|(byte, place)| *byte = *place as u8);
    let goals = inverse(&sources);
    #[cfg(target_arch = "x86_64")]
    if room == SMALL && is_x86_feature_detected!("ssse3") {
        #[allow(unsafe_code)]
        // SAFETY: the processor has SSSE3.
        return unsafe { doubling::solve(goals, sources) };
    }
    by_walks(goals, room)
}

fn inverse(places: &[u8]) -> [u8; SMALL] {
    let mut inverse = [0; SMALL];
    (0..).zip(places).for_each(|(at, place)| inverse[usize::from(*place) % SMALL] = at);
    inverse
}

fn by_walks(mut goals: [u8; SMALL], room: usize) -> Gates {
    let mut gates = Gates::default();
    for (level, gates) in gates.iter_mut().enumerate().take(room.ilog2() as usize) {
        let (len, mut halves) = (room >> level, [0; SMALL]);
        for first in (0..room).step_by(len) {
            let set = split(&goals[first..][..len], &mut halves[first..][..len]);
            *gates = [0, 1].map(|side| gates[side] | set[side] << (first / 2));
        }
        goals = halves;
    }
    gates
}

/// One level of one problem. It puts the goals of the even and the odd network in the two halves of
/// `halves`, and gives the gates in and out.
fn split(goals: &[u8], halves: &mut [u8]) -> [u64; 2] {
    let (gates, sources) = (goals.len() / 2, inverse(goals));
    let (even, odd) = halves.split_at_mut(gates);
    let (mut unset, mut set, mut place) = (u64::MAX >> (64 - gates), [0; 2], 2 * (gates - 1));
    for _ in 0..gates {
        let (gate, goal) = (place / 2, usize::from(goals[place]));
        (even[gate], odd[gate]) = (goal as u8 / 2, goals[place ^ 1] / 2);
        set = [set[0] | (place as u64 & 1) << gate, set[1] | (goal as u64 & 1) << (goal / 2)];
        unset &= !(1 << gate);
        let next = usize::from(sources[(goal ^ 1) % SMALL]) ^ 1;
        let restart = 2 * (unset | 1).ilog2() as usize;
        place = std::hint::select_unpredictable(unset >> (next / 2) & 1 == 1, next, restart);
    }
    set
}

/// The same without walks, sixteen places at a time. Each place learns the last place of its cycle by
/// looking twice as far ahead in each round. If that one is odd, it takes the odd network.
#[cfg(target_arch = "x86_64")]
mod doubling {
    use std::arch::x86_64::*;

    use bytemuck::must_cast as cast;

    use super::{Gates, SMALL};

    const VECTORS: usize = SMALL / 16;
    type Places = [__m128i; VECTORS];

    #[target_feature(enable = "ssse3")]
    pub(super) fn solve(goals: [u8; SMALL], sources: [u8; SMALL]) -> Gates {
        let paths = &mut [cast(goals), cast(sources)];
        [
            level::<128, 8>(paths),
            level::<64, 4>(paths),
            level::<32, 2>(paths),
            level::<16, 1>(paths),
            level::<8, 1>(paths),
            level::<4, 1>(paths),
            level::<2, 1>(paths),
        ]
    }

    /// Splits each problem of `LEN` places. Places are numbered within blocks of `BLOCK` vectors.
    #[target_feature(enable = "ssse3")]
    fn level<const LEN: usize, const BLOCK: usize>(paths: &mut [Places; 2]) -> [u64; 2] {
        let (one, mut gates) = (_mm_set1_epi8(1), [0; 2]);
        let places: Places = cast(const { pattern(LEN, Pattern::Places) });
        let firsts = _mm_and_si128(places[0], _mm_set1_epi8(!(LEN - 1) as i8));
        for first in (0..VECTORS).step_by(BLOCK) {
            let block =
                |all: &Places| *all[first..].first_chunk::<BLOCK>().expect("blocks are whole");
            let (mut goals, mut sources, mut last) =
                (block(&paths[0]), block(&paths[1]), block(&places));
            let mut next = goals;
            for at in 0..BLOCK {
                (goals[at], sources[at]) =
                    (_mm_or_si128(goals[at], firsts), _mm_or_si128(sources[at], firsts));
            }
            for at in 0..BLOCK {
                next[at] = _mm_xor_si128(look_up(&sources, _mm_xor_si128(goals[at], one)), one);
            }
            for _ in 1..LEN.ilog2() {
                let before = next;
                for at in 0..BLOCK {
                    last[at] = _mm_max_epu8(last[at], look_up(&last, before[at]));
                    next[at] = look_up(&before, before[at]);
                }
            }
            for (side, values) in [goals, sources].into_iter().enumerate() {
                let mut parted = values;
                for at in 0..BLOCK {
                    let network = if side == 0 { last[at] } else { look_up(&last, values[at]) };
                    // A gate swaps if the value in its first place takes the odd network.
                    let swaps = _mm_srai_epi16::<15>(_mm_slli_epi16::<15>(network));
                    let bits = _mm_movemask_epi8(_mm_packs_epi16(swaps, swaps)) as u8;
                    gates[side] |= u64::from(bits) << (8 * (first + at));
                    let apart: Places = cast(const { pattern(LEN, Pattern::EvenFirst) });
                    let swapped = _mm_xor_si128(
                        apart[0],
                        _mm_and_si128(_mm_shuffle_epi8(swaps, apart[0]), one),
                    );
                    let halved = _mm_srli_epi16::<1>(_mm_shuffle_epi8(values[at], swapped));
                    parted[at] = _mm_and_si128(halved, _mm_set1_epi8((LEN / 2 - 1) as i8));
                }
                let out = &mut paths[side][first..][..BLOCK];
                out[0] = parted[0];
                for at in 0..BLOCK / 2 {
                    out[at] = _mm_unpacklo_epi64(parted[2 * at], parted[2 * at + 1]);
                    out[BLOCK / 2 + at] = _mm_unpackhi_epi64(parted[2 * at], parted[2 * at + 1]);
                }
            }
        }
        gates
    }

    /// The entries of `table` in these `places`.
    #[inline]
    #[target_feature(enable = "ssse3")]
    fn look_up<const BLOCK: usize>(table: &[__m128i; BLOCK], mut places: __m128i) -> __m128i {
        // A shuffle gives zero for a negative place. So the differences from each vector to the next
        // add up as far as the vector that has the place.
        let mut found = _mm_shuffle_epi8(table[0], places);
        for at in 1..BLOCK {
            places = _mm_sub_epi8(places, _mm_set1_epi8(16));
            let difference = _mm_xor_si128(table[at - 1], table[at]);
            found = _mm_xor_si128(found, _mm_shuffle_epi8(difference, places));
        }
        found
    }

    enum Pattern {
        /// Each place's number within its block.
        Places,
        /// Within a vector, the even places of each problem and then its odd ones.
        EvenFirst,
    }

    const fn pattern(len: usize, pattern: Pattern) -> [u8; SMALL] {
        let (mut places, mut place) = ([0; SMALL], 0);
        let (block, part) = if len < 16 { (16, len) } else { (len, 16) };
        while place < SMALL {
            let within = place % part;
            places[place] = match pattern {
                Pattern::Places => place % block,
                Pattern::EvenFirst => place % 16 - within + 2 * within % part + 2 * within / part,
            } as u8;
            place += 1;
        }
        places
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vectors_and_walks_set_the_same_gates() {
        for (len, turn) in (1..=SMALL as u32).flat_map(|len| (0..8).map(move |turn| (len, turn))) {
            let mut goals: Vec<u32> = (0..len).collect();
            goals.sort_by_cached_key(|goal| *blake3::hash(&[*goal as u8, turn]).as_bytes());
            let mut sources = goals.clone();
            (0..).zip(&goals).for_each(|(place, goal)| sources[*goal as usize] = place);
            let filled = std::array::from_fn(|place| {
                goals.get(place).map_or(place as u8, |goal| *goal as u8)
            });
            assert_eq!(solve(&sources, SMALL), by_walks(filled, SMALL), "{goals:?}");
        }
    }
}
