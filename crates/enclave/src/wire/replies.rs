//! What the enclave sends. Each has one row for each of the party's vertices, in submitted order.

use super::bytes::{Kind, Message, number};
use crate::programs;

/// A party's mapped IDs, `M_i`.
pub struct Mapping<'a> {
    /// `N`.
    pub submitted: usize,
    /// `n`.
    pub vertices: usize,
    /// `b`.
    pub chunks: usize,
    /// One `u32` each.
    pub ids: &'a [u8],
}

impl Mapping<'_> {
    pub fn encode(&self) -> Message {
        let Self { submitted, vertices, chunks, ids } = *self;
        Message::new(Kind::Mapping, &[&number(submitted), &number(vertices), &number(chunks), ids])
    }
}

/// The merged grid is laid out, with blocks of `l` slots.
pub struct Ready {
    pub block_len: usize,
}

impl Ready {
    pub fn encode(&self) -> Message {
        Message::new(Kind::Ready, &[&number(self.block_len)])
    }
}

/// A party's results, `R_i`, for each of the job's algorithms.
pub struct Results<'a>(pub Vec<AlgorithmResults<'a>>);

pub struct AlgorithmResults<'a> {
    pub iterations: u32,
    /// One byte, 1 or 0.
    pub converged: &'a [u8],
    /// [`value_bytes`] each.
    pub values: &'a [u8],
}

/// A score or distance is an `f64`, a count a `u32`, and a label a block of the cipher.
pub fn value_bytes(kind: programs::Kind) -> usize {
    match kind {
        programs::Kind::Score | programs::Kind::Distance => size_of::<f64>(),
        programs::Kind::Count => size_of::<u32>(),
        programs::Kind::Label => oblige_oblivious::BLOCK_BYTES,
    }
}

impl Results<'_> {
    pub fn encode(&self) -> Message {
        let counts: Vec<_> = self.0.iter().map(|each| number(each.iterations as usize)).collect();
        let fields = self.0.iter().zip(&counts);
        let fields = fields.flat_map(|(each, count)| [&count[..], each.converged, each.values]);
        Message::new(Kind::Results, &fields.collect::<Vec<_>>())
    }
}

/// Only a party reads replies. `count` is the number of its vertices.
mod decoding {
    use super::*;
    use crate::Error;
    use crate::job::{Job, Limits};
    use crate::wire::Round;
    use crate::wire::bytes::{Fields, HEADER_BYTES, NUMBER_BYTES};

    impl<'a> Mapping<'a> {
        pub fn decode(message: &'a [u8], job: &Job, count: usize) -> Result<Self, Error> {
            Fields::decode(Kind::Mapping, message, |fields| {
                let submitted = fields.number("the number submitted", job.limits.vertices)?;
                let vertices = fields.number("the number of vertices", submitted as u64)?;
                let chunks = fields.number("the number of chunks", vertices.max(1) as u64)?;
                Ok(Self {
                    submitted,
                    vertices,
                    chunks,
                    ids: fields.items(count, size_of::<u32>())?,
                })
            })
        }
    }

    impl Ready {
        pub fn decode(message: &[u8]) -> Result<Self, Error> {
            Fields::decode(Kind::Ready, message, |fields| {
                Ok(Self { block_len: fields.number("a block's length", Limits::LONGEST_COLUMN)? })
            })
        }
    }

    impl<'a> Results<'a> {
        pub fn decode(message: &'a [u8], job: &Job, count: usize) -> Result<Self, Error> {
            Fields::decode(Kind::Results, message, |fields| {
                let each = job.algorithms.iter().map(|algorithm| {
                    Ok(AlgorithmResults {
                        iterations: fields.number("the iteration count", u32::MAX.into())? as u32,
                        converged: fields.items(1, 1)?,
                        values: fields.items(count, value_bytes(algorithm.kind()))?,
                    })
                });
                each.collect::<Result<_, _>>().map(Self)
            })
        }
    }

    impl Round {
        /// The length of this round's reply.
        pub fn reply_len(self, job: &Job, count: usize) -> usize {
            let results = |kind| NUMBER_BYTES + 1 + count * value_bytes(kind);
            HEADER_BYTES
                + match self {
                    Self::Vertices => 3 * NUMBER_BYTES + count * size_of::<u32>(),
                    Self::Shape => NUMBER_BYTES,
                    Self::Slots => job.algorithms.iter().map(|each| results(each.kind())).sum(),
                }
        }
    }
}
