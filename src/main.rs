//! The `oblige` binary.

#[cfg(feature = "cli")]
#[global_allocator]
static ALLOCATOR: oblige_party::allocator::PageAllocator =
    oblige_party::allocator::PageAllocator(oblige::cli::run_out_of_memory);

#[cfg(feature = "cli")]
fn main() -> std::process::ExitCode {
    oblige::cli::main(oblige::programs::Programs::builtin())
}

/// The TLS library frees buffers that held the parties' data without wiping them.
#[cfg(not(feature = "cli"))]
#[global_allocator]
static ALLOCATOR: zeroizing_alloc::ZeroAlloc<std::alloc::System> =
    zeroizing_alloc::ZeroAlloc(std::alloc::System);

#[cfg(not(feature = "cli"))]
fn main() -> std::process::ExitCode {
    oblige::server_main(oblige::programs::Programs::builtin())
}
