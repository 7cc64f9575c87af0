//! Why a TDX machine's registers are not the job's, event by event. This only explains a refusal,
//! and never lifts one.

use std::str::FromStr;

use oblige_jobfile::policy::Policy;
use oblige_protocol::text::{Hex, printable};

use super::Report;
use super::event_log::{self, Digest, Event};
use crate::evidence::intel;

const RTMRS: [&str; 4] = ["rtmr0", "rtmr1", "rtmr2", "rtmr3"];
/// For each register.
const MAX_LINES: usize = 40;
const MAX_EXPECTED: usize = 1000;

/// What `deploy/measure.py --events` prints: a register, a digest and a name on each line. Lines
/// with one register and name are alternatives.
#[derive(Default)]
pub struct ExpectedEvents([Vec<Expected>; 4]);

struct Expected {
    name: String,
    digests: Vec<Digest>,
}

impl FromStr for ExpectedEvents {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let remedy = "give what `deploy/measure.py --events` prints, in UTF-8";
        let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines());
        let lines = Vec::from_iter(lines.filter(|(_, line)| !line.trim().is_empty()));
        if !(1..=MAX_EXPECTED).contains(&lines.len()) {
            return Err(format!("it must list 1 to {MAX_EXPECTED} events; {remedy}"));
        }
        let mut all = Self::default();
        for (number, line) in lines {
            let (register, digest, name) = fields(line).ok_or_else(|| {
                format!("line {number} is not a register, a digest and a name; {remedy}")
            })?;
            let events = &mut all.0[register];
            match events.iter_mut().find(|event| event.name == name) {
                Some(event) => event.digests.push(digest),
                None => events.push(Expected { name, digests: vec![digest] }),
            }
        }
        Ok(all)
    }
}

fn fields(line: &str) -> Option<(usize, Digest, String)> {
    let words = Vec::from_iter(line.split_whitespace());
    let [register, digits, name @ ..] = &words[..] else { return None };
    let register = RTMRS.iter().position(|known| known.eq_ignore_ascii_case(register))?;
    let digest = digits.parse::<Hex>().ok()?.0.try_into().ok()?;
    (!name.is_empty()).then(|| (register, digest, printable(&name.join(" "))))
}

/// A line for each register that the job does not accept, and indented ones that say why.
pub fn differences(policy: &Policy, report: &Report, expected: &ExpectedEvents) -> Vec<String> {
    let quote = intel::parse(&report.evidence).ok();
    let Some(domain) = quote.as_ref().and_then(|quote| quote.report.as_td10()) else {
        return Vec::new();
    };
    let mut lines = Vec::new();
    for (name, value) in intel::registers(domain) {
        let value = Hex(value.into());
        if policy.measurement.get(name).is_none_or(|accepted| accepted.0.contains(&value)) {
            continue;
        }
        lines.push(format!("{name} is not the job's: {value}"));
        let mut why = match RTMRS.iter().position(|rtmr| *rtmr == name) {
            Some(rtmr) => explain(rtmr, &value.0, &report.event_log.0, &expected.0[rtmr]),
            None => vec!["the machine has other firmware; this register has no events".into()],
        };
        if why.len() > MAX_LINES {
            let more = why.drain(MAX_LINES..).count();
            why.push(format!("and {more} more"));
        }
        lines.extend(why.iter().map(|line| format!("  {line}")));
    }
    lines
}

fn explain(register: usize, value: &[u8], log: &[u8], expected: &[Expected]) -> Vec<String> {
    let only = |line: &str| vec![line.to_owned()];
    if value == [0; 48] {
        return only(
            "nothing was measured into it; Linux measures into a virtual TPM instead if there is \
             one, so start the machine without",
        );
    }
    if log.is_empty() {
        return only("the machine offers no log of its boot");
    }
    let Some(events) = event_log::parse(log) else {
        return only("the machine's log of its boot is malformed, or too long");
    };
    let events = Vec::from_iter(events.iter().filter(|event| event.register == register));
    if event_log::replay(&events) != value {
        return only("the machine's log does not add up to that value, so it is not believed");
    }
    if expected.is_empty() {
        let listed = (1..).zip(events).map(|(number, event)| {
            format!("event {number}, {}: {}", event.name, hex::encode(event.digest))
        });
        let advice = only("to see which of these differs, give --events that cover this register");
        return advice.into_iter().chain(listed).collect();
    }
    match compare(&events, expected) {
        lines if lines.is_empty() => only(
            "it has the events of --events, so either their order or number differs, or the job's \
             value was worked out from others",
        ),
        lines => lines,
    }
}

/// By digest and not by place, so that one event too many does not make all later ones differ.
fn compare(events: &[&Event], expected: &[Expected]) -> Vec<String> {
    let is_known = |event: &Event| expected.iter().any(|own| own.digests.contains(&event.digest));
    let is_missing = |own: &&Expected| !events.iter().any(|it| own.digests.contains(&it.digest));
    let any_of = |own: &Expected| Vec::from_iter(own.digests.iter().map(hex::encode)).join(" or ");
    let mut lines = Vec::new();
    for place in 0..events.len().max(expected.len()) {
        let number = place + 1;
        let strange = events.get(place).filter(|event| !is_known(event));
        let strange = strange.map(|event| (&event.name, hex::encode(event.digest)));
        lines.extend(match (strange, expected.get(place).filter(is_missing)) {
            (Some((_, found)), Some(own)) => {
                Some(format!("event {number}, {}, is {found}, and not {}", own.name, any_of(own)))
            }
            (Some((name, found)), None) => {
                Some(format!("event {number}, {name}, is not expected: {found}"))
            }
            (None, Some(own)) => Some(format!("{} is missing: {}", own.name, any_of(own))),
            (None, None) => None,
        });
    }
    lines
}
