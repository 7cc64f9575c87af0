//! The hidden entry that every build keeps, through which an audit drives the real enclave.
//!
//! It makes a new enclave, with new keys, for each run. So it gives its caller nothing that a copy
//! of the executable would not.

use std::error::Error;
use std::fs::File;
use std::hint::black_box;
use std::io::{self, BufWriter, Read, Write};
use std::process::ExitCode;

use oblige_enclave::algorithms::Programs;
use oblige_enclave::enclave::{Enclave, StartEngine};
use oblige_protocol::Error::{BadUpload, TooLarge};

use super::protocol::{self, Hello, Setup, Tag};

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
    Some(serve(&super::audited(programs), paper, planted).map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    ))
}

fn serve(programs: &Programs, paper: Option<StartEngine>, planted: Planted) -> Served {
    let (mut input, mut output) = (io::stdin().lock(), BufWriter::new(plain_stdout()?));
    protocol::write_json(
        &mut output,
        Tag::Hello,
        &Hello::of_this_build(programs, paper.is_some()),
    )?;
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
    while let Some(round) = enclave.round() {
        let frame = protocol::read(input)?;
        match frame.as_ref().map(|(tag, body)| (tag, &body[..])) {
            Some((Tag::Upload, [party, message @ ..])) => {
                enclave.receive((*party).into(), message)?
            }
            Some((Tag::Advance, _)) => {
                if names.len() > parties {
                    enclave.leave_out_missing();
                }
                match enclave.advance(&|_| std::ops::ControlFlow::Continue(())) {
                    Err(refusal @ (BadUpload(_) | TooLarge(_))) => {
                        // The paper's engines publish `n` before they look at the edges.
                        let public = (refusal.to_string(), enclave.report().vertices);
                        return Ok(protocol::write_json(output, Tag::Iterations, &public)?);
                    }
                    outcome => outcome?,
                }
                for party in 0..parties {
                    let reply = enclave.reply(round, party).ok_or("a reply is missing")?;
                    let reply = reply.unseal();
                    if setup.leak_last_reply && enclave.round().is_none() && party + 1 == parties {
                        branch_on_last_byte(reply);
                    }
                    match setup.blank_replies {
                        true => protocol::write(output, Tag::Reply, &vec![0; reply.len()])?,
                        false => protocol::write(output, Tag::Reply, reply)?,
                    }
                }
                output.flush()?;
            }
            _ => return Err("a run was left unfinished".into()),
        }
    }
    let steps = enclave.report().algorithms.iter().map(|step| (step.iterations, step.pairs));
    Ok(protocol::write_json(output, Tag::Iterations, &Vec::from_iter(steps))?)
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
