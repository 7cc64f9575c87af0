//! The trusted computation: the job and its file, the messages, the algorithms and the engines.
//!
//! Nothing here reads a file or a socket. A rehearsal, a deployment and the audit all drive the same
//! [`Enclave`](enclave::Enclave).

pub mod agreement;
pub mod algorithms;
pub mod enclave;
mod error;
pub mod job;
pub mod text;
pub mod verbs;
pub mod wire;

pub use error::{Error, GraphError};
