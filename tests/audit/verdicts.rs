//! A check that did not really look never counts as passed.

use std::path::Path;

use crate::{Audit, detail, released, write_script};

fn audit_with_tools_in(folder: &Path) -> Audit {
    Audit::run(released("oblige").env("PATH", folder), &["--only", "bfs"])
}

#[test]
#[ignore = "needs a release build"]
fn without_valgrind_taint_is_skipped() {
    let audit = audit_with_tools_in(tempfile::tempdir().unwrap().path());
    for control in [false, true] {
        for entry in audit.entries("taint", control) {
            assert!(entry["skipped"] == true && entry["passed"] == false, "{entry}");
            assert!(detail(entry).contains("install"), "{entry}");
        }
    }
    assert_eq!(audit.status, Some(3), "{:#}", audit.report);
}

#[test]
#[ignore = "needs a release build"]
fn a_valgrind_that_sees_nothing_fails_the_audit() {
    let folder = tempfile::tempdir().unwrap();
    let blind = r#"echo '<report><status><state>FINISHED</state></status></report>' > report.xml
        while [ "${1#--}" != "$1" ]; do shift; done
        exec "$@""#;
    write_script(&folder.path().join("valgrind"), blind);
    let audit = audit_with_tools_in(folder.path());
    for entry in audit.entries("taint", true) {
        assert!(entry["skipped"] == false && entry["passed"] == false, "{entry}");
        assert!(detail(entry).contains("missed"), "{entry}");
    }
    assert_eq!(audit.status, Some(1));
}
