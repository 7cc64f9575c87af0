//! AMD's certificates: the root (ARK) signs the ASK, which signs each chip's VCEK.

use oblige_protocol::text::Hex;
use ring::signature::{RSA_PSS_2048_8192_SHA384, UnparsedPublicKey};
use rustls::pki_types::pem::{PemObject, SectionKind};
use x509_cert::Certificate;
use x509_cert::crl::CertificateList;
use x509_cert::der::asn1::{AnyRef, BitString};
use x509_cert::der::{Decode, Reader, SliceReader};

use crate::evidence::{Refusal, check_dates, sha256};

/// A processor generation: its root, and how its reports are laid out.
pub struct Root {
    /// Its name at AMD's Key Distribution Service.
    pub product: &'static str,
    /// SHA-256 of the ARK's certificate.
    pub digest: &'static str,
    pub tcb: &'static [TcbPart],
    pub chip_id_length: usize,
}

pub struct TcbPart {
    pub name: &'static str,
    /// Its place in a report's TCB version.
    pub byte: usize,
    /// The last arc of its extension in the VCEK.
    arc: u8,
    /// Its name at AMD's Key Distribution Service.
    pub parameter: &'static str,
}

const fn part(name: &'static str, byte: usize, arc: u8, parameter: &'static str) -> TcbPart {
    TcbPart { name, byte, arc, parameter }
}

const MILAN_TCB: &[TcbPart] = &[
    part("bootloader", 0, 1, "blSPL"),
    part("tee", 1, 2, "teeSPL"),
    part("snp", 6, 3, "snpSPL"),
    part("microcode", 7, 8, "ucodeSPL"),
];
const TURIN_TCB: &[TcbPart] = &[
    part("fmc", 0, 9, "fmcSPL"),
    part("bootloader", 1, 1, "blSPL"),
    part("tee", 2, 2, "teeSPL"),
    part("snp", 3, 3, "snpSPL"),
    part("microcode", 7, 8, "ucodeSPL"),
];

/// Milan, Genoa and Turin.
pub const AMD_ROOTS: &[Root] = &[
    Root {
        product: "Milan",
        digest: "69d063b45344d26a2e94e1f4210de49ef555308287d4c174445c95639a540bcd",
        tcb: MILAN_TCB,
        chip_id_length: 64,
    },
    Root {
        product: "Genoa",
        digest: "4c6598d19c18719c5dfd4a7d335f674e5bfe1d8f800cea2cf270c10d103db2f1",
        tcb: MILAN_TCB,
        chip_id_length: 64,
    },
    Root {
        product: "Turin",
        digest: "1f084161a44bb6d93778a904877d4819cafa5d05ef4193b2ded9dd9c73dd3f6a",
        tcb: TURIN_TCB,
        chip_id_length: 8,
    },
];

const CHIP_ID: &str = "1.3.6.1.4.1.3704.1.4";
const TCB: &str = "1.3.6.1.4.1.3704.1.3";

/// A chip's certificate that has been traced to a pinned root.
pub(super) struct Vcek<'a> {
    certificate: Certificate,
    pub root: &'a Root,
    /// When the first certificate or list expires.
    pub expires: u64,
    /// Whether a revocation list came with it, and so was obeyed.
    pub has_list: bool,
}

impl<'a> Vcek<'a> {
    /// Builds the chain from whatever files the server passed on. The operator's come after the
    /// host's, and a later VCEK takes the place of an earlier one.
    pub fn find(files: &[Hex], roots: &'a [Root], time: u64) -> Result<Self, Refusal> {
        let (mut certificates, mut lists) = (Vec::new(), Vec::new());
        for der in files.iter().flat_map(|file| unpack(&file.0)) {
            if let Ok(certificate) = Certificate::from_der(&der) {
                certificates.push((certificate, der));
            } else if let Ok::<CertificateList, _>(list) = CertificateList::from_der(&der) {
                lists.push((list, der));
            } else {
                let expected = "certificates and revocation lists, in DER or PEM";
                return Err(Refusal::collateral("collateral", expected, "something else"));
            }
        }
        let last = |name: &str, is: &dyn Fn(&Certificate) -> bool| {
            let found = certificates.iter().rfind(|(certificate, _)| is(certificate));
            found.ok_or_else(|| {
                Refusal::collateral(format!("AMD's {name}"), "a certificate", "none")
            })
        };
        let issuer_of = |name, child: &Certificate| {
            last(name, &|parent| {
                parent.tbs_certificate().subject() == child.tbs_certificate().issuer()
            })
        };
        let vcek = last("VCEK", &|certificate| extension(certificate, CHIP_ID).is_some())?;
        let ask = issuer_of("ASK", &vcek.0)?;
        let ark = issuer_of("ARK", &ask.0)?;

        let digest = sha256(&ark.1);
        let root = roots.iter().find(|root| root.digest == digest).ok_or_else(|| {
            let pinned: Vec<_> = roots.iter().map(|root| root.digest).collect();
            Refusal::fixed("root certificate (SHA-256)", pinned.join(" or "), &digest)
        })?;
        let mut expires = u64::MAX;
        for (name, (certificate, der), signer) in
            [("the ARK", ark, ark), ("the ASK", ask, ark), ("the VCEK", vcek, ask)]
        {
            check_signed(name, der, certificate.signature(), &signer.0)?;
            let validity = certificate.tbs_certificate().validity();
            let [from, until] =
                [validity.not_before, validity.not_after].map(|t| t.to_unix_duration().as_secs());
            check_dates(name, from, until, time)?;
            expires = expires.min(until);
        }
        for (list, der) in &lists {
            check_signed("the revocation list", der, &list.signature, &ark.0)?;
            expires = expires.min(check_not_revoked(list, &ask.0, time)?);
        }
        Ok(Self { certificate: vcek.0.clone(), root, expires, has_list: !lists.is_empty() })
    }

