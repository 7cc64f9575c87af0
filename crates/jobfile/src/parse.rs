//! From a job as a person spelled it to the typed one. Besides what no job can be, it refuses what
//! is most likely a mistake.

use std::collections::BTreeSet;
use std::time::UNIX_EPOCH;

use oblige_enclave::algorithms::Programs;
use oblige_protocol::job::{
    Choices, Computation, Form, Invalid, Iterations, Job, MAX_PARTIES, MAX_STEPS, OptionSpec,
    Options, Release, Settings, Step,
};
use oblige_protocol::text::{is_unprintable, parse_duration};
use oblige_tables::message;
use oblige_tables::time::{self, DAY, Time};
use toml::value::{Datetime, Offset};

use crate::Error;
use crate::rates;

const MAX_NAME: usize = 64;
pub(crate) const MAX_TEXT: usize = 500;
/// The OM of a job file that asks for the paper's engines, and does not give a size.
pub(crate) const USUAL_OM: usize = 1 << 20;

/// The headings that a table of results has besides those of the steps.
const RESERVED_HEADINGS: [&str; 4] = ["party", "vertex", "source", "withheld"];

/// Every option that some job of `programs` can set, each key once.
pub fn options(programs: &Programs) -> Vec<&'static OptionSpec> {
    let of_steps = programs.signatures().iter().flat_map(|algorithm| algorithm.options());
    each_key_once(of_steps.chain(&oblige_protocol::job::RULE_OPTIONS).chain(Settings::SPECS))
}

/// With the common options first, so that they have the same place in every list.
pub(crate) fn each_key_once(
    specs: impl Iterator<Item = &'static OptionSpec>,
) -> Vec<&'static OptionSpec> {
    let common = Computation::default().common().expect("no option is set").0;
    let (all, mut keys) = (common.into_iter().map(|(spec, _)| spec).chain(specs), BTreeSet::new());
    all.filter(|spec| keys.insert(spec.key)).collect()
}

/// A job with a new ID of the built-in `algorithms`, a comma list, with these options.
pub fn builtin(algorithms: &str, options: &[(&str, &str)]) -> Result<Job, Error> {
    let mut spelled = Computation::of(algorithms);
    getrandom::fill(&mut spelled.id)?;
    options.iter().for_each(|(key, value)| spelled.set(key, value));
    job(spelled, &Programs::builtin())
}

pub fn job(mut spelled: Computation, programs: &Programs) -> Result<Job, Error> {
    let (steps, _) = read(&mut spelled, programs)?;
    check_also(&steps, &spelled)?;
    let job = Job::new(spelled, programs.signatures())?;
    rates::rates(&job).map(|_| job)
}

/// Reads each option by itself, and gives times and currencies their one spelling.
pub fn read(
    spelled: &mut Computation,
    programs: &Programs,
) -> Result<(Vec<Step>, Settings), Error> {
    if !(1..=MAX_STEPS).contains(&spelled.steps.len()) {
        return Err(Invalid::StepCount.into());
    }
    let zone = spelled.options.get("time-zone").cloned();
    for &option in Settings::SPECS {
        let Some(text) = spelled.options.get_mut(option.key) else { continue };
        let plain = match (option.form, text.trim()) {
            (_, none) if none.eq_ignore_ascii_case("none") => continue,
            (Form::Time, time) => spell_time(time),
            (Form::Expiry, time) => spell_expiry(time, zone.as_deref()),
            (Form::Text, line) => {
                let line = Vec::from_iter(line.split_whitespace()).join(" ");
                let fits = (1..=MAX_TEXT).contains(&line.chars().count());
                (fits && !line.contains(is_unprintable)).then_some(line)
            }
            (Form::Zone, zone) => {
                let is_plain =
                    zone.chars().all(|c| c.is_ascii_alphanumeric() || "/_+-:".contains(c));
                (is_plain && (1..=64).contains(&zone.len())).then(|| zone.into())
            }
            (Form::Currency, code) => rates::spell_currency(code),
            (Form::Rates, list) => rates::spell_rates(list),
            _ => continue,
        };
        *text = plain.ok_or_else(|| Invalid::Value { option, text: text.clone() })?;
    }
    let (mut steps, settings) = spelled.read(programs.signatures())?;
    check_names(&steps)?;
    if crate::money::check(&steps, spelled)? {
        (steps, _) = spelled.read(programs.signatures())?;
    }
    check_limit(&spelled.common()?, &spelled.options)?;
    for (step, own) in steps.iter().zip(&spelled.steps) {
        check_limit(&step.options, &own.choices)?;
    }
    Ok((steps, settings))
}

