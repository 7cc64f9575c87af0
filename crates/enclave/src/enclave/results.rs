//! Post-processing (Algorithm 5): each party gets the results of its own vertices, in its own order.
//!
//! The paper sorts results and mappings together, and then by party. The recorded mapping already
//! leads from mapped IDs to submitted vertices, so here the results just follow it.

use std::ops::Range;

use oblige_oblivious::{Cipher, Column, Sealed, Secret};

use super::mapping::Mapping;
use crate::algorithms::Kind;
use crate::job::Step;
use crate::verbs::Computed;
use crate::wire::replies::{self, StepReply};
use crate::wire::value_bytes;

/// One step's results for all submitted vertices, as they go on the wire.
pub(super) struct Answers {
    /// Each column's words, and how many of them a vertex has.
    columns: Vec<(Column<u32>, usize)>,
    iterations: u32,
    converged: Secret<u8>,
}

impl Answers {
    pub(super) fn new(step: &Step, computed: Computed, mapping: &Mapping, labels: &Cipher) -> Self {
        let column = |(planes, kind): (Vec<Column<u32>>, Kind)| {
            let words_each = value_bytes(kind) / size_of::<u32>();
            let len = mapping.submitted() * words_each;
            let mut words = Column::new(len);
            for (word, plane) in planes.iter().enumerate() {
                let submitted = mapping.distribute(plane.rows().iter().copied());
                for (value, half) in words[..len].chunks_exact_mut(words_each).zip(&*submitted) {
                    value[word] = *half;
                }
            }
            if kind == Kind::Label {
                // The least number in a component would hint at the component's size.
                labels.encrypt(&mut words[..len]);
            }
            (words, words_each)
        };
        let kinds = step.declared.columns.iter().map(|column| column.kind);
        let Computed { columns, iterations, converged, .. } = computed;
        Self {
            columns: columns.into_iter().zip(kinds).map(column).collect(),
            iterations,
            converged,
        }
    }
}

/// The reply to the party that submitted the vertices `own`.
pub(super) fn reply(answers: &[Answers], own: Range<usize>) -> Sealed {
    let steps = answers.iter().map(|answers| StepReply {
        iterations: answers.iterations,
        converged: [answers.converged],
        columns: (answers.columns.iter())
            .map(|(words, each)| &words[own.start * each..own.end * each])
            .collect(),
    });
    replies::results(&steps.collect::<Vec<_>>())
}
