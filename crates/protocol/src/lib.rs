//! What the parties and the server agree on, as plain typed data: the job, its terms and their
//! fingerprint, and the messages. It reads no file, and knows no algorithm and no engine.

mod error;
pub mod job;
pub mod memory;
pub mod report;
pub mod terms;
pub mod text;
pub mod wire;

pub use error::{Error, Excess};
