//! Runs a task of the library without the GIL, while the calling thread answers Ctrl-C.

use std::mem::take;
use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use oblige::app::{Context, Error, Event, Progress};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;

use crate::errors::{category, escaped, exception};

/// How often signals are looked for, and progress is shown.
const TICK: Duration = Duration::from_millis(50);
/// How long a cancelled task is waited for. After that it ends alone, at its next check.
const GRACE: Duration = Duration::from_millis(400);

/// What the task has told since the calling thread last looked.
#[derive(Default)]
struct News {
    progress: String,
    notes: Vec<String>,
    /// Each with its category in `oblige`, and whether the party had begun to send.
    warnings: Vec<(String, &'static str, bool)>,
    has_sent: bool,
    has_ended: bool,
}

#[derive(Default)]
struct Board {
    news: Mutex<News>,
    ended: Condvar,
}

impl Board {
    fn news(&self) -> MutexGuard<'_, News> {
        self.news.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn post(&self, event: Event) {
        let mut news = self.news();
        match event {
            Event::Progress(reading @ Progress::Reading { bytes: bytes @ 1_000_000.., .. }) => {
                news.progress = format!("{reading}, {} MB", bytes / 1_000_000);
            }
            Event::Progress(progress) => {
                news.has_sent |= matches!(
                    progress,
                    Progress::Sending | Progress::WaitingForParties | Progress::ServerWorking
                );
                news.progress = escaped(progress);
            }
            Event::Note(text) => news.notes.push(escaped(text)),
            Event::Warning(warning) => {
                let warning = (escaped(warning), category(warning), news.has_sent);
                news.warnings.push(warning);
            }
            _ => {}
        }
    }

    /// Waits until the task has ended, or for `patience`.
    fn take(&self, patience: Duration) -> News {
        let waited = self.ended.wait_timeout_while(self.news(), patience, |news| !news.has_ended);
        let (mut news, _) = waited.unwrap_or_else(PoisonError::into_inner);
        let (notes, warnings) = (take(&mut news.notes), take(&mut news.warnings));
        News { progress: news.progress.clone(), notes, warnings, ..*news }
    }

    /// Tells `observer` all until the task ends. An exception, such as Ctrl-C's, ends it sooner.
    fn relay(&self, observer: &Bound<PyAny>) -> PyResult<()> {
        loop {
            let news = observer.py().detach(|| self.take(TICK));
            for note in news.notes {
                observer.call_method1("note", (note,))?;
            }
            for warning in news.warnings {
                observer.call_method1("warn", warning)?;
            }
            if news.has_ended {
                return Ok(());
            }
            observer.py().check_signals()?;
            observer.call_method1("progress", (news.progress,))?;
        }
    }
}

/// Does `task` on other threads. Only the calling thread touches `observer`.
pub fn watch<T: Send + 'static>(
    observer: &Bound<PyAny>,
    threads: Option<NonZeroUsize>,
    task: impl FnOnce(&Context) -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let board = Arc::new(Board::default());
    let posting = board.clone();
    let context = Context::new(move |event| posting.post(event));
    let context = threads.into_iter().fold(context, Context::with_threads);

    // A pool that outlived the call would have no threads in a child of `os.fork`.
    let pool = rayon::ThreadPoolBuilder::new().build();
    let pool = pool.map_err(|error| PyOSError::new_err(format!("threads: {error}")))?;
    let worker = std::thread::Builder::new().spawn({
        let (board, context) = (board.clone(), context.clone());
        move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| pool.install(|| task(&context))));
            board.news().has_ended = true;
            board.ended.notify_all();
            outcome
        }
    })?;

    if let Err(interruption) = board.relay(observer) {
        context.cancel();
        observer.py().detach(|| board.take(GRACE));
        return Err(interruption);
    }
    let outcome = observer.py().detach(|| worker.join()).flatten();
    outcome.unwrap_or_else(|panic| resume_unwind(panic)).map_err(exception)
}
