use super::*;

const ID: [u8; 4] = [1, 2, 3, 4];

/// An acknowledgement of 10.128.0.7 in an IP packet, laid out as RFC 2131 and 2132 say.
fn packet() -> Vec<u8> {
    let ip = "450001480000000040110000a9fea9fe0a800007";
    let fixed = format!("{:0<472}", "020106000102030400000000000000000a800007");
    let options = "63825363 350105 00 0104ffffffff 03080a8000010a800002 1a0205b4 330400015180 ff";
    hex::decode(format!("{ip}0043004401340000{fixed}{options}").replace(' ', "")).unwrap()
}

#[test]
fn an_answer_gives_its_lease() {
    let answer = Reply::read(&packet(), ID).unwrap();
    let expected = Lease {
        address: Ipv4Addr::new(10, 128, 0, 7),
        prefix: 32,
        gateway: Some(Ipv4Addr::new(10, 128, 0, 1)),
        mtu: Some(1460),
        time: Duration::from_secs(86_400),
    };
    assert_eq!((answer.option(MESSAGE_TYPE), answer.lease()), (Some([ACKNOWLEDGE]), expected));
}

#[test]
fn other_packets_are_passed_over_and_a_cut_option_is_not_read() {
    let whole = packet();
    assert!(Reply::read(&whole, [4, 3, 2, 1]).is_none());
    // The protocol, the port, the direction and the cookie.
    for at in [9, 23, 28, 264] {
        let mut other = whole.clone();
        other[at] ^= 3;
        assert!(Reply::read(&other, ID).is_none(), "byte {at}");
    }
    for length in 0..whole.len() - 1 {
        let time = Reply::read(&whole[..length], ID).and_then(|a| a.option::<4>(LEASE_TIME));
        assert_eq!(time, None, "{length} bytes");
    }
}
