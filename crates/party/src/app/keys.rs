//! Making a party's key.

use std::path::{Path, PathBuf};

use oblige_jobfile::check_party_name;

use crate::error::Error;
use crate::key_files;

/// The files that [`generate_key`] wrote.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NewKey {
    /// `NAME.key`, which the party keeps to itself.
    pub private_file: PathBuf,
    /// `NAME.pub`, for whoever writes the job.
    pub public_file: PathBuf,
    /// The public key, as a job file lists it.
    pub public_key: String,
}

/// Makes a party's key, and writes `NAME.key` and `NAME.pub`, or neither. No file is ever replaced.
///
/// `name` is the party's name, with a folder before it if you wish.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// let key = oblige::app::generate_key(folder.path().join("north"))?;
/// assert!(key.public_file.ends_with("north.pub"));
/// assert!(oblige::app::generate_key(folder.path().join("north")).is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn generate_key(name: impl AsRef<Path>) -> Result<NewKey, Error> {
    let typed = name.as_ref().to_string_lossy();
    let party = typed.rsplit(std::path::is_separator).next().unwrap_or_default();
    check_party_name(party).map_err(Error::usage)?;
    let (key, [private_file, public_file]) = key_files::create(name.as_ref())?;
    Ok(NewKey { private_file, public_file, public_key: key.to_string() })
}
