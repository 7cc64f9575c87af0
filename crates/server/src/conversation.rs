//! What a party and the server say to each other around the enclave's own messages.
//!
//! ```text
//! server  Hello             the job's fingerprint, and evidence bound to this connection
//! party   Join, OPENING     only once it has verified
//!   to upload or to ask, in each round, unless that is done:
//! server  Upload
//! party   PIECE ...
//! server  REPLY             on a grid, after each round but the last
//! server  Ran               to an ask, once its run is over
//!   to collect, or after the upload to a job of one run, for each run:
//! server  Signed, REPLY
//! party   SAVED
//! ```
//!
//! In between, the server says its `Status`: on each change, and as a heartbeat. It may say `Stop` at
//! any time, and a party that learns from it that it gets no results answers `HEARD`. Openings, pieces
//! and replies are secret bytes as they are; everything else is public, and JSON.

use std::io;
use std::time::Duration;

use oblige_oblivious::WipedBytes;
use oblige_protocol::text::Hex;
use oblige_protocol::wire::Round;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::channel::{Channel, Header, invalid};
use crate::evidence::{Evidence, MAX_COLLATERAL};
use crate::receipt::{Commitment, Statement};

/// The kinds of frame.
pub const CONTROL: u8 = 1;
pub const PIECE: u8 = 2;
pub const REPLY: u8 = 3;
pub const SAVED: u8 = 4;
pub const HEARD: u8 = 5;
pub const OPENING: u8 = 6;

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
    pub task: Task,
    /// Names its upload or its ask, so that none is taken twice.
    #[serde(with = "hex")]
    pub input: [u8; 32],
    /// Random for each process, so that one that was replaced cannot come back by retrying.
    #[serde(with = "hex")]
    pub process: [u8; 16],
    /// How many replies of rounds before the last this process holds.
    pub replies: usize,
    /// The last run whose results it has saved, or 0.
    pub saved: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Task {
    Upload,
    /// To upload, in place of any earlier upload.
    Replace,
    Ask,
    Collect,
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
    Status(Status),
    /// The number of the run that answered an ask.
    Ran(u64),
    Signed(Statement, Hex),
    Stop(Stop),
}

/// How the job stands for one party.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Status {
    /// The parties that have yet to upload, by their place in the job.
    pub missing: Vec<usize>,
    /// Those of them whose last upload did not fit in the server's memory.
    pub refused: Vec<usize>,
    pub is_working: bool,
    /// No further run will start.
    pub is_closed: bool,
    /// Its upload that stands, and those of the runs whose results it has yet to save.
    pub upload: Option<Commitment>,
    pub unsaved: Vec<Commitment>,
    /// Its next results are kept at least until then, in seconds since 1970.
    pub kept_until: u64,
    /// How many runs' results were dropped since it last collected.
    pub lost: u32,
    /// How many runs it has asked for.
    pub asked: u32,
}

/// Why the server will not go on with this process.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stop {
    Replaced,
    ChangedInput,
    /// The job ran at its deadline with a quorum of the others.
    Missed,
    /// The only run has begun, with the party's earlier upload.
    Started,
    Expired,
    /// The party has had all its runs.
    Spent,
    /// An ask is for an upload that does not stand.
    NoUpload,
    /// The job goes on without this upload or run. Like the next text, it depends on public values alone.
    Refused(String),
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
