//! TLS 1.3 with raw public keys (RFC 7250), and no resumption or early data.
//!
//! The server admits only the keys in the job. A party admits any key that the server proves it
//! holds, and then asks attestation whose key that is.

use std::sync::Arc;

use oblige_protocol::terms::PublicKey;
use rustls::client::danger::HandshakeSignatureValid;
use rustls::crypto::ring::cipher_suite;
use rustls::crypto::{CryptoProvider, verify_tls13_signature_with_raw_key};
use rustls::pki_types::{CertificateDer, SubjectPublicKeyInfoDer, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::server::{AlwaysResolvesServerRawPublicKeys, NoServerSessionStorage};
use rustls::{CertificateError, DigitallySignedStruct, DistinguishedName, Error, SignatureScheme};

use crate::key_exchange::X25519MlKem768;
use crate::keys::PrivateKey;

/// The version of the protocol. Peers that differ in it part during the handshake.
pub const PROTOCOL: &[u8] = b"oblige/2";

/// There is one key exchange, so no peer can bring a connection down to a classical one.
#[allow(deprecated, reason = "ring lacks a post-quantum key exchange, which is added here")]
pub fn provider() -> Arc<CryptoProvider> {
    Arc::new(CryptoProvider {
        cipher_suites: vec![cipher_suite::TLS13_AES_256_GCM_SHA384],
        kx_groups: vec![&X25519MlKem768],
        ..rustls::crypto::ring::default_provider()
    })
}

/// With no list of keys, as before a server has an operator, any is `admitted` that the peer holds.
pub fn server(key: &PrivateKey, admitted: Option<Vec<PublicKey>>) -> Arc<rustls::ServerConfig> {
    let mut config = rustls::ServerConfig::builder_with_provider(provider())
        .with_protocol_versions(&[&rustls::version::TLS13])
        .expect("the provider has TLS 1.3")
        .with_client_cert_verifier(Arc::new(Admitted(admitted)))
        .with_cert_resolver(Arc::new(AlwaysResolvesServerRawPublicKeys::new(key.for_tls())));
    config.alpn_protocols = vec![PROTOCOL.into()];
    config.session_storage = Arc::new(NoServerSessionStorage {});
    config.send_tls13_tickets = 0;
    Arc::new(config)
}

pub fn check_signature(
    message: &[u8],
    key: &CertificateDer<'_>,
    signature: &DigitallySignedStruct,
) -> Result<HandshakeSignatureValid, Error> {
    let key = SubjectPublicKeyInfoDer::from(key.as_ref());
    let algorithms = provider().signature_verification_algorithms;
    verify_tls13_signature_with_raw_key(message, &key, signature, &algorithms)
}

/// The methods in which the two sides' verifiers agree: the peer must prove that it holds its key.
#[macro_export]
macro_rules! require_proof_of_key {
    () => {
        fn verify_tls12_signature(
            &self,
            _: &[u8],
            _: &CertificateDer<'_>,
            _: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            Err(rustls::PeerIncompatible::Tls12NotOffered.into())
        }

        fn verify_tls13_signature(
            &self,
            message: &[u8],
            key: &CertificateDer<'_>,
            signature: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            $crate::tls::check_signature(message, key, signature)
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            vec![SignatureScheme::ED25519]
        }

        fn requires_raw_public_keys(&self) -> bool {
            true
        }
    };
}

#[derive(Debug)]
struct Admitted(Option<Vec<PublicKey>>);

impl ClientCertVerifier for Admitted {
    fn verify_client_cert(
        &self,
        key: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        let is_listed = |key: &PublicKey| self.0.as_ref().is_none_or(|keys| keys.contains(key));
        // The peer otherwise gets the alert `access_denied`.
        let refusal = CertificateError::ApplicationVerificationFailure;
        crate::keys::from_spki(key).filter(is_listed).ok_or(refusal)?;
        Ok(ClientCertVerified::assertion())
    }

    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    require_proof_of_key!();
}
