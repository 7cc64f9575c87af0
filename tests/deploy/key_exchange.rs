//! The key exchange against a peer that is put together here, as the IETF's specification of
//! X25519MLKEM768 lays it out.

use ml_kem::{
    Decapsulate, DecapsulationKey768, Encapsulate, EncapsulationKey768, KeyExport, TryKeyInit,
};
use rustls::crypto::SupportedKxGroup;
use rustls::crypto::ring::kx_group::X25519;
use rustls::{Error, PeerMisbehaved};

const KEY: usize = 1184;
const CIPHERTEXT: usize = 1088;

fn ours() -> &'static dyn SupportedKxGroup {
    let [only] = oblige_server::tls::provider().kx_groups[..] else { panic!("several groups") };
    assert_eq!(u16::from(only.name()), 0x11ec);
    only
}

#[test]
fn the_server_answers_with_both_halves() {
    let (lattice, curve) =
        (DecapsulationKey768::from_seed([7; 64].into()), X25519.start().unwrap());
    let share = [&lattice.encapsulation_key().to_bytes(), curve.pub_key()].concat();
    let answer = ours().start_and_complete(&share).unwrap();
    let (ciphertext, point) = answer.pub_key.split_at(CIPHERTEXT);
    let (first, second) = answer.secret.secret_bytes().split_at(32);
    assert_eq!(first, &lattice.decapsulate_slice(ciphertext).unwrap()[..]);
    assert_eq!(second, curve.complete(point).unwrap().secret_bytes());

    let again = ours().start_and_complete(&share).unwrap().pub_key;
    assert!(again[..CIPHERTEXT] != *ciphertext && again[CIPHERTEXT..] != *point);
}

#[test]
fn the_client_offers_both_halves() {
    let (offer, another) = (ours().start().unwrap(), ours().start().unwrap());
    let (key, point) = offer.pub_key().split_at(KEY);
    assert!(another.pub_key()[..KEY] != *key && another.pub_key()[KEY..] != *point);

    let (ciphertext, first) = EncapsulationKey768::new_from_slice(key).unwrap().encapsulate();
    let curve = X25519.start_and_complete(point).unwrap();
    let secret = offer.complete(&[&ciphertext[..], &curve.pub_key].concat()).unwrap();
    assert_eq!(secret.secret_bytes(), [&first, curve.secret.secret_bytes()].concat());
}

#[test]
fn a_malformed_share_is_refused() {
    let invalid = Some(Error::from(PeerMisbehaved::InvalidKeyShare));
    // Too short, too long, X25519's half alone, and with a point of small order.
    let spoiled = |share: &[u8]| {
        let (lattice, point) = share.split_at(share.len() - 32);
        [
            vec![],
            share[1..].into(),
            [share, &[0]].concat(),
            point.into(),
            [lattice, &[0; 32]].concat(),
        ]
    };
    let mut offered = ours().start().unwrap().pub_key().to_vec();
    for share in spoiled(&offered) {
        assert_eq!(ours().start_and_complete(&share).err(), invalid);
    }
    for share in spoiled(&ours().start_and_complete(&offered).unwrap().pub_key) {
        assert_eq!(ours().start().unwrap().complete(&share).err(), invalid);
    }
    // A coefficient that is not below the modulus.
    offered[..2].fill(0xff);
    assert_eq!(ours().start_and_complete(&offered).err(), invalid);
}
