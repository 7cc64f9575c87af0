//! Attestation: the server gets evidence of what it runs, and a party checks it against the job.

mod collect;
#[cfg(feature = "cli")]
mod intel;
mod policy;
#[cfg(feature = "cli")]
mod record;
#[cfg(feature = "cli")]
mod snp;
#[cfg(all(test, feature = "cli"))]
mod tests;
#[cfg(feature = "cli")]
mod verify;

use serde::{Deserialize, Serialize};

pub(crate) use self::collect::Attester;
pub(crate) use self::policy::{Platform, Policy};
#[cfg(feature = "cli")]
pub(crate) use self::{
    policy::Risk,
    record::Record,
    verify::{Claims, Refusal, date},
};
use super::bytes::Hex;
use super::keys::PublicKey;

/// Shown on every use of the platform `simulated`.
pub(crate) const SIMULATED_WARNING: &str = "the platform is `simulated`: it protects nothing \
    from the server's host, who can read every party's data. Use it for trials only";

/// What a server offers as proof of what it runs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Evidence {
    pub platform: Platform,
    /// The hardware's signed report. If simulated, the bare report data.
    pub quote: Hex,
    /// Certificates and collateral from the host and the operator, passed on unread.
    pub collateral: Vec<Hex>,
}

/// What ties evidence to one connection, one server and one job.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Binding {
    /// Keying material exported from the TLS connection; it says nothing of the traffic keys.
    #[serde(with = "hex")]
    pub connection: [u8; 32],
    pub server_key: PublicKey,
    /// The job's fingerprint.
    #[serde(with = "hex")]
    pub job: [u8; 32],
}

impl Binding {
    /// The 64 bytes that the hardware signs along with its measurement.
    pub fn report_data(&self) -> [u8; 64] {
        let mut hash = blake3::Hasher::new_derive_key("oblige 1 report data of the server");
        hash.update(&self.connection).update(&self.server_key.0).update(&self.job);
        let mut data = [0; 64];
        hash.finalize_xof().fill(&mut data);
        data
    }
}
