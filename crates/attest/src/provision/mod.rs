//! The operator's side of `oblige provision`: it gives a waiting server its job and collateral.
//!
//! No party runs this, or has to trust whoever does.

mod amd;
mod differences;
mod event_log;
mod http;
mod intel;
mod link;
#[cfg(test)]
mod tests;

use std::io;
use std::time::Duration;

use oblige_jobfile::Agreement;
use oblige_jobfile::policy::Policy;
use oblige_protocol::terms::Platform;
use oblige_protocol::text::Hex;
use oblige_server::evidence::{Evidence, operator_report_data};

pub use self::differences::{ExpectedEvents, differences};
pub use self::event_log::without_padding;
use self::http::Http;
pub use self::http::base_of;
pub use self::link::{Installed, Report, Server};
use crate::evidence::{Claims, Refusal};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("no answer from {server} for {wait} ({cause}); check --server, or raise --wait")]
    Unreachable { server: String, wait: String, cause: io::Error },
    #[error(
        "{server} does not take a job from this command ({cause}); it was started with a job, or \
         runs another release"
    )]
    Protocol { server: String, cause: String },
    #[error(
        "the server has another operator: it was built for another key, or someone has given it a \
         job. Give that key as --key, or start a new server"
    )]
    OtherOperator,
    #[error("the server refuses: {0}")]
    Refused(String),
    #[error("every party would refuse this server, so it was given nothing\n{0}")]
    Untrusted(Box<Refusal>),
    #[error("cannot fetch {address}: {cause}")]
    Fetch { address: String, cause: String },
    #[error("the collateral {0}")]
    Collateral(String),
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        Self::Untrusted(Box::new(refusal))
    }
}

/// Where collateral is fetched from.
pub struct Source<'a> {
    /// A cache that answers as the vendor does. The vendor is then never asked.
    pub cache: Option<&'a str>,
    /// How long to keep trying, for all files together.
    pub wait: Duration,
    /// Hears of each pause.
    pub notes: &'a dyn Fn(&str),
}

/// The addresses of the collateral for this evidence.
pub fn addresses(evidence: &Evidence, cache: Option<&str>) -> Result<Vec<String>, Error> {
    Ok(match evidence.platform {
        Platform::Simulated => Vec::new(),
        Platform::SevSnp => amd::addresses(evidence, cache)?,
        Platform::Tdx | Platform::Sgx => intel::addresses(evidence, intel::STANDARD, cache)?.into(),
    })
}

/// The collateral for this evidence, as the server passes it on, and as recent as the job demands.
pub fn fetch(evidence: &Evidence, policy: &Policy, source: &Source) -> Result<Vec<Hex>, Error> {
    match evidence.platform {
        Platform::Simulated => Ok(Vec::new()),
        Platform::SevSnp => amd::fetch(evidence, source.cache, &Http::new(source)),
        Platform::Tdx | Platform::Sgx => {
            let least = policy.min_tcb.get("evaluation").copied().unwrap_or(0);
            intel::fetch(evidence, least, source.cache, &Http::new(source))
        }
    }
}

/// The same from files that the operator has fetched.
pub fn from_files(platform: Platform, files: Vec<Hex>) -> Result<Vec<Hex>, Error> {
    match platform {
        Platform::Simulated => Err(Error::Collateral("has no use in a simulated job".into())),
        Platform::SevSnp => Ok(files.iter().map(|file| Hex(http::saved(&file.0).body)).collect()),
        Platform::Tdx | Platform::Sgx if files.len() == 1 => Ok(files),
        Platform::Tdx | Platform::Sgx => intel::from_saved(&files),
    }
}

/// What the evidence says, if it is genuine. With [`appraise`], this checks the server as a party
/// will, so that a fault shows before any party comes.
pub fn authenticate(
    agreement: &Agreement,
    evidence: &Evidence,
    collateral: &[Hex],
    time: u64,
) -> Result<Claims, Error> {
    let mut evidence = evidence.clone();
    evidence.collateral.extend_from_slice(collateral);
    Ok(crate::evidence::authenticate(&agreement.policy, agreement.format, &evidence, time)?)
}

/// Whether the job accepts what genuine evidence says.
pub fn appraise(agreement: &Agreement, claims: &mut Claims) -> Result<(), Error> {
    let Agreement { policy, format, .. } = agreement;
    Ok(crate::evidence::appraise(policy, *format, claims, &operator_report_data())?)
}
