//! `taint`, every input of a size at once: to memcheck all secrets and keys are undefined, and it
//! objects to each branch and address that depends on one.

use std::collections::BTreeSet;
use std::io;

use oblige_enclave::algorithms::Programs;
use oblige_oblivious::Simd;
use oblige_server::audit::protocol;
use oblige_server::audit::protocol::Tag;

use super::cases::{Case, Cases};
use super::inputs::Secrets;
use super::planted;
use super::report::Verdict;
use super::symbols::locate;
use super::target::Target;
use super::valgrind::{self, Complaint, Fault};

/// The path of the only functions whose addresses may depend on secrets.
const KERNELS: &str = "oblige_paper::om::kernels::";

const MOST_PLACES_SHOWN: usize = 10;

/// Whether Valgrind has the instructions of this back end.
pub(crate) fn can_run(simd: Simd) -> bool {
    simd.name() != "avx512"
}

pub(crate) fn check(target: &Target, cases: Cases, thorough: bool) -> Verdict {
    let kernels = (!cases.has_no_om()).then_some(KERNELS);
    if !target.is_named() {
        return Verdict::Skipped(
            "the binary has no symbols, so its OM kernels cannot be told from other code; \
             audit it before it is stripped"
                .to_owned(),
        );
    }
    let mut jobs = cases.tainted(thorough);
    jobs.insert(0, jobs[0].clone());
    let count = jobs.len();
    let complaints = match run(target, script(jobs, true, cases.programs), count) {
        Ok(complaints) => complaints,
        Err(verdict) => return verdict,
    };
    let (excused, leaks): (Vec<_>, Vec<_>) =
        complaints.iter().partition(|c| is_excused(c, kernels));
    let jobs = format!("{count} jobs, no secret branch or address");
    match (leaks.is_empty(), kernels, excused.len()) {
        (false, ..) => Verdict::Leak(describe(&leaks)),
        (true, None, _) => Verdict::Clean(format!("{jobs}, nothing excused")),
        (true, Some(_), 0) => Verdict::Broken(
            "memcheck saw no secret address even in the OM, so the edges are not marked as secret"
                .to_owned(),
        ),
        (true, Some(_), _) => Verdict::Clean(format!("{jobs}, but for addresses in OM kernels")),
    }
}

/// Audits the leak in the hidden entry.
pub(crate) fn control_in_entry(target: &Target, case: &Case, programs: &Programs) -> Verdict {
    judge_control(target, run(target, script(vec![case.clone()], false, programs), 1))
}

/// Audits one of [`planted::LEAKS`].
pub(crate) fn control(target: &Target, number: usize) -> Verdict {
    judge_control(target, run(target, Secrets::Random.script_for_leak(number), 0))
}

fn judge_control(target: &Target, complaints: Result<Vec<Complaint>, Verdict>) -> Verdict {
    let complaints = match complaints {
        Ok(complaints) => complaints,
        Err(verdict) => return verdict,
    };
    let is_planted = |complaint: &&Complaint| match target.is_named() {
        true => complaint.functions.first().is_some_and(|name| planted::is_planted(name)),
        false => true,
    };
    let unexcused = complaints.iter().filter(|c| !is_excused(c, Some(planted::KERNELS)));
    match unexcused.filter(is_planted).collect::<Vec<_>>()[..] {
        [] => Verdict::Clean("memcheck did not object to it".to_owned()),
        ref leaks => Verdict::Leak(describe(leaks)),
    }
}

/// The jobs one after another. Which secrets they get matters only to when `auto` stops.
fn script(jobs: Vec<Case>, noise_first: bool, programs: &Programs) -> io::Result<Vec<u8>> {
    // An upload that is refused ends its job early, so only a job that comes twice gets one.
    let kinds = noise_first
        .then_some(&Secrets::Noise)
        .into_iter()
        .chain(Secrets::ALL[..Secrets::WELL_FORMED].iter().cycle());
    let scripts = jobs.into_iter().zip(kinds).map(|(mut case, secrets)| {
        case.setup.blank_replies = true;
        secrets.script(&case, programs)
    });
    Ok(scripts.collect::<io::Result<Vec<_>>>()?.concat())
}

