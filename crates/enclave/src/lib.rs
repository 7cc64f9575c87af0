//! The trusted computation: the job and its file, the messages, the algorithms and the engines.
//!
//! A rehearsal, a deployment and the audit all drive the same [`Enclave`](enclave::Enclave), which
//! reads no file and no socket.

pub mod agreement;
pub mod algorithms;
pub mod enclave;
mod error;
pub mod job;
pub mod text;
pub mod verbs;
pub mod wire;

pub use error::{Error, GraphError};
