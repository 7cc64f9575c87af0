//! The option that caps what a command takes of the machine.

use clap::Args;
use oblige_oblivious::Machine;

use crate::cli::Failure;

#[derive(Args)]
pub(crate) struct Threads {
    /// Use at most this many threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), help_heading = None)]
    threads: Option<u32>,
}

impl Threads {
    /// The machine under this cap, which from now on also holds for reading and writing.
    pub(crate) fn start(&self) -> Result<Machine, Failure> {
        let machine = Machine::detect(self.threads.map(|threads| threads as usize))
            .map_err(oblige_enclave::Error::from)?;
        // A crate that wraps the command line may have started the pool, and then decides its size.
        let _ = rayon::ThreadPoolBuilder::new().num_threads(machine.threads).build_global();
        Ok(machine)
    }
}
