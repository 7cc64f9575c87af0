//! What is known of each vertex before any program runs.

use oblige_oblivious::algebra::{Algebra, Count, RealSum, Total};
use oblige_oblivious::{Bits, Column, Flag, LANES, Machine, Real, Row, Secret, Whole, vectorized};

use super::Settings;
use super::scan::{Direction, Edges, Scan};

/// The bits of a vertex's marks.
pub const SOURCE_MARK: u8 = 1;
pub const LOOP_MARK: u8 = 2;

/// The vertices of the merged graph, by mapped ID.
pub struct Vertices {
    pub(super) len: usize,
    sources: Column<u16>,
    source_count: Secret<f64>,
    pub(super) loops: Column<u16>,
    /// The bits of each loop's weight, if sums are weighted.
    pub(super) loop_weights: Option<Column<u64>>,
    out_weights: Column<f64>,
}

impl Vertices {
    /// Finds each vertex's out-weight, with one scan backwards.
    pub fn new(
        len: usize,
        marks: &[Whole],
        loop_weights: Option<Column<u64>>,
        edges: &mut dyn Edges,
        machine: Machine,
    ) -> Self {
        let rows = len.div_ceil(LANES);
        let (mut sources, mut loops) = (Column::new(rows), Column::new(rows));
        let mut source_count = Row::from(0u64);
        vectorized!(machine.simd, {
            for (row, marks) in marks[..rows].iter().enumerate() {
                let marks: Whole =
                    Whole::counting_from(row * LANES).less(len as u32).select(*marks, 0);
                let is_source = !(marks & u32::from(SOURCE_MARK)).equals(0);
                source_count = source_count + is_source.select::<u64>(1, 0);
                sources[row] = is_source.to_bits();
                loops[row] = (!(marks & u32::from(LOOP_MARK)).equals(0)).to_bits();
            }
        });

        let mut out_weights = Column::<f64>::new(len);
        let out = out_weights.rows_mut();
        if let Some(loop_weights) = &loop_weights {
            let totals = sum_backwards::<RealSum>(edges, len, 1f64.to_bits());
            for ((out, total), own) in out.iter_mut().zip(totals.rows()).zip(loop_weights.rows()) {
                *out = total.to_float() + own.to_float();
            }
        } else {
            let degrees = sum_backwards::<Count>(edges, len, 1);
            vectorized!(machine.simd, {
                for ((out, degree), own) in out.iter_mut().zip(degrees.rows()).zip(&*loops) {
                    *out = (*degree + Flag::from_bits(*own).select::<u32>(1, 0)).to_real();
                }
            });
        }
        let source_count = Row::repeat(source_count.sum()).to_real().first();
        Self { len, sources, source_count, loops, loop_weights, out_weights }
    }

    #[inline(always)]
    pub(super) fn views<'a>(&'a self, settings: &'a Settings, pool: Secret<f64>) -> RowViews<'a> {
        let (sources, out_weights) = (&self.sources[..], self.out_weights.rows());
        RowViews { vertices: self, settings, pool, sources, out_weights }
    }
}

fn sum_backwards<A: Algebra>(
    edges: &mut (impl Scan<A> + ?Sized),
    len: usize,
    one: A::Message,
) -> Column<Total<A>> {
    let (mut ones, mut totals) = (Column::new(len), Column::new(len));
    ones.fill(Secret::new(one));
    edges.scan(Direction::Backwards, &ones[..len], &mut totals[..len]);
    totals
}

/// Makes the [`Vertex`] of each row, for one iteration.
pub(super) struct RowViews<'a> {
    vertices: &'a Vertices,
    settings: &'a Settings,
    pool: Secret<f64>,
    sources: &'a [Bits],
    out_weights: &'a [Real],
}

impl RowViews<'_> {
    #[inline(always)]
    pub(super) fn at(&self, row: usize) -> Vertex {
        Vertex {
            first: row * LANES,
            count: self.vertices.len as f64,
            damping: self.settings.damping,
            normalize: self.settings.normalize,
            is_source: self.sources[row],
            sources: self.vertices.source_count,
            pool: self.pool,
            out_weight: self.out_weights[row],
        }
    }
}

/// What a program may know of a vertex, and of the graph. Plain numbers here are public.
#[non_exhaustive]
pub struct Vertex {
    first: usize,
    count: f64,
    damping: f64,
    normalize: bool,
    is_source: Bits,
    sources: Secret<f64>,
    pool: Secret<f64>,
    out_weight: Real,
}

impl Vertex {
    /// A number below [`Vertex::count`] that no other vertex has, drawn anew for each run.
    #[inline(always)]
    pub fn number(&self) -> Whole {
        Whole::counting_from(self.first)
    }

    /// Whether some party marked the vertex as a source.
    #[inline(always)]
    pub fn is_source(&self) -> Flag {
        Flag::from_bits(self.is_source)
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
        Row::repeat(self.pool)
    }

    /// How many sources the graph has.
    #[inline(always)]
    pub fn sources(&self) -> Real {
        Row::repeat(self.sources)
    }

    /// How many vertices the graph has.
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
