//! Tells the observer how much has been read, and stops a reading that is cancelled.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::context::Context;
use crate::event::Progress;
use crate::table::error::Fault;

/// Counts the bytes taken so far from all files of one task.
#[derive(Clone, Default)]
pub struct Meter {
    bytes: Arc<AtomicU64>,
    context: Context,
}

impl Meter {
    pub fn start(context: &Context) -> Meter {
        context.progress(Progress::Reading { bytes: 0 });
        Meter { bytes: Arc::default(), context: context.clone() }
    }

    pub(super) fn add(&self, count: u64) {
        let bytes = self.bytes.fetch_add(count, Ordering::Relaxed) + count;
        self.context.progress(Progress::Reading { bytes });
    }

    /// Every loop over a file's content calls this several times a second.
    pub(super) fn check_cancelled(&self) -> Result<(), Fault> {
        self.context.check_cancelled().map_err(Fault::new)
    }
}
