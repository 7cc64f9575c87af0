//! What an investigator's graph has besides edges and marks: the times of payments, what is known of
//! each source, and the accounts that pass nothing on.

use std::borrow::Cow;

use oblige_jobfile::{Error, GraphError, JobFacts};
use oblige_protocol::job::{BySourceValue, Job, SourceValue, TimeUnit};
use oblige_tables::{Case, Message};
use rayon::prelude::*;

use crate::graph::{Graph, checked_weight};
use crate::payments::{Cash, References};
use crate::time::{Clock, Time, check_zones, work_out_unit};

/// What a party knows of a source. See [`Graph::add_source_with`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Source {
    /// Its grade, for `ppr` and `risk`. At first 1; 0 is no source.
    pub weight: f64,
    /// When `trace` starts from it. At first none, so that all its payments count.
    pub time: Option<Time>,
    /// What `trace` gives to the vertices that it reaches from here.
    pub case: Option<Case>,
}

impl Default for Source {
    fn default() -> Source {
        Source { weight: 1.0, time: None, case: None }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Details {
    /// One for each row, unless some rows have none.
    pub(crate) times: Vec<Time>,
    /// The format that they were read by, if it is not ISO 8601.
    pub(crate) time_format: Option<String>,
    /// A vertex may be here several times. A marked one that is not here has the defaults.
    pub(crate) sources: Vec<(u32, Source)>,
    pub(crate) stops: Vec<u32>,
    pub(crate) references: References,
    /// These two are read only for a job that reads ledgers.
    pub(crate) cash: Vec<Cash<f64>>,
    pub(crate) balances: Vec<(u32, f64)>,
    pub(crate) reports: Vec<GivenReport>,
}

/// A report to `funds`, as it was given. `part` is in the currency's major unit.
#[derive(Clone)]
pub(crate) struct GivenReport {
    pub reference: String,
    pub case: oblige_tables::Case,
    pub part: Option<f64>,
}

/// What the times of a party's rows come to.
#[derive(Default)]
pub(crate) struct Timing {
    /// The code of each row that stays, if the job reads times.
    pub(crate) codes: Vec<u32>,
    /// The ends of the rows outside the job's window that may confirm another party's inside it.
    pub(crate) witnesses: Vec<[u32; 2]>,
    /// The ends and the later code of each payment whose time the clocks showed twice. It is sent with
    /// both, so that neither ends a trace.
    pub(crate) again: Vec<([u32; 2], u32)>,
}

impl Graph {
    /// Adds an edge that has a time. For a job that reads times, all edges must be added this way.
    ///
    /// ```
    /// use oblige::{Graph, Job, Time, Value};
    ///
    /// let mut bank = Graph::new("north");
    /// bank.add_payment("alice", "bob", 12.5, Time::step(3))?;
    /// bank.add_payment("carol", "bob", 99.0, Time::step(8))?;
    /// let mut job = Job::new("degrees")?;
    /// job.set("since", 5)?;
    /// let outcome = oblige::run(&job, vec![bank])?;
    /// assert_eq!(outcome.parties()[0].value("in_degree", "bob"), Some(Value::Count(1)));
    /// # Ok::<(), oblige::Error>(())
    /// ```
    pub fn add_payment(
        &mut self,
        from: &str,
        to: &str,
        weight: f64,
        time: Time,
    ) -> Result<(), GraphError> {
        self.add_weighted_edge(from, to, weight)?;
        self.details.times.push(time);
        Ok(())
    }

    /// Adds a vertex if it is new, and marks it as a source unless its weight is 0. Of several
    /// weights for one vertex the largest counts, and of several times the first on a trace's way.
    pub fn add_source_with(&mut self, id: &str, source: Source) -> Result<(), GraphError> {
        let source = Source { weight: checked_weight(source.weight)?, ..source };
        let vertex = self.number(id)?;
        self.mark_source(vertex, source);
        Ok(())
    }

    /// Adds a vertex if it is new, and marks it as one from which `trace` follows no payment.
    pub fn add_stop(&mut self, id: &str) -> Result<(), GraphError> {
        let vertex = self.number(id)?;
        self.details.stops.push(vertex);
        Ok(())
    }

    pub(crate) fn mark_source(&mut self, vertex: u32, source: Source) {
        if source.weight > 0.0 {
            self.sources[vertex as usize] = true;
            self.details.sources.push((vertex, source));
        }
    }

    /// Every time that the job compares, each with the party's name.
    fn all_times(&self, job: &Job) -> impl Iterator<Item = (&str, Time)> + Clone + use<'_> {
        let of_sources =
            self.details.source_times().take(if job.follows_payments() { usize::MAX } else { 0 });
        self.details.times.iter().copied().chain(of_sources).map(|time| (self.name(), time))
    }

    /// The first and last code of each row's time. It is empty unless the job reads times.
    pub(crate) fn codes(&self, job: &Job, clock: &Clock) -> Result<Vec<[u32; 2]>, Error> {
        if !job.reads_times() {
            return Ok(Vec::new());
        }
        self.check_times()?;
        check_zones(job, self.all_times(job))?;
        // The first error is then the same, whatever the threads do.
        let (times, codes) = (&self.details.times, |time: &Time| clock.codes(*time));
        (times.par_iter().map(codes).collect::<Result<_, _>>())
            .or_else(|_| times.iter().map(codes).collect())
            .map_err(|error| of_party(&self.name, error))
    }

    pub(crate) fn is_heavy(&self, job: &Job, row: usize) -> bool {
        *self.weights.get(row).unwrap_or(&1.0) >= job.least_weight
    }

    /// Drops the rows that the job leaves out. Their vertices stay.
    pub(crate) fn select_rows(&mut self, job: &Job, clock: &Clock) -> Result<Timing, Error> {
        let both = self.codes(job, clock)?;
        self.details.times = Vec::new();
        if !job.reads_times() && job.least_weight == 0.0 {
            return Ok(Timing::default());
        }
        let is_inside = |row| both.get(row).is_none_or(|codes| clock.inside(*codes).is_some());
        let mut witnesses = Vec::new();
        if job.has_witnesses() {
            let own = self.own_marks();
            for (row, &[payer, payee]) in self.edges.iter().enumerate() {
                if own[payee as usize]
                    && !own[payer as usize]
                    && self.is_heavy(job, row)
                    && !is_inside(row)
                {
                    witnesses.push([payer, payee]);
                }
            }
        }
        let kept = Vec::from_iter(
            (0..self.edges.len()).map(|row| is_inside(row) && self.is_heavy(job, row)),
        );
        let (mut codes, mut again) = (Vec::with_capacity(both.len()), Vec::new());
        for (row, (both, ends)) in both.into_iter().zip(&self.edges).enumerate() {
            let Some([first, last]) = clock.inside(both).filter(|_| kept[row]) else { continue };
            codes.push(first);
            if first != last && ends[0] != ends[1] && job.follows_payments() {
                again.push((*ends, last));
            }
        }
        keep(&mut self.edges, &kept);
        keep(&mut self.weights, &kept);
        Ok(Timing { codes, witnesses, again })
    }

    /// A word for each vertex, in each of the columns that the job's sources are sent with.
    pub(crate) fn source_values(
        &self,
        job: &Job,
        clock: &Clock,
    ) -> Result<BySourceValue<Vec<u64>>, Error> {
        let mut columns = BySourceValue::<Vec<u64>>::default();
        job.source_columns()
            .for_each(|column| columns[column as usize].resize(self.sources.len(), 0));
        let graded = [SourceValue::Weight, SourceValue::Earliest, SourceValue::Latest];
        for column in job.source_columns().filter(|column| graded.contains(column)) {
            let (words, plain) =
                (&mut columns[column as usize], Source::default().word(column, clock)?);
            words
                .iter_mut()
                .zip(&self.sources)
                .for_each(|(word, is)| *word = plain * u64::from(*is));
            self.details.sources.iter().for_each(|(vertex, _)| words[*vertex as usize] = 0);
            for (vertex, source) in &self.details.sources {
                let word =
                    source.word(column, clock).map_err(|error| of_party(&self.name, error))?;
                let vertex = *vertex as usize;
                if word <= columns[column as usize][vertex] {
                    continue;
                }
                columns[column as usize][vertex] = word;
                let text = source.case.map_or([0; Case::BYTES], Case::to_bytes);
                for (part, bytes) in column.case().iter().zip(text.as_chunks().0) {
                    let place = columns[*part as usize]
                        .get_mut(vertex)
                        .filter(|_| column != SourceValue::Weight);
                    place.into_iter().for_each(|place| *place = u64::from_le_bytes(*bytes));
                }
            }
        }
        Ok(columns)
    }
}

impl Details {
    /// Follows the vertices to their new `numbers`.
    pub(crate) fn renumber(&mut self, numbers: &[u32]) {
        let vertices = self.sources.iter_mut().map(|(vertex, _)| vertex).chain(&mut self.stops);
        let vertices = vertices.chain(self.cash.iter_mut().map(|cash| &mut cash.account));
        let vertices = vertices.chain(self.balances.iter_mut().map(|(account, _)| account));
        vertices.for_each(|vertex| *vertex = numbers[*vertex as usize]);
    }

