//! Walks the cycles of one level of a Beneš network.
//!
//! A value's *mate* goes to the other place of the same gate on the way out. If a value takes the even
//! network, its mate takes the odd, and so the value beside its mate takes the even again. A walk
//! goes on like that until it meets a gate that is set.

use oblige_oblivious::cache::prefetch;

/// Beyond the first-level cache a walk waits for its loads, so several take turns.
const ONE_WALK_UP_TO: usize = 1 << 14;
/// The walks that take turns, and the fewest gates from one post to the next.
const WALKS: usize = 64;
const CLOSEST_POSTS: usize = 64;
/// With so many, a mark fits 16 bits.
const MOST_POSTS: usize = 1 << 13;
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
        ins.fill(UNSET);
        return walk_both_ways(paths, ins, outs);
    }
    let marks = &mut bytemuck::cast_slice_mut(spare)[..ins.len()];
    let settings = walk_together(paths, marks);
    ins.iter_mut().zip(marks).for_each(|(swaps, mark)| *swaps = settings[usize::from(*mark)]);
    // What is left are the cycles that have no post, which are short.
    walk_both_ways(paths, ins, outs);
    for (swaps, [first, _]) in outs.iter_mut().zip(paths.sources.as_chunks().0) {
        *swaps = ins[*first as usize / 2] ^ *first as u8 & 1;
    }
}

/// Takes one unset cycle at a time, in both directions at once, so that two loads are under way.
fn walk_both_ways(Paths { goals, sources }: Paths, ins: &mut [u8], outs: &mut [u8]) {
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

/// Walks from post to post, and marks each gate on the way. Gives the setting that each mark means.
///
/// Some evenly spaced gates are *posts*, so a walk knows its end by the place alone and never waits
/// for a mark. A walk has the number of the side by which it leaves its post. A mark is twice that
/// number, plus 1 if by that walk the gate swaps.
fn walk_together(Paths { goals, sources }: Paths, marks: &mut [u16]) -> Vec<u8> {
    let spacing = marks.len().div_ceil(MOST_POSTS).next_power_of_two().max(CLOSEST_POSTS);
    let mut posts = Posts::new(marks.len().div_ceil(spacing));
    let unmarked = 2 * posts.next.len();
    marks.fill(unmarked as u16);
    let place_of = |side: usize| (side / 2 * 2 * spacing + side % 2) as u32;
    let (mut places, mut numbers, mut walks) = ([0; WALKS], [0; WALKS], 0);
    while let Some(side) =
        (walks < WALKS.min(posts.next.len() / 64 + 8)).then(|| posts.untaken()).flatten()
    {
        (places[walks], numbers[walks]) = (place_of(side), 2 * side as u16);
        walks += 1;
    }
    while walks > 0 {
        for (place, number) in places[..walks].iter_mut().zip(&numbers) {
            marks[*place as usize / 2] = number | *place as u16 & 1;
            *place = goals[*place as usize] ^ 1;
            prefetch(sources.as_ptr().wrapping_add(*place as usize));
        }
        let mut arrived = 0u64;
        for place in &mut places[..walks] {
            *place = sources[*place as usize] ^ 1;
            prefetch(goals.as_ptr().wrapping_add(*place as usize));
            prefetch(marks.as_ptr().wrapping_add(*place as usize / 2));
            arrived = 2 * arrived + u64::from(*place as usize & (2 * spacing - 2) == 0);
        }
        let last = walks - 1;
        while arrived != 0 {
            let walk = last - arrived.trailing_zeros() as usize;
            arrived &= arrived - 1;
            let place = places[walk] as usize;
            match posts.arrive(usize::from(numbers[walk]) / 2, place / spacing + place % 2) {
                Some(side) => (places[walk], numbers[walk]) = (place_of(side), 2 * side as u16),
                None => {
                    walks -= 1;
                    (places[walk], numbers[walk]) = (places[walks], numbers[walks]);
                }
            }
        }
    }
    let settings = posts.flips().into_iter().flat_map(|flip| [flip, flip ^ 1]);
    settings.chain([UNSET]).collect()
}

/// The sides of the posts: twice a post's number, plus 1 for its second place.
struct Posts {
    /// For each side, the one by which a walk from there goes on at the next post.
    next: Vec<usize>,
    is_taken: Vec<bool>,
    first_untaken: usize,
}

impl Posts {
    fn new(count: usize) -> Self {
        Self { next: vec![0; 2 * count], is_taken: vec![false; 2 * count], first_untaken: 0 }
    }

    /// Takes a side whose stretch no walk is known to have.
    fn untaken(&mut self) -> Option<usize> {
        self.first_untaken += self.is_taken[self.first_untaken..].iter().position(|is| !is)?;
        self.is_taken[self.first_untaken] = true;
        Some(self.first_untaken)
    }

    /// Notes a stretch, and gives the side from which to walk next.
    fn arrive(&mut self, from: usize, at: usize) -> Option<usize> {
        (self.next[from], self.next[at ^ 1], self.is_taken[at ^ 1]) = (at, from ^ 1, true);
        if std::mem::replace(&mut self.is_taken[at], true) { self.untaken() } else { Some(at) }
    }

    /// Chooses a way round each cycle. A walk that went the other way gets a 1.
    fn flips(&self) -> Vec<u8> {
        let mut flips = vec![UNSET; self.next.len()];
        for mut side in 0..flips.len() {
            while flips[side] == UNSET {
                (flips[side], flips[side ^ 1]) = (0, 1);
                side = self.next[side];
            }
        }
        flips
    }
}
