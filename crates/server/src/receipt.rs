//! What the server signs for each run. Receipts are stored, so nothing here may change its meaning.

use serde::{Deserialize, Serialize};

/// It binds a party to what it sent, and tells nothing to whoever lacks its [`Opening`]. It is public.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Commitment(#[serde(with = "hex")] pub [u8; 32]);

/// Bytes that only a party and the server know, and that nobody can guess.
pub type Opening = zeroize::Zeroizing<[u8; 32]>;

/// A hash of some messages, and so a secret. What BLAKE3 does depends on their lengths alone.
#[derive(Default)]
pub struct Transcript(blake3::Hasher);

impl Transcript {
    #[inline(never)]
    pub fn add(&mut self, message: &[u8]) -> &mut Self {
        self.0.update(&(message.len() as u64).to_le_bytes()).update(message);
        self
    }

    #[inline(never)]
    pub fn commit(&self, opening: &[u8; 32]) -> Commitment {
        let mut hasher = blake3::Hasher::new_derive_key("oblige 1 commitment");
        Commitment(hasher.update(opening).update(self.0.finalize().as_bytes()).finalize().into())
    }
}

/// An upload or an ask, as the server received it. Times are seconds since 1970, by its clock.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stamp {
    pub party: String,
    pub commitment: Commitment,
    pub time: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RunRecord {
    /// The job's fingerprint.
    #[serde(with = "hex")]
    pub job: [u8; 32],
    /// From 1.
    pub number: u64,
    pub time: u64,
    /// A job of one run has none.
    pub ask: Option<Stamp>,
    /// Those of the parties that took part, in the job's order.
    pub uploads: Vec<Stamp>,
}

/// What the server tells one party of a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Statement {
    pub run: RunRecord,
    pub party: String,
    /// The hash of its reply.
    pub results: Commitment,
}

impl Statement {
    /// The `opening` is that of the party's upload. With the run's number, equal replies do not show.
    pub fn new(run: RunRecord, party: &str, reply: &[u8], opening: &[u8; 32]) -> Self {
        let results =
            Transcript::default().add(&run.number.to_le_bytes()).add(reply).commit(opening);
        Self { run, party: party.into(), results }
    }

    pub fn signed_bytes(&self) -> Vec<u8> {
        [&b"oblige 1 statement\n"[..], &serde_json::to_vec(self).expect("it is plain data")]
            .concat()
    }
}
