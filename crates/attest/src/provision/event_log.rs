//! The firmware's log of a TDX boot: ACPI's table CCEL, in the TCG's format for several hashes.
//!
//! Anyone may have written it. Its digests count only once they add up to the quote's register, and
//! even then nothing vouches for its names.

use oblige_protocol::text::printable;
use ring::digest::{SHA384, digest};

/// A boot of the image has about 25.
const MAX_EVENTS: usize = 1000;
const MAX_HASHES: u32 = 8;
const MAX_NAME: usize = 60;
const SHA384_ID: u16 = 0x0c;
/// The kind of a remark, which goes into no register.
const NO_ACTION: u32 = 3;

pub(super) type Digest = [u8; 48];

pub(super) struct Event {
    /// The number of its RTMR.
    pub register: usize,
    pub digest: Digest,
    pub name: String,
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn bytes(&mut self, length: usize) -> Option<&'a [u8]> {
        self.0.split_off(..length)
    }

    fn short(&mut self) -> Option<u16> {
        self.bytes(2)?.try_into().ok().map(u16::from_le_bytes)
    }

    fn word(&mut self) -> Option<u32> {
        self.bytes(4)?.try_into().ok().map(u32::from_le_bytes)
    }

    fn sized(&mut self) -> Option<&'a [u8]> {
        self.word().and_then(|length| self.bytes(length as usize))
    }
}

/// The events that went into an RTMR, in order, unless the log is malformed or too long.
pub(super) fn parse(log: &[u8]) -> Option<Vec<Event>> {
    let mut log = Reader(log);
    let hashes = header(&mut log)?;
    let mut events = Vec::new();
    // The firmware fills what it has not used with one of these bytes.
    while ![0, 0xff].iter().any(|fill| log.0.iter().take(8).all(|byte| byte == fill)) {
        let (index, kind, mut digest) = (log.word()?, log.word()?, None);
        for _ in 0..log.word()? {
            let id = log.short()?;
            let value = log.bytes(hashes.iter().find(|(known, _)| *known == id)?.1.into())?;
            digest = digest.or(value.try_into().ok().filter(|_| id == SHA384_ID));
        }
        let data = log.sized()?;
        // Index 0 is MRTD, which the firmware cannot extend.
        if kind != NO_ACTION && index != 0 {
            let register = index as usize - 1;
            events.push(Event { register, digest: digest?, name: name(kind, data) });
        }
        if events.len() > MAX_EVENTS {
            return None;
        }
    }
    Some(events)
}

/// The ID and the length of each hash that the log uses.
fn header(log: &mut Reader) -> Option<Vec<(u16, u16)>> {
    log.bytes(28)?;
    let mut header = Reader(log.sized()?.strip_prefix(b"Spec ID Event03\0")?);
    header.bytes(8)?;
    let count = header.word().filter(|count| *count <= MAX_HASHES)?;
    (0..count).map(|_| Some((header.short()?, header.short()?))).collect()
}

fn name(kind: u32, data: &[u8]) -> String {
    let text = |bytes: &[u8]| {
        let start = bytes.iter().take_while(|byte| **byte != 0).take(MAX_NAME);
        printable(&String::from_iter(start.map(|&byte| char::from(byte))))
    };
    match kind {
        0x04 => "a separator".into(),
        0x06 => format!("\"{}\"", text(data.get(8..).unwrap_or_default())),
        0x01 | 0x05 | 0x0a | 0x0d | 0x8000_0007 => format!("\"{}\"", text(data)),
        0x8000_0001 | 0x8000_0002 | 0x8000_000c | 0x8000_00e0 => {
            // The name's length, and then the name in UTF-16, of which the low bytes will do.
            let length = data.get(16).map_or(0, |&length| length.into());
            let name = Vec::from_iter(data.iter().skip(32).step_by(2).take(length).copied());
            format!("the variable \"{}\"", text(&name))
        }
        0x8000_0003 => "a program".into(),
        0x8000_0004 | 0x8000_0005 => "a driver".into(),
        0x8000_0006 => "a partition table".into(),
        0x8000_0008 | 0x8000_000a => "a volume of the firmware".into(),
        0x8000_0009 | 0x8000_000b => "a table from the host".into(),
        _ => format!("an event of kind {kind:#x}"),
    }
}

/// The value of a register after these events.
pub(super) fn replay(events: &[&Event]) -> Vec<u8> {
    let extend = |value: Vec<u8>, event: &&Event| {
        digest(&SHA384, &[&value[..], &event.digest].concat()).as_ref().to_vec()
    };
    events.iter().fold(vec![0; 48], extend)
}

/// Most of a log is padding. Zeros stay, since many an event ends in them.
pub fn without_padding(log: &[u8]) -> &[u8] {
    &log[..log.iter().rposition(|&byte| byte != 0xff).map_or(0, |last| last + 1)]
}
