//! A job that ran: its results, and what a user should know of them.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Instant;

use arrow_array::RecordBatch;
use oblige_protocol::job::Job;
use oblige_protocol::report::Report;
use oblige_tables::read::{Encoding, Origin};
use oblige_tables::{Message, counted, message};
use serde::Serialize;

use super::destination::{Audience, Destination};
use super::{Output, verdicts};
use crate::client::Client;
use crate::context::Context;
use crate::error::Error;
use crate::event::Warning;
use crate::page::Page;
use crate::results::{Results, StepOutcome};
use crate::withheld::Withheld;

/// The results of a rehearsal, or of a party that joined a job.
///
/// A server keeps a party's results until the job's deadline, or until it is told that they are
/// safe. It is told once they are written to an [`Output`], or by [`Finished::confirm`].
pub struct Finished {
    pub(super) job: Job,
    pub(super) parties: Vec<Results>,
    pub(super) report: Report,
    pub(super) audience: Audience,
    pub(super) has_sources: bool,
    /// The files that no output may replace.
    pub(super) inputs: Vec<Origin>,
    /// That of the parties' files.
    pub(super) encoding: Option<&'static Encoding>,
    /// The connection to a server that still keeps the results.
    pub(super) client: Option<Client>,
}

impl Finished {
    /// Each party's results. After joining a job, there are only the party's own.
    pub fn parties(&self) -> &[Results] {
        &self.parties
    }

    /// The results of the party with this name.
    pub fn party(&self, name: &str) -> Option<&Results> {
        self.parties.iter().find(|party| party.name == name)
    }

    /// Whether a step ran out of iterations before it converged. A fixed number counts only for an
    /// algorithm such as `wcc`, whose results are then wrong, and not if `hops` asked for it.
    pub fn met_iteration_limit(&self) -> bool {
        self.parties[0].steps.iter().any(StepOutcome::is_cut_short)
    }

    /// Whether a step gave no party results, as it had no sources, or too few with an edge.
    pub fn lacked_sources(&self) -> bool {
        self.parties[0].steps.iter().any(|step| step.withheld.is_some_and(Withheld::lacks_sources))
    }

    /// Whether a step was withheld from one of [`Finished::parties`], for too many hits, or
    /// since a bound of `funds` was passed.
    pub fn had_too_many_hits(&self) -> bool {
        let mut steps = self.parties.iter().flat_map(|party| &party.steps);
        steps.any(|step| step.withheld.is_some_and(|why| !why.lacks_sources()))
    }

    /// The page for the case file of the party with this name, as HTML. `None` unless it is one of
    /// [`Finished::parties`], and the job is over payments.
    pub fn page(&self, party: &str) -> Option<String> {
        let parties = std::slice::from_ref(self.party(party).filter(|own| own.money.is_some())?);
        Some(Page { job: &self.job, parties, provenance: self.report.job.as_ref() }.to_string())
    }

