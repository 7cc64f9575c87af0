//! A party's state for one job, in the folder `NAME.FINGERPRINT.state`. Each file is named after a
//! commitment or a hash in the receipts:
//!
//! - `.json`, a [`Note`], for each upload and each ask;
//! - `.legend`, for each upload that the server still has a use for;
//! - `.reply`, compressed, for each run.

mod legend;

use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use oblige_protocol::job::Job;
use oblige_protocol::wire::MessageKind;
use oblige_server::conversation::Status;
use oblige_server::files::read_at_most;
use oblige_server::receipt::{Commitment, Opening};
use oblige_tables::message;
use oblige_tables::write::{self, Staged};
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::graph::Graph;
use crate::input::Choice;
use crate::upload::legend::Legend;

const FORMAT: u32 = 1;
/// A note has at most the most sources of an ask.
const MAX_NOTE: usize = 32 << 20;

/// What opens the commitment to one upload or one ask.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Note {
    format: u32,
    /// The version of the messages, which decides what upload the same books give.
    pub messages: u8,
    #[serde(with = "hex")]
    pub salt: [u8; 32],
    /// A hash of what the job looks at and the upload does not have.
    #[serde(with = "hex")]
    pub books: [u8; 32],
    /// How the party read its files.
    pub choices: Vec<Choice>,
    /// The vertices that an ask marks.
    pub sources: Vec<u32>,
}

impl Note {
    pub fn new(salt: [u8; 32], books: [u8; 32], choices: Vec<Choice>) -> Note {
        let [messages, _] = MessageKind::Sizes.header();
        Note { format: FORMAT, messages, salt, books, choices, sources: Vec::new() }
    }

    /// It binds the books and the choices too, so that a party cannot think up a filter afterwards.
    pub fn opening(&self) -> Opening {
        let choices = serde_json::to_vec(&self.choices).expect("they are plain data");
        blake3::derive_key("oblige 1 opening", &[&self.salt[..], &self.books, &choices].concat())
            .into()
    }
}

#[derive(Clone)]
pub(crate) struct Store {
    pub folder: PathBuf,
}

impl Store {
    /// The state of `party` in `folder`, which may also be that state itself.
    pub fn new(folder: &Path, party: &str, job: &[u8; 32]) -> Store {
        let name = format!("{party}.{}.state", hex::encode(&job[..8]));
        Store { folder: if folder.ends_with(&name) { folder.into() } else { folder.join(name) } }
    }

    fn path(&self, name: Commitment, extension: &str) -> PathBuf {
        self.folder.join(hex::encode(name.0)).with_extension(extension)
    }

    /// Writes a file whole or not at all, and for good.
    fn write(
        &self,
        path: &Path,
        content: impl FnOnce(&mut fs::File) -> io::Result<()>,
    ) -> Result<(), Error> {
        let written = write::create_folder(&self.folder)
            .and_then(|()| Staged::finish(vec![Staged::write(path, content)?]))
            .and_then(|()| write::sync(path));
        written.map_err(|error| Error::File(message!([state], "{error}, with {state}")))
    }

    pub fn keep_note(&self, name: Commitment, note: &Note) -> Result<(), Error> {
        let json = serde_json::to_string(note).expect("it is plain data") + "\n";
        self.write(&self.path(name, "json"), |file| file.write_all(json.as_bytes()))
    }

    pub fn note(&self, name: Commitment) -> Result<Note, Error> {
        let path = self.path(name, "json");
        let bytes = read_at_most(&path, MAX_NOTE).map_err(|cause| unreadable(&path, cause))?;
        let note = serde_json::from_slice::<Note>(&bytes).ok().filter(|note| note.format == FORMAT);
        note.ok_or_else(|| unreadable(&path, ErrorKind::InvalidData.into()))
    }

    pub fn has_legend(&self, name: Commitment) -> bool {
        self.path(name, "legend").exists()
    }

    pub fn keep_legend(&self, name: Commitment, legend: &Legend) -> Result<(), Error> {
        self.write(&self.path(name, "legend"), |file| legend::write(legend, file))
    }

    /// If a graph is `asked`, the legend may have no more than it takes to ask that.
    pub fn legend(
        &self,
        name: Commitment,
        job: &Job,
        asked: Option<&Graph>,
    ) -> Result<Legend<'static>, Error> {
        let path = self.path(name, "legend");
        legend::read(&path, job, asked).map_err(|cause| unreadable(&path, cause))
    }

    pub fn keep_reply(&self, name: Commitment, reply: &[u8]) -> Result<(), Error> {
        self.write(&self.path(name, "reply"), |file| zstd::stream::copy_encode(reply, file, 1))
    }

    pub fn reply(&self, name: Commitment) -> Result<Vec<u8>, Error> {
        let path = self.path(name, "reply");
        fs::File::open(&path).and_then(zstd::decode_all).map_err(|cause| unreadable(&path, cause))
    }

    /// Removes the legends that no run can need. One that is newer than the upload that stands may
    /// be of an upload that is on its way.
    pub fn prune(&self, status: &Status) {
        let modified = |path: &Path| path.metadata().and_then(|file| file.modified()).ok();
        let standing = status.upload.and_then(|upload| modified(&self.path(upload, "legend")));
        let needed =
            Vec::from_iter(status.unsaved.iter().map(|upload| self.path(*upload, "legend")));
        let files =
            fs::read_dir(&self.folder).into_iter().flatten().flatten().map(|file| file.path());
        for path in files.filter(|path| path.extension().is_some_and(|kind| kind == "legend")) {
            let is_old =
                status.is_closed || modified(&path).is_some_and(|own| Some(own) < standing);
            if is_old && !needed.contains(&path) {
                let _ = fs::remove_file(path);
            }
        }
    }
}

fn unreadable(path: &Path, cause: io::Error) -> Error {
    let problem = match cause.kind() {
        ErrorKind::NotFound => message!(
            [state],
            "the party's state lacks this file; give {state} the folder that it joined with"
        ),
        ErrorKind::InvalidData | ErrorKind::UnexpectedEof => {
            "it is damaged or from a newer oblige; restore it from a copy, or upgrade".into()
        }
        _ => cause.to_string().into(),
    };
    Error::in_file(path, problem)
}
