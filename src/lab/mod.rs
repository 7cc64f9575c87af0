//! Generators, baselines and experiments. None of it runs in a deployment.

pub(crate) mod banks;
mod baselines;
pub(crate) mod bench;
pub(crate) mod sort_timer;
pub(crate) mod synthetic;
pub(crate) mod union;
