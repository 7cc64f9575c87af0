//! Finds an ID's number from its text. Reading a file is mostly this.
//!
//! A canonical decimal (`7`, but not `007` or `+7`) is looked up by its value: in a plain array
//! while the values are dense enough, otherwise in the hash table, which also holds all other text.

use std::hash::{BuildHasher, Hasher};
use std::hint::select_unpredictable;

use foldhash::fast::RandomState;
use oblige_oblivious::cache::prefetch;
use oblige_tables::ids::Key;

use crate::words::Words;

/// What a lookup gives for an ID that has no number yet.
pub const ABSENT: u32 = u32::MAX;

/// The array may have this many places for each ID, which is no more than the table would take.
const SPARSENESS: usize = 16;

#[derive(Clone, Copy)]
struct Slot {
    /// Points into the stored text.
    key: Key,
    hash: u32,
    number: u32,
}

const VACANT: Slot = Slot { key: Key::decimal(0), hash: 0, number: ABSENT };

/// The text itself is kept by the caller, and passed in as `stored`.
#[derive(Clone)]
pub(super) struct Index {
    /// The number of every decimal below its length.
    array: Words,
    /// Linear probing; a power of two long and at most half full.
    table: Vec<Slot>,
    in_table: usize,
    hasher: RandomState,
}

impl Default for Index {
    fn default() -> Index {
        let hasher = RandomState::default();
        Index { array: Words::new(0), table: vec![VACANT; 16], in_table: 0, hasher }
    }
}

impl Index {
    #[inline]
    fn hash(&self, key: Key, text: &[u8]) -> u32 {
        let mut hasher = self.hasher.build_hasher();
        match key.unpack() {
            Ok(value) => hasher.write_u64(value),
            Err(span) => hasher.write(&text[span]),
        }
        let hash = hasher.finish();
        (hash ^ hash >> 32) as u32
    }

    #[inline]
    fn in_array(&self, key: Key) -> Option<u32> {
        self.array.get(usize::try_from(key.word()).ok()?).copied()
    }

    #[inline]
    fn probe(&self, key: Key, hash: u32, text: &[u8], stored: &[u8]) -> u32 {
        let mut at = hash as usize;
        loop {
            let slot = self.table[at & (self.table.len() - 1)];
            let same = || match (key.unpack(), slot.key.unpack()) {
                (Err(sought), Err(found)) => text[sought] == stored[found],
                _ => key == slot.key,
            };
            if slot.number == ABSENT || (slot.hash == hash && same()) {
                return slot.number;
            }
            at = at.wrapping_add(1);
        }
    }

    #[inline]
    pub(super) fn find(&self, key: Key, text: &[u8], stored: &[u8]) -> u32 {
        self.in_array(key).unwrap_or_else(|| self.probe(key, self.hash(key, text), text, stored))
    }

    /// Asks for the place where `key` would be found.
    #[inline]
    pub(super) fn prefetch(&self, key: Key, text: &[u8]) {
        match self.array.get(key.word() as usize) {
            Some(number) => prefetch(number),
            None => prefetch(&self.table[self.hash(key, text) as usize & (self.table.len() - 1)]),
        }
    }

    /// `find` for many keys. Short loops that only fetch let the cache misses of a batch overlap.
    pub(super) fn find_all(&self, keys: &[Key], text: &[u8], stored: &[u8], numbers: &mut [u32]) {
        const BATCH: usize = 256;
        let mask = self.table.len() - 1;
        let mut hashes = [0; BATCH];
        for (keys, numbers) in keys.chunks(BATCH).zip(numbers.chunks_mut(BATCH)) {
            if keys.iter().fold(0, |largest, key| key.word().max(largest)) < self.array.len() as u64
            {
                let array = &self.array[..];
                keys.iter()
                    .for_each(|key| prefetch(array.as_ptr().wrapping_add(key.word() as usize)));
                for (key, number) in keys.iter().zip(numbers) {
                    *number = array[key.word() as usize];
                }
                continue;
            }
            let hashes = &mut hashes[..keys.len()];
            for (key, hash) in keys.iter().zip(&mut *hashes) {
                *hash = self.hash(*key, text);
            }
            hashes
                .iter()
                .for_each(|hash| prefetch(self.table.as_ptr().wrapping_add(*hash as usize & mask)));
            for (_, hash) in keys.iter().zip(&*hashes).filter(|(key, _)| key.unpack().is_err()) {
                // The text of the first or the second slot, whichever is likely to be compared.
                let [home, next] = [0, 1].map(|step| self.table[(*hash as usize + step) & mask]);
                let span = select_unpredictable(home.hash == *hash, home.key, next.key)
                    .unpack()
                    .err()
                    .unwrap_or(0..1);
                prefetch(stored.as_ptr().wrapping_add(span.start));
                prefetch(stored.as_ptr().wrapping_add(span.end - 1));
            }
            for ((key, hash), number) in keys.iter().zip(&*hashes).zip(numbers) {
                *number =
                    self.in_array(*key).unwrap_or_else(|| self.probe(*key, *hash, text, stored));
            }
        }
    }

    /// Adds an absent key, which points into `stored`.
    pub(super) fn insert(&mut self, key: Key, stored: &[u8], number: u32) {
        if let Ok(value) = key.unpack() {
            let affordable = SPARSENESS * (number as usize + 1);
            if (self.array.len() as u64..affordable as u64 / 2).contains(&value) {
                let len = (value as usize + 1).next_power_of_two();
                self.array = Words::starting_with(&self.array, len, ABSENT);
                self.rebuild(self.table.len());
            }
            if value < self.array.len() as u64 {
                self.array[value as usize] = number;
                return;
            }
        }
        if 2 * self.in_table >= self.table.len() {
            self.rebuild(2 * self.table.len());
        }
        self.place(Slot { key, hash: self.hash(key, stored), number });
    }

    /// Makes a table of `length` slots, moving to the array what now belongs there.
    fn rebuild(&mut self, length: usize) {
        self.in_table = 0;
        for slot in std::mem::replace(&mut self.table, vec![VACANT; length]) {
            if slot.number == ABSENT {
                continue;
            } else if self.in_array(slot.key).is_some() {
                self.array[slot.key.word() as usize] = slot.number;
            } else {
                self.place(slot);
            }
        }
    }

    fn place(&mut self, slot: Slot) {
        let mask = self.table.len() - 1;
        let mut at = slot.hash as usize & mask;
        while self.table[at].number != ABSENT {
            at = (at + 1) & mask;
        }
        self.table[at] = slot;
        self.in_table += 1;
    }
}
