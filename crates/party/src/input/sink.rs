//! Puts parsed rows into parties' graphs.

use std::collections::TryReserveError;
use std::ops::{Range, RangeInclusive};

use jiff::Timestamp;
use jiff::tz::TimeZone;
use oblige_protocol::job::{IdMatching, Job, MAX_PARTIES, MAX_WEIGHT, MIN_WEIGHT};
use oblige_tables::ids::Key;
use oblige_tables::read::{
    About, Block, Declared, Entry, Request, Rows, Shape, Side, Sink, WEIGHTS, Ways,
};
use oblige_tables::time::{DAY, Form};
use oblige_tables::{Fault, grouped, message};
use rayon::prelude::*;

use super::hygiene::check_id;
use super::limits::JobLimits;
use crate::details::Source;
use crate::graph::{Graph, GraphError};
use crate::ids::{ABSENT, Ids};
use crate::payments::Cash;
use crate::time::Time;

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
        let keeps_cash = self.job.is_some_and(|(job, _)| job.reads_ledgers());
        let from = &Booked { rows, place: &self.place, lines_above: *lines_above, keeps_cash };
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

/// The rows of a block, and where they are in their table.
struct Booked<'a> {
    rows: &'a Rows,
    place: &'a str,
    lines_above: u64,
    keeps_cash: bool,
}

impl Booked<'_> {
    fn add_row(
        &self,
        graph: &mut Graph,
        [from, to]: [u32; 2],
        ways: Ways,
        row: usize,
    ) -> Result<(), Fault> {
        let count = match ways {
            Ways::Neither => 0,
            Ways::Both if from != to => 2,
            Ways::Both | Ways::Forward => 1,
        };
        if count == 0 && self.keeps_cash {
            graph.details.cash.extend(self.cash(from, row));
        }
        [[from, to], [to, from]][..count]
            .iter()
            .try_for_each(|edge| self.add_edges(graph, &[*edge], row..row + 1))
    }

    /// What a row without a counterparty brings to its account.
    fn cash(&self, account: u32, row: usize) -> Option<Cash<f64>> {
        let (entry, size) = (self.rows.entries.get(row)?, *self.rows.weights.get(row)?);
        let amount = if entry.side? == Side::Debit { -size } else { size };
        (size > 0.0).then_some(Cash { account, amount, time: Time((*self.rows.times.get(row)?)?) })
    }

    /// Adds `edges`, with all else that the rows have `at` these places. A party's files may differ
    /// in their columns, so a column is first made as long as the edges.
    #[inline]
    fn add_edges(
        &self,
        graph: &mut Graph,
        edges: &[[u32; 2]],
        at: Range<usize>,
    ) -> Result<(), Fault> {
        let (rows, first) = (self.rows, graph.edges.len());
        let Graph { details, bookings, .. } = graph;
        let weights = rows.weights.get(at.clone()).unwrap_or_default().iter().copied();
        let times = rows.times.get(at.clone()).unwrap_or_default().iter();
        let times = times.map(|time| time.map_or(Time::step(0), Time));
        let entries = rows.entries.get(at.clone()).unwrap_or_default().iter().map(|entry| {
            let line = self.lines_above + u64::from(entry.line);
            Entry { line: line.try_into().unwrap_or(u32::MAX), ..*entry }
        });
        if entries.len() > 0 && bookings.tables.last().is_none_or(|(_, place)| place != self.place)
        {
            bookings.tables.push((first, self.place.into()));
        }
        for (row, reference) in (first..).zip(at.map_while(|row| rows.reference(row))) {
            details.references.set(row, reference);
        }
        let added = extend(&mut details.times, first, Time::step(0), times)
            .and(extend(&mut bookings.entries, first, Entry::default(), entries))
            .and(extend(&mut graph.weights, first, 1.0, weights))
            .and(extend(&mut graph.edges, first, [0; 2], edges.iter().copied()));
        added.map_err(|_| {
            let rows = grouped(first as u64);
            Fault::new(format!(
                "there is no memory for more than {rows} rows; bring fewer, or use a larger machine"
            ))
        })
    }
}

/// Puts `values` in a column from the row `first` on, and the `usual` one in any gap before that.
#[inline]
fn extend<T: Clone>(
    column: &mut Vec<T>,
    first: usize,
    usual: T,
    values: impl ExactSizeIterator<Item = T>,
) -> Result<(), TryReserveError> {
    if values.len() > 0 {
        column.try_reserve(first + values.len() - column.len())?;
        column.resize(first, usual);
        column.extend(values);
    }
    Ok(())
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

/// Makes dates of `times` if all are midnights in one of the `zones`, of which `None` is their own.
fn midnights_as_dates(times: &mut [Time], zones: &[Option<&TimeZone>]) -> bool {
    let midnight = |Time(time): Time, zone: Option<&TimeZone>| {
        let local = match (time.form, zone) {
            (Form::Step, _) => return None,
            (Form::Zoned { .. }, Some(zone)) => {
                time.value
                    + i64::from(zone.to_offset(Timestamp::from_second(time.value).ok()?).seconds())
            }
            _ => time.local(),
        };
        (local % DAY == 0)
            .then_some(Time(oblige_tables::time::Time { value: local, form: Form::Date }))
    };
    let zone = zones.iter().find(|zone| times.iter().all(|time| midnight(*time, **zone).is_some()));
    zone.map(|zone| {
        times.iter_mut().for_each(|time| *time = midnight(*time, *zone).unwrap_or(*time))
    })
    .is_some()
}
