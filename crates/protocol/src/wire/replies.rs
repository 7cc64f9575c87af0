//! What the enclave sends. A column of a reply has a value for each vertex that the party submitted,
//! padding included, in the same order.

use oblige_oblivious::{BLOCK_BYTES, Field, Machine, Sealed, Secret};

use super::bytes::{MessageKind, number};
use crate::job::Kind;
use crate::report::Report;

/// What comes before the results under `route`: `N`, and the slots.
pub fn published(report: &Report) -> Vec<u8> {
    let sizes = [report.submitted_vertices, report.slots].map(number);
    [&MessageKind::Published.header(), sizes.as_flattened()].concat()
}

/// One step's part of a party's results.
pub struct StepReply<'a> {
    pub iterations: u32,
    /// 1 or 0.
    pub converged: [Secret<u8>; 1],
    /// A [`StepVerdict`](super::StepVerdict), and 1 if `top` cuts through a tie.
    pub verdicts: [Secret<u32>; 2],
    /// For each column that is given, [`value_bytes`] for each vertex. What is withheld is zero.
    pub columns: Vec<&'a [Secret<u32>]>,
}

/// A party's results, `R_i`.
pub struct PartyReply<'a> {
    /// Its [`Sharing`](super::Sharing) and its [`Unconfirmed`](super::Unconfirmed).
    pub verdicts: [Secret<u32>; 2],
    /// Under `results = "own"`, 1 for each vertex that it and another party claim, or else 0.
    pub contested: &'a [Secret<u32>],
    pub steps: Vec<StepReply<'a>>,
}

pub fn results(
    preface: &[u8],
    PartyReply { verdicts, contested, steps }: &PartyReply,
    machine: Machine,
) -> Sealed {
    let header = MessageKind::Results.header();
    let counts: Vec<_> = steps.iter().map(|step| number(step.iterations as usize)).collect();
    let mut fields = vec![
        Field::public(preface),
        Field::public(&header),
        Field::secret(verdicts),
        Field::secret(contested),
    ];
    for (step, count) in steps.iter().zip(&counts) {
        fields.extend([Field::public(count), Field::secret(&step.converged)]);
        fields.push(Field::secret(&step.verdicts));
        fields.extend(step.columns.iter().map(|column| Field::secret(column)));
    }
    Sealed::on(machine, &fields)
}

/// A party's results in a job over payments: its `verdicts`, and all that the step tells it.
pub fn table(preface: &[u8], verdicts: &[Secret<u32>], told: &[Secret<u32>]) -> Sealed {
    let header = MessageKind::Results.header();
    let [public, secret] =
        [[preface, &header].map(Field::public), [verdicts, told].map(Field::secret)];
    Sealed::new(&[public, secret].concat())
}

/// A score or distance is an `f64`, a count a `u32`, and a label a block of the cipher.
pub fn value_bytes(kind: Kind) -> usize {
    if kind == Kind::Label { BLOCK_BYTES } else { kind.planes() * size_of::<u32>() }
}