/// Gives a job an OM of this size if its engine needs one, and it does not say which.
pub fn assume_om(spelled: &mut Computation, bytes: usize) -> Result<(), Error> {
    if Settings::new(&spelled.options)?.engine.needs_om() {
        spelled.options.entry("om".into()).or_insert(bytes.to_string());
    }
    Ok(())
}

/// A step, or a date with or without a time. Fingerprints hold this, so it must never change.
fn spell_time(text: &str) -> Option<String> {
    if let Ok(step) = text.parse::<u32>() {
        return Some(step.to_string());
    }
    let Datetime { date, time, offset } = text.parse().ok()?;
    let date = date?;
    let mut text = format!("{:04}-{:02}-{:02}", date.year, date.month, date.day);
    if let Some(time) = time {
        text += &format!("T{:02}:{:02}:{:02}", time.hour, time.minute, time.second.unwrap_or(0));
    }
    match offset {
        None => {}
        Some(Offset::Z | Offset::Custom { minutes: 0 }) => text += "Z",
        Some(Offset::Custom { minutes }) => {
            let (sign, minutes) = (if minutes < 0 { '-' } else { '+' }, minutes.abs());
            text += &format!("{sign}{:02}:{:02}", minutes / 60, minutes % 60);
        }
    }
    Some(text)
}

/// A time from now, or a date with or without a time, as an instant in UTC. A date ends with its last
/// second. What names no zone is in the job's.
fn spell_expiry(text: &str, zone: Option<&str>) -> Option<String> {
    if let Ok(left) = parse_duration(text) {
        let end = UNIX_EPOCH.elapsed().ok()?.checked_add(left)?;
        return Some(date(end.as_secs().saturating_add(u64::from(!left.is_zero()))));
    }
    let zone = zone.and_then(|name| time::zone(name.trim())).or_else(|| time::zone("UTC"))?;
    let given: Time = text.parse().ok()?;
    let instant = match given.form {
        time::Form::Step => return None,
        time::Form::Date => Time::since_1970(given.value + DAY - 1, false)?.in_zone(&zone).ok()?,
        time::Form::Local { .. } => given.in_zone(&zone).ok()?,
        time::Form::Zoned { .. } => given,
    };
    Some(date(instant.value.try_into().ok()?))
}

/// Refuses a limit in `choices` beside a fixed number of iterations, where it would mean nothing.
fn check_limit(options: &Options, choices: &Choices) -> Result<(), Error> {
    if matches!(options.iterations(), Iterations::Fixed(_))
        && choices.contains_key("max-iterations")
    {
        let problem =
            message!([iterations], "it is for {}; leave one of them out", iterations.to("auto"));
        return Err(Error::option("max-iterations", problem));
    }
    Ok(())
}

/// A name heads a column, so it must be the only such, and harmless in every format of the results.
fn check_names(steps: &[Step]) -> Result<(), Error> {
    let same = |a: &str, b: &str| a.to_lowercase() == b.to_lowercase();
    for (at, step) in steps.iter().enumerate() {
        let name = step.name();
        if steps[..at].iter().any(|earlier| same(earlier.name(), name)) {
            let remedy = "list it once, or give each step of a job file its own name";
            return Err(Error::option("algorithms", format!("{name} is listed twice; {remedy}")));
        }
    }
    for step in steps.iter().filter(|step| step.given_name.is_some()) {
        let name = step.name();
        let is_plain = name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c));
        if !(is_plain && name.starts_with(char::is_alphabetic) && name.len() <= MAX_NAME) {
            let allowed = format!("use up to {MAX_NAME} bytes of letters, digits, `_` and `-`");
            let problem = format!("{name:?} cannot name one: {allowed}, and start with a letter");
            return Err(Error::option("step", problem));
        }
        for (heading, _) in step.columns() {
            let all = steps.iter().flat_map(Step::columns).map(|(other, _)| other);
            if all.chain(RESERVED_HEADINGS).filter(|other| same(other, heading)).count() > 1 {
                let problem =
                    format!("two columns would be headed `{heading}`; choose another name");
                return Err(Error::option("step", problem));
            }
        }
    }
    Ok(())
}

