//! The oblivious routines (Algorithm 1). `route` uses them too, so they are in the trusted crates.

/// O-Filter.
pub use oblige_oblivious::Compaction;
/// O-Merge, of lists that are sorted already.
pub use oblige_oblivious::Merge;
/// O-Trans, over runs of equal keys.
pub use oblige_oblivious::Runs;
/// O-Sort. It can record its swaps, so that O-Split is only their undoing.
pub use oblige_oblivious::Sort;
