//! The messages of the three rounds, but for the first upload and the last reply, which `route` has too.

use oblige_oblivious::{Field, Sealed, Secret, WipedBytes};
use oblige_protocol::Error;
use oblige_protocol::job::{ByWeights, EngineName, Job, Limits};
use oblige_protocol::wire::{Fields, HEADER_BYTES, MessageKind, NUMBER_BYTES, number, weights};

use crate::{Chunking, Plan};

/// The most slots in one message.
pub const PIECE_SLOTS: usize = 1 << 17;

/// The length of each block of a party's grid, `l_i`.
pub struct Shape {
    pub block_len: usize,
}

impl Shape {
    pub const ENCODED_LEN: usize = HEADER_BYTES + NUMBER_BYTES;

    pub fn encode(&self) -> WipedBytes {
        MessageKind::Shape.message(&[&number(self.block_len)])
    }

    pub fn decode(message: &[u8]) -> Result<Self, Error> {
        Fields::decode(MessageKind::Shape, message, |fields| {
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
    pub fn encode(&self) -> WipedBytes {
        let Self { first, count, offsets, weights } = self;
        let numbers = [number(*first), number(*count)];
        MessageKind::Slots.message(&[&[numbers.as_flattened()][..], offsets, weights].concat())
    }

    pub fn decode(message: &'a [u8], job: &Job, chunking: &Chunking) -> Result<Self, Error> {
        Fields::decode(MessageKind::Slots, message, |fields| {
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

/// `N`, `n` and `b`, and a party's mapped IDs, `M_i`.
pub(crate) fn mapping(sizes: [usize; 3], ids: &[Secret<u32>]) -> Sealed {
    let (header, sizes) = (MessageKind::Mapping.header(), sizes.map(number));
    Sealed::new(&[Field::public(&header), Field::public(sizes.as_flattened()), Field::secret(ids)])
}

/// The merged grid is laid out: `l`, and 1 if it is streamed.
pub(crate) fn ready(plan: &Plan) -> Sealed {
    let numbers = [plan.block_len, usize::from(plan.engine == EngineName::Stream)].map(number);
    Sealed::new(&[
        Field::public(&MessageKind::Ready.header()),
        Field::public(numbers.as_flattened()),
    ])
}

/// A party's mapped IDs, `M_i`.
pub struct MappingReply<'a> {
    /// `N`.
    pub submitted: usize,
    /// `n`.
    pub vertices: usize,
    /// `b`.
    pub chunks: usize,
    /// One `u32` each.
    pub ids: &'a [u8],
}

impl<'a> MappingReply<'a> {
    /// `count` is the number of the party's vertices.
    pub fn decode(message: &'a [u8], job: &Job, count: usize) -> Result<Self, Error> {
        Fields::decode(MessageKind::Mapping, message, |fields| {
            let submitted = fields.number("the number submitted", job.limits.vertices)?;
            let vertices = fields.number("the number of vertices", submitted as u64)?;
            let chunks = fields.number("the number of chunks", vertices.max(1) as u64)?;
            Ok(Self { submitted, vertices, chunks, ids: fields.items(count, size_of::<u32>())? })
        })
    }
}

/// `l` and the engine, from the reply that says that the merged grid is laid out.
pub fn decode_ready(message: &[u8]) -> Result<(usize, EngineName), Error> {
    Fields::decode(MessageKind::Ready, message, |fields| {
        let block_len = fields.number("a block's length", Limits::LONGEST_COLUMN)?;
        Ok((block_len, [EngineName::Grid, EngineName::Stream][fields.number("an engine", 1)?]))
    })
}
