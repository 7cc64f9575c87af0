//! Post-processing (Algorithm 5): each party gets the results of its own vertices, in its own order.
//!
//! The paper sorts results and mappings together, and then by party. The recorded mapping already
//! leads from mapped IDs to submitted vertices, so here the results just follow it.

use std::ops::Range;

use oblige_oblivious::{Cipher, Column, Secret};

use super::mapping::Mapping;
use crate::programs::{Computed, Kind};
use crate::wire;
use crate::wire::Message;

/// One algorithm's results for all submitted vertices, as they go on the wire.
pub(super) struct Answers {
    words: Column<u32>,
    words_each: usize,
    iterations: u32,
    converged: [Secret<u8>; 1],
}

impl Answers {
    pub(super) fn new(kind: Kind, computed: Computed, mapping: &Mapping, labels: &Cipher) -> Self {
        let words_each = wire::value_bytes(kind) / size_of::<u32>();
        let len = mapping.submitted() * words_each;
        let mut words = Column::new(len);
        for (word, plane) in computed.planes.iter().enumerate() {
            let submitted = mapping.distribute(plane.rows().iter().copied());
            for (value, half) in words[..len].chunks_exact_mut(words_each).zip(&*submitted) {
                value[word] = *half;
            }
        }
        if kind == Kind::Label {
            // The least mapped ID in a component would hint at the component's size.
            labels.encrypt(&mut words[..len]);
        }
        Self { words, words_each, iterations: computed.iterations, converged: [computed.converged] }
    }
}

/// The reply to the party that submitted the vertices `own`.
pub(super) fn reply(answers: &[Answers], own: Range<usize>) -> Message {
    let each = answers.iter().map(|answers| wire::AlgorithmResults {
        iterations: answers.iterations,
        converged: Secret::encode(&answers.converged),
        values: Secret::encode(
            &answers.words[own.start * answers.words_each..own.end * answers.words_each],
        ),
    });
    wire::Results(each.collect()).encode()
}
