//! What a party sends.

use super::bytes::{Fields, HEADER_BYTES, MessageKind, NUMBER_BYTES};
use crate::Error;
use crate::job::{BySourceValue, ByWeights, Job, Limits, Weights};

pub const TOKEN_BYTES: usize = 16;

/// A party's vertices, `V_i`.
pub struct SentVertices<'a> {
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

impl<'a> SentVertices<'a> {
    pub fn decode(message: &'a [u8], job: &Job) -> Result<Self, Error> {
        Fields::decode(MessageKind::Vertices, message, |fields| {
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

/// An `f64` for each of `count` items, in each of these `columns`.
pub fn weights<'a>(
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
