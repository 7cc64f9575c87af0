//! Writing and reading a message's fields.

use oblige_oblivious::WipedBytes;

use crate::Error;

const VERSION: u8 = 3;
/// The version and the kind.
pub const HEADER_BYTES: usize = 2;

#[derive(Clone, Copy, Debug)]
pub enum MessageKind {
    Vertices = 1,
    Mapping,
    Shape,
    Ready,
    Slots,
    Results,
    Sizes,
    Piece,
    Published,
}

impl MessageKind {
    /// The first bytes of a message of this kind.
    pub fn header(self) -> [u8; HEADER_BYTES] {
        [VERSION, self as u8]
    }

    /// A whole upload. It joins `fields` in one allocation, so that no copy is left behind.
    pub fn message(self, fields: &[&[u8]]) -> WipedBytes {
        [&[&self.header()[..]], fields].concat().concat().into()
    }
}

/// What is left to read of a message.
pub struct Fields<'a> {
    kind: MessageKind,
    rest: &'a [u8],
}

impl<'a> Fields<'a> {
    /// Reads a whole message of this `kind` with `read`.
    pub fn decode<T>(
        kind: MessageKind,
        message: &'a [u8],
        read: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut fields = Self { kind, rest: message };
        match fields.array()? {
            [VERSION, found] if found == kind as u8 => {}
            [VERSION, found] => {
                return Err(fields.error(format!("one of kind {found} came instead")));
            }
            [found, _] => return Err(fields.error(format!("version {found} is not {VERSION}"))),
        }
        let value = read(&mut fields)?;
        match fields.rest.len() {
            0 => Ok(value),
            extra => Err(fields.error(format!("it has {extra} bytes too many"))),
        }
    }

    /// `count` items of `size` bytes.
    pub fn items(&mut self, count: usize, size: usize) -> Result<&'a [u8], Error> {
        let taken = count.checked_mul(size).and_then(|len| self.rest.split_off(..len));
        taken.ok_or_else(|| self.error("it is cut short"))
    }

    pub fn array<const LEN: usize>(&mut self) -> Result<[u8; LEN], Error> {
        let mut array = [0; LEN];
        array.copy_from_slice(self.items(1, LEN)?);
        Ok(array)
    }

    /// A number from 0 to `most`, as written by [`number`].
    pub fn number(&mut self, what: &str, most: u64) -> Result<usize, Error> {
        let value = u64::from_le_bytes(self.array()?);
        let allowed = usize::try_from(value).ok().filter(|_| value <= most);
        allowed.ok_or_else(|| self.error(format!("{what} is {value}, and may be at most {most}")))
    }

    pub fn error(&self, problem: impl std::fmt::Display) -> Error {
        Error::Protocol(format!("in {:?}, {problem}", self.kind))
    }
}

pub const NUMBER_BYTES: usize = 8;

pub fn number(value: usize) -> [u8; NUMBER_BYTES] {
    (value as u64).to_le_bytes()
}
