//! The offsets by which a slot names its ends.

use oblige_oblivious::{LANES, Pod, Row, Secret, Whole, probe};

/// `u16` or `u32`, as a place within a chunk.
pub trait Offset: Pod + Into<u32> + Send + Sync {
    /// Keeps the low bits.
    fn truncate(value: u32) -> Self;

    #[inline(always)]
    fn widen(row: Row<Self>) -> Whole {
        convert(row, Self::into)
    }

    #[inline(always)]
    fn narrow(row: Whole) -> Row<Self> {
        convert(row, Self::truncate)
    }

    /// Fills `offsets` from fields of `width` bits, the first at bit `first * width` of a message.
    fn unpack(bytes: &[u8], width: usize, first: usize, offsets: &mut [Secret<Self>]) {
        if width == 8 * size_of::<Self>() {
            return Secret::decode(&bytes[first * width / 8..][..size_of_val(offsets)], offsets);
        }
        for (field, offset) in (first..).zip(offsets.iter_mut()) {
            let rest = &bytes[field * width / 8..];
            let window = match rest.first_chunk() {
                Some(window) => u64::from_le_bytes(*window),
                None => rest.iter().rev().fold(0, |window, &byte| window << 8 | u64::from(byte)),
            };
            let value = (window >> (field * width % 8)) & ((1 << width) - 1);
            *offset = Secret::new(Self::truncate(value as u32));
        }
        probe::conceal(bytemuck::cast_slice_mut(offsets));
    }
}

impl Offset for u16 {
    #[inline(always)]
    fn truncate(value: u32) -> Self {
        value as u16
    }
}

impl Offset for u32 {
    #[inline(always)]
    fn truncate(value: u32) -> Self {
        value
    }
}

#[inline(always)]
fn convert<From: Pod, To: Pod>(row: Row<From>, each: impl Fn(From) -> To) -> Row<To> {
    let (from, mut to): ([From; LANES], _) = (bytemuck::cast(row), [To::zeroed(); LANES]);
    for lane in 0..LANES {
        to[lane] = each(from[lane]);
    }
    bytemuck::cast(to)
}
