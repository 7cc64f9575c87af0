//! `oblige provision --self-test`: every check on a job of made-up data, and a report of them.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;
use std::time::Instant;

use oblige_attest::evidence::Claims;
use oblige_attest::provision::{self, Report, Server};
use oblige_enclave::algorithms::Programs;
use oblige_jobfile::parse::date;
use oblige_jobfile::policy::Policy;
use oblige_tables::write::{Readers, Staged};
use serde_json::{Value, json};

use super::trial::Trial;
use super::{Given, Provision, explained, now};
use crate::cli::Failure;
use crate::cli::terminal::Terminal;

/// In the order in which they run. Each needs those before it.
const CHECKS: [&str; 8] = [
    "the machine gives evidence",
    "its collateral is at hand",
    "the evidence is genuine",
    "the job accepts the machine",
    "the server takes the job",
    "three parties verify the server and upload",
    "their results are right",
    "the evidence that they saved verifies",
];

/// What has been found so far.
#[derive(Default)]
struct Findings {
    terminal: Terminal,
    /// Of each check that has run.
    seconds: Vec<f64>,
    machine: Option<Report>,
    claims: Option<Value>,
}

impl Findings {
    fn check<T>(&mut self, work: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
        let (name, start) = (CHECKS[self.seconds.len()], Instant::now());
        let outcome = work();
        self.seconds.push(start.elapsed().as_secs_f64());
        self.terminal
            .note(format!("{}: {name}", if outcome.is_ok() { "passed" } else { "failed" }));
        outcome
    }

    fn checks(&self, has_passed: bool) -> Vec<Value> {
        let entry = |(place, name): (usize, &str)| {
            let outcome = match self.seconds.len().saturating_sub(place) {
                0 => "not run",
                1 if !has_passed => "failed",
                _ => "passed",
            };
            json!({ "check": name, "outcome": outcome, "seconds": self.seconds.get(place) })
        };
        CHECKS.into_iter().enumerate().map(entry).collect()
    }
}

impl Provision {
    /// Writes the report to `path`, whether or not the checks pass.
    pub(super) fn self_test(
        &self,
        path: &Path,
        (policy, programs): (&Policy, &Programs),
        server: &Server,
        given: &Given,
    ) -> Result<(), Failure> {
        let trial = Trial::new(policy, programs)?;
        let mut findings = Findings { terminal: self.terminal, ..Findings::default() };
        let failure = self.run_checks(&trial, server, given, &mut findings).err();
        let cause = failure.as_ref().map(Failure::message);

        let machine = findings.machine.as_ref();
        let differences = machine.map(|it| provision::differences(policy, it, &given.events));
        let differences = differences.unwrap_or_default();
        let report = json!({
            "format": 1,
            "oblige": env!("CARGO_PKG_VERSION"),
            "time": date(now()).to_string(),
            "passed": cause.is_none(),
            "checks": findings.checks(cause.is_none()),
            "error": cause.map(|cause| self.without_addresses(cause)),
            "demands": demands(policy),
            "claims": findings.claims,
            "differences": differences,
            "evidence": machine.map(|it| &it.evidence),
            "event_log": machine.map(|it| hex::encode(provision::without_padding(&it.event_log.0))),
        });
        let write = |file: &mut std::fs::File| writeln!(file, "{report:#}");
        Staged::finish(vec![Staged::write_for(Readers::Usual, path, write)?])?;

        let wrote = format!("wrote {}, which has no secret in it", path.display());
        let Some(cause) = cause else {
            self.terminal.note(format!("{wrote}; the server now stops, so start a new one"));
            return Ok(());
        };
        Err(Failure::Explained([vec![cause.into()], differences, vec![wrote]].concat().join("\n")))
    }

    fn run_checks(
        &self,
        trial: &Trial,
        server: &Server,
        given: &Given,
        findings: &mut Findings,
    ) -> Result<(), Failure> {
        let agreement = trial.file.current()?;
        let policy = &agreement.policy;
        let report = findings.check(|| server.report(policy.platform).map_err(explained))?;
        let evidence = findings.machine.insert(report).evidence.clone();
        let collateral = findings
            .check(|| self.collateral(&evidence, policy, server, given).map_err(explained))?;
        // With this, the report's evidence can be checked again elsewhere.
        findings
            .machine
            .iter_mut()
            .for_each(|it| it.evidence.collateral.extend(collateral.clone()));
        let mut claims = findings.check(|| {
            provision::authenticate(agreement, &evidence, &collateral, now()).map_err(explained)
        })?;
        findings.claims = Some(described(&claims));
        findings.check(|| provision::appraise(agreement, &mut claims).map_err(explained))?;
        findings.check(|| server.install(agreement.entries(), collateral).map_err(explained))?;
        findings.check(|| trial.upload(&self.server, self.wait))?;
        findings.check(|| trial.compare_results(&self.server, self.wait))?;
        findings.check(|| trial.verify_saved())
    }

    /// They are the operator's own business, and a cache's may have a password in it.
    fn without_addresses(&self, text: &str) -> String {
        let mut text = text.to_owned();
        if let Some(cache) = &self.cache {
            text = text.replace(provision::base_of(cache), "CACHE");
        }
        text.replace(&self.server, "SERVER")
    }
}

/// The job's table of attestation, and nothing else of the job.
fn demands(policy: &Policy) -> Value {
    let Policy { platform, measurement, min_tcb, processors, allow, machines } = policy;
    let measurement = measurement.iter().map(|(name, values)| (name, &values.0));
    let processors = processors.iter().map(|(name, floors)| {
        (name, json!({ "min-tcb": floors.min_tcb, "mitigations": floors.mitigations }))
    });
    json!({
        "platform": platform,
        "measurement": BTreeMap::from_iter(measurement),
        "min-tcb": min_tcb,
        "processors": BTreeMap::from_iter(processors),
        "allow": allow,
        "machines": machines.len(),
    })
}

fn described(claims: &Claims) -> Value {
    json!({
        "measurement": BTreeMap::from_iter(claims.registers.iter().cloned()),
        "tcb": BTreeMap::from_iter(claims.tcb.iter().copied()),
        "processor": claims.processor,
        "mitigations": claims.mitigations,
        "risks": BTreeMap::from_iter(claims.risks.iter().map(|it| (it.risk, &it.found))),
        "machine": claims.machine,
    })
}
