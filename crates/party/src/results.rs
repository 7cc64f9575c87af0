//! What a party gets back.

use std::fmt;

use oblige_protocol::job::{Iterations, Job, Kind, NO_SCORE, NOT_REACHED, Release};
use oblige_protocol::wire::{Sharing, Unconfirmed};
use oblige_tables::Case;

use crate::ids::Ids;
use crate::messages::ResultsReply;
use crate::money::{ChainedPayment, Holding, Money};
use crate::time::{Clock, Form, Time};
use crate::withheld::Withheld;

/// One party's results: a value for each of its own vertices, from each step of the job.
///
/// Where a method takes `algorithm`, give the name of a step for its first column, or the heading of
/// any column. A job over payments has no vertices here, and gives [`Results::holdings`] or
/// [`Results::chained`].
#[non_exhaustive]
pub struct Results {
    pub(crate) name: String,
    pub(crate) ids: Ids,
    /// Whether this party marked each vertex.
    #[cfg_attr(not(feature = "files"), allow(dead_code, reason = "only the application reads it"))]
    pub(crate) sources: Vec<bool>,
    pub(crate) steps: Vec<StepOutcome>,
    pub(crate) columns: Vec<ResultColumn>,
    /// For each vertex, why it gets no values at all. It is empty unless the job is for owners.
    pub(crate) barred: Vec<Option<Withheld>>,
    pub(crate) sharing: Sharing,
    unconfirmed: Unconfirmed,
    #[cfg_attr(not(feature = "files"), allow(dead_code, reason = "only the application reads it"))]
    pub(crate) warnings: Vec<Warning>,
    /// The rows of a job over payments, which gives no vertex a value.
    pub(crate) money: Option<Money>,
}

/// How one step ended.
pub struct StepOutcome {
    pub name: String,
    pub algorithm: &'static str,
    /// `None` if it does not repeat.
    pub limit: Option<Iterations>,
    pub iterations: u32,
    pub converged: bool,
    /// Whether its results are wrong, and not just rough, unless it converged.
    must_converge: bool,
    /// Whether the party's last place went by lot, and a vertex as notable got none.
    pub cuts_tie: bool,
    /// Why the party gets none of its columns.
    pub withheld: Option<Withheld>,
}

impl StepOutcome {
    /// Whether the party is told that values still moved in its last iteration.
    pub fn has_moved(&self) -> bool {
        !self.converged && !self.withheld.is_some_and(Withheld::lacks_sources)
    }

    /// Whether it was to run until it converged, and met its limit first.
    pub fn met_limit(&self) -> bool {
        self.has_moved() && matches!(self.limit, Some(Iterations::UntilConverged(_)))
    }

    /// Whether it stopped before it had the results that were asked for.
    pub fn is_cut_short(&self) -> bool {
        self.met_limit() || self.has_moved() && self.must_converge
    }
}

pub struct ResultColumn {
    pub heading: String,
    /// Its step's place in the job.
    pub step: usize,
    /// Read them through [`Results::get`], which knows what is withheld.
    values: Values,
    /// If it is given only for hits, the place of the column that says which those are.
    hits: Option<usize>,
}

impl ResultColumn {
    /// The text of a vertex's [`Value::Case`].
    #[cfg(feature = "files")]
    pub(crate) fn case(&self, vertex: usize) -> Option<&str> {
        let Values::Cases(cases) = &self.values else { return None };
        cases[vertex].as_ref().map(Case::as_str)
    }

    /// If it holds times, their kind and any format of the party's own.
    #[cfg(feature = "files")]
    pub(crate) fn times(&self) -> Option<(Form, Option<&str>)> {
        let Values::Times { form, format, .. } = &self.values else { return None };
        Some((*form, format.as_deref()))
    }
}

#[cfg_attr(not(feature = "files"), allow(dead_code))]
enum Values {
    Scores(Vec<f64>),
    /// [`NOT_REACHED`] where not reached.
    Counts(Vec<u32>),
    Labels(Vec<Label>),
    /// Infinite where not reached.
    Distances(Vec<f64>),
    Bands(Vec<u32>),
    /// 0 where there is none.
    Places(Vec<u32>),
    Cases(Vec<Option<Case>>),
    Times {
        times: Vec<Option<Time>>,
        /// What kind they are, also if there are none.
        form: Form,
        /// The format that the party's own were read by, if it is not ISO 8601.
        format: Option<String>,
    },
}

