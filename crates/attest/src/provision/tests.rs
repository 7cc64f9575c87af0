//! Fetching collateral, from a stand-in for AMD's and Intel's services on loopback.

mod boot;

use std::cell::RefCell;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Instant;

use dcap_qvl::QuoteCollateralV3;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::*;

const TURIN_VCEK: &str =
    "/vcek/v1/Turin/0102030405060708?fmcSPL=1&blSPL=2&teeSPL=3&snpSPL=4&ucodeSPL=200";

/// Answers each request with what `answer` makes of its path and of how many came before.
struct Service {
    address: String,
    asked: Arc<Mutex<Vec<(String, Instant)>>>,
    notes: RefCell<Vec<String>>,
}

impl Service {
    fn start(answer: impl Fn(&str, usize) -> Vec<u8> + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = format!("http://{}/", listener.local_addr().unwrap());
        let asked = Arc::<Mutex<Vec<_>>>::default();
        let (log, answer) = (asked.clone(), Arc::new(answer));
        thread::spawn(move || {
            for (count, stream) in listener.incoming().enumerate() {
                let (mut stream, answer) = (stream.unwrap(), answer.clone());
                let lines = BufReader::new(&stream).lines().map(Result::unwrap);
                let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
                let path = head[0].split(' ').nth(1).unwrap().to_owned();
                log.lock().unwrap().push((path.clone(), Instant::now()));
                thread::spawn(move || stream.write_all(&answer(&path, count)));
            }
        });
        Self { address, asked, notes: RefCell::default() }
    }

    fn fetch(&self, evidence: &Evidence, wait: u64) -> Result<Vec<Hex>, String> {
        self.fetch_for(&Policy::of(evidence.platform), evidence, wait)
    }

    fn fetch_for(&self, job: &Policy, evidence: &Evidence, wait: u64) -> Result<Vec<Hex>, String> {
        let notes = |line: &str| self.notes.borrow_mut().push(line.into());
        let (cache, wait) = (Some(&*self.address), Duration::from_secs(wait));
        fetch(evidence, job, &Source { cache, wait, notes: &notes })
            .map_err(|error| error.to_string())
    }

    fn paths(&self) -> Vec<String> {
        self.asked.lock().unwrap().iter().map(|(path, _)| path.clone()).collect()
    }
}

fn reply(status: &str, headers: &str, body: &[u8]) -> Vec<u8> {
    let length = body.len();
    let head =
        format!("HTTP/1.1 {status}\r\n{headers}Connection: close\r\nContent-Length: {length}");
    [head.as_bytes(), b"\r\n\r\n", body].concat()
}

fn sample(name: &str) -> Vec<u8> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/deploy/samples/snp");
    std::fs::read(folder.join(name)).unwrap()
}

fn recorded(name: &str) -> Vec<u8> {
    let folder = std::env::var_os("OBLIGE_TEST_DATA").expect("OBLIGE_TEST_DATA names the data");
    std::fs::read(Path::new(&folder).join("attestation").join(name)).unwrap()
}

fn evidence(platform: Platform, quote: Vec<u8>) -> Evidence {
    Evidence { platform, quote: Hex(quote), collateral: Vec::new() }
}

fn made_up() -> Evidence {
    evidence(Platform::SevSnp, sample("good.bin"))
}

fn amd(path: &str) -> Vec<u8> {
    match path {
        TURIN_VCEK => reply("200 OK", "", &sample("vcek.der")),
        "/vcek/v1/Turin/cert_chain" => reply("200 OK", "", b"chain"),
        "/vcek/v1/Turin/crl" => reply("200 OK", "", b"list"),
        _ => reply("404 Not Found", "", b""),
    }
}

fn amds_files() -> Vec<Hex> {
    [sample("vcek.der"), b"chain".into(), b"list".into()].map(Hex).into()
}

#[test]
fn a_rate_limit_is_obeyed_and_passing_failures_are_tried_again() {
    let service = Service::start(|path, count| match count {
        0 => reply("429 Too Many Requests", "Retry-After: 2\r\n", b""),
        2 => reply("503 Service Unavailable", "", b""),
        // The connection breaks half way through the body.
        4 => reply("200 OK", "", b"list").strip_suffix(b"st").unwrap().into(),
        _ => amd(path),
    });
    assert_eq!(service.fetch(&made_up(), 600), Ok(amds_files()));
    let asked = service.asked.lock().unwrap();
    assert!(asked.len() == 6 && asked[1].1 - asked[0].1 >= Duration::from_secs(2));
    let first = "the service answers 429 Too Many Requests; trying again in 2s";
    assert_eq!((&*service.notes.borrow()[0], service.notes.borrow().len()), (first, 3));
}

#[test]
fn a_slow_answer_is_awaited_but_not_for_ever() {
    let after = |seconds| {
        Service::start(move |path, count| {
            thread::sleep(Duration::from_secs(if count == 0 { seconds } else { 0 }));
            amd(path)
        })
    };
    assert_eq!(after(2).fetch(&made_up(), 600), Ok(amds_files()));
    let error = after(3600).fetch(&made_up(), 1).unwrap_err();
    assert!(error.contains("too slow") && error.contains("raise --wait"), "{error}");
}

