//! The options that make or change a job's `[attestation]` table.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::str::FromStr;

use oblige_protocol::terms::Platform;
use oblige_tables::{Message, message};

use crate::Error;
use crate::policy::{Accepted, Attested, Floors, Policy, Processor};

/// Each is spelled as its flag. What is not given stays as it is.
pub struct Hardware<'a> {
    pub platform: Option<&'a str>,
    pub measurement: &'a [String],
    pub processor: &'a [String],
    pub min_tcb: &'a [String],
    pub mitigations: &'a [String],
    pub allow: &'a [String],
    pub machine: &'a [String],
}

impl Hardware<'_> {
    /// Nothing carries over from an `old` policy of another platform.
    pub fn applied_to(&self, old: &Policy) -> Result<Policy, Error> {
        let platform = self.platform.map_or(Ok(old.platform), |name| parse("platform", name))?;
        let mut policy = if platform == old.platform { old.clone() } else { Policy::of(platform) };
        policy.measurement.extend(self.measurements(platform)?);
        replace(&mut policy.allow, "allow", self.allow, "none")?;
        replace(&mut policy.machines, "machine", self.machine, "any")?;
        self.name_processors(&mut policy)?;
        self.set_floors(&mut policy)?;
        drop_replaced_floors(&mut policy);
        Ok(policy)
    }

    fn measurements(&self, platform: Platform) -> Result<BTreeMap<String, Accepted>, Error> {
        let first = platform.registers().0.first().unwrap_or(&"launch");
        let mut registers = BTreeMap::<_, Accepted>::new();
        for text in self.measurement {
            let (register, digits) = text.split_once('=').unwrap_or((first, text));
            let value =
                digits.parse().map_err(|cause: String| wrong("measurement", text, cause))?;
            registers.entry(register.to_lowercase()).or_default().0.insert(value);
        }
        Ok(registers)
    }

    fn name_processors(&self, policy: &mut Policy) -> Result<(), Error> {
        let mut named: BTreeSet<Processor> = policy.processors.keys().copied().collect();
        replace(&mut named, "processor", self.processor, "any")?;
        // Floors that were for any processor become those of the only one.
        let is_one = named.len() == 1;
        let floors = |name: Processor| {
            let mut min_tcb = policy.min_tcb.clone();
            min_tcb.retain(|part, _| is_one && name.tcb_parts().contains(&&**part));
            let new = Floors { min_tcb, mitigations: 0 };
            (name, policy.processors.get(&name).cloned().unwrap_or(new))
        };
        policy.processors = named.into_iter().map(floors).collect();
        Ok(())
    }

    fn set_floors(&self, policy: &mut Policy) -> Result<(), Error> {
        let mut seen = BTreeSet::new();
        for text in self.min_tcb {
            let wrong = |cause: Message| wrong("min-tcb", text, cause);
            let (key, least) =
                text.split_once('=').ok_or_else(|| wrong("expected PART=N".into()))?;
            let (key, least) =
                (key.to_lowercase(), least.parse::<u32>().map_err(|e| wrong(Message::new(e)))?);
            let (processor, part) =
                key.split_once('.').map_or((None, &*key), |(a, b)| (Some(a), b));
            let floors = match processor {
                None if policy.processors.is_empty() => &mut policy.min_tcb,
                _ => &mut floors_of(policy, processor, "PROCESSOR.PART=N").map_err(wrong)?.min_tcb,
            };
            floors.insert(part.into(), least);
            if !seen.insert(key.clone()) {
                return Err(wrong(message!("{key} is given twice")));
            }
        }
        for text in self.mitigations {
            let wrong = |cause: Message| wrong("mitigations", text, cause);
            let lower = text.to_lowercase();
            let (processor, mask) =
                lower.split_once('=').map_or((None, &*lower), |(a, b)| (Some(a), b));
            // Without its prefix, 10 could be meant either way.
            let mask =
                mask.strip_prefix("0x").and_then(|digits| u64::from_str_radix(digits, 16).ok());
            floors_of(policy, processor, "PROCESSOR=MASK").map_err(wrong)?.mitigations =
                mask.ok_or_else(|| wrong("expected a mask such as 0x3f".into()))?;
        }
        Ok(())
    }
}

/// A floor for any processor stays until each that is named has its own, so none is lost unasked.
fn drop_replaced_floors(policy: &mut Policy) {
    let Policy { min_tcb, processors, .. } = policy;
    let is_lacking = |part: &str| {
        let mut concerned = processors.iter().filter(|(name, _)| name.tcb_parts().contains(&part));
        concerned.any(|(_, own)| !own.min_tcb.contains_key(part))
    };
    min_tcb.retain(|part, least| processors.is_empty() || *least > 0 && is_lacking(part));
}

/// The floors of the processor with this name, or else of the job's only one.
fn floors_of<'a>(
    policy: &'a mut Policy,
    name: Option<&str>,
    form: &str,
) -> Result<&'a mut Floors, Message> {
    let named: Vec<_> = policy.processors.keys().copied().collect();
    let processor = match (name, &named[..]) {
        (Some(name), _) => name.parse()?,
        (None, [only]) => *only,
        (None, []) => {
            return Err(message!(
                [processor],
                "it belongs to one of AMD's processors; give {processor}"
            ));
        }
        (None, _) => return Err(message!("each processor has its own numbers; write {form}")),
    };
    let unnamed = {
        let name = processor;
        message!([processor], "the job does not name {name}; add it to {processor}")
    };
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
    text.to_lowercase()
        .parse()
        .map_err(|cause| wrong(option, &format!("{text:?}"), Message::new(cause)))
}

fn wrong(option: &str, text: &str, cause: impl Into<Message>) -> Error {
    let cause = cause.into();
    Error::option(
        option,
        Message::by_wording(|wording| format!("{text}: {}", cause.worded(wording))),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn renewed(old: &Policy, processor: &str, min_tcb: &str, allow: &str) -> Policy {
        let list = |text: &str| Vec::from_iter(text.split_terminator(',').map(String::from));
        let flags = Hardware {
            platform: None,
            measurement: &["ab".repeat(48)],
            processor: &list(processor),
            min_tcb: &list(min_tcb),
            mitigations: &[],
            allow: &list(allow),
            machine: &[],
        };
        flags.applied_to(old).unwrap()
    }

    #[test]
    fn the_flags_supply_all_that_an_old_policy_lacks_and_no_floor_is_lost() {
        let old = "platform = 'sev-snp'\nmin-tcb = { bootloader = 3, tee = 0, snp = 8, fmc = 1 }";
        let old: Policy = toml::from_str(old).unwrap();

        let one = renewed(&old, "milan", "microcode=219", "forgeable-reports");
        assert!(one.check(3).is_ok() && one.missing(3).is_empty());
        let floors = &one.processors[&Processor::Milan].min_tcb;
        assert_eq!((floors["bootloader"], floors["snp"], floors["microcode"]), (3, 8, 219));

        let some = "genoa.snp=23,genoa.microcode=84,turin.snp=4,turin.microcode=81";
        let lacking = renewed(&old, "genoa,turin", some, "");
        let rest = "genoa.bootloader=N,turin.bootloader=N,turin.fmc=N";
        assert!(matches!(&lacking.missing(3)[..], [only] if only.to_string().contains(rest)));
        assert!(lacking.check(3).is_err());
        let all = format!("{some},{}", rest.replace('N', "1"));
        let whole = renewed(&old, "genoa,turin", &all, "");
        assert!(whole.check(3).is_ok() && whole.missing(3).is_empty());
    }
}
