//! One party's vertices, as the enclave holds them until all have come.

use oblige_oblivious::{Column, Flag, Row, Secret, WipedBytes};

use crate::job::{BySourceValue, ByWeights, MAX_SUMMED_WEIGHT, MIN_WEIGHT, SourceValue};
use crate::verbs::LOOP_MARK;
use crate::wire;
use crate::wire::TOKEN_BYTES;

/// The 32-bit words of a token.
pub const TOKEN_WORDS: usize = TOKEN_BYTES / size_of::<u32>();

pub struct Submission {
    pub len: usize,
    pub(super) tokens: Column<u32>,
    pub(super) marks: Column<u32>,
    /// Empty for the columns that loops are not sent with.
    pub(super) loop_weights: ByWeights<Column<u64>>,
    /// Empty for the columns that sources are not sent with.
    pub(super) source_values: BySourceValue<Column<u64>>,
}

impl Submission {
    pub fn new(message: &wire::SentVertices) -> Self {
        let len = message.count;
        let mut tokens = Column::new(len * TOKEN_WORDS);
        Secret::decode(message.tokens, &mut tokens[..len * TOKEN_WORDS]);

        let mut marks = Column::new(len);
        let wide = Vec::from_iter(message.marks.iter().map(|marks| [*marks, 0, 0, 0]));
        Secret::decode(&WipedBytes::from(wide.into_flattened()), &mut marks[..len]);

        let (mut loop_weights, mut source_values) =
            (message.loop_weights.map(words), message.source_values.map(words));
        let source_weights = &mut source_values[SourceValue::Weight as usize];
        for weights in loop_weights.iter_mut().chain([source_weights]) {
            weights.rows_mut().iter_mut().for_each(|row| *row = is_weight(*row).select(*row, 0));
        }
        // Scans apply a loop's weight without looking at its mark.
        for weights in &mut loop_weights {
            for (row, marks) in weights.rows_mut().iter_mut().zip(marks.rows()) {
                *row = (*marks & u32::from(LOOP_MARK)).equals(0).select(0, *row);
            }
        }
        Self { len, tokens, marks, loop_weights, source_values }
    }

    pub fn tokens_mut(&mut self) -> &mut [Secret<u32>] {
        &mut self.tokens[..self.len * TOKEN_WORDS]
    }
}

fn words(bytes: &[u8]) -> Column<u64> {
    let mut words = Column::new(bytes.len() / size_of::<u64>());
    Secret::decode(bytes, &mut words[..bytes.len() / size_of::<u64>()]);
    words
}

/// Where the bits are those of a weight that a party may send. Compared as integers, negative
/// numbers and NaN are all too large.
#[inline(always)]
pub fn is_weight(bits: Row<u64>) -> Flag {
    let (least, most) = (MIN_WEIGHT.to_bits(), MAX_SUMMED_WEIGHT.to_bits());
    bits.equals(0) | (bits - least).less(most - least + 1)
}
