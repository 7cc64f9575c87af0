//! Each rule, on each kind of column, against the plain reference.

use oblige::programs::Programs;
use oblige::{Job, Results, Step, Value, Withheld};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::subsequence;

use super::{Bank, run};
use crate::properties::{config, part};
use crate::{ENGINES, Part, SMALLEST_OM, reference};

const ALGORITHMS: [&str; 5] = ["pagerank", "ppr", "bfs", "sssp", "degrees"];
const RANK_ITERATIONS: u32 = 4;
/// The engines' ranks are this close to the reference's.
const TOLERANCE: f64 = 1e-5;

#[derive(Clone, Debug)]
enum Rule {
    Values,
    Bands(Vec<f64>),
    Top(usize),
}

fn rule(algorithm: &str) -> impl Strategy<Value = Rule> + use<> {
    // Whole values can equal their thresholds. Ranks are rounded, so they must not.
    let thresholds = match algorithm {
        "pagerank" | "ppr" => vec![1.234, 0.0, 0.01234, 0.51234, 0.0001234],
        _ => vec![3.0, 0.0, 1.0, 2.0, 2.5, 1e6],
    };
    prop_oneof![
        1 => Just(Rule::Values),
        2 => subsequence(thresholds, 1..4).prop_map(Rule::Bands),
        3 => prop_oneof![Just(0), 1usize..40, Just(5000)].prop_map(Rule::Top),
    ]
}

fn bank(vertices: u32) -> impl Strategy<Value = Bank> {
    let some =
        (part(vertices), vec(0..vertices, 0..vertices as usize)).prop_map(|(mut part, own)| {
            part.vertices.extend(&own);
            Bank { part, own }
        });
    prop_oneof![1 => Just(Bank::default()), 6 => some]
}

proptest! {
    #![proptest_config(config(48))]

    #[test]
    fn every_rule_matches_the_reference_on_every_engine(
        banks in prop_oneof![1u32..40, 200u32..700].prop_flat_map(|vertices| vec(bank(vertices), 1..5)),
        rules in ALGORITHMS.map(rule),
        [is_for_owners, undirected] in any::<[bool; 2]>(),
        most_hits in prop_oneof![3 => Just(None), 1 => Just(Some(0)), 2 => (1usize..60).prop_map(Some)],
    ) {
        for engine in ENGINES {
            let steps = ALGORITHMS.iter().zip(&rules).map(|(algorithm, rule)| step(algorithm, rule));
            let mut job = Job::from_steps(steps, &Programs::builtin()).unwrap();
            (job.engine, job.om, job.undirected) = (engine, SMALLEST_OM, undirected);
            job.set("results", if is_for_owners { "own" } else { "all" }).unwrap();
            most_hits.into_iter().for_each(|most| job.set("most-hits", most).unwrap());
            let parts: Vec<Part> = banks.iter().map(|bank| bank.part.clone()).collect();
            let (outcome, union) = (run(&job, &banks), reference::Union::new(&job, &parts));
            for (algorithm, rule) in ALGORITHMS.into_iter().zip(&rules) {
                let expected = Expected::new(algorithm, &union);
                for (party, results) in outcome.parties().iter().enumerate() {
                    let rows = rows(&banks, party, is_for_owners, &union);
                    expected.check(rule, most_hits, &rows, results);
                }
            }
        }
    }
}

fn step(algorithm: &str, rule: &Rule) -> Step {
    let mut step = Step::new(algorithm);
    if matches!(algorithm, "pagerank" | "ppr") {
        step = step.with("iterations", RANK_ITERATIONS);
    }
    let text = match rule {
        Rule::Values => return step,
        Rule::Bands(all) => {
            format!("bands:{}", Vec::from_iter(all.iter().map(f64::to_string)).join(","))
        }
        Rule::Top(most) => format!("top:{most}"),
    };
    if algorithm == "degrees" {
        step = step.with("also", "out_degree");
    }
    step.with("release", text)
}

struct Row {
    /// Its place in the reference.
    vertex: usize,
    is_source: bool,
    barred: Option<Withheld>,
}

fn rows(banks: &[Bank], party: usize, is_for_owners: bool, union: &reference::Union) -> Vec<Row> {
    let row = |id: u32| {
        let claims = banks.iter().filter(|bank| bank.own.contains(&id)).count();
        let barred = match (is_for_owners, banks[party].own.contains(&id), claims) {
            (false, ..) | (true, true, 1) => None,
            (true, true, _) => Some(Withheld::Contested),
            (true, false, _) => Some(Withheld::NotOwn),
        };
        let vertex = union.ids.binary_search(&id).unwrap();
        Row { vertex, is_source: banks[party].part.sources.contains(&id), barred }
    };
    banks[party].part.ids().into_iter().map(row).collect()
}

/// One algorithm's first column, by the reference.
struct Expected<'a> {
    algorithm: &'a str,
    union: &'a reference::Union,
    values: Vec<f64>,
}

