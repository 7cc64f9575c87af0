//! Straight-line code, as the tracer finds it in the running process.

use std::io;

use iced_x86::{Code, Decoder, DecoderOptions, FlowControl, InstructionInfoFactory};

use super::instruction::Watched;
use super::process::Process;

pub(super) const MAX_INSTRUCTIONS: usize = 64;
const MAX_INSTRUCTION_BYTES: usize = 15;

/// Instructions that run one after another: only the last may jump.
pub(super) struct Block(pub Vec<Watched>);

impl Block {
    /// An instruction that [`needs_step`] is a block by itself.
    pub fn decode(process: &Process, address: u64) -> io::Result<Block> {
        let mut code = [0; MAX_INSTRUCTIONS * MAX_INSTRUCTION_BYTES];
        let length = process.read_some(address, &mut code)?;
        let decoder = Decoder::with_ip(64, &code[..length], address, DecoderOptions::NONE);
        let mut info = InstructionInfoFactory::new();
        let mut block = Vec::new();
        for instruction in decoder.into_iter().take(MAX_INSTRUCTIONS) {
            if instruction.is_invalid() {
                break;
            }
            let bytes = &code[(instruction.ip() - address) as usize..][..instruction.len()];
            let watched = Watched::new(instruction, bytes, &mut info);
            let alone = needs_step(&watched);
            if !alone || block.is_empty() {
                block.push(watched);
            }
            if alone || instruction.flow_control() != FlowControl::Next {
                break;
            }
        }
        if block.is_empty() {
            return Err(io::Error::other(format!("cannot decode the instruction at {address:#x}")));
        }
        Ok(Block(block))
    }

    pub fn address(&self) -> u64 {
        self.0[0].instruction.ip()
    }

    pub fn can_be_copied(&self) -> bool {
        !needs_step(&self.0[0])
    }
}

/// Whether the tracer must be present each time: system calls, probes, and all that is unusual.
fn needs_step(watched: &Watched) -> bool {
    let instruction = &watched.instruction;
    let usual = instruction.flow_control() == FlowControl::Next
        || instruction.is_jcc_short_or_near()
        || matches!(
            instruction.code(),
            Code::Jmp_rel8_64
                | Code::Jmp_rel32_64
                | Code::Jmp_rm64
                | Code::Call_rel32_64
                | Code::Call_rm64
                | Code::Retnq
        );
    !usual || watched.is_probe() || watched.repeats_by_data()
}
