//! What a party should look at before it joins, since nobody will see both sides of a mismatch.

use std::collections::BTreeMap;
use std::fmt;

use oblige_jobfile::JobFacts;
use oblige_protocol::job::{IdMatching, Job};
use oblige_tables::{Currency, counted, grouped, printable, quoted};

use crate::error::Error;
use crate::graph::Graph;
use crate::time::{Clock, Form, Time};
use crate::upload::Party;

const EXAMPLE_IDS: usize = 5;
const FORMS_SHOWN: usize = 3;

/// What a party would bring to a job. `Display` gives it in a few lines, for people.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// The vertices that were read.
    pub vertices: u64,
    /// The edges that were read, with repeats and loops.
    pub edges: u64,
    /// The vertices that are marked as sources.
    pub sources: u64,
    /// The vertices that are claimed as own accounts. `None` if the job does not ask for them.
    pub own: Option<u64>,
    /// The distinct edges that would be sent, loops aside. For a job with `trace`, the payments;
    /// for `funds` or `chains`, the pieces.
    pub distinct_edges: u64,
    /// The first few IDs, in the form in which they are matched with other parties' IDs.
    pub example_ids: Vec<String>,
    /// The rows of its edge files.
    pub rows: u64,
    /// The rows that count for nothing, by their cause.
    pub left_out: Vec<(&'static str, u64)>,
    /// The first and the last time of the rows that count, if the job reads times.
    pub times: Option<[Time; 2]>,
    /// The sum of their amounts or weights, if those were read, and are in one currency.
    pub total: Option<f64>,
    /// That currency, if the job or the files name it.
    pub currency: Option<String>,
    /// The commonest forms of the matched IDs, with `9` for a digit and `A` or `a` for a letter, and
    /// how many IDs have each.
    pub id_forms: Vec<(String, u64)>,
    /// The edges that have an own account at either end. `None` if the job does not ask for those.
    pub own_edges: Option<u64>,
    matching: IdMatching,
    /// The zone that is assumed for its times.
    zone: Option<String>,
    needs_sources: bool,
    sends_payments: bool,
    /// In a job over payments, how many reports were read.
    reports: Option<u64>,
}

impl Check {
    pub(super) fn new(job: &Job, graph: Graph) -> Result<Check, Error> {
        let example = |vertex| String::from_utf8_lossy(graph.ids.matched(vertex)).into_owned();
        let (clock, bookings, own) = (Clock::new(job)?, &graph.bookings, graph.own_marks());
        let codes = graph.codes(job, &clock)?;
        let inside = (0..graph.edges.len())
            .filter(|row| codes.get(*row).is_none_or(|it| clock.inside(*it).is_some()));
        let counting = inside.clone().filter(|row| graph.is_heavy(job, *row));
        let [inside, count] = [inside.count(), counting.clone().count()].map(|count| count as u64);
        let [repeated, reversed] = bookings.settled();
        let left_out = [
            ("not kept", bookings.left_out.unkept),
            ("without a counterparty", bookings.left_out.lone),
            ("of amount 0", bookings.left_out.zero),
            repeated,
            reversed,
            ("outside the job's times", graph.edges.len() as u64 - inside),
            ("below the least weight", inside - count),
        ];
        let times = counting.clone().flat_map(|row| graph.details.times.get(row).copied());
        let by_value = |time: &Time| time.0.value;
        let times = times.clone().min_by_key(by_value).zip(times.max_by_key(by_value));
        let found = bookings.currencies.first().map(|(code, _)| code);
        let is_mixed = bookings.currencies.iter().any(|(code, _)| Some(code) != found);
        let has_total = !(graph.weights.is_empty() || bookings.has_rough_amounts || is_mixed);
        let currency = job.currency.as_ref().or(found).cloned();
        let is_own = |edge: &&[u32; 2]| edge.iter().any(|end| own[*end as usize]);
        let is_local = times.is_some_and(|(first, _)| matches!(first.0.form, Form::Local { .. }));
        Ok(Check {
            rows: bookings.rows,
            left_out: left_out.into_iter().filter(|(_, rows)| *rows > 0).collect(),
            times: times.map(Into::into),
            total: has_total.then(|| {
                total(counting.map(|row| graph.weights[row]), Currency::of(currency.as_deref()))
            }),
            currency,
            id_forms: id_forms(&graph),
            own_edges: job.reads_claims().then(|| graph.edges.iter().filter(is_own).count() as u64),
            zone: is_local.then(|| job.time_zone.as_deref().unwrap_or("UTC").into()),
            vertices: graph.ids.len() as u64,
            edges: graph.edges.len() as u64,
            sources: graph.sources.iter().filter(|&&is| is).count() as u64,
            own: job.reads_claims().then(|| own.iter().filter(|&&is| is).count() as u64),
            example_ids: (0..graph.ids.len().min(EXAMPLE_IDS)).map(example).collect(),
            reports: job.is_over_payments().then_some(graph.details.reports.len() as u64),
            distinct_edges: Party::new(job, graph)?.report().edges.unwrap_or(0) as u64,
            matching: job.ids,
            needs_sources: job.needs_sources(),
            sends_payments: job.follows_payments(),
        })
    }
}

