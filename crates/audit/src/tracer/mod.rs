//! Records what the host sees of a process: each instruction, each address, each system call.
//!
//! The tracer knows nothing of graphs, and trusts nothing in the process but its probes.

mod block;
mod copies;
mod instruction;
pub mod leaky_instructions;
mod parent;
mod process;
mod registers;
mod trace;

use std::io;
use std::process::Command;

use hashbrown::HashMap;
use iced_x86::{Code, FlowControl};
use oblige_oblivious::probe;

use self::block::Block;
use self::copies::{Copies, Entry};
use self::instruction::Watched;
use self::parent::Parent;
pub use self::process::keep_to_core;
use self::process::{General, Process, Stop, Until};
use self::registers::Registers;
pub use self::trace::Trace;
use self::trace::{Seen, Step};
use super::symbols::{Symbols, locate};

pub struct Tracer<'a> {
    parent: Parent,
    symbols: &'a Symbols,
    copies: Copies,
    /// Every block that a run has reached.
    blocks: Vec<Block>,
    /// By address, a block's number and its copy.
    known: HashMap<u64, (usize, Option<Entry>)>,
    registers: Registers,
    log: Vec<u8>,
}

/// How a run ended.
pub enum Ending {
    /// With status 0, and this standard output.
    Done(Vec<u8>),
    Failed(String),
}

/// Where two runs parted.
pub struct Finding {
    pub function: String,
    /// The two steps, for people.
    pub steps: [String; 2],
    /// How many steps were equal.
    pub after: usize,
}

/// The registers that a process goes on with, or why it does not.
type Next = Result<General, Stop>;

