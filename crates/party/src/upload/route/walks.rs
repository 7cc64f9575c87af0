//! Walks the cycles of one level of a Beneš network.
//!
//! A value's *mate* goes to the other place of the same gate on the way out. If a value takes the even
//! network, its mate takes the odd, and so the value beside its mate takes the even again. That is
//! its *link*, and a walk follows links until it meets a gate that is set.

/// A problem of up to this many places keeps a bit for each gate in one word.
pub(super) const SMALL: usize = 128;
/// Beyond the first-level cache a walk waits on memory, so this many take turns.
const WALKS: usize = 16;
const ONE_WALK_UP_TO: usize = 1 << 11;
/// In place of a link: the number of the walk that came by, and below it, whether by that walk the
/// value takes the odd network.
const VISITED: u32 = 1 << 31;

/// Sets each gate on the way in, for [`swaps`] to read from `links` and from what this returns.
pub(super) fn set_gates(goals: &[u32], links: &mut [u32], pairs: &mut [u32]) -> Vec<u8> {
    pairs.fill(0);
    (0..).zip(goals).for_each(|(place, goal)| pairs[*goal as usize / 2] ^= place);
    for ((place, goal), link) in (0..).zip(goals).zip(&mut *links) {
        *link = pairs[*goal as usize / 2] ^ place ^ 1;
    }
    if goals.len() > ONE_WALK_UP_TO {
        return walk_together(links);
    }
    for start in (0..links.len()).step_by(2) {
        let mut place = start;
        while links[place] & VISITED == 0 {
            place = visit(links, place, 0);
        }
    }
    Vec::new()
}

/// 1 if the gate swaps, given what is in the link of its first place.
#[inline(always)]
pub(super) fn swaps(visited: u32, flips: &[u8]) -> usize {
    let flip = flips.get((visited & !VISITED) as usize / 2).copied().unwrap_or(0);
    (visited as usize ^ usize::from(flip)) & 1
}

/// Sends the value at `place` to the even network, and gives its link.
#[inline(always)]
fn visit(links: &mut [u32], place: usize, walk: u32) -> usize {
    links[place ^ 1] = VISITED | walk << 1 | 1;
    std::mem::replace(&mut links[place], VISITED | walk << 1) as usize
}

/// Two walks on one cycle may have chosen opposite ways. This says which to flip.
fn walk_together(links: &mut [u32]) -> Vec<u8> {
    // For each walk, a place behind its start, which must take the odd network by that walk. Two
    // walks that start back to back would otherwise never meet.
    let (mut behind, mut forest) = (Vec::new(), Forest::default());
    let mut unvisited = (0..links.len()).step_by(2);
    let mut start = |links: &mut [u32], forest: &mut Forest| {
        let place = unvisited.find(|place| links[*place] & VISITED == 0)?;
        let walk = forest.add();
        behind.push(links[place ^ 1]);
        Some((visit(links, place, walk), walk))
    };
    let mut walks: Vec<_> = std::iter::from_fn(|| start(links, &mut forest)).take(WALKS).collect();
    while !walks.is_empty() {
        walks.retain_mut(|(place, walk)| {
            let link = links[*place];
            if link & VISITED == 0 {
                *place = visit(links, *place, *walk);
                return true;
            }
            forest.join(*walk, link);
            start(links, &mut forest).map(|next| (*place, *walk) = next).is_some()
        });
    }
    (0..).zip(behind).for_each(|(walk, place)| forest.join(walk, links[place as usize] ^ 1));
    (0..forest.0.len() as u32).map(|walk| forest.root(walk) as u8 & 1).collect()
}

/// For each walk, twice the number of another on the same cycle, plus 1 if they chose opposite ways.
#[derive(Default)]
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

    /// By `walk`, the value that was `visited` so takes the even network.
    fn join(&mut self, walk: u32, visited: u32) {
        let (ours, theirs) = (self.root(walk), self.root((visited & !VISITED) >> 1) ^ visited & 1);
        if ours >> 1 != theirs >> 1 {
            self.0[ours.max(theirs) as usize >> 1] = ours.min(theirs) ^ ours.max(theirs) & 1;
        }
    }
}

/// One level of a small problem, which has the first `len` of `goals`. It puts the goals of the even
/// and the odd network in the two halves of `halves`, and gives the gates in and out as bits.
#[inline(always)]
pub(super) fn split_small(goals: &mut [u8], len: usize, halves: &mut [u8]) -> [u64; 2] {
    if goals.len() == 2 {
        return [0, u64::from(goals[0]) & u64::from(len == 2)];
    }
    // An odd length gets a value that stays last. Its gates are left out of the network, and the
    // first walk starts there, so it leaves them straight.
    if len % 2 == 1 {
        goals[len] = len as u8;
    }
    let (gates, mut sources) = (len.div_ceil(2), [0u8; SMALL]);
    (0..)
        .zip(&goals[..2 * gates])
        .for_each(|(place, goal)| sources[usize::from(*goal) % SMALL] = place);
    let (even, odd) = halves.split_at_mut(goals.len() / 2);
    let (mut unset, mut set) = (u64::MAX.checked_shr(64 - gates as u32).unwrap_or(0), [0; 2]);
    let mut place = 2 * gates.saturating_sub(1);
    for _ in 0..gates {
        let (gate, goal) = (place / 2, usize::from(goals[place]));
        (even[gate], odd[gate]) = (goal as u8 / 2, goals[place ^ 1] / 2);
        set = [set[0] | (place as u64 & 1) << gate, set[1] | (goal as u64 & 1) << (goal / 2)];
        unset &= !(1 << gate);
        let link = usize::from(sources[(goal ^ 1) % SMALL]) ^ 1;
        let restart = 2 * (unset | 1).ilog2() as usize;
        place = std::hint::select_unpredictable(unset >> (link / 2) & 1 == 1, link, restart);
    }
    set
}
