//! The trusted computation: the verbs, the algorithms, the engine `route` and the rules on results.
//!
//! A rehearsal, a deployment and the audit all drive the same [`Enclave`](enclave::Enclave), which
//! reads no file and no socket.

pub mod algorithms;
pub mod enclave;
pub mod verbs;

use oblige_protocol::{Error, Excess, job, report, wire};
