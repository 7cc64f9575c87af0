//! The rules that a job of the latest format has unless it says otherwise.

use oblige_enclave::algorithms::Programs;
use oblige_protocol::job::{Computation, RULE_OPTIONS, Recipients, Release, Step};

use crate::{Error, parse};

/// The cap under `bands`, whose thresholds can turn out too wide.
pub const MOST_HITS: u32 = 100;
/// With few sources, each result would be about one of them.
pub const LEAST_SOURCES: u32 = 20;

/// Has each step spell out its whole rule. It returns the steps that lack a `release`, as their
/// algorithm has no default.
pub fn spell_out(spelled: &mut Computation, programs: &Programs) -> Result<Vec<Step>, Error> {
    if is_over_payments(&parse::read(spelled, programs)?.0) {
        return Ok(Vec::new());
    }
    spelled.options.entry("results".into()).or_insert("own".into());
    let (steps, settings) = parse::read(spelled, programs)?;
    // Owners confirm edges, so a job that gives results to all asks for no owners at all.
    let edges = if settings.results == Recipients::Own { "confirmed" } else { "all" };
    spelled.options.entry("edges".into()).or_insert(edges.into());

    let mut lacking = Vec::new();
    for (at, step) in steps.into_iter().enumerate() {
        if !suggest(spelled, at, "release", step.declared.default_release) {
            lacking.push(step);
        }
    }
    if !lacking.is_empty() {
        return Ok(lacking);
    }
    let (steps, _) = parse::read(spelled, programs)?;
    parse::check_also(&steps, spelled)?;
    for (at, step) in steps.iter().enumerate() {
        let most_hits = match step.release {
            Release::Values => continue,
            Release::Bands(_) => MOST_HITS,
            Release::Top(places) => places,
        };
        suggest(spelled, at, "most-hits", Some(most_hits));
        suggest(spelled, at, "least-sources", Some(LEAST_SOURCES));
    }
    fix(spelled, programs).map(|()| lacking)
}

/// Such a job has one rule, which no option changes.
fn is_over_payments(steps: &[Step]) -> bool {
    steps.iter().any(|step| step.declared.followed.is_some())
}

/// Gives the step at this place a `default` unless it has a value. Says whether it then has one.
fn suggest(
    spelled: &mut Computation,
    at: usize,
    key: &str,
    default: Option<impl ToString>,
) -> bool {
    let own = &mut spelled.steps[at].choices;
    if own.contains_key(key) || spelled.options.contains_key(key) {
        return true;
    }
    default.map(|default| own.insert(key.into(), default.to_string())).is_some()
}

/// Moves the rule that each step has now into the step itself, so that no default can change it.
pub fn fix(spelled: &mut Computation, programs: &Programs) -> Result<(), Error> {
    let (steps, settings) = parse::read(spelled, programs)?;
    if is_over_payments(&steps) {
        return Ok(());
    }
    let limit = |limit: Option<u32>| limit.map_or("none".into(), |limit| limit.to_string());
    for (step, own) in steps.iter().zip(&mut spelled.steps) {
        let is_ruled = step.release != Release::Values;
        let further = step.given_columns()[1..].iter().map(|at| step.declared.columns[*at].heading);
        let rule = [
            Some(step.release.to_string()),
            (is_ruled && step.declared.columns.len() > 1)
                .then(|| Vec::from_iter(further).join(",")),
            Some(limit(step.most_hits)),
            step.tells_of_sources().then(|| limit(step.least_sources)),
        ];
        for (spec, value) in RULE_OPTIONS.iter().zip(rule) {
            spelled.options.remove(spec.key);
            own.choices.remove(spec.key);
            own.choices.extend(value.map(|value| (spec.key.into(), value)));
        }
    }
    spelled.set("results", settings.results);
    spelled.set("edges", settings.edges);
    Ok(())
}
