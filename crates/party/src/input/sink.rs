//! Puts parsed rows into parties' graphs.

use std::ops::RangeInclusive;

use jiff::tz::TimeZone;
use oblige_protocol::job::{IdMatching, Job, MAX_PARTIES, MAX_WEIGHT, MIN_WEIGHT};
use oblige_tables::ids::Key;
use oblige_tables::read::{About, Block, Declared, Request, Rows, Shape, Sink, WEIGHTS, Ways};
use oblige_tables::{Fault, grouped, message};
use rayon::prelude::*;

use super::edge_rows::EdgeRows;
use super::hygiene::check_id;
use super::limits::JobLimits;
use crate::details::Source;
use crate::graph::{Graph, GraphError};
use crate::ids::{ABSENT, Ids};
use crate::time::{Time, midnights_as_dates};

// A job takes every weight that a table gives.
const _: () = assert!(MIN_WEIGHT <= *WEIGHTS.start() && *WEIGHTS.end() <= MAX_WEIGHT);

/// The two sides of a bipartite graph each count from 1, so their IDs get these prefixes.
const SIDES: [&str; 2] = ["left:", "right:"];

/// The parties that a column names, in order of first appearance.
#[derive(Default)]
pub(super) struct Parties {
    names: Ids,
    pub(super) graphs: Vec<Graph>,
}

/// Where a table's rows go.
pub(super) enum Target<'a> {
    Edges(&'a mut Graph),
    EdgesByParty(&'a mut Parties),
    List(&'a mut Graph, Listed),
}

/// What the IDs in a list are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Listed {
    Vertices,
    Sources,
    /// Vertices that pass nothing on.
    Stops,
    /// Accounts, which may have balances.
    Accounts,
}

impl Target<'_> {
    fn graphs(&mut self) -> &mut [Graph] {
        match self {
            Target::Edges(graph) | Target::List(graph, _) => std::slice::from_mut(graph),
            Target::EdgesByParty(parties) => &mut parties.graphs,
        }
    }
}

pub(super) struct GraphSink<'a> {
    target: Target<'a>,
    /// The job that the graphs are for, and its limits.
    job: Option<(&'a Job, JobLimits)>,
    /// That of the table being read.
    shape: Shape,
    place: String,
    /// How much each graph had before that table, and before the first.
    before: Vec<Lengths>,
    at_first: Option<Vec<Lengths>>,
    /// The zone that the writer of a table noted for its times.
    zone: Option<TimeZone>,
}

#[derive(Clone, Copy, Default)]
struct Lengths {
    ids: usize,
    times: usize,
    sources: usize,
    cash: usize,
}

impl Sink for GraphSink<'_> {
    fn start(&mut self, table: &About) -> Result<(), Fault> {
        let lengths = |Graph { ids, details, .. }: &Graph| Lengths {
            ids: ids.len(),
            times: details.times.len(),
            sources: details.sources.len(),
            cash: details.cash.len(),
        };
        self.before = self.target.graphs().iter().map(lengths).collect();
        self.at_first.get_or_insert_with(|| self.before.clone());
        (self.shape, self.place, self.zone) =
            (table.shape, table.place.clone(), table.zone.clone());
        self.declare(1..=Declared::FREE_VERTICES)
    }

    fn look_up(&self, Block { text, rows, numbers, absent, .. }: &mut Block) {
        let (Target::Edges(graph) | Target::List(graph, _)) = &self.target else { return };
        absent.clear();
        numbers.resize(rows.ends.len(), 0);
        graph.ids.find_keys(&rows.ends, text, numbers);
        for (chunk, numbers) in numbers.chunks(32).enumerate() {
            let bits = numbers.iter().enumerate().map(|(at, n)| u32::from(*n == ABSENT) << at);
            let mut bits = bits.fold(0, |all, one| all | one);
            while bits != 0 {
                absent.push(32 * chunk as u32 + bits.trailing_zeros());
                bits &= bits - 1;
            }
        }
    }

    fn take(&mut self, block: &mut Block) -> Result<u64, Fault> {
        let id_bytes = |graphs: &[Graph]| graphs.iter().map(|g| g.ids.bytes() as u64).sum::<u64>();
        let before = id_bytes(self.target.graphs());
        self.add(block)?;
        if let Some((_, limits)) = &mut self.job {
            self.target.graphs().iter().try_for_each(|graph| limits.check(graph))?;
        }
        Ok(id_bytes(self.target.graphs()) - before)
    }

    fn finish(&mut self, table: &About) -> Result<(), Fault> {
        self.declare(Declared::FREE_VERTICES + 1..=u64::MAX)?;
        for (at, Graph { ids, details, .. }) in self.target.graphs().iter_mut().enumerate() {
            let before = self.before.get(at).copied().unwrap_or_default();
            match (before.ids, ids.len(), &mut ids.id_type) {
                (0, _, first) => first.clone_from(&table.id_type),
                (before, now, Some(first)) if now > before => first.widen(table.id_type.as_ref()),
                _ => {}
            }
            details.time_format = details.time_format.take().or(table.time_format.clone());
            if let Some(rule @ IdMatching::Alphanumeric) = self.job.map(|(job, _)| job.ids) {
                let new = (before.ids..ids.len()).into_par_iter();
                let problem = new.find_map_first(|id| check_id(ids.spelling(id), rule).err());
                problem.map_or(Ok(()), |problem| Err(Fault::new(problem)))?;
            }
        }
        Ok(())
    }
}

