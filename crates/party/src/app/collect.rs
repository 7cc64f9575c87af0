//! Getting the results that wait at the server, with no input file.

use std::path::PathBuf;
use std::time::Duration;

use oblige_jobfile::JobFacts;
use oblige_jobfile::parse::date;
use oblige_server::conversation::{Status, Task};
use oblige_server::receipt::Commitment;
use oblige_tables::write::Format;
use oblige_tables::{message, write};

use super::destination::Audience;
use super::finished::warn_unless_confirmed;
use super::seat::{Access, WAIT};
use super::{Finished, JobFile, Output};
use crate::client::Client;
use crate::context::Context;
use crate::error::Error;
use crate::event::Warning;
use crate::provenance::{RunFacts, now};
use crate::receipt::Receipt;
use crate::store::Store;
use crate::upload::legend::Legend;

/// How one party gets the results of each run that it has not saved.
///
/// Each run gives three files, `PARTY-SERVER-RUN` with `.csv`, `.report.json` and `.receipt.json`.
///
/// ```no_run
/// use oblige::app::{Collect, Context, JobFile};
///
/// let context = Context::default();
/// let job = JobFile::open("job.toml", &oblige::programs::Programs::builtin(), &context)?;
/// let mut collect = Collect::new("results");
/// (collect.key, collect.server) = (Some("north.key".into()), Some("example.com:7447".into()));
/// let mut runs = collect.start(&job, &context)?;
/// while let Some(finished) = runs.next(&context)? {
///     println!("{:?} asked for run {:?}", finished.asked_by(), finished.run());
/// }
/// # Ok::<(), oblige::app::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Collect {
    /// The folder for the files, as its `out`, and how results are written. It has no `report`.
    pub output: Output,
    /// Whether to wait for later runs too, until the job is over.
    pub follow: bool,
    /// The file of the party's private key.
    pub key: Option<PathBuf>,
    /// The server, as `HOST:PORT`.
    pub server: Option<String>,
    /// How long to keep trying a server that does not answer. At first, 10 minutes.
    pub wait: Duration,
    /// The folder of the state that the party joined with. At first, that of the key.
    pub state: Option<PathBuf>,
}

/// Gets one run's results after another. [`Collect::start`] makes it.
pub struct Collector {
    file: JobFile,
    output: Output,
    folder: PathBuf,
    follow: bool,
    client: Client,
    store: Store,
    /// That of the last upload that was needed.
    legend: Option<(Commitment, Legend<'static>)>,
    collected: u64,
    is_done: bool,
}

impl Collect {
    /// Collects into the folder `out`, with the defaults for the rest.
    pub fn new(out: impl Into<PathBuf>) -> Collect {
        Collect {
            output: Output::to(out),
            follow: false,
            key: None,
            server: None,
            wait: WAIT,
            state: None,
        }
    }

    /// Checks the key and the folder. It connects to nobody yet.
    pub fn start(&self, file: &JobFile, context: &Context) -> Result<Collector, Error> {
        let Self { key, server, state, .. } = self;
        let is_folder = |out: &PathBuf| out.as_os_str() != "-" && !out.as_os_str().is_empty();
        let Some(folder) = self.output.out.clone().filter(is_folder) else {
            return Err(Error::usage(message!([out], "give {out}, the folder for the results")));
        };
        let seat =
            Access { key, server, wait: self.wait, state, restart: false }.seat(file, context)?;
        file.need_route("collect")?;
        write::check_folder(&folder)?;
        let (job, output) =
            (&file.agreement.job, Output { out: None, report: None, ..self.output.clone() });
        output.prepare(job, Audience::OneParty, job.needs_sources(), Vec::new(), None, context)?;
        Ok(Collector {
            file: file.clone(),
            output,
            folder,
            follow: self.follow,
            store: seat.options.store.clone(),
            client: seat.client(file, (Task::Collect, [0; 32], Default::default()))?,
            legend: None,
            collected: 0,
            is_done: false,
        })
    }
}

impl Collector {
    /// Saves the next run's results, tells the server so, and gives them. It waits for a run that is
    /// under way. `None` if no more results wait; or with `follow`, once the job is over.
    ///
    /// After an error or a cancellation no results are lost, and a new collector gets them.
    #[allow(clippy::should_implement_trait, reason = "it takes a context")]
    pub fn next(&mut self, context: &Context) -> Result<Option<Finished>, Error> {
        let next = context.run(|| {
            let Some((reply, receipt)) = self.receive(context)? else { return Ok(None) };
            let finished = self.save(&reply, &receipt, context)?;
            self.collected += 1;
            warn_unless_confirmed(self.client.confirm(context), context);
            Ok(Some(finished))
        });
        // The server would otherwise go on waiting for results that were not saved.
        self.is_done |= !matches!(next, Ok(Some(_)));
        next
    }

