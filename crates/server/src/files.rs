//! Reading the small files that the server and a party both need.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use oblige_protocol::terms::Entries;

use crate::ServerError;

/// A job file may have a quarter of this, and its entries spell more out.
pub const MAX_ENTRIES: usize = 4 << 20;

pub(crate) fn read_entries(path: &Path) -> Result<Entries, ServerError> {
    let bytes = read_at_most(path, MAX_ENTRIES).map_err(|e| ServerError::file(path, e))?;
    // The parser's own error would quote the file, which might be a key.
    let remedy =
        "this server reads no job file; give it what `oblige job export` prints for one, in UTF-8";
    serde_json::from_slice(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes))
        .map_err(|_| ServerError::file(path, remedy))
}

/// Reads a file that should be small, without trusting it to be so.
pub fn read_at_most(path: &Path, limit: usize) -> io::Result<Vec<u8>> {
    // Room from the start, so that growing leaves no stray copy of a key file.
    let mut bytes = Vec::with_capacity(limit.min(8192) + 1);
    File::open(path)?.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limit {
        let cause = format!("it is over {limit} bytes long; is it the right file?");
        return Err(io::Error::new(io::ErrorKind::InvalidData, cause));
    }
    Ok(bytes)
}
