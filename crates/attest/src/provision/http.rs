//! Fetching from services that limit their rate and are sometimes down.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use oblige_protocol::text::{printable, show_duration};
use oblige_server::evidence::MAX_COLLATERAL;
use ureq::http::Uri;
use ureq::tls::{Certificate, RootCerts, TlsConfig};

use super::{Error, Source};

const LONGEST_TRY: Duration = Duration::from_secs(60);
/// Even the last try gets this long.
const LEAST_TRY: Duration = Duration::from_secs(5);
/// The first and the longest pause, where the service names none.
const PAUSES: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(30)];

#[derive(Default)]
pub(super) struct Reply {
    headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

impl Reply {
    pub fn header(&self, name: &str) -> Option<&str> {
        let found = self.headers.iter().find(|(found, _)| found.eq_ignore_ascii_case(name));
        found.map(|(_, value)| value.trim())
    }
}

/// A reply as `curl --include` saves it, or a bare body.
pub(super) fn saved(mut file: &[u8]) -> Reply {
    let mut reply = Reply::default();
    // A proxy's reply comes first, with headers of its own.
    while file.starts_with(b"HTTP/")
        && let Some(end) = memchr::memmem::find(file, b"\r\n\r\n")
    {
        let head = String::from_utf8_lossy(&file[..end]);
        let pairs = head.lines().filter_map(|line| line.split_once(':'));
        reply.headers = pairs.map(|(name, value)| (name.into(), value.into())).collect();
        file = &file[end + 4..];
    }
    Reply { body: file.into(), ..reply }
}

enum Failure {
    /// With the pause that the service asks for.
    Passing(String, Option<Duration>),
    Lasting(String),
}

pub(super) struct Http<'a> {
    agent: ureq::Agent,
    source: &'a Source<'a>,
    start: Instant,
}

impl<'a> Http<'a> {
    pub fn new(source: &'a Source<'a>) -> Self {
        // The system's roots, since a bank's proxy may have one of its own.
        let roots = rustls_native_certs::load_native_certs().certs;
        let roots: Vec<_> = roots.iter().map(|der| Certificate::from_der(der).to_owned()).collect();
        #[allow(
            deprecated,
            reason = "ring has no post-quantum key exchange, and this is all public"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(provider)
            .root_certs(RootCerts::new_with_certs(&roots));
        let mut settings = ureq::Agent::config_builder()
            .tls_config(tls.build())
            .http_status_as_error(false)
            .user_agent(concat!("oblige/", env!("CARGO_PKG_VERSION")));
        if source.cache.is_some_and(is_on_this_machine) {
            settings = settings.proxy(None);
        }
        Self { agent: settings.build().into(), source, start: Instant::now() }
    }

    pub fn get(&self, address: &str) -> Result<Reply, Error> {
        let failed = |cause: String| Error::Fetch { address: printable(address), cause };
        let left = || self.source.wait.saturating_sub(self.start.elapsed());
        let mut usual = PAUSES[0];
        loop {
            let (cause, asked) = match self.try_once(address, left().clamp(LEAST_TRY, LONGEST_TRY))
            {
                Ok(reply) => return Ok(reply),
                Err(Failure::Lasting(cause)) => return Err(failed(cause)),
                Err(Failure::Passing(cause, asked)) => (cause, asked),
            };
            let pause = asked.unwrap_or(usual).max(PAUSES[0]);
            if pause > left() {
                return Err(failed(format!(
                    "{cause}; try again later, raise --wait, or give the files with --collateral"
                )));
            }
            (self.source.notes)(&format!("{cause}; trying again in {}", show_duration(pause)));
            std::thread::sleep(pause);
            usual = PAUSES[1].min(2 * usual);
        }
    }

    fn try_once(&self, address: &str, patience: Duration) -> Result<Reply, Failure> {
        let request = self.agent.get(address).config().timeout_global(Some(patience)).build();
        let (head, mut body) = request.call().map_err(broken)?.into_parts();
        let headers = head.headers.iter().map(|(name, value)| {
            (name.to_string(), String::from_utf8_lossy(value.as_bytes()).into_owned())
        });
        let mut reply = Reply { headers: headers.collect(), body: Vec::new() };
        // Intel says more in a header.
        let detail = reply.header("Error-Message").map(|text| format!(" ({})", printable(text)));
        let cause = format!("the service answers {}{}", head.status, detail.unwrap_or_default());
        match head.status.as_u16() {
            200 => {
                let limited = body.with_config().limit(MAX_COLLATERAL as u64);
                reply.body = limited.read_to_vec().map_err(broken)?;
                Ok(reply)
            }
            408 | 429 | 500 | 502..=504 => {
                let seconds = reply.header("Retry-After").and_then(|text| text.parse().ok());
                Err(Failure::Passing(cause, seconds.map(Duration::from_secs)))
            }
            400 | 404 | 410 => Err(Failure::Lasting(format!(
                "{cause}, so it does not know this machine or its firmware; ask the machine's owner"
            ))),
            _ => Err(Failure::Lasting(format!("{cause}; give the files with --collateral"))),
        }
    }
}

fn broken(error: ureq::Error) -> Failure {
    use ureq::Error::*;
    match error {
        Timeout(_) => Failure::Passing("the service is too slow".into(), None),
        BodyExceedsLimit(_) => Failure::Lasting("the answer is too long to be collateral".into()),
        // This kind is TLS's, as for a certificate that the system does not trust.
        Io(ref cause) if cause.kind() != std::io::ErrorKind::InvalidData => {
            Failure::Passing(cause.to_string(), None)
        }
        Io(_) | Tls(_) | Rustls(_) => Failure::Lasting(format!(
            "TLS failed ({}), as it does if a cache signed its own certificate. The collateral is \
             signed too, so save each of --print-addresses with `curl --insecure --include`, and \
             give the files with --collateral",
            printable(&error.to_string())
        )),
        HostNotFound | ConnectionFailed => Failure::Passing(error.to_string(), None),
        _ => Failure::Lasting(printable(&error.to_string())),
    }
}

/// How every address at a cache begins. Intel's own settings name one with a part of the path.
pub fn base_of(cache: &str) -> &str {
    let paths = ["/", "/sgx/certification/v4", "/tdx/certification/v4"];
    paths.iter().fold(cache, |base, path| base.trim_end_matches(path))
}

fn is_on_this_machine(address: &str) -> bool {
    let address = address.parse::<Uri>().unwrap_or_default();
    let host = address.host().unwrap_or_default().trim_matches(['[', ']']);
    host == "localhost" || host.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback())
}
