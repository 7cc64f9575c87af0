//! Runs code that was stepped once at nearly full speed, from a copy that logs its registers.
//!
//! A step costs two trips through the kernel. So each block is stepped only when it is first
//! reached. The tracer then writes a copy of it into spare memory of the process, in which each
//! instruction first logs the registers that its addresses and masks follow from. The copy changes
//! no flag, register or stack word that the original would not. The log is then read by the same
//! [`Watched::observe`] as a step is, and as the first run of a job steps what later runs copy, a
//! wrong copy makes their traces differ.
//!
//! Between copies, `rax` holds the original address to go on at, and `rax`, `rcx` and `rdx` are
//! parked in [`State`]. Every breakpoint that hands control back to the tracer is at such a point.

use std::io;

use iced_x86::{
    Code, Encoder, FlowControl, IcedError, Instruction, InstructionInfoFactory, MemoryOperand,
    OpKind, Register,
};

use super::block::{Block, MAX_INSTRUCTIONS};
use super::instruction::Watched;
use super::process::{General, Process};
use super::registers::Slot;

/// The words that the tracer and the copies share.
#[repr(C)]
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
struct State {
    parked: [u64; 3],
    /// Where the log goes on.
    cursor: u64,
    /// How many more blocks may run before the tracer must empty the log.
    fuel: u64,
    /// Holds a register that a copy borrows within a block.
    borrowed: u64,
}

const PARKED: [Register; 3] = [Register::RAX, Register::RCX, Register::RDX];
const FUEL: u64 = 2048;
/// A base, a vector of indices and a vector as a mask.
const MOST_LOGGED_BYTES: u64 = 8 + 64 + 64;

// The spare memory, by offset. Only the pages that are used take room.
const CODE: u64 = 0;
const STATE: u64 = 64 << 20;
const CURSOR: u64 = STATE + std::mem::offset_of!(State, cursor) as u64;
const FUEL_LEFT: u64 = STATE + std::mem::offset_of!(State, fuel) as u64;
const BORROWED: u64 = STATE + std::mem::offset_of!(State, borrowed) as u64;
/// For the low 24 bits of an original address, the offset of its copy. Zero leads to a breakpoint.
const TABLE: u64 = STATE + 4096;
const LOG: u64 = TABLE + (4 << 24);
pub(super) const SPARE_BYTES: u64 = LOG + FUEL * (8 + MAX_INSTRUCTIONS as u64 * MOST_LOGGED_BYTES);

const BREAKPOINT: u8 = 0xcc;

/// The spare memory, which all forks share.
pub(super) struct Copies {
    base: u64,
    used: u64,
}

/// Where a block's copy starts.
#[derive(Clone, Copy)]
pub(super) struct Entry(u32);

impl Copies {
    /// Takes [`SPARE_BYTES`] of zeros at `base` that can be written and run.
    pub fn new(process: &Process, base: u64) -> io::Result<Copies> {
        process.write(base + CODE, &[BREAKPOINT])?;
        Ok(Copies { base, used: CODE + 16 })
    }

    /// Writes a copy of `block`, each run of which logs `number` and then its instructions' inputs.
    pub fn add(&mut self, process: &Process, block: &Block, number: u32) -> io::Result<Entry> {
        let start = self.used;
        let mut writer = Writer { base: self.base, at: start, encoder: Encoder::new(64) };
        writer.block(block, number).map_err(|error| {
            io::Error::other(format!("cannot copy the code at {:#x}: {error}", block.address()))
        })?;
        if writer.at > STATE {
            return Err(io::Error::other("there is more code than the tracer has room for"));
        }
        process.write(self.base + start, &writer.encoder.take_buffer())?;
        self.used = writer.at.next_multiple_of(16);
        let entry = Entry(start as u32);
        self.list(process, block.address(), entry)?;
        Ok(entry)
    }

    /// Moves the process, which is about to run a block, to that block's copy.
    pub fn enter(&self, process: &Process, registers: &General, entry: Entry) -> io::Result<()> {
        // Another block may have taken its place in the table.
        self.list(process, registers.rip, entry)?;
        let parked = [registers.rax, registers.rcx, registers.rdx];
        let state = State { parked, cursor: self.base + LOG, fuel: FUEL, borrowed: 0 };
        process.write(self.base + STATE, bytemuck::bytes_of(&state))?;
        let rip = self.base + u64::from(entry.0);
        process.set_registers(&General { rip, rax: registers.rip, ..*registers })
    }

