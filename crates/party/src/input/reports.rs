//! The lists of reported payments, and what is likely to be a slip in a job over payments.

use oblige_protocol::job::Job;
use oblige_protocol::job::money::{Followed, PAID_FROM};
use oblige_tables::{Currency, counted, message, quoted};

use super::per_party::Picker;
use super::{Input, usage, warn};
use crate::context::Context;
use crate::error::Error;
use crate::graph::Graph;

impl Input {
    /// Sources mean nothing to a job over payments, and reports nothing to any job but `funds`.
    pub(super) fn check_starts(&self, job: &Job) -> Result<(), Error> {
        let name = job.steps[0].algorithm.name;
        if job.is_over_payments() && self.has_sources() {
            return Err(usage(message!(
                [cases_file],
                "{name} is over payments, and sources are accounts; leave them out. Only funds has \
                 a start, which is {cases_file}"
            )));
        }
        if !self.cases_file.is_empty() && job.followed() != Some(Followed::Funds) {
            return Err(usage(message!(
                [cases_file],
                "{cases_file} lists payments for funds, and the job runs {name}; leave it out"
            )));
        }
        Ok(())
    }

    /// Gives each party its reports, and warns of what it sends to no effect.
    pub(super) fn add_reports(
        &self,
        graphs: &mut [Graph],
        job: &Job,
        context: &Context,
    ) -> Result<(), Error> {
        let parties = Vec::from_iter(graphs.iter().map(|graph| graph.name.clone()));
        let currency = Currency::of(job.currency.as_deref());
        for (graph, party) in graphs.iter_mut().zip(&parties).filter(|_| job.is_over_payments()) {
            let picker = Picker { parties: &parties, party: Some(party) };
            for file in
                self.cases_file.iter().filter(|own| own.name.iter().all(|name| name == party))
            {
                for report in self.read_reported(&file.origin, &picker, job, context)? {
                    let part = report.part.map(|minor| currency.major(minor as i64));
                    let added = graph.add_report(&report.reference, report.case, part);
                    added.map_err(oblige_jobfile::Error::from)?;
                }
            }
            warn_of_slips(graph, job, context);
        }
        if !self.cases_file.is_empty()
            && graphs.iter().all(|graph| graph.details.reports.is_empty())
        {
            warn(
                context,
                message!([cases_file], "{cases_file} lists no payment; check the export"),
            );
        }
        Ok(())
    }
}

fn warn_of_slips(graph: &Graph, job: &Job, context: &Context) {
    let (options, party) = (&job.steps[0].options, quoted(&graph.name));
    let first_of = |accounts: &[u32]| quoted(graph.ids.spelling(accounts[0] as usize));
    let (own, mut has_balance) = (graph.own_marks(), vec![false; graph.ids.len()]);
    let foreign =
        Vec::from_iter(graph.details.stops.iter().copied().filter(|at| !own[*at as usize]));
    if !foreign.is_empty() {
        let (count, first) =
            (counted(foreign.len() as u64, "stop is", "stops are"), first_of(&foreign));
        let text = message!(
            "party {party}: {count} not among its own accounts, such as {first}; only an account's \
             own bank can stop money there"
        );
        warn(context, text);
    }
    graph.details.balances.iter().for_each(|(account, _)| has_balance[*account as usize] = true);
    let lacking = Vec::from_iter(graph.own.iter().copied().filter(|at| !has_balance[*at as usize]));
    if options.word(PAID_FROM) != "last-in" && (1..graph.own.len()).contains(&lacking.len()) {
        let count = counted(lacking.len() as u64, "own account has", "own accounts have");
        let first = first_of(&lacking);
        warn(context, message!("party {party}: {count} no balance, such as {first}; 0 is assumed"));
    }
}
