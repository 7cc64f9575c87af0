//! Tells the observer how much has been read, and stops a reading that is cancelled.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::error::Fault;

/// Whoever waits for a reading.
pub trait Observer: Send + Sync {
    /// Is told the bytes that have been read in all.
    fn has_read(&self, bytes: u64);

    fn is_cancelled(&self) -> bool;
}

/// Counts the bytes taken so far from all files of one task.
#[derive(Clone, Default)]
pub struct Meter {
    bytes: Arc<AtomicU64>,
    /// Those of them that are from the file being read.
    of_file: Arc<AtomicU64>,
    observer: Option<Arc<dyn Observer>>,
}

impl Meter {
    pub fn start(observer: impl Observer + 'static) -> Meter {
        observer.has_read(0);
        Meter { observer: Some(Arc::new(observer)), ..Meter::default() }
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
        self.observer.iter().for_each(|observer| observer.has_read(bytes));
    }

    /// Every loop over a file's content calls this several times a second.
    pub(super) fn check_cancelled(&self) -> Result<(), Fault> {
        match self.observer.as_ref().is_some_and(|observer| observer.is_cancelled()) {
            true => Err(Fault::new("cancelled")),
            false => Ok(()),
        }
    }
}
