//! The `oblige` command line.

mod args;
mod ask;
mod audit;
mod bench;
mod collect;
mod failure;
mod generate;
mod job;
mod join;
mod keygen;
mod manual;
mod memory;
mod provision;
mod run;
mod serve;
mod terminal;
mod verify;

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use oblige_enclave::algorithms::Programs;
use oblige_party::app::Finished;

use self::failure::{Failure, NOT_CONVERGED};
pub use self::memory::run_out_of_memory;

/// Graph analytics for several parties, on a server that learns nothing but sizes
#[derive(Parser)]
#[command(
    name = "oblige",
    version,
    arg_required_else_help = true,
    after_help = "\
Example:
  oblige run pagerank,wcc north.csv south.csv --out results

Exit status: 0 done; 1 failed; 2 wrong usage; 3 results written, but a step ran out of iterations;
4 results written, but a step was withheld for too many hits."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

// A command's help is the doc comment of its arguments.
#[derive(Subcommand)]
#[allow(clippy::large_enum_variant, reason = "there is one value")]
enum Command {
    Run(run::Run),
    Keygen(keygen::Keygen),
    Job(job::JobCommand),
    Serve(serve::Serve),
    Provision(provision::Provision),
    Join(join::JoinCommand),
    Ask(ask::AskCommand),
    Collect(collect::CollectCommand),
    Verify(verify::Verify),
    Generate(generate::Generate),
    Audit(audit::AuditCommand),
    Bench(bench::Bench),
    Completions(manual::Completions),
    Man(manual::Manual),
}

/// Runs the whole command line with this process's arguments, offering the algorithms in
/// `programs`. It is all that the `oblige` binary does:
///
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     oblige::cli::main(oblige::programs::Programs::builtin())
/// }
/// ```
pub fn main(programs: Programs) -> ExitCode {
    if let Some(status) = oblige_server::audit::entry::serve_if_asked(
        &oblige_audit::audited(&programs),
        Some(oblige_paper::start),
        oblige_audit::planted::run,
    ) {
        return status;
    }
    run(parse(&programs, std::env::args_os()), programs)
}

/// As [`main`], in a process whose program is an interpreter, such as Python's.
#[doc(hidden)]
pub fn main_in_interpreter(programs: Programs, arguments: Vec<OsString>) -> ExitCode {
    match parse(&programs, arguments) {
        Command::Audit(audit) if audit.binary.is_none() => Failure::usage(
            "this command is part of the Python package, which cannot audit itself; give --binary \
             the server that you will deploy",
        )
        .exit(),
        command => run(command, programs),
    }
}

fn parse(programs: &Programs, arguments: impl IntoIterator<Item = OsString>) -> Command {
    args::Agreed::offer(programs, &Cli::command());
    Cli::parse_from(arguments).command
}

fn run(command: Command, programs: Programs) -> ExitCode {
    memory::guard();
    let ended = match command {
        Command::Run(command) => command.run(&programs),
        Command::Keygen(command) => command.run(),
        Command::Job(command) => command.run(&programs),
        Command::Serve(command) => command.run(&programs),
        Command::Provision(command) => command.run(&programs),
        Command::Join(command) => command.run(&programs),
        Command::Ask(command) => command.run(&programs),
        Command::Collect(command) => command.run(&programs),
        Command::Verify(command) => command.run(&programs),
        Command::Generate(command) => command.run(),
        Command::Audit(command) => command.run(&programs),
        Command::Bench(command) => command.run(),
        Command::Completions(command) => command.run(Cli::command()),
        Command::Man(command) => command.run(Cli::command()),
    };
    terminal::clear();
    ended.unwrap_or_else(Failure::exit)
}

/// The exit status of a job that ran.
fn status(finished: &Finished) -> ExitCode {
    if finished.lacked_sources() {
        Failure::failed("a step gave no results, for want of sources; see the warning above").exit()
    } else if finished.had_too_many_hits() {
        failure::TOO_MANY_HITS.into()
    } else if finished.met_iteration_limit() {
        NOT_CONVERGED.into()
    } else {
        ExitCode::SUCCESS
    }
}

/// Writes to standard output. Unlike `print!`, it takes a closed pipe quietly.
fn print(text: impl AsRef<[u8]>) -> Result<(), Failure> {
    terminal::clear();
    let mut stdout = io::stdout();
    stdout.write_all(text.as_ref()).and_then(|()| stdout.flush()).map_err(Failure::of_stdout)
}
