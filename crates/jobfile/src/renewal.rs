//! The next job's computation, made from the last one's. No rule gets looser unasked.

use oblige_enclave::algorithms::Programs;
use oblige_protocol::job::{
    Computation, FixedSizes, Iterations, Job, RULE_OPTIONS, Release, Settings, SpelledStep, Step,
};

use crate::rules::{self, LEAST_SOURCES, MOST_HITS};
use crate::{Error, parse};

/// The `old` job with other `algorithms`, a comma list, and with the options that are `set`. The
/// fixed sizes of the parties that are `leaving` go.
pub fn computation(
    old: &Job,
    algorithms: Option<&str>,
    set: &[(String, String)],
    leaving: &[String],
    programs: &Programs,
) -> Result<Computation, Error> {
    let mut spelled = old.spelled.clone();
    rules::fix(&mut spelled, programs)?;
    if let Some(algorithms) = algorithms {
        replace_steps(&mut spelled, &old.steps, Computation::of(algorithms), programs)?;
    }
    let (steps, _) = parse::read(&mut spelled, programs)?;
    for (key, value) in set {
        for (step, own) in steps.iter().zip(&mut spelled.steps) {
            if RULE_OPTIONS.iter().any(|spec| spec.key == key) {
                open_rule(step, own, (key, value));
            } else if own.choices.contains_key(key) {
                let name = step.name();
                let problem =
                    format!("the step {name} sets {key} itself; change it in the new job's file");
                return Err(Error::option(key, problem));
            }
        }
        spelled.set(key, value);
    }
    // A standing job must say anew when it ends.
    if set.iter().all(|(key, _)| key != "expires") {
        spelled.options.remove("expires");
    }
    // The old limit has no meaning beside a fixed number.
    let is_limit_set = set.iter().any(|(key, _)| key == "max-iterations");
    if matches!(spelled.common()?.iterations(), Iterations::Fixed(_)) && !is_limit_set {
        spelled.options.remove("max-iterations");
    }
    let new = Settings::new(&spelled.options)?;
    spelled.set("pad-vertices", merged(new.pad_vertices, &old.pad_vertices, leaving));
    spelled.set("pad-edges", merged(new.pad_edges, &old.pad_edges, leaving));
    Ok(spelled)
}

/// Keeps each `old` size that the `new` ones do not replace, unless those are none at all.
fn merged(mut new: FixedSizes, old: &FixedSizes, leaving: &[String]) -> FixedSizes {
    if !new.is_empty() {
        new.common = new.common.or(old.common);
        new.named = old.named.clone().into_iter().chain(new.named).collect();
    }
    new.named.retain(|name, _| !leaving.contains(name));
    new
}

/// Lets a step take a new value for this key of its rule from the job.
fn open_rule(step: &Step, own: &mut SpelledStep, (key, value): (&str, &str)) {
    if key == "release" {
        match (&step.release, Release::parse(value)) {
            _ if step.gives_labels() => return,
            (_, Some(Release::Values)) => drop(own.choices.remove("also")),
            // A cap that only repeated the number of places follows that number.
            (Release::Top(old), Some(Release::Top(_))) if step.most_hits == Some(*old) => {
                own.choices.remove("most-hits");
            }
            _ => {}
        }
    }
    own.choices.remove(key);
}

/// Keeps the `old` steps whose algorithms are `wanted`, and adds the others of those.
fn replace_steps(
    spelled: &mut Computation,
    old: &[Step],
    mut wanted: Computation,
    programs: &Programs,
) -> Result<(), Error> {
    let (steps, _) = parse::read(&mut wanted, programs)?;
    let is_new = |step: &&Step| old.iter().all(|old| old.algorithm.name != step.algorithm.name);

    // A key reaches a new step only if an old one had it with the same meaning.
    let default = |step: &Step, key: &str| {
        step.algorithm.options().find(|spec| spec.key == key).map(|spec| spec.default_value())
    };
    for (key, value) in spelled.options.clone() {
        let mut new_defaults = steps.iter().filter(is_new).filter_map(|step| default(step, &key));
        let is_foreign =
            new_defaults.any(|new| old.iter().all(|old| default(old, &key).as_ref() != Some(&new)));
        let is_of = |steps: &[Step]| steps.iter().any(|step| step.has_option(&key));
        if is_foreign || is_of(old) && !is_of(&steps) {
            for (_, own) in
                old.iter().zip(&mut spelled.steps).filter(|(step, _)| step.has_option(&key))
            {
                own.choices.entry(key.clone()).or_insert(value.clone());
            }
            spelled.options.remove(&key);
        }
    }

    let before = std::mem::take(&mut spelled.steps);
    for (step, new) in steps.iter().zip(wanted.steps) {
        let kept =
            old.iter().zip(&before).filter(|(old, _)| old.algorithm.name == step.algorithm.name);
        spelled.steps.extend(kept.map(|(_, own)| own.clone()));
        spelled.steps.extend(is_new(&step).then(|| no_looser(step, new, old)));
    }
    Ok(())
}

/// Gives a new step a rule that is no looser than its default, or than any `old` step's.
fn no_looser(step: &Step, mut own: SpelledStep, old: &[Step]) -> SpelledStep {
    let places = old.iter().filter_map(|step| match step.release {
        Release::Top(places) => Some(places),
        _ => None,
    });
    let cap = old.iter().filter_map(|step| step.most_hits).min();
    let default = step.declared.default_release.and_then(Release::parse);
    let rule = match (default, places.chain(cap).min(), cap) {
        (Some(Release::Top(most)), Some(places), _) => {
            Some(("release", Release::Top(most.min(places)).to_string()))
        }
        (Some(Release::Values), ..) => Some(("release", Release::Values.to_string())),
        (.., cap) => cap.map(|cap| ("most-hits", cap.min(MOST_HITS).to_string())),
    };
    let least = old.iter().filter_map(|step| step.least_sources).max();
    let least = least.map(|least| ("least-sources", least.max(LEAST_SOURCES).to_string()));
    own.choices.extend(rule.into_iter().chain(least).map(|(key, value)| (key.into(), value)));
    own
}
