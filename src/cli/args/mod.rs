//! Groups of options that several commands share.

mod agreed;
mod files;
mod layout;
mod named;
mod output;
mod threads;

pub(crate) use self::agreed::Agreed;
pub(crate) use self::files::{Files, Owners};
pub(crate) use self::output::{Audience, Destination, Output};
pub(crate) use self::threads::Threads;
