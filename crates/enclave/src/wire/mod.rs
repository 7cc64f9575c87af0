//! The messages between a party and the enclave.
//!
//! They talk in three [`Round`]s. A message starts with the protocol's version and its own kind;
//! then come its public fields, and then secret bytes whose length follows from those. Numbers are
//! little-endian. Decoding looks at the public fields alone. The enclave's half is here: it reads
//! uploads and writes replies.

mod bytes;
pub(crate) mod replies;
mod uploads;
mod verdicts;

pub use bytes::{Fields, HEADER_BYTES, Kind, NUMBER_BYTES, number};
pub use replies::value_bytes;
pub use uploads::{PIECE_SLOTS, Shape, Slots, TOKEN_BYTES, Vertices};
pub use verdicts::{Sharing, StepVerdict, Unconfirmed, VERDICT_BYTES};

/// In each round every party uploads, and then the enclave replies to each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Round {
    /// [`Vertices`], answered by the party's mapped IDs.
    Vertices,
    /// [`Shape`], answered by the merged grid's size. It lets the enclave lay out the merged grid first, so that
    /// it never holds a party's grid as well.
    Shape,
    /// As many [`Slots`] as the party's grid takes, perhaps none, answered by the results.
    Slots,
}

impl Round {
    pub const ALL: [Self; 3] = [Self::Vertices, Self::Shape, Self::Slots];
}
