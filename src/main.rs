//! The `oblige` binary.

#[cfg(feature = "cli")]
fn main() -> std::process::ExitCode {
    oblige::cli::main(oblige::programs::Programs::builtin())
}

#[cfg(not(feature = "cli"))]
fn main() -> std::process::ExitCode {
    oblige::server_main(oblige::programs::Programs::builtin())
}
