//! Ed25519 keys: who a party is, and who a server is for the length of one job.

use std::sync::Arc;

use oblige_protocol::terms::PublicKey;
use oblige_protocol::text::Hex;
use ring::signature::{Ed25519KeyPair, KeyPair};
use rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer};
use rustls::sign::CertifiedKey;
use zeroize::Zeroizing;

/// RFC 8410 encodes either half of an Ed25519 key as a fixed prefix and its 32 bytes.
const SPKI_PREFIX: &[u8] = b"\x30\x2a\x30\x05\x06\x03\x2b\x65\x70\x03\x21\x00";
const PKCS8_PREFIX: &[u8] = b"\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20";

/// Reads the form in which TLS carries a raw public key.
pub fn from_spki(der: &[u8]) -> Option<PublicKey> {
    der.strip_prefix(SPKI_PREFIX)?.try_into().ok().map(PublicKey)
}

/// The private half of a key. It has no `Debug`, and is wiped when dropped.
pub struct PrivateKey(pub Zeroizing<[u8; 32]>);

impl PrivateKey {
    pub fn generate() -> Result<Self, getrandom::Error> {
        let mut seed = Zeroizing::new([0; 32]);
        getrandom::fill(&mut *seed)?;
        Ok(Self(seed))
    }

    fn pair(&self) -> Ed25519KeyPair {
        Ed25519KeyPair::from_seed_unchecked(&*self.0).expect("any 32 bytes are a seed")
    }

    pub fn public(&self) -> PublicKey {
        PublicKey(self.pair().public_key().as_ref().try_into().expect("a public key is 32 bytes"))
    }

    /// What TLS signs starts with spaces, so `message` must start with a label.
    pub fn sign(&self, message: &[u8]) -> Hex {
        Hex(self.pair().sign(message).as_ref().into())
    }

    /// The key as rustls presents it and signs with it.
    pub fn for_tls(&self) -> Arc<CertifiedKey> {
        let pkcs8 = Zeroizing::new([PKCS8_PREFIX, &*self.0].concat());
        let signer =
            rustls::crypto::ring::sign::any_eddsa_type(&PrivatePkcs8KeyDer::from(&**pkcs8));
        let spki = CertificateDer::from([SPKI_PREFIX, &self.public().0].concat());
        Arc::new(CertifiedKey::new(vec![spki], signer.expect("any 32 bytes are a seed")))
    }
}
