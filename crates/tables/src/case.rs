//! The name of a case.

use std::fmt;
use std::str::FromStr;

use crate::{Message, message, quoted};

/// What an investigator calls a case: text of up to 32 bytes, such as `FR-2026-0412`.
///
/// It parses from text, without the spaces around it, and converts from a number.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Case([u8; Case::BYTES]);

impl Case {
    /// The most bytes that a case has, in UTF-8.
    pub const BYTES: usize = 32;

    /// Its text.
    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.0).unwrap_or_default().trim_start_matches('\0')
    }

    /// Zeros and then its text, so that shorter cases sort first, and numbers by their value.
    #[doc(hidden)]
    pub fn to_bytes(self) -> [u8; Case::BYTES] {
        self.0
    }

    /// `None` unless they are those of a case. They may come from another party.
    #[doc(hidden)]
    pub fn from_bytes(bytes: [u8; Case::BYTES]) -> Option<Case> {
        let is_there = bytes[Case::BYTES - 1] != 0;
        is_there.then(|| Case(bytes).as_str().parse().ok())?
    }
}

impl FromStr for Case {
    type Err = Message;

    fn from_str(text: &str) -> Result<Case, Message> {
        let (text, mut bytes) = (text.trim(), [0; Case::BYTES]);
        if !(1..=Case::BYTES).contains(&text.len()) || text.contains(crate::is_control) {
            let text = quoted(text);
            return Err(message!("{text} is no case; give one line of text, of up to 32 bytes"));
        }
        bytes[Case::BYTES - text.len()..].copy_from_slice(text.as_bytes());
        Ok(Case(bytes))
    }
}

impl From<u32> for Case {
    fn from(number: u32) -> Case {
        number.to_string().parse().expect("ten digits fit")
    }
}

impl fmt::Display for Case {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(formatter)
    }
}

impl fmt::Debug for Case {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(formatter)
    }
}
