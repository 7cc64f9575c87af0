//! Logs of a boot, and what is said of registers that differ.
//!
//! The digests and the registers are a real machine's on Google's cloud, from Easy-TEE/attest
//! (28fad53, `src/measure/dcap/gcp.rs`). The log and the quote around them are made here.

use ring::digest::{SHA384, digest};

use super::*;

const RTMR1: &str = "2bd4946acfa6ccc29f9efa08a78fd5ace02194d0bc38d056003d2937c216e0de08dba010a661c4b344756234f08a4cf2";
const RTMR2: &str = "4ae34b6b64c2a618c7ee61f488219fcd8383d149ad7e44606616598d73bd3f7a2f20846d780463278715433d9813af2c";
const TABLE: &str = "a3a41b0f933aec447be266dec5f907c2b0ba89afbc3f4f7378f0dca844969cbfca324ed64f1720da6e9d4484fda4f9da";
const IMAGE: &str = "9b678ccbad7fc2f3935e3e760cf8daedd6e3e3e5a327e72ee9473399b7effac6bb5590002ed73a53f6b3a97d296852e2";
const KERNEL: &str = "b6c5133268aa8b440509f3d53ee855a5cd3aeb6441eb109a9f27f14c43bce3e2383856df4af876501ceeb4c9a3b15f0c";
const COMMAND_LINE: &str = "e03b89abf354a38976537b7a9138fd312e4cbf73b61eebc44086491701b1d167b9f6cb97a922325866c93e0834723d87";
const INITRD: &str = "305d9b8e2ce9b62bda924a990eed5234c8441882ba2cd603a427b1ac4180124bf1a49a4b49eae1796983ad608a4da666";

/// The index of its register in a log, its kind, its digest and its data.
type Entry = (u32, u32, String, Vec<u8>);

fn boot() -> Vec<Entry> {
    let of_data = |kind, data: &[u8]| (2, kind, hex::encode(digest(&SHA384, data)), data.into());
    let tagged = |digest: &str, tag: &[u8]| (3, 6, digest.into(), [&[1; 8], tag].concat());
    vec![
        (0, 3, "00".repeat(48), b"SP800-155 Event3".into()),
        of_data(0x8000_0007, b"Calling EFI Application from Boot Option"),
        of_data(4, &[0; 4]),
        (2, 0x8000_0006, TABLE.into(), Vec::new()),
        (2, 0x8000_0003, IMAGE.into(), Vec::new()),
        (2, 0x8000_0003, KERNEL.into(), Vec::new()),
        (2, 3, "00".repeat(48), b"a remark".into()),
        tagged(COMMAND_LINE, b"LOADED_IMAGE::LoadOptions\0"),
        tagged(INITRD, b"Linux initrd\0"),
        of_data(0x8000_0007, b"Exit Boot Services Invocation"),
        of_data(0x8000_0007, b"Exit Boot Services Returned with Success"),
    ]
}

fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn log(entries: &[Entry], padding: u8) -> Vec<u8> {
    let hashes = [0, 0, 0, 0, 0, 2, 0, 2, 1, 0, 0, 0, 12, 0, 48, 0, 0];
    let mut log = [&words(&[1, 3, 0, 0, 0, 0, 0, 33]), &b"Spec ID Event03\0"[..], &hashes].concat();
    for (index, kind, digest, data) in entries {
        log.extend(
            [words(&[*index, *kind, 1]), vec![12, 0], hex::decode(digest).unwrap()].concat(),
        );
        log.extend([&words(&[data.len() as u32])[..], data].concat());
    }
    [log, vec![padding; 100]].concat()
}

/// A machine whose quote has these registers, and no signature.
fn machine(rtmr1: &str, rtmr2: &str, log: Vec<u8>) -> Report {
    let mut quote = vec![0; 1226];
    quote[..8].copy_from_slice(&[4, 0, 2, 0, 0x81, 0, 0, 0]);
    quote[424..520].copy_from_slice(&hex::decode(format!("{rtmr1}{rtmr2}")).unwrap());
    quote[632..636].copy_from_slice(&words(&[590]));
    quote[764..770].copy_from_slice(&[6, 0, 200, 1, 0, 0]);
    Report { evidence: evidence(Platform::Tdx, quote), event_log: Hex(log) }
}

/// What is said to a job that has another value for `register` alone.
fn said(register: &str, machine: &Report, events: &str) -> Vec<String> {
    let job = format!("platform = 'tdx'\nmeasurement.{register} = '{}'", "ab".repeat(48));
    let expected = if events.is_empty() { Default::default() } else { events.parse().unwrap() };
    let lines = differences(&toml::from_str(&job).unwrap(), machine, &expected);
    assert!(lines[0].starts_with(&format!("{register} is not the job's: ")));
    lines[1..].iter().map(|line| line.trim().into()).collect()
}

/// The events of `rtmr1` as `measure.py` would print them.
fn expected() -> String {
    let events = boot().into_iter().filter(|(index, kind, ..)| *index == 2 && *kind != 3);
    (1..).zip(events).map(|(at, event)| format!("rtmr1 {} part {at}\n", event.2)).collect()
}

#[test]
fn a_log_that_adds_up_to_a_real_register_is_listed() {
    for padding in [0, 0xff] {
        let machine = machine(RTMR1, RTMR2, log(&boot(), padding));
        assert_eq!(said("rtmr1", &machine, "")[3], format!("event 3, a partition table: {TABLE}"));
        assert_eq!(
            said("rtmr2", &machine, &expected())[1..],
            [
                format!("event 1, \"LOADED_IMAGE::LoadOptions\": {COMMAND_LINE}"),
                format!("event 2, \"Linux initrd\": {INITRD}")
            ]
        );
        let job =
            format!("platform = 'tdx'\nmeasurement = {{ rtmr1 = '{RTMR1}', rtmr2 = '{RTMR2}' }}");
        assert!(
            differences(&toml::from_str(&job).unwrap(), &machine, &Default::default()).is_empty()
        );
    }
}

