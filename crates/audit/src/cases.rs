//! The jobs that are audited. Programs come from the registry, so none can be forgotten.

use std::fmt;

use oblige_enclave::algorithms::Programs;
use oblige_jobfile::JobFacts;
use oblige_oblivious::Simd;
use oblige_protocol::job::{Computation, Declared, EngineName, Job, Kind, Om};
use oblige_server::audit::protocol::Setup;

/// All the public values of a job.
#[derive(Clone)]
pub(crate) struct Case {
    pub setup: Setup,
    pub size: &'static Size,
}

pub(crate) struct Size {
    /// `n`.
    pub vertices: usize,
    /// Each party's `n_i` and `l_i`; under `route`, the most vertices and edges that it has.
    pub parties: &'static [(usize, usize)],
    om: u64,
    /// The most places in a chunk.
    chunk: Option<usize>,
    threads: u8,
    tiny: bool,
    wide: bool,
}

/// Three chunks, the last of them short. No length is a whole number of rows.
const SMALL: Size = Size {
    vertices: 53,
    parties: &[(40, 37), (0, 0), (29, 20)],
    om: 4 << 10,
    chunk: Some(28),
    threads: 2,
    tiny: true,
    wide: false,
};

/// Under `route`, with two buckets.
const SMALL_WIDE: Size = Size { wide: true, threads: 3, ..SMALL };

/// One block, which the threads share, with enough rows for every kind of pass of the networks.
const DEEP: Size = Size {
    vertices: 300,
    parties: &[(260, 416), (170, 240), (101, 9)],
    om: 8 << 10,
    chunk: None,
    ..SMALL
};

const DEEP_WIDE: Size = Size { wide: true, threads: 1, ..DEEP };

/// Under `route`: several tiles and pieces, with enough rows for every kind of pass on words and bits.
const TILED: Size =
    Size { vertices: 110, parties: &[(90, 3000), (40, 100)], chunk: Some(512), ..SMALL };
/// The least that there can be.
const SINGLE: Size = Size { vertices: 1, parties: &[(1, 1)], threads: 1, ..SMALL };

/// The block sizes and thresholds of real jobs, and two chunks that all but fill the OM.
const MEDIUM: Size =
    Size { vertices: 495, parties: &[(300, 72), (300, 40)], chunk: None, tiny: false, ..SMALL };

/// Enough for columns on pages of their own, and for fields of 16 bits on the wire.
const LARGE: Size =
    Size { vertices: 33_001, parties: &[(20_000, 24_576), (14_000, 9216)], om: 1 << 20, ..MEDIUM };

/// The programs with binned sums, but for `risk`, by which those are still traced at every size.
const WITH_BINNED_SUMS: [&str; 3] = ["ppr", "every-verb", "edge-verbs"];

// The options of a job, as bits.
const PLAIN: u8 = 0;
const NORMALIZE: u8 = 1;
const UNDIRECTED: u8 = 2;
const WEIGHTED: u8 = 4;
const ADD_REPEATS: u8 = 8;
const AUTO: u8 = 16;
const ALL_BUT_AUTO: u8 = AUTO - 1;
const BACKWARDS: u8 = 32;
const BOTH_WAYS: u8 = 64;
const OPTIONS: [(u8, &str, &str); 7] = [
    (NORMALIZE, "normalize", "true"),
    (UNDIRECTED, "undirected", "true"),
    (WEIGHTED, "weighted", "true"),
    (ADD_REPEATS, "repeats", "add"),
    (AUTO, "iterations", "auto"),
    (BACKWARDS, "direction", "backwards"),
    (BOTH_WAYS, "direction", "both"),
];

/// Makes the jobs for one scan on one back end.
#[derive(Clone, Copy)]
pub(crate) struct Cases<'a> {
    pub programs: &'a Programs,
    pub engine: EngineName,
    pub simd: Simd,
    /// The one program that is traced and tainted, if not all are.
    pub only: Option<&'a str>,
}

