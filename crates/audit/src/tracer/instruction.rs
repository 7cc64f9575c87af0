//! What one machine instruction shows to the host, given the registers before it runs.

use iced_x86::{
    CodeSize, FastFormatter, Instruction, InstructionInfoFactory, Mnemonic, OpKind, Register,
};

use super::registers::{Registers, Slot};
use super::trace::{Seen, Trace};

/// A decoded instruction.
pub(super) struct Watched {
    pub instruction: Instruction,
    pub bytes: Vec<u8>,
    /// The registers that [`Watched::observe`] reads.
    pub inputs: Vec<Slot>,
    operands: Vec<Operand>,
    mask: Option<Mask>,
    count: Option<Slot>,
}

/// A memory operand, whether written out or implied, as by `push` and `movs`.
struct Operand {
    base: Option<Slot>,
    index: Option<Slot>,
    scale: u64,
    displacement: u64,
    address_bits: u64,
    size: u64,
    /// For a gather or scatter, the bytes of each index in the vector.
    lane_bytes: Option<usize>,
}

#[derive(Clone, Copy)]
enum Mask {
    /// An AVX-512 mask register.
    Bits(Slot),
    /// The sign of each element of a vector, given the bytes of an element.
    Signs(Slot, usize),
}

impl Watched {
    pub fn new(instruction: Instruction, bytes: &[u8], info: &mut InstructionInfoFactory) -> Self {
        let operands = operands(&instruction, info);
        let (mask, count) = match operands.is_empty() {
            true => (None, None),
            false => (mask(&instruction), count(&instruction)),
        };
        let mask_slot = mask.map(|(Mask::Bits(slot) | Mask::Signs(slot, _))| slot);
        let slots = operands.iter().flat_map(|operand| [operand.base, operand.index]);
        let mut inputs: Vec<Slot> =
            slots.chain([mask_slot, count]).flatten().map(Slot::widened).collect();
        inputs.dedup_by_key(|slot| slot.register);
        Watched { instruction, bytes: bytes.to_vec(), inputs, operands, mask, count }
    }

    /// Adds this instruction's step to `trace`.
    #[inline]
    pub fn observe(&self, registers: &Registers, trace: &mut Trace) {
        trace.push(Seen::Instruction, self.instruction.ip());
        let mask = self.mask.map(|mask| mask.bits(registers));
        let mut mask_shows = false;
        for operand in &self.operands {
            if let (Some(index), Some(lane_bytes)) = (operand.index, operand.lane_bytes) {
                mask_shows = true;
                for (lane, bytes) in registers.bytes(index).chunks(lane_bytes).enumerate() {
                    if mask.is_none_or(|mask| mask >> lane & 1 == 1) {
                        trace.access(operand.address(registers, signed(bytes)), operand.size);
                    }
                }
                continue;
            }
            let index = operand.index.map_or(0, |index| registers.value(index));
            let address = operand.address(registers, index);
            if self.count.is_some() {
                // It reaches further than its first address, so the OM is no excuse.
                trace.push(Seen::Address, address);
            } else {
                mask_shows |= mask.is_some() && !trace.in_om(address, operand.size);
                trace.access(address, operand.size);
            }
        }
        if let (Some(mask), true) = (mask, mask_shows) {
            trace.push(Seen::Mask, mask);
        }
        if let Some(count) = self.count {
            trace.push(Seen::Count, registers.value(count));
        }
    }

    /// Whether it is `rep movs` or `rep stos`, whose registers at the start tell all its accesses.
    pub fn repeats_by_count(&self) -> bool {
        repeats(&self.instruction) && self.instruction.rflags_modified() == 0
    }

    /// Whether it is `rep cmps` or `rep scas`, which may stop at any element.
    pub fn repeats_by_data(&self) -> bool {
        repeats(&self.instruction) && self.instruction.rflags_modified() != 0
    }

    /// Whether it is `xchg rbx, rbx`, which ends each of the requests in `oblivious::probe`.
    pub fn is_probe(&self) -> bool {
        self.bytes == [0x48, 0x87, 0xdb]
    }

