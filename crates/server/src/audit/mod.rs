//! The hidden [`entry`] that every build has, through which the auditor drives the real enclave.
//! `docs/audit.md` says what is checked.

pub mod entry;
mod every_verb;
pub mod protocol;

use oblige_enclave::algorithms::Programs;

/// What an audit runs: `programs`, and two more that use the verbs which they might not.
pub fn audited(programs: &Programs) -> Programs {
    programs
        .clone()
        .with_algorithm::<every_verb::EveryVerb>()
        .with_algorithm::<every_verb::EdgeVerbs>()
}
