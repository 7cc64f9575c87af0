//! Checking saved evidence and receipts, offline.

use std::fmt;
use std::path::{Path, PathBuf};

use oblige_attest::evidence::Claims;
use oblige_jobfile::parse::date;
use oblige_protocol::terms::Platform;
use oblige_protocol::text::printable;
use oblige_server::receipt::{Commitment, Statement, Transcript};
use oblige_tables::{message, quoted};

use super::{Finished, JobFile, Output};
use crate::context::Context;
use crate::error::Error;
use crate::input::{Choice, Input};
use crate::provenance::RunFacts;
use crate::receipt::Receipt;
use crate::saved_evidence::Record;
use crate::store::{Note, Store};
use crate::upload::Party;

/// The options that choose which rows of a file count.
const FILTERS: [&str; 4] = ["keep", "skip", "sheet", "list-sheet"];

/// Evidence or a receipt that a job accepts. `Display` gives all of it, for people.
#[derive(Clone, Debug)]
pub struct Verified {
    what: &'static str,
    job: String,
    facts: Vec<(String, String)>,
}

impl Verified {
    fn add(&mut self, label: &str, value: impl ToString) {
        self.facts.push((label.into(), value.to_string()));
    }

    /// What the evidence shows, as labels and values, such as `platform` and `sev-snp`.
    pub fn facts(&self) -> impl ExactSizeIterator<Item = (&str, &str)> {
        self.facts.iter().map(|(label, value)| (label.as_str(), value.as_str()))
    }
}

impl fmt::Display for Verified {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "The {} is accepted for the job {:?}.", self.what, self.job)?;
        self.facts().try_for_each(|(label, value)| {
            writeln!(f, "  {:16}{}", format!("{label}:"), printable(value))
        })
    }
}

impl JobFile {
    /// Checks a receipt, or the evidence that [`Join::evidence`](super::Join::evidence) saved, against
    /// this job. Certificates are judged as of the time in the file. See also [`Books`].
    pub fn verify(&self, evidence: impl AsRef<Path>) -> Result<Verified, Error> {
        match Receipt::load(evidence.as_ref())? {
            Some(receipt) => self.verify_receipt(&receipt),
            None => self.verify_evidence(&Record::load(evidence.as_ref())?),
        }
    }

    fn verify_receipt(&self, receipt: &Receipt) -> Result<Verified, Error> {
        let mut verified = Verified { what: "receipt", ..self.verify_evidence(&receipt.evidence)? };
        receipt.check(&self.agreement)?;
        let run = RunFacts::of(&receipt.statement.run);
        verified.add("given to", &receipt.statement.party);
        verified.add("run", run.run);
        verified.add("run at", format!("{}, by the server's clock", run.run_time));
        run.asked_by.iter().for_each(|party| verified.add("asked by", party));
        verified.add("uploads' ages", run.ages());
        Ok(verified)
    }

    fn verify_evidence(&self, record: &Record) -> Result<Verified, Error> {
        let time = date(record.time);
        let Claims { registers, machine, tcb, risks, processor, mitigations, .. } =
            record.verify(&self.agreement).map_err(|mut error| {
                if let Error::Untrusted { as_of, .. } = &mut error {
                    *as_of = Some(time.to_string());
                }
                error
            })?;

        let platform = self.agreement.policy.platform;
        let mut facts = vec![
            ("as of".to_owned(), format!("{time}, by the clock of the party that saved it")),
            ("fingerprint".into(), hex::encode(record.binding.job)),
            ("server key".into(), record.binding.server_key.to_string()),
            ("platform".into(), platform.to_string()),
        ];
        facts.extend(
            (platform != Platform::Simulated).then(|| ("machine".into(), machine.to_string())),
        );
        facts.extend(processor.map(|name| ("processor".into(), name.to_string())));
        facts.extend(
            (mitigations != 0).then(|| ("mitigations".into(), format!("{mitigations:#x}"))),
        );
        facts.extend(registers.iter().map(|(name, value)| (name.to_string(), value.to_string())));
        facts
            .extend(tcb.iter().map(|(part, version)| (format!("TCB {part}"), version.to_string())));
        facts.extend(risks.iter().map(|found| {
            ("allowed".into(), format!("{}: {} is {}", found.risk, found.field, found.found))
        }));
        Ok(Verified { what: "evidence", job: self.name().into(), facts })
    }
}