/// Refuses a name in an `also` that would add no column to any step that it is for.
pub(crate) fn check_also(steps: &[Step], spelled: &Computation) -> Result<(), Error> {
    let own = steps.chunks(1).zip(spelled.steps.iter().map(|step| &step.choices));
    for (steps, choices) in own.chain([(steps, &spelled.options)]) {
        let ruled = || steps.iter().filter(|step| step.release != Release::Values);
        let further =
            || ruled().flat_map(|step| (1..step.declared.columns.len()).map(move |at| (step, at)));
        let mut names =
            choices.get("also").into_iter().flat_map(|list| list.split(',')).map(str::trim);
        let is_idle = |name: &&str| {
            !["", "none"].contains(name) && !further().any(|(step, at)| step.is_column(at, name))
        };
        let Some(name) = names.find(is_idle) else { continue };
        let known = Vec::from_iter(further().map(|(step, at)| step.declared.columns[at].heading));
        let problem = match (ruled().next(), known.is_empty()) {
            (None, _) => message!(
                [release],
                "it is for the rules bands and top, as `values` gives every column; leave it out, \
                 or set {release}"
            ),
            (Some(step), true) => {
                format!("{} has no column after its first; leave it out", step.name()).into()
            }
            _ => format!("{name:?} is not a further column; use {}", known.join(", ")).into(),
        };
        return Err(Error::option("also", problem));
    }
    Ok(())
}

/// Refuses too few or too many parties, and fixed sizes that name no party or that are past the
/// job's limits together.
pub fn check_parties(job: &Job, parties: &[&str]) -> Result<(), Error> {
    if !(1..=MAX_PARTIES).contains(&parties.len()) {
        return Err(Error::Parties(format!(
            "a job has 1 to {MAX_PARTIES} parties, not {}",
            parties.len()
        )));
    }
    let directions = if job.undirected { 2 } else { 1 };
    for (key, sizes, each, limit) in [
        ("pad-vertices", &job.pad_vertices, 1, job.limits.vertices),
        ("pad-edges", &job.pad_edges, directions, job.limits.slots),
    ] {
        if let Some(name) = sizes.named.keys().find(|name| !parties.contains(&name.as_str())) {
            let known = parties[..parties.len().min(20)].join(", ");
            return Err(Error::option(key, format!("no party is named {name:?}; use {known}")));
        }
        let total: u64 =
            parties.iter().filter_map(|party| sizes.of(party)).map(|size| size as u64 * each).sum();
        if total > limit {
            let problem = format!("the sizes come to {total}, and the job's limit is {limit}");
            return Err(Error::option(key, problem + "; lower them, or raise the limit"));
        }
    }
    Ok(())
}

/// Whether a step that repeats is not told how often. That decides what the host sees, so no job
/// file leaves it to a default.
pub(crate) fn lacks_iterations(steps: &[Step], spelled: &Computation) -> bool {
    let mut repeating =
        steps.iter().zip(&spelled.steps).filter(|(step, _)| step.has_option("iterations"));
    !spelled.options.contains_key("iterations")
        && repeating.any(|(_, own)| !own.choices.contains_key("iterations"))
}

/// Unix seconds as a UTC date.
pub fn date(seconds: u64) -> String {
    // The formatter stops at the year 9999.
    let seconds = seconds.min(253_402_300_799);
    humantime::format_rfc3339_seconds(
        std::time::UNIX_EPOCH + std::time::Duration::from_secs(seconds),
    )
    .to_string()
}
