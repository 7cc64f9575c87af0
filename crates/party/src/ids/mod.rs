//! A party's vertex IDs, numbered in order of first appearance.

mod index;
mod matching;

use oblige_jobfile::GraphError;
use oblige_protocol::job::IdMatching;
use oblige_tables::ids::{Key, MAX_ID_BYTES};
use rayon::prelude::*;

pub use self::index::ABSENT;
use self::index::Index;
pub use self::matching::matched_form;

const MAX_IDS: usize = 1 << 31;

/// A list of strings in one allocation.
#[derive(Clone, Default)]
struct Texts {
    text: String,
    ends: Vec<usize>,
}

impl Texts {
    #[inline]
    fn get(&self, i: usize) -> &str {
        let start = if i == 0 { 0 } else { self.ends[i - 1] };
        &self.text[start..self.ends[i]]
    }

    #[inline]
    fn push(&mut self, text: &str) {
        self.text.push_str(text);
        self.ends.push(self.text.len());
    }
}

/// Distinct IDs. They are told apart by exact text until `apply` merges them by a job's rule.
#[derive(Clone, Default)]
pub struct Ids {
    matched: Texts,
    /// Kept only if a rule changed some ID.
    spellings: Option<Texts>,
    index: Index,
    rule: Option<IdMatching>,
    /// That of the first column that they were read from. `None` if it had no type.
    #[cfg(feature = "files")]
    pub(crate) id_type: Option<oblige_tables::id_type::IdType>,
}

impl Ids {
    pub fn len(&self) -> usize {
        self.matched.ends.len()
    }

    pub fn is_empty(&self) -> bool {
        self.matched.ends.is_empty()
    }

    /// The length of all IDs together.
    pub fn bytes(&self) -> usize {
        self.matched.text.len()
    }

    /// ID `i` as the party first wrote it.
    #[inline]
    pub fn spelling(&self, i: usize) -> &str {
        self.spellings.as_ref().unwrap_or(&self.matched).get(i)
    }

    /// The bytes by which ID `i` is matched with other parties' IDs, after `Graph::match_ids`.
    #[inline]
    pub fn matched(&self, i: usize) -> &[u8] {
        self.matched.get(i).as_bytes()
    }

    /// The number of `id`, in any spelling that the applied rule accepts.
    pub fn find(&self, id: &str) -> Option<u32> {
        let form = self.rule.map_or(id.into(), |rule| matched_form(id, rule));
        let form = Some(form.as_bytes()).filter(|form| (1..=MAX_ID_BYTES).contains(&form.len()))?;
        Some(self.find_key(Key::new(form, 0..form.len()), form)).filter(|number| *number != ABSENT)
    }

    /// The number of `key`, which points into `text`, or `ABSENT`.
    #[inline]
    pub fn find_key(&self, key: Key, text: &[u8]) -> u32 {
        self.index.find(key, text, self.matched.text.as_bytes())
    }

    /// Makes a `find_key` that comes soon quicker.
    #[inline]
    pub fn prefetch(&self, key: Key, text: &[u8]) {
        self.index.prefetch(key, text);
    }

    /// `find_key` for many keys at once, which is several times faster.
    pub fn find_keys(&self, keys: &[Key], text: &[u8], numbers: &mut [u32]) {
        self.index.find_all(keys, text, self.matched.text.as_bytes(), numbers);
    }

    /// The number of `id`, which gets the next one if it is new.
    pub fn intern(&mut self, id: &str) -> Result<u32, GraphError> {
        debug_assert!(self.rule.is_none(), "IDs are added before a rule is applied");
        let id = check(id)?;
        let key = Key::at(id.as_bytes(), 0);
        match self.find_key(key, id.as_bytes()) {
            ABSENT => self.push(id, key),
            number => Ok(number),
        }
    }

