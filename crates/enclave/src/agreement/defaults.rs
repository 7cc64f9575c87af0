//! The rules that a job of the latest format has unless it says otherwise.

use crate::Error;
use crate::job::{FORMAT, Job, RULE_OPTIONS, Recipients, Release};

/// The cap under `bands`, whose thresholds can turn out too wide.
pub const MOST_HITS: u32 = 100;
/// With few sources, each result would be about one of them.
pub const LEAST_SOURCES: u32 = 20;

/// Makes `job` one of the latest format, in which each step spells out its whole rule. Returns the
/// places of the steps that lack a `release`, as their algorithm has no default.
pub fn spell_out_rules(job: &mut Job) -> Result<Vec<usize>, Error> {
    (job.format, job.is_agreed) = (FORMAT, true);
    if !job.defaults().contains_key("results") {
        job.set("results", "own")?;
    }
    if !job.defaults().contains_key("edges") {
        // Owners confirm edges, so a job that gives results to all asks for no owners at all.
        job.set("edges", if job.results == Recipients::Own { "confirmed" } else { "all" })?;
    }
    let chosen = |job: &Job, at: usize, key: &str| {
        job.steps[at].choices.get(key).or(job.defaults().get(key)).cloned()
    };
    let mut lacking = Vec::new();
    for at in 0..job.steps.len() {
        let default = job.steps[at].declared.default_release.map(String::from);
        match chosen(job, at, "release").or(default) {
            Some(release) => job.set_in_step(at, "release", release)?,
            None => lacking.push(at),
        }
    }
    if !lacking.is_empty() {
        return Ok(lacking);
    }
    job.check_also()?;
    for at in 0..job.steps.len() {
        let step = &job.steps[at];
        let defaults = match step.release {
            Release::Values => [None, None],
            Release::Bands(_) => [Some(MOST_HITS), Some(LEAST_SOURCES)],
            Release::Top(most) => [Some(most), Some(LEAST_SOURCES)],
        };
        for (key, default) in ["most-hits", "least-sources"].into_iter().zip(defaults) {
            if let (None, Some(default)) = (chosen(job, at, key), default) {
                job.set_in_step(at, key, default)?;
            }
        }
    }
    fix_rules(job).map(|()| lacking)
}

/// Moves the rule that each step has now into the step itself, so that no default can change it.
pub fn fix_rules(job: &mut Job) -> Result<(), Error> {
    let spelled = |limit: Option<u32>| limit.map_or("none".into(), |limit| limit.to_string());
    for step in &mut job.steps {
        let is_ruled = step.release != Release::Values;
        let further = step.given_columns()[1..].iter().map(|at| step.declared.columns[*at].heading);
        let also = Vec::from_iter(further).join(",");
        let rule = [
            Some(step.release.to_string()),
            (is_ruled && step.declared.columns.len() > 1).then_some(also),
            Some(spelled(step.most_hits)),
            step.tells_of_sources().then(|| spelled(step.least_sources)),
        ];
        for (spec, value) in RULE_OPTIONS.into_iter().zip(rule) {
            step.choices.remove(spec.key);
            step.choices.extend(value.map(|value| (spec.key.into(), value)));
        }
    }
    job.unset(&RULE_OPTIONS.map(|spec| spec.key))?;
    job.set("results", job.results)?;
    job.set("edges", job.edges)
}
