//! Whoever does not belong is turned away, and the job goes on.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;

use oblige_server::tls::{PROTOCOL, provider};
use ring::signature::{Ed25519KeyPair, KeyPair};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::{CertificateDer as Key, ServerName, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::sign::CertifiedKey;
use rustls::{
    ClientConnection, DigitallySignedStruct, Error, NamedGroup, ServerConnection, SignatureScheme,
    StreamOwned,
};

use crate::process::PATIENCE;
use crate::site::Site;

#[test]
fn a_strangers_key_is_refused() {
    let site = Site::pair();
    let (server, address) = site.serve();
    site.start("keygen eve").exits(0);
    let join = |job| site.start(&format!("join {job} ann.csv --key eve.key --server {address}"));
    join("job.toml").exits(1).said("not a party");

    let key =
        |party| site.read(&format!("{party}.pub")).split_whitespace().last().unwrap().to_owned();
    site.write("forged.toml", &site.read("job.toml").replace(&key("ann"), &key("eve")));
    join("forged.toml").exits(1).said("does not know this key");
    site.finish(server, &address, &["ann", "bob"]);
}

#[test]
fn a_party_with_another_job_is_told_before_it_sends_anything() {
    let site = Site::pair();
    let (server, address) = site.serve();
    site.write("other.toml", &site.read("job.toml").replace("iterations = 3", "iterations = 4"));
    // Had this input reached the server, ann's own would be refused as a changed one.
    let ended =
        site.start(&format!("join other.toml bob.csv --key ann.key --server {address}")).exits(1);
    ended.said("another job");
    for job in ["job.toml", "other.toml"] {
        let shown = site.start(&format!("job show {job}")).exits(0).stdout;
        ended.said(shown.split_whitespace().find(|word| word.len() == 64).unwrap());
    }
    site.finish(server, &address, &["ann", "bob"]);
}

fn is_closed(mut stream: &TcpStream) -> bool {
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream
        .read_to_end(&mut Vec::new())
        .map_or_else(|e| e.kind() == io::ErrorKind::ConnectionReset, |_| true)
}

#[test]
fn garbage_and_idle_connections_are_dropped() {
    let site = Site::pair();
    let (mut server, address) = site.serve();
    let connect = || TcpStream::connect(&address).unwrap();
    for garbage in [&b"GET / HTTP/1.1\r\n\r\n"[..], &[0xff; 5000], b"\x16\x03\x01\xff\xff"] {
        let mut stream = connect();
        stream.write_all(garbage).unwrap();
        assert!(is_closed(&stream));
    }
    // More than the server has room for: they push each other out, and no party.
    let idle: Vec<_> = (0..300).map(|_| connect()).collect();
    let ann = site.join("ann", &address, "");
    server.says("ann joined");
    assert!(idle.iter().all(is_closed));
    site.join("bob", &address, "").exits(0);
    ann.exits(0);
    site.finish(server, &address, &[]);
}

#[test]
fn a_party_that_announces_too_much_or_speaks_out_of_turn_is_dropped() {
    let site = Site::pair();
    let (server, address) = site.serve();
    for (kind, length) in [(1, u64::MAX), (1, 1 << 30), (2, 8), (9, 0), (1, 0)] {
        let mut tls = connect_as(&site, "ann", &address);
        read_frame(&mut tls);
        tls.write_all(&header(kind, length)).unwrap();
        assert!(is_closed(&tls.sock));
    }
    site.finish(server, &address, &["ann", "bob"]);
}

#[test]
fn an_upload_is_refused_by_its_announced_length() {
    let site = Site::pair();
    let (mut server, address) = site.serve();
    let mut tls = changed_client(&site, "ann", &address, "upload");
    assert!(read_frame(&mut tls).ends_with(br#""upload""#));
    tls.write_all(&header(2, 1 << 40)).unwrap();
    assert!(String::from_utf8_lossy(&read_frame(&mut tls)).contains("limit on vertices"));

    site.join("bob", &address, "").exits(1).said("limit on vertices");
    server.says("to tell ann");
}

#[test]
fn a_relay_that_forwards_the_evidence_gets_nothing() {
    let site = Site::pair();
    let (server, address) = site.serve();
    // bob has lent the relay his key, so the evidence that it gets is genuine and fresh.
    let hello = read_frame(&mut connect_as(&site, "bob", &address));

    let relay = TcpListener::bind("127.0.0.1:0").unwrap();
    let ann = site.join("ann", &relay.local_addr().unwrap().to_string(), "");
    let mut tls = accept(&relay, provider());
    tls.write_all(&hello).unwrap();

    ann.exits(1).said("field:    report data");
    let mut received = Vec::new();
    let _ = tls.read_to_end(&mut received);
    assert_eq!(received, b"");
    site.finish(server, &address, &["ann", "bob"]);
}

#[test]
fn a_partys_public_key_is_no_use_without_the_private_one() {
    let site = Site::pair();
    let (server, address) = site.serve();
    let forged =
        CertifiedKey::new(key_of(&site, "ann").cert.clone(), tls_key(&[9; 32]).key.clone());
    let error = connect(Arc::new(forged), &address, provider()).read(&mut [0]).unwrap_err();
    assert!(error.to_string().contains("DecryptError"), "{error}");
    site.finish(server, &address, &["ann", "bob"]);
}

#[test]
fn the_server_takes_the_hybrid_key_exchange_and_no_other() {
    let site = Site::pair();
    let (server, address) = site.serve();
    let error = connect(key_of(&site, "ann"), &address, classical()).read(&mut [0]).unwrap_err();
    assert!(error.to_string().contains("HandshakeFailure"), "{error}");

    // This client would rather have a classical one.
    let mut either = (*classical()).clone();
    either.kx_groups.extend(&provider().kx_groups);
    for provider in [provider(), Arc::new(either)] {
        let mut tls = connect(key_of(&site, "ann"), &address, provider);
        read_frame(&mut tls);
        let group = tls.conn.negotiated_key_exchange_group().unwrap();
        assert_eq!(group.name(), NamedGroup::X25519MLKEM768);
    }
    site.finish(server, &address, &["ann", "bob"]);
}

#[test]
fn a_party_and_the_operator_refuse_a_server_with_classical_key_exchanges() {
    let site = Site::pair();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let is_refused = |preamble: &[u8]| {
        let mut tls = accept(&listener, classical());
        tls.sock.read_exact(&mut preamble.to_vec()).unwrap();
        let error = tls.read(&mut [0]).unwrap_err();
        assert!(error.to_string().contains("NoKxGroupsInCommon"), "{error}");
    };
    let ann = site.join("ann", &address, "");
    is_refused(b"");
    ann.exits(1).said("that both run the same release");
    let operator = site.start(&format!("provision job.toml --server {address}"));
    is_refused(oblige_server::provisioning::PREAMBLE);
    operator.exits(1).said("runs another release");
}

/// X25519, P-256 and P-384.
#[allow(deprecated, reason = "it lacks a post-quantum key exchange, which is the point")]
fn classical() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

fn tls_key(seed: &[u8]) -> Arc<CertifiedKey> {
    let public = *Ed25519KeyPair::from_seed_unchecked(seed).unwrap().public_key();
    let der = |prefix, key: &[u8]| [&hex::decode(prefix).unwrap(), key].concat();
    let signer = rustls::crypto::ring::sign::any_eddsa_type(
        &der("302e020100300506032b657004220420", seed).into(),
    );
    Arc::new(CertifiedKey::new(
        vec![der("302a300506032b6570032100", public.as_ref()).into()],
        signer.unwrap(),
    ))
}

fn key_of(site: &Site, party: &str) -> Arc<CertifiedKey> {
    let file = site.read(&format!("{party}.key"));
    tls_key(&hex::decode(file.trim().rsplit(':').next().unwrap()).unwrap())
}

/// A connection on which `party` has joined for this `task`, with no check of its own.
pub fn changed_client(
    site: &Site,
    party: &str,
    address: &str,
    task: &str,
) -> StreamOwned<ClientConnection, TcpStream> {
    let mut tls = connect_as(site, party, address);
    read_frame(&mut tls);
    let random = hex::encode(fastrand::u128(..).to_le_bytes());
    let join = format!(
        r#"{{"task":"{task}","input":"{random}{random}","process":"{random}","replies":0,"saved":0}}"#
    );
    write_frame(&mut tls, 1, join.as_bytes());
    write_frame(&mut tls, 6, &[0; 32]);
    tls
}

pub fn write_frame(stream: &mut impl Write, kind: u8, body: &[u8]) {
    stream.write_all(&[&header(kind, body.len() as u64), body].concat()).unwrap();
}

/// What the server says next, other than how the job stands.
pub fn next_notice(stream: &mut impl Read) -> String {
    let mut notices =
        std::iter::repeat_with(|| String::from_utf8_lossy(&read_frame(stream)[9..]).into_owned());
    notices.find(|notice| !notice.starts_with(r#"{"status""#)).unwrap()
}

fn connect_as(site: &Site, party: &str, address: &str) -> StreamOwned<ClientConnection, TcpStream> {
    connect(key_of(site, party), address, provider())
}

fn connect(
    key: Arc<CertifiedKey>,
    address: &str,
    provider: Arc<CryptoProvider>,
) -> StreamOwned<ClientConnection, TcpStream> {
    let mut config = rustls::ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap()
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(Anyone))
        .with_client_cert_resolver(Arc::new(
            rustls::client::AlwaysResolvesClientRawPublicKeys::new(key),
        ));
    config.alpn_protocols = vec![PROTOCOL.into()];
    let tls = ClientConnection::new(Arc::new(config), "localhost".try_into().unwrap()).unwrap();
    StreamOwned::new(tls, TcpStream::connect(address).unwrap())
}

fn accept(
    listener: &TcpListener,
    provider: Arc<CryptoProvider>,
) -> StreamOwned<ServerConnection, TcpStream> {
    let key = rustls::server::AlwaysResolvesServerRawPublicKeys::new(tls_key(&[9; 32]));
    let mut config = rustls::ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_client_cert_verifier(Arc::new(Anyone))
        .with_cert_resolver(Arc::new(key));
    config.alpn_protocols = vec![PROTOCOL.into()];
    StreamOwned::new(ServerConnection::new(Arc::new(config)).unwrap(), listener.accept().unwrap().0)
}

fn header(kind: u8, length: u64) -> Vec<u8> {
    [&[kind][..], &length.to_le_bytes()].concat()
}

fn read_frame(stream: &mut impl Read) -> Vec<u8> {
    let mut frame = vec![0; 9];
    stream.read_exact(&mut frame).unwrap();
    let length = u64::from_le_bytes(frame[1..].try_into().unwrap());
    stream.take(length).read_to_end(&mut frame).unwrap();
    frame
}

/// Takes any raw public key at its word.
#[derive(Debug)]
struct Anyone;

type Proof = Result<HandshakeSignatureValid, Error>;

macro_rules! need_no_proof {
    () => {
        fn verify_tls12_signature(&self, _: &[u8], _: &Key, _: &DigitallySignedStruct) -> Proof {
            unreachable!("oblige speaks TLS 1.3")
        }

        fn verify_tls13_signature(&self, _: &[u8], _: &Key, _: &DigitallySignedStruct) -> Proof {
            Ok(HandshakeSignatureValid::assertion())
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            vec![SignatureScheme::ED25519]
        }

        fn requires_raw_public_keys(&self) -> bool {
            true
        }
    };
}

impl ServerCertVerifier for Anyone {
    fn verify_server_cert(
        &self,
        _: &Key,
        _: &[Key],
        _: &ServerName,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        Ok(ServerCertVerified::assertion())
    }

    need_no_proof!();
}

impl ClientCertVerifier for Anyone {
    fn verify_client_cert(
        &self,
        _: &Key,
        _: &[Key],
        _: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        Ok(ClientCertVerified::assertion())
    }

    fn root_hint_subjects(&self) -> &[rustls::DistinguishedName] {
        &[]
    }

    need_no_proof!();
}
