//! What the server's verdicts mean to a user: warnings, and a part of the report.

use std::collections::BTreeMap;

use oblige_protocol::job::Job;
use oblige_protocol::wire::Sharing;
use oblige_tables::{Message, message};
use serde::Serialize;

use crate::context::Context;
use crate::event::Warning;
use crate::results::Results;
use crate::withheld::Withheld;

pub(super) fn warn(job: &Job, parties: &[Results], context: &Context) {
    let named = |sharing| {
        let those = parties.iter().filter(|party| party.sharing == sharing);
        Vec::from_iter(those.map(|party| party.name.clone()))
    };
    let is_alone = |party: &Results| party.sharing == Sharing::Nothing || party.ids.is_empty();
    let (few, none) = (named(Sharing::Few), named(Sharing::Nothing));
    if parties.len() > 1 && !none.is_empty() && parties.iter().all(is_alone) {
        context.warn(Warning::NoVertexShared);
    } else if !none.is_empty() {
        context.warn(Warning::FewShared { parties: none, is_none: true });
    }
    if !few.is_empty() {
        context.warn(Warning::FewShared { parties: few, is_none: false });
    }

    for (step, rule) in parties[0].steps.iter().zip(&job.steps) {
        if let Some(why) = step.withheld.filter(|why| why.lacks_sources()) {
            let least = rule.least_sources.filter(|_| why == Withheld::TooFewSources);
            context.warn(Warning::TooFewSources { step: step.name.clone(), least });
        }
    }
    for results in parties {
        let party = || results.name.clone();
        if let Some(first) = results.contested().next() {
            let count = results.contested().count() as u64;
            context.warn(Warning::Contested { party: party(), count, first: first.into() });
        }
        if let Some(percent) = results.unconfirmed_percent() {
            context.warn(Warning::Unconfirmed { party: party(), percent });
        }
        for (step, rule) in results.steps.iter().zip(&job.steps) {
            if let (Some(Withheld::TooManyHits), Some(most)) = (step.withheld, rule.most_hits) {
                context.warn(Warning::TooManyHits {
                    party: party(),
                    step: step.name.clone(),
                    most,
                });
            }
            if step.cuts_tie {
                context.warn(Warning::CutTie { party: party(), step: step.name.clone() });
            }
        }
    }
}

/// What was withheld from one party.
#[derive(Serialize)]
pub(super) struct WithheldReport<'a> {
    not_own: usize,
    contested: usize,
    /// The reason for each step that was withheld as a whole.
    steps: BTreeMap<&'a str, String>,
}

/// By name, each party from which anything was withheld.
pub(super) fn withheld(parties: &[Results]) -> BTreeMap<&str, WithheldReport<'_>> {
    let some = parties.iter().filter(|party| party.has_withheld());
    let reports = some.map(|party| {
        let count = |why| party.barred.iter().filter(|other| **other == Some(why)).count();
        let steps = party.steps.iter();
        let report = WithheldReport {
            not_own: count(Withheld::NotOwn),
            contested: count(Withheld::Contested),
            steps: steps.filter_map(|s| Some((s.name.as_str(), s.withheld?.to_string()))).collect(),
        };
        (party.name(), report)
    });
    reports.collect()
}

/// By name, the bounds in percent on the share of each party's edges that fell away, if any did.
pub(super) fn unconfirmed(parties: &[Results]) -> BTreeMap<&str, [u32; 2]> {
    parties.iter().filter_map(|party| Some((party.name(), party.unconfirmed_percent()?))).collect()
}

/// By name, each party's steps in which `top` cut through a tie, if it has any.
pub(super) fn cut_ties(parties: &[Results]) -> BTreeMap<&str, Vec<&str>> {
    let all = parties.iter().map(|party| {
        let steps = party.steps.iter().filter(|step| step.cuts_tie);
        (party.name(), Vec::from_iter(steps.map(|step| step.name.as_str())))
    });
    all.filter(|(_, steps)| !steps.is_empty()).collect()
}

impl crate::results::Warning {
    pub(crate) fn message(&self) -> Message {
        let Self::WastefulGrid { slots, edges } = self;
        message!(
            [engine],
            "its grid has {slots} slots for {edges} edges, as a hub or a very sparse graph \
             causes; {} pads far less",
            engine.to("route")
        )
    }
}
