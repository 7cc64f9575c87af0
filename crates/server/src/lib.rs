//! The trusted server: it proves what it runs, talks to the parties over TLS, and drives the enclave.
//!
//! A party uses the same frames, messages and keys, so they are public here.

pub mod audit;
#[cfg(target_os = "linux")]
mod boot;
pub mod channel;
mod command_line;
pub mod conversation;
mod error;
pub mod evidence;
pub mod files;
mod key_exchange;
pub mod keys;
pub mod memory;
pub mod provisioning;
pub mod receipt;
pub mod serve;
pub mod tls;

pub use command_line::server_main;
pub use error::ServerError;
