//! The hidden entry that every build keeps, through which an audit drives the real enclave.
//!
//! It makes a new enclave, with new keys, for each run. So it gives its caller nothing that a copy
//! of the executable would not.

use std::error::Error;
use std::fs::File;
use std::hint::black_box;
use std::io::{self, BufWriter, Read, Write};
use std::ops::ControlFlow;
use std::process::ExitCode;

use oblige_enclave::algorithms::Programs;
use oblige_enclave::enclave::{Enclave, StartEngine, StepRunner, Worked};
use oblige_oblivious::probe::conceal;
use oblige_protocol::Error::{BadUpload, TooLarge};
use oblige_protocol::report::Progress;

use super::protocol::{self, Hello, Setup, Tag};
use crate::receipt::Transcript;

/// Runs the leak that a frame names, if this build has it. Only the auditor's own build has any.
pub type Planted = fn(&mut [u8]) -> Option<()>;

type Served = Result<(), Box<dyn Error>>;

/// Serves an audit until the input ends, if that is what the process was started for.
pub fn serve_if_asked(
    programs: &Programs,
    paper: Option<StartEngine>,
    planted: Planted,
) -> Option<ExitCode> {
    if !std::env::args_os().skip(1).eq([protocol::ARGUMENT]) {
        return None;
    }
    let served = serve(programs, paper, planted).inspect_err(|error| eprintln!("error: {error}"));
    Some(if served.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn serve(programs: &Programs, paper: Option<StartEngine>, planted: Planted) -> Served {
    let (mut input, mut output) = (io::stdin().lock(), BufWriter::new(plain_stdout()?));
    let hello = Hello::of_this_build(programs, paper.is_some());
    protocol::write_json(&mut output, Tag::Hello, &hello)?;
    loop {
        output.flush()?;
        match protocol::read(&mut input)? {
            None => return Ok(()),
            Some((Tag::Setup, setup)) => {
                run(&serde_json::from_slice(&setup)?, (programs, paper), &mut input, &mut output)?;
            }
            Some((Tag::Planted, mut frame)) => planted(&mut frame).ok_or("no such leak")?,
            Some((tag, _)) => return Err(format!("a {tag:?} frame came before a run").into()),
        }
    }
}

/// One job, from the first message in to the last message out.
fn run(
    setup: &Setup,
    (programs, paper): (&Programs, Option<StartEngine>),
    input: &mut impl Read,
    output: &mut impl Write,
) -> Served {
    let machine = setup.machine().ok_or_else(|| format!("the processor has no {}", setup.simd))?;
    let parties = usize::from(setup.parties);
    let (job, mut names) = (setup.job(programs)?, setup.party_names());
    // A job with a quorum has one more party, which never comes.
    names.extend(job.quorum.map(|_| "late".into()));
    let mut enclave =
        Enclave::new(&job, &Vec::from_iter(names.iter().map(String::as_str)), machine, paper)?;
    let (present, go_on) = (Vec::from_iter(0..parties), &|_: Progress| ControlFlow::Continue(()));
    let mut runner: Option<Box<StepRunner>> = None;
    while job.is_standing() || runner.is_none() {
        let (tag, body) = protocol::read(input)?.ok_or("a run was left unfinished")?;
        let sent = body.split_first().map(|(party, message)| (usize::from(*party), message));
        sent.iter().filter(|_| job.is_standing()).for_each(|(_, message)| commit(message));
        match (tag, sent) {
            (Tag::Upload, Some((party, message))) => {
                runner = None;
                enclave.reopen(party);
                enclave.receive(party, message)?;
                continue;
            }
            (Tag::Advance, None) if job.is_standing() => break,
            (Tag::Advance, _) => {}
            _ => return Err("a run was left unfinished".into()),
        }
        let mut forked = enclave.fork(&present);
        forked.take_if(|_| !job.is_standing()).into_iter().for_each(|forked| enclave = forked);
        let mut work = || match &mut runner {
            Some(runner) => runner.run(sent, go_on),
            None => match forked.as_mut().unwrap_or(&mut enclave).work(go_on)? {
                Worked::Replies(replies) => Ok(replies),
                Worked::Runner(new) => runner.insert(new).run(sent, go_on),
            },
        };
        let replies = match work() {
            Err(refusal @ (BadUpload(_) | TooLarge(_))) => {
                // The paper's engines publish `n` before they look at the edges.
                let public = (refusal.to_string(), enclave.report().vertices);
                protocol::write_json(output, Tag::Iterations, &public)?;
                // The rest of a standing job's frames are already on their way.
                while job.is_standing()
                    && protocol::read(input)?.is_some_and(|(_, body)| !body.is_empty())
                {
                }
                return Ok(());
            }
            outcome => outcome?,
        };
        for (party, reply) in replies.iter().enumerate() {
            let reply = reply.unseal();
            job.is_standing().then(|| commit(reply));
            if setup.leak_last_reply && runner.is_some() && party + 1 == parties {
                branch_on_last_byte(reply);
            }
            match setup.blank_replies {
                true => protocol::write(output, Tag::Reply, &vec![0; reply.len()])?,
                false => protocol::write(output, Tag::Reply, reply)?,
            }
        }
        output.flush()?;
    }
    let steps = runner.iter().flat_map(|runner| &runner.report.algorithms);
    let steps = steps.map(|step| (step.iterations, step.pairs));
    Ok(protocol::write_json(output, Tag::Iterations, &Vec::from_iter(steps))?)
}

/// Hashes a message as for a receipt, with all of it and the opening marked as secret.
fn commit(message: &[u8]) {
    let (mut message, mut opening) = (message.to_vec(), [0; 32]);
    [&mut message[..], &mut opening].into_iter().for_each(conceal);
    black_box(Transcript::default().add(&message).commit(&opening));
}

/// A leak, planted to show that the checks see into this very binary, and that secrets are still
/// marked as such when they leave the enclave.
#[inline(never)]
fn branch_on_last_byte(reply: &[u8]) {
    // Under `route` a reply ends with the zeros of padding, so it takes the last byte before those.
    for turn in 0..reply.iter().rev().copied().find(|byte| *byte != 0).unwrap_or(0) {
        black_box(turn);
    }
}

/// Standard output without its line buffer, which searches what it is given for newlines.
fn plain_stdout() -> io::Result<File> {
    #[cfg(not(windows))]
    let handle = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
    handle.map(File::from)
}
