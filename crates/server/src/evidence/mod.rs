//! Evidence of what the server runs, for a party to check against the job.

mod collect;

use oblige_protocol::terms::{Platform, PublicKey};
use oblige_protocol::text::Hex;
use serde::{Deserialize, Serialize};

#[cfg(target_os = "linux")]
pub(crate) use self::collect::IDLE_DRIVERS;
pub use self::collect::{Attester, Collateral, MAX_COLLATERAL, quote_now};

/// Shown on every use of the platform `simulated`.
pub const SIMULATED_WARNING: &str = "the platform is `simulated`: it protects nothing \
    from the server's host, who can read every party's data, and anyone on the network can pose \
    as the server. Use it for trials only";

/// What a server offers as proof of what it runs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Evidence {
    pub platform: Platform,
    /// The hardware's signed report. If simulated, the bare report data.
    pub quote: Hex,
    /// Certificates and collateral from the host and the operator, passed on unread.
    pub collateral: Vec<Hex>,
}

/// What ties evidence to one connection, one server and one job.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Binding {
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

/// What the hardware signs for the operator. Under a label of its own, it is no use to someone who
/// wants to pose as the server of a job.
pub fn operator_report_data() -> [u8; 64] {
    let mut data = [0; 64];
    blake3::Hasher::new_derive_key("oblige 1 report data for the operator")
        .finalize_xof()
        .fill(&mut data);
    data
}