/// One party's books and state, as they are shown to a supervisor. No key is needed.
///
/// ```no_run
/// use oblige::app::{Books, Context, Input, InputFile, JobFile};
///
/// let context = Context::default();
/// let job = JobFile::open("job.toml", &oblige::programs::Programs::builtin(), &context)?;
/// let mut books = Books::new("north", Input::new([InputFile::new("payments.parquet")]));
/// books.input.own.push(InputFile::new("accounts.csv"));
/// println!("{}", books.verify(&job, "south-1cd81b8d-000007.receipt.json", &context)?);
/// # Ok::<(), oblige::app::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Books {
    /// The party's name.
    pub party: String,
    /// Its files, in any order and format. An option that is left out is as the party had it. In a
    /// standing job, any reports or sources are held against its ask.
    pub input: Input,
    /// The folder of its state. At first, the current one.
    pub state: Option<PathBuf>,
    /// Where to write the results that the server signed for the party, if it is its own receipt.
    pub output: Output,
}

impl Books {
    /// These files of this party, and the defaults for the rest.
    pub fn new(party: impl Into<String>, input: Input) -> Books {
        Books { party: party.into(), input, state: None, output: Output::default() }
    }

    /// Checks any party's `receipt` of a run, and that this party uploaded exactly these books for it.
    /// The error is [`Error::Disproved`] if it did not.
    pub fn verify(
        &self,
        file: &JobFile,
        receipt: impl AsRef<Path>,
        context: &Context,
    ) -> Result<Verified, Error> {
        let (path, job, name) = (receipt.as_ref(), &file.agreement.job, &*self.party);
        let remedy = "it is no receipt; `oblige collect` saves one beside each run's results";
        let receipt = Receipt::load(path)?.ok_or_else(|| Error::file(path, remedy))?;
        let mut verified = file.verify_receipt(&receipt)?;
        let Some(upload) = receipt.upload_of(name) else {
            let names = Vec::from_iter(receipt.statement.run.uploads.iter().map(|own| &*own.party));
            let (name, names) = (quoted(name), names.join(", "));
            return Err(Error::usage(message!(
                [party],
                "{party} {name}: the run had uploads of {names}"
            )));
        };
        let store = Store::new(
            self.state.as_deref().unwrap_or(Path::new(".")),
            name,
            &receipt.statement.run.job,
        );
        let note = store.note(upload.commitment)?;
        if note.messages != Note::new(note.salt, note.books, Vec::new()).messages {
            let problem =
                "its upload has the form of another release; check the books with that one";
            return Err(Error::file(&store.folder, problem));
        }
        let has_ask = job.is_standing() && self.input.has_question();
        let input =
            if has_ask { self.input.clone().without_question() } else { self.input.clone() };
        input.clone().or(Input::of_choices(&note.choices, true)).check_owners(job)?;

        context.run(|| {
            let (party, choices) = as_noted(&input, (name, &note), "files", |input| {
                let mut party = Party::new(job, input.read_one(name, job, context)?)?;
                let transcript = party.transcript(&|_| !context.is_cancelled())?;
                let opening = Note::new(note.salt, party.books()?, note.choices.clone()).opening();
                Ok((transcript.commit(&opening) == upload.commitment).then_some(party))
            })?;
            verified.add(
                "upload",
                format!("{name} uploaded exactly these files at {}", date(upload.time)),
            );
            let is_filter = |choice: &Choice| FILTERS.contains(&&*choice.0);
            let (filters, others): (Vec<_>, Vec<_>) =
                note.choices.iter().cloned().partition(is_filter);
            verified.add("filters", as_flags(&filters));
            verified.add("other options", as_flags(&others));
            if choices != note.choices {
                verified.add("now read with", as_flags(&choices));
            }
            if has_ask {
                self.verify_ask(file, (&receipt, &store), &party, context)?;
                verified.add("ask", format!("{name} asked exactly this"));
            }
            if self.output.out.is_some() {
                self.write_results(file, (&receipt, &store, path), (&party, &note), context)?;
                verified.add("results", "those that were written are what the server signed");
            }
            Ok(verified)
        })
    }

