//! How a command ends if it runs out of memory.

use std::io::Write;

use oblige_oblivious::{NO_MEMORY, Pages, system};
use oblige_server::memory;

/// Makes a shortage an error, where the system would kill the process or a thread would panic.
pub(super) fn guard() {
    if let Some(left) = memory::in_cgroups() {
        // Short arrays, the program and the kernel need some too.
        Pages::limit_to(left.saturating_sub((16 << 20) + left / 32));
    }
    // Only a limit on addresses counts stacks.
    if memory::free(usize::MAX / 2) == Some(0) {
        system::share_heap();
    }
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| match panic.payload_as_str() {
        Some(NO_MEMORY) => run_out_of_memory(),
        _ => usual(panic),
    }));
}

/// Ends the process. It allocates nothing, so it leaves unfinished files to the next command.
#[doc(hidden)]
pub fn run_out_of_memory() {
    // The lock keeps other threads from saying it again.
    let mut stderr = std::io::stderr().lock();
    let _ = stderr.write_all(
        b"error: there is no memory left; use a larger machine, raise this process's limit on memory, \
          or bring less data\n",
    );
    std::process::exit(1);
}
