//! What an algorithm is, and those that are built in: one file each.

mod bfs;
mod chains;
mod corners;
mod degrees;
mod funds;
mod lcc;
mod pagerank;
mod ppr;
mod registry;
mod risk;
mod sssp;
mod trace;
mod triangles;
mod wcc;
mod wcc_size;

pub use self::registry::Programs;
use crate::job::{Declaration, NO_SCORE, NOT_REACHED, Options, PairLimit, Parameter};
use crate::verbs::{Output, Union};

/// The option `pad-pairs`, for an algorithm that calls [`Union::room_for`].
pub const PAD_PAIRS: Parameter = PairLimit::PADDED;
/// The option `max-pairs`, for the same.
pub const MAX_PAIRS: Parameter = PairLimit::MAX;

/// A graph algorithm: a function on the [`Union`] of the parties' graphs. It knows no engine.
pub trait Algorithm: 'static {
    /// The name by which a job asks for it.
    const NAME: &str;
    /// Raise this when the results or a default change, so that parties can tell that they agree.
    const VERSION: u32 = 1;
    /// The options that a step may set. Each is a key of the job file, and a flag.
    const OPTIONS: &[Parameter] = &[];

    /// What it needs of the parties, and the columns that it gives them. The uploads, the replies
    /// and the text of `oblige job show` follow from this.
    fn declare(options: &Options) -> Declaration;

    /// Computes the declared columns, in their order.
    fn run(graph: &mut Union, options: &Options) -> Vec<Output>;
}
