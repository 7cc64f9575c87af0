//! Cuts a stream of text into blocks of whole lines, which threads can parse on their own.

use std::io::Read;

use crate::MAX_LINE_BYTES;
use crate::error::Fault;
use crate::read::input::{Stream, unreadable};

/// Small enough that a block and what is parsed from it stay in a core's cache.
const BLOCK_BYTES: usize = 256 << 10;

pub struct Blocks {
    stream: Stream,
    /// Read, but not yet handed out.
    rest: Vec<u8>,
    ended: bool,
}

impl Blocks {
    pub(super) fn new(stream: Stream) -> Blocks {
        Blocks { stream, rest: Vec::new(), ended: false }
    }

    /// Replaces `block` with the next lines, each with its line end. False at the end of the text.
    /// A fault's line is counted from the last block.
    pub(in crate::read) fn next(&mut self, block: &mut Vec<u8>) -> Result<bool, Fault> {
        // What `block` holds is overwritten in place, which saves clearing it before each read.
        let mut filled = self.rest.len();
        block.resize(block.len().max(filled), 0);
        block[..filled].copy_from_slice(&self.rest);
        self.rest.clear();
        while !self.ended {
            block.resize(filled + BLOCK_BYTES, 0);
            filled += self.fill(&mut block[filled..])?;
            // A carriage return at the very end may be half of a CRLF.
            let settled = filled - usize::from(block[..filled].ends_with(b"\r"));
            if self.ended {
                break;
            } else if let Some(last) = memchr::memrchr2(b'\n', b'\r', &block[..settled]) {
                self.rest.extend_from_slice(&block[last + 1..filled]);
                block.truncate(last + 1);
                return Ok(true);
            } else if filled > MAX_LINE_BYTES {
                return Err(Fault::at(1, too_long()));
            }
        }
        block.truncate(filled);
        if !matches!(block.last(), None | Some(b'\n' | b'\r')) {
            block.push(b'\n');
        }
        Ok(!block.is_empty())
    }

    /// Whether all of the text has been handed out.
    pub(super) fn ended(&self) -> bool {
        self.ended
    }

    /// Makes `lines` the start of the next block.
    pub(super) fn put_back(&mut self, lines: &[u8]) {
        self.rest.splice(..0, lines.iter().copied());
    }

    fn fill(&mut self, buffer: &mut [u8]) -> Result<usize, Fault> {
        let mut filled = 0;
        while filled < buffer.len() && !self.ended {
            match self.stream.read(&mut buffer[filled..]) {
                Ok(0) => self.ended = true,
                Ok(count) => filled += count,
                Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {}
                Err(error) => return Err(unreadable(error)),
            }
        }
        Ok(filled)
    }
}

pub(super) fn too_long() -> String {
    let limit = MAX_LINE_BYTES >> 20;
    format!("the line is longer than the limit of {limit} MiB; check that this file is a table")
}
