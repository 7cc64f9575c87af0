//! The process from which every traced run is forked, so that all runs have the same addresses.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::process::Command;

use super::process::{General, Process, Stop, Until};

/// Far more than a process needs to reach its input, and few enough to end the wait for one that
/// never does.
const MOST_CALLS_TO_START: usize = 10_000;
const SYSCALL_BYTES: u64 = 2;

/// A process held just before it first reads its standard input.
///
/// Its three streams are files and not pipes, whose reads would be cut at random places.
pub(super) struct Parent {
    pub process: Process,
    /// The registers with which a fork starts.
    pub start: General,
    /// Where the executable's first instruction was loaded.
    pub entry: u64,
    streams: [File; 3],
}

impl Parent {
    pub fn start(mut command: Command) -> io::Result<Parent> {
        let streams = [tempfile::tempfile()?, tempfile::tempfile()?, tempfile::tempfile()?];
        command.stdin(streams[0].try_clone()?);
        command.stdout(streams[1].try_clone()?).stderr(streams[2].try_clone()?);
        // Its own group keeps the terminal's signals away. It dies with the tracer all the same.
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut process = Process::spawn(&mut command)?;
        let entry = read_startup_vector(&process)?;
        for _ in 0..MOST_CALLS_TO_START {
            if process.run(Until::SystemCall)? != Stop::Trap {
                break;
            }
            let registers = process.registers()?;
            if registers.orig_rax == libc::SYS_read as u64 && registers.rdi == 0 {
                // Cancel the call, and go back to before it.
                let cancelled = General { orig_rax: u64::MAX, ..registers };
                process.set_registers(&cancelled)?;
                process.run(Until::SystemCall)?;
                let rip = registers.rip - SYSCALL_BYTES;
                let start = General { rip, rax: registers.orig_rax, ..cancelled };
                return Ok(Parent { process, start, entry, streams });
            }
        }
        Err(io::Error::other("the process never read its input"))
    }

    /// Maps zeros that the parent and all its forks share, and can write and run.
    pub fn map_shared(&mut self, bytes: u64) -> io::Result<u64> {
        let access = libc::PROT_READ | libc::PROT_WRITE | libc::PROT_EXEC;
        let kind = libc::MAP_SHARED | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        self.call(libc::SYS_mmap, [0, bytes, access as u64, kind as u64, u64::MAX, 0])
    }

    /// A new run, about to read `input`. The previous one must have ended.
    pub fn fork(&mut self, input: &[u8]) -> io::Result<Process> {
        for stream in &mut self.streams {
            stream.set_len(0)?;
            stream.rewind()?;
        }
        self.streams[0].write_all(input)?;
        self.streams[0].rewind()?;
        // As a child of the tracer, which can then reap it.
        let flags = libc::CLONE_PARENT | libc::SIGCHLD;
        let id = self.call(libc::SYS_clone, [flags as u64, 0, 0, 0, 0, 0])?;
        let fork = Process::adopt(id as libc::pid_t)?;
        fork.set_registers(&self.start)?;
        Ok(fork)
    }

    /// What the last run wrote to standard output (1) or standard error (2).
    pub fn written(&mut self, stream: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.streams[stream].rewind()?;
        self.streams[stream].read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// Has the parent make another system call in place of its read.
    fn call(&mut self, number: i64, [rdi, rsi, rdx, r10, r8, r9]: [u64; 6]) -> io::Result<u64> {
        let call = General { rax: number as u64, rdi, rsi, rdx, r10, r8, r9, ..self.start };
        self.process.set_registers(&call)?;
        loop {
            let stop = self.process.run(Until::NextInstruction)?;
            if stop != Stop::Trap {
                return Err(io::Error::other(format!("the parent of the runs stopped: {stop:?}")));
            }
            let registers = self.process.registers()?;
            // A fork stops once inside the call, before it has a result.
            match registers.rax as i64 {
                _ if registers.rip == call.rip => {}
                error if error == -i64::from(libc::ENOSYS) && number == libc::SYS_clone => {}
                error @ -4095..0 => return Err(io::Error::from_raw_os_error(-error as i32)),
                _ => return Ok(registers.rax),
            }
        }
    }
}

/// Finds the entry address in what the kernel tells a new process, and hides the vDSO from it.
/// The clock is then read by a system call, whose answer the tracer can hold still.
fn read_startup_vector(process: &Process) -> io::Result<u64> {
    let stack = process.registers()?.rsp;
    let [arguments] = process.words(stack)?;
    let mut at = stack + 8 * (arguments + 2);
    // Past the environment, which ends with a zero.
    while process.words(at)? != [0] {
        at += 8;
    }
    let mut entry = 0;
    for at in (at + 8..).step_by(16) {
        match process.words(at)? {
            [libc::AT_NULL, _] => break,
            [libc::AT_ENTRY, address] => entry = address,
            [libc::AT_SYSINFO_EHDR, _] => process.write(at, &libc::AT_IGNORE.to_le_bytes())?,
            _ => {}
        }
    }
    Ok(entry)
}
