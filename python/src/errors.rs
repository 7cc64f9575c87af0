//! The library's errors and warnings, as the classes of `oblige/_errors.py`.

use std::fmt::Display;

use oblige::app::{Error, Warning};
use oblige_tables::printable;
use pyo3::prelude::*;

mod python {
    pyo3::import_exception!(oblige._errors, Error);
    pyo3::import_exception!(oblige._errors, UsageError);
    pyo3::import_exception!(oblige._errors, InputError);
    pyo3::import_exception!(oblige._errors, ServerError);
    pyo3::import_exception!(oblige._errors, UntrustedError);
}

pub fn exception(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let text = escaped(&error);
    match error {
        _ if error.is_usage() => python::UsageError::new_err(text),
        Error::File(_) | Error::Job(oblige::Error::Graph(_)) => python::InputError::new_err(text),
        Error::Untrusted { .. } | Error::NewServer | Error::Disproved(_) => {
            python::UntrustedError::new_err(text)
        }
        Error::OtherJob { .. }
        | Error::UnknownKey
        | Error::Replaced
        | Error::ChangedInput
        | Error::AlreadyFinished { .. }
        | Error::Missed
        | Error::Started
        | Error::Expired { .. }
        | Error::Spent { .. }
        | Error::NoUpload
        | Error::Refused { .. }
        | Error::Stopped { .. }
        | Error::Protocol { .. }
        | Error::Unreachable { .. } => python::ServerError::new_err(text),
        _ => python::Error::new_err(text),
    }
}

/// The name of the warning's class.
pub fn category(warning: &Warning) -> &'static str {
    match warning {
        Warning::NotConverged { .. } => "ConvergenceWarning",
        Warning::BoundPassed(_)
        | Warning::Contested { .. }
        | Warning::TooManyHits { .. }
        | Warning::TooFewSources { .. } => "WithheldWarning",
        _ => "ObligeWarning",
    }
}

pub fn usage(text: impl Display) -> PyErr {
    python::UsageError::new_err(escaped(text))
}

pub fn input(text: impl Display) -> PyErr {
    python::InputError::new_err(escaped(text))
}

/// A message may quote IDs, and may end up on a terminal.
pub fn escaped(text: impl Display) -> String {
    text.to_string().lines().map(printable).collect::<Vec<_>>().join("\n")
}
