//! Azure's evidence is recognised, so that it can be refused by name.

use super::Refusal;

pub const REASON: &str = "it measures Microsoft's paravisor, and would not cover oblige's server";

pub(super) fn refusal() -> Refusal {
    Refusal::fixed("evidence", "the hardware's, of the server", format!("Azure's: {REASON}"))
}

/// Whether this is the paravisor's report, or a file of a vTPM's evidence that holds one.
pub fn is_evidence(bytes: &[u8]) -> bool {
    let has_tpm_quote = |file: serde_json::Map<_, _>| {
        ["tpm_quote", "quote"]
            .iter()
            .any(|key| file.get(*key).is_some_and(|q| q["pcrs"].is_array()))
    };
    bytes.starts_with(b"HCLA") || serde_json::from_slice(bytes).is_ok_and(has_tpm_quote)
}
