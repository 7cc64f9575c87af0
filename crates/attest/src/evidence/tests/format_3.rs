//! What a job of format 3 asks of an SEV-SNP machine, and an older job does not.

use oblige_jobfile::policy::Processor;

use super::*;

const TURIN: Root = Root {
    digest: "f6a8294604c9c7b8f717b5e15c75b6f7d22e4106bc035321f8b6a0bf4ef7d566",
    ..AMD_ROOTS[2]
};
const MILAN: Root = Root { product: "Milan", ..TURIN };

fn case(report: &str, processor: &str) -> Case {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/deploy/samples/snp-3");
    let files = [report, "vcek.der", "ask.der", "ark.der", "revokes_other.der"];
    let policy = format!(
        "platform = 'sev-snp'\nmeasurement.launch = '{}'\n\
         processors.{processor}.min-tcb = {{ snp = 4, microcode = 200 }}",
        "6d".repeat(48)
    );
    Case { format: 3, ..Case::new(&folder, &files, &policy, &"64".repeat(64)) }
}

fn allowing(risk: Risk, case: Case) -> Case {
    case.with(|case| case.policy.allow.extend([risk]))
}

/// A job of format 2 accepts the evidence with no weakness that it could not name.
#[track_caller]
fn refused_from_format_3(case: Case, root: fn() -> Root, parts: [&str; 4]) {
    refused(case.verify_under(root()), parts);
    let claims = Case { format: 2, ..case }.verify_under(root()).unwrap();
    assert!(claims.risks.iter().all(|found| found.risk != Risk::ForgeableReports));
}

#[test]
fn there_is_no_trust_without_a_revocation_list() {
    let case = case("turin.bin", "turin");
    assert!(case.verify_under(TURIN).unwrap().risks.is_empty());
    let withheld = case.with(|case| drop(case.evidence.collateral.pop()));
    refused_from_format_3(withheld, || TURIN, ["revocation list", "", "none", "oblige provision"]);

    let of_another_root = made_up("good.bin", &["revokes_other.der"]).evidence.collateral.remove(3);
    let swapped = case.with(|case| case.evidence.collateral[3] = of_another_root);
    refused(swapped.verify_under(TURIN), ["signature of the revocation list", "", "invalid", ""]);
}

#[test]
fn saved_evidence_holds_the_revocation_list() {
    let case = case("turin.bin", "turin");
    let evidence = serde_json::from_str(&serde_json::to_string(&case.evidence).unwrap()).unwrap();
    let claims = Case { evidence, ..case }.verify_under(TURIN).unwrap();
    // The list ends five months before the certificates.
    assert_eq!(crate::evidence::date(claims.expires.unwrap()), "2025-08-01T00:00:00Z");
}

#[test]
fn milan_needs_its_allowance_and_cannot_pose_as_another_processor() {
    let milan = case("milan.bin", "milan");
    let parts = ["root", "Genoa or later", "Milan", "add \"forgeable-reports\""];
    refused_from_format_3(milan.clone(), || MILAN, parts);
    let claims = allowing(Risk::ForgeableReports, milan).verify_under(MILAN).unwrap();
    assert_eq!(claims.processor, Some(Processor::Milan));

    let posing = allowing(Risk::ForgeableReports, case("turin.bin", "turin"));
    refused(posing.verify_under(MILAN), ["processor", "turin", "", "attestation.processors"]);
}

#[test]
fn visible_ciphertext_needs_pages_that_cannot_move() {
    let fixed = case("visible_fixed_pages.bin", "turin");
    refused(fixed.verify_under(TURIN), ["ciphertext hiding", "on", "off", "visible-ciphertext"]);
    allowing(Risk::VisibleCiphertext, fixed).verify_under(TURIN).unwrap();
    for report in ["visible_movable_pages.bin", "hiding_not_asked_for.bin"] {
        let movable = allowing(Risk::VisibleCiphertext, case(report, "turin"));
        refused_from_format_3(movable, || TURIN, ["page moves", "bit 25", "allowed", "0x2030000"]);
    }
}

#[test]
fn host_data_is_refused_by_name() {
    let parts = ["host data", "none", "0001, as in Azure's containers", "no job can waive"];
    refused_from_format_3(case("host_data.bin", "turin"), || TURIN, parts);
}

#[test]
fn venice_is_refused_by_name_before_anything_is_fetched() {
    let venice = case("turin.bin", "turin").with(|case| case.evidence.quote.0[0x189] = 0x50);
    refused(venice.verify_under(TURIN), ["processor", "Turin", "Venice", "no job can waive"]);
    let error = crate::provision::addresses(&venice.evidence, None).unwrap_err();
    assert!(error.to_string().contains("Venice"), "{error}");
}
