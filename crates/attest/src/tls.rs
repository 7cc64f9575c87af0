//! A party's end of TLS. It admits any key that the server proves it holds, and then asks
//! attestation whose key that is.

use std::sync::Arc;

use oblige_server::keys::{PrivateKey, from_spki};
use oblige_server::require_proof_of_key;
use oblige_server::tls::{PROTOCOL, provider};
use rustls::client::danger::HandshakeSignatureValid;
use rustls::pki_types::{CertificateDer, UnixTime};
use rustls::{CertificateError, DigitallySignedStruct, Error, SignatureScheme};

pub fn client(key: &PrivateKey) -> Arc<rustls::ClientConfig> {
    use rustls::client::{AlwaysResolvesClientRawPublicKeys, Resumption};
    let mut config = rustls::ClientConfig::builder_with_provider(provider())
        .with_protocol_versions(&[&rustls::version::TLS13])
        .expect("the provider has TLS 1.3")
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(AttestedLater))
        .with_client_cert_resolver(Arc::new(AlwaysResolvesClientRawPublicKeys::new(key.for_tls())));
    config.alpn_protocols = vec![PROTOCOL.into()];
    config.resumption = Resumption::disabled();
    config.enable_sni = false;
    Arc::new(config)
}

#[derive(Debug)]
struct AttestedLater;

impl rustls::client::danger::ServerCertVerifier for AttestedLater {
    fn verify_server_cert(
        &self,
        key: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &rustls::pki_types::ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<rustls::client::danger::ServerCertVerified, Error> {
        from_spki(key).ok_or(CertificateError::BadEncoding)?;
        Ok(rustls::client::danger::ServerCertVerified::assertion())
    }

    require_proof_of_key!();
}
