//! How an audit talks to the hidden entry of a binary: frames on standard input and output.
//!
//! A frame is a tag, a 32-bit length and that many bytes. The entry first sends `Hello`. Each run
//! is then a `Setup` and the job's rounds. A round is the parties' `Upload`s and an `Advance`, which
//! gets a `Reply` for each party. After the last round comes `Iterations`. In a standing job each
//! `Advance` has an ask, a party may upload again between them, and an empty one ends the job.

use std::io::{self, Read, Write};

use oblige_enclave::algorithms::Programs;
use oblige_oblivious::{Machine, Simd};
use oblige_protocol::job::{Computation, Job, Settings};
use serde::{Deserialize, Serialize};

/// The only argument of the hidden entry.
pub const ARGUMENT: &str = "--audit-entry";

/// Raised with any change here, or in what the probes mean.
pub const VERSION: u32 = 4;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Tag {
    /// A [`Hello`] as JSON.
    Hello = 1,
    /// A [`Setup`] as JSON.
    Setup,
    /// A party's number in one byte, and its message.
    Upload,
    /// Nothing, or a party's number in one byte, and its ask.
    Advance,
    Reply,
    /// What the run made public, as JSON: each step's iterations and rounded pairs, or why it was
    /// refused.
    Iterations,
    /// In place of a run: the number of a planted leak in one byte, and secrets for it.
    Planted,
}

/// What a binary says of itself.
#[derive(Serialize, Deserialize)]
pub struct Hello {
    pub protocol: u32,
    pub release: String,
    pub debug_build: bool,
    /// Whether it has the paper's engines.
    #[serde(default)]
    pub has_paper: bool,
    /// Each program's name and version.
    pub programs: Vec<(String, u32)>,
}

/// The public values of a run. Nothing here can set the enclave's keys.
#[derive(Clone, Serialize, Deserialize)]
pub struct Setup {
    /// A comma list.
    pub algorithms: String,
    /// Each option's key and value. One that the job's steps lack is passed over.
    pub options: Vec<(String, String)>,
    /// The most places in a chunk.
    pub chunk: Option<usize>,
    pub parties: u8,
    pub simd: String,
    pub threads: u8,
    /// Whether the threads' shares run one after another, as a trace needs.
    pub in_turn: bool,
    /// Whether to use the smallest block sizes and thresholds, and not those of real jobs.
    pub tiny: bool,
    /// Has offsets of 32 bits, keys of two words and buckets, as only a large job otherwise does.
    pub wide: bool,
    /// Sends zeros in place of replies, as memcheck objects to secrets in a system call.
    pub blank_replies: bool,
    /// Plants the one leak that every build has: a branch on a byte of the last reply.
    pub leak_last_reply: bool,
}

impl Hello {
    pub fn of_this_build(programs: &Programs, has_paper: bool) -> Hello {
        let programs =
            programs.signatures().iter().map(|own| (own.name.into(), own.version)).collect();
        let (release, debug_build) = (env!("CARGO_PKG_VERSION").into(), cfg!(debug_assertions));
        Hello { protocol: VERSION, release, debug_build, has_paper, programs }
    }
}

impl Setup {
    pub fn job(&self, programs: &Programs) -> io::Result<Job> {
        let invalid = |invalid| io::Error::other(format!("{invalid:?}"));
        let mut spelled = Computation::of(&self.algorithms);
        let (steps, _) = spelled.read(programs.signatures()).map_err(invalid)?;
        let of_steps = steps.iter().flat_map(|step| step.algorithm.keys());
        let known = Vec::from_iter(of_steps.chain(Settings::SPECS).map(|spec| spec.key));
        spelled.options.extend(self.options.clone());
        spelled.options.retain(|key, _| known.contains(&&**key));
        spelled.limits.chunk = self.chunk;
        getrandom::fill(&mut spelled.id).map_err(io::Error::other)?;
        Job::new(spelled, programs.signatures()).map_err(invalid)
    }

    pub fn party_names(&self) -> Vec<String> {
        (0..self.parties).map(|party| party.to_string()).collect()
    }

    /// `None` if the processor lacks the back end.
    pub fn machine(&self) -> Option<Machine> {
        let simd = Simd::available().find(|simd| simd.name() == self.simd)?;
        let sizes = if self.tiny { Machine::tiny() } else { Machine::new(1, simd) };
        let machine = Machine { simd, in_turn: self.in_turn, always_wide: self.wide, ..sizes };
        Some(machine.with_threads(self.threads.into()))
    }
}

pub fn write(output: &mut impl Write, tag: Tag, body: &[u8]) -> io::Result<()> {
    let [a, b, c, d] = u32::try_from(body.len()).map_err(io::Error::other)?.to_le_bytes();
    output.write_all(&[tag as u8, a, b, c, d])?;
    output.write_all(body)
}

pub fn write_json(out: &mut impl Write, tag: Tag, body: &impl Serialize) -> io::Result<()> {
    write(out, tag, &serde_json::to_vec(body)?)
}

/// The next frame, or `None` at the end of the input.
pub fn read(input: &mut impl Read) -> io::Result<Option<(Tag, Vec<u8>)>> {
    let (mut number, mut length) = ([0], [0; 4]);
    if input.read(&mut number)? == 0 {
        return Ok(None);
    }
    use Tag::*;
    let tag = [Hello, Setup, Upload, Advance, Reply, Iterations, Planted]
        .iter()
        .find(|&&tag| [tag as u8] == number);
    let &tag = tag.ok_or_else(|| io::Error::other("these bytes are not a frame of an audit"))?;
    input.read_exact(&mut length)?;
    let (length, mut body) = (u32::from_le_bytes(length), Vec::new());
    // Memory is taken as bytes arrive, whatever length is claimed.
    if input.take(length.into()).read_to_end(&mut body)? < length as usize {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(Some((tag, body)))
}
