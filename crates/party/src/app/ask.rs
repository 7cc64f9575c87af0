//! Asking a standing job for a run.

use std::path::PathBuf;
use std::time::Duration;

use oblige_jobfile::parse::date;
use oblige_server::conversation::{Status, Task};
use oblige_server::receipt::Transcript;
use oblige_tables::message;

use super::JobFile;
use super::seat::{Access, WAIT, check_expiry, random};
use crate::context::Context;
use crate::error::Error;
use crate::event::Warning;
use crate::input::Input;
use crate::provenance::now;
use crate::store::Note;

/// How one party asks a standing job for a run, on the uploads that stand.
///
/// ```no_run
/// use oblige::app::{Ask, Context, Input, InputFile, JobFile};
///
/// let context = Context::default();
/// let job = JobFile::open("job.toml", &oblige::programs::Programs::builtin(), &context)?;
/// let mut ask = Ask::new(Input::default());
/// ask.input.cases_file.push(InputFile::new("reports.csv"));
/// (ask.key, ask.server) = (Some("north.key".into()), Some("example.com:7447".into()));
/// println!("run {} is ready", ask.run(&job, &context)?);
/// # Ok::<(), oblige::app::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ask {
    /// The reports or the sources, and how they are laid out. Its other files are not read.
    pub input: Input,
    /// The file of the party's private key.
    pub key: Option<PathBuf>,
    /// The server, as `HOST:PORT`.
    pub server: Option<String>,
    /// How long to keep trying a server that does not answer. At first, 10 minutes.
    pub wait: Duration,
    /// The folder of the state that the party joined with. At first, that of the key.
    pub state: Option<PathBuf>,
}

impl Ask {
    /// An ask with this input, and the defaults for the rest.
    pub fn new(input: Input) -> Ask {
        Ask { input, key: None, server: None, wait: WAIT, state: None }
    }

    /// Sends the ask, waits until every party's results are ready, and gives the run's number.
    ///
    /// It counts once, however often the connection breaks. Once it is sent, the run takes place
    /// even if the call is cancelled.
    pub fn run(&self, file: &JobFile, context: &Context) -> Result<u64, Error> {
        let (job, Self { key, server, state, .. }) = (&file.agreement.job, self);
        let Some(runs) = job.runs else {
            return Err(Error::usage(message!(
                [runs],
                "the job runs once, when all have joined; only a job with {runs} can be asked"
            )));
        };
        context.run(|| {
            let seat = Access { key, server, wait: self.wait, state, restart: false }.seat(file, context)?;
            check_expiry(file)?;
            let (name, store) = (seat.name.clone(), seat.options.store.clone());
            let asked = self.input.read_question(&name, job, context)?;
            let mut note = Note::new(random()?, [0; 32], self.input.choices(&name));
            let mut client = seat.client(file, (Task::Ask, random()?, note.opening()))?;
            let mut warning = None;
            let make = |status: &Status| {
                // The client may have waited long for the server.
                check_expiry(file)?;
                let mut legend = store.legend(status.upload.ok_or(Error::NoUpload)?, job, Some(&asked))?;
                let question = legend.ask(job, &asked)?;
                (note.sources, warning) = (question.sources, question.warning);
                let commitment = Transcript::default().add(&question.message).commit(&note.opening());
                store.keep_note(commitment, &note).map(|()| question.message)
            };
            let run = client.ask(make, context)?;
            if let Some(warning) = warning {
                context.warn(Warning::Results { party: name, message: warning.message() });
            }
            context.note(format!(
                "run {run} is ready, and its results are kept until about {}; you have asked for {} of \
                 your {runs} runs",
                date(now() + file.agreement.deadline.as_secs()),
                client.status.asked
            ));
            Ok(run)
        })
    }
}
