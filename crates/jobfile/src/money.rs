//! What a job over payments may be spelled with.

use oblige_protocol::job::{Computation, Form, Invalid, RULE_OPTIONS, Settings, Step};
use oblige_protocol::text::parse_duration;

use crate::Error;

/// The options of the whole job that mean nothing unless the vertices are accounts.
const FOR_ACCOUNTS: [&str; 5] = ["undirected", "repeats", "results", "edges", "least-weight"];

/// Refuses other steps beside one over payments, and options for accounts. Gives its wait one spelling,
/// and says whether the job is over payments.
pub(crate) fn check(steps: &[Step], spelled: &mut Computation) -> Result<bool, Error> {
    let Some(at) = steps.iter().position(|step| step.declared.followed.is_some()) else {
        return Ok(false);
    };
    let name = steps[at].algorithm.name;
    if let Some(step) = steps.get(usize::from(at == 0)) {
        let other = step.algorithm.name;
        let problem = match step.declared.followed {
            None => format!(
                "{name} is over payments and {other} is over accounts, which one job cannot mix"
            ),
            Some(_) => format!("{name} and {other} each give a table of their own"),
        };
        return Err(Error::option("algorithms", problem + "; run a job for each"));
    }
    let settings = Settings::SPECS.iter().filter(|spec| FOR_ACCOUNTS.contains(&spec.key));
    for spec in settings.chain(&RULE_OPTIONS) {
        if spec.value_in(&[&spelled.steps[0].choices, &spelled.options])? != spec.default_value() {
            let problem = format!(
                "it is for jobs over accounts, and {name} is over payments, with a rule of its own; \
                 leave it out"
            );
            return Err(Error::option(spec.key, problem));
        }
    }
    for &option in steps[at].algorithm.options().filter(|spec| matches!(spec.form, Form::Wait(_))) {
        let layers = [&mut spelled.steps[0].choices, &mut spelled.options];
        for text in layers.into_iter().filter_map(|layer| layer.get_mut(option.key)) {
            *text = spell_wait(text.trim())
                .ok_or_else(|| Invalid::Value { option, text: text.clone() })?;
        }
    }
    Ok(true)
}

/// `none`, a number of steps, or whole seconds in the largest unit that is exact. Fingerprints hold this,
/// so it must never change.
fn spell_wait(text: &str) -> Option<String> {
    if text.eq_ignore_ascii_case("none") {
        return Some("none".into());
    }
    if let Ok(steps) = text.parse::<u32>() {
        return Some(steps.to_string());
    }
    let seconds = parse_duration(text).ok()?.as_secs();
    let units = [(86_400, "d"), (3600, "h"), (60, "m"), (1, "s")];
    let (unit, name) = units.into_iter().find(|(unit, _)| seconds.is_multiple_of(*unit))?;
    Some(format!("{}{name}", seconds / unit))
}
