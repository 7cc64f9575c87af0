//! The verifier, on recorded evidence from real hardware and on reports under a made-up root.

mod format_3;
mod machines;

use std::path::Path;

use oblige_protocol::text::Hex;

use super::snp::{self, AMD_ROOTS, Root};
use super::{Claims, Evidence, Platform, Policy, Refusal, Risk};

/// 1 July 2025, when all but the outdated quote's collateral was current.
const TIME: u64 = 1_751_328_000;
const DAY: u64 = 86_400;

const MADE_UP_ROOT: Root = Root {
    digest: "7172dd7231223070a22e192b64fa4cd445207d2e2658a928f647df5e83b04d47",
    ..AMD_ROOTS[2]
};

#[derive(Clone)]
struct Case {
    policy: Policy,
    evidence: Evidence,
    data: [u8; 64],
    time: u64,
    format: u32,
}

impl Case {
    fn new(folder: &Path, files: &[&str], policy: &str, data: &str) -> Self {
        let policy: Policy = toml::from_str(policy).unwrap();
        policy.check(2).unwrap();
        let mut files = files.iter().map(|name| Hex(std::fs::read(folder.join(name)).unwrap()));
        let evidence = Evidence {
            platform: policy.platform,
            quote: files.next().unwrap(),
            collateral: files.collect(),
        };
        let data = hex::decode(format!("{data:0<128}")).unwrap().try_into().unwrap();
        Self { policy, evidence, data, time: TIME, format: 1 }
    }

    fn with(&self, change: impl FnOnce(&mut Self)) -> Self {
        let mut case = self.clone();
        change(&mut case);
        case
    }

    fn verify(&self) -> Result<Claims, Refusal> {
        super::verify(&self.policy, self.format, &self.evidence, &self.data, self.time)
    }

    fn verify_under_made_up_root(&self) -> Result<Claims, Refusal> {
        self.verify_under(MADE_UP_ROOT)
    }

    fn verify_under(&self, root: Root) -> Result<Claims, Refusal> {
        let mut claims = snp::authenticate(&self.evidence, &[root], self.format, self.time)?;
        super::appraise(&self.policy, self.format, &mut claims, &self.data).map(|()| claims)
    }
}

/// Each part of the refusal contains the text given for it.
#[track_caller]
fn refused(verdict: Result<Claims, Refusal>, parts: [&str; 4]) {
    let refusal = verdict.unwrap_err();
    let said = [&refusal.field, &refusal.expected, &refusal.found, &refusal.setting];
    assert!(
        said.iter().zip(parts).all(|(said, part)| said.contains(part)),
        "{parts:?} in\n{refusal}"
    );
}

fn made_up(report: &str, more: &[&str]) -> Case {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/deploy/samples/snp");
    let files = [&[report, "vcek.der", "ask.der", "ark.der"], more].concat();
    let policy = format!(
        "platform = 'sev-snp'\nmeasurement.launch = '{}'\nmin-tcb = {{ fmc = 1, snp = 4, microcode = 200 }}",
        "6d".repeat(48)
    );
    Case::new(&folder, &files, &policy, &"64".repeat(64))
}

#[test]
fn a_turin_report_with_ciphertext_hiding_needs_no_allowance() {
    let claims = made_up("good.bin", &["revokes_other.der"]).verify_under_made_up_root().unwrap();
    assert_eq!(claims.machine.0, [1, 2, 3, 4, 5, 6, 7, 8]);
    assert_eq!(
        claims.tcb,
        [("fmc", 1), ("bootloader", 2), ("tee", 3), ("snp", 4), ("microcode", 200)]
    );
}

#[test]
fn a_root_that_is_not_amds_is_refused() {
    let parts = ["root", "69d063b4", MADE_UP_ROOT.digest, "attestation.platform"];
    refused(made_up("good.bin", &[]).verify(), parts);
}

#[test]
fn well_signed_reports_of_unsafe_guests_are_refused() {
    for (report, parts) in [
        ("debug.bin", ["debug", "off", "on", "attestation.platform"]),
        ("migratable.bin", ["migration", "forbidden", "allowed", "attestation.platform"]),
        ("vmpl.bin", ["VMPL", "0", "2", "attestation.platform"]),
        ("visible.bin", ["ciphertext hiding", "on", "off", "\"visible-ciphertext\""]),
        ("other_chip.bin", ["chip ID", "ffffffffffffffff", "0102030405060708", "--collateral"]),
        ("other_tcb.bin", ["TCB snp in the VCEK", "5", "4", "--collateral"]),
        ("old_launch.bin", ["TCB snp", "at least 4", "3", "attestation.min-tcb.snp"]),
    ] {
        refused(made_up(report, &[]).verify_under_made_up_root(), parts);
    }
}

