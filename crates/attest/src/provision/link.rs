//! Talking to a server that started without a job.

use std::io::{self, ErrorKind, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::time::{Duration, Instant};

use oblige_protocol::terms::{Entries, Platform};
use oblige_protocol::text::{Hex, printable, show_duration};
use oblige_server::channel::{Channel, invalid};
use oblige_server::conversation::MAX_HELLO;
use oblige_server::evidence::Evidence;
use oblige_server::keys::PrivateKey;
use oblige_server::provisioning::{Answer, PREAMBLE, Request};
use rustls::AlertDescription;

use super::Error;

const TO_CONNECT: Duration = Duration::from_secs(10);
/// Hardware may take seconds to attest.
const TO_ANSWER: Duration = Duration::from_secs(120);
/// Even the last try gets this long.
const LEAST_TRY: Duration = Duration::from_secs(5);
const PAUSE: Duration = Duration::from_millis(500);

pub struct Server<'a> {
    pub address: &'a str,
    /// The server takes its job from one key, and afterwards listens to no other.
    pub key: PrivateKey,
    /// How long to keep trying, since a machine takes a while to boot.
    pub wait: Duration,
    pub notes: &'a dyn Fn(&str),
}

#[derive(Debug, PartialEq)]
pub enum Installed {
    Started,
    /// The server had this job already, and has taken the collateral.
    Renewed,
}

/// What a waiting server says of its machine. None of it has been checked.
pub struct Report {
    pub evidence: Evidence,
    /// The firmware's log of the boot. It is empty if the machine offers none.
    pub event_log: Hex,
}

impl Server<'_> {
    pub fn report(&self, platform: Platform) -> Result<Report, Error> {
        match self.ask(&Request::Report(platform))? {
            Answer::Report(evidence, event_log) if evidence.platform == platform => {
                Ok(Report { evidence, event_log })
            }
            _ => Err(self.misspoke("an answer to another question")),
        }
    }

    /// Hands in the bytes of a job file, and its collateral.
    pub fn install(&self, job: Entries, collateral: Vec<Hex>) -> Result<Installed, Error> {
        match self.ask(&Request::Install { job, collateral })? {
            Answer::Started => Ok(Installed::Started),
            Answer::Renewed => Ok(Installed::Renewed),
            _ => Err(self.misspoke("an answer to another question")),
        }
    }

    /// Each request may be repeated without harm.
    fn ask(&self, request: &Request) -> Result<Answer, Error> {
        let (start, server, wait) = (Instant::now(), self.address, show_duration(self.wait));
        let left = || self.wait.saturating_sub(start.elapsed());
        let mut has_said = false;
        loop {
            let cause = match self.try_once(request, left().max(LEAST_TRY)) {
                Ok(Answer::Refused(cause)) => return Err(Error::Refused(printable(&cause))),
                Ok(answer) => return Ok(answer),
                Err(cause) => cause,
            };
            let alert = cause.get_ref().and_then(|inner| inner.downcast_ref());
            if let Some(rustls::Error::AlertReceived(AlertDescription::AccessDenied)) = alert {
                return Err(Error::OtherOperator);
            }
            if cause.kind() == ErrorKind::InvalidData {
                return Err(self.misspoke(&cause.to_string()));
            }
            if left().is_zero() {
                return Err(Error::Unreachable { server: server.into(), wait, cause });
            }
            if !std::mem::replace(&mut has_said, true) {
                (self.notes)(&format!(
                    "no answer from {server} ({cause}); trying again for up to {wait}"
                ));
            }
            std::thread::sleep(PAUSE.min(left()));
        }
    }

    fn try_once(&self, request: &Request, left: Duration) -> io::Result<Answer> {
        let mut stream = Err(io::Error::new(ErrorKind::NotFound, "the name has no address"));
        for address in self.address.to_socket_addrs()? {
            stream = stream.or_else(|_| TcpStream::connect_timeout(&address, left.min(TO_CONNECT)));
        }
        let mut stream = stream?;
        // TCP lets a socket that is given the very port it dials connect to itself.
        if stream.local_addr()? == stream.peer_addr()? {
            return Err(ErrorKind::ConnectionRefused.into());
        }
        stream.write_all(PREAMBLE)?;
        let settings = crate::tls::client(&self.key);
        let tls = rustls::ClientConnection::new(settings, stream.peer_addr()?.ip().into());
        let deadline = Instant::now() + left.min(TO_CONNECT);
        let mut channel = Channel::open(tls.map_err(invalid)?.into(), Arc::new(stream), deadline)?;
        channel.finish_by(Instant::now() + TO_ANSWER);
        // A server that has hung up may have said why first.
        let sent = channel.say(request);
        let header = channel.header()?;
        sent.and_then(|()| channel.hear(header, MAX_HELLO))
    }

    fn misspoke(&self, cause: &str) -> Error {
        Error::Protocol { server: self.address.into(), cause: cause.into() }
    }
}
