//! A job as people handle it: its options and their errors, its file in every format, new and
//! renewed jobs, and the text that parties sign. The server needs none of this, and is given only a
//! job's [entries](Agreement::entries).

mod agreement;
mod builder;
pub mod consent;
pub mod draft;
mod entries;
mod error;
mod facts;
pub mod hardware;
mod invalid;
pub mod memory;
mod money;
pub mod parse;
pub mod policy;
pub mod rates;
mod read;
pub mod renewal;
mod rules;
mod write;

pub use agreement::{Agreement, check_party_name};
pub use builder::{JobBuilder, StepBuilder};
pub use error::{Error, GraphError};
pub use facts::JobFacts;
pub use read::{MAX_JOB_FILE, decode_text};