    /// Numbers an ID that passed `check` and whose `key` is known to be absent.
    #[inline]
    pub fn push(&mut self, id: &str, key: Key) -> Result<u32, GraphError> {
        if self.len() == MAX_IDS {
            return Err(GraphError::TooManyVertices);
        }
        let (number, start) = (self.len() as u32, self.matched.text.len());
        self.matched.push(id);
        let stored = self.matched.text.as_bytes();
        self.index.insert(key.moved(start), stored, number);
        Ok(number)
    }

    /// Merges the IDs that are one under `rule`. If any were, gives each old number's new one.
    pub(crate) fn apply(&mut self, rule: IdMatching) -> Result<Option<Vec<u32>>, GraphError> {
        if self.rule == Some(rule) {
            return Ok(None);
        }
        let unchanged = |i| matched_form(self.spelling(i), rule).as_bytes() == self.matched(i);
        if (rule == IdMatching::Text && self.spellings.is_none() && self.matched.text.is_ascii())
            || (0..self.len()).into_par_iter().all(unchanged)
        {
            self.rule = Some(rule);
            return Ok(None);
        }
        let (mut merged, mut spellings) = (Ids::default(), Texts::default());
        #[cfg(feature = "files")]
        merged.id_type.clone_from(&self.id_type);
        let mut numbers = Vec::with_capacity(self.len());
        for spelling in (0..self.len()).map(|i| self.spelling(i)) {
            let form = matched_form(spelling, rule);
            if form.is_empty() {
                return Err(GraphError::NothingToMatch(spelling.to_owned()));
            }
            let number = merged.intern(&form)?;
            if number as usize == spellings.ends.len() {
                spellings.push(spelling);
            }
            numbers.push(number);
        }
        *self = Ids { spellings: Some(spellings), rule: Some(rule), ..merged };
        Ok((self.len() < numbers.len()).then_some(numbers))
    }
}

/// `id` without the spaces around it, if that is a valid ID.
pub(crate) fn check(id: &str) -> Result<&str, GraphError> {
    match id.trim() {
        "" => Err(GraphError::EmptyId),
        id if id.len() > MAX_ID_BYTES => Err(GraphError::LongId(id.len())),
        id => Ok(id),
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn numbers_agree_with_a_plain_map(
            list in prop::collection::vec("[0-9]{1,4}|[0-9]{17,20}|[ab0é+]{1,9}", 0..1500),
        ) {
            let (mut ids, mut plain) = (Ids::default(), HashMap::new());
            let (mut text, mut keys, mut expected) = (Vec::new(), Vec::new(), Vec::new());
            for id in &list {
                let next = plain.len() as u32;
                let number = *plain.entry(id).or_insert(next);
                prop_assert_eq!(ids.intern(id).unwrap(), number);
                prop_assert_eq!(ids.spelling(number as usize), id);
                text.extend(id.bytes());
                keys.push(Key::new(&text, text.len() - id.len()..text.len()));
                expected.push(number);
            }
            let mut found = vec![0; keys.len()];
            ids.find_keys(&keys, &text, &mut found);
            prop_assert_eq!(found, expected);
            prop_assert_eq!(ids.find("c"), None);
        }
    }

    #[test]
    fn each_rule_merges_its_spellings_and_keeps_the_first() {
        let spellings = ["Zoe\u{308}", " Zoë ", "ZOË", "Maß-1", "MASS-1", "mass 1", "007", "7"];
        for (rule, expected) in [
            (IdMatching::Text, &["Zoe\u{308}", "ZOË", "Maß-1", "MASS-1", "mass 1", "007", "7"][..]),
            (IdMatching::Casefold, &["Zoe\u{308}", "Maß-1", "mass 1", "007", "7"]),
            (IdMatching::Alphanumeric, &["Zoe\u{308}", "Maß-1", "007", "7"]),
        ] {
            let mut ids = Ids::default();
            for id in spellings {
                ids.intern(id).unwrap();
            }
            ids.apply(rule).unwrap();
            assert_eq!((0..ids.len()).map(|i| ids.spelling(i)).collect::<Vec<_>>(), expected);
            assert_eq!(ids.find("Zoë"), Some(0));
        }
    }
}
