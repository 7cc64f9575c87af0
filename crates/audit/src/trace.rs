//! `trace`, the host's view: runs with equal public values must have equal traces.

use std::io;

use oblige_enclave::algorithms::Programs;
use oblige_protocol::job::parse_size;
use oblige_server::audit::protocol;
use oblige_server::audit::protocol::Tag;

use super::cases::{Case, Cases};
use super::inputs::Secrets;
use super::planted;
use super::report::Verdict;
use super::target::Target;
pub(crate) use super::tracer::keep_to_core;
use super::tracer::{Ending, Trace, Tracer};

/// Traces runs of one binary.
pub(crate) struct Session<'a> {
    /// The error says why nothing can be traced here.
    tracer: Result<Tracer<'a>, String>,
    /// Whether the binary's functions have names.
    named: bool,
    /// Traces whose memory can be used again.
    spare: Vec<Trace>,
}

/// What the runs of one job came to.
struct Compared {
    /// How many runs had the trace of an earlier one.
    equal: usize,
    steps: usize,
    largest_om: Option<u64>,
}

impl<'a> Session<'a> {
    pub fn new(target: &'a Target) -> Session<'a> {
        let symbols = target.symbols.as_ref().ok_or_else(|| {
            "the binary is not a 64-bit ELF file; give the executable, and no wrapper".to_owned()
        });
        let tracer = symbols.and_then(|symbols| {
            Tracer::start(target.command(), symbols).map_err(|error| {
                format!(
                    "cannot trace a child process: {error}; run the audit outside any debugger, \
                     where ptrace is allowed (kernel.yama.ptrace_scope at most 1; in a container, \
                     --cap-add SYS_PTRACE) and memory may be both written and run"
                )
            })
        });
        Session { tracer, named: target.is_named(), spare: Vec::new() }
    }

    pub fn check(&mut self, cases: Cases, thorough: bool) -> Verdict {
        let jobs = cases.traced(thorough);
        let (mut equal, mut steps, mut largest_om) = (0, 0, None);
        for case in &jobs {
            let compared = match self.compare_job(case, cases.programs) {
                Ok(compared) => compared,
                Err(Verdict::Leak(text)) => return Verdict::Leak(format!("{text}\nin {case}")),
                Err(Verdict::Broken(text)) => return Verdict::Broken(format!("{text}\nin {case}")),
                Err(verdict) => return verdict,
            };
            let om = crate::frames::option(&case.setup, "om").unwrap_or_default();
            let allowed = parse_size(om);
            if let Some(bytes) = compared.largest_om.filter(|&bytes| Some(bytes) > allowed) {
                return Verdict::Leak(format!(
                    "{case} used an OM of {bytes} bytes, with --om {om}"
                ));
            }
            equal += compared.equal;
            steps += compared.steps;
            largest_om = largest_om.max(compared.largest_om);
        }
        let om = largest_om.map_or("no OM region".to_owned(), |b| format!("OM up to {b} bytes"));
        let (jobs, secrets, millions) = (jobs.len(), Secrets::ALL.len(), steps as f64 / 1e6);
        Verdict::Clean(format!(
            "{jobs} jobs on {secrets} inputs each, {equal} equal pairs of traces, \
             {millions:.0} million steps, {om}"
        ))
    }

    /// Audits the leak in the hidden entry.
    pub fn control_in_entry(&mut self, case: &Case, programs: &Programs) -> Verdict {
        let compared = self.compare_job(case, programs);
        self.judge_control(compared)
    }

    /// Audits one of [`planted::LEAKS`].
    pub fn control(&mut self, number: usize) -> Verdict {
        let compared = self.compare(|secrets| secrets.script_for_leak(number));
        self.judge_control(compared)
    }

    /// An address in each stretch of code that has run.
    pub fn reached(&self) -> Vec<u64> {
        self.tracer.iter().flat_map(Tracer::reached).collect()
    }

    fn judge_control(&self, compared: Result<Compared, Verdict>) -> Verdict {
        match compared {
            Ok(compared) => Verdict::Clean(format!("{} equal pairs of traces", compared.equal)),
            Err(Verdict::Leak(text)) if self.named && !planted::is_planted(&text) => {
                Verdict::Broken(format!("another leak hides it\n{text}"))
            }
            Err(verdict) => verdict,
        }
    }

    fn compare_job(&mut self, case: &Case, programs: &Programs) -> Result<Compared, Verdict> {
        self.compare(|secrets| secrets.script(case, programs))
    }

    /// Runs each kind of secrets. A run is compared with the first that made the same public.
    fn compare(
        &mut self,

        script: impl Fn(Secrets) -> io::Result<Vec<u8>>,
    ) -> Result<Compared, Verdict> {
        let tracer = self.tracer.as_mut().map_err(|why| Verdict::Skipped(why.clone()))?;
        let broken = |error: io::Error| Verdict::Broken(format!("the tracer failed: {error}"));
        let mut firsts: Vec<(Option<Vec<u8>>, Secrets, Trace)> = Vec::new();
        let mut compared = Compared { equal: 0, steps: 0, largest_om: None };
        for secrets in Secrets::ALL {
            let mut trace = self.spare.pop().unwrap_or_default();
            let output = match tracer.run(&script(secrets).map_err(broken)?, &mut trace) {
                Ok(Ending::Done(output)) => output,
                Ok(Ending::Failed(how)) => {
                    let name = secrets.name();
                    return Err(Verdict::Broken(format!(
                        "on {name}, the enclave ended with {how}"
                    )));
                }
                Err(error) => return Err(broken(error)),
            };
            compared.steps += trace.steps();
            compared.largest_om = compared.largest_om.max(trace.largest_om);
            let public = published(&output);
            let Some((_, other, first)) = firsts.iter().find(|(same, ..)| *same == public) else {
                firsts.push((public, secrets, trace));
                continue;
            };
            if let Some(found) = tracer.compare(first, &trace) {
                let ([a, b], [step_a, step_b]) = ([other.name(), secrets.name()], found.steps);
                return Err(Verdict::Leak(format!(
                    "{}: the traces differ after {} steps\n{a}: {step_a}\n{b}: {step_b}",
                    found.function, found.after
                )));
            }
            compared.equal += 1;
            self.spare.push(trace);
        }
        self.spare.extend(firsts.into_iter().map(|(.., trace)| trace));
        if compared.equal == 0 {
            return Err(Verdict::Broken("no two runs had the same public values".to_owned()));
        }
        Ok(compared)
    }
}

/// What a run made public: its iterations and rounded pairs, or why it was refused.
fn published(mut output: &[u8]) -> Option<Vec<u8>> {
    let mut frames = std::iter::from_fn(|| protocol::read(&mut output).ok().flatten());
    frames.find(|(tag, _)| *tag == Tag::Iterations).map(|(_, body)| body)
}
