//! Which checks make an audit, and running them side by side.

mod cases;
mod coverage;
mod every_verb;
// Only the tracer uses some of it.
#[cfg_attr(not(all(target_os = "linux", target_arch = "x86_64")), allow(dead_code))]
mod frames;
mod inputs;
pub mod planted;
pub mod report;
// Only the tracer uses some of it.
#[cfg_attr(not(all(target_os = "linux", target_arch = "x86_64")), allow(dead_code))]
mod symbols;
mod taint;
mod target;
#[cfg_attr(not(all(target_os = "linux", target_arch = "x86_64")), path = "untraceable.rs")]
mod trace;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod tracer;
mod valgrind;
mod view;
mod wired;

use std::collections::BTreeSet;
use std::iter::repeat;
use std::panic::resume_unwind;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use oblige_enclave::algorithms::Programs;
use oblige_oblivious::Simd;
use oblige_protocol::job::EngineName;

use self::cases::{Case, Cases};
pub use self::every_verb::audited;
use self::report::{Check, Kind, Report, Verdict};
use self::target::{Target, TargetError};
use self::view::Views;

/// Each holds a few traces in memory.
const MOST_WORKERS: usize = 4;
/// Every engine that is a scan of its own.
const SCANS: [EngineName; 3] = [EngineName::Grid, EngineName::Stream, EngineName::Route];

pub struct Audit {
    programs: Programs,
    thorough: bool,
    only: Option<String>,
    /// The best back end to audit.
    best: Simd,
    target: Target,
    /// This very program, which has the planted leaks that a server-only build lacks.
    own: Target,
}

/// Some checks that run in turn on one core.
#[derive(Clone, Copy)]
enum Task {
    Trace(EngineName, Simd),
    Taint(EngineName, Simd),
    View(EngineName),
    TraceControls,
    TaintControls,
}

impl Audit {
    /// An audit of `binary`, or else of this program.
    pub fn new(
        binary: Option<&Path>,
        programs: &Programs,
        best: Simd,
        thorough: bool,
    ) -> Result<Audit, TargetError> {
        let own = std::env::current_exe().map_err(TargetError::NoOwnPath)?;
        let target = Target::open(binary.unwrap_or(&own), programs)?;
        let (programs, own) = (target.programs.clone(), Target::open(&own, programs)?);
        Ok(Audit { programs, thorough, only: None, best, target, own })
    }

    /// Has `trace` and `taint` check one program alone.
    pub fn only(self, only: Option<String>) -> Audit {
        Audit { only, ..self }
    }

