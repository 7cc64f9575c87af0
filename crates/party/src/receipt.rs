//! A receipt as a party saves it: the server's signed statement, and the evidence of whose key that is.

use std::path::Path;

use oblige_jobfile::Agreement;
use oblige_protocol::terms::PublicKey;
use oblige_protocol::text::{Hex, printable};
use oblige_server::conversation::MAX_HELLO;
use oblige_server::files::read_at_most;
use oblige_server::keys::PrivateKey;
use oblige_server::receipt::{Stamp, Statement};
use ring::signature::{ED25519, UnparsedPublicKey};
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::key_files::write_whole;
use crate::saved_evidence::Record;

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Receipt {
    /// Its format.
    receipt: u32,
    pub statement: Statement,
    signature: Hex,
    pub evidence: Record,
    /// The party's own signature of the rest, since nobody else signs when the evidence was checked.
    seal: Hex,
}

impl Receipt {
    pub fn new(
        statement: Statement,
        signature: Hex,
        evidence: Record,
        key: &PrivateKey,
    ) -> Receipt {
        let unsealed =
            Receipt { receipt: FORMAT, statement, signature, evidence, seal: Hex::default() };
        Receipt { seal: key.sign(&unsealed.sealed_bytes()), ..unsealed }
    }

    fn sealed_bytes(&self) -> Vec<u8> {
        let rest = serde_json::to_vec(&(&self.statement, &self.signature, &self.evidence));
        [&b"oblige 1 seal of a receipt\n"[..], &rest.expect("it is plain data")].concat()
    }

    pub fn server(&self) -> PublicKey {
        self.evidence.binding.server_key
    }

    /// What the files of this run are called. A new server counts from 0, so its key is a part.
    pub fn file_stem(&self) -> String {
        let Statement { party, run, .. } = &self.statement;
        format!("{party}-{}-{:06}", hex::encode(&self.server().0[..4]), run.number)
    }

    pub fn upload_of(&self, party: &str) -> Option<&Stamp> {
        self.statement.run.uploads.iter().find(|upload| upload.party == party)
    }

    /// Checks all but the evidence itself.
    pub fn check(&self, agreement: &Agreement) -> Result<(), Error> {
        let has_signed = |key: PublicKey, bytes: &[u8], signature: &Hex| {
            UnparsedPublicKey::new(&ED25519, key.0).verify(bytes, &signature.0).is_ok()
        };
        let holder = agreement.parties.iter().find(|party| party.name == self.statement.party);
        let problem = if !has_signed(self.server(), &self.statement.signed_bytes(), &self.signature)
        {
            "the server did not sign this statement"
        } else if self.statement.run.job != agreement.fingerprint() {
            "it is for another job"
        } else if !holder
            .is_some_and(|party| has_signed(party.key, &self.sealed_bytes(), &self.seal))
        {
            "it was changed after its party saved it"
        } else {
            return Ok(());
        };
        Err(Error::Disproved(format!("the receipt is refused: {problem}").into()))
    }

    pub fn save(&self, path: &Path) -> Result<(), Error> {
        Ok(write_whole(
            path,
            &(serde_json::to_string_pretty(self).expect("it is plain data") + "\n"),
        )?)
    }

    /// `None` if the file is no receipt at all.
    pub fn load(path: &Path) -> Result<Option<Receipt>, Error> {
        #[derive(Deserialize)]
        struct Version {
            receipt: u32,
        }
        let bytes = read_at_most(path, 2 * MAX_HELLO).map_err(|cause| Error::file(path, cause))?;
        let text = oblige_jobfile::decode_text(&bytes).unwrap_or_default();
        match serde_json::from_str(&text) {
            Ok(Version { receipt: FORMAT }) => {
                serde_json::from_str(&text).map(Some).map_err(|cause| {
                    Error::file(
                        path,
                        format!("the receipt is damaged: {}", printable(&cause.to_string())),
                    )
                })
            }
            Ok(Version { receipt }) => Err(Error::file(
                path,
                format!("it has receipt format {receipt}; upgrade oblige to read it"),
            )),
            Err(_) => Ok(None),
        }
    }
}