/// What it takes to give a party times in its own form.
pub(crate) struct OwnTimes {
    pub(crate) clock: Clock,
    pub(crate) model: Option<Time>,
    pub(crate) format: Option<String>,
}

impl OwnTimes {
    fn values(&self, codes: Vec<u32>) -> Values {
        let times = codes.into_iter().map(|code| self.clock.time(code, self.model));
        let form = self.clock.time(1, self.model).map_or(Form::Step, |time| time.0.form);
        Values::Times { times: times.collect(), form, format: self.format.clone() }
    }
}

/// The result of one algorithm for one vertex.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A rank.
    Score(f64),
    /// A number of hops, or another count.
    Count(u32),
    /// A component.
    Label(Label),
    /// A total weight.
    Distance(f64),
    /// No path leads here from a source; or, under `max-degree`, the vertex is a hub.
    NotReached,
    /// Under the rule `bands`, how many of the thresholds the value meets. It is 0 if not reached.
    Band(u32),
    /// Under the rule `top`, the vertex's place among the party's most notable, from 1.
    Place(u32),
    /// The vertex has no place under `top`; or it is no hit, and this column is for hits alone.
    /// That does not say whether it is reached.
    NoHit,
    /// The job's rules keep the value from this party.
    Withheld(Withheld),
    /// When money arrived or left, in the form of the party's own times.
    Time(Time),
    /// The case of the source that money came from.
    Case(Case),
}

/// Names a component. It is the same for every party and new in every run, and says nothing more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Label(pub(crate) [u8; 16]);

/// Something that a party should know of a job, though it ran.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Warning {
    WastefulGrid {
        slots: usize,
        edges: usize,
    },
    /// So many of its reports are of payments below the least amount.
    SmallReports(usize),
}

