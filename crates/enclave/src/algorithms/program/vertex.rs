//! What a program sees of a vertex.

use oblige_oblivious::{Flag, Real, Whole};

/// What a program may know of a vertex, and of the graph. Plain numbers here are public.
#[non_exhaustive]
pub struct Vertex {
    pub(super) number: Whole,
    pub(super) is_source: Flag,
    pub(super) out_weight: Real,
    pub(super) sources: Real,
    pub(super) pool: Real,
    pub(super) count: f64,
    pub(super) damping: f64,
    pub(super) normalize: bool,
}

impl Vertex {
    /// A number below [`Vertex::count`] that no other vertex has, drawn anew for each run.
    #[inline(always)]
    pub fn number(&self) -> Whole {
        self.number
    }

    /// Whether some party marked the vertex as a source.
    #[inline(always)]
    pub fn is_source(&self) -> Flag {
        self.is_source
    }

    /// The number of its edges, a loop included; their total weight if the job weighs sums.
    #[inline(always)]
    pub fn out_weight(&self) -> Real {
        self.out_weight
    }

    /// Whether its out-weight is zero.
    #[inline(always)]
    pub fn is_sink(&self) -> Flag {
        self.out_weight.equals(0.0)
    }

    /// The message that, under [`Sum`](super::Sum), divides `value` among its edges by weight.
    #[inline(always)]
    pub fn share_of(&self, value: Real) -> Real {
        self.is_sink().select(0.0, value / self.out_weight)
    }

    /// The sum over all vertices of [`Program::pooled`](super::Program::pooled), for the states
    /// before this iteration. Zero at the start.
    #[inline(always)]
    pub fn pool(&self) -> Real {
        self.pool
    }

    /// How many sources the graph has.
    #[inline(always)]
    pub fn sources(&self) -> Real {
        self.sources
    }

    /// How many vertices the graph has. So a job with a program makes that number public.
    #[inline(always)]
    pub fn count(&self) -> f64 {
        self.count
    }

    /// The job's damping factor.
    #[inline(always)]
    pub fn damping(&self) -> f64 {
        self.damping
    }

    /// Whether the job asks for normalised ranks.
    #[inline(always)]
    pub fn normalize(&self) -> bool {
        self.normalize
    }
}
