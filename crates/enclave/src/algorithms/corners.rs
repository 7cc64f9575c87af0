//! Finds the triangles at each vertex, for `triangles` and `lcc` together.
//!
//! A *link* joins two vertices that have an edge, one way or both. Vertices are ranked by their number
//! of neighbours, and a link belongs to its end of lower rank. Among `m` links no vertex then owns
//! more than `√(2m)`, however large a hub it is.
//!
//! Call a triangle's corners `u`, `v` and `w`, by rank. It is then one pair of the links that `u` owns,
//! and a sort by `(v, w)` brings that pair together with the link that closes it.

use oblige_oblivious::prelude::*;

use crate::job::{Options, Parameter};
use crate::verbs::{
    EdgeEnd, Lookup, Pairs, PerEdge, PerEntry, PerVertex, Union, WholeSum, computed,
};

pub(super) const MAX_DEGREE: Parameter = Parameter::limit(
    "max-degree",
    [0, u32::MAX],
    "Make `triangles` and `lcc` leave out each vertex that has more neighbours than this",
);

/// The rank of a hub.
const ABSENT: u32 = u32::MAX;
/// What a closing link counts for lies this far up in a word, above the sum over its pairs.
const CLOSING: u32 = 30;

#[derive(Clone)]
pub(super) struct Corners {
    pub is_hub: PerVertex<Flag>,
    /// The links among its neighbours, if the job has `triangles`.
    pub triangles: Option<PerVertex<Whole>>,
    /// The edges among them, and their number, if it has `lcc`.
    pub clustering: Option<(PerVertex<Whole>, PerVertex<Whole>)>,
}

/// The links, sorted by their ends. There is an entry for each edge, and one that is no link has
/// zero in both columns.
struct Links {
    /// The lower rank.
    lower: PerEntry<Whole>,
    /// The higher rank. If `double_bits` is 1, the bit below it says that the link goes both ways.
    upper: PerEntry<Whole>,
    rank_bits: u32,
    double_bits: u32,
    /// Leads to the one edge that stands for each link.
    order: Lookup,
    is_link: PerEdge<Flag>,
    /// The edges that start at the lower end.
    ascends: PerEdge<Flag>,
}

impl Corners {
    pub(super) fn find(graph: &mut Union, options: &Options) -> Self {
        let max_degree = options.limit(MAX_DEGREE).unwrap_or(u32::MAX);
        graph.lasting(("corners", max_degree), |graph| {
            let [has_triangles, has_lcc] = ["triangles", "lcc"].map(|name| graph.job_has(name));
            let (links, is_hub) = Links::new(graph, max_degree, has_lcc.into());
            let closing = Closing::new(graph, &links);
            let triangles = has_triangles.then(|| closing.opposite(graph, &links, 0));
            let clustering = has_lcc.then(|| {
                let ones = graph.map(&links.is_link, |is_link| is_link.select(1, 0));
                (closing.opposite(graph, &links, 1), total_at_ends(graph, [&ones; 2]))
            });
            Self { is_hub, triangles, clustering }
        })
    }
}

impl Links {
    /// Also says which vertices are hubs.
    fn new(graph: &mut Union, max_degree: u32, double_bits: u32) -> (Self, PerVertex<Flag>) {
        let names = graph.names();
        let rank_bits = names.entries().next_power_of_two().ilog2();
        let edges = edges_of_links(graph, &graph.positions(&names), rank_bits);
        let ones = graph.map(&edges, |edges| edges.min(1));
        let degrees = total_at_ends(graph, [&ones; 2]);
        let ([sorted, _], by_degree) = graph.sort([degrees.clone(), names], [u32::BITS; 2]);
        let ranks = graph.total_into(&by_degree, WholeSum, graph.positions(&sorted));
        let (is_hub, ranks) = graph.map((degrees, ranks), |(degree, rank)| {
            let is_hub = Whole::from(max_degree).less(degree);
            (is_hub, is_hub.select::<u32>(ABSENT, rank))
        });

        let [from, to] = EdgeEnd::BOTH.map(|end| graph.at(end, &ranks));
        let (lower, upper, is_link, ascends) =
            inlined!(graph.map((from, to, edges), |(from, to, edges)| {
                let is_link = from.max(to).less(ABSENT) & !edges.equals(0);
                let upper =
                    from.max(to).shifted_left(double_bits) | edges.shifted_right(1) & double_bits;
                (is_link.select(from.min(to), 0), is_link.select(upper, 0), is_link, from.less(to))
            }));
        let ([lower, upper], order) =
            graph.sort([lower, upper], [rank_bits, rank_bits + double_bits]);
        (Self { lower, upper, rank_bits, double_bits, order, is_link, ascends }, is_hub)
    }

    /// Pairs each link with the later ones of its owner.
    fn pairs(&self, graph: &mut Union) -> Pairs {
        let (owners, positions) = (graph.runs([&self.lower]), graph.positions(&self.lower));
        let lens = graph.total_into(&owners, WholeSum, Whole::from(1));
        let ends = graph.fetch(&owners, computed((lens, &positions), |(len, first)| first + len));
        let (next, later) =
            inlined!(graph.map((positions, ends, &self.upper), |(position, end, upper)| {
                (position + 1, upper.equals(0).select(0, end - position - 1))
            }));
        let room = graph.room_for(&later);
        graph.join(&next, &later, room)
    }

