//! Walks the cycles of one level of a Beneš network.
//!
//! A value's *mate* goes to the other place of the same gate on the way out. If a value takes the even
//! network, the value beside it takes the odd, and so that one's mate takes the even again. A walk
//! goes on like that until it meets a gate that is set.
//!
//! A gate's *link* is the exclusive or of the places of its two values' mates. A walk comes from one
//! of those, so the link tells it the other, and a step reads a single word.

use oblige_oblivious::cache::prefetch;

/// With more gates than this, a walk waits long for its loads, so several take turns.
const ONE_WALK_UP_TO: usize = 1 << 15;
/// The most walks that take turns.
const WALKS: usize = 64;
/// The fewest gates from one post to the next, and the most posts.
const CLOSEST_POSTS: usize = 128;
const MOST_POSTS: usize = 1 << 12;
/// How many gates ahead a random place is fetched.
const LEAD: usize = 32;
/// In place of a gate's setting, until a walk comes by.
const UNSET: u8 = 2;
/// No link has this bit, since no place has.
const MARKED: u32 = 1 << 31;

/// Gives each gate on the way in and on the way out a 1 if it swaps. `mates` has the places from which
/// the values of each gate on the way out come. `links` is room for a word a gate.
pub(super) fn set_gates(mates: &[[u32; 2]], [ins, outs]: [&mut [u8]; 2], links: &mut [u32]) {
    links.fill(0);
    if mates.len() <= ONE_WALK_UP_TO {
        mates.iter().for_each(|pair| link(links, *pair));
        ins.fill(UNSET);
    } else {
        for (pair, later) in mates.iter().zip(&mates[LEAD..]) {
            later.iter().for_each(|place| fetch(links, *place));
            link(links, *pair);
        }
        mates[mates.len() - LEAD..].iter().for_each(|pair| link(links, *pair));
        let settings = walk_together(mates, links);
        let unmarked = settings.len() - 1;
        for (swaps, mark) in ins.iter_mut().zip(&*links) {
            *swaps = settings[unmarked.min((mark ^ MARKED) as usize)];
        }
    }
    let lead = if mates.len() > 16 * ONE_WALK_UP_TO { 2 * LEAD } else { mates.len() };
    for (gate, (swaps, pair @ [first, _])) in outs.iter_mut().zip(mates).enumerate() {
        if let Some([later, _]) = mates.get(gate + lead) {
            prefetch(ins.as_ptr().wrapping_add(*later as usize / 2));
        }
        // In a large problem, the cycles that are left have no post, and so are short.
        if ins[*first as usize / 2] == UNSET {
            walk_both_ways(*pair, links, ins);
        }
        *swaps = ins[*first as usize / 2] ^ *first as u8 & 1;
    }
}

#[inline(always)]
fn link(links: &mut [u32], [a, b]: [u32; 2]) {
    links[a as usize / 2] ^= b;
    links[b as usize / 2] ^= a;
}

#[inline(always)]
fn fetch(links: &[u32], place: u32) {
    prefetch(links.as_ptr().wrapping_add(place as usize / 2));
}

/// Sets the cycle of two mates. It goes in both directions at once, so that two loads are under way.
#[inline(never)]
fn walk_both_ways([mut even, mut odd]: [u32; 2], links: &[u32], ins: &mut [u8]) {
    let mut mates = [odd, even];
    loop {
        let gates = [even, odd].map(|place| place as usize / 2);
        (ins[gates[0]], ins[gates[1]]) = (even as u8 & 1, !odd as u8 & 1);
        let next = [links[gates[0]] ^ mates[0], links[gates[1]] ^ mates[1]];
        mates = [even ^ 1, odd ^ 1];
        if even == mates[1] || next[0] == mates[1] {
            return;
        }
        [even, odd] = next;
    }
}

#[derive(Clone, Copy, Default)]
struct Walk {
    place: u32,
    mate: u32,
    /// What it leaves in a gate that it enters by the first place.
    mark: u32,
}

/// Replaces links by marks, and gives the setting that each mark means. The last is for a link.
///
/// Some evenly spaced gates on the way out are *posts*, and a walk leaves each by either side. A mark
/// is twice the number of the post, plus 1 if the gate swaps when the post does not.
fn walk_together(mates: &[[u32; 2]], links: &mut [u32]) -> Vec<u8> {
    let posts = mates.iter().step_by(mates.len().div_ceil(MOST_POSTS).max(CLOSEST_POSTS));
    let mut cycles = Cycles::new(posts.len());
    let mut walks = [Walk::default(); WALKS];
    let mut walks = &mut walks[..WALKS.min(posts.len() / 8 + 8)];
    let mut waiting = posts.flat_map(|[a, b]| [(*a, *b), (*b, *a)]).zip(MARKED..);
    let mut start = || waiting.next().map(|((place, mate), mark)| Walk { place, mate, mark });
    walks.fill_with(|| start().expect("there are more posts than walks"));
    while !walks.is_empty() {
        let mut ended = 0u64;
        for (turn, walk) in walks.iter_mut().enumerate() {
            let link = &mut links[walk.place as usize / 2];
            if *link & MARKED != 0 {
                ended |= 1 << turn;
                continue;
            }
            let next = std::mem::replace(link, walk.mark ^ walk.place & 1) ^ walk.mate;
            (walk.mate, walk.place) = (walk.place ^ 1, next);
            fetch(links, next);
        }
        while let Some(turn) = ended.checked_ilog2() {
            ended ^= 1 << turn;
            let Walk { place, mark, .. } = walks[turn as usize];
            cycles.join([mark ^ place & 1, links[place as usize / 2]].map(|mark| mark ^ MARKED));
            match start() {
                Some(walk) => {
                    fetch(links, walk.place);
                    walks[turn as usize] = walk;
                }
                None => {
                    walks.swap(turn as usize, walks.len() - 1);
                    walks.split_off_last_mut();
                }
            }
        }
    }
    let marks = 0..cycles.same.len() as u32;
    marks.map(|mark| cycles.first(mark) as u8 & 1).chain([UNSET]).collect()
}

/// Which marks mean the same setting.
struct Cycles {
    /// For each mark, an earlier one that does, or else itself.
    same: Vec<u32>,
}

impl Cycles {
    fn new(posts: usize) -> Self {
        Self { same: (0..2 * posts as u32).collect() }
    }

    fn first(&mut self, mut mark: u32) -> u32 {
        loop {
            let earlier = self.same[mark as usize];
            if earlier == mark {
                return mark;
            }
            self.point(mark, self.same[earlier as usize]);
            mark = earlier;
        }
    }

    fn join(&mut self, marks: [u32; 2]) {
        let [a, b] = marks.map(|mark| self.first(mark));
        self.point(a.max(b), a.min(b));
    }

    fn point(&mut self, mark: u32, to: u32) {
        (self.same[mark as usize], self.same[mark as usize ^ 1]) = (to, to ^ 1);
    }
}