/// What memcheck objects to in `script`, which must complete so many `jobs`.
fn run(
    target: &Target,
    script: io::Result<Vec<u8>>,
    jobs: usize,
) -> Result<Vec<Complaint>, Verdict> {
    // Elsewhere the probes do nothing, and all would look well.
    if !cfg!(all(target_os = "linux", target_arch = "x86_64")) {
        return Err(Verdict::unsupported());
    }
    let script = script.map_err(|error| Verdict::Broken(error.to_string()))?;
    let skipped = |why: &str| {
        Verdict::Skipped(format!(
            "cannot run Valgrind: {why}; install it (on Debian, `apt install valgrind`), and see \
             that `valgrind true` works"
        ))
    };
    let mut command = target.command();
    if target.symbols.as_ref().is_some_and(|symbols| symbols.is_static) {
        command.envs(valgrind::FOR_STATIC_GLIBC);
    }
    let (output, complaints) =
        valgrind::run(&command, &script).map_err(|error| skipped(&error.to_string()))?;
    let errors = String::from_utf8_lossy(&output.stderr);
    let mut frames = &output.stdout[..];
    if crate::frames::expect(&mut frames, Tag::Hello).is_err() {
        let why = errors.lines().find(|line| !line.trim().is_empty());
        return Err(skipped(why.unwrap_or("it did not start the binary")));
    }
    let frames = std::iter::from_fn(|| protocol::read(&mut frames).ok().flatten());
    let completed = frames.filter(|(tag, _)| *tag == Tag::Iterations).count();
    complaints.filter(|_| output.status.success() && completed == jobs).ok_or_else(|| {
        Verdict::Broken(format!(
            "under Valgrind the enclave ended after {completed} of {jobs} jobs, with {}: {}",
            output.status,
            errors.trim()
        ))
    })
}

fn is_excused(complaint: &Complaint, kernels: Option<&str>) -> bool {
    let in_kernel = kernels.zip(complaint.functions.first()).is_some_and(|(k, f)| f.starts_with(k));
    complaint.fault == Fault::Address && in_kernel
}

/// A line for each function and kind of fault.
fn describe(complaints: &[&Complaint]) -> String {
    let line = |complaint: &&Complaint| {
        let what = match complaint.fault {
            Fault::Branch => "a branch or a mask depends on a secret",
            Fault::Address => "an address depends on a secret",
            Fault::Other => &complaint.what,
        };
        let function = complaint.functions.first().map_or("an unknown function", String::as_str);
        let callers = complaint.functions.iter().skip(1).map(String::as_str);
        format!("{}: {what}", locate(function, callers))
    };
    let mut lines = Vec::from_iter(complaints.iter().map(line).collect::<BTreeSet<_>>());
    if let more @ 1.. = lines.len().saturating_sub(MOST_PLACES_SHOWN) {
        lines.splice(MOST_PLACES_SHOWN.., [format!("and {more} more")]);
    }
    lines.join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_addresses_in_a_kernel_itself_are_excused() {
        let kernel = "oblige_paper::om::kernels::gather";
        let excused = |fault, functions: &[&str], kernels| {
            let functions = functions.iter().map(ToString::to_string).collect();
            is_excused(&Complaint { fault, what: String::new(), functions }, kernels)
        };
        assert!(excused(Fault::Address, &[kernel, "main"], Some(KERNELS)));
        assert!(!excused(Fault::Address, &[kernel, "main"], None));
        assert!(!excused(Fault::Branch, &[kernel], Some(KERNELS)));
        assert!(!excused(Fault::Other, &[kernel], Some(KERNELS)));
        assert!(!excused(Fault::Address, &["memcpy", kernel], Some(KERNELS)));
        assert!(!excused(Fault::Address, &[], Some(KERNELS)));
    }
}
