//! Secret types, and the oblivious routines on them. Nothing here knows of jobs or parties.
//!
//! Unless its comment says otherwise, what a function does depends only on the lengths of its
//! arguments. The insides of [`Secret`] and [`Row`] are private to this crate, so code elsewhere
//! opens a secret only by [`Secret::reveal`], by [`Sealed::unseal`], by a cast of its bytes, or
//! through the masks of one named [`Isa`].

#![allow(unsafe_code)]

pub mod algebra;
mod buckets;
mod bytes;
pub mod cache;
mod cipher;
mod column;
pub mod combine;
mod compaction;
pub mod crossbar;
pub mod digits;
mod each_row;
mod machine;
mod merge;
mod network;
mod ops;
mod pages;
mod parts;
mod plane;
pub mod prelude;
pub mod probe;
mod row;
mod runs;
mod secret;
mod shuffle;
pub mod simd;
mod sort;
pub mod system;
#[cfg(test)]
mod tests;
mod word;

pub use buckets::{Buckets, Dealing};
pub use bytemuck::Pod;
pub use bytes::{Field, Sealed, WipedBytes};
pub use cipher::{BLOCK_BYTES, Cipher};
pub use column::{Column, NO_MEMORY, read_row, rows, rows_mut};
pub use compaction::Compaction;
pub use each_row::{Rows, copy_on, each_row, join_on, split_on, total_of_rows};
pub use machine::{Machine, Unavailable, even_share, stretches};
pub use merge::Merge;
pub use network::GatePlace;
pub use pages::{PageKeeper, Pages};
pub use parts::Parts;
pub use plane::PlaneRow;
pub use row::{Flag, LANES, Lane, Real, Row, Whole};
pub use runs::bits::any_along_runs;
pub use runs::threaded::total_along_runs;
pub use runs::{combine_along_runs, copy_along_runs, mark_starts};
pub use secret::{Bits, Secret, SecretData};
pub use simd::{Isa, Simd, Vectors};
pub use sort::Sort;
pub use word::{Planes, Split, Word};
