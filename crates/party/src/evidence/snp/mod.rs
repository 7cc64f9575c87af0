//! AMD SEV-SNP reports, as laid out in AMD's SEV-SNP firmware ABI specification.
//!
//! The signature is checked over the bytes as they came, so that no byte goes unchecked.

mod chain;

use oblige_enclave::text::Hex;
use ring::signature::{ECDSA_P384_SHA384_FIXED, UnparsedPublicKey};

use self::chain::Vcek;
pub(super) use self::chain::{AMD_ROOTS, Root};
use super::{Claims, Evidence, Finding, Refusal, Risk};

const LENGTH: usize = 0x4a0;
const VERSION: usize = 0x00;
const POLICY: usize = 0x08;
const VMPL: usize = 0x30;
const SIGNATURE_ALGORITHM: usize = 0x34;
const PLATFORM_INFO: usize = 0x40;
const KEY_INFO: usize = 0x48;
const REPORT_DATA: usize = 0x50;
const MEASUREMENT: usize = 0x90;
const REPORTED_TCB: usize = 0x180;
const CHIP_ID: usize = 0x1a0;
const LAUNCH_TCB: usize = 0x1f0;
const SIGNATURE: usize = 0x2a0;

struct Report<'a>(&'a [u8; LENGTH]);

impl Report<'_> {
    fn bytes(&self, at: usize, length: usize) -> &[u8] {
        &self.0[at..at + length]
    }

    fn word(&self, at: usize) -> u32 {
        u32::from_le_bytes(std::array::from_fn(|i| self.0[at + i]))
    }

    fn bit(&self, at: usize, bit: u32) -> bool {
        self.word(at) >> bit & 1 == 1
    }
}

/// What a genuine report of a production guest says.
pub(super) fn authenticate(
    evidence: &Evidence,
    roots: &[Root],
    time: u64,
) -> Result<Claims, Refusal> {
    let bytes = &evidence.quote.0[..];
    let report =
        Report(bytes.try_into().map_err(|_| Refusal::fixed("report length", LENGTH, bytes.len()))?);
    check_form(&report)?;
    let vcek = Vcek::find(&evidence.collateral, roots, time)?;
    check_signature(&report, &vcek)?;
    check_guest(&report)?;

    let chip = report.bytes(CHIP_ID, vcek.root.chip_id_length);
    if vcek.chip_id() != Some(chip) {
        let certified = hex::encode(vcek.chip_id().unwrap_or_default());
        return Err(Refusal::collateral("chip ID in the VCEK", hex::encode(chip), certified));
    }
    let mut tcb = Vec::new();
    for part in vcek.root.tcb {
        let reported = report.0[REPORTED_TCB + part.byte];
        let certified = vcek.version(part);
        if certified != Some(reported) {
            let certified = certified.map_or("none".into(), |version| version.to_string());
            return Err(Refusal::collateral(
                format!("TCB {} in the VCEK", part.name),
                reported,
                certified,
            ));
        }
        // A guest that began on old firmware is not made safe by a later update.
        tcb.push((part.name, reported.min(report.0[LAUNCH_TCB + part.byte]).into()));
    }

    let mut risks = Vec::new();
    if !(report.bit(POLICY, 24) && report.bit(PLATFORM_INFO, 4)) {
        let (risk, field) = (Risk::VisibleCiphertext, "ciphertext hiding");
        risks.push(Finding { risk, field, expected: "on", found: "off".into() });
    }
    if report.bit(PLATFORM_INFO, 0) {
        risks.push(Finding { risk: Risk::Smt, field: "SMT", expected: "off", found: "on".into() });
    }
    Ok(Claims {
        registers: vec![("launch", Hex(report.bytes(MEASUREMENT, 48).into()))],
        report_data: Hex(report.bytes(REPORT_DATA, 64).into()),
        machine: Hex(chip.into()),
        tcb,
        risks,
    })
}

fn check_form(report: &Report) -> Result<(), Refusal> {
    match (report.word(VERSION), report.word(SIGNATURE_ALGORITHM), report.word(KEY_INFO) >> 2 & 7) {
        (2..=5, 1, 0) => Ok(()),
        (2..=5, 1, 1) => {
            Err(Refusal::fixed("signing key", "the chip's VCEK", "a cloud provider's VLEK"))
        }
        (2..=5, 1, _) => Err(Refusal::fixed("signing key", "the chip's VCEK", "none")),
        (2..=5, algorithm, _) => {
            Err(Refusal::fixed("signature algorithm", "1 (ECDSA P-384)", algorithm))
        }
        (version, ..) => Err(Refusal::fixed("report version", "2 to 5", version)),
    }
}

fn check_signature(report: &Report, vcek: &Vcek) -> Result<(), Refusal> {
    // R and S are little-endian, in fields of 72 bytes; all else after the signed part is zero.
    let (signed, rest) = report.0.split_at(SIGNATURE);
    let signature: Vec<u8> =
        rest[..48].iter().rev().chain(rest[72..120].iter().rev()).copied().collect();
    let padded = rest[48..72].iter().chain(&rest[120..]).all(|&byte| byte == 0);
    let key = UnparsedPublicKey::new(&ECDSA_P384_SHA384_FIXED, vcek.public_key());
    if padded && key.verify(signed, &signature).is_ok() {
        return Ok(());
    }
    let found = "invalid: the report was changed, or the VCEK is for another chip or TCB";
    Err(Refusal::fixed("signature of the report", "valid under the VCEK", found))
}

fn check_guest(report: &Report) -> Result<(), Refusal> {
    if report.bit(POLICY, 19) {
        return Err(Refusal::fixed("debug mode", "off", "on"));
    }
    if report.bit(POLICY, 18) {
        return Err(Refusal::fixed("migration agent", "forbidden", "allowed"));
    }
    // Anything at a lower level could read the server's memory.
    match report.word(VMPL) {
        0 => Ok(()),
        level => Err(Refusal::fixed("VMPL", 0, level)),
    }
}
