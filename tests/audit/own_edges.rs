//! `examples/own_edges.rs` passes the audit. `tests/jobs/verbs.rs` checks its results.

use crate::{Audit, released};

#[test]
#[ignore = "needs a release build of the example, and Valgrind"]
fn its_audit_passes() {
    let audit = Audit::run(&mut released("examples/own_edges"), &["--only", "receipts"]);
    assert_eq!(audit.status, Some(0), "{:#}", audit.report);
    assert!(audit.report["notes"][0].as_str().unwrap().contains("receipts"));
}
