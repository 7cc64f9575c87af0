//! AMD's Key Distribution Service.

use oblige_protocol::text::Hex;
use oblige_server::evidence::Evidence;

use super::Error;
use super::http::{Http, base_of};
use crate::evidence::snp::{self, VcekName};

const SERVICE: &str = "https://kdsintf.amd.com";

/// Of the chip's VCEK, of the ASK with the ARK, and of the revocation list.
fn addresses_of(name: &VcekName, cache: Option<&str>) -> [String; 3] {
    let base = format!("{}/vcek/v1/{}", cache.map_or(SERVICE, base_of), name.product);
    let versions: Vec<_> =
        name.versions.iter().map(|(part, version)| format!("{part}={version}")).collect();
    let vcek = format!("{}?{}", name.chip, versions.join("&"));
    [&*vcek, "cert_chain", "crl"].map(|path| format!("{base}/{path}"))
}

pub(super) fn addresses(evidence: &Evidence, cache: Option<&str>) -> Result<Vec<String>, Error> {
    Ok(snp::vcek_names(evidence)?.iter().flat_map(|name| addresses_of(name, cache)).collect())
}

pub(super) fn fetch(
    evidence: &Evidence,
    cache: Option<&str>,
    http: &Http,
) -> Result<Vec<Hex>, Error> {
    let mut failure = None;
    for name in snp::vcek_names(evidence)? {
        let [address, chain, list] = addresses_of(&name, cache);
        match http.get(&address) {
            Ok(vcek) if snp::is_signed_by(evidence, &vcek.body) => {
                let files = [vcek, http.get(&chain)?, http.get(&list)?];
                return Ok(files.map(|file| Hex(file.body)).into());
            }
            Ok(_) => {
                let cause = "the answer is not the certificate that signed the report".into();
                failure.get_or_insert(Error::Fetch { address, cause })
            }
            Err(error) => failure.get_or_insert(error),
        };
    }
    Err(failure.expect("a report has some name"))
}
