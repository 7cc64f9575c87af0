//! A job's `[attestation]` table in plain words.

use std::collections::BTreeMap;

use oblige_protocol::terms::Platform;

use crate::Agreement;
use crate::policy::{Policy, Processor, Risk};

/// What a party does not check of an SEV-SNP machine under a job of format 1.
pub const UNCHECKED_IN_FORMAT_1: &str = "the job has format 1, so nobody checks which \
    processor the server has, its mitigations, or that its memory has no aliases; `oblige job \
    renew` writes it in the latest format";

pub fn lacks_checks(agreement: &Agreement) -> bool {
    agreement.format == 1 && agreement.policy.platform == Platform::SevSnp
}

pub(super) fn proved(agreement: &Agreement) -> Vec<String> {
    let policy = &agreement.policy;
    let hardware = match policy.platform {
        Platform::Simulated => {
            return vec![
                "Nothing: the platform is `simulated`. Anyone on the network can pose as the \
                 server, and is then sent your data."
                    .into(),
            ];
        }
        Platform::SevSnp => "AMD SEV-SNP",
        Platform::Tdx => "Intel TDX",
        Platform::Sgx => "Intel SGX",
    };
    let mut points =
        vec![format!("That it runs this job on genuine {hardware} hardware, not in debug mode.")];
    for (register, values) in &policy.measurement {
        points.push(format!("That its program has the measurement {register} = {values}"));
    }
    points.extend(firmware("That", &policy.min_tcb));
    if !policy.processors.is_empty() {
        let names: Vec<_> = policy.processors.keys().map(ToString::to_string).collect();
        points.push(format!("That its processor is {}.", names.join(" or ")));
    }
    for (processor, floors) in &policy.processors {
        let that = format!("On {processor}, that");
        points.extend(firmware(&that, &floors.min_tcb));
        if floors.mitigations != 0 {
            let mask = floors.mitigations;
            points.push(format!("{that} it has had the mitigations {mask:#x} since its start."));
        }
    }
    let checks_aliases = policy.platform == Platform::SevSnp && !lacks_checks(agreement);
    if checks_aliases && !policy.allow.contains(&Risk::UncheckedAliases) {
        points.push("That its firmware has checked the memory modules for aliases.".into());
    }
    if policy.platform == Platform::SevSnp && agreement.format >= 3 {
        points.push("That its certificates are not on AMD's current revocation list.".into());
        points.push(match policy.allow.contains(&Risk::VisibleCiphertext) {
            true => {
                "That its host cannot both read its encrypted memory and move its pages.".into()
            }
            false => "That its host cannot read its encrypted memory.".into(),
        });
    }
    if !policy.machines.is_empty() {
        let machines: Vec<_> = policy.machines.iter().map(ToString::to_string).collect();
        points.push(format!("That it is one of these machines: {}", machines.join(", ")));
    }
    points
}

fn firmware(that: &str, floors: &BTreeMap<String, u32>) -> impl Iterator<Item = String> {
    let set = floors.iter().filter(|(_, least)| **least > 0);
    set.map(move |(part, least)| {
        format!("{that} its firmware version `{part}` is at least {least}.")
    })
}

/// What the job's rules for real hardware leave open.
pub(super) fn weaknesses(agreement: &Agreement) -> Vec<String> {
    let policy = &agreement.policy;
    let allowed = |risk: &Risk| format!("Allowed by name, `{risk}`: {}.", meaning(*risk));
    let mut points: Vec<_> = policy.allow.iter().map(allowed).collect();
    if lacks_checks(agreement) {
        points.push(format!("A weaker machine than you expect: {UNCHECKED_IN_FORMAT_1}."));
    }
    match policy.platform {
        Platform::SevSnp => {
            if agreement.format < 3 {
                points.extend(of_older_formats(policy));
            }
            points.push(
                "A host that puts code of its own into the machine's ACPI tables, which SEV-SNP \
                 does not measure. It can then read every party's data, unless the measured kernel \
                 runs no such code, as with acpi=off."
                    .into(),
            );
        }
        Platform::Tdx => points.push(
            "A value of rtmr0 that was copied from a running machine. It covers the ACPI tables, \
             whose code the server's kernel runs, so it must come from tables that you know."
                .into(),
        ),
        Platform::Simulated | Platform::Sgx => {}
    }
    points
}

/// What a job on SEV-SNP could leave open before format 3.
fn of_older_formats(policy: &Policy) -> Vec<String> {
    let is_unset = |floors: &BTreeMap<_, u32>| floors.values().all(|&least| least == 0);
    let mut points = Vec::new();
    if policy.processors.is_empty() {
        points.push(
            "An older processor than you expect: the job names none, and each numbers its \
             firmware in its own way."
                .into(),
        );
        if is_unset(&policy.min_tcb) {
            points.push("Old firmware with known flaws: the job sets no min-tcb.".into());
        }
    }
    for (processor, _) in policy.processors.iter().filter(|(_, floors)| is_unset(&floors.min_tcb)) {
        points.push(format!(
            "Old firmware with known flaws: the job sets no min-tcb for {processor}."
        ));
    }
    if policy.processors.is_empty() || policy.processors.contains_key(&Processor::Milan) {
        points.push(format!("The job accepts Milan, so {}.", meaning(Risk::ForgeableReports)));
    }
    if policy.allow.contains(&Risk::VisibleCiphertext) {
        points.push(
            "A host that moves the server's pages, and so decrypts them: before format 3, nobody \
             checks that it cannot."
                .into(),
        );
    }
    points.push(
        "A key that AMD has revoked: before format 3, the operator can withhold the list.".into(),
    );
    points
}

/// What allowing this means, for someone who signs the job.
fn meaning(risk: Risk) -> &'static str {
    match risk {
        Risk::Smt => "the machine may run two threads on a core, which eases side channels",
        Risk::VisibleCiphertext => {
            "the host may read the server's encrypted memory and see which values change, \
             which can show it the sources and the edges"
        }
        Risk::UncheckedAliases => {
            "the firmware may not have checked the memory modules, and an altered one lets the \
             host replay the server's memory"
        }
        Risk::ForgeableReports => {
            "the host may extract a Milan processor's root key, forge the evidence with it, and \
             then read every party's data"
        }
        Risk::DynamicPlatform => "processors may be added to the machine after it was certified",
        Risk::CachedKeys => "Intel's registration service may hold the machine's root keys",
        Risk::SwHardeningNeeded => {
            "the processor may have flaws that software must work around; oblige does not"
        }
        Risk::ConfigurationNeeded => "the machine may be set up in a way that Intel calls unsafe",
        Risk::OutOfDate => "the machine may lack Intel's security updates",
    }
}
