//! `examples/own_program.rs`: a program that another crate adds is run, and audited with the rest.

use crate::{Audit, detail, errors, released};

const EXAMPLE: &str = "examples/own_program";

#[test]
#[ignore = "needs a release build of the example"]
fn it_runs() {
    let folder = tempfile::tempdir().unwrap();
    // b and c get a half each. d gets a third from each of them, e and f a third from one.
    std::fs::write(folder.path().join("x.csv"), "from,to\na,b\na,c\nb,d\nb,e\nb,a\n").unwrap();
    std::fs::write(folder.path().join("y.csv"), "from,to\nc,d\nc,f\nc,a\n").unwrap();
    let arguments = ["run", "suspect", "x.csv", "y.csv", "--source", "a"];
    let output = released(EXAMPLE).current_dir(&folder).args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", errors(&output));
    let table = String::from_utf8(output.stdout).unwrap();
    let rows = table.lines().skip(1).map(|row| row.split(',').collect::<Vec<_>>());
    let suspects = rows.filter(|row| row[2].parse() == Ok(1.0)).map(|row| row[..2].join(":"));
    assert_eq!(suspects.collect::<Vec<_>>(), ["x:a", "x:b", "x:c", "x:d", "y:c", "y:d", "y:a"]);
}

#[test]
#[ignore = "needs a release build of the example, and Valgrind"]
fn its_audit_passes_and_has_every_check_and_control() {
    let audit = Audit::run(&mut released(EXAMPLE));
    assert_eq!(audit.status, Some(0), "{:#}", audit.report);
    assert!(audit.report["notes"][0].as_str().unwrap().contains("suspect"));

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
        "masked_store",
    ];
    for function in functions {
        assert!(caught_in("trace", function) && caught_in("taint", function), "{function}");
    }
    assert!(caught_in("view", "replies in sorted order"));
}