    pub fn assembly(&self) -> String {
        let mut formatter = FastFormatter::new();
        formatter.options_mut().set_space_after_operand_separator(true);
        formatter.options_mut().set_use_hex_prefix(true);
        formatter.options_mut().set_uppercase_hex(false);
        let mut text = String::new();
        formatter.format(&self.instruction, &mut text);
        text
    }
}

impl Operand {
    /// Segment bases are left out: they are the same in every fork.
    #[inline]
    fn address(&self, registers: &Registers, index: u64) -> u64 {
        let base = self.base.map_or(0, |base| registers.value(base));
        let offset = index.wrapping_mul(self.scale).wrapping_add(self.displacement);
        base.wrapping_add(offset) & self.address_bits
    }
}

impl Mask {
    fn bits(self, registers: &Registers) -> u64 {
        match self {
            Mask::Bits(slot) => registers.value(slot),
            Mask::Signs(slot, element) => {
                let lanes = registers.bytes(slot).chunks(element).enumerate();
                lanes.map(|(lane, bytes)| u64::from(bytes[element - 1] >> 7) << lane).sum()
            }
        }
    }
}

fn signed(bytes: &[u8]) -> u64 {
    match bytes.len() {
        4 => i64::from(bytemuck::pod_read_unaligned::<i32>(bytes)) as u64,
        _ => bytemuck::pod_read_unaligned(bytes),
    }
}

fn repeats(instruction: &Instruction) -> bool {
    instruction.is_string_instruction()
        && (instruction.has_rep_prefix() || instruction.has_repne_prefix())
}

fn operands(instruction: &Instruction, info: &mut InstructionInfoFactory) -> Vec<Operand> {
    let used = info.info(instruction).used_memory().iter().map(|memory| Operand {
        base: Slot::of(memory.base()),
        index: Slot::of(memory.index()),
        scale: memory.scale().into(),
        displacement: memory.displacement(),
        address_bits: match memory.address_size() {
            CodeSize::Code32 => u32::MAX.into(),
            _ => u64::MAX,
        },
        size: memory.memory_size().size() as u64,
        lane_bytes: instruction.vsib().map(|wide| if wide { 8 } else { 4 }),
    });
    let mut operands: Vec<Operand> = used.collect();
    // The decoder counts a prefetch as no access, but the caches and the bus see it.
    let names_memory = instruction.op_kinds().any(|kind| kind == OpKind::Memory);
    let only_names = matches!(instruction.mnemonic(), Mnemonic::Lea | Mnemonic::Nop);
    if operands.is_empty() && names_memory && !only_names {
        operands.push(Operand {
            base: Slot::of(instruction.memory_base()),
            index: Slot::of(instruction.memory_index()),
            scale: instruction.memory_index_scale().into(),
            displacement: instruction.memory_displacement64(),
            address_bits: u64::MAX,
            size: 1,
            lane_bytes: instruction.vsib().map(|wide| if wide { 8 } else { 4 }),
        });
    }
    operands
}

/// Every mask on an instruction that touches memory counts, although a few of them load it all.
fn mask(instruction: &Instruction) -> Option<Mask> {
    if let Some(slot) = Slot::of(instruction.op_mask()) {
        return Some(Mask::Bits(slot));
    }
    let (operand, element) = match instruction.mnemonic() {
        Mnemonic::Vmaskmovps | Mnemonic::Vpmaskmovd => (1, 4),
        Mnemonic::Vmaskmovpd | Mnemonic::Vpmaskmovq => (1, 8),
        Mnemonic::Maskmovdqu | Mnemonic::Vmaskmovdqu => (2, 1),
        _ if instruction.is_vsib() => (2, instruction.memory_size().size()),
        _ => return None,
    };
    Some(Mask::Signs(Slot::of(instruction.op_register(operand))?, element))
}

