//! What a job of format 2 can ask of a machine, and evidence that no job accepts.

use oblige_jobfile::policy::Processor;

use super::*;

/// 1 March 2026, when the VCEKs of the newer reports were valid.
const LATER: u64 = 1_772_323_200;
const CONTAINER: &str = "5feee30d6d7e1a29f403d70a4198237ddfb13051a2d6976439487c609388ed7f\
                         98189887920ab2fa0096903a0c23fca1";

fn amd(report: &str, vcek: &str, root: &str, launch: &str, data: &str, floors: &str) -> Case {
    let files = [&format!("snp/{report}_report.bin"), vcek, &format!("snp/{root}_ask_ark.pem")];
    let policy = format!(
        "platform = 'sev-snp'\nallow = ['smt', 'visible-ciphertext']\n\
         measurement.launch = '{launch}'\n{floors}"
    );
    Case { time: LATER, format: 2, ..recorded(&files, &policy, data) }
}

fn milan_v3() -> Case {
    let floors = "processors.milan.min-tcb = { bootloader = 4, snp = 24, microcode = 219 }";
    amd("milan_v3", "snp/milan_v3_vcek.pem", "milan", CONTAINER, "", floors)
}

fn genoa() -> Case {
    let floors = "processors.genoa.min-tcb = { bootloader = 10, snp = 23, microcode = 84 }";
    amd("genoa_v3", "snp/genoa_v3_vcek.pem", "genoa", CONTAINER, "", floors)
}

fn bergamo() -> Case {
    let launch = "d9912ba396ce409c2947841d93a5076b6839b898c22b4aae05edb3b2b058a999\
                  27f8cf9a4f8617ee695deb14795496c8";
    let floors = "[processors.bergamo]
        min-tcb = { bootloader = 10, snp = 27, microcode = 27 }
        mitigations = 0xb";
    let data = hex::encode("hello-attestation");
    amd("genoa_v5", "snp/genoa_v5_vcek.der", "genoa", launch, &data, floors)
}

