//! The rules on results, as a user of `run` meets them.

use serde_json::{Value, json};

use crate::sandbox::{Ran, Sandbox};

const BANKS: &str = "north.csv south.csv --source n1";
const OWN: &str = "--results own --own north=north.own --own south=south.own";

fn banks() -> Sandbox {
    Sandbox::new()
        .file("north.csv", "from,to\nn1,n2\nn2,s1\nn3,n1\n")
        .file("south.csv", "from,to\nn2,s1\ns1,s2\ns2,s3\n")
        .file("north.own", "n1\nn2\nn3\n")
        .file("south.own", "s1\ns2\ns3\n")
}

#[track_caller]
fn ended<'a>(ran: &'a Ran, status: i32, said: &str) -> &'a str {
    assert_eq!(ran.status, Some(status), "{}", ran.stderr);
    assert!(ran.stderr.contains(said), "{}", ran.stderr);
    &ran.stdout
}

#[test]
fn what_is_withheld_differs_from_what_is_not_reached() {
    let sandbox = banks().file("south.own", "s1\ns2\ns3\nn2\n");
    let ran = sandbox.run(&format!("bfs {BANKS} {OWN} --report report.json"));
    let ran = ran.warns(&["party \"north\": 1 own account is withheld", "\"n2\""]);
    let ran = ran.warns(&["party \"south\": 1 own account is withheld"]);
    assert_eq!(
        ran.stdout,
        "party,vertex,hops,source,withheld\nnorth,n1,0,true,\nnorth,n2,,false,contested\n\
         north,s1,,false,not-own\nnorth,n3,,false,\nsouth,n2,,false,contested\nsouth,s1,2,false,\n\
         south,s2,3,false,\nsouth,s3,4,false,\n"
    );
    let report: Value = serde_json::from_str(&sandbox.read("report.json")).unwrap();
    assert_eq!(report["withheld"]["north"], json!({"not_own": 1, "contested": 1, "steps": {}}));

    let lines = sandbox.run(&format!("wcc {BANKS} {OWN} --format jsonl")).ok().stdout;
    let rows: Vec<Value> = lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!((&rows[0]["withheld"], &rows[1]["withheld"]), (&json!(null), &json!("contested")));
    assert!(rows[0]["component"].is_string() && rows[1]["component"].is_null());

    // Parquet is read back as edges from each vertex to the reason.
    let only = sandbox.file("only", "s1\n");
    only.run("wcc north.csv --results own --own north.own --only only --out r.parquet").ok();
    let back = only.run("wcc r.parquet --from vertex --to withheld").ok();
    assert_eq!(back.column("vertex"), ["s1", "not-own"]);
}

#[test]
fn places_and_bands_sort_with_the_most_notable_first() {
    let run = |rule| banks().run(&format!("bfs {BANKS} --release {rule} --sort bfs")).clean();
    let top = run("top:2");
    assert!(top.stdout.starts_with("party,vertex,hops_place,source\n"), "nothing is withheld");
    assert_eq!(top.column("vertex"), ["n2", "s1", "n1", "n3", "n2", "s1", "s2", "s3"]);
    assert_eq!(top.column("hops_place"), ["1", "2", "", "", "1", "2", "", ""]);
    assert_eq!(run("bands:3,1").column("hops_band"), ["2", "2", "1", "0", "2", "1", "1", "0"]);
}

#[test]
fn too_many_hits_withhold_one_step_from_one_party_with_status_4() {
    let options = format!("--release bands:3 --most-hits 2 {OWN}");
    let sandbox = banks().file("north.csv", "from,to\nn1,n2\nn2,s1\nn1,n3\n");
    let ran = sandbox.run(&format!("bfs,degrees {BANKS} {options} --out out --report report.json"));
    ended(&ran, 4, "party \"north\": bfs is withheld, since it would have more than 2 hits");
    assert!(sandbox.read("out/north.csv").contains("\nn2,,0,false,bfs:too-many-hits\n"));
    assert!(sandbox.read("out/south.csv").contains("\ns2,1,0,false,\n"));
    let report: Value = serde_json::from_str(&sandbox.read("report.json")).unwrap();
    assert_eq!(report["withheld"]["north"]["steps"], json!({"bfs": "too-many-hits"}));
}

