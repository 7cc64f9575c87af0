//! The messages between a party and the enclave.
//!
//! They talk in three [`Round`]s. A message starts with the protocol's version and its own kind;
//! then come its public fields, and then secret bytes whose length follows from those. Numbers are
//! little-endian. Decoding looks at the public fields alone.

mod bytes;
mod replies;
mod uploads;

pub use bytes::Message;
pub use replies::{AlgorithmResults, Mapping, Ready, Results, value_bytes};
pub use uploads::{PIECE_SLOTS, Shape, Slots, TOKEN_BYTES, Vertices};

/// In each round every party uploads, and then the enclave replies to each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Round {
    /// [`Vertices`], answered by [`Mapping`].
    Vertices,
    /// [`Shape`], answered by [`Ready`]. It lets the enclave lay out the merged grid first, so that
    /// it never holds a party's grid as well.
    Shape,
    /// As many [`Slots`] as the party's grid takes, perhaps none, answered by [`Results`].
    Slots,
}

impl Round {
    pub const ALL: [Self; 3] = [Self::Vertices, Self::Shape, Self::Slots];
}
