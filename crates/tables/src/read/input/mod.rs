//! Opens a file and tells from its first bytes what it is, whatever its name.

mod archive;
mod compression;
mod stored;

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};

use self::archive::Zipped;
use self::compression::{Compression, Decompressed};
pub(super) use self::stored::Stored;
use super::request::Origin;
use super::{Meter, foreign, limits};
use crate::error::Fault;
use crate::quoted;

pub(super) type Stream = Box<dyn Read + Send>;

pub(super) enum Format {
    Text(Stream),
    Parquet(Stored),
    ArrowFile(Stored),
    ArrowStream(Stream),
    Workbook(Stored),
}

/// What is known of a file while its wrappers are taken off.
pub(super) struct Input {
    /// The compressions and archives around the table.
    pub(super) wrappers: Vec<String>,
    pub(super) meter: Meter,
}

const PEEK: u64 = 1024;
const MAX_WRAPPERS: usize = 2;

impl Input {
    pub(super) fn new(meter: &Meter) -> Input {
        Input { wrappers: Vec::new(), meter: meter.for_file() }
    }

    pub(super) fn open(&mut self, origin: &Origin) -> Result<Format, Fault> {
        let Origin::File(path) = origin else { return self.open_stream(Box::new(io::stdin())) };
        let mut file = File::open(path).map_err(unreadable)?;
        let metadata = file.metadata().map_err(unreadable)?;
        if metadata.is_file() {
            let (start, _) = peek(&file)?;
            if needs_seeking(&start) {
                return self.seekable(&start, Stored::file(file, metadata.len()), true);
            }
            file.rewind().map_err(unreadable)?;
        }
        self.open_stream(Box::new(file))
    }

    pub(super) fn open_stream(&mut self, stream: Stream) -> Result<Format, Fault> {
        self.unwrap(self.metered(stream))
    }

    fn metered(&self, stream: Stream) -> Stream {
        Box::new(Metered(stream, self.meter.clone()))
    }

    fn unwrap(&mut self, stream: Stream) -> Result<Format, Fault> {
        if self.wrappers.len() > MAX_WRAPPERS {
            return Err(Fault::new("it is compressed over and over; decompress it first"));
        }
        let (start, mut stream) = peek(stream)?;
        if needs_seeking(&start) {
            let mut bytes = Vec::new();
            while stream.by_ref().take(1 << 20).read_to_end(&mut bytes).map_err(unreadable)? > 0 {
                let stored = self.meter.of_file();
                limits::HELD.check("the file", bytes.len() as u64, stored)?;
            }
            self.seekable(&start, Stored::memory(bytes), false)
        } else if let Some(kind) = Compression::of(&start) {
            self.wrappers.push(kind.name().into());
            let decoder = kind.decoder(Box::new(stream)).map_err(unreadable)?;
            self.unwrap(Decompressed::stream(decoder, kind.name(), kind.limit(), &self.meter))
        } else if start.starts_with(&[0xff; 4]) {
            Ok(Format::ArrowStream(Box::new(stream)))
        } else {
            foreign::refuse_binary(&start).map(|()| Format::Text(Box::new(stream)))
        }
    }

    /// `unmetered` says that the file's bytes have not been counted yet.
    fn seekable(&mut self, start: &[u8], file: Stored, unmetered: bool) -> Result<Format, Fault> {
        let length = file.length;
        let format = match start {
            [b'P', b'A', ..] => Format::Parquet(file),
            [b'A', ..] => Format::ArrowFile(file),
            _ => match archive::open(&file, |raw| if unmetered { self.metered(raw) } else { raw })?
            {
                Zipped::Workbook => Format::Workbook(file),
                Zipped::Table(name, content, limit) => {
                    self.wrappers.push(format!("zip of {}", quoted(&name)));
                    return self.unwrap(Decompressed::stream(content, "zip", limit, &self.meter));
                }
            },
        };
        self.meter.add(if unmetered { length } else { 0 });
        Ok(format)
    }
}

fn needs_seeking(start: &[u8]) -> bool {
    match start {
        // The next byte starts a page header or the footer, and is never text.
        [b'P', b'A', b'R', b'1', next, ..] => *next < b' ' && !next.is_ascii_whitespace(),
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => true,
        _ => start.starts_with(b"ARROW1\0"),
    }
}

/// The first bytes of `stream`, and the whole of it.
pub(super) fn peek<R: Read>(mut stream: R) -> Result<(Vec<u8>, impl Read), Fault> {
    let mut start = Vec::new();
    stream.by_ref().take(PEEK).read_to_end(&mut start).map_err(unreadable)?;
    Ok((start.clone(), Cursor::new(start).chain(stream)))
}

pub(super) fn unreadable(error: io::Error) -> Fault {
    let error = match error.downcast() {
        Ok(fault) => return fault,
        Err(error) => error,
    };
    Fault::new(match error.kind() {
        io::ErrorKind::NotFound => "no such file; check the path".into(),
        io::ErrorKind::IsADirectory => "this is a folder; name the files in it".into(),
        _ => format!("cannot be read: {error}"),
    })
}

struct Metered(Stream, Meter);

impl Read for Metered {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.check_cancelled().map_err(io::Error::other)?;
        let count = self.0.read(buffer)?;
        self.1.add(count as u64);
        Ok(count)
    }
}
