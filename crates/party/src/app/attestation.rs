//! The options that make or change a job's `[attestation]` table.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::str::FromStr;

use oblige_enclave::agreement::{Accepted, Floors, Platform, Policy, Processor};

use crate::error::Error;
use crate::table::quoted;

/// Each is spelled as its flag. What is not given stays as it is.
pub(super) struct Attestation<'a> {
    pub platform: Option<&'a str>,
    pub measurement: &'a [String],
    pub processor: &'a [String],
    pub min_tcb: &'a [String],
    pub mitigations: &'a [String],
    pub allow: &'a [String],
    pub machine: &'a [String],
}

impl Attestation<'_> {
    /// Nothing carries over from an `old` policy of another platform.
    pub fn applied_to(&self, old: &Policy) -> Result<Policy, Error> {
        let platform = self.platform.map_or(Ok(old.platform), |name| parse("--platform", name))?;
        let mut policy = if platform == old.platform { old.clone() } else { Policy::of(platform) };
        policy.measurement.extend(self.measurements(platform)?);
        replace(&mut policy.allow, "--allow", self.allow, "none")?;
        replace(&mut policy.machines, "--machine", self.machine, "any")?;
        self.name_processors(&mut policy)?;
        self.set_floors(&mut policy)?;
        Ok(policy)
    }

    fn measurements(&self, platform: Platform) -> Result<BTreeMap<String, Accepted>, Error> {
        let first = platform.registers().0.first().unwrap_or(&"launch");
        let mut registers = BTreeMap::<_, Accepted>::new();
        for text in self.measurement {
            let (register, digits) = text.split_once('=').unwrap_or((first, text));
            let value = digits.parse().map_err(|cause| wrong("--measurement", text, cause))?;
            registers.entry(register.to_lowercase()).or_default().0.insert(value);
        }
        Ok(registers)
    }

    fn name_processors(&self, policy: &mut Policy) -> Result<(), Error> {
        let mut named: BTreeSet<Processor> = policy.processors.keys().copied().collect();
        replace(&mut named, "--processor", self.processor, "any")?;
        policy.min_tcb.retain(|_, least| *least > 0);
        // Floors that were for any processor become those of the only one.
        let is_one = named.len() == 1;
        let min_tcb = if is_one { std::mem::take(&mut policy.min_tcb) } else { BTreeMap::new() };
        let new = Floors { min_tcb, mitigations: 0 };
        let floors = |name| (name, policy.processors.get(&name).unwrap_or(&new).clone());
        policy.processors = named.into_iter().map(floors).collect();
        Ok(())
    }

    fn set_floors(&self, policy: &mut Policy) -> Result<(), Error> {
        let mut seen = BTreeSet::new();
        for text in self.min_tcb {
            let wrong = |cause: &dyn Display| wrong("--min-tcb", text, cause);
            let (key, least) = text.split_once('=').ok_or_else(|| wrong(&"expected PART=N"))?;
            let (key, least) = (key.to_lowercase(), least.parse().map_err(|e| wrong(&e))?);
            let (processor, part) =
                key.split_once('.').map_or((None, &*key), |(a, b)| (Some(a), b));
            let floors = match processor {
                None if policy.processors.is_empty() => &mut policy.min_tcb,
                _ => {
                    &mut floors_of(policy, processor, "PROCESSOR.PART=N")
                        .map_err(|e| wrong(&e))?
                        .min_tcb
                }
            };
            floors.insert(part.into(), least);
            if !seen.insert(key.clone()) {
                return Err(wrong(&format!("{key} is given twice")));
            }
        }
        for text in self.mitigations {
            let wrong = |cause: &dyn Display| wrong("--mitigations", text, cause);
            let lower = text.to_lowercase();
            let (processor, mask) =
                lower.split_once('=').map_or((None, &*lower), |(a, b)| (Some(a), b));
            // Without its prefix, 10 could be meant either way.
            let mask =
                mask.strip_prefix("0x").and_then(|digits| u64::from_str_radix(digits, 16).ok());
            floors_of(policy, processor, "PROCESSOR=MASK").map_err(|e| wrong(&e))?.mitigations =
                mask.ok_or_else(|| wrong(&"expected a mask such as 0x3f"))?;
        }
        Ok(())
    }
}

/// The floors of the processor with this name, or else of the job's only one.
fn floors_of<'a>(
    policy: &'a mut Policy,
    name: Option<&str>,
    form: &str,
) -> Result<&'a mut Floors, String> {
    let named: Vec<_> = policy.processors.keys().copied().collect();
    let processor = match (name, &named[..]) {
        (Some(name), _) => name.parse()?,
        (None, [only]) => *only,
        (None, []) => return Err("it belongs to one of AMD's processors; give --processor".into()),
        (None, _) => return Err(format!("each processor has its own numbers; write {form}")),
    };
    let unnamed = format!("the job does not name {processor}; add it to --processor");
    policy.processors.get_mut(&processor).ok_or(unnamed)
}

/// If any `texts` are given, they become the set. The word `empty` gives no member.
fn replace<T: Ord + FromStr<Err: Display>>(
    set: &mut BTreeSet<T>,
    option: &str,
    texts: &[String],
    empty: &str,
) -> Result<(), Error> {
    match texts {
        [] => {}
        [word] if word == empty => set.clear(),
        _ => *set = texts.iter().map(|text| parse(option, text)).collect::<Result<_, _>>()?,
    }
    Ok(())
}

fn parse<T: FromStr<Err: Display>>(option: &str, text: &str) -> Result<T, Error> {
    text.to_lowercase().parse().map_err(|cause| wrong(option, &quoted(text).to_string(), cause))
}

fn wrong(option: &str, text: &str, cause: impl Display) -> Error {
    Error::usage(format!("{option} {text}: {cause}"))
}