    /// A time in the party's own form.
    pub(crate) fn model(&self) -> Option<Time> {
        self.times.first().copied().or_else(|| self.source_times().next())
    }

    fn source_times(&self) -> impl Iterator<Item = Time> + Clone {
        self.sources.iter().filter_map(|(_, source)| source.time)
    }
}

impl Source {
    fn word(&self, column: SourceValue, clock: &Clock) -> Result<u64, GraphError> {
        let code = match (column, self.time) {
            (SourceValue::Weight, _) => return Ok(self.weight.to_bits()),
            (_, None) => 0,
            (SourceValue::Latest, Some(time)) => !*clock.span(time)?.end(),
            (_, Some(time)) => *clock.span(time)?.start(),
        };
        Ok(!(u64::from(code) << 32 | u64::from(self.case.map_or(u32::MAX, order_of))))
    }
}

/// Where two cases arrive at once, the lower of these wins: numbers by their value, and then text.
fn order_of(case: Case) -> u32 {
    let number = case.as_str().parse().ok().filter(|n| *n < 1 << 31 && Case::from(*n) == case);
    let [a, b, c, d, ..] = *blake3::hash(&case.to_bytes()).as_bytes();
    number.unwrap_or((u32::from_le_bytes([a, b, c, d]) | 1 << 31).min(u32::MAX - 1))
}

fn of_party(name: &str, error: GraphError) -> Error {
    GraphError::Time(Message::from(format!("party {name:?}: ")).and(error.message())).into()
}

/// Leaves an empty column as it is.
pub(crate) fn keep<T>(column: &mut Vec<T>, kept: &[bool]) {
    let mut kept = kept.iter();
    column.retain(|_| kept.next() == Some(&true));
}

/// `job` with the unit that suits the times in `graphs`, if it leaves that to a rehearsal.
pub(crate) fn with_time_unit<'a>(job: &'a Job, graphs: &[Graph]) -> Result<Cow<'a, Job>, Error> {
    if job.reads_times() {
        check_zones(job, graphs.iter().flat_map(|graph| graph.all_times(job)))?;
    }
    if !job.reads_times() || job.time_unit != TimeUnit::Auto {
        return Ok(Cow::Borrowed(job));
    }
    let payments = graphs.iter().map(|graph| (graph.name(), &graph.details.times[..]));
    let of_sources = graphs.iter().flat_map(|graph| graph.details.source_times());
    let unit = work_out_unit(job, payments, of_sources)?;
    Ok(Cow::Owned(job.changed(|spelled| spelled.set("time-unit", unit))?))
}

/// `job` without the columns that would be empty, unless it asks for them by name.
pub(crate) fn without_idle_columns(
    job: &Job,
    has_sources: bool,
    has_cases: bool,
) -> Result<Job, Error> {
    let idle = [("count-sources", has_sources), ("cases", has_cases)].into_iter();
    let idle = idle
        .filter(|(key, is_of_use)| !is_of_use && job.steps.iter().any(|step| step.has_option(key)));
    Ok(job.changed(|spelled| {
        for (key, _) in idle {
            spelled.options.entry(key.into()).or_insert("false".into());
        }
    })?)
}
