//! A party's side of a job. It runs on the party's own machine, so it need not be oblivious, and the
//! other parties need not trust it.

pub mod allocator;
#[cfg(feature = "files")]
pub mod app;
#[cfg(feature = "files")]
mod bookings;
#[cfg(feature = "files")]
mod client;
#[cfg(feature = "files")]
pub mod context;
pub mod details;
#[cfg(feature = "files")]
pub mod error;
#[cfg(feature = "files")]
pub mod event;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
pub mod graph;
pub mod ids;
#[cfg(feature = "files")]
pub mod input;
#[cfg(feature = "files")]
pub mod key_files;
#[cfg(feature = "files")]
mod listing;
pub mod messages;
pub mod money;
#[cfg(feature = "files")]
mod page;
pub mod payments;
pub mod rehearsal;
pub mod results;
#[cfg(feature = "files")]
mod saved_evidence;
pub mod time;
pub mod upload;
pub mod withheld;
mod words;
