//! The public key by which a job names a party.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// The public half of a key, written `ed25519:HEX`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct PublicKey(pub [u8; 32]);

impl FromStr for PublicKey {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut key = [0; 32];
        let digits = text.trim().strip_prefix("ed25519:");
        digits
            .and_then(|digits| hex::decode_to_slice(digits, &mut key).ok())
            .ok_or("a public key is `ed25519:` and 64 hexadecimal digits, as in a .pub file")?;
        Ok(Self(key))
    }
}

impl TryFrom<String> for PublicKey {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<PublicKey> for String {
    fn from(key: PublicKey) -> String {
        key.to_string()
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ed25519:{}", hex::encode(self.0))
    }
}
