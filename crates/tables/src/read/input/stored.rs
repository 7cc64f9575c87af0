//! Bytes that can be read in any order, for the formats that need it.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

trait Seekable: Read + Seek + Send {}

impl<T: Read + Seek + Send> Seekable for T {}

/// A file, or what came from a pipe. Each clone has a position of its own.
#[derive(Clone)]
pub(in crate::read) struct Stored {
    bytes: Arc<Mutex<dyn Seekable>>,
    pub(in crate::read) length: u64,
    position: u64,
}

impl Stored {
    pub(super) fn file(file: File, length: u64) -> Stored {
        Stored { bytes: Arc::new(Mutex::new(file)), length, position: 0 }
    }

    pub(super) fn memory(bytes: Vec<u8>) -> Stored {
        Stored {
            length: bytes.len() as u64,
            bytes: Arc::new(Mutex::new(Cursor::new(bytes))),
            position: 0,
        }
    }

    /// A reader of the bytes from `position` on.
    pub(in crate::read) fn at(&self, position: u64) -> Stored {
        Stored { position, ..self.clone() }
    }

    pub(in crate::read) fn range(&self, start: u64, length: u64) -> io::Result<Vec<u8>> {
        if start.saturating_add(length) > self.length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let mut range = Vec::new();
        range.try_reserve_exact(length as usize)?;
        let mut bytes = self.bytes.lock().unwrap_or_else(PoisonError::into_inner);
        bytes.seek(SeekFrom::Start(start))?;
        match (&mut *bytes).take(length).read_to_end(&mut range)? as u64 == length {
            true => Ok(range),
            false => Err(io::ErrorKind::UnexpectedEof.into()),
        }
    }
}

impl Read for Stored {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut bytes = self.bytes.lock().unwrap_or_else(PoisonError::into_inner);
        bytes.seek(SeekFrom::Start(self.position))?;
        let count = bytes.read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Stored {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.length.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
