//! The widths that secrets are stored in. Networks move 32 bits at a time, so a 64-bit value
//! travels through them as two planes.

use cmov::Cmov;

use super::row::each_lane;
use super::{Lane, Row, Whole};

/// A row of words as its low and high planes. The second is unused for 32-bit words.
pub type Split = [Whole; 2];

/// A column of words as its low and high planes. The second is unused for 32-bit words.
pub type Planes<'a> = [&'a mut [Whole]; 2];

/// `u32` or `u64`.
pub trait Word: Lane + Cmov + Into<u64> {
    const PLANES: usize = size_of::<Self>() / 4;

    fn split(row: Row<Self>) -> Split;

    fn join(planes: Split) -> Row<Self>;

    /// As [`Word::join`], for one lane.
    fn from_halves(halves: [u32; 2]) -> Self;

    #[inline(always)]
    fn load(planes: &Planes, row: usize) -> Split {
        [planes[0][row], planes[Self::PLANES - 1][row]]
    }

    #[inline(always)]
    fn store(planes: &mut Planes, row: usize, value: Split) {
        planes[0][row] = value[0];
        if Self::PLANES == 2 {
            planes[1][row] = value[1];
        }
    }

    /// Uses the memory of `rows` for as many words as planes, which lie end to end.
    fn as_planes(rows: &mut [Row<Self>]) -> Planes<'_> {
        let len = rows.len();
        bytemuck::cast_slice_mut(rows).split_at_mut(len).into()
    }

    /// The same memory as a plane, if it is one.
    fn as_plane(rows: &[Row<Self>]) -> Option<&[Whole]> {
        (Self::PLANES == 1).then(|| bytemuck::cast_slice(rows))
    }
}

impl Word for u32 {
    #[inline(always)]
    fn split(row: Whole) -> Split {
        [row, row]
    }

    #[inline(always)]
    fn join([row, _]: Split) -> Whole {
        row
    }

    #[inline(always)]
    fn from_halves([word, _]: [u32; 2]) -> Self {
        word
    }
}

impl Word for u64 {
    #[inline(always)]
    fn split(row: Row<u64>) -> Split {
        [each_lane!(|lane| row.0[lane] as u32), each_lane!(|lane| (row.0[lane] >> 32) as u32)]
    }

    #[inline(always)]
    fn join([low, high]: Split) -> Row<u64> {
        each_lane!(|lane| Self::from_halves([low.0[lane], high.0[lane]]))
    }

    #[inline(always)]
    fn from_halves([low, high]: [u32; 2]) -> Self {
        u64::from(high) << 32 | u64::from(low)
    }
}
