//! What an algorithm says of itself before it runs.

use super::money::Followed;
use super::{BySourceValue, Direction, Options, PairLimit, SourceValue};

/// In a column of hops or counts, a vertex that has no value.
pub const NOT_REACHED: u32 = u32::MAX;
/// In a column of scores, the bits of a vertex that has no value. No arithmetic makes this NaN.
pub const NO_SCORE: u64 = u64::MAX;

/// What an algorithm needs of the parties, and the columns that it gives them.
///
/// A column's `meaning` says what a party learns of each of its IDs, as in "how many accounts pay
/// it". Those who sign the job will read it.
#[derive(Clone, Debug, Default)]
#[must_use]
#[non_exhaustive]
pub struct Declaration(#[doc(hidden)] pub Declared);

/// What a step holds at its peak for each vertex or for each edge: bytes, and the records of sorts.
pub type Held = [usize; 2];

/// The inside of a [`Declaration`].
#[derive(Clone, Debug, Default)]
pub struct Declared {
    pub sources: bool,
    pub source_values: BySourceValue<bool>,
    /// Sums multiply by the edges' weights.
    pub weights: bool,
    /// Under `--repeats add`, sums multiply by how often an edge is listed.
    pub repeats: bool,
    pub lengths: bool,
    /// It uses the verbs over edges.
    pub edge_table: bool,
    /// Those work on payments, each with its time.
    pub times: bool,
    /// It only takes minima, so an edge that two parties hold may be crossed twice.
    pub only_minima: bool,
    /// Under `route`, each party sends its own components.
    pub components: bool,
    /// It makes pairs of neighbours, whose number may become public.
    pub pairs: Option<PairLimit>,
    /// The bytes of a message and a total in its widest scan without weights, if that is known.
    pub scan_bytes: Option<usize>,
    /// The direction of its scans of `BoundedSum`, if that is known. `route` prepares for them.
    pub exact_sums: Option<Direction>,
    /// Its results are wrong, and not just rough, until it has converged.
    pub must_converge: bool,
    /// The `release` of a new job's step that is given none.
    pub default_release: Option<&'static str>,
    /// Its vertices are payments. It then gives each party a table, and declares no column.
    pub followed: Option<Followed>,
    /// What it holds at its peak for each vertex and for each edge, if it says.
    pub held: Option<[Held; 2]>,
    /// The bytes of its tables of fixed size: for the job, and for each party.
    pub tables: [usize; 2],
    pub columns: Vec<DeclaredColumn>,
}

impl Declared {
    /// Whether it uses a verb that no other engine has.
    pub fn needs_route(&self) -> bool {
        self.edge_table
    }
}

#[derive(Clone, Debug)]
pub struct DeclaredColumn {
    pub heading: &'static str,
    pub kind: Kind,
    pub meaning: String,
    /// It depends on the sources, though the algorithm needs none.
    pub counts_sources: bool,
}

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Score,
    Count,
    Hops,
    Distance,
    Label,
    /// The code of a time, or [`NOT_REACHED`].
    Time,
    /// The text of a case in 32 bytes, or zeros.
    Case,
}

impl Kind {
    /// The 32-bit words of a value inside the enclave.
    pub fn planes(self) -> usize {
        match self {
            Self::Case => 8,
            Self::Score | Self::Distance => 2,
            _ => 1,
        }
    }

    /// Whether the highest values are the most notable. Otherwise the lowest are.
    pub fn is_highest_notable(self) -> bool {
        matches!(self, Self::Score | Self::Count)
    }
}

impl Declaration {
    /// Needs only the edges, and gives nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The results mean nothing unless some party marks a source.
    pub fn needs_sources(mut self) -> Self {
        self.0.sources = true;
        self
    }

    /// It needs sources, and reads `Union::source_weights`.
    pub fn needs_source_weights(mut self) -> Self {
        self.0.source_values[SourceValue::Weight as usize] = true;
        self.needs_sources()
    }

    /// If `weighted`, its sums of reals multiply each message by its edge's weight. Otherwise,
    /// under `--repeats add`, they multiply it by how often the edge is listed.
    pub fn weighs_sums(mut self, weighted: bool) -> Self {
        (self.0.weights, self.0.repeats) = (weighted, true);
        self
    }

    /// It reads the edges' weights as lengths, with `MinPlus`.
    pub fn needs_lengths(mut self) -> Self {
        self.0.lengths = true;
        self
    }

    /// It uses the verbs over edges, such as `Union::at`. Only the engine
    /// `route` has those.
    pub fn needs_edges(mut self) -> Self {
        self.0.edge_table = true;
        self
    }

    /// The same, but they work on payments, whose times it may read. A payment that several parties
    /// list is there once for each.
    pub fn needs_payments(mut self) -> Self {
        self.0.times = true;
        self.needs_edges()
    }

    /// It needs sources and payments, and reads `Union::source_times`
    /// for this `direction`.
    pub fn needs_source_times(mut self, direction: Direction) -> Self {
        self.0.source_values[SourceValue::times(direction) as usize] = true;
        self.needs_sources().needs_payments()
    }

