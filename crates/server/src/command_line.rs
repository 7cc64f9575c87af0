//! The command line of the server-only build.

use std::io::Write;
use std::process::ExitCode;

use lexopt::prelude::*;
use oblige_enclave::algorithms::Programs;
use oblige_protocol::text::{parse_duration, printable};

use crate::ServerError;
use crate::serve::{ServerOptions, log, serve};

const HELP: &str = "\
The oblige server alone. It runs one job, then exits. JOB is what `oblige job export` prints.
Without it, the server waits for `oblige provision`.

Usage: oblige serve [JOB] --listen ADDR [OPTIONS]

Options:
      --listen <ADDR>      Where parties connect, as HOST:PORT
      --collateral <FILE>  Certificates or collateral to pass on to the parties; repeat it for several
      --operator <FILE>    Take a job only from the holder of this public key
      --threads <N>        Use at most this many threads
      --linger <TIME>      How long to stay to tell parties that get no results why
  -q, --quiet              Print warnings and errors only
  -h, --help               Print help
  -V, --version            Print version";

enum Command {
    Serve(ServerOptions),
    Print(&'static str),
}

/// Runs the server-only command line with this process's arguments, offering the algorithms in
/// `programs`. It is all that `oblige-server` does, and `oblige` without the feature `cli`.
pub fn server_main(programs: Programs) -> ExitCode {
    if let Some(status) = crate::audit::entry::serve_if_asked(&programs, None, |_| None) {
        return status;
    }
    #[cfg(target_os = "linux")]
    if crate::boot::is_init() {
        let status = finish(
            crate::boot::prepare().and_then(|options| serve(options, &programs, |_| Ok(()))),
        );
        crate::boot::power_off();
        return status;
    }
    match parse() {
        Ok(Command::Serve(options)) => finish(serve(options, &programs, |_| Ok(()))),
        Ok(Command::Print(text)) => {
            let _ = writeln!(std::io::stdout(), "{text}");
            ExitCode::SUCCESS
        }
        Err(error) => {
            log(format_args!("error: {}; see `oblige --help`", printable(&error.to_string())));
            ExitCode::from(2)
        }
    }
}

fn finish(outcome: Result<(), ServerError>) -> ExitCode {
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    log(format_args!("error: {error}"));
    ExitCode::FAILURE
}

fn parse() -> Result<Command, lexopt::Error> {
    let mut parser = lexopt::Parser::from_env();
    let (mut options, mut words, mut listen) = (ServerOptions::default(), Vec::new(), None);
    while let Some(argument) = parser.next()? {
        match argument {
            Long("listen") => listen = Some(parser.value()?.string()?),
            Long("collateral") => options.collateral.push(parser.value()?.into()),
            Long("operator") => options.operator = Some(parser.value()?.into()),
            Long("threads") => {
                options.threads = Some(parser.value()?.parse::<std::num::NonZeroUsize>()?.get())
            }
            Long("linger") => options.linger = Some(parser.value()?.parse_with(parse_duration)?),
            Short('q') | Long("quiet") => options.quiet = true,
            Short('h') | Long("help") => return Ok(Command::Print(HELP)),
            Short('V') | Long("version") => {
                return Ok(Command::Print(concat!("oblige ", env!("CARGO_PKG_VERSION"))));
            }
            Value(word) if words.is_empty() && word != "serve" => {
                return Err("this build has only the command `serve`".into());
            }
            Value(word) => words.push(word),
            other => return Err(other.unexpected()),
        }
    }
    match (&words[..], listen) {
        ([_] | [_, _], Some(listen)) => Ok(Command::Serve(ServerOptions {
            job: words.get(1).map(Into::into),
            listen,
            ..options
        })),
        _ => Err("expected `serve [JOB] --listen ADDR`".into()),
    }
}
