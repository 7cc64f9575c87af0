//! A folder with keys, edge files and a job, and the commands that its parties would type.

use std::collections::HashMap;
use std::fmt::Write;
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use crate::process::Process;

pub const OBLIGE: &str = env!("CARGO_BIN_EXE_oblige");

pub struct Site {
    folder: TempDir,
    pub parties: Vec<String>,
}

impl Site {
    pub fn empty() -> Self {
        Self { folder: TempDir::new().unwrap(), parties: Vec::new() }
    }

    /// Parties with overlapping vertices, and a simulated job that `job init` makes of `options`.
    pub fn new(parties: &[&str], edges: u64, options: &str) -> Self {
        let mut site = Self::empty();
        site.parties = parties.iter().map(ToString::to_string).collect();
        for (place, party) in (0..).zip(parties) {
            site.start(&format!("keygen {party}")).exits(0);
            site.write(&format!("{party}.csv"), &edge_list(place, edges));
        }
        site.init("job.toml", options);
        site
    }

    /// Two parties, and the simplest job.
    pub fn pair() -> Self {
        Self::new(&["ann", "bob"], 300, "pagerank --iterations 3")
    }

    /// Unless `options` say otherwise, it is the paper's job: all values, in three rounds on a grid.
    pub fn init(&self, file: &str, options: &str) {
        let papers = [("--results", "all"), ("--release", "values"), ("--om", "1MiB")];
        let unset = papers.into_iter().filter(|(flag, _)| !options.contains(flag));
        let unset: String = unset.map(|(flag, value)| format!(" {flag} {value}")).collect();
        self.init_with_defaults(file, &format!("{options}{unset}"));
    }

    pub fn init_with_defaults(&self, file: &str, options: &str) {
        let keys: String =
            self.parties.iter().map(|party| format!(" --party {party}.pub")).collect();
        let job =
            self.start(&format!("job init {options} --name trial --platform simulated{keys}"));
        self.write(file, &job.exits(0).stdout);
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    pub fn start(&self, arguments: &str) -> Process {
        Process::start(
            Command::new(OBLIGE).args(arguments.split_whitespace()).current_dir(&self.folder),
        )
    }

    /// As [`Site::start`], under the shell's `ulimit` with these flags.
    pub fn start_under(&self, limit: &str, arguments: &str) -> Process {
        let script = format!("ulimit {limit} && exec \"$0\" {arguments}");
        Process::start(Command::new("sh").args(["-c", &script, OBLIGE]).current_dir(&self.folder))
    }

    /// The files in `folder` whose names have this `ending`, in order, each with the folder.
    pub fn files(&self, folder: &str, ending: &str) -> Vec<String> {
        let names = std::fs::read_dir(self.path(folder)).into_iter().flatten();
        let names = names.map(|file| format!("{folder}/{}", file.unwrap().file_name().display()));
        let mut names = Vec::from_iter(names.filter(|name| name.ends_with(ending)));
        names.sort();
        names
    }

    /// Writes `PARTY.toml` for each party, with these `more` settings, in which `@` is its name.
    pub fn configure(&self, server: &str, more: &str) {
        for party in &self.parties {
            let settings = format!(
                "job = 'job.toml'\nkey = '@.key'\nserver = '{server}'\nedges = '@.csv'\nout = '@.out'\n{more}"
            );
            self.write(&format!("{party}.toml"), &settings.replace('@', party));
        }
    }

    /// Starts a `command` with the settings of `party`.
    pub fn by(&self, party: &str, command: &str) -> Process {
        self.start(&format!("{command} --config {party}.toml"))
    }

    /// What `job show --full` says of this job, on one line.
    pub fn shown(&self, job: &str) -> String {
        self.write("shown.toml", job);
        let shown = self.start("job show shown.toml --full").exits(0).stdout;
        shown.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    pub fn fingerprint(&self, job: &str) -> String {
        self.shown(job).split_once("Fingerprint: ").unwrap().1[..64].into()
    }

    /// The server, and its address.
    pub fn serve(&self) -> (Process, String) {
        self.serve_at("127.0.0.1:0")
    }

    pub fn serve_at(&self, address: &str) -> (Process, String) {
        self.serve_with(address, &[])
    }

    /// `OBLIGE_TEST_SERVER` names another build to test as the server, such as the server-only one.
    pub fn serve_with(&self, address: &str, flags: &[&str]) -> (Process, String) {
        let (program, job) = match std::env::var_os("OBLIGE_TEST_SERVER") {
            Some(program) => {
                let entries = Command::new(OBLIGE)
                    .args(["job", "export"])
                    .arg(self.path("job.toml"))
                    .output();
                std::fs::write(self.path("job.json"), entries.unwrap().stdout).unwrap();
                (program, "job.json")
            }
            None => (OBLIGE.into(), "job.toml"),
        };
        let mut command = Command::new(program);
        command.args(["serve", job, "--listen", address]).args(flags);
        command.args((job == "job.toml").then_some("--report=server.json"));
        let mut server = Process::start(command.current_dir(&self.folder));
        let address = server.says("listening on ");
        (server, address)
    }

    pub fn join(&self, party: &str, server: &str, more: &str) -> Process {
        self.start(&format!("join job.toml {party}.csv --key {party}.key --server {server} --out {party}.out.csv {more}"))
    }

    /// Has these parties join, and sees the job through to the results that `run` gives.
    #[track_caller]
    pub fn finish(&self, server: Process, address: &str, parties: &[&str]) {
        let joined: Vec<_> = parties.iter().map(|party| self.join(party, address, "")).collect();
        joined.into_iter().for_each(|party| drop(party.exits(0)));
        server.exits(0);
        self.compare_with_run("");
    }

    #[track_caller]
    pub fn compare_with_run(&self, more: &str) {
        if !self.path("run").exists() {
            let files: String = self.parties.iter().map(|party| format!(" {party}.csv")).collect();
            self.start(&format!("run --job job.toml{files} --out run {more}")).exits(0);
        }
        let all = |file: &dyn Fn(&String) -> String| {
            without_labels(
                &self.parties.iter().map(|party| self.read(&file(party))).collect::<Vec<_>>(),
            )
        };
        let (joined, ran) =
            (all(&|party| format!("{party}.out.csv")), all(&|party| format!("run/{party}.csv")));
        assert!(ran.len() > 2 * self.parties.len());
        assert!(joined == ran, "`join` and `run` differ");
    }
}

/// An address at which nothing listens now.
pub fn free_address() -> String {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string()
}

/// Each party shares half of its range of IDs with the next.
fn edge_list(place: u64, edges: u64) -> String {
    let mut state = place + 1;
    let mut below = |bound: u64| {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) % bound
    };
    let first = place * edges / 2;
    let mut text = format!("source,target,weight\nv{first},v{},1\n", first + 1);
    for _ in 1..edges {
        writeln!(text, "v{},v{},{}", first + below(edges), first + below(edges), 1 + below(9))
            .unwrap();
    }
    text
}

/// All rows, with component labels, which are new in every run, numbered as they first appear.
fn without_labels(files: &[String]) -> Vec<String> {
    let mut numbers = HashMap::new();
    let mut rows = Vec::new();
    for file in files {
        let column = file.lines().next().unwrap().split(',').position(|name| name == "component");
        for line in file.lines() {
            let mut fields: Vec<String> = line.split(',').map(String::from).collect();
            if let Some(label) = column.map(|column| &mut fields[column]) {
                let next = numbers.len();
                *label = numbers.entry(label.clone()).or_insert(next).to_string();
            }
            rows.push(fields.join(","));
        }
    }
    rows
}
