//! A stretch of network between a party and the server that a test can cut at any byte.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::thread;

use crate::process::PATIENCE;

/// How many bytes of the first connection get through, in one direction.
#[derive(Clone, Copy, Debug)]
pub enum Cut {
    Never,
    Up(usize),
    Down(usize),
}

/// What the first connection carried.
#[derive(Clone, Default)]
pub struct Traffic {
    pub up: usize,
    pub down: usize,
    /// How much the party had sent each time that the server spoke.
    pub turns: Vec<usize>,
    stalled: bool,
}

pub struct Proxy {
    pub address: String,
    traffic: Arc<Mutex<Traffic>>,
    stalls: Receiver<[TcpStream; 2]>,
}

impl Proxy {
    pub fn new(server: &str, cut: Cut) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (stall, stalls) = channel();
        let proxy = Self {
            address: listener.local_addr().unwrap().to_string(),
            traffic: Arc::default(),
            stalls,
        };
        let (server, mut first) = (server.to_owned(), Some((cut, proxy.traffic.clone())));
        thread::spawn(move || {
            for party in listener.incoming().flatten() {
                let Ok(server) = TcpStream::connect(&server) else { continue };
                let (cut, traffic) = first.take().unwrap_or((Cut::Never, Arc::default()));
                for (up, ends) in [(true, [&party, &server]), (false, [&server, &party])] {
                    let (ends, traffic, stall) =
                        (ends.map(|end| end.try_clone().unwrap()), traffic.clone(), stall.clone());
                    thread::spawn(move || forward(ends, up, cut, &traffic, &stall));
                }
            }
        });
        proxy
    }

    /// Waits for the cut. The connection stays open, and silent, until the result is dropped.
    pub fn stall(&self) -> Stalled {
        Stalled(self.stalls.recv_timeout(PATIENCE).expect("the cut is reached"))
    }

    pub fn traffic(&self) -> Traffic {
        self.traffic.lock().unwrap().clone()
    }
}

pub struct Stalled([TcpStream; 2]);

impl Drop for Stalled {
    fn drop(&mut self) {
        self.0.iter().for_each(|end| drop(end.shutdown(Shutdown::Both)));
    }
}

fn forward(
    mut ends: [TcpStream; 2],
    up: bool,
    cut: Cut,
    traffic: &Mutex<Traffic>,
    stall: &Sender<[TcpStream; 2]>,
) {
    let mut left = match (cut, up) {
        (Cut::Up(bytes), true) | (Cut::Down(bytes), false) => bytes,
        _ => usize::MAX,
    };
    let mut buffer = vec![0; 1 << 16];
    ends[1].set_nodelay(true).unwrap();
    while let Ok(count @ 1..) = ends[0].read(&mut buffer) {
        let count = count.min(left);
        left -= count;
        {
            let mut traffic = traffic.lock().unwrap();
            let sent = traffic.up;
            if traffic.stalled {
                return;
            } else if up {
                traffic.up += count;
            } else {
                traffic.down += count;
                traffic.turns.push(sent);
                traffic.turns.dedup();
            }
            traffic.stalled = left == 0;
        }
        if ends[1].write_all(&buffer[..count]).is_err() {
            break;
        }
        if left == 0 {
            return drop(stall.send(ends));
        }
    }
    if !traffic.lock().unwrap().stalled {
        let _ = ends[1].shutdown(Shutdown::Write);
    }
}
