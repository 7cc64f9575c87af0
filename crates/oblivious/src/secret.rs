//! A single secret value, and the only way to make one public.

use bytemuck::{Pod, Zeroable};

use super::probe;

/// A value that must not steer a branch or, outside the OM, an address.
///
/// It can be stored and copied. To compute with it, load it into a [`Row`](super::Row).
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Secret<T>(pub(crate) T);

/// One secret bit for each lane of a row.
pub type Bits = Secret<u16>;

impl<T: Pod> Secret<T> {
    pub const fn new(value: T) -> Self {
        Self(value)
    }

    /// Makes the value public: **the host learns it**. Nothing else does so.
    #[inline(never)]
    pub fn reveal(mut self) -> T {
        probe::disclose(bytemuck::bytes_of_mut(&mut self.0));
        self.0
    }

    /// Fills `values` from the bytes of a party's message.
    pub fn decode(bytes: &[u8], values: &mut [Self]) {
        let target = bytemuck::cast_slice_mut(values);
        target.copy_from_slice(bytes);
        probe::conceal(target);
    }

    /// The bytes of `values`, for a message to the one party that may read them.
    pub fn encode(values: &[Self]) -> &[u8] {
        bytemuck::cast_slice(values)
    }
}

#[cfg(target_endian = "big")]
compile_error!("messages are little-endian, and secrets are copied to and from them unchanged");
