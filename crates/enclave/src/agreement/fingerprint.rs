//! A hash of a job's meaning: comments, spelling and the order of keys do not count.
//!
//! Saved evidence holds it, so a file's fingerprint must never change. Later formats therefore leave
//! out each option that has its default: a later release can add one, and older files do not notice.

use std::collections::BTreeMap;
use std::fmt::Display;

use super::{Agreement, Floors, Member, Policy};
use crate::job::{Form, Iterations, Job, Limits, Om, Parameter, RULE_OPTIONS, Release};

struct Entries(blake3::Hasher);

impl Entries {
    fn add(&mut self, key: &str, value: impl Display) {
        for text in [key, &value.to_string()] {
            self.0.update(&(text.len() as u64).to_le_bytes()).update(text.as_bytes());
        }
    }
}

impl Agreement {
    pub fn fingerprint(&self) -> [u8; 32] {
        // Each struct is taken apart in full, so that a new field cannot be forgotten here.
        let Self { name, deadline, job, policy, parties } = self;
        let Job { format, is_agreed: _, id, steps: _, defaults: _, settings: _, limits } = job;
        let Limits { vertices, slots, chunk: _, memory: _ } = limits;
        let context = format!("oblige {format} job fingerprint");
        let mut entries = Entries(blake3::Hasher::new_derive_key(&context));
        entries.add("name", name);
        entries.add("id", hex::encode(id));
        entries.add("deadline", deadline.as_secs());
        match format {
            1 => add_format_1_computation(job, &mut entries),
            _ => add_computation(job, &mut entries),
        }
        entries.add("vertices", vertices);
        entries.add("slots", slots);
        add_policy(policy, &mut entries);
        for Member { name, key } in parties {
            entries.add("party", name);
            entries.add("key", key);
        }
        entries.0.finalize().into()
    }
}

/// A default counts through the steps that take it, so it is the same to set an option in each.
fn add_computation(job: &Job, entries: &mut Entries) {
    for step in &job.steps {
        entries.add("algorithm", step.algorithm.name);
        entries.add("version", step.algorithm.version);
        step.given_name.iter().for_each(|name| entries.add("step", name));
        let mut values: Vec<_> = step.values().collect();
        values.sort_by_key(|(spec, _)| spec.key);
        for (spec, value) in values {
            if value != spec.default_value() || matches!(spec.form, Form::Iterations) {
                entries.add(&format!("step.{}", spec.key), value);
            }
        }
        if step.release != Release::Values {
            entries.add("step.release", &step.release);
            for &further in &step.given_columns()[1..] {
                entries.add("step.also", step.declared.columns[further].heading);
            }
        }
        let guards = [("most-hits", step.most_hits), ("least-sources", step.least_sources)];
        for (key, limit) in guards.into_iter().filter(|_| job.format >= 3) {
            limit.iter().for_each(|limit| entries.add(&format!("step.{key}"), limit));
        }
    }
    let settings = job.settings.entries().filter(|(.., is_default)| !is_default);
    let mut settings = BTreeMap::from_iter(settings.map(|(spec, value, _)| (spec.key, value)));
    // In format 2 the guards are options of the whole job.
    for spec in RULE_OPTIONS[2..].iter().filter(|_| job.format == 2) {
        let limit = job.defaults.get(spec.key).and_then(|text| text.trim().parse::<u32>().ok());
        settings.extend(limit.map(|limit| (spec.key, limit.to_string())));
    }
    for (key, value) in settings {
        entries.add(&format!("computation.{key}"), value);
    }
}

/// These are all the keys that a file of format 1 can have.
fn add_format_1_computation(job: &Job, entries: &mut Entries) {
    for step in &job.steps {
        entries.add("algorithm", step.algorithm.name);
        entries.add("version", step.algorithm.version);
    }
    match job.iterations() {
        Iterations::Fixed(count) => entries.add("iterations", count),
        Iterations::UntilConverged(limit) => entries.add("max-iterations", limit),
    }
    let common = job.common();
    entries.add("damping", common.number(Parameter::DAMPING).to_bits());
    entries.add("normalize", common.switch(Parameter::NORMALIZE));
    entries.add("undirected", job.undirected);
    entries.add("weighted", common.switch(Parameter::WEIGHTED));
    entries.add("repeats", job.repeats);
    entries.add("ids", job.ids);
    entries.add("om", if let Om::Bytes(bytes) = job.om { bytes } else { 0 });
    entries.add("engine", job.engine);
}

fn add_policy(policy: &Policy, entries: &mut Entries) {
    let Policy { platform, measurement, min_tcb, processors, allow, machines } = policy;
    entries.add("platform", platform);
    for (register, values) in measurement {
        values.0.iter().for_each(|value| entries.add(&format!("measurement.{register}"), value));
    }
    add_min_tcb(min_tcb, entries);
    for (processor, Floors { min_tcb, mitigations }) in processors {
        entries.add("processor", processor);
        add_min_tcb(min_tcb, entries);
        if *mitigations != 0 {
            entries.add("mitigations", mitigations);
        }
    }
    allow.iter().for_each(|risk| entries.add("allow", risk));
    machines.iter().for_each(|machine| entries.add("machine", machine));
}

fn add_min_tcb(floors: &BTreeMap<String, u32>, entries: &mut Entries) {
    for (part, least) in floors.iter().filter(|(_, least)| **least > 0) {
        entries.add(&format!("min-tcb.{part}"), least);
    }
}