    /// After a breakpoint, fetches the log and the registers that the original code would have.
    pub fn leave(&self, process: &Process, log: &mut Vec<u8>) -> io::Result<General> {
        let state: State = bytemuck::cast(process.words::<6>(self.base + STATE)?);
        let length = state.cursor.wrapping_sub(self.base + LOG);
        if length > SPARE_BYTES - LOG {
            return Err(io::Error::other("the process overwrote the tracer's log"));
        }
        log.resize(length as usize, 0);
        process.read(self.base + LOG, log)?;
        let (registers, [rax, rcx, rdx]) = (process.registers()?, state.parked);
        Ok(General { rip: registers.rax, rax, rcx, rdx, ..registers })
    }

    fn list(&self, process: &Process, address: u64, entry: Entry) -> io::Result<()> {
        process.write(self.base + TABLE + 4 * (address & 0xff_ffff), &entry.0.to_le_bytes())
    }
}

/// Assembles one copy, from instructions that leave the flags alone.
struct Writer {
    base: u64,
    at: u64,
    encoder: Encoder,
}

type Written = Result<(), IcedError>;

impl Writer {
    fn block(&mut self, block: &Block, number: u32) -> Written {
        self.prologue(block.address(), number)?;
        let mut next = block.address();
        for watched in &block.0 {
            self.log(&watched.inputs)?;
            if watched.instruction.flow_control() != FlowControl::Next {
                return self.transfer(&watched.instruction);
            }
            self.plain(watched)?;
            next = watched.instruction.next_ip();
        }
        self.park()?;
        self.constant(Register::RAX, next)?;
        self.dispatch()
    }

    fn prologue(&mut self, address: u64, number: u32) -> Written {
        use Register::{RAX, RCX, RDX};
        // Stop unless this is the block that was meant: `jrcxz` over a breakpoint.
        self.constant(RCX, address.wrapping_neg())?;
        self.lea(RCX, MemoryOperand::with_base_index(RCX, RAX))?;
        self.raw(&[0xe3, 1, BREAKPOINT]);
        // Stop if the fuel has run out: `jrcxz` to a breakpoint that `jmp` passes over.
        self.load(RCX, self.spare(FUEL_LEFT))?;
        self.raw(&[0xe3, 2, 0xeb, 1, BREAKPOINT]);
        self.lea(RCX, MemoryOperand::with_base_displ(RCX, -1))?;
        self.store(self.spare(FUEL_LEFT), RCX)?;

        self.load(RCX, self.spare(CURSOR))?;
        self.constant(RDX, number.into())?;
        self.store(MemoryOperand::with_base(RCX), RDX)?;
        self.lea(RCX, MemoryOperand::with_base_displ(RCX, 8))?;
        self.store(self.spare(CURSOR), RCX)?;
        (0..).zip(PARKED).try_for_each(|(i, r)| self.load(r, self.spare(STATE + 8 * i)))
    }

    fn log(&mut self, inputs: &[Slot]) -> Written {
        if inputs.is_empty() {
            return Ok(());
        }
        let cursor = unused(inputs.iter().map(|slot| slot.register).collect());
        self.store(self.spare(BORROWED), cursor)?;
        self.load(cursor, self.spare(CURSOR))?;
        let mut offset = 0;
        for &Slot { register, size, .. } in inputs {
            let code = match (size, register.number()) {
                _ if register.is_gpr() => Code::Mov_rm64_r64,
                _ if register.is_k() => Code::VEX_Kmovq_m64_kr,
                (16, ..16) => Code::Movdqu_xmmm128_xmm,
                (32, ..16) => Code::VEX_Vmovdqu_ymmm256_ymm,
                (16, _) => Code::EVEX_Vmovdqu64_xmmm128_k1z_xmm,
                (32, _) => Code::EVEX_Vmovdqu64_ymmm256_k1z_ymm,
                _ => Code::EVEX_Vmovdqu64_zmmm512_k1z_zmm,
            };
            let place = MemoryOperand::with_base_displ(cursor, offset);
            self.emit(Instruction::with2(code, place, register)?)?;
            offset += size as i64;
        }
        self.lea(cursor, MemoryOperand::with_base_displ(cursor, offset))?;
        self.store(self.spare(CURSOR), cursor)?;
        self.load(cursor, self.spare(BORROWED))
    }

    /// An instruction's own bytes, unless it names memory by its distance from the original.
    fn plain(&mut self, watched: &Watched) -> Written {
        let mut instruction = watched.instruction;
        if !instruction.is_ip_rel_memory_operand() {
            self.raw(&watched.bytes);
            return Ok(());
        }
        let mut info = InstructionInfoFactory::new();
        let used = info.info(&instruction).used_registers().iter().map(|used| used.register());
        let base = unused(used.collect());
        self.store(self.spare(BORROWED), base)?;
        self.constant(base, instruction.ip_rel_memory_address())?;
        instruction.set_memory_base(base);
        instruction.set_memory_displacement64(0);
        instruction.set_memory_displ_size(0);
        self.emit(instruction)?;
        self.load(base, self.spare(BORROWED))
    }

