//! Checks that a binary's machine code is oblivious. `docs/audit.md` says how, and how far.
//!
//! Every build has the hidden [`entry`]. The full build also has the auditor, which drives that
//! entry from outside, in its own executable or in another.

#[cfg(feature = "cli")]
pub(crate) mod auditor;
pub(crate) mod entry;
mod protocol;
