//! `oblige bench`, at tiny sizes. No time is compared with anything.
#![cfg(feature = "cli")]

use std::fs;
use std::process::Command;

use serde_json::Value;

/// A folder in which the binary runs.
struct Sandbox(tempfile::TempDir);

impl Sandbox {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn file(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        fs::write(self.0.path().join(name), content).unwrap();
        self
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn list(&self, folder: &str) -> Vec<String> {
        let entries = self.0.path().join(folder).read_dir().unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Standard output and standard error of a run that ends with `status`.
    fn bench(&self, arguments: &str, status: i32) -> [String; 2] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_oblige"));
        command.arg("bench").args(arguments.split_whitespace()).current_dir(self.0.path());
        let output = command.output().unwrap();
        let texts = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(status), "{arguments}: {}", texts[1]);
        texts
    }
}

/// Runs an experiment, checks that its three outputs go together, and gives its table and points.
fn experiment(sandbox: &Sandbox, name: &str, options: &str) -> (String, Vec<Value>) {
    let [table, _] = sandbox.bench(&format!("{name} --out found {options}"), 0);
    assert_eq!(sandbox.list("found"), [format!("{name}.json"), format!("{name}.svg")]);
    let record: Value = serde_json::from_str(&sandbox.read(&format!("found/{name}.json"))).unwrap();
    assert_eq!((&record["version"], &record["complete"]), (&1.into(), &true.into()));
    let (processor, simd) =
        (record["processor"].as_str().unwrap(), record["simd"].as_str().unwrap());
    let svg = sandbox.read(&format!("found/{name}.svg"));
    assert!(svg.starts_with("<svg") && svg.trim_end().ends_with("</svg>") && !svg.contains("NaN"));
    for text in [&table, &svg] {
        assert!(text.contains(&format!("{processor}, {} thread", record["threads"])), "{text}");
        assert!(text.contains(simd));
    }
    (table, record["points"].as_array().unwrap().clone())
}

fn each(list: &[Value], pointer: &str) -> Vec<Value> {
    list.iter().map(|item| item.pointer(pointer).cloned().unwrap_or_default()).collect()
}

fn methods(point: &Value) -> &[Value] {
    point["methods"].as_array().unwrap()
}

#[test]
fn methods_times_three_algorithms_by_every_method() {
    let (table, points) = experiment(&Sandbox::new(), "methods", "--shrink 65536 --budget 1e9");
    let names = ["grid", "stream", "route", "sort-scan", "sort-scan-no-om", "oram", "plain"];
    let methods = methods(&points[0]);
    assert_eq!(each(methods, "/method"), names);
    assert_eq!(each(methods, "/algorithms/2/algorithm"), ["wcc"; 7]);
    assert_eq!(each(methods, "/algorithms/2/extrapolated"), [false; 7]);
    assert_eq!(each(&points, "/vertices"), [11_264_052 >> 16]);
    assert!(table.contains("stand-in") && !table.contains('~'), "{table}");
    assert!(names.iter().all(|name| table.contains(&format!(" {name} |"))), "{table}");
}

#[test]
fn what_the_budget_cuts_short_is_marked() {
    let options = "--shrink 65536 --budget 0 --methods plain,sort-scan,plain";
    let (table, points) = experiment(&Sandbox::new(), "methods", options);
    for algorithm in 0..3 {
        let marks = each(methods(&points[0]), &format!("/algorithms/{algorithm}/extrapolated"));
        assert_eq!(marks, [true, false]);
    }
    assert!(table.contains("~ is extrapolated"), "{table}");
}

#[test]
fn scale_has_21_points_and_judges_auto_at_each() {
    let (table, points) = experiment(&Sandbox::new(), "scale", "--shrink 65536 --quick --om 4KiB");
    let sizes = (6..=11).flat_map(|n| (n..=11).map(move |m| [1u64 << n, 1 << m]));
    assert_eq!(points.len(), 21);
    for (point, [vertices, rows]) in points.iter().zip(sizes) {
        assert!(point["vertices"] == vertices && point["rows"] == rows);
        let [b, k, l, slots] = ["b", "k", "l", "slots"].map(|key| &point["methods"][0][key]);
        let [b, k, l] = [b, k, l].map(|size| size.as_u64().unwrap());
        assert!(*slots == b * b * l && b * k >= vertices && 12 * (k + 8) <= 4096, "{point}");
        let seconds = |engine: &str| {
            let row = methods(point).iter().find(|row| row["method"] == engine).unwrap();
            row["algorithms"][0]["seconds"].as_f64().unwrap()
        };
        let picked = seconds(point["auto"]["engine"].as_str().unwrap());
        let over_best = picked / seconds("grid").min(seconds("stream"));
        let stated = point["auto"]["over_best"].as_f64().unwrap();
        assert!((stated / over_best - 1.0).abs() < 1e-9, "{point}");
    }
    assert!(table.contains("auto ÷ best") && table.contains("sort ÷ route"), "{table}");
}

