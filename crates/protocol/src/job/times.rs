//! What a job does with times. The parties read them, and send them as codes.

use super::{EdgeRule, Job, Settings};

/// A time is sent as a code: the number of the job's units since step 0 or the year 1970, plus 1.
/// This is the highest. 0 comes before all times, and `u32::MAX` after them.
pub const LAST_TIME_CODE: u32 = u32::MAX - 1;

impl Settings {
    /// Whether rows are left out by their times.
    pub fn has_window(&self) -> bool {
        self.since.is_some() || self.until.is_some()
    }
}

impl Job {
    /// Whether a step follows payments through time. A slot is then a payment, and not an edge.
    pub fn follows_payments(&self) -> bool {
        self.steps.iter().any(|step| step.declared.times)
    }

    /// Whether a payee's party also sends the edges that it has only outside the window, with no
    /// time. They confirm and carry nothing, so the payer's clock alone says what is inside.
    pub fn has_witnesses(&self) -> bool {
        self.edges == EdgeRule::Confirmed && self.has_window()
    }

    /// Whether slots are sent with times.
    pub fn carries_times(&self) -> bool {
        self.follows_payments() || self.has_witnesses()
    }
}
