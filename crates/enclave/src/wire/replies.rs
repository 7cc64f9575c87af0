//! What the enclave sends. A column of a reply has a value for each vertex that the party submitted,
//! padding included, in the same order.

use oblige_oblivious::{BLOCK_BYTES, Field, Sealed, Secret};

use super::bytes::{Kind, number};
use crate::algorithms;
use crate::job::{Engine, Plan};

/// `N`, `n` and `b`, and a party's mapped IDs, `M_i`.
pub(crate) fn mapping(sizes: [usize; 3], ids: &[Secret<u32>]) -> Sealed {
    let (header, sizes) = (Kind::Mapping.header(), sizes.map(number));
    Sealed::new(&[Field::public(&header), Field::public(sizes.as_flattened()), Field::secret(ids)])
}

/// The merged grid is laid out: `l`, and 1 if it is streamed.
pub(crate) fn ready(plan: &Plan) -> Sealed {
    let numbers = [plan.block_len, usize::from(plan.engine == Engine::Stream)].map(number);
    Sealed::new(&[Field::public(&Kind::Ready.header()), Field::public(numbers.as_flattened())])
}

/// What comes before the results under `route`: `N`, the slots, and one more than `n` if that is
/// public, or else 0.
pub(crate) fn published(report: &crate::job::Report) -> Vec<u8> {
    let sizes =
        [report.submitted_vertices, report.slots, report.vertices.map_or(0, |count| count + 1)];
    [&Kind::Published.header(), sizes.map(number).as_flattened()].concat()
}

/// One step's part of a party's results.
pub(crate) struct StepReply<'a> {
    pub iterations: u32,
    /// 1 or 0.
    pub converged: [Secret<u8>; 1],
    /// A [`StepVerdict`](super::StepVerdict), and 1 if `top` cuts through a tie.
    pub verdicts: [Secret<u32>; 2],
    /// For each column that is given, [`value_bytes`] for each vertex. What is withheld is zero.
    pub columns: Vec<&'a [Secret<u32>]>,
}

/// A party's results, `R_i`.
pub(crate) struct PartyReply<'a> {
    /// Its [`Sharing`](super::Sharing) and its [`Unconfirmed`](super::Unconfirmed).
    pub verdicts: [Secret<u32>; 2],
    /// Under `results = "own"`, 1 for each vertex that it and another party claim, or else 0.
    pub contested: &'a [Secret<u32>],
    pub steps: Vec<StepReply<'a>>,
}

pub(crate) fn results(PartyReply { verdicts, contested, steps }: &PartyReply) -> Sealed {
    let header = Kind::Results.header();
    let counts: Vec<_> = steps.iter().map(|step| number(step.iterations as usize)).collect();
    let mut fields =
        vec![Field::public(&header), Field::secret(verdicts), Field::secret(contested)];
    for (step, count) in steps.iter().zip(&counts) {
        fields.extend([Field::public(count), Field::secret(&step.converged)]);
        fields.push(Field::secret(&step.verdicts));
        fields.extend(step.columns.iter().map(|column| Field::secret(column)));
    }
    Sealed::new(&fields)
}

/// A score or distance is an `f64`, a count a `u32`, and a label a block of the cipher.
pub fn value_bytes(kind: algorithms::Kind) -> usize {
    if kind == algorithms::Kind::Label { BLOCK_BYTES } else { kind.planes() * size_of::<u32>() }
}