fn turin() -> Case {
    let launch = "6d6c354511d6f7c6d7504668903dc5bdc066a048b651840d8d03fb85299ebfa1\
                  42fccf1d1b0baca496841bdf243619d4";
    let floors = "[processors.turin]
        min-tcb = { fmc = 1, bootloader = 1, tee = 1, snp = 4, microcode = 81 }
        mitigations = 0x3f";
    amd("turin_v5", "snp/turin_v5_vcek.pem", "turin", launch, "", floors)
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn each_processor_is_accepted_by_name_and_held_to_its_own_floors() {
    let cases = [milan_v3(), genoa(), bergamo(), turin()];
    let all: std::collections::BTreeMap<_, _> =
        cases.iter().flat_map(|case| case.policy.processors.clone()).collect();
    for case in cases {
        let (&processor, floors) = case.policy.processors.first_key_value().unwrap();
        assert_eq!(case.verify().unwrap().processor, Some(processor));
        let case = case.with(|case| case.policy.processors = all.clone());
        case.verify().unwrap();
        let others = case.with(|case| drop(case.policy.processors.remove(&processor)));
        let name = processor.to_string();
        refused(others.verify(), ["processor", " or ", &name, "attestation.processors"]);

        for (part, version) in &floors.min_tcb {
            let newer = case.with(|case| {
                let floors = case.policy.processors.get_mut(&processor).unwrap();
                floors.min_tcb.insert(part.clone(), version + 1);
            });
            let setting = format!("attestation.processors.{name}.min-tcb.{part}");
            refused(newer.verify(), [part, "at least", &version.to_string(), &setting]);
        }
        let patched = case.with(|case| {
            case.policy.processors.get_mut(&processor).unwrap().mitigations |= 0x40;
        });
        let found = format!("{:#x}", floors.mitigations);
        refused(patched.verify(), ["mitigation vectors", "0x", &found, ".mitigations"]);
        refused(case.with(|case| case.time = TIME).verify(), ["VCEK", "", "not yet valid", ""]);
    }
    assert_eq!(turin().verify().unwrap().machine.to_string(), "59790fb1c39f35c1");
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn milan_is_refused_by_a_job_that_names_turin_although_it_meets_the_floors() {
    let mut case = Case { format: 2, ..milan() };
    case.policy.allow.insert(Risk::UncheckedAliases);
    case.policy.min_tcb = [("snp".into(), 4), ("microcode".into(), 81)].into();
    assert_eq!(case.verify().unwrap().processor, Some(Processor::Milan));
    let min_tcb = std::mem::take(&mut case.policy.min_tcb);
    case.policy.processors.entry(Processor::Turin).or_default().min_tcb = min_tcb;
    refused(case.verify(), ["processor", "turin", "milan", "attestation.processors"]);
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn a_real_report_without_the_alias_check_is_refused_unless_allowed() {
    let case = Case { format: 2, ..milan() };
    refused(case.verify(), ["aliased memory", "done", "not done", "add \"unchecked-aliases\""]);
    case.with(|case| case.policy.allow.extend([Risk::UncheckedAliases])).verify().unwrap();
}

#[test]
fn format_2_asks_for_the_alias_check_and_for_a_processor_that_the_report_names() {
    let mut case = Case { format: 2, ..made_up("good.bin", &[]) };
    refused(case.verify_under_made_up_root(), ["aliased", "", "", "\"unchecked-aliases\""]);
    case.policy.allow.insert(Risk::UncheckedAliases);
    case.verify_under_made_up_root().unwrap();
    case.policy.processors.entry(Processor::Turin).or_default();
    refused(case.verify_under_made_up_root(), ["processor", "turin", "does not name", ""]);
}

#[test]
fn a_register_may_have_any_of_the_values_listed() {
    let accepting = |bytes: [u8; 2]| {
        let case = made_up("good.bin", &[]).with(|case| {
            let values = bytes.map(|byte| Hex(vec![byte; 48]));
            case.policy.measurement.get_mut("launch").unwrap().0 = values.into();
        });
        case.verify_under_made_up_root()
    };
    accepting([0x11, 0x6d]).unwrap();
    accepting([0x6d, 0xee]).unwrap();
    refused(accepting([0x11, 0xee]), ["launch", "1111 or eeee", "6d6d", "measurement.launch"]);
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn a_tdx_quote_of_version_5_is_accepted() {
    let policy = "platform = 'tdx'
        allow = ['smt', 'dynamic-platform', 'cached-keys']
        min-tcb.evaluation = 20
        machines = ['d6fbe62fefe590c45a33afa4adaad111']
        [measurement]
        mrtd = '2a674327c50218dba880066b349b8d559d749ed68dce33fd651c184a877d084b07a9e583767a7ad5da13ed91deec2b70'
        rtmr0 = '0345d2a146eec673fb3861a4d88c5093ef0934b142884294377628cf09fb21bfa979acec61e79f925f5fccaad0827165'
        rtmr1 = '3484cd07ba093cede0938303617d6da58f3c6a895ddd5461b3bdd0b29f40e869d4c92642867b44bd3619451bd78ff2d0'
        rtmr2 = '83b7a9a35ed613c17a8b9d36a49f28b095f54daa78b328c93eef10ae3e21094c1411467e3371157c4cde5e0beb72dcb8'
        rtmr3 = '556d4986cae57e7e3756b6471e4951be6f5f1b4e70942c72325223d6af239da90f1484eeb627727e6d2c0755393b5fdf'";
    let data = "2945321c99222c3622a14cf7feaab073e799be14b5f3e73cd2e6cad64e5f0624\
                63ad204f33f0a39e47d098330db88ca5b5d0a7afce540dfe4c4fe4a377190731";
    let case = recorded(&["tdx/v5_quote.bin", "tdx/v5_collateral.json"], policy, data);
    let claims = Case { time: 1_792_022_400, format: 2, ..case }.verify().unwrap();
    assert_eq!(crate::evidence::date(claims.expires.unwrap()), "2026-11-06T23:45:11Z");
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn a_trust_domains_bad_attribute_is_named() {
    // No such quote is on record, so the bits are changed by hand.
    for (bit, field) in [
        (4, "TD profiling"),
        (8, "reserved TD attributes"),
        (17, "service TD"),
        (28, "SEPT_VE_DISABLE"),
        (29, "TD migration"),
    ] {
        let case = tdx().with(|case| case.evidence.quote.0[48 + 120 + bit / 8] ^= 1 << (bit % 8));
        refused(case.verify(), [field, "", "", "no job can waive"]);
    }
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn a_vlek_and_azures_evidence_are_refused_by_name() {
    let any = format!("platform = 'sev-snp'\nmeasurement.launch = '{CONTAINER}'");
    let files = ["snp/milan_vlek_report.bin", "snp/milan_vlek.der", "snp/milan_asvk_ark.pem"];
    let vlek = recorded(&files, &any, "");
    refused(vlek.verify(), ["signing key", "VCEK", "VLEK", ""]);
    refused(vlek.verify(), ["", "", "would not cover oblige's server", ""]);

    let [milan, genoa] = ["azure/milan_evidence.json", "azure/genoa_evidence.json"]
        .map(|file| recorded(&[file], &any, ""));
    let json: serde_json::Value = serde_json::from_slice(&genoa.evidence.quote.0).unwrap();
    let paravisors: Vec<u8> = serde_json::from_value(json["report"].clone()).unwrap();
    let [wrapped, bare] = [&paravisors[..], &paravisors[32..32 + 1184]]
        .map(|bytes| genoa.with(|case| case.evidence.quote = Hex(bytes.into())));
    let as_tdx = tdx().with(|case| case.evidence.quote = wrapped.evidence.quote.clone());
    for case in [milan, genoa, wrapped, bare, as_tdx] {
        refused(case.verify(), ["evidence", "", "Azure's: it measures Microsoft's paravisor", ""]);
    }
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn format_3_refuses_real_containers_and_real_guests_whose_pages_may_move() {
    for container in [milan_v3(), genoa(), turin()] {
        let verdict = Case { format: 3, ..container }.verify();
        refused(verdict, ["host data", "none", "Azure's containers", "no job can waive"]);
    }
    for guest in [milan(), bergamo()] {
        refused(Case { format: 3, ..guest }.verify(), ["page moves", "bit 25", "", "0x2030000"]);
    }
}
