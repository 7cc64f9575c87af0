//! The self-test's job: three made-up parties, who share a tree and search it from its root.

use std::path::PathBuf;
use std::time::Duration;

use oblige_enclave::algorithms::Programs;
use oblige_jobfile::JobBuilder;
use oblige_jobfile::draft::Proposal;
use oblige_jobfile::policy::Policy;
use oblige_party::app::{JobFile, Join};
use oblige_party::context::Context;
use oblige_party::input::{Input, InputFile};
use oblige_party::key_files;
use oblige_party::results::Value;
use oblige_protocol::terms::Member;
use tempfile::TempDir;

use crate::cli::Failure;

const PARTIES: [&str; 3] = ["north", "south", "west"];
/// The vertices are numbered from 1, and each is paid by the one with half its number. So a
/// vertex is as many hops from the root as its logarithm says.
const DEPTH: u32 = 12;
/// A server whose self-test broke off stops after this time.
const DEADLINE: Duration = Duration::from_secs(15 * 60);

/// Its keys and files are in a temporary folder, and go with it.
pub(super) struct Trial {
    pub file: JobFile,
    folder: TempDir,
    /// It says nothing, since the warnings of a job that withholds nothing do not apply here.
    context: Context,
}

/// The vertices whose payment the party at this place has.
fn payees(place: usize) -> impl Iterator<Item = u32> {
    (2..2 << DEPTH).skip(place).step_by(PARTIES.len())
}

impl Trial {
    /// A job that asks of the server's machine what `policy` does.
    pub fn new(policy: &Policy, programs: &Programs) -> Result<Self, Failure> {
        let (folder, context) = (TempDir::new()?, Context::default());
        let mut parties = Vec::new();
        for (place, name) in PARTIES.into_iter().enumerate() {
            let stem = folder.path().join(name);
            let rows = String::from_iter(payees(place).map(|to| format!("v{},v{to}\n", to / 2)));
            std::fs::write(stem.with_extension("csv"), format!("from,to\n{rows}"))?;
            parties.push(Member { name: name.into(), key: key_files::create(&stem)?.0 });
        }
        let mut job = JobBuilder::with_programs("bfs", programs)?;
        job.set("iterations", DEPTH + 1)?;
        job.set("results", "all")?;
        job.set("release", "values")?;
        let proposal = Proposal {
            name: "Self-test".into(),
            deadline: DEADLINE,
            spelled: job.spelled(),
            policy: policy.clone(),
            parties,
            limits: [None; 2],
            memory: None,
            missing: Vec::new(),
        };
        let path = folder.path().join("job.toml");
        std::fs::write(&path, proposal.conclude(programs)?.to_toml())?;
        Ok(Self { file: JobFile::open(path, programs, &context)?, folder, context })
    }

    fn path(&self, party: &str, extension: &str) -> PathBuf {
        self.folder.path().join(party).with_extension(extension)
    }

    fn party(&self, name: &str, server: &str, wait: Duration) -> Join {
        let mut join = Join::new(Input::new([InputFile::new(self.path(name, "csv"))]));
        join.input.source.extend((name == PARTIES[0]).then(|| "v1".into()));
        (join.key, join.evidence) = (Some(self.path(name, "key")), Some(self.path(name, "json")));
        (join.server, join.wait) = (Some(server.into()), wait);
        join
    }

    /// Each party verifies the server on a connection of its own, and uploads.
    pub fn upload(&self, server: &str, wait: Duration) -> Result<(), Failure> {
        let upload = |name| self.party(name, server, wait).detach(&self.file, &self.context);
        Ok(PARTIES.into_iter().try_for_each(upload)?)
    }

    /// Each party gets its results, and they are compared with the tree.
    pub fn compare_results(&self, server: &str, wait: Duration) -> Result<(), Failure> {
        for (place, name) in PARTIES.into_iter().enumerate() {
            let mut finished = self.party(name, server, wait).run(&self.file, &self.context)?;
            for vertex in payees(place).flat_map(|payee| [payee / 2, payee]) {
                let (id, hops) = (format!("v{vertex}"), vertex.ilog2());
                let found = finished.party(name).and_then(|results| results.value("bfs", &id));
                if found != Some(Value::Count(hops)) {
                    let wrong = format!("{name} got {found:?} for {id}, which is {hops} hops away");
                    return Err(Failure::failed(wrong));
                }
            }
            finished.confirm(&self.context)?;
        }
        Ok(())
    }

    /// Checks what each party saved, as `oblige verify` would.
    pub fn verify_saved(&self) -> Result<(), Failure> {
        let verify = |name| self.file.verify(self.path(name, "json")).map(drop);
        Ok(PARTIES.into_iter().try_for_each(verify)?)
    }
}
