//! A stopped child process under ptrace. All of the tracer's calls into the kernel are here.
//!
//! The kernel takes requests only from the thread that started the child.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

pub(super) use libc::user_regs_struct as General;

/// Room for the processor's whole saved state, whatever extensions it has.
const SAVED_STATE_BYTES: usize = 16 << 10;
const NT_X86_XSTATE: usize = 0x202;

/// How far to let a process run.
#[derive(Clone, Copy)]
pub(super) enum Until {
    NextInstruction,
    SystemCall,
    Breakpoint,
}

/// Why a process stopped.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Stop {
    /// As asked for.
    Trap,
    Exited(i32),
    Signal(i32),
}

pub(super) struct Process {
    id: libc::pid_t,
    memory: File,
    alive: bool,
}

impl Process {
    /// Starts `command`, stopped before its first instruction.
    pub fn spawn(command: &mut Command) -> io::Result<Process> {
        // SAFETY: between fork and exec the closure makes one system call, which reads no memory.
        unsafe { command.pre_exec(|| request(libc::PTRACE_TRACEME as _, 0, 0, 0)) };
        let process = Process::adopt(command.spawn()?.id() as libc::pid_t)?;
        let options = libc::PTRACE_O_EXITKILL | libc::PTRACE_O_TRACEFORK;
        // SAFETY: the argument is a set of flags, not an address.
        unsafe { request(libc::PTRACE_SETOPTIONS as _, process.id, 0, options as usize) }?;
        Ok(process)
    }

    /// Takes charge of a traced child of this process, at its first stop.
    pub fn adopt(id: libc::pid_t) -> io::Result<Process> {
        if let Stop::Exited(status) = wait(id)?.0 {
            return Err(io::Error::other(format!("it ended at once, with status {status}")));
        }
        let memory = File::options().read(true).write(true).open(format!("/proc/{id}/mem"));
        let memory = memory.inspect_err(|_| kill(id))?;
        Ok(Process { id, memory, alive: true })
    }

    pub fn run(&mut self, until: Until) -> io::Result<Stop> {
        let how = match until {
            Until::NextInstruction => libc::PTRACE_SINGLESTEP,
            Until::SystemCall => libc::PTRACE_SYSCALL,
            Until::Breakpoint => libc::PTRACE_CONT,
        };
        // SAFETY: these requests take no address.
        unsafe { request(how as _, self.id, 0, 0) }?;
        let stop;
        (stop, self.alive) = wait(self.id)?;
        Ok(stop)
    }

    pub fn registers(&self) -> io::Result<General> {
        // SAFETY: the structure holds only integers, and is the one that this request fills.
        unsafe {
            let mut registers: General = std::mem::zeroed();
            request(libc::PTRACE_GETREGS as _, self.id, 0, &raw mut registers as usize)?;
            Ok(registers)
        }
    }

    pub fn set_registers(&self, registers: &General) -> io::Result<()> {
        let address = std::ptr::from_ref(registers) as usize;
        // SAFETY: the request only reads the structure.
        unsafe { request(libc::PTRACE_SETREGS as _, self.id, 0, address) }
    }

    /// The vector and mask registers, in the standard layout of `xsave`.
    pub fn saved_state(&self) -> io::Result<Vec<u8>> {
        let mut state = vec![0u8; SAVED_STATE_BYTES];
        let mut room = libc::iovec { iov_base: state.as_mut_ptr().cast(), iov_len: state.len() };
        let address = &raw mut room as usize;
        // SAFETY: the kernel writes at most `iov_len` bytes, into `state`.
        unsafe { request(libc::PTRACE_GETREGSET as _, self.id, NT_X86_XSTATE, address) }?;
        Ok(state)
    }

    pub fn read(&self, address: u64, bytes: &mut [u8]) -> io::Result<()> {
        self.memory.read_exact_at(bytes, address)
    }

    /// Reads as far as memory is mapped, and returns how far that was.
    pub fn read_some(&self, address: u64, bytes: &mut [u8]) -> io::Result<usize> {
        self.memory.read_at(bytes, address)
    }

    pub fn words<const N: usize>(&self, address: u64) -> io::Result<[u64; N]> {
        let mut words = [0u64; N];
        self.read(address, bytemuck::cast_slice_mut(&mut words))?;
        Ok(words)
    }

    pub fn write(&self, address: u64, bytes: &[u8]) -> io::Result<()> {
        self.memory.write_all_at(bytes, address)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if self.alive {
            kill(self.id);
        }
    }
}

/// Keeps this thread, and the children that it starts, on the `n`th processor that it may use.
/// A step is much faster when tracer and tracee need not wake each other across cores.
pub fn keep_to_core(n: usize) {
    let size = size_of::<libc::cpu_set_t>();
    // SAFETY: the set is plain bits, the calls are given its size, and indices stay below it.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        libc::sched_getaffinity(0, size, &mut set);
        if let Some(cpu) = (0..8 * size).filter(|&cpu| libc::CPU_ISSET(cpu, &set)).nth(n) {
            libc::CPU_ZERO(&mut set);
            libc::CPU_SET(cpu, &mut set);
            libc::sched_setaffinity(0, size, &set);
        }
    }
}

/// # Safety
/// Where the request takes `address` or `data` as a pointer, it must be valid for that request.
unsafe fn request(what: i64, id: libc::pid_t, address: usize, data: usize) -> io::Result<()> {
    // SAFETY: by this function's contract.
    match unsafe { libc::ptrace(what as _, id, address, data) } {
        -1 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

/// The next stop, and whether the process is still there.
fn wait(id: libc::pid_t) -> io::Result<(Stop, bool)> {
    let mut status = 0;
    // SAFETY: `status` outlives the call.
    while unsafe { libc::waitpid(id, &mut status, libc::__WALL) } < 0 {
        let error = io::Error::last_os_error();
        if error.kind() != io::ErrorKind::Interrupted {
            return Err(error);
        }
    }
    Ok(if libc::WIFEXITED(status) {
        (Stop::Exited(libc::WEXITSTATUS(status)), false)
    } else if libc::WIFSIGNALED(status) {
        (Stop::Signal(libc::WTERMSIG(status)), false)
    } else {
        match libc::WSTOPSIG(status) {
            libc::SIGTRAP | libc::SIGSTOP => (Stop::Trap, true),
            signal => (Stop::Signal(signal), true),
        }
    })
}

fn kill(id: libc::pid_t) {
    // SAFETY: no memory is passed. The child has not been reaped, so the ID is still its own.
    unsafe { libc::kill(id, libc::SIGKILL) };
    while matches!(wait(id), Ok((_, true))) {}
}