/// Whole minor units are added apart from the rest, so that the sum of money is exact.
fn total(amounts: impl Iterator<Item = f64>, currency: Currency) -> f64 {
    let (minor, rest) = amounts.fold((0, 0.0), |(minor, rest), amount| {
        let whole = currency.minor(amount);
        (minor + i128::from(whole), rest + (amount - currency.major(whole)))
    });
    minor as f64 / currency.scale() + rest
}

fn id_forms(graph: &Graph) -> Vec<(String, u64)> {
    let mut forms = BTreeMap::new();
    for vertex in 0..graph.ids.len() {
        let id = String::from_utf8_lossy(graph.ids.matched(vertex));
        let hex =
            id.strip_prefix("0x").filter(|digits| digits.bytes().all(|it| it.is_ascii_hexdigit()));
        let form = id.chars().take(100).map(|c| match c {
            _ if c.is_numeric() => '9',
            _ if c.is_lowercase() => 'a',
            _ if c.is_alphabetic() => 'A',
            _ => c,
        });
        let form =
            hex.map_or_else(|| form.collect(), |hex| format!("0x and {} hex digits", hex.len()));
        *forms.entry(form).or_insert(0) += 1;
    }
    let mut forms = Vec::from_iter(forms);
    forms.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
    forms.truncate(FORMS_SHOWN);
    forms
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let left_out = self.left_out.iter().map(|(why, rows)| format!("{} {why}", grouped(*rows)));
        let left_out = Vec::from_iter(left_out).join(", ");
        let left_out = if left_out.is_empty() { "none" } else { &left_out };
        writeln!(f, "rows read: {}; left out: {left_out}", grouped(self.rows))?;
        if let Some([first, last]) = self.times {
            let zone = self.zone.as_ref().map(|zone| format!(", taken to be in {zone}"));
            writeln!(f, "first time: {first}; last time: {last}{}", zone.unwrap_or_default())?;
        }
        if let Some(total) = self.total {
            let digits = Currency::of(self.currency.as_deref()).digits() as usize;
            let currency = self.currency.as_ref().map(|code| format!(" {}", printable(code)));
            writeln!(f, "total amount: {total:.digits$}{}", currency.unwrap_or_default())?;
        }
        if let Some(reports) = self.reports {
            writeln!(
                f,
                "{} and {} were read\n{} from one payment into another would be sent",
                counted(self.edges, "payment", "payments"),
                counted(reports, "report", "reports"),
                counted(self.distinct_edges, "way", "ways"),
            )?;
        } else {
            writeln!(
                f,
                "{}, {} and {} were read\n{}, loops aside, would be sent",
                counted(self.vertices, "vertex", "vertices"),
                counted(self.edges, "edge", "edges"),
                counted(self.sources, "source", "sources"),
                match self.sends_payments {
                    true => counted(self.distinct_edges, "distinct payment", "distinct payments"),
                    false => counted(self.distinct_edges, "distinct edge", "distinct edges"),
                }
            )?;
        }
        if let Some(own) = self.own {
            writeln!(f, "{} would be claimed", counted(own, "own account", "own accounts"))?;
        }
        if let Some(few) = self.own_edges.filter(|own| 2 * own < self.edges) {
            let (few, all) = (grouped(few), counted(self.edges, "row", "rows"));
            writeln!(
                f,
                "few rows touch your own accounts: {few} of {all}; check that the list is whole, and spelled as the rows are"
            )?;
        }
        if self.sources == 0 && self.needs_sources {
            writeln!(f, "the job starts from sources, so it relies on other parties to mark some")?;
        }
        if !self.example_ids.is_empty() {
            let examples: Vec<String> = self.example_ids.iter().map(|id| quoted(id)).collect();
            writeln!(
                f,
                "other parties' IDs must match yours in this form (ids = \"{}\"): {}",
                self.matching,
                examples.join(", ")
            )?;
            let forms = self
                .id_forms
                .iter()
                .map(|(form, count)| format!("{} like {}", grouped(*count), quoted(form)));
            writeln!(f, "the commonest forms of IDs: {}", Vec::from_iter(forms).join(", "))?;
        }
        writeln!(f, "nothing was sent")
    }
}
