//! What the operator and a server that started without a job say to each other.
//!
//! The operator's connection begins with [`PREAMBLE`], which tells it from a party's on the same
//! port. Then come TLS, one [`Request`] and one [`Answer`].

use oblige_enclave::agreement::Platform;
use oblige_enclave::text::Hex;
use serde::{Deserialize, Serialize};

use crate::evidence::{Evidence, MAX_COLLATERAL};
use crate::files::MAX_JOB_FILE;

/// It holds the version of these messages.
pub const PREAMBLE: &[u8] = b"oblige provision 1\n";

/// Hexadecimal doubles the files.
pub const MAX_REQUEST: usize = 2 * (MAX_JOB_FILE + MAX_COLLATERAL) + 4096;

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub enum Request {
    /// Asks for evidence of [`report_data`], which says what collateral the machine needs.
    Report(Platform),
    /// Hands in a job file and its collateral. With the job that is running, renews the collateral.
    Install { job: Hex, collateral: Vec<Hex> },
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub enum Answer {
    Report(Evidence),
    Started,
    Renewed,
    Refused(String),
}

/// What the hardware signs for the operator. Under a label of its own, it is no use to someone who
/// wants to pose as the server of a job.
pub fn report_data() -> [u8; 64] {
    let mut data = [0; 64];
    blake3::Hasher::new_derive_key("oblige 1 report data for the operator")
        .finalize_xof()
        .fill(&mut data);
    data
}