impl<'a> GraphSink<'a> {
    pub(super) fn new(target: Target<'a>, job: Option<&'a Job>) -> GraphSink<'a> {
        let job = job.map(|job| (job, JobLimits::of(job)));
        let (shape, place, before, at_first, zone) = Default::default();
        GraphSink { target, job, shape, place, before, at_first, zone }
    }

    /// Tools keep a date as its midnight. So once all its tables are read, a column that has only
    /// midnights, by its own clock or by that of a zone that is known, is one of dates.
    pub(super) fn find_dates(mut self, request: &Request) {
        let zones = [&self.zone, &request.payments.job_zone].into_iter().flatten().map(Some);
        let zones = Vec::from_iter([None].into_iter().chain(zones));
        for (at, Graph { details, .. }) in self.target.graphs().iter_mut().enumerate() {
            let before = self.at_first.iter().flatten().nth(at).copied().unwrap_or_default();
            let cash = details.cash[before.cash..].iter_mut().map(|cash| &mut cash.time);
            if midnights_as_dates(&mut details.times[before.times..], &zones) {
                cash.for_each(|time| _ = midnights_as_dates(std::slice::from_mut(time), &zones));
            }
            let sources = &mut details.sources[before.sources..];
            let mut times = Vec::from_iter(sources.iter().flat_map(|(_, source)| source.time));
            midnights_as_dates(&mut times, &zones);
            let places = sources.iter_mut().flat_map(|(_, source)| &mut source.time);
            places.zip(times).for_each(|(place, time)| *place = time);
        }
    }

    fn add(&mut self, block: &mut Block) -> Result<(), Fault> {
        let Block { text, rows, numbers, absent, lines_above } = block;
        let keeps_cash = self.job.is_some_and(|(job, _)| job.is_over_payments());
        let from = &EdgeRows { rows, place: &self.place, lines_above: *lines_above, keeps_cash };
        let (Shape { symmetric, bipartite, .. }, all) = (self.shape, 0..rows.ends.len() / 2);
        // A job that counts each edge both ways needs none mirrored here.
        let mirrors = self.job.is_none_or(|(job, _)| !job.undirected);
        let ways = |row: usize| match rows.ways.get(row) {
            Some(Ways::Neither) => Ways::Neither,
            ways if mirrors && (symmetric || ways == Some(&Ways::Both)) => Ways::Both,
            _ => Ways::Forward,
        };
        match &mut self.target {
            Target::List(graph, listed) => {
                number_absent(graph, &rows.ends, text, numbers, absent)?;
                add_listed(graph, *listed, numbers, rows);
            }
            // Most tables are edges as they stand, and are added a block at a time.
            Target::Edges(graph) if !bipartite => {
                number_absent(graph, &rows.ends, text, numbers, absent)?;
                let edges = numbers.as_chunks().0;
                let mut start = 0;
                let others = 0..if symmetric { all.end } else { rows.ways.len() };
                for row in others.filter(|row| ways(*row) != Ways::Forward) {
                    from.add_edges(graph, &edges[start..row], start..row)?;
                    from.add_row(graph, edges[row], ways(row), row)?;
                    start = row + 1;
                }
                from.add_edges(graph, &edges[start..], start..all.end)?;
            }
            target => {
                for row in all {
                    let graph = match target {
                        Target::EdgesByParty(parties) => parties.graph(rows.parties[row], text)?,
                        _ => &mut target.graphs()[0],
                    };
                    let mut end = |side: usize| {
                        vertex(graph, bipartite.then_some(side), rows.ends[2 * row + side], text)
                    };
                    let edge = [end(0)?, end(1)?];
                    from.add_row(graph, edge, ways(row), row)?;
                }
            }
        }
        Ok(())
    }

    /// Adds those of a matrix's declared vertices whose index is in `range`.
    fn declare(&mut self, range: RangeInclusive<u64>) -> Result<(), Fault> {
        let (Some(declared), Target::Edges(graph)) = (self.shape.declared, &mut self.target) else {
            return Ok(());
        };
        for side in 0..=usize::from(self.shape.bipartite) {
            for key in (*range.start()..=declared.sizes[side].min(*range.end())).map(Key::decimal) {
                vertex(graph, self.shape.bipartite.then_some(side), key, &[])?;
            }
        }
        Ok(())
    }
}

