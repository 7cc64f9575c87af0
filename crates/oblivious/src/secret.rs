//! A single secret value, and the only way to make one public.

use std::ops::{BitAnd, BitOr, BitXor, Not};

use bytemuck::{Pod, Zeroable};

use super::{Row, probe};

/// A value that must not steer a branch or, outside the OM, an address.
///
/// It can be stored and copied. To compute with it, load it into a [`Row`]. It leaves the enclave
/// in one of two ways: [`Secret::reveal`] tells the host, and a [`Sealed`](crate::Sealed) reply
/// tells one party.
///
/// ```
/// let secret = oblige_oblivious::Secret::new(1usize);
/// assert_eq!([10, 20][secret.reveal()], 20);
/// ```
///
/// It cannot be compared, printed or used as an index:
///
/// ```compile_fail,E0369
/// let secret = oblige_oblivious::Secret::new(1usize);
/// let _ = secret == secret;
/// ```
/// ```compile_fail,E0277
/// let secret = oblige_oblivious::Secret::new(1usize);
/// println!("{secret:?}");
/// ```
/// ```compile_fail,E0277
/// let secret = oblige_oblivious::Secret::new(1usize);
/// let _ = [10, 20][secret];
/// ```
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
}

impl Bits {
    /// The union of all `marks`.
    pub fn any_of(marks: &[Self]) -> Self {
        Self(marks.iter().fold(0, |any, marks| any | marks.0))
    }

    /// 1 if no bit is set, and 0 otherwise.
    #[inline(always)]
    pub fn none(self) -> Secret<u8> {
        Secret((u32::from(self.0).wrapping_sub(1) >> 31) as u8)
    }
}

impl Secret<u32> {
    /// 1 if it is zero, and 0 otherwise.
    #[inline(always)]
    pub fn is_zero(self) -> Secret<u8> {
        Secret((u64::from(self.0).wrapping_sub(1) >> 63) as u8)
    }
}

macro_rules! bitwise {
    ($($name:ident::$method:ident),*) => {$(
        impl<T: $name<Output = T>> $name for Secret<T> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }
    )*};
}

bitwise!(BitAnd::bitand, BitOr::bitor, BitXor::bitxor);

impl Not for Bits {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(!self.0)
    }
}

/// The types that a column's memory may be viewed as. None of them shows its value.
pub trait SecretData: Pod + Send + Sync + sealed::SecretData {}

impl<T: Pod + Send + Sync + sealed::SecretData> SecretData for T {}

mod sealed {
    pub trait SecretData {}
    impl<T> SecretData for super::Secret<T> {}
    impl<T> SecretData for super::Row<T> {}
}

#[cfg(target_endian = "big")]
compile_error!("messages are little-endian, and secrets are copied to and from them unchanged");

/// Keeps a trait whose methods see plain words from being implemented outside this crate.
pub trait Closed {}