#[test]
fn too_few_sources_end_with_status_1() {
    let ran = banks().run(&format!("ppr {BANKS} --least-sources 2"));
    let rows = ended(&ran, 1, "ppr gives no results, since too few sources have an edge");
    assert!(
        rows.lines().skip(1).all(|row| row.contains(",,") && row.ends_with("ppr:too-few-sources"))
    );
    assert!(!ran.stderr.contains("converged"), "{}", ran.stderr);
    ended(&banks().run("ppr north.csv --least-sources 0"), 1, "no party marked a source");
    banks().run(&format!("ppr {BANKS} --least-sources 1")).clean();
}

#[test]
fn own_accounts_come_from_a_list_or_a_column_and_match_as_ids_do() {
    let sandbox = banks()
        .file("upper.own", "N2\nN3\n")
        .file("accounts.csv", "id,ours,flagged\nn1,no,yes\nN2,yes,no\nn3,1,0\n");
    for own in [
        "--own upper.own --source n1",
        "--vertices accounts.csv --own-column ours --source-column flagged",
    ] {
        let ran = sandbox.run(&format!("bfs north.csv --results own --ids casefold {own}")).ok();
        assert_eq!(ran.column("hops"), ["", "1", "", ""]);
        assert_eq!(ran.column("withheld"), ["not-own", "", "not-own", ""]);
    }
    let run = |more: &str| sandbox.run(&format!("wcc north.csv --results own {more}"));
    run("").fails(2, &["give --own or --own-column"]);
    run("south.csv --own north.own").fails(2, &["--own north.own", "say whose it is"]);
    run("--own west=north.own").fails(2, &["no party is named \"west\""]);
    run("--own north.own --out north.own --format csv").fails(1, &["north.own"]);
    run("--vertices accounts.csv --own-column mine").fails(1, &["--own-column", "mine"]);
    run("--vertices - --own-column ours").fails(2, &["standard input is a stream"]);
    run("south.csv --own north=north.own").warns(&["party \"south\" claims no account"]);
    sandbox.run("wcc north.csv --own north.own").warns(&["does not ask for them"]);
}

#[test]
fn marks_without_edges_and_ids_that_nobody_shares_get_warnings() {
    let sandbox = banks().file("north.own", "n1\n0n2\n0n3\n").file("known", "n1\nn9\n");
    sandbox
        .run("bfs north.csv --results own --own north.own --sources north=known")
        .warns(&["1 source is in none of its edges", "\"n9\""])
        .warns(&["2 own accounts are in none of its edges", "\"0n2\""]);

    let ledger =
        |width| -> String { (1..=200).map(|id| format!("CASH,a{id:0width$}\n")).collect() };
    let sandbox = Sandbox::with(ledger(1)).file("b.csv", ledger(1)).file("padded.csv", ledger(6));
    for engine in ["grid", "stream", "route"] {
        let run = |files| sandbox.run(&format!("wcc {files} --no-header --engine {engine}"));
        run("a.csv b.csv padded.csv").warns(&["party \"padded\" shares so few vertices"]);
        run("a.csv b.csv").clean();
    }
}

#[test]
fn a_party_is_told_roughly_what_share_of_its_edges_fell_away() {
    let sandbox = banks().file("south.csv", "from,to\ns1,s2\ns2,s3\nn1,n1\n");
    let ran = sandbox.run(&format!("bfs {BANKS} {OWN} --edges confirmed"));
    let ran = ran.warns(&["party \"north\": 10% to 50% of its edges fell away"]);
    assert_eq!(ran.stderr.matches("fell away").count(), 1);
    assert_eq!(ran.by_vertex("hops")["s2"], "");
    let own = OWN.trim_start_matches("--results own");
    let ran = banks().run(&format!("bfs {BANKS} {own} --edges confirmed")).clean();
    assert_eq!(ran.by_vertex("hops")["s2"], "3");
    sandbox.run(&format!("bfs {BANKS} {own} --edges confirmed")).warns(&["fell away"]);
}

