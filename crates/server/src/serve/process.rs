//! Settings of the whole process, made before it holds any secret.

use oblige_protocol::terms::{Platform, Terms};
#[cfg(unix)]
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::ServerError;

pub(super) fn harden(platform: Platform) -> Result<(), ServerError> {
    // A panic's message may quote a secret, and the job cannot go on after one.
    std::panic::set_hook(Box::new(|panic| {
        let place = panic.location().map(ToString::to_string).unwrap_or_default();
        super::log(format_args!("error: the server failed at {place}; please report this bug"));
        std::process::exit(1);
    }));
    set_limits(platform)
}

/// No TEE of ours runs Windows, and a trial there has nothing to hide from a dump.
#[cfg(not(unix))]
fn set_limits(platform: Platform) -> Result<(), ServerError> {
    let cause = std::io::ErrorKind::Unsupported.into();
    match platform {
        Platform::Simulated => Ok(()),
        _ => Err(ServerError::System { action: "turn core dumps off".into(), cause }),
    }
}

#[cfg(unix)]
fn set_limits(platform: Platform) -> Result<(), ServerError> {
    // Each party takes a descriptor, and the usual soft limit is the most parties a job can have.
    let files = getrlimit(Resource::Nofile);
    let _ = setrlimit(Resource::Nofile, Rlimit { current: files.maximum, ..files });

    match forbid_core_dumps() {
        // Gramine lacks these calls, and a dump of an enclave holds nothing of its memory.
        Err(cause) if platform != Platform::Sgx => {
            Err(ServerError::System { action: "turn core dumps off".into(), cause: cause.into() })
        }
        _ => Ok(()),
    }
}

/// Every party may be connected at once. Call it after [`harden`], which raises the limit.
pub(super) fn check_descriptors(terms: &Terms) -> Result<(), ServerError> {
    // The listener, the standard streams, the files that attest, and a few connections that end.
    const OWN: u64 = 16;
    // In a standing job a party may upload, ask and collect at once.
    let needed = terms.parties.len() as u64 * if terms.job.is_standing() { 3 } else { 1 } + OWN;
    #[cfg(unix)]
    let limit = getrlimit(Resource::Nofile).current;
    #[cfg(not(unix))]
    let limit: Option<u64> = None;
    match limit {
        Some(limit) if limit < needed => Err(ServerError::TooFewDescriptors { limit, needed }),
        _ => Ok(()),
    }
}

#[cfg(unix)]
fn forbid_core_dumps() -> rustix::io::Result<()> {
    // The limit alone does not stop a dump that is piped to a program.
    #[cfg(target_os = "linux")]
    rustix::process::set_dumpable_behavior(rustix::process::DumpableBehavior::NotDumpable)?;
    setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) })
}
