//! What a user should know of a job that ran.

use std::process::ExitCode;

use oblige_enclave::job::{Iterations, Job};
use oblige_party::results::{Results, Warning};
use oblige_party::table::{counted, quoted};

use super::NOT_CONVERGED;
use super::terminal::Terminal;

/// Prints the warnings about the results of one or more parties, and gives the exit status.
pub(super) fn review(job: &Job, parties: &[Results], terminal: &Terminal) -> ExitCode {
    if parties.iter().any(|party| party.warnings.contains(&Warning::NoVertexShared)) {
        terminal.warn(Warning::NoVertexShared);
    }
    for party in parties {
        for warning in party.warnings.iter().filter(|warning| **warning != Warning::NoVertexShared)
        {
            terminal.warn(format!("party {}: {warning}", quoted(&party.name)));
        }
    }
    let mut status = ExitCode::SUCCESS;
    for column in parties.iter().take(1).flat_map(|party| &party.columns) {
        let name = column.algorithm.name();
        let iterations = counted(column.iterations.into(), "iteration", "iterations");
        let remedy = match job.iterations {
            _ if column.converged => {
                terminal.note(format!("{name}: converged within {iterations}"));
                continue;
            }

            Iterations::UntilConverged(_) => {
                status = ExitCode::from(NOT_CONVERGED);
                "raise --max-iterations"
            }
            _ => "raise --iterations, or set it to auto",
        };
        terminal.warn(format!("{name}: not converged after {iterations}; {remedy}"));
    }
    status
}
