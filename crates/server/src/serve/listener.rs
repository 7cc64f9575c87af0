//! Connections that are not yet a party's. There are only so many, for only so long.

use std::collections::BTreeMap;
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

/// The addresses that the thread of a connection takes.
pub(super) const STACK: usize = 512 << 10;

type Pending = Arc<Mutex<BTreeMap<u64, Arc<TcpStream>>>>;

/// A connection's place among the pending ones, which it gives up by dropping this.
pub(super) struct PendingPlace {
    pending: Pending,
    number: u64,
}

impl Drop for PendingPlace {
    fn drop(&mut self) {
        self.pending.lock().expect("a panic ends the process").remove(&self.number);
    }
}

/// Gives each connection a thread, for ever. With `room` among the pending ones, one more pushes out the
/// oldest: idle connections cannot keep a party out, as they could if newcomers were refused.
pub(super) fn accept_all(
    listener: &TcpListener,
    room: impl Fn() -> usize,
    handle: impl Fn(Arc<TcpStream>, PendingPlace) + Clone + Send + 'static,
) {
    let pending = Pending::default();
    for (number, stream) in (0..).zip(listener.incoming()) {
        let Ok(stream) = stream.map(Arc::new) else {
            // Out of descriptors, most likely, until some connection ends.
            thread::sleep(Duration::from_millis(20));
            continue;
        };
        {
            let mut waiting = pending.lock().expect("a panic ends the process");
            if waiting.len() >= room()
                && let Some((_, oldest)) = waiting.pop_first()
            {
                let _ = oldest.shutdown(Shutdown::Both);
            }
            waiting.insert(number, stream.clone());
        }
        let (pending, handle) = (PendingPlace { pending: pending.clone(), number }, handle.clone());
        // If there is no thread to be had the connection closes, and a party tries again.
        let _ = thread::Builder::new().stack_size(STACK).spawn(move || handle(stream, pending));
    }
}
