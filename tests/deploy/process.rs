//! A running `oblige`, whose standard error a test can wait on.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};

/// Only a hang takes this long.
pub const PATIENCE: Duration = Duration::from_secs(90);

pub struct Process {
    child: Child,
    stdout: Option<JoinHandle<String>>,
    lines: Receiver<String>,
    stderr: String,
}

pub struct Ended {
    pub stdout: String,
    pub stderr: String,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let (mut stdout, stderr) = (child.stdout.take().unwrap(), child.stderr.take().unwrap());
        let (sender, lines) = channel();
        thread::spawn(move || {
            BufReader::new(stderr).lines().try_for_each(|line| sender.send(line.unwrap()))
        });
        let stdout = thread::spawn(move || {
            let mut text = String::new();
            stdout.read_to_string(&mut text).unwrap();
            text
        });
        Self { child, stdout: Some(stdout), lines, stderr: String::new() }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    fn next_line(&mut self, deadline: Instant) -> Option<String> {
        match self.lines.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
            Ok(line) => {
                self.stderr += &format!("{line}\n");
                Some(line)
            }
            Err(RecvTimeoutError::Disconnected) => None,
            Err(RecvTimeoutError::Timeout) => panic!("it hangs, having said:\n{}", self.stderr),
        }
    }

    /// Waits for the next line that has `text`, and returns what follows that.
    #[track_caller]
    pub fn says(&mut self, text: &str) -> String {
        let Some(rest) = self.may_say(text) else {
            panic!("it ended without saying `{text}`:\n{}", self.stderr)
        };
        rest
    }

    /// The same, or `None` if it ends first.
    pub fn may_say(&mut self, text: &str) -> Option<String> {
        let deadline = Instant::now() + PATIENCE;
        std::iter::from_fn(|| self.next_line(deadline))
            .find_map(|line| Some(line.split_once(text)?.1.into()))
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Ended {
        let (own, ended) = self.ends();
        assert_eq!(own, status, "{}", ended.stderr);
        ended
    }

    /// Waits until it exits, which must not be by a signal.
    #[track_caller]
    pub fn ends(mut self) -> (i32, Ended) {
        let deadline = Instant::now() + PATIENCE;
        while self.next_line(deadline).is_some() {}
        let status = self.child.wait().unwrap();
        let Some(status) = status.code() else { panic!("{status}:\n{}", self.stderr) };
        (
            status,
            Ended {
                stdout: self.stdout.take().unwrap().join().unwrap(),
                stderr: self.stderr.clone(),
            },
        )
    }

    /// The bytes on this line of its status, such as `VmSize`.
    pub fn memory(&self, line: &str) -> usize {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.id())).unwrap();
        let (_, rest) = status.split_once(&format!("{line}:")).unwrap();
        rest.split_whitespace().next().unwrap().parse::<usize>().unwrap() << 10
    }

    /// The most that it has held, without its code: a test build has several times that of a release.
    pub fn peak(&self) -> usize {
        self.memory("VmHWM") - self.memory("RssFile")
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    pub fn terminate(&self) {
        kill_process(self.pid(), Signal::TERM).unwrap();
    }

    /// With SIGKILL, as dropping it does.
    pub fn kill(self) {}
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Ended {
    #[track_caller]
    pub fn said(&self, text: &str) -> &Self {
        assert!(self.stderr.contains(text), "no `{text}` in:\n{}", self.stderr);
        self
    }
}
