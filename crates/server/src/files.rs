//! Reading the small files that the server and a party both need.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use oblige_enclave::agreement::Agreement;
use oblige_enclave::algorithms::Programs;
use oblige_enclave::text::printable;

use crate::Error;

pub const MAX_JOB_FILE: usize = 1 << 20;

/// Reads and checks a job file.
pub fn load_job(path: &Path, programs: &Programs) -> Result<Agreement, Error> {
    let bytes = read_at_most(path, MAX_JOB_FILE).map_err(|e| Error::file(path, e))?;
    Agreement::parse(&bytes, programs).map_err(|cause| Error::file(path, printable(&cause)))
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
