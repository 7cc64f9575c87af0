//! Gives the machine's network card an IPv4 address. The messages are those of rtnetlink(7).

use std::net::Ipv4Addr;
use std::path::Path;
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use rustix::net::{AddressFamily, RecvFlags, SendFlags, SocketType};

use super::dhcp::{self, Lease};
use crate::serve::log;

const CARD: &str = "/sys/class/net/eth0";
/// A driver may find its card some time after it is loaded.
const TO_APPEAR: Duration = Duration::from_secs(20);
const RETRY: Duration = Duration::from_secs(60);

const NEW_LINK: u16 = 16;
const NEW_ADDRESS: u16 = 20;
const NEW_ROUTE: u16 = 24;
const CREATE_OR_REPLACE: u16 = 0x400 | 0x100;
const INET: u8 = 2;

/// Takes the address that is `given` as `ADDRESS/PREFIX GATEWAY`, or else asks for one by DHCP.
pub(super) fn set_up(given: Option<&str>) -> io::Result<()> {
    let card = Card::find()?;
    card.bring_up(&[])?;
    if let Some(text) = given {
        let lease =
            parse(text).ok_or_else(|| io::Error::other("expected ADDRESS/PREFIX GATEWAY"))?;
        return card.take(&lease);
    }
    // Without a route, not even a broadcast can be sent.
    card.route(32, 0, &attribute(1, &Ipv4Addr::BROADCAST.octets()))?;
    let lease = dhcp::lease(card.hardware, None)?;
    card.take(&lease)?;
    thread::Builder::new().spawn(move || card.keep(lease)).map(drop)
}

fn parse(text: &str) -> Option<Lease> {
    let (address, rest) = text.trim_matches(['\n', '\0']).split_once('/')?;
    let (prefix, gateway) = rest.split_once(' ')?;
    Some(Lease {
        address: address.parse().ok()?,
        prefix: prefix.parse().ok()?,
        gateway: Some(gateway.parse().ok()?),
        mtu: None,
        time: Duration::MAX,
    })
}

struct Card {
    index: [u8; 4],
    hardware: [u8; 6],
}

impl Card {
    fn find() -> io::Result<Self> {
        let (folder, start) = (Path::new(CARD), Instant::now());
        while !folder.exists() {
            if start.elapsed() > TO_APPEAR {
                let cause = "no network card was found; give the machine a virtio or gVNIC one";
                return Err(io::Error::other(cause));
            }
            thread::sleep(Duration::from_millis(100));
        }
        let read = |name| fs::read_to_string(folder.join(name));
        let index: u32 = read("ifindex")?.trim().parse().map_err(io::Error::other)?;
        let mut hardware = [0; 6];
        hex::decode_to_slice(read("address")?.trim().replace(':', ""), &mut hardware)
            .map_err(io::Error::other)?;
        Ok(Self { index: index.to_ne_bytes(), hardware })
    }

    fn bring_up(&self, attributes: &[u8]) -> io::Result<()> {
        let up = 1u32.to_ne_bytes();
        netlink(NEW_LINK, 0, &[&[0; 4], &self.index, &up, &up, attributes])
    }

    fn take(&self, lease: &Lease) -> io::Result<()> {
        const ON_LINK: u32 = 4;
        if let Some(mtu) = lease.mtu {
            // A card that cannot take the size keeps its own.
            let _ = self.bring_up(&attribute(4, &u32::from(mtu).to_ne_bytes()));
        }
        let address = attribute(2, &lease.address.octets());
        let fields = [&[INET, lease.prefix, 0, 0][..], &self.index, &address];
        netlink(NEW_ADDRESS, CREATE_OR_REPLACE, &fields)?;
        if let Some(gateway) = lease.gateway {
            // Google's cloud gives a /32, so the gateway is outside the subnet.
            let source = attribute(7, &lease.address.octets());
            self.route(0, ON_LINK, &[attribute(5, &gateway.octets()), source].concat())?;
        }
        log(format_args!("the machine's address is {}/{}", lease.address, lease.prefix));
        Ok(())
    }

    /// A unicast route through this card, in the main table.
    fn route(&self, prefix: u8, flags: u32, attributes: &[u8]) -> io::Result<()> {
        let header = [INET, prefix, 0, 0, 254, 3, 0, 1];
        let fields = [&header[..], &flags.to_ne_bytes(), &attribute(4, &self.index), attributes];
        netlink(NEW_ROUTE, CREATE_OR_REPLACE, &fields)
    }

    /// A job can outlast a lease. If nobody answers, the address stays.
    fn keep(&self, mut lease: Lease) {
        let mut pause = lease.time / 2;
        loop {
            thread::sleep(pause.max(RETRY));
            pause = RETRY;
            if let Ok(next) = dhcp::lease(self.hardware, Some(lease.address))
                && (next.address == lease.address || self.take(&next).is_ok())
            {
                (pause, lease) = (next.time / 2, next);
            }
        }
    }
}

fn attribute(kind: u16, value: &[u8; 4]) -> Vec<u8> {
    [&8u16.to_ne_bytes()[..], &kind.to_ne_bytes(), value].concat()
}

fn netlink(kind: u16, flags: u16, fields: &[&[u8]]) -> io::Result<()> {
    const REQUEST_AND_ACKNOWLEDGE: u16 = 1 | 4;
    let body = fields.concat();
    let (length, flags) = (16 + body.len() as u32, flags | REQUEST_AND_ACKNOWLEDGE);
    let message =
        [&length.to_ne_bytes()[..], &kind.to_ne_bytes(), &flags.to_ne_bytes(), &[0; 8], &body]
            .concat();
    let socket = rustix::net::socket(AddressFamily::NETLINK, SocketType::RAW, None)?;
    rustix::net::send(&socket, &message, SendFlags::empty())?;
    let mut answer = [0; 256];
    rustix::net::recv(&socket, &mut answer, RecvFlags::empty())?;
    match i32::from_ne_bytes([answer[16], answer[17], answer[18], answer[19]]) {
        0 => Ok(()),
        code => Err(io::Error::from_raw_os_error(-code)),
    }
}