    /// A jump, call or return. The stack gets the original return addresses.
    fn transfer(&mut self, instruction: &Instruction) -> Written {
        use Register::{RAX, RCX};
        self.park()?;
        match instruction.flow_control() {
            FlowControl::Return => self.emit(Instruction::with1(Code::Pop_r64, RAX)?)?,
            FlowControl::IndirectBranch | FlowControl::IndirectCall => self.target(instruction)?,
            _ => self.constant(RAX, instruction.near_branch_target())?,
        }
        match instruction.flow_control() {
            FlowControl::Call | FlowControl::IndirectCall => {
                self.constant(RCX, instruction.next_ip())?;
                self.emit(Instruction::with1(Code::Push_r64, RCX)?)?;
            }
            FlowControl::ConditionalBranch => {
                // The same condition jumps over the next instruction: 2 bytes, and 10.
                let mut jump = *instruction;
                jump.as_short_branch();
                self.emit(Instruction::with_branch(jump.code(), self.base + self.at + 12)?)?;
                self.constant(RAX, instruction.next_ip())?;
            }
            _ => {}
        }
        self.dispatch()
    }

    /// Puts the target of an indirect jump or call in `rax`.
    fn target(&mut self, instruction: &Instruction) -> Written {
        use Register::RAX;
        if instruction.op0_kind() == OpKind::Register {
            self.emit(Instruction::with2(Code::Mov_r64_rm64, RAX, instruction.op0_register())?)
        } else if instruction.is_ip_rel_memory_operand() {
            self.constant(RAX, instruction.ip_rel_memory_address())?;
            self.load(RAX, MemoryOperand::with_base(RAX))
        } else {
            let place = MemoryOperand::new(
                instruction.memory_base(),
                instruction.memory_index(),
                instruction.memory_index_scale(),
                instruction.memory_displacement64() as i64,
                instruction.memory_displ_size(),
                false,
                instruction.segment_prefix(),
            );
            self.load(RAX, place)
        }
    }

    /// Jumps to what the table lists for the address in `rax`.
    fn dispatch(&mut self) -> Written {
        use Register::{CL, EAX, ECX, RCX, RDX};
        self.emit(Instruction::with2(Code::Mov_r32_rm32, ECX, EAX)?)?;
        self.emit(Instruction::with1(Code::Bswap_r32, ECX)?)?;
        self.emit(Instruction::with2(Code::Mov_r8_imm8, CL, 0)?)?;
        self.emit(Instruction::with1(Code::Bswap_r32, ECX)?)?;
        self.lea(RDX, self.spare(0))?;
        let listed = MemoryOperand::with_base_index_scale_displ_size(RDX, RCX, 4, TABLE as i64, 1);
        self.emit(Instruction::with2(Code::Mov_r32_rm32, ECX, listed)?)?;
        self.lea(RCX, MemoryOperand::with_base_index(RDX, RCX))?;
        self.emit(Instruction::with1(Code::Jmp_rm64, RCX)?)
    }

    fn park(&mut self) -> Written {
        (0..).zip(PARKED).try_for_each(|(i, r)| self.store(self.spare(STATE + 8 * i), r))
    }

    fn spare(&self, offset: u64) -> MemoryOperand {
        MemoryOperand::with_base_displ(Register::RIP, (self.base + offset) as i64)
    }

    fn constant(&mut self, register: Register, value: u64) -> Written {
        self.emit(Instruction::with2(Code::Mov_r64_imm64, register, value)?)
    }

    fn lea(&mut self, register: Register, place: MemoryOperand) -> Written {
        self.emit(Instruction::with2(Code::Lea_r64_m, register, place)?)
    }

    fn load(&mut self, register: Register, place: MemoryOperand) -> Written {
        self.emit(Instruction::with2(Code::Mov_r64_rm64, register, place)?)
    }

    fn store(&mut self, place: MemoryOperand, register: Register) -> Written {
        self.emit(Instruction::with2(Code::Mov_rm64_r64, place, register)?)
    }

    fn emit(&mut self, instruction: Instruction) -> Written {
        self.at += self.encoder.encode(&instruction, self.base + self.at)? as u64;
        Ok(())
    }

    fn raw(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.encoder.write_u8(byte));
        self.at += bytes.len() as u64;
    }
}

/// A general register that is not among `used`. The first ones go with any other operand.
fn unused(used: Vec<Register>) -> Register {
    use Register::{R8, RAX, RBX, RCX, RDI, RDX, RSI};
    let is_free = |free: &Register| used.iter().all(|used| used.full_register() != *free);
    [RSI, RDI, RBX, RAX, RCX, RDX].into_iter().find(is_free).unwrap_or(R8)
}
