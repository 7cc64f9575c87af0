//! TLS's hybrid key exchange X25519MLKEM768, from ring's X25519 and RustCrypto's ML-KEM.
//!
//! A host can record traffic for years. It stays secret as long as either half is unbroken.
//! Each share, and the secret, is ML-KEM's part followed by X25519's.

use ml_kem::{
    Decapsulate, DecapsulationKey768, Encapsulate, EncapsulationKey768, Generate, KeyExport,
    SharedKey, TryKeyInit,
};
use rustls::crypto::ring::kx_group::X25519;
use rustls::crypto::{ActiveKeyExchange, CompletedKeyExchange, SharedSecret, SupportedKxGroup};
use rustls::{Error, NamedGroup, PeerMisbehaved};
use zeroize::Zeroize;

const INVALID_SHARE: Error = Error::PeerMisbehaved(PeerMisbehaved::InvalidKeyShare);

#[derive(Debug)]
pub(crate) struct X25519MlKem768;

impl SupportedKxGroup for X25519MlKem768 {
    /// The client's side.
    fn start(&self) -> Result<Box<dyn ActiveKeyExchange>, Error> {
        let lattice =
            DecapsulationKey768::try_generate().map_err(|_| Error::FailedToGetRandomBytes)?;
        let curve = X25519.start()?;
        let share = [&lattice.encapsulation_key().to_bytes(), curve.pub_key()].concat();
        Ok(Box::new(Offer { lattice, curve, share }))
    }

    /// The server's side.
    fn start_and_complete(&self, share: &[u8]) -> Result<CompletedKeyExchange, Error> {
        let (key, point) = share.split_last_chunk::<32>().ok_or(INVALID_SHARE)?;
        let key = EncapsulationKey768::new_from_slice(key).map_err(|_| INVALID_SHARE)?;
        let curve = X25519.start_and_complete(point)?;
        let (ciphertext, secret) = key.encapsulate();
        Ok(CompletedKeyExchange {
            group: self.name(),
            pub_key: [&ciphertext[..], &curve.pub_key].concat(),
            secret: joined(secret, curve.secret),
        })
    }

    fn name(&self) -> NamedGroup {
        NamedGroup::X25519MLKEM768
    }
}

/// A client's keys, until the server answers.
struct Offer {
    lattice: DecapsulationKey768,
    curve: Box<dyn ActiveKeyExchange>,
    share: Vec<u8>,
}

impl ActiveKeyExchange for Offer {
    fn complete(self: Box<Self>, share: &[u8]) -> Result<SharedSecret, Error> {
        let (ciphertext, point) = share.split_last_chunk::<32>().ok_or(INVALID_SHARE)?;
        let secret = self.lattice.decapsulate_slice(ciphertext).map_err(|_| INVALID_SHARE)?;
        Ok(joined(secret, self.curve.complete(point)?))
    }

    fn pub_key(&self) -> &[u8] {
        &self.share
    }

    fn group(&self) -> NamedGroup {
        X25519MlKem768.name()
    }
}

fn joined(mut lattice: SharedKey, curve: SharedSecret) -> SharedSecret {
    let both = [&lattice, curve.secret_bytes()].concat();
    lattice.zeroize();
    both.into()
}
