//! A job that ran: its results, and what a user should know of them.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Instant;

use arrow_array::RecordBatch;
use oblige_jobfile::parse::date;
use oblige_jobfile::{Agreement, JobFacts};
use oblige_protocol::job::Job;
use oblige_protocol::report::{AlgorithmReport, Report};
use oblige_tables::read::{Encoding, Origin};
use oblige_tables::{Message, counted, message};
use serde::Serialize;

use super::destination::{Audience, Destination};
use super::{JobFile, Output, verdicts};
use crate::client::Client;
use crate::context::Context;
use crate::error::Error;
use crate::event::Warning;
use crate::page::Page;
use crate::provenance::{Provenance, report_fields};
use crate::receipt::Receipt;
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
    /// A rehearsal without a job file has none.
    pub(super) provenance: Option<Provenance>,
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
    /// One party's results of the run that this `receipt` is for. The observer is told what to know.
    pub(super) fn of_run(
        file: &JobFile,
        (mut results, mut report): (Results, Report),
        receipt: &Receipt,
        context: &Context,
    ) -> Result<Finished, Error> {
        let (agreement, machine) = (&file.agreement, context.machine()?);
        let provenance = Provenance::of_run(agreement, &receipt.statement.run, receipt.server());
        results.name_reporters(&Vec::from_iter(provenance.parties.iter().map(String::as_str)));
        (report.simd, report.threads) = (machine.simd.name(), machine.threads);
        report.parties = provenance.parties.len();
        report.algorithms.extend(results.steps.iter().map(|step| AlgorithmReport {
            pairs: None,
            name: step.name.clone(),
            iterations: step.iterations,
            converged: Some(step.converged),
            seconds: None,
        }));
        tell_who_took_part(agreement, receipt, context);
        let finished = Finished {
            job: agreement.job.clone(),
            has_sources: agreement.job.needs_sources() || results.sources.contains(&true),
            parties: vec![results],
            report,
            provenance: Some(provenance),
            audience: Audience::OneParty,
            inputs: Vec::from_iter(file.path.clone().map(Origin::File)),
            encoding: None,
            client: None,
        };
        finished.review(context);
        Ok(finished)
    }

    /// The number of the run, from 1, if the results were collected.
    pub fn run(&self) -> Option<u64> {
        Some(self.provenance.as_ref()?.run.as_ref()?.run)
    }

    /// The party that asked for the run, if the results were collected from a standing job.
    pub fn asked_by(&self) -> Option<&str> {
        self.provenance.as_ref()?.run.as_ref()?.asked_by.as_deref()
    }

    /// How old this party's upload was at the run, if the results were collected and it took part.
    pub fn upload_age(&self, party: &str) -> Option<std::time::Duration> {
        let ages = &self.provenance.as_ref()?.run.as_ref()?.upload_age_seconds;
        ages.get(party).copied().map(std::time::Duration::from_secs)
    }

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
        Some(Page { job: &self.job, parties, provenance: self.provenance.as_ref() }.to_string())
    }

    /// Where the results came from, the job's sizes, iterations and times, and what was withheld, as JSON.
    pub fn report(&self) -> String {
        #[derive(Serialize)]
        struct WithVerdicts<'a> {
            #[serde(flatten)]
            report: serde_json::Map<String, serde_json::Value>,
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
            report: report_fields(&self.report, self.provenance.as_ref()),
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
        let mut written = to.write(&self.parties, self.provenance.as_ref(), context);
        // Whoever closes the pipe early still gets the report.
        if written.as_ref().err().is_none_or(Error::is_closed_pipe) {
            if let Some(start) = start {
                self.report.seconds.write = Some(writing.elapsed().as_secs_f64());
                self.report.seconds.total = Some(start.elapsed().as_secs_f64());
            }
            written = to.write_report(&self.report()).and(written);
        }
        let Some(client) = self.client.as_ref().filter(|_| !to.is_nowhere()) else {
            return written;
        };
        let until = date(client.status.kept_until);
        let not_saved = |cause: &str| {
            context.warn(Warning::NotSaved(message!(
                [out],
                "{cause}the server keeps your results until {until}, so join again with {out}"
            )));
        };
        match written.and_then(|()| to.make_durable()) {
            Ok(true) => confirm_or_warn(self, context),
            Ok(false) => not_saved("a screen, or a device such as /dev/null, saves nothing; "),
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

fn tell_who_took_part(agreement: &Agreement, receipt: &Receipt, context: &Context) {
    let has_upload = |place: &usize| receipt.upload_of(&agreement.parties[*place].name).is_some();
    let (present, absent): (Vec<_>, Vec<_>) = (0..agreement.parties.len()).partition(has_upload);
    if !absent.is_empty() {
        let [present, absent] =
            [present, absent].map(|places| agreement.names(&places, usize::MAX));
        let text = format!(
            "{present} took part; the job ran without {absent}. Ask whether they saw another \
             server than {}, which would mean a second run",
            receipt.server()
        );
        context.warn(Warning::PartiesAbsent(Message::new(text)));
    } else if agreement.job.quorum.is_some() {
        context.note("every party took part");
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
    warn_unless_confirmed(finished.confirm(context), context);
}

pub(super) fn warn_unless_confirmed(confirmed: Result<(), Error>, context: &Context) {
    if let Err(error) = confirmed {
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