    /// For each vertex, the sum of what its links have for their lower and their upper ends.
    fn total_at_ends(&self, graph: &mut Union, values: [PerEntry<Whole>; 2]) -> PerVertex<Whole> {
        let [lower, upper] = values.map(|values| graph.total_into(&self.order, WholeSum, values));
        let (from, to) = inlined!(graph.map(
            (lower, upper, &self.is_link, &self.ascends),
            |(lower, upper, is_link, ascends)| {
                let (lower, upper): (Whole, Whole) =
                    (is_link.select(lower, 0), is_link.select(upper, 0));
                (ascends.select(lower, upper), ascends.select(upper, lower))
            }
        ));
        total_at_ends(graph, [&from, &to])
    }
}

/// The pairs `(u, v)` and `(u, w)`, and each link `(v, w)` by itself, brought together by `(v, w)`.
struct Closing {
    /// From a pair to `(u, w)`, and from a link to itself.
    partner: Lookup,
    is_pair: PerEntry<Flag>,
    /// The pairs whose `(u, v)` goes both ways.
    is_double: PerEntry<Flag>,
    order: Lookup,
    runs: Lookup,
    /// In sorted order: which entries are links, and which have a `partner` that goes both ways.
    sorted: (PerEntry<Flag>, PerEntry<Flag>),
}

impl Closing {
    fn new(graph: &mut Union, links: &Links) -> Self {
        let (Pairs { asker, partner, is_pair, .. }, double_bits) =
            (links.pairs(graph), links.double_bits);
        let v = graph.fetch(&{ asker }, &links.upper);
        let (v, is_double) = inlined!(graph.map(
            (v, graph.fetch(&partner, &links.lower), &is_pair),
            |(v, owner, is_pair)| {
                (is_pair.select(v.shifted_right(double_bits), owner), (v & double_bits).equals(1))
            }
        ));
        let w =
            inlined!(graph.map((graph.fetch(&partner, &links.upper), &is_pair), |(w, is_pair)| {
                w.shifted_left(1) | is_pair.select::<u32>(0, 1)
            }));
        let ([v, w], order) =
            graph.sort([v, w], [links.rank_bits, links.rank_bits + double_bits + 1]);
        let (w, is_link, has_double) = inlined!(graph.map(w, |w| {
            let is_double = (w.shifted_right(1) & double_bits).equals(1);
            (w.shifted_right(double_bits + 1), (w & 1).equals(1), is_double)
        }));
        let runs = graph.runs([&v, &w]);
        Self { partner, is_pair, is_double, order, runs, sorted: (is_link, has_double) }
    }

    /// For each vertex, what the links opposite it in its triangles count for. One that goes both ways
    /// counts for `extra` more than 1.
    fn opposite(&self, graph: &mut Union, links: &Links, extra: u32) -> PerVertex<Whole> {
        let counts = inlined!(computed(&self.sorted, |(is_link, is_double)| {
            let count: Whole = is_double.select(1 + extra, 1);
            is_link.select(count.shifted_left(CLOSING), count)
        }));
        let sums = graph.fetch(&self.runs, graph.total_into(&self.runs, WholeSum, counts));
        let sums = graph.total_into(&self.order, WholeSum, sums);

        // `v` gets its count by way of `(v, w)` itself, and `u` and `w` theirs by way of `(u, w)`.
        let (lower, upper) = inlined!(graph.map(
            (sums, &self.is_pair, &self.is_double),
            |(sum, is_pair, is_double)| {
                let (closing, opposite_w) =
                    (sum.shifted_right(CLOSING), is_double.select::<u32>(1 + extra, 1));
                let is_triangle = is_pair & !closing.equals(0);
                (
                    is_pair.select(closing, sum & ((1 << CLOSING) - 1)),
                    is_triangle.select(opposite_w, 0),
                )
            }
        ));
        let of_links =
            [lower, upper].map(|values| graph.total_into(&self.partner, WholeSum, values));
        links.total_at_ends(graph, of_links)
    }
}

/// For one edge of each link, whether the link has 1 edge or 2. The other entries get 0.
fn edges_of_links(graph: &mut Union, numbers: &PerVertex<Whole>, bits: u32) -> PerEdge<Whole> {
    let [from, to] = EdgeEnd::BOTH.map(|end| graph.at(end, numbers));
    let (less, greater) =
        inlined!(graph.map((from, to), |(from, to)| (from.min(to), from.max(to))));
    let ([less, greater], order) = graph.sort([less, greater], [bits; 2]);
    let ones =
        inlined!(computed((&less, &greater), |(less, greater)| less.less(greater).select(1, 0)));
    let edges = graph.total_into(&graph.runs([&less, &greater]), WholeSum, ones);
    graph.total_into(&order, WholeSum, computed(edges, |edges| edges.min(2)))
}

/// For each vertex, the sum of what its edges have for the ends that they are from, and to.
fn total_at_ends(graph: &mut Union, [from, to]: [&PerEdge<Whole>; 2]) -> PerVertex<Whole> {
    let totals =
        (graph.total_at(EdgeEnd::From, WholeSum, from), graph.total_at(EdgeEnd::To, WholeSum, to));
    graph.map(totals, |(from, to)| from + to)
}
