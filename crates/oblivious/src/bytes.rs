//! Bytes on their way between a party and the enclave.

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;

use crate::{Column, Machine, Secret, Simd, copy_on, stretches};

/// Bytes that are wiped when dropped. Growing them past their capacity leaves a copy behind, and
/// what is cut off is not wiped.
#[derive(Clone, Default)]
pub struct WipedBytes(Vec<u8>);

impl From<Vec<u8>> for WipedBytes {
    fn from(bytes: Vec<u8>) -> Self {
        Self(bytes)
    }
}

impl Deref for WipedBytes {
    type Target = Vec<u8>;

    fn deref(&self) -> &Vec<u8> {
        &self.0
    }
}

impl DerefMut for WipedBytes {
    fn deref_mut(&mut self) -> &mut Vec<u8> {
        &mut self.0
    }
}

impl Drop for WipedBytes {
    fn drop(&mut self) {
        self.0.fill(0);
        zeroize::optimization_barrier(&self.0[..]);
    }
}

/// A field of a [`Sealed`] reply.
#[derive(Clone, Copy)]
pub struct Field<'a>(&'a [u8]);

impl<'a> Field<'a> {
    pub fn public(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    pub fn secret<T: Pod>(values: &'a [Secret<T>]) -> Self {
        Self(bytemuck::cast_slice(values))
    }
}

/// A reply, which holds secrets that one party may read. The enclave makes it and cannot look into
/// it by accident:
///
/// ```
/// use oblige_oblivious::{Field, Sealed, Secret};
/// let reply = Sealed::new(&[Field::secret(&[Secret::new(7u8)])]);
/// assert_eq!(reply.unseal()[0], 7);
/// ```
/// ```compile_fail,E0608
/// use oblige_oblivious::{Field, Sealed, Secret};
/// let reply = Sealed::new(&[Field::secret(&[Secret::new(7u8)])]);
/// assert_eq!(reply[0], 7);
/// ```
pub struct Sealed(Column<u8>, usize);

impl Sealed {
    /// Joins `fields` in one allocation, so that no copy is left behind.
    pub fn new(fields: &[Field]) -> Self {
        Self::on(Machine::new(1, Simd::best()), fields)
    }

    /// The same, with the threads of `machine`.
    pub fn on(machine: Machine, fields: &[Field]) -> Self {
        let len = fields.iter().map(|field| field.0.len()).sum();
        let mut bytes = Column::new(len);
        for (field, own) in fields.iter().zip(stretches(fields.iter().map(|field| field.0.len()))) {
            copy_on(machine, bytemuck::cast_slice(field.0), &mut bytes[own]);
        }
        Self(bytes, len)
    }

    /// The bytes, to be sent to their party and not to be looked at. They stay secret to an audit,
    /// and a test counts the callers.
    pub fn unseal(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0[..self.1])
    }
}
