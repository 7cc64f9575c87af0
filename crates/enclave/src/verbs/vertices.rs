//! What is known of each vertex before any step runs.

use std::any::Any;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;

use oblige_oblivious::Cipher;
use oblige_oblivious::prelude::*;

use super::PerVertex;
use super::column::{Extent, Pool};
use super::ledgers::Ledgers;
use super::map::tabulate;
use crate::job::{BySourceValue, ByWeights};

/// The bits of a vertex's marks.
pub const SOURCE_MARK: u8 = 1;
pub const LOOP_MARK: u8 = 2;
/// The party claims the vertex as one of its own accounts.
pub const OWN_MARK: u8 = 4;
/// The party lists the vertex as one that passes no money on.
pub const STOP_MARK: u8 = 0x40;
/// Set by the enclave alone, on the submitted rows that count. The others are padding, or repeat the
/// row before them.
pub const LISTED_MARK: u8 = 0x80;

/// The vertices of the union.
pub struct Vertices {
    /// The public length of every column.
    pub(super) places: usize,
    /// Which places hold a vertex.
    pub(super) exists: PerVertex<Flag>,
    pub(super) sources: PerVertex<Flag>,
    pub(super) loops: PerVertex<Flag>,
    /// For each of `Weights::ALL` that loops are sent with, each vertex's.
    pub(super) loop_weights: ByWeights<Option<PerVertex<Real>>>,
    /// For the columns that sources are sent with, each place's word.
    pub(super) source_values: BySourceValue<Option<Column<u64>>>,
    /// The vertices that pass nothing on.
    pub(super) stops: PerVertex<Flag>,
    /// The work that steps share, each piece with its key, after whether an ask may change it.
    pub(super) shared: Mutex<Vec<(bool, Box<dyn Any + Send>)>>,
    /// Whether the step that runs has read the sources or the reports.
    pub(super) has_read_ask: AtomicBool,
    pub(super) pool: Pool,
    /// Gives the vertices a random order, if their places do not.
    pub(super) shuffler: Option<Cipher>,
    /// Who lists which, if they are payments.
    pub(crate) ledgers: Option<Ledgers>,
}

impl Vertices {
    /// `count` vertices in the first places. The weights of loops are the bits of `f64` values.
    pub fn new(
        count: usize,
        marks: &[Whole],
        loop_weights: ByWeights<Option<Column<u64>>>,
        machine: Machine,
    ) -> Self {
        let (pool, extent) = (Pool::default(), Extent::Vertices(count.div_ceil(LANES)));
        let (exists, sources, loops, stops) = inlined!(tabulate(&pool, extent, machine, |row| {
            let exists = Whole::counting_from(row * LANES).less(count as u32);
            (
                exists,
                exists & has_any(marks[row], SOURCE_MARK),
                exists & has_any(marks[row], LOOP_MARK),
                exists & has_any(marks[row], STOP_MARK),
            )
        }));
        let as_reals = |bits: Column<u64>| {
            inlined!(tabulate(&pool, extent, machine, |row| bits.rows()[row].to_float()))
        };
        Self {
            places: count,
            exists,
            sources,
            loops,
            loop_weights: loop_weights.map(|bits| bits.map(as_reals)),
            source_values: Default::default(),
            stops,
            shared: Mutex::default(),
            has_read_ask: AtomicBool::default(),
            shuffler: None,
            ledgers: None,
            pool,
        }
    }

    pub fn with_source_values(self, source_values: BySourceValue<Option<Column<u64>>>) -> Self {
        Self { source_values, ..self }
    }

    pub(super) fn extent(&self) -> Extent {
        self.exists.own_extent()
    }

    /// For vertices that lie in the order of their tokens, with places between them that hold none.
    /// Those must have had no marks.
    pub fn with_gaps(mut self, exists: &[Bits], shuffler: Cipher) -> Self {
        self.exists.stored_mut().copy_from_slice(exists);
        Self { shuffler: Some(shuffler), ..self }
    }
}

#[inline(always)]
pub(crate) fn has_any(words: Whole, bits: impl Into<u32>) -> Flag {
    !(words & bits.into()).equals(0)
}
