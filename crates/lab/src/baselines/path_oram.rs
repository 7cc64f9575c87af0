//! Path ORAM (Stefanov and others), not recursive, over 4096 words.
//!
//! The tree is what the host sees. The position map and the stash count as OM, where, as in the
//! paper, a secret may steer a branch.

/// The bits of an index that are hidden.
pub(super) const INDEX_BITS: u32 = 12;
const BUCKET_BLOCKS: usize = 4;
/// Half of the tree's places are then in use, which keeps the stash small.
const DEPTH: usize = INDEX_BITS as usize - 2;
const LEAVES: usize = 1 << DEPTH;
const PATH_BLOCKS: usize = (DEPTH + 1) * BUCKET_BLOCKS;

#[derive(Clone, Copy)]
struct Block {
    value: u64,
    index: u32,
    leaf: u32,
}

const DUMMY: Block = Block { value: 0, index: u32::MAX, leaf: 0 };

/// One cache line.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Bucket([Block; BUCKET_BLOCKS]);

const EMPTY: Bucket = Bucket([DUMMY; BUCKET_BLOCKS]);

pub(super) struct PathOram {
    /// The root is at 1, and the children of `i` are at `2i` and `2i + 1`.
    tree: Vec<Bucket>,
    positions: Vec<u16>,
    /// The first `stashed` are blocks; the rest is room.
    stash: Vec<Block>,
    stashed: usize,
    /// The value of a word that was never written.
    blank: u64,
    random: blake3::OutputReader,
    /// Drawn, and not yet used.
    leaves: Vec<u16>,
}

impl PathOram {
    pub(super) fn new(key: &[u8; 32], number: usize) -> Self {
        let mut oram = Self {
            tree: vec![EMPTY; 2 * LEAVES],
            positions: Vec::new(),
            stash: Vec::new(),
            stashed: 0,
            blank: 0,
            random: blake3::Hasher::new_keyed(key).update(&number.to_le_bytes()).finalize_xof(),
            leaves: Vec::new(),
        };
        oram.positions = (0..1 << INDEX_BITS).map(|_| oram.random_leaf()).collect();
        oram
    }

    /// Sets every word to `blank`.
    pub(super) fn clear(&mut self, blank: u64) {
        self.tree.fill(EMPTY);
        (self.stashed, self.blank) = (0, blank);
    }

    /// Replaces the word at `index` by `change` of it, and returns that. Reveals a random path.
    #[inline]
    pub(super) fn access(&mut self, index: u32, change: impl FnOnce(u64) -> u64) -> u64 {
        let next = self.random_leaf();
        let leaf = std::mem::replace(&mut self.positions[index as usize], next).into();
        let place = self.fetch(leaf, index);
        let value = change(self.stash[place].value);
        self.stash[place] = Block { value, index, leaf: next.into() };
        self.evict(leaf);
        value
    }

    /// Moves a path to the stash, and says where the block `index` is in it.
    fn fetch(&mut self, leaf: usize, index: u32) -> usize {
        if self.stash.len() <= self.stashed + PATH_BLOCKS {
            self.stash.resize(self.stashed + 2 * PATH_BLOCKS, DUMMY);
        }
        let (stash, mut len) = (&mut self.stash[..], self.stashed);
        for height in 0..=DEPTH {
            for block in &self.tree[(LEAVES + leaf) >> height].0 {
                stash[len] = *block;
                len += usize::from(block.index != DUMMY.index);
            }
        }
        stash[len] = Block { value: self.blank, index, leaf: 0 };
        let place = stash.iter().position(|block| block.index == index).unwrap_or(len);
        self.stashed = len.max(place + 1);
        place
    }

    /// Writes the whole path back, with each block as near the leaves as there is room.
    fn evict(&mut self, leaf: usize) {
        let (mut path, mut used) = ([EMPTY; DEPTH + 1], [0; DEPTH + 1]);
        // A bit for each height whose bucket has room.
        let mut open = (1usize << (DEPTH + 1)) - 1;
        let (stash, mut kept) = (&mut self.stash[..self.stashed], 0);
        for place in 0..stash.len() {
            let block = stash[place];
            let fork = (2 * (block.leaf as usize ^ leaf) + 1).ilog2();
            let height = (open >> fork << fork).trailing_zeros() as usize;
            if height <= DEPTH {
                path[height].0[used[height] % BUCKET_BLOCKS] = block;
                used[height] += 1;
                open &= !((used[height] / BUCKET_BLOCKS) << height);
            } else {
                stash[kept] = block;
                kept += 1;
            }
        }
        self.stashed = kept;
        for (height, bucket) in path.iter().enumerate() {
            self.tree[(LEAVES + leaf) >> height] = *bucket;
        }
    }

    fn random_leaf(&mut self) -> u16 {
        if self.leaves.is_empty() {
            self.leaves.resize(1 << 10, 0);
            self.random.fill(bytemuck::cast_slice_mut(&mut self.leaves));
        }
        self.leaves.pop().unwrap_or(0) % LEAVES as u16
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_acts_as_an_array_with_a_small_stash_and_a_fresh_path_each_time() {
        let (mut oram, mut array) = (PathOram::new(&[7; 32], 0), vec![5; 1 << INDEX_BITS]);
        let (mut random, mut fullest) = (fastrand::Rng::with_seed(1), 0);
        oram.clear(5);
        for step in 0..100_000 {
            let index = random.u32(..1 << INDEX_BITS);
            array[index as usize] += step;
            assert_eq!(oram.access(index, |old| old + step), array[index as usize]);
            fullest = fullest.max(oram.stashed);
        }
        assert!((1..100).contains(&fullest), "the stash held {fullest} blocks");

        let mut paths = std::collections::HashSet::new();
        for _ in 0..20 * LEAVES {
            paths.insert(oram.positions[9]);
            oram.access(9, |old| old);
        }
        assert_eq!(paths.len(), LEAVES);
    }
}
