//! What every long task is given: an observer, a way to be cancelled, and a cap on threads.

use std::fmt::{self, Display};
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use oblige_oblivious::Machine;

use crate::error::Error;
use crate::event::{Event, Progress, Warning};

type Observer = dyn Fn(Event<'_>) + Send + Sync;

/// Observes tasks, cancels them, and caps their threads. The default tells nobody, not even of
/// warnings, and uses all cores.
///
/// ```
/// use oblige::app::{Context, Event};
///
/// let context = Context::new(|event| match event {
///     Event::Warning(warning) => eprintln!("warning: {warning}"),
///     _ => {}
/// });
/// let handle = context.clone();
/// std::thread::spawn(move || handle.cancel()).join().unwrap();
/// assert!(context.is_cancelled());
/// ```
#[derive(Clone, Default)]
pub struct Context {
    observer: Option<Arc<Observer>>,
    cancelled: Arc<AtomicBool>,
    threads: Option<NonZeroUsize>,
}

impl Context {
    /// `observer` is called on whichever thread does the work, and the work waits for it.
    pub fn new(observer: impl Fn(Event<'_>) + Send + Sync + 'static) -> Context {
        Context { observer: Some(Arc::new(observer)), ..Context::default() }
    }

    /// The same context, whose tasks use at most this many threads.
    pub fn with_threads(self, threads: NonZeroUsize) -> Context {
        Context { threads: Some(threads), ..self }
    }

    /// Makes every task of this context and of its clones end with [`Error::Cancelled`], now and
    /// from now on.
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// Whether [`Context::cancel`] was called.
    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }

    /// The same context, which tells nobody.
    pub(crate) fn quiet(&self) -> Context {
        Context { observer: None, ..self.clone() }
    }

    pub(crate) fn check_cancelled(&self) -> Result<(), Error> {
        if self.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    pub(crate) fn progress(&self, progress: Progress) {
        self.tell(Event::Progress(progress));
    }

    pub(crate) fn note(&self, text: impl Display) {
        self.tell(Event::Note(&text.to_string()));
    }

    pub(crate) fn warn(&self, warning: Warning) {
        self.tell(Event::Warning(&warning));
    }

    fn tell(&self, event: Event) {
        if let Some(observer) = &self.observer {
            observer(event);
        }
    }

    pub(crate) fn machine(&self) -> Result<Machine, Error> {
        oblige_server::memory::machine(self.threads.map(usize::from))
            .map_err(|error| oblige_protocol::Error::from(error).into())
    }

    /// Does `task` under the cap on threads. Whatever failed because of a cancellation is reported
    /// as that.
    pub(crate) fn run<T: Send>(
        &self,
        task: impl FnOnce() -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        self.check_cancelled()?;
        let outcome = match self.threads.map(usize::from) {
            Some(threads) if threads < rayon::current_num_threads() => {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
                pool.map_err(|error| Error::system(format!("threads: {error}")))?.install(task)
            }
            _ => task(),
        };
        outcome.or_else(|error| self.check_cancelled().and(Err(error)))
    }
}

impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context")
            .field("cancelled", &self.is_cancelled())
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}