    pub fn public_key(&self) -> &[u8] {
        public_key(&self.certificate)
    }

    pub fn chip_id(&self) -> Option<&[u8]> {
        // The bare ID, or an octet string of it.
        let value = extension(&self.certificate, CHIP_ID)?;
        if value.len() == self.root.chip_id_length {
            Some(value)
        } else {
            Some(AnyRef::from_der(value).ok()?.value())
        }
    }

    pub fn version(&self, part: &TcbPart) -> Option<u8> {
        u8::from_der(extension(&self.certificate, &format!("{TCB}.{}", part.arc))?).ok()
    }
}

/// The key in a file of one certificate, which nobody has checked.
pub(super) fn unverified_key(file: &[u8]) -> Option<Vec<u8>> {
    Some(public_key(&Certificate::from_der(pem_or_der(file).first()?).ok()?).into())
}

fn public_key(certificate: &Certificate) -> &[u8] {
    certificate.tbs_certificate().subject_public_key_info().subject_public_key.raw_bytes()
}

fn extension<'a>(certificate: &'a Certificate, id: &str) -> Option<&'a [u8]> {
    let mut all = certificate.tbs_certificate().extensions()?.iter();
    Some(all.find(|extension| extension.extn_id.to_string() == id)?.extn_value.as_bytes())
}

fn check_signed(
    name: &str,
    der: &[u8],
    signature: &BitString,
    signer: &Certificate,
) -> Result<(), Refusal> {
    // The signed part as it came: AMD's encoding spells out defaults that a new one would drop.
    let signed =
        AnyRef::from_der(der).and_then(|whole| SliceReader::new(whole.value())?.tlv_bytes());
    let key = UnparsedPublicKey::new(&RSA_PSS_2048_8192_SHA384, public_key(signer));
    match signed {
        Ok(signed) if key.verify(signed, signature.raw_bytes()).is_ok() => Ok(()),
        _ => {
            Err(Refusal::fixed(format!("signature of {name}"), "valid up to AMD's root", "invalid"))
        }
    }
}

/// AMD revokes ASKs. A VCEK has no serial number; a minimum TCB retires it. Returns when the
/// list expires.
fn check_not_revoked(list: &CertificateList, ask: &Certificate, time: u64) -> Result<u64, Refusal> {
    let list = &list.tbs_cert_list;
    let until = list.next_update.map_or(u64::MAX, |t| t.to_unix_duration().as_secs());
    check_dates("the revocation list", list.this_update.to_unix_duration().as_secs(), until, time)?;
    let serial = ask.tbs_certificate().serial_number();
    if list.revoked_certificates.iter().flatten().any(|revoked| revoked.serial_number == *serial) {
        return Err(Refusal::fixed(
            "AMD's ASK",
            "not revoked",
            format!("revoked (serial {serial})"),
        ));
    }
    Ok(until)
}

/// The DER objects in a file: a host's certificate table, PEM, or one object as it is.
fn unpack(file: &[u8]) -> Vec<Vec<u8>> {
    if let Some(entries) = table(file) {
        return entries.into_iter().flat_map(pem_or_der).collect();
    }
    pem_or_der(file)
}

fn pem_or_der(bytes: &[u8]) -> Vec<Vec<u8>> {
    match <(SectionKind, Vec<u8>)>::pem_slice_iter(bytes).collect::<Result<Vec<_>, _>>() {
        Ok(sections) if !sections.is_empty() => sections.into_iter().map(|(_, der)| der).collect(),
        _ => vec![bytes.into()],
    }
}

/// The table of the GHCB specification: a GUID, an offset and a length each, up to a row of zeros.
fn table(file: &[u8]) -> Option<Vec<&[u8]>> {
    // How the GUIDs of the ARK, the ASK, the VCEK and the revocation list begin.
    const KNOWN: [u32; 4] = [0xc0b4_06a4, 0x4ab7_b379, 0x63da_758d, 0x92f8_1bc3];
    let mut entries = Vec::new();
    for row in file.as_chunks::<24>().0.iter().take(16) {
        if *row == [0; 24] {
            return Some(entries);
        }
        let word = |at: usize| u32::from_le_bytes(std::array::from_fn(|i| row[at + i]));
        let entry = file.get(word(16) as usize..)?.get(..word(20) as usize)?;
        if KNOWN.contains(&word(0).swap_bytes()) {
            entries.push(entry);
        }
    }
    None
}
