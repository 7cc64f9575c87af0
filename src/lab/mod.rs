//! Generators, baselines and experiments. None of it runs in a deployment.

pub(crate) mod sort_timer;
pub(crate) mod synthetic;
