//! What a party and the server say to each other around the enclave's own messages.
//!
//! ```text
//! server  Hello                  the job's fingerprint, and evidence bound to this connection
//! party   Join                   only once it has verified
//!   for each round whose reply the party lacks:
//! server  Upload                 unless that upload is finished
//! party   PIECE ...
//! server  Waiting | Working ...  on each change, and as a heartbeat
//! server  Absent                 if the job has a quorum
//! server  REPLY
//!
//! party   SAVED
//! server  Done
//! ```
//!
//! In place of any of its messages, or during an upload, the server may say `Stop`. A party that
//! learns from it that it gets no results answers `HEARD`. Pieces and replies are the enclave's
//! bytes as they are; everything else is public, and JSON.

use std::io;
use std::time::Duration;

use oblige_oblivious::WipedBytes;
use oblige_protocol::wire::Round;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::channel::{Channel, Header, invalid};
use crate::evidence::{Evidence, MAX_COLLATERAL};

/// The kinds of frame.
pub const CONTROL: u8 = 1;
pub const PIECE: u8 = 2;
pub const REPLY: u8 = 3;
pub const SAVED: u8 = 4;
pub const HEARD: u8 = 5;

/// The longest message of the server's, replies aside. Hexadecimal doubles the collateral, and the
/// quote and the host's certificates travel with it.
pub const MAX_HELLO: usize = 4 * MAX_COLLATERAL;
pub const MAX_JOIN: usize = 512;

/// The server speaks at least this often to a party that waits.
pub const HEARTBEAT: Duration = Duration::from_secs(5);

/// A party's first message.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Join {
    /// A hash of its input, under a key that only the party has.
    #[serde(with = "hex")]
    pub input: [u8; 32],
    /// Random for each process, so that one that was replaced cannot come back by retrying.
    #[serde(with = "hex")]
    pub process: [u8; 16],
    /// How many replies this process already holds.
    pub replies: usize,
}

/// What the server says.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub enum Notice {
    Hello {
        #[serde(with = "hex")]
        job: [u8; 32],
        evidence: Evidence,
    },
    Upload,
    /// The parties that have yet to upload, by their place in the job.
    Waiting(Vec<usize>),
    Working,
    /// The parties that the job ran without, by their place in it.
    Absent(Vec<usize>),
    Stop(Stop),
    Done,
}

/// Why the server will not go on with this process.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stop {
    Replaced,
    ChangedInput,
    /// The job ran at its deadline with a quorum of the others.
    Missed,
    /// The text depends on public values alone.
    Failed(String),
}

impl Channel {
    pub fn say(&mut self, message: &impl Serialize) -> io::Result<()> {
        self.send(CONTROL, &serde_json::to_vec(message)?)
    }

    /// Reads the control message that `header` announced.
    pub fn hear<T: DeserializeOwned>(&mut self, header: Header, limit: usize) -> io::Result<T> {
        header.expect(CONTROL)?;
        let mut body = WipedBytes::default();
        self.body(header, limit, &mut body)?;
        // The parser's own error would quote the peer's bytes into a log.
        serde_json::from_slice(&body).map_err(|_| invalid("a malformed message"))
    }
}

impl Header {
    pub fn expect(self, kind: u8) -> io::Result<()> {
        if self.kind == kind { Ok(()) } else { Err(invalid("a message out of turn")) }
    }
}

/// What the parties do in a round, to follow "waiting for them to".
pub fn step(round: Round) -> &'static str {
    match round {
        Round::Vertices => "send vertices",
        Round::Shape => "prepare edges",
        Round::Slots => "send edges",
        Round::Graph => "upload",
    }
}
