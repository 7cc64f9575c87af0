//! The flags of a job's `[attestation]` table, which `job init` and `job renew` share.

use clap::Args;

#[derive(Args)]
#[command(next_help_heading = "Attestation")]
pub(super) struct Hardware {
    /// The server's hardware; `simulated` works anywhere, and protects nothing from the host or
    /// the network
    #[arg(long, value_parser = ["simulated", "sev-snp", "tdx", "sgx"])]
    pub platform: Option<String>,
    /// The server's expected measurement; `tdx` needs mrtd, rtmr0, rtmr1 and rtmr2. Repeat a
    /// register to accept several values
    #[arg(long, value_name = "[REGISTER=]HEX", value_delimiter = ',')]
    pub measurement: Vec<String>,
    /// The processors that may serve, which `sev-snp` needs: milan, genoa, bergamo, turin or
    /// turin-dense
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub processor: Vec<String>,
    /// The oldest firmware to accept: on AMD, snp and microcode, which each processor needs, and
    /// bootloader, tee or fmc; on Intel, evaluation
    #[arg(long, value_name = "[PROCESSOR.]PART=N", value_delimiter = ',')]
    pub min_tcb: Vec<String>,
    /// On AMD, the bits that the mitigation vectors must have, such as 0x3f
    #[arg(long, value_name = "[PROCESSOR=]MASK", value_delimiter = ',')]
    pub mitigations: Vec<String>,
    /// Weaknesses to accept in the machine: smt; on AMD, visible-ciphertext, unchecked-aliases or
    /// forgeable-reports; on Intel, dynamic-platform, cached-keys, sw-hardening-needed,
    /// configuration-needed or out-of-date; or `none`
    #[arg(long, value_name = "RISK", value_delimiter = ',')]
    pub allow: Vec<String>,
    /// Accept only these machines, by the ID that `oblige verify` prints; or `any`
    #[arg(long, value_name = "HEX", value_delimiter = ',')]
    pub machine: Vec<String>,
}
