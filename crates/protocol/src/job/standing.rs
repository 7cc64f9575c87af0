//! Standing jobs, whose uploads stay for many runs. Each run starts from one party's *ask*.

use std::time::{Duration, UNIX_EPOCH};

use oblige_oblivious::LANES;

use super::Job;
use super::money::REPORT_WORDS;

impl Job {
    pub fn is_standing(&self) -> bool {
        self.runs.is_some()
    }

    /// When a standing job ends, as the time since 1970. It is zero if that cannot be read.
    pub fn expiry(&self) -> Duration {
        let time = self.expires.as_deref().and_then(|text| humantime::parse_rfc3339(text).ok());
        time.and_then(|time| time.duration_since(UNIX_EPOCH).ok()).unwrap_or_default()
    }

    /// The columns of 32-bit words in every ask, and the length of each. Over payments they are the
    /// reports. Otherwise they have each source's row in the asker's list, a 1, and the low and the
    /// high half of each of its values.
    pub fn ask_shape(&self) -> (usize, usize) {
        let sources = (self.most_sources as usize).next_multiple_of(LANES);
        match self.is_over_payments() {
            true => (REPORT_WORDS, self.report_rows() * LANES),
            false => (2 + 2 * self.source_columns().count(), sources),
        }
    }

    pub fn ask_bytes(&self) -> usize {
        self.ask_shape().0 * self.ask_shape().1 * size_of::<u32>()
    }
}
