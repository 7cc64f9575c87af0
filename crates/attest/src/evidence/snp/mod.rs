//! AMD SEV-SNP reports, as laid out in AMD's SEV-SNP firmware ABI specification.
//!
//! The signature is checked over the bytes as they came, so that no byte goes unchecked.

mod chain;

use oblige_jobfile::policy::Processor;
use oblige_protocol::text::Hex;
use ring::signature::{ECDSA_P384_SHA384_FIXED, UnparsedPublicKey};

use self::chain::Vcek;
pub(super) use self::chain::{AMD_ROOTS, Root};
use super::{Claims, Evidence, Finding, Refusal, Risk, azure};

const LENGTH: usize = 0x4a0;
const VERSION: usize = 0x00;
const POLICY: usize = 0x08;
const IMAGE_ID: usize = 0x20;
const VMPL: usize = 0x30;
const SIGNATURE_ALGORITHM: usize = 0x34;
const PLATFORM_INFO: usize = 0x40;
const KEY_INFO: usize = 0x48;
const REPORT_DATA: usize = 0x50;
const MEASUREMENT: usize = 0x90;
const HOST_DATA: usize = 0xc0;
const ID_KEY: usize = 0xe0;
const REPORTED_TCB: usize = 0x180;
const CPUID: usize = 0x188;
const CHIP_ID: usize = 0x1a0;
const LAUNCH_TCB: usize = 0x1f0;
const LAUNCH_MITIGATIONS: usize = 0x1f8;
const CURRENT_MITIGATIONS: usize = 0x200;
const SIGNATURE: usize = 0x2a0;

struct Report<'a>(&'a [u8; LENGTH]);

impl<'a> Report<'a> {
    /// The report, unverified, if it is of a kind that could be accepted.
    fn of(evidence: &'a Evidence) -> Result<Self, Refusal> {
        let bytes = &evidence.quote.0[..];
        match bytes.try_into().map(Self) {
            Ok(report) if report.is_azures() => Err(azure::refusal()),
            Ok(report) if report.is_venices() => {
                let found =
                    "Venice, which numbers its firmware in a way that this release cannot read";
                Err(Refusal::fixed("processor", "one from Milan to Turin", found))
            }
            Ok(report) => check_form(&report).map(|()| report),
            Err(_) if azure::is_evidence(bytes) => Err(azure::refusal()),
            Err(_) => Err(Refusal::fixed("report length", LENGTH, bytes.len())),
        }
    }

    /// The paravisor has Azure's signed image ID, and a SHA-256 as its report data. The server's
    /// report data fills all 64 bytes, so this never holds for it.
    fn is_azures(&self) -> bool {
        self.word(IMAGE_ID) == 2
            && !self.is_zero(ID_KEY, 48)
            && !self.is_zero(REPORT_DATA, 32)
            && self.is_zero(REPORT_DATA + 32, 32)
    }

    /// Read as Turin's, its TCB version would lead to the wrong VCEK.
    fn is_venices(&self) -> bool {
        matches!(
            (self.word(VERSION), self.0[CPUID], self.0[CPUID + 1]),
            (3.., 0x1a, 0x50..=0x57 | 0x90..=0xaf | 0xc0..=0xc7)
        )
    }

    /// By the family and model, which reports have from version 3.
    fn processor(&self) -> Option<Processor> {
        match (self.word(VERSION), self.0[CPUID], self.0[CPUID + 1]) {
            (..=2, ..) => None,
            (_, 0x19, 0x00..=0x0f) => Some(Processor::Milan),
            (_, 0x19, 0x10..=0x1f) => Some(Processor::Genoa),
            (_, 0x19, 0xa0..=0xaf) => Some(Processor::Bergamo),
            (_, 0x1a, 0x00..=0x0f) => Some(Processor::Turin),
            (_, 0x1a, 0x10..=0x1f) => Some(Processor::TurinDense),
            _ => None,
        }
    }

    /// The guest must have asked for it, and the machine must have it on.
    fn hides_ciphertext(&self) -> bool {
        self.bit(POLICY, 24) && self.bit(PLATFORM_INFO, 4)
    }

    /// Those that were in force at launch and still are. Reports have them from version 5.
    fn mitigations(&self) -> u64 {
        let vector = |at: usize| u64::from_le_bytes(std::array::from_fn(|i| self.0[at + i]));
        match self.word(VERSION) {
            ..=4 => 0,
            _ => vector(LAUNCH_MITIGATIONS) & vector(CURRENT_MITIGATIONS),
        }
    }

    fn bytes(&self, at: usize, length: usize) -> &[u8] {
        &self.0[at..at + length]
    }

    fn is_zero(&self, at: usize, length: usize) -> bool {
        self.bytes(at, length).iter().all(|&byte| byte == 0)
    }

    fn word(&self, at: usize) -> u32 {
        u32::from_le_bytes(std::array::from_fn(|i| self.0[at + i]))
    }

    fn bit(&self, at: usize, bit: u32) -> bool {
        self.word(at) >> bit & 1 == 1
    }
}

/// The root under which AMD certifies a processor.
fn product(processor: Processor) -> &'static str {
    match processor {
        Processor::Milan => "Milan",
        Processor::Genoa | Processor::Bergamo => "Genoa",
        Processor::Turin | Processor::TurinDense => "Turin",
    }
}

