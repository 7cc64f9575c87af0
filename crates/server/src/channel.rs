//! Frames over TLS over TCP: a kind, a length and that many bytes. Every wait is bounded.

use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::time::{Duration, Instant};

use oblige_oblivious::WipedBytes;
use oblige_protocol::terms::PublicKey;

use crate::evidence::Binding;

/// How much is encrypted, or made room for, at a time.
const STRIDE: usize = 256 << 10;

/// What the start of a frame announces.
#[derive(Clone, Copy, Debug)]
pub struct Header {
    pub kind: u8,
    pub length: u64,
}

/// A socket that gives up after a silence, and at a deadline however the bytes trickle.
struct Socket {
    stream: Arc<TcpStream>,
    deadline: Option<Instant>,
}

impl Socket {
    fn set_patience(&self, patience: Duration) -> io::Result<()> {
        self.stream.set_read_timeout(Some(patience))?;
        self.stream.set_write_timeout(Some(patience))
    }

    fn stream(&self) -> io::Result<&TcpStream> {
        if let Some(deadline) = self.deadline {
            match deadline.saturating_duration_since(Instant::now()) {
                Duration::ZERO => return Err(ErrorKind::TimedOut.into()),
                left => self.set_patience(left)?,
            }
        }
        Ok(&self.stream)
    }
}

impl Read for Socket {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.stream()?.read(into)
    }
}

pub struct Channel {
    tls: rustls::Connection,
    socket: BufReader<Socket>,
    /// What is left of the last frame's body.
    unread: u64,
}

impl Channel {
    /// Shakes hands. Until [`Self::settle`], everything must be over by `deadline`.
    pub fn open(
        tls: rustls::Connection,
        stream: Arc<TcpStream>,
        deadline: Instant,
    ) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        let socket =
            BufReader::with_capacity(64 << 10, Socket { stream, deadline: Some(deadline) });
        let mut channel = Self { tls, socket, unread: 0 };
        channel.tls.set_buffer_limit(None);
        loop {
            channel.flush()?;
            if !channel.tls.is_handshaking() {
                return Ok(channel);
            }
            channel.fill()?;
        }
    }

    /// Lifts the deadline. From now on only a silence longer than `patience` ends the connection.
    pub fn settle(&mut self, patience: Duration) -> io::Result<()> {
        self.socket.get_mut().deadline = None;
        self.socket.get_ref().set_patience(patience)
    }

    /// Sets a new deadline.
    pub fn finish_by(&mut self, deadline: Instant) {
        self.socket.get_mut().deadline = Some(deadline);
    }

    /// Discards what the peer still sends. Closing on unread bytes would reset the connection, and
    /// could take the last message with it.
    pub fn drain(&mut self) {
        let _ = io::copy(&mut self.socket, &mut io::sink());
    }

    /// Discards the rest of this frame, and all others before one of `kind`.
    pub fn skip_to(&mut self, kind: u8) -> io::Result<()> {
        let mut discarded = WipedBytes::default();
        loop {
            while self.unread > 0 {
                let length = self.unread.min(STRIDE as u64);
                self.body(Header { kind, length }, STRIDE, &mut discarded)?;
            }
            if self.header()?.kind == kind {
                return Ok(());
            }
        }
    }

    /// Whether the peer has sent something or hung up. It does not wait.
    pub fn has_news(&self) -> io::Result<bool> {
        let stream = &self.socket.get_ref().stream;
        stream.set_nonblocking(true)?;
        let has_arrived = stream.peek(&mut [0]).is_ok();
        stream.set_nonblocking(false)?;
        Ok(has_arrived || !self.socket.buffer().is_empty() || !self.tls.wants_read())
    }

    /// The key that the other side has proved to hold.
    pub fn peer(&self) -> io::Result<PublicKey> {
        let key =
            self.tls.peer_certificates().and_then(|keys| crate::keys::from_spki(keys.first()?));
        key.ok_or_else(|| invalid("the peer has no key"))
    }

    pub fn binding(&self, server_key: PublicKey, job: [u8; 32]) -> io::Result<Binding> {
        let exported =
            self.tls.export_keying_material([0; 32], b"EXPORTER-oblige-attestation", None);
        Ok(Binding { connection: exported.map_err(invalid)?, server_key, job })
    }

    pub fn send(&mut self, kind: u8, body: &[u8]) -> io::Result<()> {
        let mut header = [kind; 9];
        header[1..].copy_from_slice(&(body.len() as u64).to_le_bytes());
        self.tls.writer().write_all(&header)?;
        for stride in body.chunks(STRIDE) {
            self.tls.writer().write_all(stride)?;
            self.flush()?;
        }
        self.flush()
    }

    pub fn header(&mut self) -> io::Result<Header> {
        let mut header = [0; 9];
        self.read_exact(&mut header)?;
        let [kind, length @ ..] = header;
        self.unread = u64::from_le_bytes(length);
        Ok(Header { kind, length: self.unread })
    }

    /// Reads the body that `header` announced, unless it is longer than `limit`.
    pub fn body(&mut self, header: Header, limit: usize, body: &mut WipedBytes) -> io::Result<()> {
        let length = usize::try_from(header.length).ok().filter(|&length| length <= limit);
        let length = length.ok_or_else(|| {
            invalid(format!("a message of {} bytes, where {limit} is the most", header.length))
        })?;
        if length > body.capacity() {
            // Growing in place would leave an unwiped copy behind.
            *body = WipedBytes::default();
            body.try_reserve_exact(length).map_err(|_| ErrorKind::OutOfMemory)?;
        }
        body.get_mut(length..).unwrap_or_default().fill(0);
        body.truncate(length);
        // Memory is touched only as the bytes arrive.
        for start in (0..length).step_by(STRIDE) {
            let end = length.min(start + STRIDE);
            let filled = end.max(body.len());
            body.resize(filled, 0);
            self.read_exact(&mut body[start..end])?;
        }
        Ok(())
    }

    fn read_exact(&mut self, mut into: &mut [u8]) -> io::Result<()> {
        while !into.is_empty() {
            match self.tls.reader().read(into) {
                Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
                Ok(count) => {
                    self.unread = self.unread.saturating_sub(count as u64);
                    into = &mut into[count..];
                }
                Err(e) if e.kind() == ErrorKind::WouldBlock => self.fill()?,
                Err(e) => return Err(e),
            }
        }
        Ok(())
    }

    fn fill(&mut self) -> io::Result<()> {
        if patiently(|| self.tls.read_tls(&mut self.socket))? == 0 {
            return Err(io::Error::new(ErrorKind::UnexpectedEof, "the connection was closed"));
        }
        if let Err(e) = self.tls.process_new_packets() {
            // Tell the peer why.
            let _ = self.flush();
            return Err(invalid(e));
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        while self.tls.wants_write() {
            if patiently(|| self.tls.write_tls(&mut self.socket.get_ref().stream()?))? == 0 {
                return Err(ErrorKind::WriteZero.into());
            }
        }
        Ok(())
    }
}

/// Carries on after a signal, and calls a timeout by its name.
fn patiently(mut call: impl FnMut() -> io::Result<usize>) -> io::Result<usize> {
    loop {
        match call() {
            Err(e) if e.kind() == ErrorKind::Interrupted => {}
            Err(e) if e.kind() == ErrorKind::WouldBlock => return Err(ErrorKind::TimedOut.into()),
            other => return other,
        }
    }
}

/// The peer broke the protocol, as opposed to the connection breaking.
pub fn invalid(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, cause)
}