impl<'a> Tracer<'a> {
    /// Starts the parent of all runs. `symbols` are those of the command's executable.
    pub fn start(command: Command, symbols: &'a Symbols) -> io::Result<Tracer<'a>> {
        let mut parent = Parent::start(command)?;
        let spare = parent.map_shared(copies::SPARE_BYTES)?;
        let copies = Copies::new(&parent.process, spare)?;
        let (blocks, known, log) = Default::default();
        Ok(Tracer { parent, symbols, copies, blocks, known, registers: Registers::new(), log })
    }

    /// Replaces `trace` by that of a new run, from reading `input` to its exit.
    pub fn run(&mut self, input: &[u8], trace: &mut Trace) -> io::Result<Ending> {
        trace.clear();
        let mut process = self.parent.fork(input)?;
        let mut next = Ok(self.parent.start);
        let stop = loop {
            match next {
                Ok(registers) => next = self.advance(&mut process, registers, trace)?,
                Err(stop) => break stop,
            }
        };
        let how = match stop {
            Stop::Exited(0) => return Ok(Ending::Done(self.parent.written(1)?)),
            Stop::Exited(status) => format!("exit status {status}"),
            Stop::Signal(signal) => format!("signal {signal}"),
            Stop::Trap => "a new thread or process, which the tracer cannot follow".to_owned(),
        };
        let errors = self.parent.written(2)?;
        Ok(Ending::Failed(format!("{how}: {}", String::from_utf8_lossy(&errors).trim())))
    }

    pub fn compare(&self, first: &Trace, second: &Trace) -> Option<Finding> {
        let difference = first.difference(second)?;
        let [a, b] = &difference.steps;
        // If they ran different instructions, the one before is at fault.
        let same = a.as_ref().map(|a| a.address) == b.as_ref().map(|b| b.address);
        let culprit = if same { a } else { &difference.previous };
        let function = culprit.as_ref().map_or_else(String::new, |step| self.place(step.address));
        let calls = self.open_calls(first, difference.after).into_iter().rev();
        let callers = calls.filter_map(|call| self.symbols.function(self.in_file(call)));
        let function = locate(&function, callers.map(|caller| caller.name.as_str()));
        let describe = |step: &Option<Step>| {
            let step = step.as_ref().map_or("ends".to_owned(), |step| self.describe(step));
            match (same, culprit) {
                (false, Some(jump)) => format!("after `{}`, {step}", self.assembly(jump.address)),
                _ => step,
            }
        };
        Some(Finding { function, steps: [describe(a), describe(b)], after: difference.after })
    }

    /// The start of every block that a run has reached, as an address in the executable file.
    pub fn reached(&self) -> impl Iterator<Item = u64> {
        self.known.keys().map(|&address| self.in_file(address))
    }

    fn advance(
        &mut self,
        process: &mut Process,
        at: General,
        trace: &mut Trace,
    ) -> io::Result<Next> {
        let number = match self.known.get(&at.rip) {
            Some(&(_, Some(entry))) => return self.run_copies(process, &at, entry, trace),
            Some(&(number, None)) => number,
            None => {
                let (block, number) = (Block::decode(process, at.rip)?, self.blocks.len());
                let copy = || self.copies.add(process, &block, number as u32);
                let entry = block.can_be_copied().then(copy).transpose()?;
                self.known.insert(at.rip, (number, entry));
                self.blocks.push(block);
                number
            }
        };
        process.set_registers(&at)?;
        let mut next = Ok(at);
        for watched in &self.blocks[number].0 {
            let Ok(before) = next else { break };
            next = step(process, watched, &before, &mut self.registers, trace)?;
        }
        Ok(next)
    }

    fn run_copies(
        &mut self,
        process: &mut Process,
        at: &General,
        entry: Entry,
        trace: &mut Trace,
    ) -> io::Result<Next> {
        self.copies.enter(process, at, entry)?;
        let stop = process.run(Until::Breakpoint)?;
        if stop != Stop::Trap {
            return Ok(Err(stop));
        }
        let next = self.copies.leave(process, &mut self.log)?;
        let mut log = &self.log[..];
        while let Some((number, rest)) = log.split_first_chunk() {
            log = rest;
            for watched in &self.blocks[usize::from_le_bytes(*number)].0 {
                for &slot in &watched.inputs {
                    self.registers.set(slot, log);
                    log = &log[slot.size..];
                }
                watched.observe(&self.registers, trace);
            }
        }
        Ok(Ok(next))
    }

    /// The calls that have not returned after so many steps, outermost first.
    fn open_calls(&self, trace: &Trace, steps: usize) -> Vec<u64> {
        let ends = self.blocks.iter().filter_map(|block| block.0.last());
        // A system call counts as a call, but has no return.
        let ends = ends.filter(|end| end.instruction.code() != Code::Syscall);
        let flows: HashMap<u64, FlowControl> =
            ends.map(|end| (end.instruction.ip(), end.instruction.flow_control())).collect();
        let mut calls = Vec::new();
        for address in trace.instructions(steps) {
            match flows.get(&address) {
                Some(FlowControl::Call | FlowControl::IndirectCall) => calls.push(address),
                Some(FlowControl::Return) => calls.truncate(calls.len().saturating_sub(1)),
                _ => {}
            }
        }
        calls
    }

    fn in_file(&self, address: u64) -> u64 {
        address.wrapping_sub(self.parent.entry).wrapping_add(self.symbols.entry)
    }

    fn place(&self, address: u64) -> String {
        let place = self.symbols.place(self.in_file(address));
        place.unwrap_or_else(|| format!("code without a symbol at {address:#x}"))
    }

    fn assembly(&self, address: u64) -> String {
        let mut all = self.blocks.iter().flat_map(|block| &block.0);
        all.find(|watched| watched.instruction.ip() == address)
            .map_or_else(String::new, Watched::assembly)
    }

    fn describe(&self, step: &Step) -> String {
        let shown = step.shown.iter().map(|&(kind, value)| match kind {
            Seen::Instruction | Seen::Address => format!(", address {value:#x}"),
            Seen::Om => ", OM".to_owned(),
            Seen::Mask => format!(", mask {value:#b}"),
            Seen::Count => format!(", count {value}"),
            Seen::Argument => format!(", argument {value}"),
            Seen::Revealed => format!(", reveals {value}"),
        });
        let (assembly, place) = (self.assembly(step.address), self.place(step.address));
        format!("`{assembly}` at {place}{}", shown.collect::<String>())
    }
}

/// Runs one instruction in its own place.
fn step(
    process: &mut Process,
    watched: &Watched,
    before: &General,
    registers: &mut Registers,
    trace: &mut Trace,
) -> io::Result<Next> {
    registers.set_general(before);
    for &slot in watched.inputs.iter().filter(|slot| !slot.register.is_gpr()) {
        registers.set_from_saved_state(slot, &process.saved_state()?);
    }
    watched.observe(registers, trace);
    if watched.is_probe() {
        // It changes nothing, so it need not run.
        observe_probe(process, before, trace)?;
        return Ok(Ok(General { rip: watched.instruction.next_ip(), ..*before }));
    }
    let call = (watched.instruction.code() == Code::Syscall).then_some(before.rax as i64);
    match call {
        Some(libc::SYS_clone | libc::SYS_clone3 | libc::SYS_fork | libc::SYS_vfork) => {
            return Ok(Err(Stop::Trap));
        }
        Some(number) => observe_call(number, before, trace),
        None => {}
    }
    loop {
        let stop = process.run(Until::NextInstruction)?;
        if stop != Stop::Trap {
            return Ok(Err(stop));
        }
        let after = process.registers()?;
        if call == Some(libc::SYS_clock_gettime) && after.rax == 0 {
            // Arithmetic on times branches, and the host has a clock of its own.
            process.write(before.rsi, bytemuck::bytes_of(&[1u64, 0]))?;
        }
        if after.rip != before.rip || !watched.repeats_by_count() {
            return Ok(Ok(after));
        }
    }
}

fn observe_probe(process: &Process, registers: &General, trace: &mut Trace) -> io::Result<()> {
    let [_, address, size, meaning] = process.words(registers.rax)?;
    match meaning as usize {
        probe::ENTER_OM => trace.enter_om(address, size),
        probe::LEAVE_OM => trace.leave_om(),
        probe::DISCLOSE => {
            let mut words = vec![0u64; size.div_ceil(8) as usize];
            process.read(address, &mut bytemuck::cast_slice_mut(&mut words)[..size as usize])?;
            words.into_iter().for_each(|word| trace.push(Seen::Revealed, word));
        }
        _ => {}
    }
    Ok(())
}

fn observe_call(number: i64, r: &General, trace: &mut Trace) {
    // The other registers hold leftovers, which the kernel does not read.
    let arguments = match number {
        libc::SYS_mmap => 6,
        libc::SYS_mremap => 4,
        libc::SYS_read | libc::SYS_write | libc::SYS_getrandom => 3,
        libc::SYS_madvise | libc::SYS_mprotect => 3,
        libc::SYS_munmap | libc::SYS_mlock | libc::SYS_munlock | libc::SYS_clock_gettime => 2,
        libc::SYS_brk | libc::SYS_close | libc::SYS_exit_group => 1,
        _ => 0,
    };
    for &value in &[r.rax, r.rdi, r.rsi, r.rdx, r.r10, r.r8, r.r9][..=arguments] {
        trace.push(Seen::Argument, value);
    }
}