impl Cases<'_> {
    /// The jobs to trace, which between them reach every function.
    pub fn traced(&self, thorough: bool) -> Vec<Case> {
        let mut cases = self.listed(thorough);
        // On portable code a larger job's pairs and binned sums make traces of gigabytes. There they
        // are traced in the small jobs, and left to memcheck in the others.
        let is_long = |name: &&str| self.needs_pairs(name) || WITH_BINNED_SUMS.contains(name);
        let is_large = |case: &&mut Case| case.size.vertices >= DEEP.vertices;
        for case in cases.iter_mut().filter(is_large).filter(|_| self.simd.name() == "scalar") {
            let kept = case.setup.algorithms.split(',').filter(|name| !is_long(name));
            case.setup.algorithms = Vec::from_iter(kept).join(",");
        }
        self.chosen(cases)
    }

    /// Rules on results are the same code for every program, so one alone is audited without them.
    fn chosen(&self, mut cases: Vec<Case>) -> Vec<Case> {
        let Some(only) = self.only else { return cases };
        cases.retain_mut(|Case { setup, .. }| {
            let all = std::mem::replace(&mut setup.algorithms, only.into());
            all.split(',').any(|name| name == only)
                && !setup.options.iter().any(|(key, _)| key == "most-hits")
        });
        cases
    }

    fn listed(&self, thorough: bool) -> Vec<Case> {
        let mut cases = self.together(&[&SMALL], &[PLAIN, WEIGHTED | BOTH_WAYS, ALL_BUT_AUTO]);
        cases.extend(self.alone(&[&SMALL], &[AUTO]));
        cases.extend(self.together(&[&DEEP], &[PLAIN]));
        cases.extend(self.ruled(&SMALL, "top:5"));
        if self.has_no_om() {
            let all = self.all_programs();
            let fixed = [("edges", "confirmed"), ("pad-vertices", "60"), ("pad-edges", "50")];
            cases.push(with(self.case(&all, &SMALL, WEIGHTED), &fixed));
            cases.push(self.case("pagerank,bfs", &TILED, PLAIN));
            cases.push(self.case("pagerank,bfs,wcc", &SMALL_WIDE, PLAIN));
            cases.push(with(self.case("pagerank", &SMALL, PLAIN), &[("quorum", "1")]));
            let window = [("edges", "confirmed"), ("time-unit", "step"), ("until", "9")];
            cases.push(with(self.case("pagerank,sssp", &SMALL, WEIGHTED), &window));
            cases.extend(self.timed());
            cases.extend(self.paired());
            cases.extend(self.over_payments(&SMALL));
            cases.extend(self.standing());
            // Enough iterations to come to the shortcuts.
            cases.push(with(self.case("wcc", &SINGLE, PLAIN), &[("iterations", "17")]));
        }
        if thorough {
            cases.extend(self.together(
                &[&SMALL_WIDE],
                &[PLAIN, WEIGHTED, ALL_BUT_AUTO, ADD_REPEATS | BACKWARDS],
            ));
            cases.extend(self.together(&[&DEEP, &DEEP_WIDE, &SINGLE, &MEDIUM], &[ALL_BUT_AUTO]));
            cases.extend(self.ruled(&DEEP, "top:120"));
            cases.extend(self.over_payments(&SMALL_WIDE));
        }
        cases
    }

    /// The jobs for memcheck, which needs only one run of each.
    pub fn tainted(&self, thorough: bool) -> Vec<Case> {
        let mut cases = self.listed(true);
        for mut case in self.together(&[&SMALL, &DEEP], &[WEIGHTED | AUTO]) {
            case.setup.in_turn = false;
            cases.push(case);
        }
        if thorough {
            let all: Vec<u8> = (PLAIN..=ALL_BUT_AUTO | AUTO).collect();
            let singly = [NORMALIZE, UNDIRECTED, WEIGHTED, ADD_REPEATS, AUTO];
            cases.extend(self.together(&[&SINGLE, &SMALL], &all));
            cases.extend(self.together(&[&SMALL_WIDE, &DEEP, &MEDIUM], &singly));
            cases.extend(self.alone(&[&SMALL], &all));
            // What it adds is the same code on every back end, and the scalar one would take minutes.
            if self.simd.name() != "scalar" {
                cases.extend(self.together(&[&LARGE], &[ALL_BUT_AUTO]));
            }
        }
        self.chosen(cases)
    }

    /// Jobs that branch on their last reply, and what each shows. That of the first ends with a label,
    /// which is new in each run. The others are over payments, whose replies are made in another way.
    pub fn leaking(&self) -> Vec<(String, Case)> {
        let ends_with_label = |name: &&str| {
            self.job_of(name).is_some_and(|job| {
                job.columns().last().is_some_and(|(_, kind)| kind == Kind::Label)
            })
        };
        let first =
            self.case(self.names().max_by_key(ends_with_label).unwrap_or(""), &SMALL, PLAIN);
        let others = Self { engine: EngineName::Route, ..*self }.over_payments(&SMALL);
        let others =
            others.into_iter().map(|case| (format!(" of {}", case.setup.algorithms), case));
        let leak = |(which, mut case): (String, Case)| {
            case.setup.leak_last_reply = true;
            (format!("a branch on a byte of the last reply{which}"), case)
        };
        [(String::new(), first)].into_iter().chain(others).map(leak).collect()
    }

    /// A job of all programs, for parties that bring graphs of their own.
    pub fn viewed(&self, parties: u8, iterations: u32) -> Setup {
        let names = Vec::from_iter(self.names().chain(self.timed_names()));
        let mut setup = self.case(&names.join(","), &SMALL, PLAIN).setup;
        setup.options.push(("time-unit".into(), "step".into()));
        setup.options.push(("iterations".into(), iterations.to_string()));
        Setup { parties, threads: 1, ..setup }
    }

    /// Whether the scan claims to need no OM.
    pub fn has_no_om(&self) -> bool {
        self.engine == EngineName::Route
    }

    /// A job for each rule on results, with every guard. `top` is the rule of that name.
    fn ruled(&self, size: &'static Size, top: &str) -> Vec<Case> {
        let guards = [("results", "own"), ("most-hits", "4"), ("least-sources", "3")];
        let mut cases = vec![with(self.case(&self.all_programs(), size, PLAIN), &guards)];

        // A rule sees only the kind of a step's first column, and whether it has further ones.
        let (mut seen, mut names, mut further) = (Vec::new(), Vec::new(), Vec::new());
        for job in self.names().filter_map(|name| self.job_of(name)) {
            let (step, columns) = (&job.steps[0], &job.steps[0].declared.columns);
            let Some(first) = columns.first().filter(|first| first.kind != Kind::Label) else {
                continue;
            };
            let form = (first.kind, columns.len() > 1, step.declared.sources);
            if !seen.contains(&form) {
                seen.push(form);
                names.push(step.algorithm.name);
                further.extend(columns[1..].iter().map(|column| column.heading));
            }
        }
        for rule in ["bands:0.01,1,3", top].into_iter().filter(|_| !names.is_empty()) {
            let case = with(self.case(&names.join(","), size, PLAIN), &guards);
            cases.push(with(case, &[("release", rule), ("also", &further.join(","))]));
        }
        cases
    }

    /// The programs that follow payments: alone, under a rule, and beside those that need edges.
    fn timed(&self) -> Vec<Case> {
        let confirmed = [("edges", "confirmed"), ("results", "own")];
        let mut cases = Vec::new();
        for name in self.timed_names() {
            let all = format!("{},{name}", self.all_programs());
            let columns = self.declared(name).map_or(Vec::new(), |needs| needs.columns);
            let further =
                Vec::from_iter(columns.iter().skip(1).map(|column| column.heading)).join(",");
            let ruled = [("release", "bands:1,3"), ("also", &further), ("most-hits", "4")];
            let has_rules = columns.first().is_some_and(|first| first.kind != Kind::Label);
            cases.extend([
                with(self.case(name, &SMALL, AUTO), if has_rules { &ruled } else { &[] }),
                with(self.case(name, &SMALL, BACKWARDS), &[("cases", "false"), ("hops", "2")]),
                self.case(name, &DEEP, BACKWARDS),
                self.case(&all, &SMALL, ALL_BUT_AUTO),
                with(self.case(&all, &SMALL, WEIGHTED | ADD_REPEATS), &confirmed),
            ]);
        }
        cases
    }

    /// What the other jobs leave out of a join of pairs: hubs, keys of two words, and a fixed
    /// number of pairs, which some of the inputs are refused for.
    fn paired(&self) -> Vec<Case> {
        let cases = |name| {
            [
                with(self.case(name, &SMALL_WIDE, PLAIN), &[("max-degree", "3")]),
                with(self.case(name, &SMALL, PLAIN), &[("pad-pairs", "7")]),
            ]
        };
        self.names().filter(|name| self.needs_pairs(name)).flat_map(cases).collect()
    }

    /// The programs over payments, each alone. Their bounds are so low that some inputs pass them.
    fn over_payments(&self, size: &'static Size) -> Vec<Case> {
        let options = [
            ("hops", "3"),
            ("least-amount", "0.02"),
            ("most-cases", "5"),
            ("most-traced", "20"),
            ("most-rows", "7"),
            ("least-chain", "2"),
        ];
        let all = self.programs.signatures().iter().map(|program| program.name);
        let own = all.filter(|name| self.has_no_om() && self.is_over_payments(name));
        own.map(|name| with(self.case(name, size, PLAIN), &options)).collect()
    }

    /// Standing jobs, each of which is asked twice, takes a new upload, and is asked again. Between them
    /// they have every kind of ask, and a step that reads none.
    fn standing(&self) -> Vec<Case> {
        let guards = [("results", "own"), ("least-sources", "2"), ("most-sources", "20")];
        let of_accounts = with(self.case("risk,trace,degrees", &SMALL, PLAIN), &guards);
        let of_accounts = with(of_accounts, &[("count-sources", "false"), ("hops", "1")]);
        let of_payments =
            self.over_payments(&SMALL).into_iter().filter(|case| case.setup.algorithms == "funds");
        let cases = of_payments.map(|case| with(case, &[("hops", "2")])).chain([of_accounts]);
        let is_known = |case: &Case| case.setup.job(self.programs).is_ok();
        cases.map(|case| with(case, &[("runs", "3")])).filter(is_known).collect()
    }

    fn together(&self, sizes: &[&'static Size], options: &[u8]) -> Vec<Case> {
        self.each(&self.all_programs(), sizes, options)
    }

    fn alone(&self, sizes: &[&'static Size], options: &[u8]) -> Vec<Case> {
        self.names().flat_map(|name| self.each(name, sizes, options)).collect()
    }

    fn all_programs(&self) -> String {
        self.names().collect::<Vec<_>>().join(",")
    }

    /// The programs that the scan can run, and whose slots are edges. One that needs times would make
    /// them payments for all.
    fn names(&self) -> impl Iterator<Item = &str> {
        let all = self.programs.signatures().iter().map(|program| program.name);
        let can_run = |needs: Declared| self.has_no_om() || !needs.needs_route();
        let all = all.filter(|name| !self.is_over_payments(name));
        all.filter(move |name| !self.needs_times(name) && self.declared(name).is_none_or(can_run))
    }

    /// The others, if the scan can run them.
    fn timed_names(&self) -> impl Iterator<Item = &str> {
        let all = self.programs.signatures().iter().map(|program| program.name);
        all.filter(|name| self.has_no_om() && self.needs_times(name))
    }

    fn needs_pairs(&self, name: &str) -> bool {
        self.declared(name).is_some_and(|needs| needs.pairs.is_some())
    }

    fn is_over_payments(&self, name: &str) -> bool {
        self.declared(name).is_some_and(|needs| needs.followed.is_some())
    }

    fn needs_times(&self, name: &str) -> bool {
        self.declared(name).is_some_and(|needs| needs.times)
    }

    fn job_of(&self, name: &str) -> Option<Job> {
        Job::new(Computation::of(name), self.programs.signatures()).ok()
    }

    fn declared(&self, name: &str) -> Option<Declared> {
        Some(self.job_of(name)?.steps[0].declared.clone())
    }

    fn each(&self, algorithms: &str, sizes: &[&'static Size], options: &[u8]) -> Vec<Case> {
        let at = |size| options.iter().map(move |&options| self.case(algorithms, size, options));
        sizes.iter().copied().flat_map(at).collect()
    }

    fn case(&self, algorithms: &str, size: &'static Size, options: u8) -> Case {
        let om = if self.has_no_om() { Om::None } else { Om::Bytes(size.om) };
        let iterations =
            if options & AUTO == 0 { ("iterations", "2") } else { ("max-iterations", "3") };
        let chosen = OPTIONS
            .into_iter()
            .filter(|(bit, ..)| options & bit != 0)
            .map(|(_, key, value)| (key, value));
        let options =
            chosen.chain([iterations]).map(|(key, value)| (key.to_owned(), value.to_owned()));
        let scan =
            [("engine".to_owned(), self.engine.to_string()), ("om".to_owned(), om.to_string())];
        let options = options.chain(scan).collect();
        let setup = Setup {
            algorithms: algorithms.to_owned(),
            options,
            chunk: size.chunk,
            parties: size.parties.len() as u8,
            simd: self.simd.name().to_owned(),
            threads: size.threads,
            in_turn: true,
            tiny: size.tiny,
            wide: size.wide,
            blank_replies: false,
            leak_last_reply: false,
        };
        Case { setup, size }
    }
}

fn with(mut case: Case, options: &[(&str, &str)]) -> Case {
    case.setup.options.extend(options.iter().map(|&(key, value)| (key.into(), value.into())));
    case
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let setup = &self.setup;
        let options: String =
            setup.options.iter().map(|(key, value)| format!(" {key}={value}")).collect();
        write!(f, "`{}{options}` on {} vertices", setup.algorithms, self.size.vertices)
    }
}

#[cfg(test)]
mod tests {
    use oblige_protocol::job::money::Followed;
    use oblige_protocol::job::{EdgeRule, PairLimit, Recipients, Release, Step};

    use super::*;
    use crate::SCANS;

    #[test]
    fn every_thorough_case_is_a_job() {
        let programs = &crate::audited(&Programs::builtin());
        for (engine, simd) in SCANS.into_iter().flat_map(|e| Simd::available().map(move |s| (e, s)))
        {
            let each = programs.signatures().iter().map(|program| Some(program.name));
            for only in each.chain([None]) {
                for case in (Cases { programs, engine, simd, only }).traced(true) {
                    assert!(case.setup.job(programs).is_ok(), "{case}");
                }
            }
        }
    }

    /// A case drops an option that no step has, so a rule could leave the audit unnoticed.
    #[test]
    fn every_rule_is_in_a_traced_job_of_each_scan() {
        let programs = &crate::audited(&Programs::builtin());
        for engine in SCANS {
            let cases = Cases { programs, engine, simd: Simd::best(), only: None }.traced(false);
            let jobs = Vec::from_iter(cases.iter().map(|case| case.setup.job(programs).unwrap()));
            let has = |rule: fn(&Job) -> bool| jobs.iter().any(rule);
            assert!(has(|job| job.results == Recipients::Own));
            assert!(has(|job| job
                .steps
                .iter()
                .any(|step| step.most_hits.and(step.least_sources).is_some())));
            assert_eq!(has(|job| job.has_witnesses()), engine == EngineName::Route);
            assert_eq!(has(|job| job.edges == EdgeRule::Confirmed), engine == EngineName::Route);
            for is_over_payments in [false, true] {
                let is_asked =
                    |job: &Job| job.is_standing() && job.is_over_payments() == is_over_payments;
                assert_eq!(jobs.iter().any(is_asked), engine == EngineName::Route);
            }
            for followed in [Followed::Funds, Followed::Chains] {
                let is_traced = jobs.iter().any(|job| job.followed() == Some(followed));
                assert_eq!(is_traced, engine == EngineName::Route);
            }
            let steps = jobs.iter().flat_map(|job| &job.steps);
            let has_fixed_pairs = |step: &Step| step.declared.pairs == Some(PairLimit::Fixed(7));
            assert_eq!(steps.clone().any(has_fixed_pairs), engine == EngineName::Route);
            let with_more = || steps.clone().filter(|step| step.given_columns().len() > 1);
            let is_top = |step: &Step| matches!(step.release, Release::Top(_));
            assert!(with_more().any(is_top));
            assert!(with_more().any(|step| matches!(step.release, Release::Bands(_))));
        }
    }
}
