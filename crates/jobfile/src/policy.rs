//! What a job asks of the server's hardware: the `[attestation]` table of a job file.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::str::FromStr;

use oblige_protocol::terms::Platform;
use oblige_protocol::text::{Hex, printable};
use oblige_tables::{Message, Wording, message};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};

use crate::Error;

/// An enum whose values are words, in a job file and on the command line alike.
macro_rules! words {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $word:literal),+ $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum $name {
            $(#[serde(rename = $word)] $variant),+
        }

        impl FromStr for $name {
            type Err = String;

            fn from_str(word: &str) -> Result<Self, String> {
                match word {
                    $($word => Ok(Self::$variant),)+
                    _ => Err(format!("expected one of: {}", [$($word),+].join(", "))),
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self { $(Self::$variant => $word),+ })
            }
        }
    };
}

words! {
    /// A weakness of a machine, which a party refuses unless the job allows it by name.
    Risk {
        Smt = "smt",
        VisibleCiphertext = "visible-ciphertext",
        UncheckedAliases = "unchecked-aliases",
        ForgeableReports = "forgeable-reports",
        DynamicPlatform = "dynamic-platform",
        CachedKeys = "cached-keys",
        SwHardeningNeeded = "sw-hardening-needed",
        ConfigurationNeeded = "configuration-needed",
        OutOfDate = "out-of-date",
    }
}

words! {
    /// AMD's processors. Each numbers its firmware in its own way. Siena counts as Bergamo.
    Processor {
        Milan = "milan",
        Genoa = "genoa",
        Bergamo = "bergamo",
        Turin = "turin",
        TurinDense = "turin-dense",
    }
}

impl Processor {
    /// The version numbers for which a job may set a minimum.
    pub fn tcb_parts(self) -> &'static [&'static str] {
        let all = Platform::SevSnp.tcb_parts();
        match self {
            Self::Milan | Self::Genoa | Self::Bergamo => &all[..4],
            Self::Turin | Self::TurinDense => all,
        }
    }
}

/// What a job can ask of a platform.
pub trait Attested {
    /// The registers that a job must pin, and the length of each in bytes.
    fn registers(self) -> (&'static [&'static str], usize);

    /// The version numbers for which a job may set a minimum.
    fn tcb_parts(self) -> &'static [&'static str];

    fn risks(self) -> &'static [Risk];

    /// The lengths of a machine's ID: AMD's chip ID (short from Turin on), or Intel's PPID.
    fn machine_lengths(self) -> &'static [usize];
}

impl Attested for Platform {
    fn registers(self) -> (&'static [&'static str], usize) {
        match self {
            Self::Simulated => (&[], 0),
            Self::SevSnp => (&["launch"], 48),
            // MRTD covers the firmware alone; the kernel and the initrd are in the others.
            Self::Tdx => (&["mrtd", "rtmr0", "rtmr1", "rtmr2"], 48),
            Self::Sgx => (&["mrenclave"], 32),
        }
    }

    fn tcb_parts(self) -> &'static [&'static str] {
        match self {
            Self::Simulated => &[],
            Self::SevSnp => &["bootloader", "tee", "snp", "microcode", "fmc"],
            Self::Tdx | Self::Sgx => &["evaluation"],
        }
    }

    fn risks(self) -> &'static [Risk] {
        use Risk::*;
        match self {
            Self::Simulated => &[],
            Self::SevSnp => &[Smt, VisibleCiphertext, UncheckedAliases, ForgeableReports],
            Self::Tdx | Self::Sgx => &[
                Smt,
                DynamicPlatform,
                CachedKeys,
                SwHardeningNeeded,
                ConfigurationNeeded,
                OutOfDate,
            ],
        }
    }

    fn machine_lengths(self) -> &'static [usize] {
        match self {
            Self::Simulated => &[],
            Self::SevSnp => &[64, 8],
            Self::Tdx | Self::Sgx => &[16],
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Policy {
    pub platform: Platform,
    #[serde(default)]
    pub measurement: BTreeMap<String, Accepted>,
    /// For a job that names no processor.
    #[serde(default)]
    pub min_tcb: BTreeMap<String, u32>,
    /// The only processors that may serve. Empty means any.
    #[serde(default)]
    pub processors: BTreeMap<Processor, Floors>,
    #[serde(default)]
    pub allow: BTreeSet<Risk>,
    /// The only machines that may serve. Empty means any.
    #[serde(default)]
    pub machines: BTreeSet<Hex>,
}

/// The values that a register may have: one, or a list.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Accepted(pub BTreeSet<Hex>);

impl<'de> Deserialize<'de> for Accepted {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let values = match toml::Value::deserialize(deserializer)? {
            toml::Value::Array(values) => values,
            one => vec![one],
        };
        let read = |value: &toml::Value| {
            value
                .as_str()
                .ok_or("expected hexadecimal digits in quotes, or a list of such")?
                .parse()
        };
        values.iter().map(read).collect::<Result<_, String>>().map(Self).map_err(D::Error::custom)
    }
}

