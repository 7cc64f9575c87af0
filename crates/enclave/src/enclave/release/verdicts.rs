//! The guards against a wasted or a probing run.

use oblige_oblivious::prelude::*;

use super::rows::count;
use super::{Rules, is_given};
use crate::job::{Job, Step};
use crate::verbs::Census;
use crate::wire::{Sharing, StepVerdict, Unconfirmed};

/// The [`StepVerdict`] that the sources allow, which is the same for all parties.
pub(super) fn of_sources(job: &Job, step: &Step, census: &Census) -> Whole {
    if !job.guards_sources(step) {
        return Whole::from(StepVerdict::Given as u32);
    }
    let are_few = census.sources_with_edges.less(step.least_sources.unwrap_or(0));
    let if_any = are_few.select(StepVerdict::FewSources as u32, StepVerdict::Given as u32);
    census.sources.equals(0).select(StepVerdict::NoSources as u32, if_any)
}

/// The share of a party's `edges` that `fell` away, as an [`Unconfirmed`].
pub(in crate::enclave) fn of_edges([edges, fell]: [Secret<u32>; 2]) -> Secret<u32> {
    let (edges, fell) = (Whole::repeat(edges), Whole::repeat(fell));
    let mut verdict = Whole::from(Unconfirmed::HalfOrMore as u32);
    for (percent, under) in [
        (50.0, Unconfirmed::UnderHalf),
        (10.0, Unconfirmed::UnderTenPercent),
        (1.0, Unconfirmed::UnderOnePercent),
    ] {
        verdict = is_under(percent, fell, edges).select(under as u32, verdict);
    }
    fell.equals(0).select(Unconfirmed::Nothing as u32, verdict).first()
}

impl Rules<'_> {
    /// A step without sources gives nothing, and so not whether it `converged` either.
    pub(in crate::enclave) fn convergence(&self, step: &Step, converged: Secret<u8>) -> Secret<u8> {
        let is_refused = !is_given(of_sources(self.job, step, self.census));
        converged & is_refused.to_bits().none()
    }

    /// Each party's [`Sharing`].
    pub(in crate::enclave) fn sharing(&self) -> Vec<Secret<u32>> {
        let is_alone = self.mapping.parties().count() == 1;
        let verdict = |own| {
            let part = self.standing.of(own);
            let listed = inlined!(count(part.rows(), self.machine, |row| part.is_listed(row)));
            let shared = inlined!(count(part.rows(), self.machine, |row| part.is_shared(row)));
            let shared = if is_alone { listed } else { shared };
            let few = shared.equals(0).select(Sharing::Nothing as u32, Sharing::Few as u32);
            is_under(1.0, shared, listed).select(few, Sharing::Enough as u32).first()
        };
        self.mapping.parties().map(verdict).collect()
    }
}

fn is_under(percent: f64, part: Whole, whole: Whole) -> Flag {
    (part.to_real() * 100.0).less(whole.to_real() * percent)
}