fn count(instruction: &Instruction) -> Option<Slot> {
    match instruction.mnemonic() {
        Mnemonic::Bt | Mnemonic::Btc | Mnemonic::Btr | Mnemonic::Bts => {
            Slot::of(instruction.op1_register())
        }
        _ if repeats(instruction) => Slot::of(Register::RCX),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use iced_x86::{Decoder, DecoderOptions};

    use super::*;

    /// Whether the host can tell two runs of `code` apart when only `register` differs.
    fn shows(code: &[u8], register: Register, values: [u8; 2]) -> bool {
        let instruction = Decoder::new(64, code, DecoderOptions::NONE).decode();
        assert_eq!(instruction.len(), code.len());
        let watched = Watched::new(instruction, code, &mut InstructionInfoFactory::new());
        let [first, second] = values.map(|value| {
            let (mut all, mut listed) = (Registers::new(), Registers::new());
            for mask in [Register::K1, Register::YMM2] {
                all.set(Slot::of(mask).unwrap(), &[0xff; 64]);
            }
            all.set(Slot::of(register).unwrap(), &[value; 64]);
            watched.inputs.iter().for_each(|&slot| listed.set(slot, all.bytes(slot)));
            let mut trace = Trace::default();
            watched.observe(&listed, &mut trace);
            trace
        });
        first.difference(&second).is_some()
    }

    #[test]
    fn each_way_to_reach_memory_shows() {
        let cases: [(&str, &[u8], Register); 13] = [
            ("mov eax, [rdi+rsi*4]", &[0x8b, 0x04, 0xb7], Register::RSI),
            ("push rax", &[0x50], Register::RSP),
            ("prefetcht0 [rdi]", &[0x0f, 0x18, 0x0f], Register::RDI),
            ("rep movsb", &[0xf3, 0xa4], Register::RCX),
            ("rep stosb", &[0xf3, 0xaa], Register::RDI),
            ("bt [rdi], rax", &[0x48, 0x0f, 0xa3, 0x07], Register::RAX),
            ("xlatb", &[0xd7], Register::RAX),
            ("maskmovdqu xmm0, xmm2", &[0x66, 0x0f, 0xf7, 0xc2], Register::XMM2),
            ("vpmaskmovd [rdi], ymm2, ymm0", &[0xc4, 0xe2, 0x6d, 0x8e, 0x07], Register::YMM2),
            ("vmovdqu32 [rdi]{k1}, zmm0", &[0x62, 0xf1, 0x7e, 0x49, 0x7f, 0x07], Register::K1),
            ("vpgatherdd, its indices", &[0xc4, 0xe2, 0x6d, 0x90, 0x04, 0x8f], Register::YMM1),
            ("vpgatherdd, its mask", &[0xc4, 0xe2, 0x6d, 0x90, 0x04, 0x8f], Register::YMM2),
            ("vpscatterdd", &[0x62, 0xf2, 0x7d, 0x49, 0xa0, 0x04, 0x8f], Register::ZMM1),
        ];
        for (name, code, register) in cases {
            assert!(shows(code, register, [1, 0x81]), "{name}");
        }
    }

    #[test]
    fn data_does_not_show() {
        let cases: [(&str, &[u8], Register); 4] = [
            ("mov [rdi], eax", &[0x89, 0x07], Register::RAX),
            ("lea rax, [rdi+rsi*4]", &[0x48, 0x8d, 0x04, 0xb7], Register::RSI),
            ("nop [rax]", &[0x0f, 0x1f, 0x00], Register::RAX),
            ("vmovdqu32 zmm0{k1}, zmm1", &[0x62, 0xf1, 0x7e, 0x49, 0x6f, 0xc1], Register::K1),
        ];
        for (name, code, register) in cases {
            assert!(!shows(code, register, [1, 0x81]), "{name}");
        }
        let masked_store = [0xc4, 0xe2, 0x6d, 0x8e, 0x07];
        assert!(!shows(&masked_store, Register::YMM2, [0x80, 0xff]), "only a mask's signs count");
    }
}
