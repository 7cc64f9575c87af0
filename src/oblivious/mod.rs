//! The oblivious routines (the paper's Algorithm 1). Nothing here knows of graphs.
//!
//! Unless its comment says otherwise, what a function does depends only on the lengths of its
//! arguments. The insides of [`Secret`] and [`Row`] are private to this folder, so code elsewhere
//! can branch on a secret only by way of [`Secret::reveal`].

#![allow(unsafe_code)]

pub(crate) mod algebra;
pub(crate) mod cache;
mod cipher;
mod column;
pub(crate) mod combine;
mod compaction;
mod machine;
mod network;
pub(crate) mod om;
pub(crate) mod probe;
mod row;
mod runs;
mod secret;
pub(crate) mod simd;
mod sort;
#[cfg(test)]
mod tests;
mod word;

pub(crate) use cipher::{BLOCK_BYTES, Cipher};
pub(crate) use column::{Column, read_row, rows, write_row};
pub(crate) use compaction::Compaction;
pub(crate) use machine::{Machine, even_share, segments, stretches};
pub use row::{Flag, Real, Row, Whole};
pub(crate) use row::{LANES, Lane};
pub(crate) use runs::{Runs, combine_along_runs, mark_starts};
pub(crate) use secret::{Bits, Secret};
pub(crate) use simd::{Isa, Simd, Vectors, vectorized};
pub(crate) use sort::Sort;
pub(crate) use word::{Offset, Planes, Split, Word};
