//! A party's side of a job. It runs on the party's own machine, so it need not be oblivious, and the
//! other parties need not trust it.

#[cfg(feature = "files")]
pub mod app;
#[cfg(feature = "files")]
mod client;
pub mod consent;
#[cfg(feature = "files")]
pub mod context;
pub mod details;
#[cfg(feature = "files")]
pub mod error;
#[cfg(feature = "files")]
pub mod event;
#[cfg(feature = "files")]
pub mod evidence;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
pub mod graph;
pub mod ids;
#[cfg(feature = "files")]
pub mod input;
pub mod job_file;
#[cfg(feature = "files")]
pub mod key_files;
#[cfg(feature = "files")]
mod listing;
#[cfg(feature = "files")]
pub mod provision;
pub mod rehearsal;
pub mod results;
pub mod server_memory;
pub mod time;
pub mod upload;
pub mod withheld;
#[cfg(feature = "files")]
pub mod wording;
mod words;
