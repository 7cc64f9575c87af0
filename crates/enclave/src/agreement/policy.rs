//! What a job asks of the server's hardware: the `[attestation]` table of a job file.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::text::{Hex, printable};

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
    /// The kind of trusted hardware.
    Platform { Simulated = "simulated", SevSnp = "sev-snp", Tdx = "tdx", Sgx = "sgx" }
}

words! {
    /// A weakness of a machine, which a party refuses unless the job allows it by name.
    Risk {
        Smt = "smt",
        VisibleCiphertext = "visible-ciphertext",
        DynamicPlatform = "dynamic-platform",
        CachedKeys = "cached-keys",
        SwHardeningNeeded = "sw-hardening-needed",
        ConfigurationNeeded = "configuration-needed",
        OutOfDate = "out-of-date",
    }
}

impl Platform {
    /// The registers that a job must pin, and the length of each in bytes.
    pub fn registers(self) -> (&'static [&'static str], usize) {
        match self {
            Self::Simulated => (&[], 0),
            Self::SevSnp => (&["launch"], 48),
            // MRTD covers the firmware alone; the kernel and the initrd are in the others.
            Self::Tdx => (&["mrtd", "rtmr0", "rtmr1", "rtmr2"], 48),
            Self::Sgx => (&["mrenclave"], 32),
        }
    }

    /// The version numbers for which a job may set a minimum.
    pub fn tcb_parts(self) -> &'static [&'static str] {
        match self {
            Self::Simulated => &[],
            Self::SevSnp => &["bootloader", "tee", "snp", "microcode", "fmc"],
            Self::Tdx | Self::Sgx => &["evaluation"],
        }
    }

    pub fn risks(self) -> &'static [Risk] {
        use Risk::*;
        match self {
            Self::Simulated => &[],
            Self::SevSnp => &[Smt, VisibleCiphertext],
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

    /// The lengths of a machine's ID: AMD's chip ID (short from Turin on), or Intel's PPID.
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
    /// The expected value of each register.
    #[serde(default)]
    pub measurement: BTreeMap<String, Hex>,
    #[serde(default)]
    pub min_tcb: BTreeMap<String, u32>,
    #[serde(default)]
    pub allow: BTreeSet<Risk>,
    /// The only machines that may serve. Empty means any.
    #[serde(default)]
    pub machines: BTreeSet<Hex>,
}

impl Policy {
    /// Refuses what is missing, and whatever would be ignored on this platform.
    pub fn check(&self) -> Result<(), String> {
        let platform = self.platform;
        let foreign = |setting: &str, name: &str, known: &[&str]| {
            let known = if known.is_empty() { "none".into() } else { known.join(", ") };
            let name = printable(name);
            Err(format!(
                "attestation.{setting}: `{name}` does not apply to {platform}, which takes: {known}"
            ))
        };
        let (registers, length) = platform.registers();
        for (name, value) in &self.measurement {
            if !(registers.contains(&&**name) || platform == Platform::Tdx && name == "rtmr3") {
                return foreign("measurement", name, registers);
            }
            if value.0.len() != length {
                let (found, needed) = (2 * value.0.len(), 2 * length);
                return Err(format!(
                    "attestation.measurement.{name} has {found} digits; on {platform} it has {needed}"
                ));
            }
        }
        if let Some(name) = registers.iter().find(|name| !self.measurement.contains_key(**name)) {
            return Err(format!(
                "{platform} needs attestation.measurement.{name}, the server's expected \
                 measurement; `job init` takes it as --measurement {name}=HEX"
            ));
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
        match self.machines.iter().find(|id| !platform.machine_lengths().contains(&id.0.len())) {
            Some(id) => Err(format!(
                "attestation.machines: {id} is not the ID of a machine on {platform}; \
                 `oblige verify` prints one"
            )),
            None => Ok(()),
        }
    }
}
