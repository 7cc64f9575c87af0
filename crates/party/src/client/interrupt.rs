//! Waits that end when their task is cancelled.

use std::io::{self, ErrorKind};
use std::net::{Shutdown, TcpStream};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use crate::context::Context;

/// How often a wait asks whether it is cancelled.
const POLL: Duration = Duration::from_millis(50);

pub(super) fn sleep(time: Duration, context: &Context) {
    let start = Instant::now();
    while !context.is_cancelled() && start.elapsed() < time {
        thread::sleep(POLL.min(time.saturating_sub(start.elapsed())));
    }
}

/// Waits for a call that nothing can interrupt, such as looking up a name. After a cancellation the
/// call ends unobserved on its own thread.
pub(super) fn wait_for<T: Send + 'static>(
    call: impl FnOnce() -> io::Result<T> + Send + 'static,
    context: &Context,
) -> io::Result<T> {
    let (sender, receiver) = mpsc::channel();
    thread::Builder::new().spawn(move || drop(sender.send(call())))?;
    loop {
        match receiver.recv_timeout(POLL) {
            Ok(outcome) => return outcome,
            Err(RecvTimeoutError::Timeout) if !context.is_cancelled() => {}
            Err(_) => return Err(ErrorKind::Interrupted.into()),
        }
    }
}

/// Does `task`, and shuts `stream` down if it is cancelled, which ends every wait on the stream.
pub(super) fn using<T>(stream: &TcpStream, context: &Context, task: impl FnOnce() -> T) -> T {
    thread::scope(|scope| {
        let (_running, ended) = mpsc::channel::<()>();
        scope.spawn(move || {
            while ended.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                if context.is_cancelled() {
                    let _ = stream.shutdown(Shutdown::Both);
                }
            }
        });
        task()
    })
}
