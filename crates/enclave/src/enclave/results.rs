//! Post-processing (Algorithm 5): each party gets the results of its own vertices, in its own order,
//! as far as the job's rules allow.
//!
//! The paper sorts results and mappings together, and then by party. The recorded mapping already
//! leads from places to submitted vertices, so here the results just follow it.

use std::sync::Arc;

use oblige_oblivious::{Cipher, Machine, Sealed, Secret};

use super::mapping::Mapping;
use super::release::{Rules, Standing, verdicts};
use crate::job::{Job, Recipients};
use crate::verbs::{Census, Computed};
use crate::wire::replies::{self, PartyReply, StepReply};

/// All that a job has found.
pub(super) struct Findings<'a> {
    pub steps: Vec<Arc<Computed>>,
    pub census: Census,
    pub standing: &'a Standing,
    /// For each party, its edges and those of them that fell away. Empty if all edges count.
    pub edges: &'a [[Secret<u32>; 2]],
}

/// Each party's reply, after the public bytes of `preface`.
pub(super) fn replies(
    job: &Job,
    (preface, Findings { steps, census, standing, edges }): (&[u8], Findings),
    mapping: &Mapping,
    cipher: &Cipher,
    machine: Machine,
) -> Vec<Sealed> {
    let rules = Rules { job, mapping, census: &census, standing, cipher, machine };
    let steps = Vec::from_iter(steps.into_iter().enumerate().map(|(number, computed)| {
        let converged = rules.convergence(&job.steps[number], computed.converged);
        (computed.iterations, converged, rules.release(number, &computed.columns))
    }));
    let contested = (job.results == Recipients::Own).then(|| standing.contested(machine));

    let parties = mapping.parties().zip(rules.sharing()).enumerate();
    let replies = parties.map(|(party, (own, sharing))| {
        let steps = steps.iter().map(|(iterations, converged, released)| StepReply {
            iterations: *iterations,
            converged: [*converged],
            verdicts: [released.verdicts[party], released.ties[party]],
            columns: released.columns(own.clone()),
        });
        let edges = edges.get(party).copied().unwrap_or([Secret::new(0); 2]);
        let reply = PartyReply {
            verdicts: [sharing, verdicts::of_edges(edges)],
            contested: contested.as_ref().map_or(&[], |all| &all[own.clone()]),
            steps: steps.collect(),
        };
        replies::results(preface, &reply, machine)
    });
    replies.collect()
}