/// How AMD's Key Distribution Service names a VCEK.
pub(crate) struct VcekName {
    pub product: &'static str,
    pub chip: Hex,
    pub versions: Vec<(&'static str, u8)>,
}

/// The VCEK of a report; several to try, if the report does not name its processor.
pub(crate) fn vcek_names(evidence: &Evidence) -> Result<Vec<VcekName>, Refusal> {
    let report = Report::of(evidence)?;
    let Some(last) = report.bytes(CHIP_ID, 64).iter().rposition(|&byte| byte != 0) else {
        return Err(Refusal::fixed("chip ID", "the chip's", "masked by the host"));
    };
    let fits = |root: &&Root| match report.processor() {
        Some(processor) => root.product == product(processor),
        None => (last < 8) == (root.chip_id_length == 8),
    };
    let name = |root: &Root| {
        let version = |part: &chain::TcbPart| (part.parameter, report.0[REPORTED_TCB + part.byte]);
        VcekName {
            product: root.product,
            chip: Hex(report.bytes(CHIP_ID, root.chip_id_length).into()),
            versions: root.tcb.iter().map(version).collect(),
        }
    };
    Ok(AMD_ROOTS.iter().filter(fits).map(name).collect())
}

/// Whether the key in this certificate signed the report. It says nothing of whose key that is.
pub(crate) fn is_signed_by(evidence: &Evidence, certificate: &[u8]) -> bool {
    let both = Report::of(evidence).ok().zip(chain::unverified_key(certificate));
    both.is_some_and(|(report, key)| check_signature(&report, &key).is_ok())
}

/// What a genuine report of a production guest says, to a job of this `format`.
pub(super) fn authenticate(
    evidence: &Evidence,
    roots: &[Root],
    format: u32,
    time: u64,
) -> Result<Claims, Refusal> {
    let report = Report::of(evidence)?;
    let vcek = Vcek::find(&evidence.collateral, roots, time)?;
    check_signature(&report, vcek.public_key())?;
    check_guest(&report)?;
    // Evidence that was saved under an older format must still verify.
    if format >= 3 {
        check_format_3(&report, &vcek)?;
    }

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
    // By the root, since a forged report can name any processor.
    if format >= 3 && vcek.root.product == "Milan" {
        let (risk, field) = (Risk::ForgeableReports, "root of the chip's key");
        risks.push(Finding { risk, field, expected: "Genoa or later", found: "Milan".into() });
    }
    if !report.hides_ciphertext() {
        let (risk, field) = (Risk::VisibleCiphertext, "ciphertext hiding");
        risks.push(Finding { risk, field, expected: "on", found: "off".into() });
    }
    if report.bit(PLATFORM_INFO, 0) {
        risks.push(Finding { risk: Risk::Smt, field: "SMT", expected: "off", found: "on".into() });
    }
    if !report.bit(PLATFORM_INFO, 5) {
        let (risk, field) = (Risk::UncheckedAliases, "check for aliased memory");
        risks.push(Finding { risk, field, expected: "done", found: "not done".into() });
    }
    // Milan's root certifies one processor, so it names that even for a report that does not.
    let processor = match (report.word(VERSION), vcek.root.product) {
        (2, "Milan") => Some(Processor::Milan),
        (_, root) => report.processor().filter(|&processor| product(processor) == root),
    };
    Ok(Claims {
        registers: vec![("launch", Hex(report.bytes(MEASUREMENT, 48).into()))],
        report_data: Hex(report.bytes(REPORT_DATA, 64).into()),
        machine: Hex(chip.into()),
        tcb,
        risks,
        processor,
        mitigations: report.mitigations(),
        expires: Some(vcek.expires),
    })
}

fn check_form(report: &Report) -> Result<(), Refusal> {
    match (report.word(VERSION), report.word(SIGNATURE_ALGORITHM), report.word(KEY_INFO) >> 2 & 7) {
        (2..=5, 1, 0) => Ok(()),
        (2..=5, 1, 1) => {
            let found = "a cloud provider's VLEK, as on AWS: its report measures the provider's \
                         firmware, and would not cover oblige's server";
            Err(Refusal::fixed("signing key", "the chip's VCEK", found))
        }
        (2..=5, 1, _) => Err(Refusal::fixed("signing key", "the chip's VCEK", "none")),
        (2..=5, algorithm, _) => {
            Err(Refusal::fixed("signature algorithm", "1 (ECDSA P-384)", algorithm))
        }
        (version, ..) => Err(Refusal::fixed("report version", "2 to 5", version)),
    }
}

fn check_signature(report: &Report, key: &[u8]) -> Result<(), Refusal> {
    // R and S are little-endian, in fields of 72 bytes; all else after the signed part is zero.
    let (signed, rest) = report.0.split_at(SIGNATURE);
    let signature: Vec<u8> =
        rest[..48].iter().rev().chain(rest[72..120].iter().rev()).copied().collect();
    let padded = rest[48..72].iter().chain(&rest[120..]).all(|&byte| byte == 0);
    let key = UnparsedPublicKey::new(&ECDSA_P384_SHA384_FIXED, key);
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

fn check_format_3(report: &Report, vcek: &Vcek) -> Result<(), Refusal> {
    // Azure's containers all share one measurement, and name their program here instead.
    if !report.is_zero(HOST_DATA, 32) {
        let found = format!(
            "{}, as in Azure's containers, whose measurement would not cover oblige's server",
            hex::encode(report.bytes(HOST_DATA, 32))
        );
        return Err(Refusal::fixed("host data", "none", found));
    }
    // A host that sees ciphertext and can move pages has the hardware encrypt its guesses.
    if !report.hides_ciphertext() && !report.bit(POLICY, 25) {
        return Err(Refusal::new(
            "page moves, where ciphertext is visible",
            "forbidden, by bit 25 of the guest's policy",
            "allowed",
            "attestation.platform; the server's operator must launch it with ciphertext hiding, or \
             with policy=0x2030000",
        ));
    }
    if !vcek.has_list {
        return Err(Refusal::collateral("AMD's revocation list", "a current one", "none"));
    }
    Ok(())
}