#[test]
fn a_revocation_list_must_be_genuine_and_current_and_is_obeyed() {
    let revoked = made_up("good.bin", &["revokes_ask.der"]);
    refused(revoked.verify_under_made_up_root(), ["ASK", "not revoked", "serial 02", ""]);
    let case = made_up("good.bin", &["revokes_other.der"]);
    let late = case.with(|case| case.time += 40 * DAY);
    refused(late.verify_under_made_up_root(), ["revocation list", "2025-08-10", "2025-08-01", ""]);
    for (file, name) in [(0, "the VCEK"), (1, "the ASK"), (3, "the revocation list")] {
        let forged = case.with(|case| *case.evidence.collateral[file].0.last_mut().unwrap() ^= 1);
        refused(
            forged.verify_under_made_up_root(),
            [&format!("signature of {name}"), "", "invalid", ""],
        );
    }
}

#[test]
fn certificates_may_come_in_the_hosts_table() {
    let guids = [
        "63da758de6644564adc5f4b93be8accd",
        "4ab7b379bbac4fe4a02f05aef327c782",
        "c0b406a4a803495297433fb6014cd0ae",
    ];
    let case = made_up("good.bin", &[]).with(|case| {
        let (mut table, mut contents) = (Vec::new(), Vec::new());
        for (guid, file) in guids.iter().zip(&case.evidence.collateral) {
            table.extend(hex::decode(guid).unwrap());
            table.extend(
                [96 + contents.len(), file.0.len()]
                    .into_iter()
                    .flat_map(|n| (n as u32).to_le_bytes()),
            );
            contents.extend(&file.0);
        }
        case.evidence.collateral = vec![Hex([table, vec![0; 24], contents].concat())];
    });
    case.verify_under_made_up_root().unwrap();
}

#[test]
fn simulated_evidence_never_satisfies_real_hardware() {
    let case = made_up("good.bin", &[]);
    for platform in [Platform::SevSnp, Platform::Tdx, Platform::Sgx] {
        let case = case.with(|case| {
            case.policy.platform = platform;
            case.evidence.platform = Platform::Simulated;
            case.evidence.quote = Hex(case.data.into());
        });
        refused(
            case.verify(),
            ["platform", &platform.to_string(), "simulated", "attestation.platform"],
        );
        assert!(case.with(|case| case.evidence.platform = platform).verify().is_err());
    }
}

fn recorded(files: &[&str], policy: &str, data: &str) -> Case {
    let folder =
        std::env::var_os("OBLIGE_TEST_DATA").expect("OBLIGE_TEST_DATA names the test data");
    Case::new(&Path::new(&folder).join("attestation"), files, policy, data)
}

fn milan() -> Case {
    recorded(
        &["snp/milan_report.bin", "snp/milan_vcek.der", "snp/milan_ask_ark.pem"],
        "platform = 'sev-snp'
         allow = ['smt', 'visible-ciphertext']
         min-tcb = { bootloader = 3, snp = 8, microcode = 115 }
         measurement.launch = '7a1e5c266c0108dbc9bb94fa926951320940915d0aafb42464bd88b579ea158d3e1a0dc39b2c60bd95b9c480cd81841f'",
        "d447b55d197491bfe15cf298f9de9986b7a7c4be2468b4f6e2d53b71d7c64581\
         0b0f2cdfca0040433be063fc1a8293f0f3f8dae7b79fecb3d1cd82bd6a93ebfd",
    )
}

const TDX_POLICY: &str = "platform = 'tdx'
    allow = ['smt', 'dynamic-platform', 'cached-keys']
    min-tcb.evaluation = 17
    [measurement]
    mrtd = '91eb2b44d141d4ece09f0c75c2c53d247a3c68edd7fafe8a3520c942a604a407de03ae6dc5f87f27428b2538873118b7'
    rtmr0 = '44c0197b39157fdd7a4dcc44767f9d6b0bb3977c7a8e347b8492f827fe9d9e5c48aca29b220b80b6a540cf994b9bc9c0'
    rtmr1 = '0084452c01668329d4bc06acdf58a7205c26743304509973949e5619bf81a6a7aea8c323c173019b3093d54e579e9378'
    rtmr2 = 'd833feef2cd945148aa38ead2c53e9b7f138190aaaebfc551dccd829fc207aa3ba80b70870d7330733642e01d48c3132'";

fn tdx() -> Case {
    let data = "9a9d48e7f6799642d3d1b34e1e5e1742d4bb02dd6ddd551862c1211d35c304f9\
                eca3efdbb481601c163cf52493d6e44aed55d51ec39b7e518fadb92c2b523f20";
    recorded(&["tdx/quote.bin", "tdx/collateral.json"], TDX_POLICY, data)
}

