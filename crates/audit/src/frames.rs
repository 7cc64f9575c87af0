//! The auditor's half of its conversation with a binary.

use std::io::{self, Read, Write};

use oblige_server::audit::protocol::{Setup, Tag, read, write};

pub fn write_upload(output: &mut impl Write, party: u8, message: &[u8]) -> io::Result<()> {
    write(output, Tag::Upload, &[&[party], message].concat())
}

/// The body of the next frame, which must have `tag`.
pub fn expect(input: &mut impl Read, tag: Tag) -> io::Result<Vec<u8>> {
    match read(input)? {
        Some((found, body)) if found == tag => Ok(body),
        _ => Err(io::Error::other(format!("the enclave sent no {tag:?} frame"))),
    }
}

pub fn option<'a>(setup: &'a Setup, key: &str) -> Option<&'a str> {
    setup.options.iter().find(|(other, _)| other == key).map(|(_, value)| &**value)
}