impl fmt::Display for Accepted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(Hex::to_string).collect::<Vec<_>>().join(" or "))
    }
}

/// The oldest firmware that a job accepts on one processor.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Floors {
    #[serde(default)]
    pub min_tcb: BTreeMap<String, u32>,
    /// The bits that the report's mitigation vectors must have, at launch and now.
    #[serde(default)]
    pub mitigations: u64,
}

/// The floors that each processor needs: AMD's bulletins name their fixes by these two numbers.
const NEEDED_FLOORS: [&str; 2] = ["snp", "microcode"];

/// A floor of 0 accepts any version.
fn is_set(floors: &BTreeMap<String, u32>, part: &str) -> bool {
    floors.get(part).is_some_and(|&least| least > 0)
}

impl Policy {
    /// With no rule yet but the platform.
    pub fn of(platform: Platform) -> Self {
        let (measurement, min_tcb, processors, allow, machines) = Default::default();
        Self { platform, measurement, min_tcb, processors, allow, machines }
    }

    /// Refuses whatever would be ignored on this platform, or in this format.
    pub fn check(&self, format: u32) -> Result<(), Error> {
        self.check_format(format).and_then(|()| self.check_values()).map_err(Error::Attestation)?;
        self.check_processors().and_then(|()| self.check_zeros(format)).map_err(Error::Attestation)
    }

    /// A register that nothing was measured into pins nothing. Stored jobs must still open.
    fn check_zeros(&self, format: u32) -> Result<(), Message> {
        let has_zero = |name: &&&str| {
            let mut values = self.measurement.get(**name).into_iter().flat_map(|values| &values.0);
            values.any(|value| value.0.iter().all(|&byte| byte == 0))
        };
        match self.platform.registers().0.iter().find(has_zero) {
            Some(name) if format >= 3 && self.platform == Platform::Tdx => Err(message!(
                "attestation.measurement.{name} is zero, so it would accept whatever that register \
                 should cover; give the value that deploy/measure.py prints, and start the machine \
                 without a virtual TPM"
            )),
            _ => Ok(()),
        }
    }

    fn check_values(&self) -> Result<(), Message> {
        let platform = self.platform;
        let foreign = |setting: &str, name: &str, known: &[&str]| {
            let known = if known.is_empty() { "none".into() } else { known.join(", ") };
            let name = printable(name);
            Err(message!(
                "attestation.{setting}: `{name}` does not apply to {platform}, which takes: {known}"
            ))
        };
        let (registers, length) = platform.registers();
        for (name, values) in &self.measurement {
            if !(registers.contains(&&**name) || platform == Platform::Tdx && name == "rtmr3") {
                return foreign("measurement", name, registers);
            }
            if values.0.is_empty() {
                return Err(message!("attestation.measurement.{name} lists no value; give one"));
            }
            if let Some(value) = values.0.iter().find(|value| value.0.len() != length) {
                let (found, needed) = (2 * value.0.len(), 2 * length);
                return Err(message!(
                    "attestation.measurement.{name} has {found} digits; on {platform} it has \
                     {needed}"
                ));
            }
        }
        if let Some(part) =
            self.min_tcb.keys().find(|part| !platform.tcb_parts().contains(&&***part))
        {
            return foreign("min-tcb", part, platform.tcb_parts());
        }
        if let Some(risk) = self.allow.iter().find(|risk| !platform.risks().contains(risk)) {
            let known: Vec<_> = platform.risks().iter().map(Risk::to_string).collect();
            let known: Vec<_> = known.iter().map(String::as_str).collect();
            return foreign("allow", &risk.to_string(), &known);
        }
        if let Some(id) =
            self.machines.iter().find(|id| !platform.machine_lengths().contains(&id.0.len()))
        {
            return Err(message!(
                "attestation.machines: {id} is not the ID of a machine on {platform}; \
                 `oblige verify` prints one"
            ));
        }
        Ok(())
    }

