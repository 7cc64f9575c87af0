//! The terms of a job: what to compute, who takes part, and for how long the server waits.

mod entries;
mod key;
mod platform;

use std::time::Duration;

pub use self::entries::{Entries, FORMAT};
pub use self::key::PublicKey;
pub use self::platform::Platform;
use crate::job::{Job, Sizes};

#[derive(Clone, Debug)]
pub struct Terms {
    pub name: String,
    /// How long the server waits for the parties, in whole seconds.
    pub deadline: Duration,
    pub job: Job,
    /// In the order in which the enclave numbers them.
    pub parties: Vec<Member>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Member {
    pub name: String,
    pub key: PublicKey,
}

impl Terms {
    /// The sizes at which the parties take the least memory, within what the job fixes. With fewer
    /// slots, a list would have many short tiles.
    pub fn least_sizes(&self) -> Vec<Sizes> {
        self.parties.iter().map(|party| Sizes::new(&self.job, &party.name, 0, 1 << 12)).collect()
    }

    pub fn party_names(&self) -> Vec<&str> {
        self.parties.iter().map(|party| party.name.as_str()).collect()
    }

    /// The fewest parties that the job runs with.
    pub fn quorum(&self) -> usize {
        self.job.quorum.map_or(self.parties.len(), |least| least as usize)
    }

    pub fn place_of(&self, key: PublicKey) -> Option<usize> {
        self.parties.iter().position(|party| party.key == key)
    }

    /// The parties at these places as a phrase, which is cut short after `most` of them.
    pub fn names(&self, places: &[usize], most: usize) -> String {
        let parties = places.iter().take(most).filter_map(|&place| self.parties.get(place));
        let mut names: Vec<_> = parties.map(|party| party.name.clone()).collect();
        names.extend((places.len() > most).then(|| format!("{} more", places.len() - most)));
        match names.pop() {
            Some(last) if !names.is_empty() => format!("{} and {last}", names.join(", ")),
            last => last.unwrap_or_default(),
        }
    }
}
