//! What an audit found.

use oblige_oblivious::Simd;
use oblige_protocol::job::EngineName;
use serde::Serialize;

#[derive(Serialize)]
pub struct Report {
    pub checks: Vec<Check>,
    /// The enclave's functions that no trace reached, if that is known.
    pub unreached: Option<Vec<Unreached>>,
    /// What a reader should know of the limits of this audit.
    pub notes: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Trace,
    Taint,
    View,
}

#[derive(Clone, Serialize)]
pub struct Check {
    pub check: Kind,
    pub engine: String,
    pub simd: &'static str,
    /// Whether this is a planted leak. It passes by being caught.
    pub control: bool,
    pub passed: bool,
    /// Whether it could not run. It has then not passed.
    pub skipped: bool,
    pub detail: String,
}

/// A function, of which the compiler may have made several copies under one name.
#[derive(Serialize)]
pub struct Unreached {
    pub function: String,
    pub unreached_copies: usize,
    pub copies: usize,
}

/// What came of one check.
pub(crate) enum Verdict {
    /// It saw no leak. The text says what it looked at.
    Clean(String),
    Leak(String),
    /// The enclave or the check broke, so nothing is known.
    Broken(String),
    /// It cannot run here. The text has the remedy.
    Skipped(String),
}

impl Verdict {
    pub fn unsupported() -> Verdict {
        Verdict::Skipped("this check needs Linux on x86-64; audit on such a machine".to_owned())
    }
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Kind::Trace => "trace",
            Kind::Taint => "taint",
            Kind::View => "view",
        }
    }
}

impl Check {
    /// `planted` describes the leak, if this is a control.
    pub(crate) fn new(
        check: Kind,
        engine: EngineName,
        simd: Simd,
        planted: Option<&str>,
        verdict: Verdict,
    ) -> Check {
        let skipped = matches!(verdict, Verdict::Skipped(_));
        let (passed, detail) = match (planted, verdict) {
            (None, Verdict::Clean(text)) => (true, text),
            (None, Verdict::Leak(text) | Verdict::Broken(text) | Verdict::Skipped(text)) => {
                (false, text)
            }
            (Some(leak), Verdict::Leak(text)) => (true, format!("{leak}: caught\n{text}")),
            (Some(leak), Verdict::Clean(text)) => (false, format!("{leak}: missed\n{text}")),
            (Some(leak), Verdict::Broken(text) | Verdict::Skipped(text)) => {
                (false, format!("{leak}: {text}"))
            }
        };
        let (engine, simd) = (engine.to_string(), simd.name());
        Check { check, engine, simd, control: planted.is_some(), passed, skipped, detail }
    }

    pub fn failed(&self) -> bool {
        !self.passed && !self.skipped
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_control_passes_only_by_being_caught_and_a_skip_never_passes() {
        let verdicts = [Verdict::Clean, Verdict::Leak, Verdict::Broken, Verdict::Skipped];
        let outcomes = |planted| {
            verdicts.map(|verdict| {
                let verdict = verdict(String::new());
                let check =
                    Check::new(Kind::Trace, EngineName::Grid, Simd::best(), planted, verdict);
                (check.passed, check.failed())
            })
        };
        let (pass, fail, skip) = ((true, false), (false, true), (false, false));
        assert_eq!(outcomes(None), [pass, fail, fail, skip]);
        assert_eq!(outcomes(Some("a leak")), [fail, pass, fail, skip]);
    }
}