    fn cases(&self, engine: EngineName, simd: Simd) -> Cases<'_> {
        Cases { programs: &self.programs, engine, simd, only: self.only.as_deref() }
    }

    /// `progress` is told how many of how many parts are done.
    pub fn run(self, progress: &(dyn Fn(usize, usize) + Sync)) -> Report {
        let tasks = self.tasks();
        let (next, finished) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let work = &|worker| {
            trace::keep_to_core(worker);
            // One for all of a worker's tasks, so that it steps through shared code only once.
            let mut session = trace::Session::new(&self.target);
            let mut done = Vec::new();
            let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            for number in numbers.take_while(|&number| number < tasks.len()) {
                done.extend(
                    self.perform(tasks[number], &mut session).into_iter().zip(repeat(number)),
                );
                progress(finished.fetch_add(1, Ordering::Relaxed) + 1, tasks.len());
            }
            (done, session.reached())
        };
        progress(0, tasks.len());
        let workers = thread::available_parallelism().map_or(1, usize::from).min(MOST_WORKERS);
        let (done, reached): (Vec<_>, Vec<_>) = thread::scope(|scope| {
            let workers: Vec<_> =
                (0..workers).map(|worker| scope.spawn(move || work(worker))).collect();
            workers
                .into_iter()
                .map(|w| w.join().unwrap_or_else(|panic| resume_unwind(panic)))
                .unzip()
        });

        let mut done = done.concat();
        done.sort_by_key(|(check, number)| (check.control, check.check, *number));
        let reached = BTreeSet::from_iter(reached.concat());
        let is_known = self.target.is_named() && !reached.is_empty();
        let symbols = self.target.symbols.as_ref().filter(|_| is_known);
        Report {
            checks: done.into_iter().map(|(check, _)| check).collect(),
            unreached: symbols.map(|symbols| coverage::unreached(symbols, &reached)),
            notes: self.notes(),
        }
    }

    /// The slowest come first, so that the cores finish together.
    fn tasks(&self) -> Vec<Task> {
        let on_scans = |task: fn(EngineName, Simd) -> Task, simd| {
            let has_jobs = move |scan: &&_| !self.cases(**scan, simd).traced(false).is_empty();
            self.scans().iter().filter(has_jobs).map(move |engine| task(*engine, simd))
        };
        let taints =
            self.back_ends(taint::can_run).into_iter().flat_map(|s| on_scans(Task::Taint, s));
        let traces = self.back_ends(|_| true).into_iter().flat_map(|s| on_scans(Task::Trace, s));
        // The view's controls need mapped IDs, so they run on `grid`, in this program if need be.
        let views = SCANS
            .into_iter()
            .filter(|scan| *scan == SCANS[0] || self.scans().contains(scan))
            .map(Task::View);
        let controls = [Task::TaintControls, Task::TraceControls];
        taints.chain(traces).chain(views).chain(controls).collect()
    }

    fn scans(&self) -> &'static [EngineName] {
        if self.target.hello.has_paper { &SCANS } else { &[EngineName::Route] }
    }

    /// Of the back ends that a check can run, all or the best; slowest first.
    fn back_ends(&self, can_run: fn(Simd) -> bool) -> Vec<Simd> {
        let is_better = |simd: &Simd| simd.name() != self.best.name();
        let usable = Simd::available().rev().skip_while(is_better).filter(|&simd| can_run(simd));
        let mut chosen: Vec<Simd> =
            usable.take(if self.thorough { usize::MAX } else { 1 }).collect();
        chosen.reverse();
        chosen
    }

    fn perform(&self, task: Task, session: &mut trace::Session) -> Vec<Check> {
        let cases = |engine, simd| self.cases(engine, simd);
        let first_scan = self.scans()[0];
        match task {
            Task::Trace(engine, simd) => {
                let named = self.target.symbols.as_ref().filter(|_| self.target.is_named());
                let verdict = match named
                    .and_then(|named| coverage::missing_module(named, self.target.hello.has_paper))
                {
                    Some(path) => Verdict::Broken(format!("the binary has no function in {path}")),
                    None => session.check(cases(engine, simd), self.thorough),
                };
                vec![Check::new(Kind::Trace, engine, simd, None, verdict)]
            }
            Task::Taint(engine, simd) => {
                let verdict = taint::check(&self.target, cases(engine, simd), self.thorough);
                vec![Check::new(Kind::Taint, engine, simd, None, verdict)]
            }
            Task::View(engine) => self.view(cases(engine, self.best), engine == SCANS[0]),
            Task::TraceControls => {
                let cases = cases(first_scan, self.best);
                let in_entry = |case: &Case| session.control_in_entry(case, &self.programs);
                let mut session = trace::Session::new(&self.own);
                self.controls(Kind::Trace, cases, in_entry, |number| session.control(number))
            }
            Task::TaintControls => {
                let simd = self.back_ends(taint::can_run).pop().unwrap_or(self.best);
                let cases = cases(first_scan, simd);
                let in_entry =
                    |case: &Case| taint::control_in_entry(&self.target, case, &self.programs);
                self.controls(Kind::Taint, cases, in_entry, |n| taint::control(&self.own, n))
            }
        }
    }

    /// The controls of `trace` or `taint`: those in the target, and those that `audit` runs.
    fn controls(
        &self,
        kind: Kind,
        cases @ Cases { engine, simd, .. }: Cases,
        mut in_entry: impl FnMut(&Case) -> Verdict,
        mut audit: impl FnMut(usize) -> Verdict,
    ) -> Vec<Check> {
        let mut checks = Vec::new();
        for (description, case) in cases.leaking() {
            let engine = if checks.is_empty() { engine } else { EngineName::Route };
            checks.push(Check::new(kind, engine, simd, Some(&description), in_entry(&case)));
        }
        for (number, leak) in planted::LEAKS.iter().enumerate() {
            // Where the processor lacks an instruction, the enclave cannot leak by it either.
            let needed = |name| Simd::available().find(|simd| simd.name() == name);
            let Some(simd) = leak.simd.map_or(Some(simd), needed) else { continue };
            if leak.checks.contains(&kind) {
                checks.push(Check::new(kind, engine, simd, Some(leak.description), audit(number)));
            }
        }
        checks
    }

    fn view(&self, cases: Cases, with_controls: bool) -> Vec<Check> {
        let is_of_target = self.scans().contains(&cases.engine);
        let views =
            Views::watch(if is_of_target { &self.target } else { &self.own }, cases, self.thorough);
        let judge = |leak: Option<&view::Leak>| {
            let verdict = match (&views, leak) {
                (Ok(views), None) => views.check(),
                (Ok(views), Some(leak)) => views.control(leak),
                (Err(error), _) => Verdict::Broken(error.clone()),
            };
            Check::new(Kind::View, cases.engine, cases.simd, leak.map(|l| l.description), verdict)
        };
        let leaks = view::LEAKS.iter().filter(|_| with_controls).map(Some);
        is_of_target.then_some(None).into_iter().chain(leaks).map(judge).collect()
    }

    fn notes(&self) -> Vec<String> {
        let programs: Vec<&str> =
            self.programs.signatures().iter().map(|program| program.name).collect();
        let mut notes = vec![match &self.only {
            Some(only) => format!("Only {only} was traced and tainted, and no rule on results."),
            None => format!("The programs audited are {}.", programs.join(", ")),
        }];
        if !self.target.hello.has_paper {
            notes.push("The binary has no engine but route.".to_owned());
        }
        if self.target.hello.debug_build {
            notes.push(
                "This is a debug build, whose run-time checks branch on secrets. \
                 Audit a release build."
                    .to_owned(),
            );
        }
        if !taint::can_run(self.best) {
            notes.push("Valgrind has no AVX-512, so only `trace` covers that back end.".to_owned());
        }
        let best = self.best.name();
        if best != "avx512" && cfg!(target_arch = "x86_64") {
            notes.push(format!(
                "Back ends above {best} were not run. Audit on the server's kind of processor, \
                 with its setting of OBLIGE_SIMD."
            ));
        }
        notes.push("An audit is a check and not a proof, and it sees no timing.".to_owned());
        notes
    }
}