#[test]
fn a_party_is_told_if_its_places_cut_through_a_tie() {
    // Two accounts are at one hop, three at two, and one at three.
    let sandbox = Sandbox::with("from,to\ns,a\ns,b\na,c\na,d\nb,e\ne,f\nx,y\n");
    for (places, is_cut) in [(1, true), (2, false), (3, true), (4, true), (5, false), (9, false)] {
        let ran =
            sandbox.run(&format!("bfs a.csv --source s --release top:{places} --report r.json"));
        assert_eq!(ran.ok().stderr.contains("cut through a tie"), is_cut, "top:{places}");
        let report: Value = serde_json::from_str(&sandbox.read("r.json")).unwrap();
        assert_eq!(report["cut_ties"], if is_cut { json!({"a": ["bfs"]}) } else { json!(null) });
    }
    // A step that is withheld tells nothing.
    let ran = sandbox.run("bfs a.csv --source s --release top:1 --least-sources 2");
    assert!(ran.status == Some(1) && !ran.stderr.contains("a tie"), "{}", ran.stderr);
}

#[test]
fn a_count_of_sources_obeys_least_sources() {
    let run = |more: &str| banks().run(&format!("wcc-size {BANKS} {more}"));
    let ran = run("--least-sources 2");
    let rows = ended(&ran, 1, "too few sources have an edge");
    assert!(rows.lines().skip(1).all(|row| row.contains(",,,")), "{rows}");
    assert_eq!(run("--least-sources 1").clean().by_vertex("component_sources")["s3"], "1");
    let sizes = run("--least-sources 2 --count-sources false").ok();
    assert_eq!(sizes.by_vertex("component_size")["s3"], "6");
}

#[test]
fn exact_results_that_are_cut_short_end_with_status_3() {
    // Each party has every other edge of a path, so no party's own components shorten it.
    let path = |first| {
        String::from_iter((first..60).step_by(2).map(|at| format!("{at},{},1,1\n", at + 1)))
    };
    let [even, odd] = [0, 1].map(|first| "from,to,weight,time\n".to_owned() + &path(first));
    let sandbox = Sandbox::with(even).file("b.csv", odd);
    let run = |job: &str| sandbox.run(&format!("{job} a.csv b.csv --source 0"));
    for algorithm in ["wcc", "wcc-size", "sssp", "bfs", "trace"] {
        ended(&run(&format!("{algorithm} --iterations 2")), 3, "not converged after 2");
        run(&format!("{algorithm} --iterations 70")).clean();
    }
    ended(&run("bfs --iterations 2 --hops 3"), 3, "not converged");
    run("bfs --iterations 3 --hops 3").clean();
    run("pagerank --iterations 2").ok();
}

#[test]
fn a_payment_that_is_booked_on_friday_and_on_monday_counts_by_the_payers_clock() {
    let north = "from,to,amount,date\nvictim,mule,9000,2026-03-06\nn1,old,10,2026-03-02\n";
    let south = "from,to,amount,date\nvictim,mule,9000,2026-03-09\nmule,cashout,8800,2026-03-10\n\
                 n1,old,10,2026-03-05\noutsider,mule,5,2026-03-10\n";
    let sandbox = (banks().file("north.csv", north).file("south.csv", south))
        .file("north.own", "victim\nn1\n")
        .file("south.own", "mule\ncashout\nold\n");
    let run = |job: &str| {
        sandbox.run(&format!("{job} north.csv south.csv --source victim {OWN} --edges confirmed"))
    };
    let whole = run("trace").clean();
    assert_eq!([whole.by_vertex("trace")["mule"], whole.by_vertex("trace")["cashout"]], ["1", "2"]);
    assert_eq!(whole.by_vertex("arrival")["mule"], "2026-03-06");

    // The window ends between the two bookings, and the outsider's payment is after it.
    let friday = run("trace,degrees --weighted --until 2026-03-06").clean();
    for (column, expected) in [("trace", "1"), ("in_degree", "1"), ("in_weight", "9000")] {
        assert_eq!(friday.by_vertex(column)["mule"].trim_end_matches(".0"), expected, "{column}");
    }
    assert_eq!(run("bfs --until 2026-03-06").clean().by_vertex("hops")["mule"], "1");
    assert_eq!(run("degrees --since 2026-03-04").ok().by_vertex("in_degree")["old"], "0");
}
