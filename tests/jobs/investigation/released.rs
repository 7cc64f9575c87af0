//! Each rule on results, applied by hand to the values that the same job gives without it.

use oblige::{Engine, Job, Outcome, Results, Value, Withheld};
use proptest::prelude::*;

use super::{Ledger, run, views, with};
use crate::job;
use crate::properties::config;

/// An algorithm, the sign that makes its most notable value the lowest, and a further column.
const ALGORITHMS: [(&str, f64, &str); 5] = [
    ("trace", 1.0, "arrival"),
    ("risk", -1.0, ""),
    ("ppr", -1.0, ""),
    ("degrees", -1.0, "out_degree"),
    ("wcc-size", -1.0, "component_sources"),
];
const THRESHOLDS: [f64; 3] = [0.013, 1.0, 3.0];
const TOP: usize = 3;

proptest! {
    #![proptest_config(config(16))]

    #[test]
    fn every_rule_works_on_every_algorithm(ledgers in views(), confirmed in any::<bool>()) {
        for (algorithm, sign, further) in ALGORITHMS {
            let mut job = job(algorithm, Engine::Route);
            job.set("edges", if confirmed { "confirmed" } else { "all" }).unwrap();
            if algorithm == "wcc-size" {
                job.set("count-sources", true).unwrap();
            }
            check(&job, &ledgers, (algorithm, sign, further));
        }
    }
}

fn check(job: &Job, ledgers: &[Ledger], (algorithm, sign, further): (&str, f64, &str)) {
    let under = |release: &str, more: &[(&str, &str)]| {
        let rules = [("results", "own"), ("release", release), ("also", further)];
        run(&with(with(job.clone(), &rules), more), ledgers)
    };
    let (open, top) = (run(job, ledgers), under(&format!("top:{TOP}"), &[]));
    let bands = format!("bands:{}", THRESHOLDS.map(|at| at.to_string()).join(","));
    let (capped, bands) = (under(&bands, &[("most-hits", "2")]), under(&bands, &[]));
    for (party, ledger) in ledgers.iter().enumerate() {
        let of = |outcome: &Outcome, name, id: u32| {
            Results::value(&outcome.parties()[party], name, &id.to_string()).unwrap()
        };
        let measure = |id| match of(&open, algorithm, id) {
            Value::Count(count) => Some(sign * f64::from(count)),
            Value::Score(score) if score > 0.0 => Some(sign * score),
            _ => None,
        };
        let (mut hits, mut places, mut candidates) = (0, Vec::new(), Vec::new());
        for id in open.parties()[party].vertices().map(|id| id.parse::<u32>().unwrap()) {
            let owners = ledgers.iter().filter(|ledger| ledger.own.contains(&id)).count();
            if owners > 1 || !ledger.own.contains(&id) {
                assert!(matches!(of(&bands, algorithm, id), Value::Withheld(_)));
                assert!(matches!(of(&top, algorithm, id), Value::Withheld(_)));
                continue;
            }
            let is_met = |at: &&f64| measure(id).is_some_and(|value| value <= sign * **at);
            let band = THRESHOLDS.iter().filter(is_met).count() as u32;
            assert_eq!(of(&bands, algorithm, id), Value::Band(band), "{algorithm} of {id}");
            hits += band.min(1);
            let place = of(&top, algorithm, id);
            if let Value::Place(place) = place {
                places.push((place, measure(id).unwrap()));
            }
            if !ledger.reports.iter().any(|report| report.id == id && report.grade > 0.0) {
                candidates.extend(measure(id));
            }
            for (ruled, is_hit) in [(&bands, band > 0), (&top, place != Value::NoHit)] {
                if !further.is_empty() {
                    let expected = if is_hit { of(&open, further, id) } else { Value::NoHit };
                    assert_eq!(of(ruled, further, id), expected, "{further} of {id}");
                }
            }
        }
        places.sort_by_key(|(place, _)| *place);
        candidates.sort_by(f64::total_cmp);
        let expected = Vec::from_iter((1..).zip(candidates).take(TOP));
        let is_same = |(a, b): (&(u32, f64), &(u32, f64))| a.0 == b.0 && (a.1 - b.1).abs() < 1e-9;
        assert!(places.len() == expected.len() && places.iter().zip(&expected).all(is_same));
        let withheld = capped.parties()[party].withheld(algorithm);
        assert_eq!(withheld, (hits > 2).then_some(Withheld::TooManyHits));
        assert!(bands.parties()[party].values("case").is_none());
    }
    let guarded = run(&with(job.clone(), &[("least-sources", "100")]), ledgers);
    let needs_sources = algorithm != "degrees";
    assert_eq!(guarded.parties()[0].withheld(algorithm).is_some(), needs_sources);
}
