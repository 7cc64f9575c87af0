//! Takes the compression off a stream.

use std::io::{self, BufRead, BufReader, Read};

use super::Stream;
use crate::error::Fault;
use crate::read::Meter;
use crate::read::limits::{self, Limit};

type Buffered = BufReader<Stream>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Compression {
    Gzip,
    /// What Hive and Spark call `.deflate`.
    Zlib,
    Zstd,
    Bzip2,
    Xz,
}

impl Compression {
    pub(super) fn of(start: &[u8]) -> Option<Compression> {
        Some(match start {
            [0x1f, 0x8b, ..] => Compression::Gzip,
            // The text `xœ` in Windows-1252 starts alike, but does not inflate.
            [0x78, 0x9c, ..] if inflates(start) => Compression::Zlib,
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Compression::Zstd,
            [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..]
            | [b'B', b'Z', b'h', _, 0x17, 0x72, 0x45, ..] => Compression::Bzip2,
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Compression::Xz,
            _ => return None,
        })
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Compression::Gzip => "gzip",
            Compression::Zlib => "zlib",
            Compression::Zstd => "zstd",
            Compression::Bzip2 => "bzip2",
            Compression::Xz => "xz",
        }
    }

    pub(super) fn limit(self) -> Limit {
        match self {
            Compression::Bzip2 | Compression::Xz => limits::STREAMED_SLOWLY,
            _ => limits::STREAMED,
        }
    }

    pub(super) fn decoder(self, stream: Stream) -> io::Result<Stream> {
        let member = Some(self.member(BufReader::with_capacity(1 << 16, stream))?);
        Ok(Box::new(Members { compression: self, member }))
    }

    fn member(self, input: Buffered) -> io::Result<Member> {
        Ok(match self {
            Compression::Gzip => Member::Gzip(flate2::bufread::GzDecoder::new(input)),
            Compression::Zlib => Member::Zlib(flate2::bufread::ZlibDecoder::new(input)),
            Compression::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(input)?.single_frame();
                // `zstd --long=31` asks for this much, and only what the text fills is touched.
                decoder.window_log_max(if cfg!(target_pointer_width = "64") { 31 } else { 30 })?;
                Member::Zstd(decoder)
            }
            Compression::Bzip2 => Member::Bzip2(bzip2::bufread::BzDecoder::new(input)),
            Compression::Xz => {
                const MOST_KIB: u32 = 1 << 20;
                Member::Xz(Box::new(lzma_rust2::XzReader::new_mem_limit(input, true, MOST_KIB)))
            }
        })
    }
}

fn inflates(start: &[u8]) -> bool {
    flate2::bufread::ZlibDecoder::new(start).read(&mut [0; 4096]).is_ok()
}

enum Member {
    Gzip(flate2::bufread::GzDecoder<Buffered>),
    Zlib(flate2::bufread::ZlibDecoder<Buffered>),
    Zstd(zstd::Decoder<'static, Buffered>),
    Bzip2(bzip2::bufread::BzDecoder<Buffered>),
    Xz(Box<lzma_rust2::XzReader<Buffered>>),
}

/// Compressed members, one after the other. Tapes and block stores pad them with zeros.
struct Members {
    compression: Compression,
    member: Option<Member>,
}

impl Read for Members {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = match &mut self.member {
                None => return Ok(0),
                Some(Member::Gzip(decoder)) => decoder.read(buffer),
                Some(Member::Zlib(decoder)) => decoder.read(buffer),
                Some(Member::Zstd(decoder)) => decoder.read(buffer),
                Some(Member::Bzip2(decoder)) => decoder.read(buffer),
                Some(Member::Xz(decoder)) => decoder.read(buffer),
            }?;
            let Some(ended) = self.member.take_if(|_| count == 0 && !buffer.is_empty()) else {
                return Ok(count);
            };
            let mut input = match ended {
                Member::Gzip(decoder) => decoder.into_inner(),
                Member::Zlib(decoder) => decoder.into_inner(),
                Member::Zstd(decoder) => decoder.finish(),
                Member::Bzip2(decoder) => decoder.into_inner(),
                Member::Xz(decoder) => decoder.into_inner(),
            };
            while let zeros @ 1.. = input.fill_buf()?.iter().take_while(|byte| **byte == 0).count()
            {
                input.consume(zeros);
            }
            if !input.buffer().is_empty() {
                self.member = Some(self.compression.member(input)?);
            }
        }
    }
}

/// Explains a decoder's errors, and holds it to its limit.
pub(super) struct Decompressed {
    decoder: Stream,
    name: &'static str,
    limit: Limit,
    stored: Meter,
    opened: u64,
}

impl Decompressed {
    pub(super) fn stream(
        decoder: Stream,
        name: &'static str,
        limit: Limit,
        stored: &Meter,
    ) -> Stream {
        Box::new(Decompressed { decoder, name, limit, stored: stored.clone(), opened: 0 })
    }
}

impl Read for Decompressed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        const AGAIN: &str = "copy or export the file again";
        let name = self.name;
        self.stored.check_cancelled().map_err(io::Error::other)?;
        let count = self.decoder.read(buffer).map_err(|error| {
            io::Error::other(Fault::new(match error.kind() {
                _ if error.raw_os_error().is_some() => return error,
                _ if error.get_ref().is_some_and(|inner| inner.is::<Fault>()) => return error,
                io::ErrorKind::UnexpectedEof => format!("the {name} data is cut off; {AGAIN}"),
                _ if error.to_string().contains("memory") => {
                    format!("the {name} data needs more memory than there is; decompress it first")
                }
                _ => format!("the {name} data is damaged ({error}); {AGAIN}"),
            }))
        })?;
        self.opened += count as u64;
        let checked = self.limit.check("the file", self.opened, self.stored.of_file());
        checked.map(|()| count).map_err(io::Error::other)
    }
}
