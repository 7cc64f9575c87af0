//! What cannot be audited is refused, with the cause and the remedy.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::{OBLIGE, errors, write_script};

fn refusal(binary: &Path) -> String {
    let output = Command::new(OBLIGE).args(["audit", "--binary"]).arg(binary).output().unwrap();
    assert_eq!((output.status.code(), &output.stdout[..]), (Some(1), &b""[..]));
    errors(&output)
}

/// The refusal of a stand-in that greets as a build of `release` with no programs.
fn refusal_of_release(release: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let protocol = oblige_server::audit::protocol::VERSION;
    let hello = format!(
        r#"{{"protocol":{protocol},"release":"{release}","debug_build":false,"programs":[]}}"#
    );
    let frame = format!(r"printf '\001\{:03o}\000\000\000{hello}'", hello.len());
    write_script(&folder.path().join("other"), &frame);
    refusal(&folder.path().join("other"))
}

#[test]
fn a_path_that_is_no_build_of_oblige() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    std::fs::write(path("text"), "text").unwrap();
    write_script(&path("chatty"), "echo hello");
    assert!(refusal(&path("missing")).contains("cannot run"));
    assert!(refusal(&path("text")).contains("cannot run"));
    assert!(refusal(folder.path()).contains("cannot run"));
    assert!(refusal(&path("chatty")).contains("does not answer as a build of oblige"));
}

#[test]
fn a_build_of_other_source() {
    assert!(refusal_of_release("0.0.0").contains("full build of that release"));
    assert!(refusal_of_release(env!("CARGO_PKG_VERSION")).contains("the same programs"));
}

#[test]
fn the_hidden_entry_ends_cleanly_on_bad_frames() {
    let inputs: [&[u8]; 4] =
        [b"garbage", b"\x02\xff\xff\xff\xff{", b"\x02\x02\0\0\0{}", b"\x04\0\0\0\0"];
    for input in inputs {
        let mut entry = Command::new(OBLIGE);
        entry.arg("--audit-entry").stdin(Stdio::piped()).stdout(Stdio::null());
        let mut entry = entry.stderr(Stdio::piped()).spawn().unwrap();
        entry.stdin.take().unwrap().write_all(input).unwrap();
        let output = entry.wait_with_output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(errors(&output).starts_with("error: "), "{}", errors(&output));
    }
}
