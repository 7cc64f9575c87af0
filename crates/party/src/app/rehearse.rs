//! A job with all parties and the server in one process, from files to files.

use std::borrow::Cow;
use std::ops::ControlFlow;
use std::time::Instant;

use oblige_jobfile::JobBuilder;
use oblige_oblivious::PageKeeper;
use oblige_protocol::job::Job;
use oblige_protocol::job::money::Followed;
use oblige_protocol::report;
use oblige_tables::message;
use oblige_tables::read::Origin;

use super::destination::Audience;
use super::{Finished, JobFile, Output};
use crate::context::Context;
use crate::details::{with_time_unit, without_idle_columns};
use crate::error::Error;
use crate::event::{Progress, Warning};
use crate::graph::Graph;
use crate::input::Input;
use crate::provenance::Provenance;
use crate::rehearsal;

/// Reads all parties' files, runs `job` on them in this process, and writes the results.
///
/// It is a rehearsal: the caller holds every graph, so nothing is hidden from it. Whatever would
/// keep the results from being written is found before any file is read.
///
/// ```
/// use oblige::app::{Context, Input, InputFile, Output, rehearse};
///
/// # let folder = tempfile::tempdir()?;
/// # let [north, south, hops] = ["north.csv", "south.csv", "hops.csv"].map(|name| folder.path().join(name));
/// std::fs::write(&north, "from,to\nalice,bob\n")?;
/// std::fs::write(&south, "from,to\nbob,carol\n")?;
/// let mut input = Input::new([north, south].map(InputFile::new));
/// input.source.push("alice".into());
///
/// let job = oblige::Job::new("bfs")?;
/// let finished = rehearse(&job, &input, &Output::to(&hops), &Context::default())?;
/// let south = finished.party("south").unwrap();
/// assert_eq!(south.value("bfs", "carol"), Some(oblige::Value::Count(2)));
/// assert!(std::fs::read_to_string(hops)?.contains("south,carol,2"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn rehearse(
    job: &JobBuilder,
    input: &Input,
    output: &Output,
    context: &Context,
) -> Result<Finished, Error> {
    let (has_sources, has_cases) = (input.has_sources(), !input.source_case.is_empty());
    let job = without_idle_columns(&Job::try_from(job)?, has_sources, has_cases)?;
    context.run(|| run(&job, None, input, output, context))
}

impl JobFile {
    /// As [`rehearse`], with this job. Any files may play the parties, and no key is needed.
    pub fn rehearse(
        &self,
        input: &Input,
        output: &Output,
        context: &Context,
    ) -> Result<Finished, Error> {
        context.run(|| run(&self.agreement.job, Some(self), input, output, context))
    }
}

fn run(
    job: &Job,
    file: Option<&JobFile>,
    input: &Input,
    output: &Output,
    context: &Context,
) -> Result<Finished, Error> {
    let (start, machine) = (Instant::now(), context.machine()?);
    let has_sources = input.has_sources();
    // A job that guards against this says so itself, as it would to a party that joins it.
    let unguarded =
        job.steps.iter().find(|step| step.declared.sources && !job.guards_sources(step));
    if let (Some(step), false) = (unguarded, has_sources) {
        return Err(Error::usage(message!(
            [source, sources, source_column],
            "{} starts from sources; give {source}, {sources} or {source_column}",
            step.name()
        )));
    }
    if job.followed() == Some(Followed::Funds) && input.cases_file.is_empty() {
        return Err(Error::usage(message!(
            [cases_file],
            "funds starts from reported payments; give {cases_file}"
        )));
    }
    input.check_owners(job)?;
    let (owners, audience) = (input.owners()?, Audience::AllParties);
    let job_file = file.and_then(|file| file.path.clone()).map(Origin::File);
    let inputs: Vec<Origin> = input.origins().into_iter().chain(job_file).collect();
    let encoding = input.layout.common_encoding();
    let destination =
        output.prepare(job, audience, has_sources, inputs.clone(), encoding, context)?;
    destination.check_parties(input.parties(&owners)?.iter().map(String::as_str))?;

    let keeper = PageKeeper::default();
    let graphs = input.read_as(&owners, job, context)?;
    destination.check_parties(graphs.iter().map(Graph::name))?;
    if has_sources
        && !job.steps.iter().any(|step| job.guards_sources(step))
        && !graphs.iter().any(|graph| graph.sources.contains(&true))
    {
        context.warn(Warning::NoSource);
    }
    let job = with_time_unit(job, &graphs)?;
    if let Cow::Owned(job) = &job {
        context.note(format!("times are counted by the {}", job.time_unit));
    }
    let (job, read) = (&*job, start.elapsed());

    let observe = |phase: report::Progress| {
        context.progress(Progress::of_phase(phase));
        if context.is_cancelled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let outcome = rehearsal::run_on(job, graphs, machine, &observe)?;
    // The system needs pages for the files that are written.
    drop(keeper);
    context.check_cancelled()?;
    let (job, parties, report) = (job.clone(), outcome.parties, outcome.report);
    let provenance = file.map(|JobFile { agreement, .. }| {
        let names = parties.iter().map(|party| party.name.clone()).collect();
        Provenance::of_rehearsal(agreement, agreement.fingerprint(), names)
    });
    let mut finished = Finished {
        job,
        parties,
        report,
        provenance,
        audience,
        has_sources,
        inputs,
        encoding,
        client: None,
    };
    finished.review(context);

    finished.report.seconds.read = Some(read.as_secs_f64());
    finished.write(&destination, Some(start), context).map(|()| finished)
}
