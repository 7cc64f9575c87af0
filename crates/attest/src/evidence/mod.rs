//! Checking evidence against a job: what all platforms have in common.

pub mod azure;
pub(crate) mod intel;
pub(crate) mod snp;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::fmt::{self, Display};

use oblige_jobfile::parse::date;
use oblige_jobfile::policy::{Policy, Processor, Risk};
use oblige_protocol::terms::Platform;
use oblige_protocol::text::{Hex, printable};
use oblige_server::evidence::Evidence;

/// Why a party does not trust a server.
#[derive(Debug)]
pub struct Refusal {
    pub field: String,
    pub expected: String,
    pub found: String,
    /// The key of the job file that governs the field, and what to do.
    pub setting: String,
}

impl Refusal {
    pub fn new(
        field: impl Display,
        expected: impl Display,
        found: impl Display,
        setting: impl Display,
    ) -> Self {
        Self {
            field: field.to_string(),
            expected: expected.to_string(),
            found: printable(&found.to_string()),
            setting: setting.to_string(),
        }
    }

    /// A refusal by a rule that comes with the platform.
    pub(crate) fn fixed(field: impl Display, expected: impl Display, found: impl Display) -> Self {
        Self::new(field, expected, found, "attestation.platform; no job can waive this")
    }

    /// A refusal of what the operator passed on.
    pub(crate) fn collateral(
        field: impl Display,
        expected: impl Display,
        found: impl Display,
    ) -> Self {
        let setting = "attestation.platform; the server's operator must run `oblige provision` again, \
                       or give `serve --collateral` current files for this machine";
        Self::new(field, expected, found, setting)
    }
}

impl Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { field, expected, found, setting } = self;
        write!(
            f,
            "  field:    {field}\n  expected: {expected}\n  found:    {found}\n  setting:  {setting}"
        )
    }
}