impl<'a> Expected<'a> {
    fn new(algorithm: &'a str, union: &'a reference::Union) -> Self {
        let values = match algorithm {
            "pagerank" | "ppr" => union.ranks(algorithm == "ppr", Some(RANK_ITERATIONS)),
            "bfs" | "sssp" => union.distances(algorithm == "sssp"),
            _ => {
                let mut degrees = vec![0.0; union.ids.len()];
                union.out.iter().flatten().for_each(|edge| degrees[edge.0] += 1.0);
                degrees
            }
        };
        Self { algorithm, union, values }
    }

    fn is_reached(&self, row: &Row) -> bool {
        let value = self.values[row.vertex];
        value.is_finite() && (self.algorithm != "ppr" || value > 0.0)
    }

    /// Whether `a` is at least as notable as `b`.
    fn meets(&self, a: f64, b: f64) -> bool {
        match self.algorithm {
            "bfs" | "sssp" => a <= b,
            "degrees" => a >= b,
            _ => a >= b * (1.0 - TOLERANCE),
        }
    }

    fn band(&self, row: &Row, thresholds: &[f64]) -> u32 {
        let met = thresholds.iter().filter(|at| self.meets(self.values[row.vertex], **at));
        if self.is_reached(row) { met.count() as u32 } else { 0 }
    }

    fn may_be_placed(&self, row: &Row) -> bool {
        row.barred.is_none() && self.is_reached(row) && !row.is_source
    }

    fn check(&self, rule: &Rule, most_hits: Option<usize>, rows: &[Row], results: &Results) {
        let open = || rows.iter().filter(|row| row.barred.is_none());
        let hits = match rule {
            Rule::Values => open().filter(|row| self.values[row.vertex].is_finite()).count(),
            Rule::Bands(all) => open().filter(|row| self.band(row, all) > 0).count(),
            Rule::Top(most) => open().filter(|row| self.may_be_placed(row)).count().min(*most),
        };
        let whole = most_hits.is_some_and(|most| hits > most).then_some(Withheld::TooManyHits);
        assert_eq!(results.withheld(self.algorithm), whole, "{} has {hits}", self.algorithm);

        let found: Vec<Value> = results.values(self.algorithm).unwrap().collect();
        assert_eq!(found.len(), rows.len());
        for (row, value) in rows.iter().zip(&found) {
            let expected = self.values[row.vertex];
            let agrees = match (row.barred.or(whole), rule, *value) {
                (Some(why), _, value) => value == Value::Withheld(why),
                (_, Rule::Values, Value::Score(rank)) => {
                    (rank - expected).abs() <= TOLERANCE * expected
                }
                (_, Rule::Values, Value::Count(count)) => f64::from(count) == expected,
                (_, Rule::Values, Value::Distance(distance)) => distance == expected,
                (_, Rule::Values, value) => value == Value::NotReached && expected.is_infinite(),
                (_, Rule::Bands(all), value) => value == Value::Band(self.band(row, all)),
                (_, Rule::Top(_), Value::Place(_)) => self.may_be_placed(row),
                (_, Rule::Top(_), value) => value == Value::NoHit,
            };
            assert!(agrees, "{} under {rule:?} is {value:?} for {expected}", self.algorithm);
        }
        if let (Rule::Top(_), None) = (rule, whole) {
            self.check_places(hits, rows, &found);
        }
        if self.algorithm == "degrees" {
            self.check_further(rows, &found, results);
        }
    }

    /// The places are 1 to `hits`, in order of merit, and nothing better was left out.
    fn check_places(&self, hits: usize, rows: &[Row], found: &[Value]) {
        let (mut placed, mut rest) = (Vec::new(), Vec::new());
        for (row, value) in rows.iter().zip(found).filter(|(row, _)| self.may_be_placed(row)) {
            match value {
                Value::Place(place) => placed.push((*place as usize, self.values[row.vertex])),
                _ => rest.push(self.values[row.vertex]),
            }
        }
        placed.sort_by_key(|(place, _)| *place);
        assert!(placed.iter().map(|(place, _)| *place).eq(1..=hits), "{hits}: {placed:?}");
        assert!(placed.is_sorted_by(|a, b| self.meets(a.1, b.1)), "{placed:?}");
        if let Some((_, last)) = placed.last() {
            assert!(rest.iter().all(|other| self.meets(*last, *other)), "{last} {rest:?}");
        }
    }

    fn check_further(&self, rows: &[Row], first: &[Value], results: &Results) {
        let further = results.values("out_degree").unwrap();
        for ((row, first), value) in rows.iter().zip(first).zip(further) {
            let expected = match first {
                Value::Withheld(_) => *first,
                Value::NoHit | Value::Band(0) => Value::NoHit,
                _ => Value::Count(self.union.out[row.vertex].len() as u32),
            };
            assert_eq!(value, expected);
        }
    }
}
