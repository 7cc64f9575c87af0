//! Finding and reading the times of payments, and the filters on rows.

use crate::sandbox::Sandbox;
use crate::tools::samples;

/// Which of the path 10, 20, 30, 40 are paid, if only the middle payment counts.
const MIDDLE: [&str; 4] = ["0", "0", "1", "0"];
const ONE_DAY: &str = "--since 2026-04-03 --until 2026-04-03";

fn path(header: &str, times: [&str; 3]) -> Sandbox {
    let [a, b, c] = times;
    Sandbox::with(format!("{header}10,20,{a}\n20,30,{b}\n30,40,{c}\n"))
}

#[test]
fn typed_files_and_sheets_give_their_times() {
    let sandbox = samples();
    let files = sandbox.list("timed");
    assert_eq!(files.len(), 7);
    for file in files {
        let ran = sandbox.run(&format!("degrees timed/{file} {ONE_DAY} --time-zone UTC")).clean();
        assert_eq!(ran.column("in_degree"), MIDDLE, "{file}");
        let unit = if file.contains("dates") { "by the day" } else { "by the second" };
        assert!(ran.stderr.contains(unit), "{file}: {}", ran.stderr);
    }
}

#[test]
fn the_column_of_times_is_found_by_its_name_or_place() {
    let steps = |sandbox: Sandbox, more: &str| {
        sandbox.run(&format!("degrees a.csv --since 2 --until 2 {more}"))
    };
    for header in ["from,to,time\n", "from,to,step\n", ""] {
        assert_eq!(
            steps(path(header, ["1", "2", "3"]), "").clean().column("in_degree"),
            MIDDLE,
            "{header}"
        );
    }
    for header in ["from,to,Timestamp\n", "from,to,booking_date\n"] {
        let counted = |more| steps(path(header, ["1", "2", "3"]), more);
        counted("").fails(1, &["line 2", "--time-format"]);
        assert_eq!(counted("--time-format step").clean().column("in_degree"), MIDDLE, "{header}");
    }
    let weighed = path("", ["2,1", "9,2", "2,3"]);
    assert_eq!(
        steps(weighed, "--weighted").clean().column("in_weight"),
        ["0.0", "0.0", "9.0", "0.0"]
    );
    let block = || path("from,to,block\n", ["1", "2", "3"]);
    steps(block(), "").fails(1, &["a.csv", "--time"]);
    assert_eq!(steps(block(), "--time a=block").clean().column("in_degree"), MIDDLE);
    steps(Sandbox::with("from,to\na,b\n"), "").fails(1, &["reads times"]);
    steps(path("from,to,time\n", ["1", "", "3"]), "").fails(1, &["line 3", "the time", "empty"]);
    block().run("degrees a.csv --time block").warns(&["--time has no effect"]);
}

#[test]
fn a_date_that_could_be_read_two_ways_needs_a_format() {
    let sandbox = path("from,to,date\n", ["02/04/2026", "03/04/2026", "04/04/2026"]);
    let run = |more: &str| sandbox.run(&format!("degrees a.csv {ONE_DAY} {more}"));
    run("").fails(1, &["a.csv, line 2", "02/04/2026", "--time-format"]);
    assert_eq!(run("--time-format %d/%m/%Y").clean().column("in_degree"), MIDDLE);
    assert_eq!(run("--time-format %m/%d/%Y").clean().column("in_degree"), ["0"; 4]);
    run("--time-format %d.%m.%Y").fails(1, &["line 2", "%d.%m.%Y"]);
}

#[test]
fn a_date_and_a_time_of_day_can_be_joined() {
    let sandbox =
        path("from,to,date,time\n", ["2026-04-03,08:00", "2026-04-03,09:30", "2026-04-03,11:00"]);
    let job = "degrees a.csv --since 2026-04-03T09:00:00 --until 2026-04-03T10:00:00";
    assert_eq!(sandbox.run(job).clean().column("in_degree"), MIDDLE);
    assert_eq!(sandbox.run(&format!("{job} --time date+time")).clean().column("in_degree"), MIDDLE);
}

#[test]
fn light_rows_are_left_out_before_repeats_are_added_up() {
    let sandbox = Sandbox::with("from,to,amount\na,b,60\na,b,60\na,c,100\n");
    assert_eq!(
        sandbox.run("bfs a.csv --source a --least-weight 100").clean().column("hops"),
        ["0", "", "1"]
    );
}

#[test]
fn the_generated_banks_have_the_same_rings_with_scams_and_with_a_theft() {
    let sandbox = Sandbox::new();
    for arguments in ["--out plain", "--theft --out theft"] {
        assert!(
            sandbox
                .command(&format!("generate banks --accounts 100 {arguments}"))
                .status()
                .unwrap()
                .success()
        );
    }
    let (plain, theft) = (sandbox.read("plain/north.csv"), sandbox.read("theft/north.csv"));
    assert!(theft.starts_with("from,to,amount,time\n"));
    assert!(plain.starts_with("from,to,amount,time,reference\n"));
    assert_eq!(sandbox.read("plain/fraud.csv"), sandbox.read("theft/fraud.csv"));
}
