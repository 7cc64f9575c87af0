//! The hidden [`entry`] that every build has, through which the auditor drives the real enclave.
//! `docs/audit.md` says what is checked.

pub mod entry;
pub mod protocol;
