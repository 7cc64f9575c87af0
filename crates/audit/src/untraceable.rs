//! Stands in for `trace` on systems that the tracer is not written for.

use oblige_enclave::algorithms::Programs;

use super::cases::{Case, Cases};
use super::report::Verdict;
use super::target::Target;

pub(crate) fn keep_to_core(_: usize) {}

pub(crate) struct Session;

impl Session {
    pub fn new(_: &Target) -> Session {
        Session
    }

    pub fn check(&mut self, _: Cases, _: bool) -> Verdict {
        Verdict::unsupported()
    }

    pub fn control_in_entry(&mut self, _: &Case, _: &Programs) -> Verdict {
        Verdict::unsupported()
    }

    pub fn control(&mut self, _: usize) -> Verdict {
        Verdict::unsupported()
    }

    pub fn reached(&self) -> Vec<u64> {
        Vec::new()
    }
}
