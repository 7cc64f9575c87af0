//! A secret random permutation of 128-bit blocks.

use aes::cipher::{Array, BlockCipherEncrypt, KeyInit};
use zeroize::Zeroizing;

use super::{Machine, Secret, probe};

pub const BLOCK_BYTES: usize = 16;

/// AES under a key that nobody can set or read. The `aes` crate uses the processor's instructions
/// or bit slicing, never tables.
pub struct Cipher(Box<aes::Aes128>);

impl Cipher {
    pub fn random() -> Result<Self, getrandom::Error> {
        let mut key = Zeroizing::new([0; 16]);
        getrandom::fill(&mut *key)?;
        probe::conceal(&mut *key);
        Ok(Self(Box::new(aes::Aes128::new((&*key).into()))))
    }

    /// Fills `words` with random ones: the blocks of a count, which is different in each `stream`.
    pub fn noise(&self, stream: u32, words: &mut [Secret<u32>], machine: Machine) {
        let blocks = machine.for_values(words.len()).piece(words.len() / 4);
        machine.each(words.chunks_mut(4 * blocks).enumerate(), |(share, words)| {
            for (block, words) in ((share * blocks) as u32..).zip(words.chunks_mut(4)) {
                words.copy_from_slice(&[block, stream, 0, 0].map(Secret));
            }
            self.encrypt(words);
        });
    }

    /// Encrypts each four words as one block.
    pub fn encrypt(&self, words: &mut [Secret<u32>]) {
        let blocks: &mut [[u8; BLOCK_BYTES]] = bytemuck::cast_slice_mut(words);
        self.0.encrypt_blocks(Array::cast_slice_from_core_mut(blocks));
    }
}
