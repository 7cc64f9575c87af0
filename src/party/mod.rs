//! A party's side of a job.

pub(crate) mod graph;
pub(crate) mod ids;
