//! Vertex programs: algorithms of one column, one scan and one loop, as the first release had them.

mod adapter;
mod flow;
mod vertex;

use oblige_oblivious::{Flag, Real, Row};

pub(super) use self::adapter::Adapter;
pub use self::flow::{Flow, Least, LeastLabel, Shortest, Sum};
pub use self::vertex::Vertex;

/// The state of a vertex under program `P`, and its messages: [`Real`] or [`Whole`](oblige_oblivious::Whole).
pub type State<P> = Row<<<P as Program>::Flow as Flow>::Value>;

/// A graph algorithm. Mark its functions `#[inline(always)]`, and they are compiled with the best
/// vector instructions that the processor has.
pub trait Program: Sized + 'static {
    /// The name by which a job asks for it.
    const NAME: &str;
    /// Raise this when the results change, so that parties can tell that they agree.
    const VERSION: u32 = 1;
    /// The heading of its column of results.
    const COLUMN: &str = Self::NAME;
    /// Whether messages also travel against the edges.
    const BOTH_DIRECTIONS: bool = false;
    /// Whether the results mean nothing unless some party marks a source.
    const NEEDS_SOURCES: bool = false;

    /// What an edge does to a message, and how a vertex's messages are combined.
    type Flow: Flow;

    /// The state before the first iteration.
    fn start(vertex: &Vertex) -> State<Self>;

    /// What a vertex sends along each of its edges.
    fn message(state: State<Self>, vertex: &Vertex) -> State<Self>;

    /// The next state, given the combination of the messages received. The last is the result.
    fn update(state: State<Self>, received: State<Self>, vertex: &Vertex) -> State<Self>;

    /// What a vertex adds to the next iteration's [`Vertex::pool`]. It must not be negative.
    #[inline(always)]
    fn pooled(_state: State<Self>, _vertex: &Vertex) -> Real {
        0.0.into()
    }

    /// Whether a vertex changed by enough to need another iteration.
    #[inline(always)]
    fn moved(old: State<Self>, new: State<Self>, _vertex: &Vertex) -> Flag {
        !old.equals(new)
    }

    /// A bound on [`Vertex::pool`] and on what a vertex receives under [`Sum`], given the number of
    /// vertices and whether the job normalises. Sums are exact to 2^-62 of it, and wrong above it.
    fn largest_sum(vertices: f64, _normalize: bool) -> f64 {
        vertices
    }
}
