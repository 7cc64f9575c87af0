//! What the operator and a server that started without a job say to each other.
//!
//! The operator's connection begins with [`PREAMBLE`], which tells it from a party's on the same
//! port. Then come TLS, one [`Request`] and one [`Answer`].

use oblige_protocol::terms::{Entries, Platform};
use oblige_protocol::text::Hex;
use serde::{Deserialize, Serialize};

use crate::evidence::{Evidence, MAX_COLLATERAL};
use crate::files::MAX_ENTRIES;

/// It holds the version of these messages.
pub const PREAMBLE: &[u8] = b"oblige provision 2\n";

/// Hexadecimal doubles the files.
pub const MAX_REQUEST: usize = MAX_ENTRIES + 2 * MAX_COLLATERAL + 4096;

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub enum Request {
    /// Asks for evidence of [`operator_report_data`](crate::evidence::operator_report_data), which says what collateral the machine needs.
    Report(Platform),
    /// Hands in a job and its collateral. With the job that is running, renews the collateral.
    Install { job: Entries, collateral: Vec<Hex> },
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub enum Answer {
    /// With the firmware's log of the boot, unread. That is empty if the machine offers none.
    Report(Evidence, Hex),
    Started,
    Renewed,
    Refused(String),
}
