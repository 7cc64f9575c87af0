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
    /// Those of them that are from the file being read.
    of_file: Arc<AtomicU64>,
    context: Context,
}

impl Meter {
    pub fn start(context: &Context) -> Meter {
        context.progress(Progress::Reading { bytes: 0 });
        Meter { context: context.clone(), ..Meter::default() }
    }

    /// The same meter, at the start of a file.
    pub(super) fn for_file(&self) -> Meter {
        Meter { of_file: Arc::default(), ..self.clone() }
    }

    pub(super) fn of_file(&self) -> u64 {
        self.of_file.load(Ordering::Relaxed)
    }

    pub(super) fn add(&self, count: u64) {
        self.of_file.fetch_add(count, Ordering::Relaxed);
        let bytes = self.bytes.fetch_add(count, Ordering::Relaxed) + count;
        self.context.progress(Progress::Reading { bytes });
    }

    /// Every loop over a file's content calls this several times a second.
    pub(super) fn check_cancelled(&self) -> Result<(), Fault> {
        self.context.check_cancelled().map_err(Fault::new)
    }
}
