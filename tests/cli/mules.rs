//! What `trace`, `funds` and `chains` find in four banks' synthetic ledgers. With `--nocapture` it prints
//! the tables of docs/money.md.

use std::collections::{HashMap, HashSet};

use crate::ledgers::{BANKS, rows};
use crate::sandbox::{Ran, Sandbox, test_data};

/// `list` is the option that takes each bank's reports, if any does.
fn run(sandbox: &Sandbox, job: &str, list: &str, banks: &[&str]) -> Ran {
    let folder = test_data().join("ledgers").display().to_string();
    let files = banks.iter().map(|bank| {
        let reports = match list {
            "" => String::new(),
            "--sources" => format!("{list} {bank}={bank}"),
            _ => format!("{list} {bank}={folder}/{bank}-reports.csv.gz"),
        };
        let shifted = format!("{bank}.csv");
        let ledger = if sandbox.path(&shifted).exists() {
            shifted
        } else {
            format!("{folder}/{bank}.csv.gz")
        };
        format!(
            " {ledger} --own {bank}={folder}/{bank}-accounts.csv.gz \
             --stop {bank}={folder}/{bank}-stops.csv.gz {reports}"
        )
    });
    sandbox.run(&format!("{job}{}", String::from_iter(files))).ok()
}

/// A column, and what its cell must pass.
type Test = (&'static str, fn(&str) -> bool);

/// The cells of `column` in the rows where the column `test` passes.
fn those(ran: &Ran, column: &str, (test, passes): Test) -> HashSet<String> {
    let rows = ran.column(column).into_iter().zip(ran.column(test));
    rows.filter(|(_, cell)| passes(cell)).map(|(cell, _)| cell.into()).collect()
}

fn planted(pattern: &str) -> HashSet<String> {
    let all = rows("truth-patterns").into_iter();
    all.filter(|row| row[1].starts_with(pattern)).map(|row| row[0].clone()).collect()
}

#[track_caller]
fn assert_documented(lines: &[String]) {
    println!("{}", lines.join("\n"));
    let page = include_str!("../../docs/money.md").replace(',', "");
    assert!(lines.iter().all(|line| page.contains(line)), "the docs lack one of {lines:?}");
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn funds_flags_few_accounts_and_nearly_all_mules() {
    let (mut sandbox, mut amounts) = (Sandbox::new(), HashMap::new());
    for bank in BANKS {
        let ledger: HashMap<_, _> =
            rows(bank).into_iter().map(|row| (row[0].clone(), row)).collect();
        let victims =
            rows(&format!("{bank}-reports")).into_iter().map(|report| &ledger[&report[0]]);
        let victims = String::from_iter(victims.map(|row| format!("{},{}\n", row[1], row[5])));
        sandbox = sandbox.file(bank, format!("account,time\n{victims}"));
        let own: HashSet<_> =
            rows(&format!("{bank}-accounts")).into_iter().map(|row| row[0].clone()).collect();
        let credits = ledger.into_iter().filter(|(_, row)| own.contains(&row[2]));
        amounts.extend(credits.map(|(name, row)| (name, row[3].parse::<f64>().unwrap())));
    }
    let mules: HashSet<_> = rows("truth-held").into_iter().map(|row| row[0].clone()).collect();
    let line = |flagged: HashSet<String>| {
        format!("| {} | {} |", flagged.len(), flagged.intersection(&mules).count())
    };
    let trace = |edges| {
        let job = format!(
            "trace --hops 8 --least-weight 50 --source-time time --results own --edges {edges}"
        );
        let ran = run(&sandbox, &job, "--sources", &BANKS);
        line(those(&ran, "vertex", ("trace", |hops| !["", "0"].contains(&hops))))
    };
    let flagged = |banks: &[&str]| {
        those(&run(&sandbox, "funds", "--cases-file", banks), "account", ("held", |_| true))
    };
    let alone = BANKS.iter().flat_map(|bank| flagged(&[bank])).collect();
    let mut lines = vec![trace("all"), trace("confirmed"), line(alone), line(flagged(&BANKS))];

    let scams = planted("scam");
    let laundered: f64 = scams.iter().filter_map(|name| amounts.get(name)).sum();
    for rule in ["last-in", "pro-rata", "first-in"] {
        let ran = run(&sandbox, &format!("funds --paid-from {rule}"), "--cases-file", &BANKS);
        let rows = ran.column("payment").into_iter().zip(ran.column("received"));
        let followed = rows.filter(|(name, _)| scams.contains(*name));
        let followed: f64 = followed.map(|(_, received)| received.parse::<f64>().unwrap()).sum();
        lines.push(format!("| `{rule}` | {:.0}% |", 100.0 * followed / laundered));
    }
    assert_documented(&lines);
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn chains_finds_planted_patterns_that_no_bank_sees_alone() {
    let sandbox = Sandbox::new();
    let joint = run(&sandbox, "chains", "", &BANKS);
    let alone = BANKS.map(|bank| run(&sandbox, "chains", "", &[bank]));
    let tests: [(_, Test); 2] = [
        ("cycle", ("round_trip", |cell| cell == "true")),
        ("scatter", ("parallel", |cell| cell.parse::<u32>().unwrap() >= 3)),
    ];
    assert_documented(&tests.map(|(pattern, test)| {
        let (truth, joint) = (planted(pattern), those(&joint, "payment", test));
        let alone: HashSet<_> = alone.iter().flat_map(|ran| those(ran, "payment", test)).collect();
        let wrong = joint.union(&alone).filter(|name| !truth.contains(*name)).count();
        let [alone, joint] = [alone, joint].map(|found| found.intersection(&truth).count());
        format!("| {} | {alone} | {joint} | {wrong} |", truth.len())
    }));
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn shifting_one_banks_clock_by_days_changes_no_amount() {
    // The month before has no 29th, and the ledgers end before that.
    let ledger =
        crate::sandbox::published_text("../ledgers/beta.csv.gz").replace(",2026-03-", ",2026-02-");
    let [before, after] = [Sandbox::new(), Sandbox::new().file("beta.csv", ledger)]
        .map(|sandbox| run(&sandbox, "funds", "--cases-file", &BANKS));
    assert_ne!(before.column("time"), after.column("time"));
    for column in ["payment", "case", "received", "held"] {
        assert_eq!(before.column(column), after.column(column));
    }
}
