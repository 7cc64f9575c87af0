//! Reading and writing tables: delimited text, Parquet, Arrow, JSON Lines and workbooks. It knows
//! nothing of jobs or graphs: a reader gives its rows to a sink, and a writer asks for cells.

mod case;
mod currency;
#[cfg(feature = "files")]
mod error;
#[cfg(feature = "files")]
pub mod id_type;
pub mod ids;
mod message;
#[cfg(feature = "files")]
pub mod read;
mod shown;
pub mod time;
#[cfg(feature = "files")]
pub mod write;

pub use self::case::Case;
pub use self::currency::Currency;
#[cfg(feature = "files")]
pub use self::error::{Fault, FileError};
pub use self::message::{Message, Wording};
pub use self::shown::{counted, grouped, is_control, printable, quoted};

/// The longest line, or record with line breaks in its quotes.
#[cfg(feature = "files")]
const MAX_LINE_BYTES: usize = 4 << 20;
/// As many as a spreadsheet has.
#[cfg(feature = "files")]
const MAX_COLUMNS: usize = 1 << 14;
