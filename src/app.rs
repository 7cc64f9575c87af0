//! All that a party does, from its files to its saved results. The command line only calls this.
//!
//! | To | Use |
//! | --- | --- |
//! | make a key | [`generate_key`] |
//! | write a job file | [`Draft`] |
//! | make the next job from the last | [`Renewal`] |
//! | open and explain a job file, or check evidence or a receipt against it | [`JobFile`] |
//! | name a party's files | [`Input`] |
//! | play all parties and the server in one process | [`rehearse`] |
//! | check a party's files, and take part in a job | [`Join`] |
//! | ask a standing job for a run, and get the results of any | [`Ask`], [`Collect`] |
//! | keep a party's settings in one file | [`Config`] |
//! | hold a party's books against a receipt | [`Books`] |
//! | save results | [`Output`], [`Finished`] |
//! | see progress and warnings, or cancel | [`Context`] |
//!
//! Fields have the names of the command line's flags. An [`Error`] or a [`Warning`] gives a cause
//! and a remedy, and [`Wording`] chooses how it names options.

pub use oblige_party::app::{
    Ask, Books, Check, Collect, Collector, Config, Draft, Finished, JobFile, Join, NewKey, Output,
    Renewal, Verified, generate_key, rehearse,
};
pub use oblige_party::context::Context;
pub use oblige_party::error::Error;
pub use oblige_party::event::{Event, Progress, Warning};
pub use oblige_party::input::{Input, InputFile, Layout, PerParty};
pub use oblige_tables::write::Format;
pub use oblige_tables::{Message, Wording};

/// Compiles the examples of the manual's page.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;
