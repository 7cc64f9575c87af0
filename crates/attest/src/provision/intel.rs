//! Intel's Provisioning Certification Service, version 4, or a cache of it (a PCCS).

use dcap_qvl::intel::{quote_ca, quote_fmspc};
use dcap_qvl::{QuoteCollateralV3, TcbInfo};
use oblige_protocol::text::Hex;
use oblige_server::evidence::Evidence;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::Error;
use super::http::{self, Http, Reply};
use crate::evidence::{Refusal, intel};

const SERVICE: &str = "https://api.trustedservices.intel.com";
const ROOT_LIST: &str = "https://certificates.trustedservices.intel.com/IntelSGXRootCA.der";

/// The evaluation that Intel serves by default. It may be a year behind the latest.
pub(super) const STANDARD: &str = "update=standard";

/// The headers that hold each answer's certificates. Older caches have the second name.
const TCB_CHAIN: &[&str] = &["TCB-Info-Issuer-Chain", "SGX-TCB-Info-Issuer-Chain"];
const IDENTITY_CHAIN: &[&str] = &["SGX-Enclave-Identity-Issuer-Chain"];
const LIST_CHAIN: &[&str] = &["SGX-PCK-CRL-Issuer-Chain"];

/// Of the TCB info, the quoting enclave's identity, and the two revocation lists.
pub(super) fn addresses(
    evidence: &Evidence,
    evaluation: &str,
    cache: Option<&str>,
) -> Result<[String; 4], Error> {
    let quote = intel::parse(evidence)?;
    let (Ok(fmspc), Ok(issuer)) = (quote_fmspc(&quote), quote_ca(&quote)) else {
        let found = "none; the host must register with Intel and set up its quoting service";
        return Err(Refusal::fixed("PCK certificate", "in the quote", found).into());
    };
    let base = cache.map_or(SERVICE, http::base_of);
    let (own, sgx) = (
        format!("{base}/{}/certification/v4", evidence.platform),
        format!("{base}/sgx/certification/v4"),
    );
    Ok([
        format!("{own}/tcb?fmspc={}&{evaluation}", hex::encode_upper(fmspc)),
        format!("{own}/qe/identity?{evaluation}"),
        format!("{sgx}/pckcrl?ca={}&encoding=der", issuer.as_id_str()),
        cache.map_or(ROOT_LIST.into(), |_| format!("{sgx}/rootcacrl")),
    ])
}

/// Asks for a later evaluation only if the standard one is below the `least`, since a later one
/// may call a machine out of date that the job accepts.
pub(super) fn fetch(
    evidence: &Evidence,
    least: u32,
    cache: Option<&str>,
    http: &Http,
) -> Result<Vec<Hex>, Error> {
    let [address, mut identity, list, root_list] = addresses(evidence, STANDARD, cache)?;
    let mut tcb = http.get(&address)?;
    let standard = serde_json::from_str::<TcbInfo>(&signed("TCB info", &tcb)?.0);
    if standard.is_ok_and(|info| info.tcb_evaluation_data_number < least) {
        let [address, later_identity, ..] = addresses(evidence, &later(least, cache), cache)?;
        (tcb, identity) = (http.get(&address)?, later_identity);
    }
    assemble([&tcb, &http.get(&identity)?, &http.get(&list)?, &http.get(&root_list)?])
}

/// A cache ignores the number, and has only the standard evaluation and the latest.
pub(super) fn later(least: u32, cache: Option<&str>) -> String {
    cache.map_or(format!("tcbEvaluationDataNumber={least}"), |_| "update=early".into())
}

/// From the four answers as `curl --include` saved them, in any order.
pub(super) fn from_saved(files: &[Hex]) -> Result<Vec<Hex>, Error> {
    let replies: Vec<_> = files.iter().map(|file| http::saved(&file.0)).collect();
    let kind = |reply: &Reply| {
        let chains = [TCB_CHAIN, IDENTITY_CHAIN, LIST_CHAIN];
        chains.iter().position(|names| chain(reply, names).is_ok()).unwrap_or(3)
    };
    match ([0, 1, 2, 3].map(|n| replies.iter().find(|reply| kind(reply) == n)), replies.len()) {
        ([Some(tcb), Some(identity), Some(list), Some(root_list)], 4) => {
            assemble([tcb, identity, list, root_list])
        }
        _ => Err(Error::Collateral(
            "is one JSON file, or the answers from the four addresses of --print-addresses with \
             their headers, as `curl --include` saves them"
                .into(),
        )),
    }
}

fn assemble([tcb, identity, list, root_list]: [&Reply; 4]) -> Result<Vec<Hex>, Error> {
    let (tcb_info, tcb_info_signature) = signed("TCB info", tcb)?;
    let (qe_identity, qe_identity_signature) = signed("QE identity", identity)?;
    let collateral = QuoteCollateralV3 {
        tcb_info,
        tcb_info_signature,
        tcb_info_issuer_chain: chain(tcb, TCB_CHAIN)?,
        qe_identity,
        qe_identity_signature,
        qe_identity_issuer_chain: chain(identity, IDENTITY_CHAIN)?,
        pck_crl: der(list),
        pck_crl_issuer_chain: chain(list, LIST_CHAIN)?,
        root_ca_crl: der(root_list),
        pck_certificate_chain: None,
    };
    Ok(vec![Hex(serde_json::to_vec(&collateral).expect("collateral is plain data"))])
}

/// The signed text exactly as it came, and its signature.
fn signed(name: &str, reply: &Reply) -> Result<(String, Vec<u8>), Error> {
    #[derive(Deserialize)]
    struct Signed<'a> {
        #[serde(borrow, rename = "tcbInfo", alias = "enclaveIdentity")]
        text: &'a RawValue,
        signature: Hex,
    }
    match serde_json::from_slice::<Signed>(&reply.body) {
        Ok(signed) => Ok((signed.text.get().into(), signed.signature.0)),
        Err(_) => Err(Error::Collateral(format!(
            "has something else in place of Intel's {name}; did a proxy answer?"
        ))),
    }
}

fn chain(reply: &Reply, names: &[&str]) -> Result<String, Error> {
    let header = names.iter().find_map(|name| reply.header(name)).ok_or_else(|| {
        Error::Collateral(format!("lacks the header {}; did a proxy answer?", names[0]))
    })?;
    Ok(percent_encoding::percent_decode_str(header).decode_utf8_lossy().into())
}

/// A cache gives a list in hexadecimal.
fn der(reply: &Reply) -> Vec<u8> {
    hex::decode(reply.body.trim_ascii()).unwrap_or_else(|_| reply.body.clone())
}
