//! Generators, baselines and experiments. None of it runs in a deployment.

pub mod banks;
mod baselines;
pub mod bench;
pub mod sort_timer;
pub mod synthetic;
pub mod union;
