//! `oblige._native`: carries Python's values to `oblige::app` and back. `oblige/_native.pyi` has
//! its signatures, and the rest of the package gives it a Python face.

#![cfg(feature = "extension")]

mod errors;
mod job;
mod keywords;
mod party;
mod rows;
mod standing;
mod table;
mod task;

use pyo3::pymodule;

#[pymodule]
mod _native {
    use std::ffi::OsString;
    use std::process::ExitCode;

    use oblige::programs::Programs;
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::job::{Job, keygen};
    #[pymodule_export]
    use crate::party::{Finished, check, detach, join, run};
    #[pymodule_export]
    use crate::rows::Rows;
    #[pymodule_export]
    use crate::standing::{Collector, ask, settings, verify_books};
    #[pymodule_export]
    use crate::table::Table;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command line, and gives its exit status.
    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        let status = py.detach(|| oblige::cli::main_in_interpreter(Programs::builtin(), arguments));
        // An `ExitCode` can only be compared.
        (0..=u8::MAX).find(|code| ExitCode::from(*code) == status).unwrap_or(1)
    }
}