impl Results {
    /// The heading of each column, in order.
    pub fn headings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.columns.iter().map(|column| column.heading.as_str())
    }

    /// The party's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The party's vertices, in order of first appearance, as it first spelled them.
    pub fn vertices(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.ids.len()).map(|vertex| self.ids.spelling(vertex))
    }

    /// An algorithm's values, in the order of [`Results::vertices`]. `None` if it is not in the job.
    pub fn values(
        &self,
        algorithm: &str,
    ) -> Option<impl ExactSizeIterator<Item = Value> + use<'_>> {
        let column = self.column(algorithm)?;
        Some((0..self.ids.len()).map(|vertex| self.get(column, vertex)))
    }

    /// `None` if the algorithm is not in the job, or the vertex is not one of this party's.
    pub fn value(&self, algorithm: &str, id: &str) -> Option<Value> {
        Some(self.get(self.column(algorithm)?, self.ids.find(id)? as usize))
    }

    /// Whether an algorithm's last iteration moved no vertex. `None` if it is not in the job.
    pub fn converged(&self, algorithm: &str) -> Option<bool> {
        Some(self.steps[self.column(algorithm)?.step].converged)
    }

    /// How many iterations an algorithm ran. `None` if it is not in the job.
    pub fn iterations(&self, algorithm: &str) -> Option<u32> {
        Some(self.steps[self.column(algorithm)?.step].iterations)
    }

    /// Why all of an algorithm's columns are withheld. `None` if they are not, or it is not in the job.
    pub fn withheld(&self, algorithm: &str) -> Option<Withheld> {
        let named = || {
            self.steps.iter().position(|step| [&*step.name, step.algorithm].contains(&algorithm))
        };
        self.steps[self.column(algorithm).map(|column| column.step).or_else(named)?].withheld
    }

    /// Whether `top` cut through a tie: the party's last place went by lot, and a vertex with the
    /// same value got none. `None` if the algorithm is not in the job.
    pub fn cuts_tie(&self, algorithm: &str) -> Option<bool> {
        Some(self.steps[self.column(algorithm)?.step].cuts_tie)
    }

    /// The party's own accounts that get no values, since another party claims them too.
    pub fn contested(&self) -> impl Iterator<Item = &str> {
        let all = self.vertices().zip(&self.barred);
        all.filter(|(_, why)| **why == Some(Withheld::Contested)).map(|(id, _)| id)
    }

    /// Whether the party was told that other parties have under 1% of its vertices.
    pub fn shares_few(&self) -> bool {
        self.sharing != Sharing::Enough
    }

    /// Under `edges = "confirmed"`, the percentages between which the share of the party's edges
    /// that fell away lies. `None` if none did.
    pub fn unconfirmed_percent(&self) -> Option<[u32; 2]> {
        percent(self.unconfirmed)
    }

    /// The rows of `funds`, by case and then by time. There are none if it is withheld.
    pub fn holdings(&self) -> &[Holding] {
        self.money.as_ref().map_or(&[], |money| &money.holdings)
    }

    /// The rows of `chains`, by time.
    pub fn chained(&self) -> &[ChainedPayment] {
        self.money.as_ref().map_or(&[], |money| &money.chained)
    }

    /// In a job over payments, the percentages between which lies the share of the party's payments
    /// with other parties' customers that those parties do not list. `None` if it has no such payment.
    pub fn unlisted_percent(&self) -> Option<[u32; 2]> {
        Some(percent(self.money.as_ref()?.unlisted?).unwrap_or([0, 0]))
    }

    /// The same for its payments of which another party claims the same side. `None` if none are.
    pub fn contested_percent(&self) -> Option<[u32; 2]> {
        percent(self.money.as_ref()?.contested)
    }

    /// `parties` are those that took part, in the job's order.
    pub(crate) fn name_reporters(&mut self, parties: &[&str]) {
        self.money.iter_mut().for_each(|money| money.name_reporters(parties));
    }

    #[cfg(feature = "files")]
    pub(crate) fn has_withheld(&self) -> bool {
        self.steps.iter().any(|step| step.withheld.is_some())
            || self.barred.iter().any(Option::is_some)
    }

    /// Why a vertex gets no values at all.
    #[inline]
    pub(crate) fn barred(&self, vertex: usize) -> Option<Withheld> {
        self.barred.get(vertex).copied().flatten()
    }

    #[inline]
    pub(crate) fn get(&self, column: &ResultColumn, vertex: usize) -> Value {
        if let Some(why) = self.barred(vertex).or(self.steps[column.step].withheld) {
            return Value::Withheld(why);
        }
        match column.hits.map(|first| self.columns[first].values.get(vertex)) {
            Some(Value::Band(0) | Value::NoHit) => Value::NoHit,
            _ => column.values.get(vertex),
        }
    }

    fn column(&self, name: &str) -> Option<&ResultColumn> {
        let first_of = |is: fn(&StepOutcome) -> &str| {
            self.columns.iter().find(|column| is(&self.steps[column.step]) == name)
        };
        (first_of(|step| &step.name))
            .or_else(|| self.columns.iter().find(|column| column.heading == name))
            .or_else(|| first_of(|step| step.algorithm))
    }
}

fn percent(share: Unconfirmed) -> Option<[u32; 2]> {
    match share {
        Unconfirmed::Nothing => None,
        Unconfirmed::UnderOnePercent => Some([0, 1]),
        Unconfirmed::UnderTenPercent => Some([1, 10]),
        Unconfirmed::UnderHalf => Some([10, 50]),
        Unconfirmed::HalfOrMore => Some([50, 100]),
    }
}

/// The results of the party with this name, in a job over payments.
pub(crate) fn of_payments(
    job: &Job,
    name: String,
    money: Money,
    warnings: Vec<Warning>,
) -> Results {
    let step = StepOutcome {
        name: job.steps[0].name().into(),
        algorithm: job.steps[0].algorithm.name,
        limit: None,
        iterations: 0,
        converged: true,
        must_converge: false,
        cuts_tie: false,
        withheld: Withheld::of_bound(money.bound),
    };
    Results {
        name,
        ids: Ids::default(),
        sources: Vec::new(),
        steps: vec![step],
        columns: Vec::new(),
        barred: Vec::new(),
        sharing: Sharing::Enough,
        unconfirmed: Unconfirmed::Nothing,
        warnings,
        money: Some(money),
    }
}

/// How each step ended.
pub fn steps(results: &Results) -> &[StepOutcome] {
    &results.steps
}

