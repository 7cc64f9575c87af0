//! As much of a DHCP client (RFC 2131) as one card needs.
//!
//! The network is the host's anyway, so nothing here is believed: a false answer only makes the
//! server unreachable.

use std::io;
use std::net::{Ipv4Addr, UdpSocket};
use std::os::fd::OwnedFd;
use std::time::{Duration, Instant};

use rustix::net::sockopt::{Timeout, set_socket_timeout};
use rustix::net::{AddressFamily, RecvFlags, SocketType};

const TRIES: u32 = 20;
const TO_ANSWER: Duration = Duration::from_secs(3);
const SERVER_PORT: u16 = 67;
const CLIENT_PORT: u16 = 68;
const COOKIE: [u8; 4] = [99, 130, 83, 99];

const DISCOVER: u8 = 1;
const OFFER: u8 = 2;
const REQUEST: u8 = 3;
const ACKNOWLEDGE: u8 = 5;

const SUBNET_MASK: u8 = 1;
const ROUTER: u8 = 3;
const MTU: u8 = 26;
const WANTED_ADDRESS: u8 = 50;
const LEASE_TIME: u8 = 51;
const MESSAGE_TYPE: u8 = 53;
const SERVER: u8 = 54;
const WANTED_OPTIONS: u8 = 55;
const END: u8 = 255;

#[derive(Debug, PartialEq)]
pub(super) struct Lease {
    pub address: Ipv4Addr,
    pub prefix: u8,
    pub gateway: Option<Ipv4Addr>,
    pub mtu: Option<u16>,
    pub time: Duration,
}

/// Asks for an address, if possible the `current` one.
pub(super) fn lease(hardware: [u8; 6], current: Option<Ipv4Addr>) -> io::Result<Lease> {
    let sender = UdpSocket::bind((Ipv4Addr::UNSPECIFIED, CLIENT_PORT))?;
    sender.set_broadcast(true)?;
    // A UDP socket would miss an answer that is sent to the address which it offers.
    let receiver =
        rustix::net::socket(AddressFamily::PACKET, SocketType::DGRAM, Some(rustix::net::eth::IP))?;
    set_socket_timeout(&receiver, Timeout::Recv, Some(TO_ANSWER / 4))?;
    for _ in 0..TRIES {
        let id = getrandom::u32().map_err(|e| io::Error::other(e.to_string()))?.to_be_bytes();
        let ask = |kind, options: &[(u8, Option<[u8; 4]>)], expected| {
            // A link that is not up yet is tried again like a lost message.
            let to = (Ipv4Addr::BROADCAST, SERVER_PORT);
            let _ = sender.send_to(&message(kind, id, hardware, options), to);
            await_answer(&receiver, id, expected)
        };
        let wanted = (WANTED_ADDRESS, current.map(|address| address.octets()));
        let Some(offer) = ask(DISCOVER, &[wanted], OFFER) else { continue };
        let chosen = [(WANTED_ADDRESS, Some(offer.address)), (SERVER, offer.option(SERVER))];
        if let Some(answer) = ask(REQUEST, &chosen, ACKNOWLEDGE) {
            return Ok(answer.lease());
        }
    }
    Err(io::Error::other(
        "no DHCP server answered; start one, or give the fw_cfg item opt/oblige/network",
    ))
}

fn message(kind: u8, id: [u8; 4], hardware: [u8; 6], options: &[(u8, Option<[u8; 4]>)]) -> Vec<u8> {
    let mut bytes = vec![0; 236];
    // A request, from an Ethernet address of 6 bytes.
    bytes[..3].copy_from_slice(&[1, 1, 6]);
    bytes[4..8].copy_from_slice(&id);
    bytes[28..34].copy_from_slice(&hardware);
    bytes.extend(COOKIE);
    bytes.extend([MESSAGE_TYPE, 1, kind, WANTED_OPTIONS, 3, SUBNET_MASK, ROUTER, MTU]);
    for (code, value) in options {
        bytes.extend(value.iter().flat_map(|value| [&[*code, 4][..], value].concat()));
    }
    bytes.push(END);
    // Relays drop anything shorter than a BOOTP message.
    bytes.resize(300, 0);
    bytes
}

fn await_answer(receiver: &OwnedFd, id: [u8; 4], kind: u8) -> Option<Reply> {
    let (start, mut packet) = (Instant::now(), [0; 1500]);
    while start.elapsed() < TO_ANSWER {
        if let Ok((length, _)) = rustix::net::recv(receiver, &mut packet, RecvFlags::empty())
            && let Some(answer) = Reply::read(&packet[..length], id)
            && answer.option(MESSAGE_TYPE) == Some([kind])
        {
            return Some(answer);
        }
    }
    None
}

struct Reply {
    address: [u8; 4],
    options: Vec<u8>,
}

impl Reply {
    /// The answer to request `id`, if that is what this IP packet holds.
    fn read(packet: &[u8], id: [u8; 4]) -> Option<Self> {
        const UDP: u8 = 17;
        let datagram = packet.get(usize::from(packet.first()? & 15) * 4..)?;
        let (header, rest) = datagram.split_at_checked(8)?;
        let (fixed, options) = rest.split_at_checked(240)?;
        let is_ours = packet[9] == UDP
            && header[2..4] == CLIENT_PORT.to_be_bytes()
            && fixed[0] == 2
            && fixed[4..8] == id
            && fixed[236..] == COOKIE;
        is_ours.then_some(Self { address: *fixed[16..].first_chunk()?, options: options.into() })
    }

    /// The first `N` bytes of an option.
    fn option<const N: usize>(&self, code: u8) -> Option<[u8; N]> {
        let mut rest = &self.options[..];
        loop {
            rest = match rest {
                [0, rest @ ..] => rest,
                [found, length, rest @ ..] if *found != END => {
                    let (value, rest) = rest.split_at_checked(usize::from(*length))?;
                    if *found == code {
                        return value.first_chunk().copied();
                    }
                    rest
                }
                _ => return None,
            };
        }
    }

    fn lease(&self) -> Lease {
        let number = |code| self.option(code).map(u32::from_be_bytes);
        Lease {
            address: self.address.into(),
            prefix: number(SUBNET_MASK).map_or(32, |mask| mask.leading_ones() as u8),
            gateway: number(ROUTER).map(Ipv4Addr::from),
            mtu: self.option(MTU).map(u16::from_be_bytes),
            time: Duration::from_secs(number(LEASE_TIME).unwrap_or(3600).into()),
        }
    }
}

#[cfg(test)]
mod tests;
