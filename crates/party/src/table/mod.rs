//! Users' files: reading them into graphs, and writing results.

mod error;
mod hygiene;
pub(crate) mod id_type;
pub mod read;
pub mod write;

pub use self::error::{FileError, counted, grouped, printable, quoted};
pub use self::hygiene::{check_id, suspect_ids, suspect_spellings};

/// The longest line, or record with line breaks in its quotes.
const MAX_LINE_BYTES: usize = 4 << 20;
/// As many as a spreadsheet has.
const MAX_COLUMNS: usize = 1 << 14;