fn sgx() -> Case {
    recorded(
        &["sgx/quote.bin", "sgx/collateral.json"],
        "platform = 'sgx'
         allow = ['configuration-needed', 'sw-hardening-needed']
         min-tcb.evaluation = 17
         measurement.mrenclave = '33d8736db756ed4997e04ba358d27833188f1932ff7b1d156904d3f560452fbb'",
        &hex::encode("Hello, world!"),
    )
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn real_evidence_is_accepted_only_as_the_job_says() {
    for case in [milan(), tdx(), sgx()] {
        let machine = case.verify().unwrap().machine;
        for (name, value) in &case.policy.measurement {
            let other = case.with(|case| {
                case.policy.measurement.get_mut(name).unwrap().0 = [Hex(vec![0xab; 48])].into()
            });
            refused(
                other.verify(),
                [name, "abab", &value.to_string(), &format!("attestation.measurement.{name}")],
            );
        }
        for (part, version) in &case.policy.min_tcb {
            let newer = case.with(|case| *case.policy.min_tcb.get_mut(part).unwrap() += 1);
            let [least, found] = [version + 1, *version].map(|version| version.to_string());
            refused(newer.verify(), [part, &least, &found, &format!("attestation.min-tcb.{part}")]);
        }
        for risk in &case.policy.allow {
            let strict = case.with(|case| case.policy.allow.retain(|other| other != risk));
            refused(
                strict.verify(),
                ["", "", "", &format!("attestation.allow; to accept this machine, add \"{risk}\"")],
            );
        }
        let other = case.with(|case| case.data = [0xcd; 64]);
        refused(other.verify(), ["report data", "cdcd", &hex::encode(case.data), "fingerprint"]);

        let listed = case.with(|case| case.policy.machines = [Hex(vec![0xef; 16])].into());
        refused(listed.verify(), ["machine", "efef", &machine.to_string(), "attestation.machines"]);
        listed.with(|case| case.policy.machines.extend([machine])).verify().unwrap();
    }
    let strict = sgx().with(|case| case.policy.allow = [Risk::OutOfDate].into());
    let status = "ConfigurationAndSWHardeningNeeded (INTEL-SA-00289, INTEL-SA-00615)";
    refused(strict.verify(), ["TCB status", "UpToDate", status, "attestation.allow"]);
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn real_evidence_in_debug_mode_or_out_of_date_is_refused() {
    let debug = recorded(
        &["snp/milan_debug_report.bin", "snp/milan_debug_vcek.der", "snp/milan_ask_ark.pem"],
        "platform = 'sev-snp'
         allow = ['smt', 'visible-ciphertext']
         measurement.launch = 'b07af9620f3b839b47996422ddec6058338951d984e312115131ea82705eaf5b6bdf8a9ece31a5a608eb0cf2e4872b01'",
        "0102030405",
    );
    // No debug quote of Intel's is on record, so these two have the bit set by hand.
    let sgx_debug = sgx().with(|case| case.evidence.quote.0[96] |= 2);
    let tdx_debug = tdx().with(|case| case.evidence.quote.0[48 + 120] |= 1);
    for case in [debug, sgx_debug, tdx_debug] {
        refused(case.verify(), ["debug mode", "off", "on", "attestation.platform"]);
    }

    let outdated =
        recorded(&["tdx/outdated_quote.bin", "tdx/outdated_collateral.json"], TDX_POLICY, "");
    let outdated = outdated.with(|case| case.time = 1_772_323_200);
    refused(outdated.verify(), ["TCB component Sgx(7)", "at least 5", "3", "attestation.platform"]);

    for (case, days, now, until) in [
        (tdx(), 30, "2025-07-31", "2025-07-19"),
        (sgx(), 30, "2025-07-31", "2025-07-19"),
        (milan(), 1826, "2030-07-01", "2030-04-03"),
    ] {
        refused(
            case.with(|case| case.time += days * DAY).verify(),
            ["validity", now, until, "--collateral"],
        );
    }
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn real_evidence_with_a_flipped_byte_or_another_root_is_refused() {
    // All of AMD's report; of Intel's quotes, the signed part and the signatures and keys after it.
    for (case, length, measurement) in
        [(milan(), 1184, 0x90), (tdx(), 1200, 48 + 136), (sgx(), 1000, 112)]
    {
        // Nobody signs the type and length of the envelope round a TDX quote's certificates.
        let unsigned = if case.policy.platform == Platform::Tdx { 764..770 } else { 0..0 };
        for at in (0..length).filter(|at| !unsigned.contains(at)) {
            let verdict = case.with(|case| case.evidence.quote.0[at] ^= 0x40).verify();
            if at == measurement {
                refused(verdict, ["signature", "valid", "invalid", "attestation.platform"]);
            } else {
                assert!(verdict.is_err(), "byte {at} of {}", case.policy.platform);
            }
        }
    }
    for case in [tdx(), sgx()] {
        let other_root = case.with(|case| {
            let quote = &mut case.evidence.quote.0;
            let digit = quote.windows(8).rposition(|text| text == b"-----END").unwrap() - 12;
            quote[digit] = if quote[digit] == b'A' { b'B' } else { b'A' };
        });
        refused(other_root.verify(), ["root", "44a0196b", "", "attestation.platform"]);
    }
    let as_sgx = sgx().with(|case| case.evidence.quote = tdx().evidence.quote);
    refused(as_sgx.verify(), ["TEE type", "sgx", "tdx", "attestation.platform"]);
}
