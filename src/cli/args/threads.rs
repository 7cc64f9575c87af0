//! The option that caps what a command takes of the machine.

use std::error::Error;
use std::num::NonZeroUsize;

use clap::Args;
use oblige_oblivious::{Machine, Unavailable};
use oblige_party::app::Config;
use oblige_party::context::Context;

use crate::cli::Failure;
use crate::cli::terminal::Terminal;

#[derive(Args)]
pub(crate) struct Threads {
    /// Use at most this many threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), help_heading = None)]
    threads: Option<u32>,
}

impl Threads {
    /// A context under this cap, whose tasks talk to `terminal`.
    pub(crate) fn context(&self, terminal: Terminal) -> Result<Context, Failure> {
        let threads = NonZeroUsize::new(self.start()?.threads).unwrap_or(NonZeroUsize::MIN);
        Ok(terminal.context().with_threads(threads))
    }

    /// As [`Threads::context`], with what the flags leave out taken from a party's settings.
    pub(crate) fn context_with(
        &self,
        terminal: Terminal,
        config: &Config,
    ) -> Result<Context, Failure> {
        let threads = self.threads.or(config.threads.and_then(|most| most.get().try_into().ok()));
        Threads { threads }.context(Terminal { quiet: terminal.quiet || config.quiet })
    }

    /// The machine under this cap, which from now on also holds for reading and writing.
    pub(crate) fn start(&self) -> Result<Machine, Failure> {
        let refuse = |what| oblige_jobfile::Error::from(oblige_protocol::Error::from(what));
        let machine = oblige_server::memory::machine(self.threads.map(|threads| threads as usize))
            .map_err(refuse)?;
        // A crate that wraps the command line may have started the pool, and then decides its size.
        match rayon::ThreadPoolBuilder::new().num_threads(machine.threads).build_global() {
            Err(error) if error.source().is_some() => {
                Err(refuse(Unavailable::Threads(machine.threads)).into())
            }
            _ => Ok(machine),
        }
    }
}
