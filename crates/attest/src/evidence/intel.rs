//! Intel TDX and SGX quotes. `dcap-qvl` checks signatures, revocation and the TCB level.

use dcap_qvl::quote::{Quote, Report, TDAttributes, TDReport10};
use dcap_qvl::verify::QuoteVerifier;
use dcap_qvl::{
    PckCertFlag, QeIdentity, QuoteClaims, QuoteCollateralV3, QuotePolicy, TcbInfo, TcbStatus,
};
use oblige_protocol::text::Hex;
use x509_cert::crl::CertificateList;
use x509_cert::der::Decode;

use super::{Claims, Evidence, Finding, Platform, Refusal, Risk, azure, check_dates, sha256};

/// SHA-256 of the Intel SGX Root CA's certificate, which `dcap-qvl` has built in.
const INTEL_ROOT: &str = "44a0196b2b99f889b8e149e95b807a350e7424964399e885a7cbb8ccfab674d3";

/// The quote, unverified, if it is of the evidence's platform.
pub(crate) fn parse(evidence: &Evidence) -> Result<Quote, Refusal> {
    if azure::is_evidence(&evidence.quote.0) {
        return Err(azure::refusal());
    }
    let quote = Quote::parse(&evidence.quote.0)
        .map_err(|e| Refusal::fixed("quote", "an Intel DCAP quote", format!("{e:#}")))?;
    let platform = if quote.report.is_sgx() { Platform::Sgx } else { Platform::Tdx };
    if platform != evidence.platform {
        return Err(Refusal::fixed("TEE type", evidence.platform, platform));
    }
    Ok(quote)
}

/// What a genuine quote of a production enclave says.
pub(crate) fn authenticate(evidence: &Evidence, time: u64) -> Result<Claims, Refusal> {
    let quote = parse(evidence)?;
    let collateral = collateral(evidence)?;

    // The library refuses all of these too, but without saying what it saw.
    check_debug(&quote.report)?;
    check_attributes(&quote.report)?;
    check_root(&quote)?;
    check_collateral_dates(&collateral, time)?;

    // The job's policy is applied to the claims, by the code that serves every platform.
    let verified = QuoteVerifier::new_prod()
        .verify_with_policy(&evidence.quote.0, &collateral, time, &QuotePolicy::claims_only(time))
        .map_err(|e| explain(&format!("{e:#}"), &quote, &collateral))?;
    check_dates("the collateral", 0, verified.earliest_expiration_date, time)?;
    claims(&verified)
}

fn collateral(evidence: &Evidence) -> Result<QuoteCollateralV3, Refusal> {
    let expected = "one JSON file of Intel's collateral";
    match &evidence.collateral[..] {
        [file] => serde_json::from_slice(&file.0)
            .map_err(|e| Refusal::collateral("collateral", expected, e)),
        files => Err(Refusal::collateral("collateral", expected, format!("{} files", files.len()))),
    }
}

fn check_debug(report: &Report) -> Result<(), Refusal> {
    let sgx = report.as_sgx().is_some_and(|enclave| enclave.attributes[0] & 2 != 0);
    let tdx = report.as_td10().is_some_and(|domain| domain.td_attributes[0] & 1 != 0);
    if sgx || tdx { Err(Refusal::fixed("debug mode", "off", "on")) } else { Ok(()) }
}

/// Each of these lets the host, or a service of its choice, into the trust domain.
fn check_attributes(report: &Report) -> Result<(), Refusal> {
    let attributes = report.as_td10().and_then(|td| TDAttributes::parse(td.td_attributes).ok());
    let Some(TDAttributes { tud, sec, reserved, .. }) = attributes else { return Ok(()) };
    let has_service = report.as_td15().is_some_and(|td| td.mr_service_td != [0; 48]);
    for (is_wrong, field, expected, found) in [
        (tud & 0x70 != 0, "TD profiling", "off", "on"),
        (sec.migratable, "TD migration", "forbidden", "allowed"),
        (sec.servtd_ext || has_service, "service TD", "none", "one"),
        (!sec.sept_ve_disable, "TD attribute SEPT_VE_DISABLE", "set", "clear"),
        (reserved != 0, "reserved TD attributes", "clear", &format!("{reserved:#x}")),
    ] {
        if is_wrong {
            return Err(Refusal::fixed(field, expected, found));
        }
    }
    Ok(())
}

fn check_root(quote: &Quote) -> Result<(), Refusal> {
    // Without a chain in the quote the library takes the collateral's, under the same root.
    let chain = dcap_qvl::intel::extract_cert_chain(quote).unwrap_or_default();
    match &chain[..] {
        [_, .., root] if sha256(root) != INTEL_ROOT => {
            Err(Refusal::fixed("root certificate (SHA-256)", INTEL_ROOT, sha256(root)))
        }
        _ => Ok(()),
    }
}

