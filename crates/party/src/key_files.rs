//! `NAME.key` and `NAME.pub`: one line each, of a label, a format version and the key.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use oblige_jobfile::decode_text;
use oblige_protocol::terms::PublicKey;
use oblige_protocol::text::printable;
use oblige_server::files::read_at_most;
use oblige_server::keys::PrivateKey;
use oblige_tables::FileError;
use oblige_tables::write::{Readers, Staged, sync};
use zeroize::Zeroizing;

use crate::error::Error;

const PRIVATE: &str = "oblige-private-key";
const PUBLIC: &str = "oblige-public-key";
const FORMAT: &str = "1";

/// Makes a key and writes `STEM.key` and `STEM.pub`, or neither. Replaces nothing.
pub fn create(stem: &Path) -> Result<(PublicKey, [PathBuf; 2]), Error> {
    let key = PrivateKey::generate().map_err(Error::no_randomness)?;
    let [private, public] = [".key", ".pub"].map(|ending| {
        let mut path = stem.as_os_str().to_owned();
        path.push(ending);
        PathBuf::from(path)
    });
    let mut digits = Zeroizing::new([0; 64]);
    hex::encode_to_slice(key.0.as_slice(), &mut *digits).expect("32 bytes are 64 digits");
    let label = format!("{PRIVATE} {FORMAT} ed25519:");
    write_new(&private, &Zeroizing::new([label.as_bytes(), &*digits, b"\n"].concat()), 0o600)?;
    let line = format!("{PUBLIC} {FORMAT} {}\n", key.public());
    write_new(&public, line.as_bytes(), 0o644).inspect_err(|_| {
        let _ = std::fs::remove_file(&private);
    })?;
    Ok((key.public(), [private, public]))
}

pub fn read_public(path: &Path) -> Result<PublicKey, Error> {
    read(path, PUBLIC)?.parse().map_err(|cause| Error::file(path, cause))
}

pub fn read_private(path: &Path) -> Result<PrivateKey, Error> {
    let mut seed = Zeroizing::new([0; 32]);
    read(path, PRIVATE)?
        .strip_prefix("ed25519:")
        .and_then(|digits| hex::decode_to_slice(digits, &mut *seed).ok())
        .ok_or_else(|| Error::file(path, "the key in it is damaged; restore it from a copy"))?;
    Ok(PrivateKey(seed))
}

/// Windows has lists of access rights instead of modes, and they are not read.
#[cfg(not(unix))]
pub fn is_exposed(_: &Path) -> bool {
    false
}

/// Whether users other than its owner may read the file.
#[cfg(unix)]
pub fn is_exposed(path: &Path) -> bool {
    use std::os::unix::fs::PermissionsExt;
    path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o044 != 0)
}

/// The key in a file with this label. No error quotes the file, which may hold a secret.
fn read(path: &Path, label: &str) -> Result<Zeroizing<String>, Error> {
    let bytes = Zeroizing::new(read_at_most(path, 4096).map_err(|e| Error::file(path, e))?);
    let text = Zeroizing::new(decode_text(&bytes).unwrap_or_default());
    let cause = match text.split_whitespace().collect::<Vec<_>>()[..] {
        [found, FORMAT, key] if found == label => return Ok(Zeroizing::new(key.into())),
        [found, format, _, ..] if found == label && format != FORMAT && format.len() < 9 => {
            format!("it has key format {}; upgrade oblige to read it", printable(format))
        }
        [found, ..] if found == label => "it is damaged; restore it from a copy".into(),
        [PRIVATE, ..] => {
            "it is a private key, which stays with its owner; give the .pub file".into()
        }
        [PUBLIC, ..] => "it is a public key; give the .key file that was made with it".into(),
        _ => "it is not a key file; `oblige keygen NAME` makes NAME.key and NAME.pub".into(),
    };
    Err(Error::file(path, cause))
}

fn write_new(path: &Path, bytes: &[u8], mode: u32) -> Result<(), Error> {
    let written = staged(path, bytes, mode).and_then(|file| Ok(file.persist_noclobber(path)?));
    match written {
        Ok(_) => Ok(()),
        Err(e) if e.kind() == io::ErrorKind::AlreadyExists => {
            Err(Error::file(path, "it exists already; choose another name, or remove it first"))
        }
        Err(e) => Err(Error::file(path, e)),
    }
}

/// Writes a file whole or not at all, and for good. Only its owner may read it.
pub(crate) fn write_whole(path: &Path, text: &str) -> Result<(), FileError> {
    write_for(Readers::Owner, path, text)
}

pub(crate) fn write_for(readers: Readers, path: &Path, text: &str) -> Result<(), FileError> {
    Staged::finish(vec![Staged::write_for(readers, path, |file| {
        file.write_all(text.as_bytes())
    })?])?;
    sync(path)
}

/// On Windows the file takes its folder's access rights instead of `mode`.
#[cfg_attr(not(unix), allow(unused_variables, unused_mut))]
fn staged(path: &Path, bytes: &[u8], mode: u32) -> io::Result<tempfile::NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(mode));
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let mut file = builder.tempfile_in(folder.unwrap_or(Path::new("."))).map_err(|e| {
        io::Error::new(e.kind(), format!("cannot write in its folder: {}", e.kind()))
    })?;
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    Ok(file)
}