#[test]
fn what_does_not_fit_is_marked_and_the_rest_runs() {
    let options = "--shrink 65536 --budget 0 --memory 0.00005";
    let (table, points) = experiment(&Sandbox::new(), "scale", options);
    let fits = |point: &Value| -> Vec<bool> {
        each(methods(point), "/too_large").iter().map(Value::is_null).collect()
    };
    assert!(!fits(&points[0]).contains(&false) && !fits(&points[20]).contains(&true));
    assert!(points.iter().map(fits).any(|fits| fits.contains(&true) && fits.contains(&false)));
    assert!(table.contains("too large |"), "{table}");
    experiment(&Sandbox::new(), "parties", "--memory 0");
}

#[test]
fn om_size_leaves_k_uncapped() {
    let sandbox =
        Sandbox::new().file("a.csv", (0..70_000).map(|n| format!("{n},0\n")).collect::<String>());
    let options = "a.csv --om 256KiB --budget 0 --methods grid,route";
    let (_, points) = experiment(&sandbox, "om-size", options);
    assert_eq!(each(&points, "/om"), ["64KiB", "128KiB", "256KiB", "512KiB", "1MiB", "none"]);
    assert_eq!(each(&points[..5], "/methods/0/b"), [13, 7, 4, 2, 1]);
    assert_eq!(each(methods(&points[5]), "/method"), ["route"]);
}

#[test]
fn parties_deals_one_graph_among_1_to_256() {
    let (_, points) = experiment(&Sandbox::new(), "parties", "--shrink 8192 --budget 0 --om 4KiB");
    assert_eq!(each(&points, "/parties"), [1, 2, 4, 8, 16, 32, 64, 128, 256]);
    assert_eq!(each(&points, "/edges"), vec![points[0]["edges"].clone(); 9]);
    let filled = |point: usize| points[point]["methods"][0]["filled"].as_f64().unwrap();
    assert!(filled(8) < filled(0) && filled(0) <= 1.0);
}

#[test]
fn every_experiment_takes_the_users_files() {
    for name in ["methods", "scale", "om-size", "parties"] {
        let sandbox =
            Sandbox::new().file("a.csv", "x,y\ny,z\ny,z\nz,z\n").file("b.csv", "y,z\nw,x\n");
        let (_, points) = experiment(&sandbox, name, "a.csv b.csv --undirected --source w --quick");
        let last = points.last().unwrap();
        assert!(last["vertices"] == 4 && last["edges"] == 6, "{last}");
    }
}

#[test]
fn bad_input_is_refused_before_any_work() {
    let sandbox = Sandbox::new().file("a.csv", "x,x\n").file("methods.json", "x,y\n");
    for (arguments, status, part) in [
        ("speed", 2, "invalid value"),
        ("scale --shrink 3", 2, "power of two"),
        ("scale --budget -1", 2, "not negative"),
        ("scale --methods fast", 2, "invalid value"),
        ("scale --om none", 2, "give a size"),
        ("scale --om 1", 2, "too small"),
        ("om-size --om 8KiB", 2, "16KiB"),
        ("parties --parties 3", 2, "leave it out"),
        ("methods a.csv --shrink 2", 2, "cannot be used with"),
        ("methods --source x", 2, "need edge files"),
        ("methods a.csv", 1, "nothing to time"),
        ("methods missing.csv", 1, "missing.csv"),
        ("methods --out a.csv/x", 1, "cannot be written"),
        ("methods methods.json --out .", 1, "never overwritten"),
    ] {
        let [table, error] = sandbox.bench(arguments, status);
        assert!(table.is_empty() && error.contains(part), "{arguments}: {error}");
    }
    assert_eq!(sandbox.list("."), ["a.csv", "methods.json"]);
}
