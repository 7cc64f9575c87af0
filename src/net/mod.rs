//! A deployment: keys, the job file, attested TLS, and the two ends that drive the state machines.
//!
//! The server's part is in every build. What only a party needs comes with the feature `cli`.

pub(crate) mod agreement;
pub(crate) mod attest;
#[cfg(target_os = "linux")]
pub(crate) mod boot;
pub(crate) mod bytes;
mod channel;
#[cfg(feature = "cli")]
pub(crate) mod client;
mod error;
#[cfg(any(all(test, feature = "party"), fuzzing))]
pub mod fuzzing;
#[cfg(feature = "cli")]
pub(crate) mod key_files;
pub(crate) mod keys;
mod protocol;
pub(crate) mod server;
mod tls;

pub(crate) use self::error::Error;
