//! A job's meaning, as the list that its fingerprint hashes: comments, spelling and the order of
//! keys do not count.
//!
//! Saved evidence holds the fingerprint, so that of a file must never change. Later formats therefore
//! leave out each option that has its default: a release can add one, and older files do not notice.

use std::collections::BTreeMap;

use oblige_enclave::algorithms::Programs;
use oblige_protocol::job::{
    Form, Iterations, Job, Limits, Om, OptionValue, Parameter, RULE_OPTIONS, Release,
};
use oblige_protocol::terms::{Entries, Member, Terms};

use crate::Agreement;
use crate::policy::{Floors, Policy};

impl Agreement {
    pub fn fingerprint(&self) -> [u8; 32] {
        self.entries().fingerprint(self.format)
    }

    /// Whether a server reads this very job from its entries. Both sides are written by hand, so a
    /// party checks it before it relies on the fingerprint.
    pub fn survives_export(&self) -> bool {
        let (entries, programs) = (self.entries(), Programs::of(&self.job));
        entries
            .parse(programs.signatures())
            .is_ok_and(|(terms, _)| Self { terms, ..self.clone() }.entries().0 == entries.0)
    }

    pub fn entries(&self) -> Entries {
        // Each struct is taken apart in full, so that a new field cannot be forgotten here.
        let Self { format, terms: Terms { name, deadline, job, parties }, policy } = self;
        let Limits { vertices, slots, chunk: _, memory: _ } = job.limits;
        let mut entries = Entries::default();
        entries.add("name", name);
        entries.add("id", hex::encode(job.spelled.id));
        entries.add("deadline", deadline.as_secs());
        match format {
            1 => add_format_1_computation(job, &mut entries),
            _ => add_computation(job, *format, &mut entries),
        }
        entries.add("vertices", vertices);
        entries.add("slots", slots);
        add_policy(policy, &mut entries);
        for Member { name, key } in parties {
            entries.add("party", name);
            entries.add("key", key);
        }
        entries
    }
}

/// A default counts through the steps that take it, so it is the same to set an option in each.
fn add_computation(job: &Job, format: u32, entries: &mut Entries) {
    for step in &job.steps {
        entries.add("algorithm", step.algorithm.name);
        entries.add("version", step.algorithm.version);
        step.given_name.iter().for_each(|name| entries.add("step", name));
        let mut values: Vec<_> = step.values().collect();
        values.sort_by_key(|(spec, _)| spec.key);
        for (spec, value) in values {
            if value != spec.default_value() || matches!(spec.form, Form::Iterations) {
                entries.add(format!("step.{}", spec.key), value);
            }
        }
        if step.release != Release::Values {
            entries.add("step.release", &step.release);
            for &further in &step.given_columns()[1..] {
                entries.add("step.also", step.declared.columns[further].heading);
            }
        }
        let guards = [("most-hits", step.most_hits), ("least-sources", step.least_sources)];
        for (key, limit) in guards.into_iter().filter(|_| format >= 3) {
            limit.iter().for_each(|limit| entries.add(format!("step.{key}"), limit));
        }
    }
    // In format 2 the guards are options of the whole job.
    let guards = RULE_OPTIONS[2..].iter().filter(|_| format == 2);
    let guards = guards
        .map(|spec| (spec, spec.value_in(&[&job.spelled.options]).unwrap_or(OptionValue::None)));
    let all = job.options.0.iter().cloned().chain(guards);
    let chosen = all.filter(|(spec, value)| *value != spec.default_value());
    for (key, value) in BTreeMap::from_iter(chosen.map(|(spec, value)| (spec.key, value))) {
        entries.add(format!("computation.{key}"), value);
    }
}

/// These are all the keys that a file of format 1 can have.
fn add_format_1_computation(job: &Job, entries: &mut Entries) {
    for step in &job.steps {
        entries.add("algorithm", step.algorithm.name);
        entries.add("version", step.algorithm.version);
    }
    let common = job.spelled.common().expect("the job has parsed them");
    match common.iterations() {
        Iterations::Fixed(count) => entries.add("iterations", count),
        Iterations::UntilConverged(limit) => entries.add("max-iterations", limit),
    }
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
        values.0.iter().for_each(|value| entries.add(format!("measurement.{register}"), value));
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
        entries.add(format!("min-tcb.{part}"), least);
    }
}

#[cfg(test)]
mod tests {
    use oblige_protocol::job::Invalid;

    use super::*;

    const JOB: &str = "format = 3
        name = 'All of it'
        id = 'abababababababababababababababababababababababababababababababab'
        deadline = '90m'
        limits = { vertices = 5000, slots = 70000 }
        attestation = { platform = 'sgx', measurement.mrenclave = 'cdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcdcd', allow = ['smt'] }
        parties.ann = 'ed25519:7d7e146569d4e0cad19215cd3572daead3fbdde148f0f19c0ac674535210aadb'
        parties.bob = 'ed25519:486b620489694698983d7c57b725d69b2e3e74f6e2a10ec0e9a37f1f64f2ed67'
        [computation]
        iterations = 'auto'
        max-iterations = 17
        undirected = true
        pad-edges = { bob = 300 }
        quorum = 2
        time-unit = 'day'
        until = 2026-03-31
        least-weight = 0.1
        [[step]]
        algorithm = 'trace'
        name = 'near'
        release = 'bands:1,2.5'
        also = ['near_arrival', 'case']
        most-hits = 7
        [[step]]
        algorithm = 'ppr'
        damping = 0.3
        iterations = 4
        least-sources = 'none'";

    /// If it lost or changed anything, the server would run another job than the parties signed.
    #[test]
    fn the_server_reads_the_same_job_from_the_entries_and_refuses_one_that_it_does_not_know() {
        let programs = Programs::builtin();
        let known = programs.signatures();
        let signed = Agreement::parse(JOB.as_bytes(), &programs).unwrap();
        let (terms, platform) = signed.entries().parse(known).unwrap();
        let [near, ppr] = &terms.job.steps[..] else { panic!("{terms:?}") };
        assert!(near.columns().map(|(heading, _)| heading).eq([
            "near_band",
            "near_arrival",
            "near_case"
        ]));
        assert_eq!(
            [near.most_hits, near.least_sources, ppr.least_sources],
            [Some(7), Some(20), None]
        );
        assert_eq!(platform, signed.policy.platform);
        assert!(signed.survives_export());

        for (key, is_of_an_option) in
            [("novelty", false), ("computation.novelty", true), ("step.novelty", true)]
        {
            let mut entries = signed.entries();
            entries.add(key, 1);
            assert_eq!(
                matches!(entries.parse(known).unwrap_err(), Invalid::Entry(_)),
                !is_of_an_option
            );
        }
        for (key, harmful) in [("party", "ann\nlistening on"), ("computation.quorum", "0")] {
            let mut entries = signed.entries();
            entries.0.iter_mut().find(|entry| entry.0 == key).unwrap().1 = harmful.into();
            assert_eq!(entries.parse(known).unwrap_err().key(), key);
        }
    }
}
