//! The messages between a party and the enclave.
//!
//! They talk in one [`Round`] under `route`, and in three on a grid. A message starts with the
//! protocol's version and its own kind; then come its public fields, and then secret bytes whose
//! length follows from those. Numbers are little-endian. Decoding looks at the public fields alone.
//! The enclave's half is here: it reads uploads and writes replies. The grid's own messages are in
//! the crate `paper`.

mod bytes;
pub mod replies;
mod uploads;
mod verdicts;
mod wiring;

pub use bytes::{Fields, HEADER_BYTES, MessageKind, NUMBER_BYTES, number};
pub use replies::value_bytes;
pub use uploads::{SentVertices, TOKEN_BYTES, weights};
pub use verdicts::{
    Bound, PARALLEL_SHIFT, ROUND_TRIP, Sharing, StepVerdict, Unconfirmed, VERDICT_BYTES,
};
pub use wiring::{DEAD_TOKEN, PIECE_BYTES, Part, Piece};

/// In each round every party uploads, and then the enclave replies to each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Round {
    /// [`SentVertices`], answered by the party's mapped IDs.
    Vertices,
    /// A block's length, answered by the merged grid's size. It lets the enclave lay out the merged grid first, so that
    /// it never holds a party's grid as well.
    Shape,
    /// As many slots as the party's grid takes, perhaps none, answered by the results.
    Slots,
    /// Under `route`, the only round: all of a party's graph, answered by the public sizes and the
    /// results.
    Graph,
}

impl Round {
    /// The rounds of `job`, in order.
    pub fn all(job: &crate::job::Job) -> &'static [Self] {
        if job.routes() { &[Self::Graph] } else { &[Self::Vertices, Self::Shape, Self::Slots] }
    }
}