    fn receive(
        &mut self,
        context: &Context,
    ) -> Result<Option<(oblige_oblivious::WipedBytes, Receipt)>, Error> {
        let Self { file, follow, client, store, legend, .. } = self;
        let agreement = &*file.agreement;
        let stays = |status: &Status| {
            if status.lost > 0 {
                context.warn(Warning::Lost { runs: status.lost });
            }
            // Whoever follows is ready before the next run. An error shows when that comes.
            let next = status.unsaved.first().copied().or(status.upload.filter(|_| *follow));
            next.into_iter().for_each(|upload| drop(load(legend, store, upload, file)));
            !status.unsaved.is_empty() || status.is_working || *follow && !status.is_closed
        };
        let is_over = agreement.job.is_standing()
            && now() > (agreement.job.expiry() + agreement.deadline).as_secs();
        let reply = match self.is_done {
            true => return Ok(None),
            false => client.results(stays, context),
        };
        match reply {
            Ok(Some(reply)) => return reply.of_run().map(Some),
            Err(Error::AlreadyFinished { time }) => {
                context.note(format!("the job is over, and no results have waited since {time}"));
            }
            Err(Error::Unreachable { .. }) if is_over => {
                return Err(Error::Expired { time: date(agreement.job.expiry().as_secs()) });
            }
            Err(error) => return Err(error),
            Ok(None) if client.status.is_closed => {
                context.note("the job is over, and no more results wait")
            }
            Ok(None) if self.collected > 0 => {}
            Ok(None) => context.note(match agreement.names(&client.status.missing, 8) {
                missing if missing.is_empty() => "no results wait".into(),
                missing => format!("no results wait; the server has no upload of {missing}"),
            }),
        }
        Ok(None)
    }

    fn save(
        &mut self,
        reply: &[u8],
        receipt: &Receipt,
        context: &Context,
    ) -> Result<Finished, Error> {
        receipt.check(&self.file.agreement)?;
        let (job, statement, facts) =
            (&self.file.agreement.job, &receipt.statement, RunFacts::of(&receipt.statement.run));
        let asker = facts.asked_by.as_ref().map(|party| format!(", which {party} asked for"));
        context.note(format!(
            "run {} of {}{}; the age of each upload: {}",
            facts.run,
            facts.run_time,
            asker.unwrap_or_default(),
            facts.ages()
        ));
        let upload = receipt.upload_of(&statement.party).ok_or(Error::NoUpload)?.commitment;
        let legend = load(&mut self.legend, &self.store, upload, &self.file)?;
        let asked = own_sources(receipt, &self.store, job)?;
        let mut finished =
            Finished::of_run(&self.file, legend.read(job, reply, &asked)?, receipt, context)?;
        finished.provenance.iter_mut().for_each(|provenance| provenance.run = Some(facts.clone()));

        write::create_folder(&self.folder)?;
        let (stem, format) = (receipt.file_stem(), self.output.format.unwrap_or(Format::Csv));
        let [out, report, signed] = [format.extension(), "report.json", "receipt.json"]
            .map(|kind| self.folder.join(format!("{stem}.{kind}")));
        // The results come last, so that whoever watches the folder finds all that goes with them.
        self.store.keep_reply(statement.results, reply)?;
        receipt.save(&signed)?;
        crate::key_files::write_whole(&report, &finished.report())?;
        finished.save(&Output { out: Some(out.clone()), ..self.output.clone() }, context)?;
        write::sync(&out)?;
        Ok(finished)
    }
}

/// The vertices that the holder of this `receipt` marked, if it asked for the run.
fn own_sources(
    receipt: &Receipt,
    store: &Store,
    job: &oblige_protocol::job::Job,
) -> Result<Vec<u32>, Error> {
    let own = receipt.statement.run.ask.iter().find(|ask| ask.party == receipt.statement.party);
    own.filter(|_| !job.is_over_payments())
        .map_or(Ok(Vec::new()), |ask| Ok(store.note(ask.commitment)?.sources))
}

/// The legend of this `upload`, which takes the place of the `last`.
fn load<'a>(
    last: &'a mut Option<(Commitment, Legend<'static>)>,
    store: &Store,
    upload: Commitment,
    file: &JobFile,
) -> Result<&'a Legend<'static>, Error> {
    last.take_if(|(other, _)| *other != upload);
    match last {
        Some((_, legend)) => Ok(legend),
        None => Ok(&last.insert((upload, store.legend(upload, &file.agreement.job, None)?)).1),
    }
}

impl std::fmt::Debug for Collector {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Collector").field("folder", &self.folder).finish_non_exhaustive()
    }
}
