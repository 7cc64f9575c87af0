//! The system of the ObliGE paper: the engines `grid` and `stream`, and the oblivious memory (OM) that
//! they assume. No processor on sale has one, so the server that is measured leaves this crate out.
//!
//! | the paper's | is in |
//! | --- | --- |
//! | Algorithm 1, the oblivious routines | [`routines`] |
//! | Algorithm 2, the scan of the grid | `scans/`, and [`om`] |
//! | Algorithm 3, vertex mapping | `sorted_tokens.rs`, driven by `rounds.rs` |
//! | Algorithm 4, edge pre-processing | [`party`] for a party's half; `intake.rs` and `merge.rs` for the server's |
//! | Algorithm 5, post-processing | `SortedTokens::distribute`, which the enclave's rules on results call |

mod grid;
mod intake;
mod merge;
mod offset;
#[allow(unsafe_code)]
pub mod om;
pub mod party;
mod plan;
mod rounds;
pub mod routines;
mod scans;
mod sorted_tokens;
pub mod wire;

pub use intake::Intake;
pub use plan::{Chunking, Plan, SPARE_PLACES, cache_bytes, second_level_cache};
pub use rounds::start;
