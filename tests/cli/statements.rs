//! Payments as banks export them. Each row of a test is a command, and what must come of it.

use crate::sandbox::{Sandbox, test_data};

/// What a command must come to.
pub enum Is {
    /// A column, and `ID=VALUE` for some vertices. One that is not reached has no value.
    Right(&'static str, &'static str),
    /// The same, with a warning that has this text.
    Warned(&'static str, &'static str, &'static str),
    /// An error that has all of these.
    Refused(&'static [&'static str]),
}

pub use Is::{Refused, Right, Warned};

#[track_caller]
pub fn check(sandbox: &Sandbox, command: &str, expected: &Is) {
    let ran = sandbox.run(command);
    let (column, values, warning) = match *expected {
        Right(column, values) => (column, values, None),
        Warned(column, values, warning) => (column, values, Some(warning)),
        Refused(parts) => {
            let error = ran.stderr.lines().find(|line| line.starts_with("error: "));
            let has_all = error.is_some_and(|error| parts.iter().all(|part| error.contains(part)));
            return assert!(has_all && ran.stdout.is_empty(), "{command}: {parts:?} in {ran:?}");
        }
    };
    assert_eq!(ran.status, Some(0), "{command}: {}", ran.stderr);
    let warnings = String::from_iter(ran.stderr.lines().filter(|line| line.starts_with("warning")));
    assert!(
        warning.map_or(warnings.is_empty(), |it| warnings.contains(it)),
        "{command}: {warnings}"
    );
    let found = ran.by_vertex(column);
    for (id, value) in values.split(' ').map(|pair| pair.split_once('=').unwrap()) {
        let is_near = |text: &str| {
            Some((text.parse::<f64>().ok()? - value.parse::<f64>().ok()?).abs() < 1e-12)
        };
        let is_right = found.get(id).is_some_and(|it| is_near(it).unwrap_or(*it == value));
        assert!(is_right, "{command}: {id} is not {value:?} in {found:?}");
    }
}