    fn verify_ask(
        &self,
        file: &JobFile,
        (receipt, store): (&Receipt, &Store),
        party: &Party,
        context: &Context,
    ) -> Result<(), Error> {
        let (job, name) = (&file.agreement.job, &*self.party);
        let ask = receipt.statement.run.ask.as_ref().filter(|ask| ask.party == name);
        let other = || Error::Disproved(message!("{name} did not ask for this run"));
        let commitment: Commitment = ask.ok_or_else(other)?.commitment;
        let note = store.note(commitment)?;
        let found = as_noted(&self.input, (name, &note), "reports or sources", |input| {
            let question = party.legend().ask(job, &input.read_question(name, job, context)?)?;
            Ok((Transcript::default().add(&question.message).commit(&note.opening()) == commitment)
                .then_some(()))
        });
        found.map(drop)
    }

    fn write_results(
        &self,
        file: &JobFile,
        (receipt, store, path): (&Receipt, &Store, &Path),
        (party, note): (&Party, &Note),
        context: &Context,
    ) -> Result<(), Error> {
        let (job, statement) = (&file.agreement.job, &receipt.statement);
        if statement.party != self.party {
            return Err(Error::usage(message!(
                [out],
                "{out} needs the party's own receipt, and this is that of {}",
                statement.party
            )));
        }
        let reply = store.reply(statement.results)?;
        if Statement::new(statement.run.clone(), &statement.party, &reply, &note.opening())
            != *statement
        {
            return Err(Error::Disproved(
                "the state has other results than the server signed".into(),
            ));
        }
        // The ask's note numbers the vertices as the files had them then, so they are named anew.
        let asked = match self.input.has_question() && job.is_standing() {
            true => {
                party
                    .legend()
                    .ask(job, &self.input.read_question(&self.party, job, &context.quiet())?)?
                    .sources
            }
            false => Vec::new(),
        };
        let mut finished =
            Finished::of_run(file, party.legend().read(job, &reply, &asked)?, receipt, context)?;
        finished
            .inputs
            .extend(self.input.origins().into_iter().chain([PathBuf::from(path).into()]));
        finished.save(&self.output, context)
    }
}

/// What `matches` finds for `input` with the options in the party's note, and the options that it took.
/// The files may now be in another format, which the party's options need not suit.
fn as_noted<T>(
    input: &Input,
    (party, note): (&str, &Note),
    what: &str,
    matches: impl Fn(&Input) -> Result<Option<T>, Error>,
) -> Result<(T, Vec<Choice>), Error> {
    let [same, other] =
        [true, false].map(|same| input.clone().or(Input::of_choices(&note.choices, same)));
    let is_other = other.choices(party) != same.choices(party);
    let mut errors = Vec::new();
    for input in [&same, &other].into_iter().take(1 + usize::from(is_other)) {
        match matches(input) {
            Ok(Some(found)) => return Ok((found, input.choices(party))),
            Ok(None) => errors.push(None),
            Err(error) => errors.push(Some(error)),
        }
    }
    // If the files could be read in either way, they are not the same.
    let error = errors.into_iter().collect::<Option<Vec<_>>>().and_then(|mut errors| errors.pop());
    Err(error.unwrap_or_else(|| {
        Error::Disproved(message!(
            "these {what} are not what {party} sent for this run, or its state was changed; it read \
             its files with these options: {}",
            as_flags(&note.choices)
        ))
    }))
}

fn as_flags(choices: &[Choice]) -> String {
    let flags =
        Vec::from_iter(choices.iter().map(|(key, _, value)| format!("--{key} {}", quoted(value))));
    if flags.is_empty() { "none".into() } else { flags.join(" ") }
}
