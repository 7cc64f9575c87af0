//! How large a file may open. Each limit is a fixed part, which any file may use, and a multiple of
//! the file's own size, so that only a small file that opens very large is refused.

use super::Meter;
use crate::error::Fault;
use crate::grouped;

#[derive(Clone, Copy)]
pub(super) struct Limit {
    /// What is counted, in the plural.
    what: &'static str,
    free: u64,
    per_byte: u64,
    remedy: &'static str,
}

const UNCOMPRESS: &str = "if the file is sound, save it without compression";
const AS_CSV: &str = "if the file is sound, save it as plain CSV";

pub(super) const ROWS: Limit = Limit { what: "rows", free: 1 << 24, per_byte: 16, remedy: AS_CSV };
/// Of JSON Lines and the like, which take many times as long as those of CSV.
pub(super) const SLOW_ROWS: Limit = Limit { free: 1 << 22, per_byte: 2, ..ROWS };
pub(super) const ID_BYTES: Limit =
    Limit { what: "bytes of distinct IDs", free: 128 << 20, per_byte: 64, remedy: AS_CSV };
/// What passes through, and costs only time.
pub(super) const STREAMED: Limit =
    Limit { what: "bytes", free: 4 << 30, per_byte: 2000, remedy: UNCOMPRESS };
pub(super) const STREAMED_SLOWLY: Limit = Limit { free: 256 << 20, ..STREAMED };
/// What must be in memory at once.
pub(super) const HELD: Limit =
    Limit { what: "bytes", free: 128 << 20, per_byte: 64, remedy: AS_CSV };

impl Limit {
    pub(super) fn allows(self, stored: u64) -> u64 {
        self.free.saturating_add(stored.saturating_mul(self.per_byte))
    }

    /// Refuses `subject` if `count` is too much for the `stored` bytes that it came from.
    pub(super) fn check(self, subject: &str, count: u64, stored: u64) -> Result<(), Fault> {
        if count <= self.allows(stored) {
            return Ok(());
        }
        let (Limit { what, remedy, .. }, free) = (self, grouped(self.free));
        Err(Fault::new(format!(
            "{subject} opens to more than the limit of {free} {what} and {} for each byte that is \
             stored; {remedy}",
            grouped(self.per_byte)
        )))
    }
}

/// Checks a table against the limits after each of its blocks.
pub(super) struct Watch {
    pub(super) meter: Meter,
    pub(super) rows: Limit,
    /// A data frame is not stored, so there is no size to measure it by.
    is_file: bool,
}

impl Watch {
    pub(super) fn new(meter: &Meter, is_file: bool) -> Watch {
        Watch { meter: meter.clone(), rows: ROWS, is_file }
    }

    pub(super) fn check(&self, limit: Limit, count: u64) -> Result<(), Fault> {
        if self.is_file { limit.check("the file", count, self.meter.of_file()) } else { Ok(()) }
    }

    pub(super) fn check_skipped(skipped: u64, rows: u64) -> Result<(), Fault> {
        const FREE: u64 = 1 << 24;
        if skipped <= FREE + 4 * rows {
            return Ok(());
        }
        Err(Fault::new(format!(
            "it has more empty lines and comments than the limit of {} and 4 for each row; remove \
             them",
            grouped(FREE)
        )))
    }
}