    /// Its vertices are payments. No two parties may send one piece, so no repeats need be found.
    #[doc(hidden)]
    pub fn follows(mut self, followed: Followed) -> Self {
        self.0.followed = Some(followed);
        self.needs_edges().only_minima()
    }

    /// What it holds at its peak, for each vertex and for each edge: so many bytes of columns, and the
    /// lookups of so many sorts. The server refuses a job that would not fit, by these numbers.
    pub fn holds(mut self, per_vertex: [usize; 2], per_edge: [usize; 2]) -> Self {
        self.0.held = Some([per_vertex, per_edge]);
        self
    }

    /// It also holds tables of a fixed size: so many `bytes`, and so many more `for_each_party`.
    pub fn holds_tables(mut self, bytes: usize, for_each_party: usize) -> Self {
        self.0.tables = [bytes, for_each_party];
        self
    }

    /// Lets a chunk hold more vertices than the widest of all scans would allow.
    #[doc(hidden)]
    pub fn scans_bytes(mut self, message: usize, total: usize) -> Self {
        self.0.scan_bytes = Some(message + total);
        self
    }

    /// Its widest scan is one of `BoundedSum`, in this direction.
    #[doc(hidden)]
    pub fn sums_exactly(mut self, direction: Direction) -> Self {
        self.0.exact_sums = Some(direction);
        self.scans_bytes(4, 8)
    }

    /// It calls `Union::least_connected`, which gets further if
    /// each party sends its own components.
    pub fn needs_components(mut self) -> Self {
        self.0.components = true;
        self
    }

    /// It calls `Union::room_for`, so the host learns a rounded number
    /// of pairs. It lists `PAD_PAIRS` and `MAX_PAIRS` as options.
    pub fn publishes_pairs(mut self, options: &Options) -> Self {
        self.0.pairs = Some(PairLimit::of(options));
        self
    }

    /// Its results are the same if an edge that several parties hold is crossed once for each. The
    /// server then need not find those.
    pub fn only_minima(mut self) -> Self {
        self.0.only_minima = true;
        self
    }

    /// Its results are wrong, and not just rough, until it has converged. A job that is cut short
    /// then exits with status 3, also after a fixed number of iterations.
    pub fn must_converge(mut self) -> Self {
        self.0.must_converge = true;
        self
    }

    /// The `release` that a new job file gives it, such as `top:100`. Without one, whoever writes
    /// the job must choose. Give only a rule under which a curious party learns next to nothing.
    pub fn releases_by_default(mut self, rule: &'static str) -> Self {
        self.0.default_release = Some(rule);
        self
    }

    /// The column that was declared last depends on the sources, so `least-sources` guards it.
    pub fn counting_sources(mut self) -> Self {
        self.0.columns.last_mut().into_iter().for_each(|column| column.counts_sources = true);
        self
    }

    /// A column of reals, of which the highest are the most notable.
    pub fn gives_score(self, heading: &'static str, meaning: impl Into<String>) -> Self {
        self.gives(Kind::Score, heading, meaning)
    }

    /// A column of whole numbers, of which the highest are the most notable. `u32::MAX` is none.
    pub fn gives_count(self, heading: &'static str, meaning: impl Into<String>) -> Self {
        self.gives(Kind::Count, heading, meaning)
    }

    /// A column of whole numbers, of which the lowest are the most notable. `u32::MAX` is none.
    pub fn gives_hops(self, heading: &'static str, meaning: impl Into<String>) -> Self {
        self.gives(Kind::Hops, heading, meaning)
    }

    /// A column of reals, of which the lowest are the most notable. Infinity is none.
    pub fn gives_distance(self, heading: &'static str, meaning: impl Into<String>) -> Self {
        self.gives(Kind::Distance, heading, meaning)
    }

    /// A column of whole numbers that leave the server encrypted: parties can tell only which are
    /// equal.
    pub fn gives_label(self, heading: &'static str, meaning: impl Into<String>) -> Self {
        self.gives(Kind::Label, heading, meaning)
    }

    /// A column of the codes of times, which parties get as times. `u32::MAX` is none.
    pub fn gives_time(self, heading: &'static str, meaning: impl Into<String>) -> Self {
        self.gives(Kind::Time, heading, meaning)
    }

    /// A column of the cases of sources, which `Union::cases` makes. It cannot be the first.
    pub fn gives_case(self, heading: &'static str, meaning: impl Into<String>) -> Self {
        assert!(
            !self.0.columns.is_empty(),
            "rules go by the first column, and cases have no order"
        );
        self.gives(Kind::Case, heading, meaning)
    }

    fn gives(mut self, kind: Kind, heading: &'static str, meaning: impl Into<String>) -> Self {
        self.0.columns.push(DeclaredColumn {
            heading,
            kind,
            meaning: meaning.into(),
            counts_sources: false,
        });
        self
    }
}
