//! Groups of options that several commands share.

mod agreed;
mod files;
mod layout;
mod output;
mod settings;
mod threads;

pub(crate) use self::agreed::Agreed;
pub(crate) use self::files::{Files, QuestionFiles, column};
pub(crate) use self::output::OutputArgs;
pub(crate) use self::settings::{Settings, open_job};
pub(crate) use self::threads::Threads;