    /// Where the results came from, the job's sizes, iterations and times, and what was withheld, as JSON.
    pub fn report(&self) -> String {
        #[derive(Serialize)]
        struct WithVerdicts<'a> {
            #[serde(flatten)]
            report: &'a Report,
            #[serde(skip_serializing_if = "BTreeMap::is_empty")]
            withheld: BTreeMap<&'a str, verdicts::WithheldReport<'a>>,
            #[serde(skip_serializing_if = "BTreeMap::is_empty")]
            unconfirmed_percent: BTreeMap<&'a str, [u32; 2]>,
            #[serde(skip_serializing_if = "BTreeMap::is_empty")]
            cut_ties: BTreeMap<&'a str, Vec<&'a str>>,
            #[serde(skip_serializing_if = "BTreeMap::is_empty")]
            unlisted_percent: BTreeMap<&'a str, [u32; 2]>,
        }
        let report = WithVerdicts {
            report: &self.report,
            withheld: verdicts::withheld(&self.parties),
            unconfirmed_percent: verdicts::shares(&self.parties, Results::unconfirmed_percent),
            unlisted_percent: verdicts::shares(&self.parties, Results::unlisted_percent),
            cut_ties: verdicts::cut_ties(&self.parties),
        };
        serde_json::to_string_pretty(&report).expect("a report is plain data") + "\n"
    }

    /// Writes the results and the report as `output` says, and confirms them if they are saved.
    pub fn save(&mut self, output: &Output, context: &Context) -> Result<(), Error> {
        context.run(|| {
            let (job, inputs) = (self.job.clone(), self.inputs.clone());
            let destination = output.prepare(
                &job,
                self.audience,
                self.has_sources,
                inputs,
                self.encoding,
                context,
            )?;
            destination.check_parties(self.parties.iter().map(Results::name))?;
            self.write(&destination, None, context)
        })
    }

    /// Tells the server that the results are safe, so that it may forget them and end. It does
    /// nothing after a rehearsal, or a second time.
    pub fn confirm(&mut self, context: &Context) -> Result<(), Error> {
        if let Some(client) = &mut self.client {
            client.confirm(context)?;
        }
        self.client = None;
        Ok(())
    }

    /// Writes the results, and then the report, with the time since the task's `start` if that is
    /// given. A server forgets the results once it is told that they are saved, so all must be.
    pub(super) fn write(
        &mut self,
        to: &Destination,
        start: Option<Instant>,
        context: &Context,
    ) -> Result<(), Error> {
        let writing = Instant::now();
        let mut written = to.write(&self.parties, self.report.job.as_ref(), context);
        // Whoever closes the pipe early still gets the report.
        if written.as_ref().err().is_none_or(Error::is_closed_pipe) {
            if let Some(start) = start {
                self.report.seconds.write = Some(writing.elapsed().as_secs_f64());
                self.report.seconds.total = Some(start.elapsed().as_secs_f64());
            }
            written = to.write_report(&self.report()).and(written);
        }
        if self.client.is_none() || to.is_nowhere() {
            return written;
        }
        let not_saved = |cause: &str| {
            context.warn(Warning::NotSaved(message!(
                [out],
                "{cause}the server keeps your results until the job's deadline, so join again \
                 with {out}"
            )));
        };
        match written.and_then(|()| to.make_durable()) {
            Ok(true) => confirm_or_warn(self, context),
            Ok(false) => not_saved("a table on the screen saves nothing; "),
            Err(error) if error.is_closed_pipe() => not_saved("not all results were read; "),
            Err(error) => {
                not_saved("");
                return Err(error);
            }
        }
        Ok(())
    }

    /// Tells the observer which steps converged, and warns of what looks wrong.
    pub(super) fn review(&self, context: &Context) {
        verdicts::warn(&self.job, &self.parties, context);
        for party in &self.parties {
            for warning in &party.warnings {
                let (party, message) = (party.name.clone(), warning.message());
                context.warn(Warning::Results { party, message });
            }
        }
        for outcome in self.parties[0].steps.iter().filter(|step| step.limit.is_some()) {
            let (step, iterations, met_limit) =
                (&outcome.name, outcome.iterations, outcome.met_limit());
            if outcome.converged {
                let iterations = counted(iterations.into(), "iteration", "iterations");
                context.note(format!("{step}: converged within {iterations}"));
            } else if outcome.has_moved() {
                context.warn(Warning::NotConverged { step: step.into(), iterations, met_limit });
            }
        }
    }
}

/// Each party's results in memory, sorted and chosen as `output` says. Nothing is written.
pub fn record_batches(
    finished: &Finished,
    output: &Output,
    context: &Context,
) -> Result<Vec<RecordBatch>, Error> {
    let Finished { job, parties, audience, has_sources, .. } = finished;
    let output = Output { out: None, report: None, ..output.clone() };
    let destination =
        output.prepare(job, *audience, *has_sources, Vec::new(), finished.encoding, context)?;
    Ok(destination.record_batches(parties, context))
}

/// As [`Finished::confirm`], for results that are safe whether or not the server hears so.
pub fn confirm_or_warn(finished: &mut Finished, context: &Context) {
    if let Err(error) = finished.confirm(context) {
        context.warn(Warning::NotConfirmed(Message::by_wording(|wording| {
            let cause = error.worded(wording);
            format!("your results are saved, but the server may not have heard so: {cause}")
        })));
    }
}

impl fmt::Debug for Finished {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Finished").field("parties", &self.parties).finish_non_exhaustive()
    }
}
