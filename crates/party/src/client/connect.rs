//! Connecting to the server, and deciding whether to trust it.

use std::io::{self, ErrorKind};
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::time::{Duration, Instant};

use oblige_attest::tls;
use oblige_jobfile::Agreement;
use oblige_protocol::terms::Platform;
use oblige_server::channel::{Channel, invalid};
use oblige_server::conversation::{Join, MAX_HELLO, Notice, OPENING};
use oblige_server::keys::PrivateKey;
use oblige_server::receipt::Opening;
use rustls::AlertDescription;

use super::{Options, interrupt, unexpected};
use crate::context::Context;
use crate::error::Error;
use crate::saved_evidence::Record;

const TO_CONNECT: Duration = Duration::from_secs(10);
/// Hardware may take seconds to attest, and does so for one party at a time.
const TO_GREET: Duration = Duration::from_secs(120);
/// Even the last try gets this long.
const LEAST_TRY: Duration = Duration::from_secs(5);
/// Many missed heartbeats.
const SERVER_SILENCE: Duration = Duration::from_secs(60);

/// Why one try failed.
pub(super) enum TryError {
    /// The connection failed; another might not.
    Connection(io::Error),
    Final(Error),
}

impl From<io::Error> for TryError {
    fn from(cause: io::Error) -> Self {
        Self::Connection(cause)
    }
}

impl From<Error> for TryError {
    fn from(error: Error) -> Self {
        Self::Final(error)
    }
}

/// A connection to the verified server, on which the party has joined.
pub(super) struct Connection {
    pub stream: Arc<TcpStream>,
    pub channel: Channel,
}

pub(super) struct Connector {
    pub agreement: Arc<Agreement>,
    pub options: Options,
    tls: Arc<rustls::ClientConfig>,
    /// The evidence that was verified last.
    pub evidence: Option<Record>,
}

impl Connector {
    pub fn new(agreement: Arc<Agreement>, key: &PrivateKey, options: Options) -> Self {
        Self { agreement, options, tls: tls::client(key), evidence: None }
    }

    /// Takes about `left` at the most. Nothing is sent before the server is verified.
    pub fn connect(
        &mut self,
        (join, opening): (&Join, &Opening),
        left: Duration,
        context: &Context,
    ) -> Result<Connection, TryError> {
        let (server, left) = (self.options.server.clone(), left.max(LEAST_TRY));
        let open = move || open_stream(&server, left.min(TO_CONNECT));
        let stream = Arc::new(interrupt::wait_for(open, context)?);
        // The name is neither sent nor checked: attestation says who the server is.
        let tls = rustls::ClientConnection::new(self.tls.clone(), stream.peer_addr()?.ip().into());
        let deadline = Instant::now() + left.min(TO_GREET);
        interrupt::using(&stream, context, || {
            let mut channel =
                Channel::open(tls.map_err(invalid)?.into(), stream.clone(), deadline)?;
            self.verify(&mut channel, context)?;
            channel.settle(SERVER_SILENCE)?;
            channel.say(join)?;
            channel.send(OPENING, &**opening)?;
            Ok(Connection { stream: stream.clone(), channel })
        })
    }

    fn verify(&mut self, channel: &mut Channel, context: &Context) -> Result<(), TryError> {
        let header = channel.header()?;
        let (job, evidence) = match channel.hear(header, MAX_HELLO)? {
            Notice::Hello { job, evidence } => (job, evidence),
            other => return Err(unexpected(other, &self.agreement)),
        };
        let (ours, server_key) = (self.agreement.fingerprint(), channel.peer()?);
        if job != ours {
            return Err(
                Error::OtherJob { ours: hex::encode(ours), theirs: hex::encode(job) }.into()
            );
        }
        let record =
            Record::new(crate::provenance::now(), channel.binding(server_key, ours)?, evidence);
        record.verify(&self.agreement)?;
        self.options.trusted.check(server_key)?;
        if self.evidence.is_none() {
            self.options.evidence.as_ref().map_or(Ok(()), |path| record.save(path))?;
            self.options.trusted.trust(server_key)?;
            let proof = match self.agreement.policy.platform {
                Platform::Simulated => "runs the same job".into(),
                platform => format!("has proved that it runs this job on {platform}"),
            };
            context.note(format!("{} {proof}", self.options.server));
            context
                .note(format!("the server's key is {server_key}; every party must see the same"));
        }
        self.evidence = Some(record);
        Ok(())
    }

    /// Returns a failure that may pass, and makes an error of one that will not.
    pub fn retryable(&self, cause: io::Error) -> Result<io::Error, Error> {
        match cause.get_ref().and_then(|inner| inner.downcast_ref()) {
            Some(rustls::Error::AlertReceived(AlertDescription::AccessDenied)) => {
                Err(Error::UnknownKey)
            }
            // Anyone on the path can damage TLS records. The server itself was fine before.
            Some(_) if self.evidence.is_some() => Ok(cause),
            _ if cause.kind() == ErrorKind::InvalidData => Err(Error::Protocol {
                server: self.options.server.clone(),
                cause: cause.to_string(),
            }),
            _ => Ok(cause),
        }
    }
}

fn open_stream(server: &str, timeout: Duration) -> io::Result<TcpStream> {
    let mut outcome = Err(io::Error::new(ErrorKind::NotFound, "the name has no address"));
    for address in server.to_socket_addrs()? {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, timeout));
    }
    let stream = outcome?;
    // TCP lets a socket that is given the very port it dials connect to itself.
    if stream.local_addr()? == stream.peer_addr()? {
        Err(ErrorKind::ConnectionRefused.into())
    } else {
        Ok(stream)
    }
}
