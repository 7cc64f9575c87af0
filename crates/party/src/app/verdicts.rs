//! What the server's verdicts mean to a user: warnings, and a part of the report.

use std::collections::BTreeMap;

use oblige_protocol::job::Job;
use oblige_protocol::job::money::{MOST_ROWS, MOST_TRACED};
use oblige_protocol::wire::Sharing;
use oblige_tables::{Message, counted, message, quoted};
use serde::Serialize;

use crate::context::Context;
use crate::event::Warning;
use crate::results::Results;
use crate::withheld::Withheld;

pub(super) fn warn(job: &Job, parties: &[Results], context: &Context) {
    if job.is_over_payments() {
        return warn_of_payments(job, parties, context);
    }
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

/// Up to a tenth of payments may be on their way at the ledgers' end, so only more is a warning.
fn warn_of_payments(job: &Job, parties: &[Results], context: &Context) {
    let (step, mut has_said_traced) = (&job.steps[0], false);
    for results in parties {
        let party = &results.name;
        let warn = |message| context.warn(Warning::Results { party: party.clone(), message });
        let theirs = "of its payments with their customers";
        match results.unlisted_percent() {
            None => warn(message!(
                [ids, own],
                "it has no payment with an account that another party claims, so it gets what it \
                 would get alone; if it should have, check {own} and {ids}"
            )),
            Some([least, most]) if least >= 10 => warn(message!(
                [payment_id, references],
                "the other parties list {} {theirs}; check that all export the same period and the \
                 same amounts, and check {payment_id} and {references}",
                share([100 - most, 100 - least])
            )),
            Some([least, most]) => {
                let listed = share([100 - most, 100 - least]);
                context.note(format!(
                    "party {}: the other parties list {listed} {theirs}",
                    quoted(party)
                ));
            }
        }
        if let Some(percent) = results.contested_percent() {
            warn(message!(
                "another party claims the same side of {} of its payments, and no money is followed \
                 there; agree with the others on whose each account is",
                share(percent)
            ));
        }
        let message = match results.steps[0].withheld {
            Some(Withheld::TooManyRows) => message!(
                [most_rows],
                "party {} gets no rows, since it would have more than {}; agree on a job with a \
                 higher {most_rows}",
                quoted(party),
                step.options.whole(MOST_ROWS)
            ),
            Some(_) if !std::mem::replace(&mut has_said_traced, true) => message!(
                [most_traced, least_amount],
                "no party gets rows, since the cases take more than {} ways from one payment into \
                 another; agree on a job with a higher {most_traced} or {least_amount}",
                step.options.whole(MOST_TRACED)
            ),
            _ => continue,
        };
        context.warn(Warning::BoundPassed(message));
    }
}

fn share(percent: [u32; 2]) -> String {
    match percent {
        [100, _] => "all".into(),
        [0, most] => format!("at most {most}%"),
        [least, 100] => format!("at least {least}%"),
        [least, most] => format!("{least}% to {most}%"),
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

/// By name, the bounds in percent on a `share` of each party's edges or payments, if it has one.
pub(super) fn shares(
    parties: &[Results],
    share: fn(&Results) -> Option<[u32; 2]>,
) -> BTreeMap<&str, [u32; 2]> {
    parties.iter().filter_map(|party| Some((party.name(), share(party)?))).collect()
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
        match self {
            Self::WastefulGrid { slots, edges } => message!(
                [engine],
                "its grid has {slots} slots for {edges} edges, as a hub or a very sparse graph \
                 causes; {} pads far less",
                engine.to("route")
            ),
            Self::SmallReports(count) => message!(
                [least_amount],
                "{} below {least_amount}, so no party gets a row for that money; agree on a lower one",
                counted(*count as u64, "reported payment is", "reported payments are")
            ),
        }
    }
}
