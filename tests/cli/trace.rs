//! `trace` from files to files.

use std::collections::{HashMap, HashSet};

use crate::sandbox::{Sandbox, published_text};
use crate::tools::samples;

/// The victim `v` pays `m`, who pays the exchange `x` at once, and paid `old` before.
fn banks() -> Sandbox {
    let north = "from,to,time\nv,m,2026-04-03 09:00:00\nv,early,2026-04-01 12:00:00\n";
    let south = "payer;payee;booked\nv;m;03.04.2026 09:00\nm;x;03.04.2026 09:30\n\
                 m;old;02.04.2026 09:00\nx;customer;04.04.2026 10:00\n";
    (Sandbox::new().file("north.csv", north).file("south.csv", south))
        .file("theft.csv", "account,reported,case\nv,2026-04-03,4711\n")
        .file("exchanges.csv", "x\n")
}

const JOB: &str = "trace north.csv south.csv --time south=booked --sources north=theft.csv \
                   --source-time reported --source-case case";

fn run(sandbox: &Sandbox, more: &str) -> crate::sandbox::Ran {
    let mut command = sandbox.command(&format!("run {JOB} {more}"));
    command.arg("--time-format=south=%d.%m.%Y %H:%M").output().unwrap().into()
}

#[test]
fn each_party_gets_times_in_its_own_form() {
    let expected = "party,vertex,trace,arrival,case,source\n\
                    north,v,0,2026-04-03 00:00:00,4711,true\n\
                    north,m,1,2026-04-03 09:00:00,4711,false\n\
                    north,early,,,,false\n\
                    south,v,0,03.04.2026 00:00,4711,false\n\
                    south,m,1,03.04.2026 09:00,4711,false\n\
                    south,x,2,03.04.2026 09:30,4711,false\n\
                    south,old,,,,false\n\
                    south,customer,3,04.04.2026 10:00,4711,false\n";
    for zone in ["", "--time-zone Asia/Kolkata"] {
        assert_eq!(run(&banks(), zone).clean().stdout, expected);
    }
    let lines = run(&banks(), "--format jsonl").clean().stdout;
    let second: serde_json::Value = serde_json::from_str(lines.lines().nth(1).unwrap()).unwrap();
    assert_eq!(
        (&second["arrival"], &second["case"]),
        (&"2026-04-03 09:00:00".into(), &"4711".into())
    );
}

#[test]
fn stops_hops_and_filters_end_a_trace() {
    for option in
        ["--stop exchanges.csv", "--stop north=exchanges.csv", "--hops 2", "--until 2026-04-03"]
    {
        let ran = run(&banks(), option).clean();
        let hops = ran.by_vertex("trace");
        assert_eq!((hops["x"], hops["customer"]), ("2", ""), "{option}");
    }
    run(&banks(), "--engine grid").fails(2, &["trace needs route"]);
    run(&banks(), "--direction both").fails(2, &["forwards, backwards"]);
    Sandbox::with("from,to\na,b\n").run("trace a.csv --source a").fails(1, &["reads times"]);
}

#[test]
fn backwards_from_a_date_takes_in_that_whole_day() {
    let sandbox = banks().file("theft.csv", "account,reported,case\nx,2026-04-03,1\n");
    // The source is another bank's customer, of which north is warned.
    let ran = run(&sandbox, "--direction backwards").ok();
    let left = ran.by_vertex("arrival");
    assert_eq!([left["m"], left["v"], left["old"]], ["03.04.2026 09:30", "03.04.2026 09:00", ""]);
}

#[test]
fn arrivals_in_parquet_are_times_again_when_they_are_read() {
    let sandbox = samples().file("steps.csv", "from,to,step\n10,20,7\n20,30,8\n30,40,9\n");
    let files = sandbox.list("timed").into_iter().map(|file| format!("timed/{file}"));
    for file in files.chain(["steps.csv".into()]) {
        let job = format!("trace a={file} --source 10");
        let direct = sandbox.run(&job).clean();
        assert_eq!(direct.column("trace"), ["0", "1", "2", "3"], "{file}");
        sandbox.run(&format!("{job} --out found.parquet")).clean();
        // Each vertex is now a source, at the time when the money came to it.
        let again =
            "--sources found.parquet --id-column vertex --source-time arrival --ignore source";
        let again = sandbox.run(&format!("trace a={file} {again}")).ok();
        assert_eq!(again.column("arrival"), direct.column("arrival"), "{file}");
    }
}

/// With `--nocapture` it prints the table of docs/algorithms.md.
#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn most_of_what_bfs_flags_on_amlsim_cannot_have_the_money() {
    const FILE: &str = "amlsim-transactions.csv.gz";
    const VICTIMS: usize = 20;
    let mut payees = HashMap::<usize, Vec<(usize, usize)>>::new();
    for line in published_text(FILE).lines().skip(1) {
        let cells: Vec<&str> = line.split(',').collect();
        let [from, to, time] = [0, 1, 3].map(|at| cells[at].parse().unwrap());
        payees.entry(from).or_default().push((to, time));
    }
    let walk = |victim: usize, since: usize| {
        let (mut open, mut found) = (vec![(victim, since, 0)], HashSet::new());
        while let Some((account, time, hops)) = open.pop() {
            found.insert(account);
            let later = payees[&account].iter().filter(|(_, paid)| *paid >= time && hops < 4);
            open.extend(later.map(|&(payee, paid)| (payee, paid, hops + 1)));
        }
        found
    };
    let mut victims = Vec::from_iter(payees.keys().copied());
    victims.sort_unstable();
    let (mut sandbox, mut totals) = (Sandbox::new().published(FILE), [0; 3]);
    for &victim in victims.iter().step_by(1000).take(VICTIMS) {
        sandbox = sandbox.file("theft.csv", format!("account,time\n{victim},50\n"));
        let run = |more: &str| sandbox.run(&format!("bfs,trace {FILE} --hops 4 {more}")).ok();
        let open = run(&format!("--source {victim}"));
        let dated = run("--sources theft.csv --source-time time");
        let flagged = [(&open, "hops"), (&open, "trace"), (&dated, "trace")].map(|(ran, name)| {
            let rows = ran.by_vertex(name).into_iter().filter(|(_, hops)| !hops.is_empty());
            rows.map(|(id, _)| id.parse().unwrap()).collect::<HashSet<usize>>()
        });
        assert_eq!(flagged[1..], [walk(victim, 0), walk(victim, 50)]);
        assert!(flagged[1].is_subset(&flagged[0]));
        totals.iter_mut().zip(flagged).for_each(|(total, flagged)| *total += flagged.len() - 1);
    }
    let [bfs, trace, dated] = totals.map(|total| (total as f64 / VICTIMS as f64).round());
    let row = format!("| {bfs} | {trace} | {dated} |");
    println!("{row}");
    assert!(include_str!("../../docs/algorithms.md").contains(&row), "the docs differ: {row}");
}
