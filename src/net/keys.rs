//! Ed25519 keys: who a party is, and who a server is for the length of one job.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use ring::signature::{Ed25519KeyPair, KeyPair};
use rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer};
use rustls::sign::CertifiedKey;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

/// RFC 8410 encodes either half of an Ed25519 key as a fixed prefix and its 32 bytes.
const SPKI_PREFIX: &[u8] = b"\x30\x2a\x30\x05\x06\x03\x2b\x65\x70\x03\x21\x00";
const PKCS8_PREFIX: &[u8] = b"\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20";

/// The public half of a key, written `ed25519:HEX`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct PublicKey(pub [u8; 32]);

impl PublicKey {
    /// Reads the form in which TLS carries a raw public key.
    pub fn from_spki(der: &[u8]) -> Option<Self> {
        der.strip_prefix(SPKI_PREFIX)?.try_into().ok().map(Self)
    }
}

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

/// The private half of a key. It has no `Debug`, and is wiped when dropped.
pub(crate) struct PrivateKey(pub(super) Zeroizing<[u8; 32]>);

impl PrivateKey {
    pub fn generate() -> Result<Self, getrandom::Error> {
        let mut seed = Zeroizing::new([0; 32]);
        getrandom::fill(&mut *seed)?;
        Ok(Self(seed))
    }

    pub fn public(&self) -> PublicKey {
        let pair = Ed25519KeyPair::from_seed_unchecked(&*self.0).expect("any 32 bytes are a seed");
        PublicKey(pair.public_key().as_ref().try_into().expect("a public key is 32 bytes"))
    }

    /// The key as rustls presents it and signs with it.
    pub fn for_tls(&self) -> Arc<CertifiedKey> {
        let pkcs8 = Zeroizing::new([PKCS8_PREFIX, &*self.0].concat());
        let signer =
            rustls::crypto::ring::sign::any_eddsa_type(&PrivatePkcs8KeyDer::from(&**pkcs8));
        let spki = CertificateDer::from([SPKI_PREFIX, &self.public().0].concat());
        Arc::new(CertifiedKey::new(vec![spki], signer.expect("any 32 bytes are a seed")))
    }

    /// The key of the hash by which a server knows this party's input again. Only the party can
    /// compute it, so the server cannot test guesses against the hash.
    #[cfg(feature = "cli")]
    pub fn input_key(&self, job_id: &[u8; 32]) -> Zeroizing<[u8; 32]> {
        let material = Zeroizing::new([*self.0, *job_id]);
        Zeroizing::new(blake3::derive_key("oblige 1 input hash key", material.as_flattened()))
    }
}
