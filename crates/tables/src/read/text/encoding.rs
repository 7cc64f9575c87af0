//! Turns text in a marked or named encoding into UTF-8. Unmarked text passes as it is, and each
//! of its IDs is decoded later, so that bytes in unused columns never matter.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::Fault;
use crate::read::input::{Stream, peek, unreadable};

/// The text without a byte order mark, and its encoding if that is known.
pub(super) fn to_utf8(
    stream: Stream,
    named: Option<&'static Encoding>,
) -> Result<(Stream, Option<&'static Encoding>), Fault> {
    let (start, mut stream) = peek(stream)?;
    if start.starts_with(b"\xff\xfe\0\0") || start.starts_with(b"\0\0\xfe\xff") {
        return Err(Fault::new("this is UTF-32 text, which is not read; save it as UTF-8"));
    }
    let marked = Encoding::for_bom(&start);
    stream.read_exact(&mut [0; 3][..marked.map_or(0, |(_, length)| length)]).map_err(unreadable)?;
    let encoding = marked.map(|(encoding, _)| encoding).or(named).or(unmarked_utf16(&start));
    match encoding {
        Some(encoding) if encoding != UTF_8 => {
            let decoder = Some(encoding.new_decoder_without_bom_handling());
            let (stream, decoded) = (BufReader::new(Box::new(stream) as Stream), Cursor::default());
            Ok((Box::new(Transcoder { stream, decoder, decoded }), Some(encoding)))
        }
        None if is_binary(&start) => {
            Err(Fault::new("this is binary data, not a table; give CSV, Parquet or xlsx"))
        }
        _ => Ok((Box::new(stream), encoding)),
    }
}

/// In UTF-16, delimiters and digits have a zero byte, always on the same side.
fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let zeros = |side| start.iter().skip(side).step_by(2).filter(|byte| **byte == 0).count();
    let dominant = |side| zeros(side) * 8 > start.len() && zeros(side) > 8 * zeros(1 - side);
    [UTF_16BE, UTF_16LE].into_iter().enumerate().find(|(side, _)| dominant(*side)).map(|(_, e)| e)
}

/// Text may be padded with NULs, or use a control character as its delimiter; it does not have
/// many different ones.
fn is_binary(start: &[u8]) -> bool {
    let kinds =
        (0..b' ').filter(|byte| !byte.is_ascii_whitespace() && start.contains(byte)).count();
    kinds > 4 || start.first() == Some(&0)
}

struct Transcoder {
    stream: BufReader<Stream>,
    /// Gone at the end of the stream.
    decoder: Option<Decoder>,
    decoded: Cursor<Vec<u8>>,
}

impl Read for Transcoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty() {
            let Some(decoder) = &mut self.decoder else { return Ok(0) };
            let input = self.stream.fill_buf()?;
            let last = input.is_empty();
            let mut output = vec![0; 3 * input.len() + 16];
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(input, &mut output, last);
            if let DecoderResult::Malformed(..) = result {
                let name = decoder.encoding().name();
                let message =
                    format!("this is not valid {name}; check --encoding, or save as UTF-8");
                return Err(io::Error::new(io::ErrorKind::InvalidData, message));
            }
            self.stream.consume(read);
            output.truncate(written);
            self.decoded = Cursor::new(output);
            if last {
                self.decoder = None;
            }
        }
        self.decoded.read(buffer)
    }
}
