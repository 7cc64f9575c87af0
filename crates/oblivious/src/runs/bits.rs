//! Runs of single bits, 64 places at a time.

use crate::{Bits, Secret};

const ROWS: usize = 4;

/// Copies the first bit of each run over the rest of it.
pub(crate) fn copy(plane: &mut [Bits], starts: &[Bits]) {
    let mut carried = 0;
    each_word::<false>(plane, starts, |bits, starts| {
        // Adding a bit at the second place of a run flips all the rest of that run.
        let (firsts, rest) = (bits & starts, !starts);
        let copied = firsts | (((firsts << 1 | carried) & rest).wrapping_add(rest) ^ rest) & rest;
        carried = copied >> 63;
        copied
    });
}

/// Sets the first bit of each run in which any is set.
pub fn any_along_runs(plane: &mut [Bits], starts: &[Bits]) {
    let mut carried = 0;
    each_word::<true>(plane, starts, |mut bits, starts| {
        // The places whose run goes on for `distance` more.
        let mut goes_on = !(starts >> 1);
        for distance in [1, 2, 4, 8, 16, 32] {
            bits |= bits >> distance & goes_on;
            goes_on &= !(!goes_on >> distance);
        }
        // What still goes on has reached the next word.
        bits |= goes_on & u64::wrapping_neg(carried);
        carried = bits & !starts & 1;
        bits
    });
}

/// Replaces each word of `plane` by what `rule` makes of it and of its marks.
#[inline(always)]
fn each_word<const BACKWARDS: bool>(
    plane: &mut [Bits],
    marks: &[Bits],
    mut rule: impl FnMut(u64, u64) -> u64,
) {
    let (marks, last_marks) = marks[..plane.len()].as_chunks::<ROWS>();
    let (words, last) = plane.as_chunks_mut::<ROWS>();
    let padded =
        |rows: &[Bits]| std::array::from_fn(|at| rows.get(at).copied().unwrap_or(Secret(0)));
    let (mut last_word, last_marks): ([Bits; ROWS], _) = (padded(last), padded(last_marks));
    let pairs = words.iter_mut().zip(marks).chain([(&mut last_word, &last_marks)]);
    let apply = |(word, marks): (&mut [Bits; ROWS], &[Bits; ROWS])| {
        *word = bytemuck::cast(rule(bytemuck::cast(*word), bytemuck::cast(*marks)));
    };
    if BACKWARDS {
        pairs.rev().for_each(apply)
    } else {
        pairs.for_each(apply)
    }
    last.copy_from_slice(&last_word[..last.len()]);
}
