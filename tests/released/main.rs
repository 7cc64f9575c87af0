//! What release 0.1.0 offered, which must keep working.
//!
//! NEVER EDIT THE FILES OF THIS FOLDER. If one fails, users' programs or scripts break, so mend the
//! library or the command line. A later release adds a file of its own, and its `mod` line here.
//!
//! Run it with each set of features: the default, `party` alone, and none.

// These files cannot follow new lints or deprecations.
#![allow(clippy::all, deprecated)]

mod api;
mod flags;
