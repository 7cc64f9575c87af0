//! Writing a job file, with comments for those who must approve it.

use std::fmt::{self, Display};

use oblige_protocol::job::{Form, Iterations, Limits, OptionSpec, RULE_OPTIONS, SpelledStep, Step};
use oblige_protocol::terms::Platform;
use oblige_protocol::text::show_duration;

use crate::Agreement;
use crate::consent::wrapped;
use crate::parse::each_key_once;
use crate::policy::{Accepted, Attested, Floors, Policy};
use crate::read::FORMAT_1_KEYS;

/// A TOML string. Checked text has no control characters, so two escapes are all it needs.
fn quoted(text: impl Display) -> String {
    format!("\"{}\"", text.to_string().replace('\\', "\\\\").replace('"', "\\\""))
}

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    format!("[{}]", items.into_iter().map(quoted).collect::<Vec<_>>().join(", "))
}

impl Agreement {
    pub fn to_toml(&self) -> String {
        Toml(self).to_string()
    }
}

struct Toml<'a>(&'a Agreement);

impl Display for Toml<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (job, name, deadline) =
            (&self.0.job, quoted(&self.0.name), show_duration(self.0.deadline));
        let (format, id, Limits { vertices, slots, .. }) =
            (self.0.format, hex::encode(job.spelled.id), job.limits);
        write!(
            f,
            r#"# An oblige job. Nothing in it is secret. Every party and the server need the same one:
# `oblige job show` prints its fingerprint, and says who learns what.
format = {format}
name = {name}
# Random. Make a new job for each run that the parties agree to.
id = "{id}"
# How long the server waits for the parties, from its start.
deadline = "{deadline}"
"#
        )?;
        write_computation(self.0, f)?;
        if format > 2 && !job.is_over_payments() {
            writeln!(f, "\n# Each step has a rule, in these keys.")?;
            for spec in &RULE_OPTIONS {
                f.write_str(&wrapped(&format!("{}: {}.", spec.key, spec.help), "#", "#  "))?;
            }
        }
        if format > 1 {
            job.steps.iter().zip(&job.spelled.steps).try_for_each(|step| write_step(step, f))?;
        }
        writeln!(
            f,
            "\n# The most that the parties may bring together. The server checks before it takes memory."
        )?;
        writeln!(f, "[limits]\nvertices = {vertices}\nslots = {slots}\n")?;
        write_policy(&self.0.policy, f)?;
        writeln!(f, "\n# Each party's name, and its key from NAME.pub.\n[parties]")?;
        self.0.parties.iter().try_for_each(|party| {
            let bare = party.name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
            let name = if bare { party.name.clone() } else { quoted(&party.name) };
            writeln!(f, "{name} = \"{}\"", party.key)
        })
    }
}

fn write_policy(policy: &Policy, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let platform = policy.platform;
    writeln!(f, "# What the server must prove before a party sends it anything.\n[attestation]")?;
    if platform == Platform::Simulated {
        return writeln!(
            f,
            "# This protects nothing from the server's host. It is for trials.\nplatform = \"{platform}\""
        );
    }
    writeln!(
        f,
        "platform = \"{platform}\"\n# The server's program. Each party should work this out for itself."
    )?;
    for (register, Accepted(values)) in &policy.measurement {
        match Vec::from_iter(values)[..] {
            [value] => writeln!(f, "measurement.{register} = \"{value}\"")?,
            _ => writeln!(f, "measurement.{register} = {}", list(values))?,
        }
    }
    writeln!(f, "# The oldest firmware to accept; 0 accepts any.")?;
    for &part in platform.tcb_parts().iter().filter(|_| policy.processors.is_empty()) {
        writeln!(f, "min-tcb.{part} = {}", policy.min_tcb.get(part).unwrap_or(&0))?;
    }
    for (processor, Floors { min_tcb, mitigations }) in &policy.processors {
        writeln!(f, "# No processor may serve that is not named like this one.")?;
        for &part in processor.tcb_parts() {
            let least = min_tcb.get(part).unwrap_or(&0);
            writeln!(f, "processors.{processor}.min-tcb.{part} = {least}")?;
        }
        writeln!(f, "processors.{processor}.mitigations = {mitigations:#x}")?;
    }
    writeln!(f, "# Weaknesses to accept in the machine, out of:\n# {}", list(platform.risks()))?;
    writeln!(f, "allow = {}", list(&policy.allow))?;
    writeln!(
        f,
        "# The only machines that may serve, as `oblige verify` prints them; empty for any."
    )?;
    writeln!(f, "machines = {}", list(&policy.machines))
}