#[test]
fn a_lasting_failure_is_named_at_once_with_its_address() {
    for (answer, named) in [
        (reply("404 Not Found", "", b""), "does not know this machine"),
        (reply("400 Bad Request", "Error-Message: bad \tSPL\r\n", b""), "(bad \\tSPL)"),
        (reply("401 Unauthorized", "", b""), "401 Unauthorized; give the files"),
        (reply("429 Too Many Requests", "Retry-After: 86400\r\n", b""), "try again later"),
        (reply("200 OK", "", b"<html>Sign in</html>"), "not the certificate that signed"),
        (reply("200 OK", "", &sample("ask.der")), "not the certificate that signed"),
        (reply("200 OK", "", &vec![0; 2 << 20]), "too long"),
    ] {
        let service = Service::start(move |_, _| answer.clone());
        let error = service.fetch(&made_up(), 600).unwrap_err();
        assert!(error.contains(named) && error.contains(TURIN_VCEK), "{error}");
        assert_eq!(service.paths(), [TURIN_VCEK]);
    }
}

#[test]
fn a_cache_with_a_certificate_of_its_own_is_refused_with_the_remedy() {
    let mut key = (*oblige_server::keys::PrivateKey::generate().unwrap().for_tls()).clone();
    key.cert = vec![sample("vcek.der").into()];
    #[allow(deprecated, reason = "the client has this provider too")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let settings = rustls::ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_cert_resolver(Arc::new(rustls::sign::SingleCertAndKey::from(key)));
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("https://{}", listener.local_addr().unwrap());
    thread::spawn(move || {
        let mut tls = rustls::ServerConnection::new(Arc::new(settings)).unwrap();
        tls.complete_io(&mut listener.accept().unwrap().0)
    });
    let cache = Service { address, asked: Arc::default(), notes: RefCell::default() };
    let error = cache.fetch(&made_up(), 600).unwrap_err();
    assert!(error.contains("peer certificate") && error.contains("with --collateral"), "{error}");
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn a_cache_may_be_named_as_intels_settings_name_it() {
    let evidence = evidence(Platform::Tdx, recorded("tdx/v5_quote.bin"));
    let at = |path| addresses(&evidence, Some(&format!("https://localhost:8081{path}"))).unwrap();
    assert_eq!(at("")[3], "https://localhost:8081/sgx/certification/v4/rootcacrl");
    for path in ["/", "/sgx/certification/v4/", "/sgx/certification/v4", "/tdx/certification/v4/"] {
        assert_eq!(at(path), at(""));
    }
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn a_later_evaluation_is_fetched_only_if_the_job_needs_it() {
    // Both are for this machine's FMSPC, of the evaluations 17 and 20.
    let [standard, early] = ["tdx/collateral.json", "tdx/v5_collateral.json"]
        .map(|file| serde_json::from_slice::<QuoteCollateralV3>(&recorded(file)).unwrap());
    let service = Service::start(move |path, _| {
        intel(if path.ends_with("update=standard") { &standard } else { &early }, path)
    });
    let mut evidence = evidence(Platform::Tdx, recorded("tdx/v5_quote.bin"));
    let mut job = Policy::of(Platform::Tdx);
    job.min_tcb.insert("evaluation".into(), 17);
    service.fetch_for(&job, &evidence, 600).unwrap();
    assert!(service.paths().iter().all(|path| !path.contains("early")));

    job.min_tcb.insert("evaluation".into(), 18);
    evidence.collateral = service.fetch_for(&job, &evidence, 600).unwrap();
    let claims = crate::evidence::intel::authenticate(&evidence, 1_792_022_400).unwrap();
    assert_eq!(claims.tcb, [("evaluation", 20)]);
    let of_intel = intel::addresses(&evidence, &intel::later(18, None), None).unwrap();
    assert!(of_intel[..2].iter().all(|address| address.ends_with("tcbEvaluationDataNumber=18")));
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn each_real_report_leads_to_its_own_addresses() {
    let of = |platform, file| addresses(&evidence(platform, recorded(file)), None);
    let amd = |file| of(Platform::SevSnp, file).unwrap();
    assert_eq!(
        amd("snp/turin_v5_report.bin"),
        ["59790fb1c39f35c1?fmcSPL=1&blSPL=1&teeSPL=1&snpSPL=4&ucodeSPL=81", "cert_chain", "crl"]
            .map(|path| format!("https://kdsintf.amd.com/vcek/v1/Turin/{path}"))
    );
    assert_eq!(
        amd("snp/genoa_v5_report.bin")[0],
        "https://kdsintf.amd.com/vcek/v1/Genoa/b5f9a4c8280e63c97d288db6648577dc2b848884aa682d7a227b\
         a40e50deb2b0d112b599d87aaccda78d06f4254b1e81c4d953ef3c699db39d4e06013e9fa4ce\
         ?blSPL=10&teeSPL=0&snpSPL=27&ucodeSPL=27"
    );
    assert_eq!(
        of(Platform::Tdx, "tdx/v5_quote.bin").unwrap(),
        [
            "https://api.trustedservices.intel.com/tdx/certification/v4/tcb?fmspc=B0C06F000000&update=standard",
            "https://api.trustedservices.intel.com/tdx/certification/v4/qe/identity?update=standard",
            "https://api.trustedservices.intel.com/sgx/certification/v4/pckcrl?ca=platform&encoding=der",
            "https://certificates.trustedservices.intel.com/IntelSGXRootCA.der",
        ]
    );
    let vlek = of(Platform::SevSnp, "snp/milan_vlek_report.bin").unwrap_err();
    assert!(vlek.to_string().contains("VLEK"));
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn a_report_that_names_no_processor_is_tried_under_each_root() {
    // The stand-in has this chip under Genoa, which is asked second.
    let service = Service::start(|path, _| match path.strip_prefix("/vcek/v1/Genoa/") {
        Some("cert_chain" | "crl") => reply("200 OK", "", b"more"),
        Some(_) => reply("200 OK", "", &recorded("snp/milan_vcek.der")),
        None => reply("200 OK", "", &recorded("snp/milan_debug_vcek.der")),
    });
    let files = service.fetch(&evidence(Platform::SevSnp, recorded("snp/milan_report.bin")), 600);
    assert_eq!(files.unwrap()[0].0, recorded("snp/milan_vcek.der"));
    assert!(service.paths()[0].starts_with("/vcek/v1/Milan/d49554ec"));
}

/// The recorded collateral, taken apart into the answers that it was made from.
fn intel(collateral: &QuoteCollateralV3, path: &str) -> Vec<u8> {
    let c = collateral;
    let with_chain = |header: &str, chain: &str, body: &[u8]| {
        let chain = utf8_percent_encode(chain, NON_ALPHANUMERIC);
        reply("200 OK", &format!("{header}-Issuer-Chain: {chain}\r\n"), body)
    };
    let signed = |key, text: &str, signature: &[u8]| {
        format!(r#"{{"{key}":{text},"signature":"{}"}}"#, hex::encode(signature)).into_bytes()
    };
    match path.split(['?', '/']).nth(4).unwrap() {
        "tcb" => {
            let body = signed("tcbInfo", &c.tcb_info, &c.tcb_info_signature);
            with_chain("TCB-Info", &c.tcb_info_issuer_chain, &body)
        }
        "qe" => {
            let body = signed("enclaveIdentity", &c.qe_identity, &c.qe_identity_signature);
            with_chain("SGX-Enclave-Identity", &c.qe_identity_issuer_chain, &body)
        }
        "pckcrl" => with_chain("SGX-PCK-CRL", &c.pck_crl_issuer_chain, &c.pck_crl),
        "rootcacrl" => reply("200 OK", "", hex::encode(&c.root_ca_crl).as_bytes()),
        _ => reply("404 Not Found", "", b""),
    }
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn intels_answers_make_collateral_that_verifies_whether_fetched_or_saved() {
    for (platform, files, time, first) in [
        (Platform::Tdx, "tdx/v5_", 1_792_022_400, "/tdx/certification/v4/tcb?fmspc=B0C06F000000"),
        (Platform::Sgx, "sgx/", 1_751_328_000, "/sgx/certification/v4/tcb?fmspc=00A067110000"),
    ] {
        let mut evidence = evidence(platform, recorded(&format!("{files}quote.bin")));
        let json = recorded(&format!("{files}collateral.json"));
        let collateral: Arc<QuoteCollateralV3> = Arc::new(serde_json::from_slice(&json).unwrap());
        let served = collateral.clone();
        let service = Service::start(move |path, count| match count {
            1 => reply("429 Too Many Requests", "Retry-After: 1\r\n", b""),
            _ => intel(&served, path),
        });
        evidence.collateral = service.fetch(&evidence, 600).unwrap();
        crate::evidence::intel::authenticate(&evidence, time).unwrap();
        let mut paths = service.paths();
        assert!(paths[0].starts_with(first), "{paths:?}");

        paths.dedup();
        let by_proxy = |path: &String| {
            Hex([&b"HTTP/1.1 200 Connected\r\n\r\n"[..], &intel(&collateral, path)].concat())
        };
        let saved: Vec<_> = paths.iter().rev().map(by_proxy).collect();
        assert_eq!(from_files(platform, saved.clone()).unwrap(), evidence.collateral);
        let error = from_files(platform, saved[1..].into()).unwrap_err().to_string();
        assert!(error.contains("curl --include"), "{error}");

        let error = Service::start(|_, _| reply("200 OK", "", b"Sign in")).fetch(&evidence, 600);
        assert!(error.unwrap_err().contains("in place of Intel's TCB info"));
    }
}
