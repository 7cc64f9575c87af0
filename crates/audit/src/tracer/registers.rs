//! The registers that an instruction's addresses and masks follow from.

use std::arch::x86_64::__cpuid_count;
use std::sync::LazyLock;

use iced_x86::Register;

use super::process::General;

/// Where `xsave` puts the parts of the vector and mask registers, which differs among processors.
struct Layout {
    ymm_high: usize,
    masks: usize,
    zmm_high: usize,
    zmm_16_to_31: usize,
}

const XMM_OFFSET: usize = 160;

static LAYOUT: LazyLock<Layout> = LazyLock::new(|| {
    let [ymm_high, masks, zmm_high, zmm_16_to_31] =
        [2, 5, 6, 7].map(|part| __cpuid_count(0xd, part).ebx as usize);
    Layout { ymm_high, masks, zmm_high, zmm_16_to_31 }
});

/// A register's place in [`Registers`].
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub register: Register,
    offset: usize,
    pub size: usize,
}

const MASKS: usize = 16 * 8;
const VECTORS: usize = MASKS + 8 * 8;

impl Slot {
    /// `None` for what is no general, mask or vector register.
    pub fn of(register: Register) -> Option<Slot> {
        let offset = if register.is_gpr() {
            8 * register.full_register().number()
        } else if register.is_k() {
            MASKS + 8 * register.number()
        } else if register.is_vector_register() {
            VECTORS + 64 * register.number()
        } else {
            return None;
        };
        Some(Slot { register, offset, size: register.size() })
    }

    /// The slot with all 64 bits of a general register.
    pub fn widened(self) -> Slot {
        match self.register.is_gpr() {
            true => Slot { register: self.register.full_register(), size: 8, ..self },
            false => self,
        }
    }
}

pub(super) struct Registers([u8; VECTORS + 32 * 64]);

impl Registers {
    pub fn new() -> Registers {
        Registers([0; _])
    }

    #[inline]
    pub fn bytes(&self, slot: Slot) -> &[u8] {
        &self.0[slot.offset..][..slot.size]
    }

    /// The value of a general or mask register.
    #[inline]
    pub fn value(&self, slot: Slot) -> u64 {
        let whole: u64 = bytemuck::pod_read_unaligned(&self.0[slot.offset..][..8]);
        whole & (u64::MAX >> (64 - 8 * slot.size))
    }

    #[inline]
    pub fn set(&mut self, slot: Slot, bytes: &[u8]) {
        match slot.size {
            // The usual case, spelled out so that it is one move.
            8 => self.0[slot.offset..][..8].copy_from_slice(&bytes[..8]),
            size => self.0[slot.offset..][..size].copy_from_slice(&bytes[..size]),
        }
    }

    pub fn set_general(&mut self, r: &General) {
        let low = [r.rax, r.rcx, r.rdx, r.rbx, r.rsp, r.rbp, r.rsi, r.rdi];
        let high = [r.r8, r.r9, r.r10, r.r11, r.r12, r.r13, r.r14, r.r15];
        self.0[..MASKS].copy_from_slice(bytemuck::cast_slice(&[low, high]));
    }

    /// Takes a mask or vector register from what `xsave` wrote.
    pub fn set_from_saved_state(&mut self, slot: Slot, state: &[u8]) {
        let n = slot.register.number();
        if slot.register.is_k() {
            self.set(slot, &state[LAYOUT.masks + 8 * n..]);
        } else if n >= 16 {
            self.set(slot, &state[LAYOUT.zmm_16_to_31 + 64 * (n - 16)..]);
        } else {
            let parts = [
                &state[XMM_OFFSET + 16 * n..][..16],
                &state[LAYOUT.ymm_high + 16 * n..][..16],
                &state[LAYOUT.zmm_high + 32 * n..][..32],
            ];
            self.set(slot, &parts.concat());
        }
    }
}
