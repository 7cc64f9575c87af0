//! What a party sends to `route`: its [`Sizes`], its [`SentVertices`](super::SentVertices) in the order of
//! their tokens, and then each [`Part`] of its wiring in [`Piece`]s.

use oblige_oblivious::crossbar::{Benes, rounded_rows};
use oblige_oblivious::{LANES, Simd};

use super::bytes::{Fields, HEADER_BYTES, MessageKind, NUMBER_BYTES};
use crate::Error;
use crate::job::money::{Followed, REPORT_WORDS};
use crate::job::{Job, Limits, Sizes, Weights};

/// The most bytes in one piece.
pub const PIECE_BYTES: usize = 1 << 20;
/// The token of padding. No ID has it, but by a chance of 2^-128.
pub const DEAD_TOKEN: [u8; super::TOKEN_BYTES] = [0xff; super::TOKEN_BYTES];

impl Sizes {
    pub const ENCODED_LEN: usize = HEADER_BYTES + 2 * NUMBER_BYTES;

    pub fn decode(message: &[u8]) -> Result<Self, Error> {
        Fields::decode(MessageKind::Sizes, message, |fields| {
            let mut rows = |what| {
                let rows = fields.number(what, Limits::LONGEST_COLUMN / LANES as u64)?;
                match rows == rounded_rows(rows * LANES) {
                    true => Ok(rows),
                    false => Err(fields.error(format!("{what} is {rows}, which is not rounded"))),
                }
            };
            Ok(Self {
                vertex_rows: rows("the vertices' length")?,
                slot_rows: rows("the slots' length")?,
            })
        })
    }
}

/// One array of a party's wiring. An end is 0 for the sources of slots, and 1 for their destinations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// A bit for each vertex: whether some slot has it at this end.
    Used(usize),
    /// A bit for each slot, sorted by this end: whether it is the first of its vertex.
    Starts(usize),
    /// This end's side of the network that takes the slots from one order to the other.
    Switches(usize),
    /// An `f64` for each slot, in the order of sources.
    Weights(Weights),
    /// The code of each slot's time as a `u32`, in the order of sources; 0 for padding.
    Times,
    /// A bit for each vertex, sorted by the party's own components: whether it is the first of one.
    ComponentStarts,
    /// One side of the network that sorts the vertices so.
    ComponentSwitches(usize),
    /// In a job over payments, this one of the words that each vertex has.
    Listed(usize),
    /// The party's reports, at the size that the job fixes: each of their words in turn, as a column.
    Reports,
}

impl Part {
    /// The parts of a party's wiring in the order in which they are sent, and the bytes of each.
    pub fn all(job: &Job, Sizes { vertex_rows, slot_rows }: Sizes) -> Vec<(Self, usize)> {
        let marks = |rows: usize| rows * LANES / 8;
        let side = |rows: usize| marks(Benes::new(job.tiling(rows), Simd::best()).side_len());
        let mut parts = Vec::new();
        for end in 0..2 {
            parts.push((Self::Used(end), marks(vertex_rows)));
            parts.push((Self::Starts(end), marks(slot_rows)));
            parts.push((Self::Switches(end), side(slot_rows)));
        }
        parts.extend(
            job.weight_columns()
                .map(|column| (Self::Weights(column), slot_rows * LANES * size_of::<f64>())),
        );
        parts.extend(
            job.carries_times().then_some((Self::Times, slot_rows * LANES * size_of::<u32>())),
        );
        if job.carries_components() {
            parts.push((Self::ComponentStarts, marks(vertex_rows)));
            parts.extend([0, 1].map(|end| (Self::ComponentSwitches(end), side(vertex_rows))));
        }
        parts.extend(Self::of_ledgers(job).map(|part| {
            let rows =
                if part == Self::Reports { REPORT_WORDS * job.report_rows() } else { vertex_rows };
            (part, rows * LANES * size_of::<u32>())
        }));
        parts
    }

    /// The last parts of a job over payments, which no engine reads.
    pub fn of_ledgers(job: &Job) -> impl Iterator<Item = Self> + use<> {
        let parts =
            |followed: Followed| (0..followed.words()).map(Self::Listed).chain([Self::Reports]);
        job.followed().into_iter().flat_map(parts)
    }
}

/// The next bytes of a party's wiring: [`PIECE_BYTES`], or all that are left of a part.
pub struct Piece<'a> {
    /// How many bytes of all parts came before.
    pub first: usize,
    pub bytes: &'a [u8],
}

impl<'a> Piece<'a> {
    pub fn decode(message: &'a [u8]) -> Result<Self, Error> {
        Fields::decode(MessageKind::Piece, message, |fields| {
            let first = fields.number("the first byte", u64::MAX)?;
            let len = fields.number("the number of bytes", PIECE_BYTES as u64)?;
            Ok(Self { first, bytes: fields.items(len, 1)? })
        })
    }

    pub fn encoded_len(bytes: usize) -> usize {
        HEADER_BYTES + 2 * NUMBER_BYTES + bytes
    }
}
