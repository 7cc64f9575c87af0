//! What a party sends.

use super::bytes::{Fields, HEADER_BYTES, Kind, NUMBER_BYTES};
use crate::Error;
use crate::job::{BySourceValue, ByWeights, Chunking, Job, Limits, Weights};

pub const TOKEN_BYTES: usize = 16;
/// The most slots in one message.
pub const PIECE_SLOTS: usize = 1 << 17;

/// A party's vertices, `V_i`.
pub struct Vertices<'a> {
    pub count: usize,

    /// The keyed hash of each ID.
    pub tokens: &'a [u8],
    /// One byte each, whose bits are `SOURCE_MARK`, `LOOP_MARK` and the other marks of a vertex.
    pub marks: &'a [u8],
    /// For each column that loops are sent with, one `f64` each.
    pub loop_weights: ByWeights<&'a [u8]>,
    /// For each column that sources are sent with, one `u64` each.
    pub source_values: BySourceValue<&'a [u8]>,
}

impl<'a> Vertices<'a> {
    pub fn decode(message: &'a [u8], job: &Job) -> Result<Self, Error> {
        Fields::decode(Kind::Vertices, message, |fields| {
            let count = fields.number("the number of vertices", Limits::LONGEST_COLUMN)?;
            Ok(Self {
                count,

                tokens: fields.items(count, TOKEN_BYTES)?,
                marks: fields.items(count, 1)?,
                loop_weights: weights(fields, job.loop_columns(), count)?,
                source_values: source_values(fields, job, count)?,
            })
        })
    }

    pub fn encoded_len(count: usize, job: &Job) -> usize {
        let words = job.loop_columns().count() + job.source_columns().count();
        HEADER_BYTES + NUMBER_BYTES + count * (TOKEN_BYTES + 1 + words * size_of::<u64>())
    }
}

fn source_values<'a>(
    fields: &mut Fields<'a>,
    job: &Job,
    count: usize,
) -> Result<BySourceValue<&'a [u8]>, Error> {
    let mut values = BySourceValue::default();
    for column in job.source_columns() {
        values[column as usize] = fields.items(count, size_of::<u64>())?;
    }
    Ok(values)
}

fn weights<'a>(
    fields: &mut Fields<'a>,
    columns: impl Iterator<Item = Weights>,
    count: usize,
) -> Result<ByWeights<&'a [u8]>, Error> {
    let mut weights = ByWeights::default();
    for column in columns {
        weights[column as usize] = fields.items(count, size_of::<f64>())?;
    }
    Ok(weights)
}

/// The length of each block of a party's grid, `l_i`.
pub struct Shape {
    pub block_len: usize,
}

impl Shape {
    pub const ENCODED_LEN: usize = HEADER_BYTES + NUMBER_BYTES;

    pub fn decode(message: &[u8]) -> Result<Self, Error> {
        Fields::decode(Kind::Shape, message, |fields| {
            Ok(Self { block_len: fields.number("a block's length", Limits::LONGEST_COLUMN)? })
        })
    }
}

/// A piece of a party's grid `G_i`, whose blocks follow each other by source chunk and then by
/// destination chunk.
pub struct Slots<'a> {
    /// How many slots came before.
    pub first: usize,
    pub count: usize,
    /// The offsets of the sources, and of the destinations, packed from the lowest bit up.
    pub offsets: [&'a [u8]; 2],
    /// For each of `Weights::ALL`, one `f64` a slot if the job carries it.
    pub weights: ByWeights<&'a [u8]>,
}

impl<'a> Slots<'a> {
    pub fn decode(message: &'a [u8], job: &Job, chunking: &Chunking) -> Result<Self, Error> {
        Fields::decode(Kind::Slots, message, |fields| {
            let first = fields.number("the first slot", job.limits.slots)?;
            let count = fields.number("the number of slots", PIECE_SLOTS as u64)?;
            let packed = packed_len(count, chunking);
            let offsets = [fields.items(packed, 1)?, fields.items(packed, 1)?];
            let weights = weights(fields, job.weight_columns(), count)?;
            Ok(Self { first, count, offsets, weights })
        })
    }

    pub fn encoded_len(count: usize, job: &Job, chunking: &Chunking) -> usize {
        let weights = job.weight_columns().count() * count * size_of::<f64>();
        HEADER_BYTES + 2 * NUMBER_BYTES + 2 * packed_len(count, chunking) + weights
    }
}

fn packed_len(count: usize, chunking: &Chunking) -> usize {
    (count * chunking.offset_bits()).div_ceil(8)
}
