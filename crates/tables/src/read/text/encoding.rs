//! Turns text in a marked or named encoding into UTF-8. Other text passes as it is, and each cell
//! that is read is checked later, so that bytes in unused columns never matter.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::Fault;
use crate::read::input::{Stream, peek};

/// The text without a byte order mark, and its encoding if that was not UTF-8.
pub(super) fn to_utf8(
    stream: Stream,
    named: Option<&'static Encoding>,
) -> Result<(Stream, Option<&'static Encoding>), Fault> {
    let (start, stream) = peek(stream)?;
    let marked = Encoding::for_bom(&start).map(|(encoding, _)| encoding);
    let encoding = marked.or(named).or(unmarked_utf16(&start)).filter(|it| *it != UTF_8);
    if encoding.is_none() && is_binary(&start) {
        return Err(Fault::new("this is binary data, not a table; give CSV, Parquet or xlsx"));
    }
    let mut builder = DecodeReaderBytesBuilder::new();
    Ok((
        Box::new(builder.encoding(encoding).utf8_passthru(true).strip_bom(true).build(stream)),
        encoding,
    ))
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