/// Shows sizes only: the contents are the party's secret.
impl fmt::Debug for Results {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut results = formatter.debug_struct("Results");
        results.field("name", &self.name).field("vertices", &self.ids.len()).finish_non_exhaustive()
    }
}

/// The results in `reply`, for the party with this name, these IDs, these sources and these
/// `own` accounts.
pub(crate) fn assemble(
    job: &Job,
    reply: ResultsReply,
    (name, ids, sources): (String, Ids, Vec<bool>),
    own: &[bool],
    warnings: Vec<Warning>,
    own_times: &OwnTimes,
) -> Results {
    let steps = job.steps.iter().zip(reply.steps).map(|(step, ending)| StepOutcome {
        name: step.name().into(),
        algorithm: step.algorithm.name,
        limit: step.iterations(),
        iterations: ending.iterations,
        converged: ending.converged,
        must_converge: step.declared.must_converge,
        cuts_tie: ending.cuts_tie,
        withheld: Withheld::of_step(ending.verdict),
    });
    let declared = job.steps.iter().enumerate();
    let declared =
        declared.flat_map(|(at, step)| step.columns().enumerate().map(move |column| (at, column)));
    let columns = declared.zip(reply.columns).enumerate().map(|(place, (column, bytes))| {
        let (step, (within, (heading, kind))) = column;
        let release = &job.steps[step].release;
        let values = match kind {
            _ if within == 0 && matches!(release, Release::Bands(_)) => {
                Values::Bands(bytemuck::pod_collect_to_vec(bytes))
            }
            _ if within == 0 && matches!(release, Release::Top(_)) => {
                Values::Places(bytemuck::pod_collect_to_vec(bytes))
            }
            Kind::Score => Values::Scores(bytemuck::pod_collect_to_vec(bytes)),
            Kind::Count | Kind::Hops => Values::Counts(bytemuck::pod_collect_to_vec(bytes)),
            Kind::Label => Values::Labels(bytes.as_chunks().0.iter().copied().map(Label).collect()),
            Kind::Time => own_times.values(bytemuck::pod_collect_to_vec(bytes)),
            Kind::Case => {
                Values::Cases(bytes.as_chunks().0.iter().copied().map(Case::from_bytes).collect())
            }
            Kind::Distance => Values::Distances(bytemuck::pod_collect_to_vec(bytes)),
        };
        let hits = (within > 0 && *release != Release::Values).then_some(place - within);
        ResultColumn { heading: heading.into(), step, values, hits }
    });
    let barred = reply.contested.as_chunks().0.iter().zip(own).map(|(contested, is_own)| {
        match (is_own, u32::from_le_bytes(*contested)) {
            (false, _) => Some(Withheld::NotOwn),
            (true, 0) => None,
            (true, _) => Some(Withheld::Contested),
        }
    });
    Results {
        name,
        ids,
        sources,
        steps: steps.collect(),
        columns: columns.collect(),
        barred: barred.collect(),
        sharing: reply.sharing,
        unconfirmed: reply.unconfirmed,
        warnings,
        money: None,
    }
}

impl Values {
    #[inline]
    fn get(&self, vertex: usize) -> Value {
        match self {
            Self::Scores(all) if all[vertex].to_bits() != NO_SCORE => Value::Score(all[vertex]),
            Self::Counts(counts) if counts[vertex] != NOT_REACHED => Value::Count(counts[vertex]),
            Self::Labels(labels) => Value::Label(labels[vertex]),
            Self::Distances(all) if all[vertex].is_finite() => Value::Distance(all[vertex]),
            Self::Times { times, .. } => times[vertex].map_or(Value::NotReached, Value::Time),
            Self::Cases(cases) => cases[vertex].map_or(Value::NotReached, Value::Case),
            Self::Scores(_) | Self::Counts(_) | Self::Distances(_) => Value::NotReached,
            Self::Bands(bands) => Value::Band(bands[vertex]),
            Self::Places(places) if places[vertex] > 0 => Value::Place(places[vertex]),
            Self::Places(_) => Value::NoHit,
        }
    }
}

/// A letter, so that no spreadsheet takes it for a number, and 32 hexadecimal digits.
impl fmt::Display for Label {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "c{:032x}", u128::from_be_bytes(self.0))
    }
}