/// What the hardware has signed, in terms that fit every platform.
#[derive(Debug, Default)]
pub struct Claims {
    pub registers: Vec<(&'static str, Hex)>,
    pub report_data: Hex,
    pub machine: Hex,
    pub tcb: Vec<(&'static str, u32)>,
    pub risks: Vec<Finding>,
    /// On AMD, if the evidence shows it.
    pub processor: Option<Processor>,
    /// On AMD, a bit for each mitigation that has been in force since the launch.
    pub mitigations: u64,
    /// When the first of the certificates and collateral expires, in Unix seconds.
    pub expires: Option<u64>,
}

/// A weakness of the machine, and where the evidence shows it.
#[derive(Debug)]
pub struct Finding {
    pub risk: Risk,
    pub field: &'static str,
    pub expected: &'static str,
    pub found: String,
}

/// Accepts evidence that is genuine at `time` (in Unix seconds), is for `report_data`, and
/// shows the program and the machine that the job, of this `format`, asks for.
pub fn verify(
    policy: &Policy,
    format: u32,
    evidence: &Evidence,
    report_data: &[u8; 64],
    time: u64,
) -> Result<Claims, Refusal> {
    let mut claims = authenticate(policy, format, evidence, time)?;
    appraise(policy, format, &mut claims, report_data)?;
    Ok(claims)
}

/// What genuine evidence says, whether or not the job accepts that.
pub(crate) fn authenticate(
    policy: &Policy,
    format: u32,
    evidence: &Evidence,
    time: u64,
) -> Result<Claims, Refusal> {
    if evidence.platform != policy.platform {
        return Err(Refusal::new(
            "platform",
            policy.platform,
            evidence.platform,
            "attestation.platform",
        ));
    }
    Ok(match policy.platform {
        Platform::Simulated => Claims { report_data: evidence.quote.clone(), ..Claims::default() },
        Platform::SevSnp => snp::authenticate(evidence, snp::AMD_ROOTS, format, time)?,
        Platform::Tdx | Platform::Sgx => intel::authenticate(evidence, time)?,
    })
}

pub(crate) fn appraise(
    policy: &Policy,
    format: u32,
    claims: &mut Claims,
    report_data: &[u8; 64],
) -> Result<(), Refusal> {
    // Format 1 cannot allow this, and evidence that was saved under it must still verify.
    claims.risks.retain(|found| format > 1 || found.risk != Risk::UncheckedAliases);
    for (name, expected) in &policy.measurement {
        let found = claims.registers.iter().find(|(register, _)| register == name);
        let found = found.map(|(_, value)| value.clone()).unwrap_or_default();
        if !expected.0.contains(&found) {
            let setting =
                format!("attestation.measurement.{name}; the server runs another program");
            return Err(Refusal::new(format!("measurement {name}"), expected, found, setting));
        }
    }
    check_processor(policy, claims)?;
    check_tcb("attestation", &policy.min_tcb, claims)?;
    let refused: Vec<_> =
        claims.risks.iter().filter(|found| !policy.allow.contains(&found.risk)).collect();
    if let Some(first) = refused.first() {
        // Name them all, since every change to the job goes round all the parties again.
        let names: Vec<_> = refused.iter().map(|found| format!("\"{}\"", found.risk)).collect();
        let setting =
            format!("attestation.allow; to accept this machine, add {}", names.join(", "));
        return Err(Refusal::new(first.field, first.expected, &first.found, setting));
    }
    if !policy.machines.is_empty() && !policy.machines.contains(&claims.machine) {
        let listed: Vec<_> = policy.machines.iter().map(Hex::to_string).collect();
        return Err(Refusal::new(
            "machine",
            listed.join(" or "),
            &claims.machine,
            "attestation.machines",
        ));
    }
    if claims.report_data.0 != report_data {
        let setting = "the job's fingerprint; the evidence was made for another job or another \
                       connection, as it is when something relays it";
        return Err(Refusal::new(
            "report data",
            hex::encode(report_data),
            &claims.report_data,
            setting,
        ));
    }
    Ok(())
}

fn check_processor(policy: &Policy, claims: &Claims) -> Result<(), Refusal> {
    if policy.processors.is_empty() {
        return Ok(());
    }
    let named = claims.processor.and_then(|found| policy.processors.get_key_value(&found));
    let Some((processor, floors)) = named else {
        let named: Vec<_> = policy.processors.keys().map(Processor::to_string).collect();
        let unknown = "one that the report does not name, or that this release does not know";
        let found = claims.processor.map_or(unknown.into(), |found| found.to_string());
        return Err(Refusal::new("processor", named.join(" or "), found, "attestation.processors"));
    };
    let key = format!("attestation.processors.{processor}");
    if floors.mitigations & !claims.mitigations != 0 {
        return Err(Refusal::new(
            "mitigation vectors",
            format!("all bits of {:#x}, at launch and now", floors.mitigations),
            format!("{:#x}", claims.mitigations),
            format!("{key}.mitigations; the machine needs an update, and the server a new start"),
        ));
    }
    check_tcb(&key, &floors.min_tcb, claims)
}

/// `table` is where the job file has these floors.
fn check_tcb(table: &str, floors: &BTreeMap<String, u32>, claims: &Claims) -> Result<(), Refusal> {
    for (part, &least) in floors {
        let found = claims.tcb.iter().find(|(name, _)| name == part).map_or(0, |found| found.1);
        if found < least {
            let remedy = match &**part {
                // This numbers Intel's verdicts, and says nothing of the machine.
                "evaluation" => &format!(
                    "the operator must give newer collateral: from Intel itself, with \
                     tcbEvaluationDataNumber={least} in place of update=standard in its addresses"
                ),
                _ => "the machine needs an update",
            };
            let setting = format!("{table}.min-tcb.{part}; {remedy}");
            let (field, expected) = (format!("TCB {part}"), format!("at least {least}"));
            return Err(Refusal::new(field, expected, found, setting));
        }
    }
    Ok(())
}

pub(crate) fn check_dates(what: &str, from: u64, until: u64, time: u64) -> Result<(), Refusal> {
    if (from..=until).contains(&time) {
        return Ok(());
    }
    let state = if time < from { "not yet valid (is this clock right?)" } else { "expired" };
    let found = format!("{state}: valid from {} until {}", date(from), date(until));
    Err(Refusal::collateral(
        format!("validity of {what}"),
        format!("valid at {}", date(time)),
        found,
    ))
}

pub(crate) fn sha256(bytes: &[u8]) -> String {
    hex::encode(ring::digest::digest(&ring::digest::SHA256, bytes))
}
