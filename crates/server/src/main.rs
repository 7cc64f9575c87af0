//! The server that is measured: the four trusted crates, and nothing else.

use std::alloc::System;
use std::process::ExitCode;

use oblige_enclave::algorithms::Programs;
use zeroizing_alloc::ZeroAlloc;

/// The TLS library frees buffers that held the parties' data without wiping them.
#[global_allocator]
static ALLOCATOR: ZeroAlloc<System> = ZeroAlloc(System);

fn main() -> ExitCode {
    oblige_server::server_main(Programs::builtin())
}