/// The inputs of `statements/` among the test data, with the answers that its README gives.
#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
#[rustfmt::skip]
fn the_reported_files_give_their_right_answers() {
    let sandbox = Sandbox::new();
    for entry in std::fs::read_dir(test_data().join("statements")).unwrap().map(Result::unwrap) {
        std::fs::copy(entry.path(), sandbox.path(entry.file_name().to_str().unwrap())).unwrap();
    }
    let (far, cashout) = ("mule=1 cashout=2 far=3 shop=", "mule=1 cashout=2 shop=");
    let statement = "mule=1 cashout=2 employer=";
    for (files, expected) in [
        ("midnight-north.csv midnight-south.csv", Right("trace", far)),
        ("midnight-north.csv midnight-south.parquet", Right("trace", far)),
        ("zoned-payments.csv --since 2026-06-10T09:00:00", Refused(&["--time-zone"])),
        ("zoned-payments.csv --since 2026-06-10", Refused(&["--time-zone"])),
        ("zoned-payments.csv --since 2026-06-10T09:00:00 --time-zone Europe/Berlin", Right("trace", "cashout=2 grocer=")),
        ("zone-column.csv", Right("trace", cashout)),
        ("split-time.csv", Right("trace", cashout)),
        ("split-time-date-wins.csv", Right("trace", cashout)),
        ("split-time-sheet.xlsx --time date+time", Right("trace", cashout)),
        ("split-time-typed.parquet --time date+time", Right("trace", cashout)),
        ("intdate-north.csv intdate-south.csv", Refused(&["--time-format", "excel"])),
        ("intdate-north.csv intdate-south.csv --time-format excel", Right("trace", cashout)),
        ("intdate-ddmmyyyy.csv", Refused(&["--time-format", "%d%m%Y"])),
        ("intdate-ddmmyyyy.csv --time-format %d%m%Y", Right("trace", cashout)),
        ("epoch-ms.csv", Right("trace", cashout)),
        ("serial-fraction.csv", Refused(&["--time-format", "excel"])),
        ("serial-fraction.csv --time-format excel", Right("trace", "cashout=2")),
        ("dst-repeat-north.csv dst-repeat-south.csv --time-zone Europe/Berlin", Right("trace", "cashout=2 far=3")),
        ("dst-gap.csv --time-zone Europe/Berlin", Refused(&["line 2"])),
        ("hour24.csv", Right("trace", cashout)),
        ("lag-north.csv lag-south.csv --edges confirmed --own lag-north=lag-north-own.csv --own lag-south=lag-south-own.csv", Right("trace", "mule=1 cashout=2")),
        ("statement-flag.csv", Right("trace", statement)),
        ("statement-signed.csv", Refused(&["--side"])),
        ("statement-signed.csv --side sign", Right("trace", statement)),
        ("no-counterparty.csv", Warned("trace", "mule=1 cashout=2", "1 row")),
        ("mt940.sta", Refused(&["MT940"])),
    ] {
        check(&sandbox, &format!("trace {files} --source victim"), &expected);
    }
    for (files, expected) in [
        ("currencies.csv", Refused(&["\"currency\"", "--currency"])),
        ("currencies.csv --currency EUR --rate JPY=0.005847953", Right("risk", "shop=0.45")),
        ("minor-units-north.csv minor-units-south.csv", Right("risk", "shop=0.45")),
        ("value-dt.csv", Right("risk", "shop=0.45")),
        ("both-legs.csv", Right("risk", "shop=0.25")),
    ] {
        check(&sandbox, &format!("risk {files} --source fraudster --hops 1"), &expected);
    }
    for (command, expected) in [
        ("trace zoned-payments.csv --sources zoned-theft.csv --source-time time", Refused(&["--time-zone"])),
        ("trace zoned-payments.csv --sources zoned-theft.csv --source-time time --time-zone Europe/Berlin", Right("trace", "mule=1 cashout=2 grocer=")),
        ("trace pacs008-flat.csv --source XX11VICTIM", Right("trace", "XX22MULE=1 XX33CASH=2")),
        ("trace status-rejected.csv --source mule", Refused(&["status", "--keep"])),
        ("trace status-rejected.csv --source mule --keep status:completed", Right("trace", "cashout=1 dealer=")),
        ("risk reversal-negative.csv --source victim", Right("risk", "mule=0.375 dealer=0")),
        ("risk parentheses.csv --source victim", Refused(&["line 3", "reversal"])),
        ("trace placeholder.csv --source XX11VICTIM", Warned("trace", "XX22MULE=1 XX33BAKER=", "2 rows")),
        ("bfs list-edges.csv --sources list-labelled.csv", Refused(&["is_fraud", "--keep"])),
        ("bfs list-edges.csv --sources list-labelled.csv --keep is_fraud:1", Right("hops", "a1=0 a2= a3=")),
        ("bfs list-edges.csv --sources list-delisted.csv", Refused(&["delisted_on", "--keep"])),
        ("bfs list-edges.csv --sources list-delisted.csv --keep delisted_on:", Right("hops", "a1=0 a2=")),
        ("trace zoned-payments.csv --sources list-case-text.csv --source-time time --source-case case", Right("case", "cashout=FR-2026-0412 grocer=")),
        ("wcc-size zeros-by-format.xlsx", Right("component_size", "00123456=2")),
    ] {
        check(&sandbox, command, &expected);
    }
    let address = |end: &str| format!("0x{end:0>40}");
    let ran = sandbox.run(&format!("trace zero-transfer.csv --source {}", address("a1")));
    let reached = ran.by_vertex("arrival").into_iter().filter(|(_, time)| !time.is_empty());
    assert_eq!(Vec::from_iter(reached), [(&*address("b2"), "2026-03-02T09:00:00Z")]);
    let ran = sandbox.run("trace int96-no-zone.parquet --source ivan --time-zone Europe/Berlin");
    assert!(ran.column("arrival").iter().any(|time| time.ends_with("T09:00:00")), "{ran:?}");
    sandbox.run("pagerank excel-out.csv --out x.xlsx").ok();
    let [written, read] = ["excel-out.csv", "x.xlsx --from vertex --to vertex+vertex"]
        .map(|file| sandbox.run(&format!("degrees {file}")));
    assert!(written.column("vertex").iter().all(|id| read.column("vertex").contains(id)));
}
