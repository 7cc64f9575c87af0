//! What nearly all code on secrets uses.

pub use crate::each_row::each_row;
pub use crate::ops::*;
pub use crate::{
    Bits, Column, Flag, LANES, Machine, Planes, Real, Row, Secret, Whole, Word, inlined,
};