impl Parties {
    fn graph(&mut self, name: Key, text: &[u8]) -> Result<&mut Graph, Fault> {
        let at = number(&mut self.names, name, text)? as usize;
        if at == MAX_PARTIES {
            let limit = grouped(MAX_PARTIES as u64);
            return Err(Fault::new(message!(
                [party],
                "the column of {party} names more than {limit} parties, which is the limit; check \
                 that it is the right one"
            )));
        } else if at == self.graphs.len() {
            self.graphs.push(Graph::new(self.names.spelling(at)));
        }
        Ok(&mut self.graphs[at])
    }
}

fn add_listed(graph: &mut Graph, listed: Listed, vertices: &[u32], rows: &Rows) {
    for (row, vertex) in vertices.iter().enumerate() {
        let mut weight = rows.weights.get(row).copied();
        let balance = weight.take_if(|_| listed == Listed::Accounts).filter(|it| !it.is_nan());
        graph.details.balances.extend(balance.map(|balance| (*vertex, balance)));
        // Without a column of flags, the grades say which vertices are sources.
        if rows.flags.get(row).copied().unwrap_or(listed == Listed::Sources || weight.is_some()) {
            let time = rows.times.get(row).copied().flatten().map(Time);
            let case = rows.cases.get(row).copied().flatten();
            graph.mark_source(*vertex, Source { weight: weight.unwrap_or(1.0), time, case });
        }
    }
    if listed == Listed::Stops {
        graph.details.stops.extend(vertices);
    }
}

fn number_absent(
    graph: &mut Graph,
    keys: &[Key],
    text: &[u8],
    numbers: &mut [u32],
    absent: &[u32],
) -> Result<(), Fault> {
    const LEAD: usize = 16;
    for (turn, at) in absent.iter().map(|at| *at as usize).enumerate() {
        if let Some(later) = absent.get(turn + LEAD) {
            graph.ids.prefetch(keys[*later as usize], text);
        }
        numbers[at] = number(&mut graph.ids, keys[at], text)?;
    }
    graph.sources.resize(graph.ids.len(), false);
    Ok(())
}

/// The vertex of `key`, which is on this `side` if the graph is bipartite.
fn vertex(graph: &mut Graph, side: Option<usize>, key: Key, text: &[u8]) -> Result<u32, Fault> {
    let vertex = match side {
        Some(side) => {
            spell(key, text, |id| graph.ids.intern(&[SIDES[side], id].concat())).map_err(refusal)?
        }
        None => number(&mut graph.ids, key, text)?,
    };
    graph.sources.resize(graph.ids.len(), false);
    Ok(vertex)
}

#[inline]
fn number(ids: &mut Ids, key: Key, text: &[u8]) -> Result<u32, Fault> {
    match ids.find_key(key, text) {
        ABSENT => spell(key, text, |id| ids.push(id, key)).map_err(refusal),
        number => Ok(number),
    }
}

fn refusal(error: GraphError) -> Fault {
    Fault::new(error.message())
}

#[inline]
pub(super) fn spell<T>(key: Key, text: &[u8], with: impl FnOnce(&str) -> T) -> T {
    match key.unpack() {
        Ok(value) => with(itoa::Buffer::new().format(value)),
        Err(span) => with(&String::from_utf8_lossy(&text[span])),
    }
}
