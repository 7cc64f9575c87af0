//! An enclave in the caller's own process, which keeps its replies until they are fetched.

use std::ops::{Deref, DerefMut};

use oblige_enclave::enclave::{Enclave, Worked};
use oblige_oblivious::{Machine, Sealed};
use oblige_protocol::Error;
use oblige_protocol::job::Job;
use oblige_protocol::report::{Observer, Report};
use oblige_protocol::wire::Round;

pub struct LocalEnclave {
    rounds: &'static [Round],
    /// For each finished round, each party's reply.
    replies: Vec<Vec<Sealed>>,
    /// That of the run, with the size of the union.
    report: Option<Report>,
    /// It comes last, since it keeps the pages of the replies.
    enclave: Enclave,
}

impl LocalEnclave {
    /// It has every engine.
    pub fn new(job: &Job, names: &[&str], machine: Machine) -> Result<Self, Error> {
        let enclave = Enclave::new(job, names, machine, Some(oblige_paper::start))?;
        Ok(Self { rounds: Round::all(job), replies: Vec::new(), report: None, enclave })
    }

    /// The round that is open, or `None` after the last.
    pub fn round(&self) -> Option<Round> {
        self.rounds.get(self.replies.len()).copied()
    }

    /// Does the work of the open round, and after the last, one run.
    pub fn advance(&mut self, progress: Observer) -> Result<(), Error> {
        let replies = match self.enclave.work(progress)? {
            Worked::Replies(replies) => replies,
            Worked::Runner(mut runner) => {
                let replies = runner.run(None, progress)?;
                let vertices = Some(runner.mapping.matching.count().reveal() as usize);
                self.report = Some(Report { vertices, ..runner.report });
                replies
            }
        };
        self.replies.push(replies);
        Ok(())
    }

    /// Each party's reply in a finished round.
    pub fn replies(&self, round: Round) -> &[Sealed] {
        let finished = self.rounds.iter().zip(&self.replies).find(|(other, _)| **other == round);
        finished.map_or(&[], |(_, replies)| replies)
    }

    /// The sizes and times so far.
    pub fn report(&self) -> &Report {
        self.report.as_ref().unwrap_or(self.enclave.report())
    }
}

impl Deref for LocalEnclave {
    type Target = Enclave;

    fn deref(&self) -> &Enclave {
        &self.enclave
    }
}

impl DerefMut for LocalEnclave {
    fn deref_mut(&mut self) -> &mut Enclave {
        &mut self.enclave
    }
}
