//! Walks the cycles of one level of a Beneš network.
//!
//! A value's *mate* goes to the other place of the same gate on the way out. If a value takes the even
//! network, its mate takes the odd, and so the value beside its mate takes the even again. A walk
//! goes on like that until it meets a gate that is set.

use oblige_oblivious::cache::prefetch;

/// Beyond the second-level cache a walk waits on memory, so this many take turns.
const WALKS: usize = 64;
const ONE_WALK_UP_TO: usize = 1 << 15;
/// In place of a gate's setting, until a walk comes by.
const UNSET: u8 = 2;

/// A permutation of an even number of places, both ways.
#[derive(Clone, Copy)]
pub(super) struct Paths<'a> {
    pub(super) goals: &'a [u32],
    pub(super) sources: &'a [u32],
}

/// Gives each gate on the way in and on the way out a 1 if it swaps. `spare` has a word for each.
pub(super) fn set_gates(paths: Paths, [ins, outs]: [&mut [u8]; 2], spare: &mut [u32]) {
    if paths.goals.len() <= ONE_WALK_UP_TO {
        return walk_both_ways(paths, ins, outs);
    }
    let flips = walk_together(paths, spare);
    for (swaps, mark) in ins.iter_mut().zip(spare) {
        *swaps = flips[*mark as usize / 2] ^ *mark as u8 & 1;
    }
    for (goals, swaps) in paths.goals.as_chunks::<2>().0.iter().zip(ins) {
        let even = goals[usize::from(*swaps & 1)];
        outs[even as usize / 2] = even as u8 & 1;
    }
}

/// Takes one cycle at a time, in both directions at once, so that two loads are under way.
fn walk_both_ways(Paths { goals, sources }: Paths, ins: &mut [u8], outs: &mut [u8]) {
    ins.fill(UNSET);
    let mut start = 0;
    while let Some(unset) = memchr::memchr(UNSET, &ins[start..]) {
        start += unset;
        // The places of the values that take the even and the odd network.
        let (mut even, mut odd) = (2 * start, 2 * start + 1);
        loop {
            let (even_goal, odd_goal) = (goals[even] as usize, goals[odd] as usize);
            (ins[even / 2], ins[odd / 2]) = (even as u8 & 1, !odd as u8 & 1);
            (outs[even_goal / 2], outs[odd_goal / 2]) = (even_goal as u8 & 1, !odd_goal as u8 & 1);
            let was_last = even == odd ^ 1 && even != 2 * start;
            if was_last || even_goal == odd_goal ^ 1 {
                break;
            }
            (even, odd) = (sources[even_goal ^ 1] as usize ^ 1, sources[odd_goal ^ 1] as usize ^ 1);
        }
    }
}

/// Marks each gate with twice the number of the walk that came by, plus 1 if by that walk it swaps.
/// Two walks on one cycle may have chosen opposite ways, so this also says which walks to flip.
fn walk_together(Paths { goals, sources }: Paths, marks: &mut [u32]) -> Vec<u8> {
    // No walk has the number 0.
    let mut forest = Forest(vec![0]);
    marks.fill(0);
    let (mut starts, mut unvisited) = (Vec::new(), 0);
    let mut start = |marks: &[u32], forest: &mut Forest| {
        unvisited += marks[unvisited..].iter().position(|mark| *mark == 0)? + 1;
        starts.push(2 * (unvisited - 1));
        Some((2 * (unvisited - 1), forest.add()))
    };
    let mut walks: Vec<_> = std::iter::from_fn(|| start(marks, &mut forest)).take(WALKS).collect();
    while !walks.is_empty() {
        let mut at = 0;
        while let Some(&(mut place, mut walk)) = walks.get(at) {
            if marks[place / 2] != 0 {
                forest.join(walk, marks[place / 2] ^ place as u32 & 1);
                let Some(next) = start(marks, &mut forest) else {
                    walks.swap_remove(at);
                    continue;
                };
                (place, walk) = next;
            }
            marks[place / 2] = walk << 1 | place as u32 & 1;
            let mate_goal = goals[place] as usize ^ 1;
            prefetch(sources.as_ptr().wrapping_add(mate_goal));
            walks[at] = (mate_goal, walk);
            at += 1;
        }
        for (place, _) in &mut walks {
            *place = sources[*place] as usize ^ 1;
            prefetch(goals.as_ptr().wrapping_add(*place));
            prefetch(marks.as_ptr().wrapping_add(*place / 2));
        }
    }
    // Two walks that start back to back never meet, so each also looks at the gate behind its start.
    for (walk, start) in (1..).zip(starts) {
        let even = sources[goals[start ^ 1] as usize ^ 1];
        forest.join(walk, marks[even as usize / 2] ^ even & 1);
    }
    (0..forest.0.len() as u32).map(|walk| forest.root(walk) as u8 & 1).collect()
}

/// For each walk, twice the number of another on the same cycle, plus 1 if they chose opposite ways.
struct Forest(Vec<u32>);

impl Forest {
    fn add(&mut self) -> u32 {
        let walk = self.0.len() as u32;
        self.0.push(walk << 1);
        walk
    }

    fn root(&mut self, walk: u32) -> u32 {
        let mut found = walk << 1;
        loop {
            let (at, parent) = (found as usize >> 1, self.0[found as usize >> 1]);
            if parent as usize >> 1 == at {
                return found;
            }
            self.0[at] = self.0[parent as usize >> 1] ^ parent & 1;
            found = self.0[at] ^ found & 1;
        }
    }

    /// `other` is twice the number of a walk on the same cycle, plus 1 if it chose the opposite way.
    fn join(&mut self, walk: u32, other: u32) {
        let (ours, theirs) = (self.root(walk), self.root(other >> 1) ^ other & 1);
        if ours >> 1 != theirs >> 1 {
            self.0[ours.max(theirs) as usize >> 1] = ours.min(theirs) ^ ours.max(theirs) & 1;
        }
    }
}
