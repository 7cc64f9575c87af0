//! What changed between two jobs, in the words of their summaries.

use super::{sections, wrapped};
use crate::Agreement;

pub fn changes(old: &Agreement, new: &Agreement) -> String {
    let mut text = String::new();
    for (label, agreement) in [("Old", old), ("New", new)] {
        let fingerprint = hex::encode(agreement.fingerprint());
        text += &format!("{label} job:     {}\nFingerprint: {fingerprint}\n", agreement.name);
    }
    if old.fingerprint() == new.fingerprint() {
        return text + "\nThese are the same job. For another run, use `oblige job renew`.\n";
    }

    let mut groups = vec![("The parties", parties(old, new))];
    for ((heading, before), (_, after)) in sections(old).into_iter().zip(sections(new)) {
        groups.push((heading, differences(&before, &after)));
    }
    groups.push(("How it is computed", differences(&methods(old), &methods(new))));
    groups.retain(|(_, points)| !points.is_empty());

    let meaning = |agreement: &Agreement| {
        let entries = agreement.entries().0.into_iter();
        Vec::from_iter(entries.filter(|(key, _)| key != "name" && key != "id"))
    };
    let mut last_words = Vec::new();
    if !groups.is_empty() {
        last_words.push("All else is unchanged; `oblige job show` has the whole of it.");
    } else if meaning(old) == meaning(new) {
        last_words.push(
            "Nothing has changed in who takes part, what is computed, who learns what, or what \
             the server must prove.",
        );
    } else {
        last_words.push("The jobs differ in a way that has no words here; compare the two files.");
    }
    if old.job.spelled.id == new.job.spelled.id {
        last_words.push("WARNING: both have the same ID. Make each job with `oblige job renew`.");
    }
    last_words.push("Every run discloses anew, and a party can compare the results of the two.");

    for (heading, points) in groups {
        text += &format!("\n{heading}\n");
        text.extend(points.iter().map(|point| wrapped(point, "  -", "   ")));
    }
    text + "\n" + wrapped(&last_words.join(" "), "", "").replace("\n ", "\n").trim_start()
}

fn differences(before: &[String], after: &[String]) -> Vec<String> {
    let only = |label: &str, these: &[String], those: &[String]| -> Vec<String> {
        let own = these.iter().filter(|point| !those.contains(point));
        own.map(|point| format!("{label}: {point}")).collect()
    };
    [only("No longer", before, after), only("Now", after, before)].concat()
}

fn parties(old: &Agreement, new: &Agreement) -> Vec<String> {
    let mut points = Vec::new();
    for party in &new.parties {
        let (name, key) = (&party.name, party.key);
        let namesake = old.parties.iter().find(|other| other.name == *name);
        let holder = old.place_of(key).map(|place| &old.parties[place].name);
        points.extend(match (namesake, holder) {
            (_, Some(holder)) if holder == name => None,
            (_, Some(holder)) => Some(format!("{name} has the key that {holder} had.")),
            (Some(_), None) => Some(format!(
                "{name} has a new key, {key}. Whoever holds it takes that party's place, so check \
                 it with {name}."
            )),
            (None, None) => Some(format!(
                "{name} joins, with the key {key}. It gets results that depend on your data."
            )),
        });
    }
    let stays = |name: &String| new.parties.iter().any(|party| party.name == *name);
    let gone = old.parties.iter().filter(|party| !stays(&party.name));
    points.extend(gone.map(|party| format!("{} no longer takes part.", party.name)));
    points
}

/// What a summary leaves out, since it does not bear on who learns what.
fn methods(agreement: &Agreement) -> Vec<String> {
    let job = &agreement.job;
    let algorithms: Vec<_> = job.steps.iter().map(|step| format!("{:?}", step.algorithm)).collect();
    vec![
        format!("The job file has format {}.", agreement.format),
        format!("The algorithms and their versions are {}.", algorithms.join(", ")),
        format!("The engine is {}, with om = {}.", job.engine, job.om),
    ]
}