    /// All that a job of this format still lacks, each as the option that supplies it and the reason.
    pub fn missing(&self, format: u32) -> Vec<Message> {
        let registers = self.platform.registers().0.iter();
        let unpinned = registers.filter(|name| !self.measurement.contains_key(**name));
        let mut missing = Vec::new();
        if unpinned.clone().next().is_some() {
            missing.push(Message::by_wording(|wording| {
                let each = |spell: fn(&&str) -> String| {
                    Vec::from_iter(unpinned.clone().map(spell)).join(",")
                };
                let options = match wording {
                    Wording::Keys => each(|name| format!("attestation.measurement.{name}")),
                    _ => format!(
                        "{} {}",
                        wording.option("measurement"),
                        each(|name| format!("{name}=HEX"))
                    ),
                };
                format!("{options}: the server's program")
            }));
        }
        if self.platform != Platform::SevSnp || format < 3 {
            return missing;
        }
        let floors: Vec<_> = if self.processors.is_empty() {
            missing.push(message!([processor], "{processor} NAME: which of AMD's may serve"));
            let parts = NEEDED_FLOORS.iter().filter(|part| !is_set(&self.min_tcb, part));
            parts.map(|part| format!("{part}=N")).collect()
        } else {
            self.processors.iter().flat_map(|(name, own)| self.missing_floors(*name, own)).collect()
        };
        if !floors.is_empty() {
            missing.push(message!(
                [min_tcb],
                "{min_tcb} {}: the oldest firmware to accept",
                floors.join(",")
            ));
        }
        if self.processors.contains_key(&Processor::Milan)
            && !self.allow.contains(&Risk::ForgeableReports)
        {
            let allowed: String = self.allow.iter().map(|risk| format!("{risk},")).collect();
            missing.push(message!([processor, allow], "a {processor} other than milan, or {allow} {allowed}{}: a host can forge Milan's reports",
                Risk::ForgeableReports
            ));
        }
        missing
    }

    /// A floor that an older job set for any processor must be set again for each.
    fn missing_floors(&self, processor: Processor, own: &Floors) -> Vec<String> {
        let is_missing = |part: &&&str| match NEEDED_FLOORS.contains(part) {
            true => !is_set(&own.min_tcb, part),
            false => is_set(&self.min_tcb, part) && !own.min_tcb.contains_key(**part),
        };
        let parts = processor.tcb_parts().iter().filter(is_missing);
        parts.map(|part| format!("{processor}.{part}=N")).collect()
    }

    /// A release that knows an older format alone must read every job of it in the same way.
    fn check_format(&self, format: u32) -> Result<(), Message> {
        let allows = |risk| self.allow.contains(&risk);
        let has_list = self.measurement.values().any(|values| values.0.len() > 1);
        let newer = [
            ("processors", 2, !self.processors.is_empty()),
            ("measurement, with several values,", 2, has_list),
            ("allow, with `unchecked-aliases`,", 2, allows(Risk::UncheckedAliases)),
            ("allow, with `forgeable-reports`,", 3, allows(Risk::ForgeableReports)),
        ];
        match newer.iter().find(|(_, since, is_used)| *is_used && format < *since) {
            Some((key, since, _)) => Err(message!(
                "attestation.{key} needs job format {since}; `oblige job renew` writes the job in \
                 the latest"
            )),
            None => Ok(()),
        }
    }

    fn check_processors(&self) -> Result<(), Message> {
        for (processor, floors) in &self.processors {
            let key = format!("attestation.processors.{processor}");
            if self.platform != Platform::SevSnp {
                return Err(message!("{key} does not apply to {}", self.platform));
            }
            if self.min_tcb.values().any(|&least| least > 0) {
                return Err(message!(
                    [min_tcb],
                    "attestation.min-tcb: each processor numbers its firmware in its own way, so \
                     write {key}.min-tcb; a new job takes it as {min_tcb} {processor}.PART=N"
                ));
            }
            let parts = processor.tcb_parts();
            if let Some(part) = floors.min_tcb.keys().find(|part| !parts.contains(&&***part)) {
                let (part, parts) = (printable(part), parts.join(", "));
                return Err(message!("{key}.min-tcb: `{part}` is not one of {parts}"));
            }
            if i64::try_from(floors.mitigations).is_err() {
                return Err(message!("{key}.mitigations: it must be below 2^63"));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