fn check_collateral_dates(collateral: &QuoteCollateralV3, time: u64) -> Result<(), Refusal> {
    let seconds = |date: &str| {
        Some(
            humantime::parse_rfc3339(date)
                .ok()?
                .duration_since(std::time::UNIX_EPOCH)
                .ok()?
                .as_secs(),
        )
    };
    let check = |what, from: &str, until: &str| match (seconds(from), seconds(until)) {
        (Some(from), Some(until)) => check_dates(what, from, until, time),
        _ => Ok(()),
    };
    if let Ok(info) = serde_json::from_str::<TcbInfo>(&collateral.tcb_info) {
        check("the collateral's TCB info", &info.issue_date, &info.next_update)?;
    }
    if let Ok(identity) = serde_json::from_str::<QeIdentity>(&collateral.qe_identity) {
        check("the collateral's QE identity", &identity.issue_date, &identity.next_update)?;
    }
    for der in [&collateral.pck_crl, &collateral.root_ca_crl] {
        let Ok::<CertificateList, _>(list) = CertificateList::from_der(der) else { continue };
        let until =
            list.tbs_cert_list.next_update.map_or(u64::MAX, |t| t.to_unix_duration().as_secs());
        check_dates("the collateral's revocation list", 0, until, time)?;
    }
    Ok(())
}

fn explain(cause: &str, quote: &Quote, collateral: &QuoteCollateralV3) -> Refusal {
    if cause.contains("No matching TCB level")
        && let Some(refusal) = below_every_level(quote, collateral)
    {
        return refusal;
    }
    if cause.contains("Fmspc mismatch") {
        return Refusal::collateral("collateral", "for this machine's FMSPC", "for another");
    }
    Refusal::fixed("signatures of the quote and its collateral", "valid up to Intel's root", cause)
}

/// Names a component in which the machine is older than the oldest level that Intel lists.
fn below_every_level(quote: &Quote, collateral: &QuoteCollateralV3) -> Option<Refusal> {
    let info: TcbInfo = serde_json::from_str(&collateral.tcb_info).ok()?;
    let chain = dcap_qvl::intel::extract_cert_chain(quote).ok()?;
    let machine = dcap_qvl::intel::parse_pck_extension(chain.first()?).ok()?;
    let tdx = quote.report.as_td10().map(|domain| &domain.tee_tcb_svn);
    let shortfalls =
        info.tcb_levels.last()?.shortfalls(&machine.cpu_svn, machine.pce_svn, tdx).ok()?;
    let short = shortfalls.first()?;
    let setting =
        "attestation.platform; Intel lists no level this old, so the machine needs an update";
    let (field, expected) =
        (format!("TCB component {:?}", short.component), format!("at least {}", short.needs));
    Some(Refusal::new(field, expected, short.have, setting))
}

pub(crate) fn registers(td: &TDReport10) -> [(&'static str, &[u8]); 5] {
    [
        ("mrtd", &td.mr_td),
        ("rtmr0", &td.rt_mr0),
        ("rtmr1", &td.rt_mr1),
        ("rtmr2", &td.rt_mr2),
        ("rtmr3", &td.rt_mr3),
    ]
}

fn claims(verified: &QuoteClaims) -> Result<Claims, Refusal> {
    let (registers, report_data): (Vec<(_, &[u8])>, _) =
        match (verified.report.as_sgx(), verified.report.as_td10()) {
            (Some(enclave), _) => (vec![("mrenclave", &enclave.mr_enclave)], enclave.report_data),
            (_, Some(td)) => (registers(td).into(), td.report_data),
            _ => return Err(Refusal::fixed("TEE type", "tdx or sgx", "neither")),
        };

    let (tcb, machine) = (&verified.tcb, &verified.platform.pck);
    let status = match &tcb.advisory_ids[..] {
        [] => tcb.status.to_string(),
        advisories => format!("{} ({})", tcb.status, advisories.join(", ")),
    };
    let finding =
        |&risk| Finding { risk, field: "TCB status", expected: "UpToDate", found: status.clone() };
    let mut risks: Vec<_> = risks_of(tcb.status)?.iter().map(finding).collect();
    for (risk, field, flag) in [
        (Risk::Smt, "SMT", machine.smt_enabled),
        (Risk::DynamicPlatform, "dynamic platform", machine.dynamic_platform),
        (Risk::CachedKeys, "cached keys", machine.cached_keys),
    ] {
        if flag == PckCertFlag::True {
            risks.push(Finding { risk, field, expected: "off", found: "on".into() });
        }
    }
    Ok(Claims {
        registers: registers.into_iter().map(|(name, value)| (name, Hex(value.into()))).collect(),
        report_data: Hex(report_data.into()),
        machine: Hex(machine.ppid.clone()),
        tcb: vec![("evaluation", tcb.eval_data_number)],
        risks,
        expires: Some(verified.earliest_expiration_date),
        ..Claims::default()
    })
}

fn risks_of(status: TcbStatus) -> Result<&'static [Risk], Refusal> {
    use Risk::{ConfigurationNeeded, OutOfDate, SwHardeningNeeded};
    Ok(match status {
        TcbStatus::UpToDate => &[],
        TcbStatus::SWHardeningNeeded => &[SwHardeningNeeded],
        TcbStatus::ConfigurationNeeded => &[ConfigurationNeeded],
        TcbStatus::ConfigurationAndSWHardeningNeeded => &[ConfigurationNeeded, SwHardeningNeeded],
        TcbStatus::OutOfDate | TcbStatus::TDRelaunchAdvised => &[OutOfDate],
        TcbStatus::OutOfDateConfigurationNeeded
        | TcbStatus::TDRelaunchAdvisedConfigurationNeeded => &[OutOfDate, ConfigurationNeeded],
        TcbStatus::Revoked => return Err(Refusal::fixed("TCB status", "UpToDate", status)),
    })
}
