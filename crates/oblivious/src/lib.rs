//! The oblivious routines (the paper's Algorithm 1). Nothing here knows of graphs.
//!
//! Unless its comment says otherwise, what a function does depends only on the lengths of its
//! arguments. The insides of [`Secret`] and [`Row`] are private to this crate, so code elsewhere
//! can branch on a secret only by way of [`Secret::reveal`].

#![allow(unsafe_code)]

pub mod algebra;
pub mod cache;
mod cipher;
mod column;
pub mod combine;
mod compaction;
mod machine;
mod network;
pub mod om;
pub mod probe;
mod row;
mod runs;
mod secret;
pub mod simd;
mod sort;
#[cfg(test)]
mod tests;
mod word;

pub use cipher::{BLOCK_BYTES, Cipher};
pub use column::{Column, read_row, rows, write_row};
pub use compaction::Compaction;
pub use machine::{Machine, even_share, segments, stretches};
pub use row::{Flag, LANES, Lane, Real, Row, Whole};
pub use runs::{Runs, combine_along_runs, mark_starts};
pub use secret::{Bits, Secret};
pub use simd::{Isa, Simd, UnknownSimd, Vectors};
pub use sort::Sort;
pub use word::{Offset, Planes, Split, Word};
