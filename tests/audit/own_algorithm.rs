//! `examples/own_algorithm.rs`: an algorithm on the verbs is run, described and audited with the rest.

use crate::{Audit, detail, errors, released};

const EXAMPLE: &str = "examples/own_algorithm";

fn output(folder: &std::path::Path, arguments: &str) -> String {
    let output = released(EXAMPLE).current_dir(folder).args(arguments.split(' ')).output().unwrap();
    assert!(output.status.success(), "{}", errors(&output));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs a release build of the example"]
fn it_runs_on_every_engine_with_its_own_flag() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("x.csv"), "from,to\ns,a\nb,a\n").unwrap();
    std::fs::write(folder.path().join("y.csv"), "from,to\na,s\ns,a\n").unwrap();
    for engine in ["grid", "stream", "route"] {
        let table = output(
            folder.path(),
            &format!("run exposure x.csv y.csv --source s --prior 3 --engine {engine}"),
        );
        assert!(table.starts_with("party,vertex,payers,payees,source\n"), "{table}");
        // a has one source among two payers, and among one payee.
        assert!(table.contains("\nx,a,0.2,0.25,false\nx,b,0.0,0.0,false\n"), "{table}");
    }
}

#[test]
#[ignore = "needs a release build of the example"]
fn job_show_describes_it_in_its_own_words() {
    let folder = tempfile::tempdir().unwrap();
    output(folder.path(), "keygen ann");
    let job = output(
        folder.path(),
        "job init exposure --name x --platform simulated --party ann.pub --prior 3 --release values",
    );
    std::fs::write(folder.path().join("job.toml"), job).unwrap();
    let shown = output(folder.path(), "job show job.toml --full")
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ");
    for said in
        ["prior = 3", "`payers`): the share of its payers", "`payees`): the share of its payees"]
    {
        assert!(shown.contains(said), "{said}: {shown}");
    }
    assert!(!shown.contains("iterations"), "{shown}");
}

#[test]
#[ignore = "needs a release build of the example, and Valgrind"]
fn its_audit_passes_and_has_every_check_and_control() {
    let audit = Audit::run(&mut released(EXAMPLE), &["--only", "exposure"]);
    assert_eq!(audit.status, Some(0), "{:#}", audit.report);
    assert!(audit.report["notes"][0].as_str().unwrap().contains("exposure"));

    for check in ["trace", "taint", "view"] {
        let entries = audit.entries(check, false);
        for engine in ["grid", "stream", "route"] {
            assert!(entries.iter().any(|e| e["engine"] == engine && e["passed"] == true));
        }
    }
    let on_route =
        |check| *audit.entries(check, false).iter().find(|e| e["engine"] == "route").unwrap();
    assert!(detail(on_route("trace")).contains("no OM region"));
    assert!(detail(on_route("taint")).contains("nothing excused"));

    let caught_in = |check, function: &str| {
        audit
            .entries(check, true)
            .iter()
            .any(|e| e["passed"] == true && detail(e).contains(function))
    };
    let functions = [
        "branch_on_last_byte",
        "count_unless_padding",
        "index_outside_om",
        "quicksort",
        "branch_on_degree",
        "expand_without_padding",
        "join_by_search",
        "keep_traced_pieces",
        "last reply of funds",
        "last reply of chains",
        "masked_store",
    ];
    for function in functions {
        assert!(caught_in("trace", function) && caught_in("taint", function), "{function}");
    }
    assert!(caught_in("view", "replies in sorted order"));
}
