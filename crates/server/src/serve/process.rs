//! Settings of the whole process, made before it holds any secret.

use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock};
use std::thread::{Builder, sleep};
use std::time::Duration;

use oblige_oblivious::{NO_MEMORY, system};
use oblige_protocol::terms::{Platform, Terms};
#[cfg(unix)]
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use super::{Server, log};
use crate::ServerError;

/// How often the watch looks, and how long it may take to tell the parties.
const TICK: Duration = Duration::from_millis(50);
const TO_TELL: Duration = Duration::from_secs(10);

static PANICKED: OnceLock<String> = OnceLock::new();

/// From now on SIGTERM or a panic ends the process, once the parties that are connected have heard
/// why. The server is to be put in what it gives.
pub(super) fn watch() -> Result<Arc<OnceLock<Arc<Server>>>, ServerError> {
    system::share_heap();
    // A panic's message may quote a secret, and the job cannot go on after one.
    std::panic::set_hook(Box::new(|panic| {
        let place = panic.location().map(ToString::to_string).unwrap_or_default();
        let _ = PANICKED.set(match panic.payload_as_str() {
            Some(NO_MEMORY) => "its memory ran out, though the job seemed to fit".into(),
            _ => format!("the server failed at {place}; please report this bug"),
        });
        // This thread may hold the lock that the watch needs.
        sleep(TO_TELL);
        std::process::exit(1);
    }));
    let server = Arc::new(OnceLock::<Arc<Server>>::new());
    let (watched, is_terminated) = (server.clone(), system::catch_sigterm());
    let watch = move || loop {
        sleep(TICK);
        let terminated =
            is_terminated.load(Ordering::Relaxed).then_some("it was told to stop (SIGTERM)");
        let Some(cause) = PANICKED.get().map(String::as_str).or(terminated) else { continue };
        log(format_args!("error: the server ends, since {cause}"));
        if let Some(Server { session, .. }) = watched.get().map(|server| &**server) {
            session.fail(format!("{cause}. All uploads are gone, and any results that waited"));
            session.close();
        }
        std::process::exit(1);
    };
    let failed = |cause| ServerError::System { action: "start a thread".into(), cause };
    Builder::new().stack_size(super::listener::STACK).spawn(watch).map_err(failed)?;
    Ok(server)
}

/// No TEE of ours runs Windows, and a trial there has nothing to hide from a dump.
#[cfg(not(unix))]
pub(super) fn harden(platform: Platform) -> Result<(), ServerError> {
    let cause = std::io::ErrorKind::Unsupported.into();
    match platform {
        Platform::Simulated => Ok(()),
        _ => Err(ServerError::System { action: "turn core dumps off".into(), cause }),
    }
}

#[cfg(unix)]
pub(super) fn harden(platform: Platform) -> Result<(), ServerError> {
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

/// Every party may be connected. In a standing job it may upload, ask and collect at once.
pub(super) fn connections(terms: &Terms) -> usize {
    terms.parties.len() * if terms.job.is_standing() { 3 } else { 1 }
}

/// Call it after [`harden`], which raises the limit.
pub(super) fn check_descriptors(terms: &Terms) -> Result<(), ServerError> {
    // The listener, the standard streams, the files that attest, and a few connections that end.
    const OWN: u64 = 16;
    let needed = connections(terms) as u64 + OWN;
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
