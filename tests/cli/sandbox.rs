//! A folder of files in which the binary runs, and what it printed.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::{env, fs};

pub const BINARY: &str = env!("CARGO_BIN_EXE_oblige");

pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Sandbox {
        Sandbox(tempfile::tempdir().unwrap())
    }

    /// A sandbox with one file, `a.csv`.
    pub fn with(content: impl AsRef<[u8]>) -> Sandbox {
        Sandbox::new().file("a.csv", content)
    }

    pub fn file(self, name: &str, content: impl AsRef<[u8]>) -> Sandbox {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    /// Links a file of the published test data in, under its own name.
    pub fn published(self, name: &str) -> Sandbox {
        std::os::unix::fs::symlink(published(name), self.path(name)).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn list(&self, folder: &str) -> Vec<String> {
        let names =
            fs::read_dir(self.path(folder)).unwrap().map(|entry| entry.unwrap().file_name());
        names.map(|name| name.into_string().unwrap()).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// `oblige` with arguments that are separated by spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(BINARY);
        command.args(arguments.split_whitespace()).current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        self.command(&format!("run {arguments}")).output().unwrap().into()
    }

    /// Runs with `input` on a pipe to standard input.
    pub fn pipe(&self, input: &[u8], arguments: &str) -> Ran {
        let mut command = self.command(&format!("run {arguments}"));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        child.stdin.take().unwrap().write_all(input).unwrap();
        child.wait_with_output().unwrap().into()
    }
}

pub fn test_data() -> PathBuf {
    fs::canonicalize(env::var_os("OBLIGE_TEST_DATA").expect("set OBLIGE_TEST_DATA")).unwrap()
}

pub fn published(name: &str) -> PathBuf {
    test_data().join("graphs").join(name)
}

pub fn published_text(name: &str) -> String {
    let file = fs::File::open(published(name)).unwrap();
    std::io::read_to_string(flate2::read::GzDecoder::new(file)).unwrap()
}

pub fn gzip(content: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

#[derive(Debug)]
pub struct Ran {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Ran {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn ok(self) -> Ran {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self
    }

    /// Succeeded, and without a warning.
    #[track_caller]
    pub fn clean(self) -> Ran {
        assert!(!self.stderr.contains("warning"), "{}", self.stderr);
        self.ok()
    }

    #[track_caller]
    pub fn warns(self, parts: &[&str]) -> Ran {
        let has_all =
            |line: &str| line.starts_with("warning: ") && parts.iter().all(|p| line.contains(p));
        assert!(self.stderr.lines().any(has_all), "no warning with {parts:?} in: {}", self.stderr);
        self.ok()
    }

    /// Ended with `status`, no results, and one error that has all of `parts`.
    #[track_caller]
    pub fn fails(&self, status: i32, parts: &[&str]) {
        assert_eq!((self.status, self.stdout.as_str()), (Some(status), ""), "{}", self.stderr);
        let errors: Vec<_> =
            self.stderr.lines().filter(|line| line.starts_with("error: ")).collect();
        assert_eq!(errors.len(), 1, "{}", self.stderr);
        assert!(parts.iter().all(|part| errors[0].contains(part)), "{parts:?} in: {}", errors[0]);
    }

    /// A column of the CSV on standard output, whose fields have no quotes.
    #[track_caller]
    pub fn column(&self, name: &str) -> Vec<&str> {
        assert!(matches!(self.status, Some(0 | 3)), "{}", self.stderr);
        let mut rows = self.stdout.lines().map(|line| line.split(','));
        let at = rows.next().unwrap().position(|column| column == name).expect("no such column");
        rows.map(|mut row| row.nth(at).unwrap()).collect()
    }

    #[track_caller]
    pub fn by_vertex(&self, name: &str) -> BTreeMap<&str, &str> {
        self.column("vertex").into_iter().zip(self.column(name)).collect()
    }

    #[track_caller]
    pub fn distinct(&self, name: &str) -> usize {
        self.column(name).into_iter().collect::<BTreeSet<_>>().len()
    }

    #[track_caller]
    pub fn has_ranks(&self, expected: &[(&str, f64)]) {
        let ranks = self.by_vertex("pagerank");
        for (vertex, expected) in expected {
            let rank: f64 = ranks[vertex].parse().unwrap();
            assert!((rank / expected - 1.0).abs() < 1e-5, "{vertex} has {rank}, not {expected}");
        }
    }
}