/// Lists what is set, and the options that most jobs care about.
fn write_computation(agreement: &Agreement, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let job = &agreement.job;
    if agreement.format == 1 {
        writeln!(
            f,
            "\n[computation]\nalgorithms = {}",
            list(job.steps.iter().map(|step| format!("{:?}", step.algorithm)))
        )?;
    } else {
        writeln!(
            f,
            "\n# The options of the whole job, and those that a step takes unless it sets them itself.\n[computation]"
        )?;
    }
    let is_allowed = |key: &str| agreement.format > 1 || FORMAT_1_KEYS.contains(&key);
    let iterations = job.spelled.common().expect("the job has parsed them").iterations();
    let of_steps = each_key_once(job.steps.iter().flat_map(|step| step.algorithm.keys()));
    for spec in of_steps.into_iter().filter(|spec| is_allowed(spec.key)) {
        let is_used = job.steps.iter().any(|step| step.has_option(spec.key));
        let is_idle = spec.key == "max-iterations" && matches!(iterations, Iterations::Fixed(_));
        // Steps may have different defaults for an option that is not set.
        let of_steps = job.steps.iter().flat_map(|step| step.algorithm.options());
        let is_agreed = of_steps
            .filter(|other| other.key == spec.key)
            .all(|other| other.default_value() == spec.default_value());
        match job.spelled.options.get(spec.key) {
            Some(value) if is_used || agreement.format < 3 => write_option(spec, value, f)?,
            None if is_used && is_agreed && !is_idle => {
                write_option(spec, &spec.default_value().to_string(), f)?
            }
            _ => {}
        }
    }
    for (spec, value) in &job.options.0 {
        let is_default = *value == spec.default_value();
        let is_rule = agreement.format >= 3 && ["results", "edges"].contains(&spec.key);
        let is_usual = match job.is_over_payments() {
            true => spec.key == "ids",
            false => is_rule || FORMAT_1_KEYS.contains(&spec.key),
        };
        if !is_default || is_usual {
            write_option(spec, &value.to_string(), f)?;
        }
    }
    Ok(())
}

fn write_step((step, own): (&Step, &SpelledStep), f: &mut fmt::Formatter<'_>) -> fmt::Result {
    writeln!(f, "\n[[step]]")?;
    if let Some(name) = &step.given_name {
        writeln!(f, "name = {}", quoted(name))?;
    }
    writeln!(f, "algorithm = {}", quoted(format!("{:?}", step.algorithm)))?;
    let own = step.algorithm.keys().filter_map(|spec| Some((spec, own.choices.get(spec.key)?)));
    own.into_iter().try_for_each(|(spec, text)| writeln!(f, "{} = {}", spec.key, value(spec, text)))
}

fn write_option(spec: &OptionSpec, text: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let comment = wrapped(&format!("{}.", spec.help), "#", "#");
    writeln!(f, "{comment}{} = {}", spec.key, value(spec, text))
}

/// An option's value as TOML.
fn value(spec: &OptionSpec, text: &str) -> String {
    match (spec.form, text.trim().parse::<f64>()) {
        (Form::Switch, _) => text.to_ascii_lowercase(),
        (Form::Number { .. }, Ok(number)) => format!("{number:?}"),
        (Form::Word(_) | Form::Currency, _) | (_, Err(_)) => quoted(text.trim()),
        (_, Ok(_)) => {
            text.trim().parse::<i64>().map_or_else(|_| quoted(text), |whole| whole.to_string())
        }
    }
}
