//! Zip files: a workbook, or one table.

use std::io::{self, BufReader, Read};

use zip::{CompressionMethod, ZipArchive};

use super::compression::Compression;
use super::{Stored, Stream};
use crate::error::Fault;
use crate::quoted;
use crate::read::foreign::{CONVERT, refusal};
use crate::read::limits::{self, Limit};

pub(super) enum Zipped {
    Workbook,
    /// The entry's name, its content, and the limit for its compression.
    Table(String, Stream, Limit),
}

fn damaged(error: impl std::fmt::Display) -> Fault {
    Fault::new(format!("this zip or xlsx file is damaged ({error}); copy or export it again"))
}

/// `metered` wraps the entry's stored bytes.
pub(super) fn open(file: &Stored, metered: impl FnOnce(Stream) -> Stream) -> Result<Zipped, Fault> {
    let mut archive = ZipArchive::new(BufReader::new(file.at(0))).map_err(damaged)?;
    let names = archive.file_names().map(|name| name.map(|name| name.replace('\\', "/")));
    let names: Vec<String> = names.collect::<Result<_, _>>().map_err(damaged)?;
    let has = |wanted: &str| names.iter().any(|name| name.eq_ignore_ascii_case(wanted));
    if has("xl/workbook.bin") {
        return Err(refusal("an xlsb workbook", CONVERT));
    } else if has("mimetype") && has("content.xml") {
        return Err(refusal("an OpenDocument file", CONVERT));
    } else if has("_rels/.rels") || has("xl/workbook.xml") {
        return Ok(Zipped::Workbook);
    }
    // macOS adds a `._` file for each entry, and Spark a `_SUCCESS`.
    let is_table = |at: &usize| {
        let name = names[*at].rsplit('/').next().unwrap_or_default();
        !name.is_empty() && (names.len() == 1 || !name.starts_with(['.', '_']))
    };
    let tables: Vec<usize> = (0..names.len()).filter(is_table).collect();
    let at = match tables[..] {
        [at] => at,
        [] => return Err(Fault::new("this zip file has no table in it; check the file")),
        [first, second, ..] => {
            return Err(Fault::new(format!(
                "this zip file has several files in it, such as {} and {}; unpack it, and name the \
                 table or the folder of its parts",
                quoted(&names[first]),
                quoted(&names[second])
            )));
        }
    };
    let entry = archive.by_index_raw(at).map_err(damaged)?;
    if entry.encrypted() {
        return Err(refusal("a zip file with a password", "unpack it first"));
    }
    // The crate's own reader borrows the archive, and so could not be handed to other threads.
    let start = entry.data_start().ok_or_else(|| damaged("an entry has no data"))?;
    let raw = metered(Box::new(file.at(start).take(entry.compressed_size())));
    let by = |kind: Compression, raw| kind.decoder(raw).map(|stream| (stream, kind.limit()));
    let (content, limit): (Stream, _) = match entry.compression() {
        CompressionMethod::STORE => (raw, limits::STREAMED),
        CompressionMethod::DEFLATE => {
            (Box::new(flate2::read::DeflateDecoder::new(raw)), limits::STREAMED)
        }
        CompressionMethod::BZIP2 => by(Compression::Bzip2, raw).map_err(damaged)?,
        CompressionMethod::ZSTD => by(Compression::Zstd, raw).map_err(damaged)?,
        CompressionMethod::XZ => by(Compression::Xz, raw).map_err(damaged)?,
        _ => return Err(refusal("a zip file with a rare compression", "unpack it first")),
    };
    let checked = Checked { content: flate2::CrcReader::new(content), checksum: entry.crc32() };
    Ok(Zipped::Table(names[at].clone(), Box::new(checked), limit))
}

struct Checked {
    content: flate2::CrcReader<Stream>,
    checksum: u32,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.content.read(buffer)? {
            0 if !buffer.is_empty() && self.content.crc().sum() != self.checksum => {
                Err(io::Error::other("its checksum is wrong"))
            }
            count => Ok(count),
        }
    }
}
