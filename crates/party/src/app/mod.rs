//! The tasks of a party, whole. The command line and other front ends only call these.

mod ask;
mod check;
mod collect;
mod config;
mod destination;
mod draft;
mod finished;
mod job_file;
mod join;
mod keys;
mod output;
mod rehearse;
mod renewal;
mod seat;
mod verdicts;
mod verify;

pub use self::ask::Ask;
pub use self::check::Check;
pub use self::collect::{Collect, Collector};
pub use self::config::Config;
pub use self::draft::Draft;
pub use self::finished::{Finished, confirm_or_warn, record_batches};
pub use self::job_file::JobFile;
pub use self::join::Join;
pub use self::keys::{NewKey, generate_key};
pub use self::output::Output;
pub use self::rehearse::rehearse;
pub use self::renewal::Renewal;
pub use self::seat::check_address;
pub use self::verify::{Books, Verified};
