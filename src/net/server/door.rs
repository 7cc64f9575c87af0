//! Connections that are not yet a party's. There are only so many, for only so long.

use std::collections::BTreeMap;
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

type Lobby = Arc<Mutex<BTreeMap<u64, Arc<TcpStream>>>>;

/// A connection's place in the lobby, which it gives up by dropping this.
pub(super) struct Ticket {
    lobby: Lobby,
    number: u64,
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.lobby.lock().expect("a panic ends the process").remove(&self.number);
    }
}

/// Gives each connection a thread, for ever. With `room` in the lobby, one more pushes out the
/// oldest: idle connections cannot keep a party out, as they could if newcomers were refused.
pub(super) fn keep(
    listener: &TcpListener,
    room: usize,
    attend: impl Fn(Arc<TcpStream>, Ticket) + Clone + Send + 'static,
) {
    let lobby = Lobby::default();
    for (number, stream) in (0..).zip(listener.incoming()) {
        let Ok(stream) = stream.map(Arc::new) else {
            // Out of descriptors, most likely, until some connection ends.
            thread::sleep(Duration::from_millis(20));
            continue;
        };
        {
            let mut waiting = lobby.lock().expect("a panic ends the process");
            if waiting.len() >= room
                && let Some((_, oldest)) = waiting.pop_first()
            {
                let _ = oldest.shutdown(Shutdown::Both);
            }
            waiting.insert(number, stream.clone());
        }
        let (ticket, attend) = (Ticket { lobby: lobby.clone(), number }, attend.clone());
        // If there is no thread to be had the connection closes, and a party tries again.
        let _ = thread::Builder::new().stack_size(512 << 10).spawn(move || attend(stream, ticket));
    }
}
