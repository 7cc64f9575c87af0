//! Opens a file and tells from its first bytes what it is, whatever its name.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};

use bytes::Bytes;

use super::meter::Meter;
use super::request::Origin;
use crate::table::error::Fault;

pub(super) type Stream = Box<dyn Read + Send>;

pub(super) enum Input {
    /// Text, and the name of the compression that was taken off.
    Text(Stream, Option<&'static str>),
    ParquetFile(File),
    ParquetBytes(Bytes),
    Workbook(Vec<u8>),
}

const PEEK: u64 = 1024;

pub(super) fn open(origin: &Origin, meter: &Meter) -> Result<Input, Fault> {
    let stream: Stream = match origin {
        Origin::Stdin => Box::new(io::stdin()),
        Origin::File(path) => {
            let mut file = File::open(path).map_err(unreadable)?;
            let metadata = file.metadata().map_err(unreadable)?;
            if metadata.is_file() {
                let (start, _) = peek(&file)?;
                file.rewind().map_err(unreadable)?;
                if is_parquet(&start) {
                    meter.add(metadata.len());
                    return Ok(Input::ParquetFile(file));
                }
            }
            Box::new(file)
        }
    };
    let (start, mut stream) = peek(Metered(stream, meter.clone()))?;
    let mut whole = || {
        let mut bytes = Vec::new();
        stream.read_to_end(&mut bytes).map(|_| bytes).map_err(unreadable)
    };
    let (name, decoder): (_, Stream) = match start[..] {
        _ if is_parquet(&start) => return Ok(Input::ParquetBytes(whole()?.into())),
        [b'P', b'K', 3, 4, ..] => return Ok(Input::Workbook(whole()?)),
        [0x1f, 0x8b, ..] => {
            let buffered = BufReader::with_capacity(1 << 16, stream);
            ("gzip", Box::new(flate2::bufread::MultiGzDecoder::new(buffered)))
        }
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            ("zstd", Box::new(zstd::Decoder::new(stream).map_err(unreadable)?))
        }
        _ => return refuse_other_formats(&start).map(|()| Input::Text(Box::new(stream), None)),
    };
    let (start, stream) = peek(Decompressed(decoder, name))?;
    if is_parquet(&start) || matches!(start[..], [b'P', b'K', 3, 4, ..] | [0x1f, 0x8b, ..]) {
        return Err(Fault::new(format!("the {name} data is not text; decompress the file first")));
    }
    refuse_other_formats(&start).map(|()| Input::Text(Box::new(stream), Some(name)))
}

/// The byte after the magic number starts a page header or the footer, and is never text.
fn is_parquet(start: &[u8]) -> bool {
    matches!(start, [b'P', b'A', b'R', b'1', next, ..] if *next < b' ' && !next.is_ascii_whitespace())
}

/// The first bytes of `stream`, and the whole of it.
pub(super) fn peek<R: Read>(mut stream: R) -> Result<(Vec<u8>, impl Read), Fault> {
    let mut start = Vec::new();
    stream.by_ref().take(PEEK).read_to_end(&mut start).map_err(unreadable)?;
    Ok((start.clone(), Cursor::new(start).chain(stream)))
}

fn refuse_other_formats(start: &[u8]) -> Result<(), Fault> {
    const UNPACK: &str = "unpack it first, or use gzip or zstd";
    const CONVERT: &str = "save the table as CSV, Parquet or xlsx";
    let text = start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(start);
    let dense: Vec<u8> = text.iter().copied().filter(|b| !b.is_ascii_whitespace()).collect();
    let begins = |prefixes: &[&[u8]]| prefixes.iter().any(|prefix| dense.starts_with(prefix));
    let (what, remedy) = match start {
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => ("a bzip2 file", UNPACK),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => ("an xz file", UNPACK),
        [b'7', b'z', 0xbc, 0xaf, ..] => ("a 7z archive", UNPACK),
        [0x04, 0x22, 0x4d, 0x18, ..] => ("an LZ4 file", UNPACK),
        _ if start.get(257..262) == Some(b"ustar") && start.contains(&0) => {
            ("a tar archive", "unpack it first")
        }
        [0xd0, 0xcf, 0x11, 0xe0, ..] => ("an xls workbook, or one with a password", CONVERT),
        _ if begins(&[b"ARROW1\0"]) => ("an Arrow file", CONVERT),
        _ if begins(&[b"%PDF-"]) => ("a PDF document", CONVERT),
        _ if begins(&[b"{\"", b"[{", b"[[", b"[\""]) => ("JSON", CONVERT),
        _ if begins(&[b"<?xml", b"<!DOCTYPE", b"<!doctype", b"<html"]) => ("XML or HTML", CONVERT),
        _ if begins(&[b"*Vertices", b"*vertices"]) => ("a Pajek network", CONVERT),
        _ if begins(&[b"versionhttps://git-lfs"]) => ("a Git LFS pointer", "run `git lfs pull`"),
        _ if begins(&[b"```"]) => ("a Markdown code block", "remove the lines with ```"),
        _ => return Ok(()),
    };
    Err(Fault::new(format!("this is {what}, which is not read; {remedy}")))
}

pub(super) fn unreadable(error: io::Error) -> Fault {
    Fault::new(match error.kind() {
        io::ErrorKind::NotFound => "no such file; check the path".into(),
        io::ErrorKind::IsADirectory => "this is a folder; name the files in it".into(),
        io::ErrorKind::InvalidData => error.to_string(),
        _ => format!("cannot be read: {error}"),
    })
}

struct Metered(Stream, Meter);

impl Read for Metered {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.check_cancelled().map_err(|fault| io::Error::other(fault.message))?;
        let count = self.0.read(buffer)?;
        self.1.add(count as u64);
        Ok(count)
    }
}

/// Explains a decoder's errors.
struct Decompressed(Stream, &'static str);

impl Read for Decompressed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| {
            let name = self.1;
            let cause = match error.kind() {
                _ if error.raw_os_error().is_some() => return error,
                io::ErrorKind::UnexpectedEof => format!("the {name} data is cut off"),
                _ => format!("the {name} data is damaged ({error})"),
            };
            io::Error::new(io::ErrorKind::InvalidData, cause + "; copy or export the file again")
        })
    }
}