#[test]
fn only_the_event_that_differs_is_named() {
    let (machine, other) = (machine(RTMR1, RTMR2, log(&boot(), 0xff)), "cd".repeat(48));
    let said = |events: String| said("rtmr1", &machine, &events);
    let changed = expected().replace(TABLE, &other);
    assert_eq!(said(changed.clone()), [format!("event 3, part 3, is {TABLE}, and not {other}")]);
    assert_eq!(
        said(expected().replace(&format!("rtmr1 {IMAGE} part 4\n"), "")),
        [format!("event 4, a program, is not expected: {IMAGE}")]
    );
    assert_eq!(
        said(format!("rtmr1 {other} a driver\n{}", expected())),
        [format!("a driver is missing: {other}")]
    );
    let either = said(format!("{changed}rtmr1 {TABLE} part 3"));
    assert!(matches!(&either[..], [only] if only.contains("worked out from others")), "{either:?}");
}

#[test]
fn a_register_with_no_log_to_believe_has_its_cause() {
    let mut forged = boot();
    forged[3].2 = "cd".repeat(48);
    let too_long = log(&vec![boot().remove(2); 1001], 0);
    for (register, machine, cause) in [
        ("rtmr1", machine(RTMR1, RTMR2, log(&forged, 0)), "not believed"),
        ("rtmr1", machine(RTMR1, RTMR2, Vec::new()), "offers no log"),
        ("rtmr1", machine(RTMR1, RTMR2, b"<html>".into()), "malformed"),
        ("rtmr1", machine(RTMR1, RTMR2, too_long), "too long"),
        ("rtmr2", machine(RTMR1, &"00".repeat(48), log(&boot(), 0)), "virtual TPM"),
        ("mrtd", machine(RTMR1, RTMR2, log(&boot(), 0)), "other firmware"),
    ] {
        let said = said(register, &machine, &expected());
        assert!(matches!(&said[..], [only] if only.contains(cause)), "{said:?}");
    }
}

#[test]
fn a_damaged_log_never_panics_and_never_shows_a_digest_that_was_not_measured() {
    let whole = log(&boot(), 0xff);
    let digests = |log: Vec<u8>| {
        let lines = said("rtmr1", &machine(RTMR1, RTMR2, log), "").split_off(1);
        assert!(lines.iter().all(|line| !line.contains(char::is_control)), "{lines:?}");
        Vec::from_iter(lines.iter().map(|line| line.rsplit(' ').next().unwrap().to_owned()))
    };
    let measured = digests(whole.clone());
    assert_eq!(measured.len(), 7);
    for at in 0..whole.len() {
        let changed = [0x1b, 0xff].map(|byte| [&whole[..at], &[byte], &whole[at + 1..]].concat());
        for shown in changed.into_iter().chain([whole[..at].into()]).map(digests) {
            assert!(shown.is_empty() || shown == measured, "{at}");
        }
    }
}

#[test]
fn a_variable_is_named_and_a_long_list_is_cut() {
    let data = [&[7; 16][..], &words(&[2, 0, 1, 0]), b"P\0K\0!"].concat();
    let log = log(&vec![(2, 0x8000_0001, TABLE.into(), data); 50], 0);
    let events = event_log::parse(&log).unwrap();
    let value = hex::encode(event_log::replay(&Vec::from_iter(&events)));
    let said = said("rtmr1", &machine(&value, RTMR2, log), "");
    assert_eq!(said[1], format!("event 1, the variable \"PK\": {TABLE}"));
    assert_eq!(said[40..], ["and 11 more"]);
}

#[test]
fn a_file_of_events_is_read_as_an_editor_saves_it_or_refused_by_its_line() {
    let machine = machine(RTMR1, RTMR2, log(&boot(), 0));
    let clean = expected().replace(TABLE, &"cd".repeat(48));
    let saved = format!("\u{feff}{}", clean.replace('\n', " \r\n\r\n").replace("cd", "CD"));
    assert_eq!(said("rtmr1", &machine, &saved), said("rtmr1", &machine, &clean));
    for (text, cause) in [
        (format!("rtmr1={RTMR1}"), "line 1 is not"),
        (format!("{clean}rtmr1 {} cut", &TABLE[2..]), "line 8 is not"),
        ("\n".into(), "1 to 1000 events"),
    ] {
        assert!(text.parse::<ExpectedEvents>().is_err_and(|error| error.contains(cause)));
    }
}

/// The header and one event of a real log, as Intel's guide to TDX on its Developer Cloud shows them.
#[test]
fn the_bytes_of_a_real_firmware_are_read() {
    let log = "01000000 03000000 0000000000000000000000000000000000000000 21000000 \
               53706563204944204576656e74303300 00000000 00020002 01000000 0c003000 00 \
               01000000 01000080 01000000 0c00 cfa4e2c606f572627bf06d5669cc2ab1128358d27b45bc63 \
               ee9ea56ec109cfafb7194006f847a6a74b5eaed6b73332ec 35000000 \
               61dfe48bca93d211aa0d00e098032b8c 0a00000000000000 0100000000000000 \
               53006500630075007200650042006f006f007400 00";
    let log = hex::decode(log.replace(' ', "")).unwrap();
    let [event] = &event_log::parse(&log).unwrap()[..] else { panic!("it has one event") };
    assert_eq!((event.register, &*event.name), (0, "the variable \"SecureBoot\""));
    assert_eq!(event.digest, digest(&SHA384, &log[log.len() - 0x35..]).as_ref());
}
