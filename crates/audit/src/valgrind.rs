//! Runs a command under Valgrind's memcheck, and reads its report.

use std::io::{self, Seek, Write};
use std::process::{Command, Output};

use roxmltree::{Document, Node};

use super::symbols::demangle;

const OPTIONS: [&str; 10] = [
    // No settings file, variable or stock list may hide a report.
    "--command-line-only=yes",
    "--default-suppressions=no",
    "--error-limit=no",
    "--tool=memcheck",
    "--expensive-definedness-checks=yes",
    // Memory that is never freed gives no secret away. With XML, its check cannot be turned off.
    "--show-leak-kinds=none",
    "--fair-sched=yes",
    "--xml=yes",
    // Frames are then the functions of the machine code, named as in `symbols`.
    "--read-inline-info=no",
    "--demangle=no",
];

/// In a static executable memcheck cannot replace glibc's allocator. These settings keep it from
/// objecting to that allocator's bookkeeping; they hide no report.
pub(crate) const FOR_STATIC_GLIBC: [(&str, &str); 2] = [
    (
        "GLIBC_TUNABLES",
        concat!(
            // Memcheck takes the zeros that `brk` gives for undefined. So thread-local storage is
            // made too large for Valgrind's `brk`, and `calloc` is made to clear what it returns.
            "glibc.rtld.optional_static_tls=9000000:glibc.malloc.perturb=1",
            // The heap is too large for it as well, as `free` reads past the end of a short block.
            ":glibc.malloc.top_pad=16777216",
            // Blocks then lose their stale bytes when freed, which `free` would later compare.
            ":glibc.malloc.tcache_count=0",
        ),
    ),
    // A thread's stack also holds that storage.
    ("RUST_MIN_STACK", "16000000"),
];

/// What memcheck objects to.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Fault {
    /// A jump, or the mask of a load or store, depends on an undefined value.
    Branch,
    /// An address does.
    Address,
    /// Anything else, such as an undefined argument of a system call, or a read out of bounds.
    Other,
}

#[derive(Debug)]
pub(crate) struct Complaint {
    pub fault: Fault,
    /// In Valgrind's words.
    pub what: String,
    /// Innermost first.
    pub functions: Vec<String>,
}

/// `Err` if Valgrind could not be started; no list if it did not run `command` to its end.
pub(crate) fn run(command: &Command, input: &[u8]) -> io::Result<(Output, Option<Vec<Complaint>>)> {
    let mut stdin = tempfile::tempfile()?;
    stdin.write_all(input)?;
    stdin.rewind()?;
    let folder = tempfile::tempdir()?;
    let mut valgrind = Command::new("valgrind");
    // A path of its own would be read as a pattern if it had a `%`.
    valgrind.current_dir(&folder).arg("--xml-file=report.xml").args(OPTIONS);
    valgrind.arg(command.get_program()).args(command.get_args());
    valgrind.envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
    let output = valgrind.stdin(stdin).output()?;
    let report = std::fs::read(folder.path().join("report.xml")).unwrap_or_default();
    Ok((output, parse(&String::from_utf8_lossy(&report))))
}

fn parse(report: &str) -> Option<Vec<Complaint>> {
    let document = Document::parse(report).ok()?;
    let root = document.root_element();
    children(root, "status").find(|&status| text(status, "state") == Some("FINISHED"))?;
    // No secret exists before `main`, where a static glibc reads past the end of a string: in
    // its own start, and as Rust's start has it look for the stack in /proc/self/maps.
    let after_start = |c: &Complaint| {
        !c.functions.iter().any(|name| name == "__libc_init_first")
            && !c.functions.windows(2).any(|calls| calls == ["getdelim", "pthread_getattr_np"])
    };
    Some(children(root, "error").map(complaint).filter(after_start).collect())
}

fn complaint(error: Node) -> Complaint {
    let kind = text(error, "kind").unwrap_or_default();
    let fault = match kind {
        "UninitCondition" => Fault::Branch,
        "UninitValue" => Fault::Address,
        _ => Fault::Other,
    };
    // Later stacks tell where memory came from, not where the fault is.
    let frames = children(error, "stack").take(1).flat_map(|stack| children(stack, "frame"));
    let name = |frame| demangle(text(frame, "fn").or(text(frame, "ip")).unwrap_or_default());
    let what = text(error, "what").unwrap_or(kind).to_owned();
    Complaint { fault, what, functions: frames.map(name).collect() }
}

fn children<'a>(node: Node<'a, 'a>, tag: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(move |child| child.has_tag_name(tag))
}

fn text<'a>(node: Node<'a, 'a>, tag: &'a str) -> Option<&'a str> {
    children(node, tag).next()?.text()
}

#[cfg(test)]
mod tests {
    use super::*;

    const ERRORS: &str = "<valgrindoutput>
        <status><state>RUNNING</state></status>
        <error><kind>UninitValue</kind><what>Use of uninitialised value of size 8</what>
          <stack><frame><ip>0x10</ip><fn>_ZN6oblige4scan17h0123456789abcdefE</fn></frame>
                 <frame><ip>0x20</ip></frame></stack>
          <stack><frame><ip>0x30</ip><fn>malloc</fn></frame></stack></error>
        <error><kind>UninitCondition</kind><stack><frame><fn>main</fn></frame></stack></error>
        <error><kind>InvalidRead</kind><what>Invalid read of size 4</what></error>";
    const FINISHED: &str = "<status><state>FINISHED</state></status>";

    #[test]
    fn a_report_gives_each_fault_and_its_place() {
        let complaints = parse(&format!("{ERRORS}{FINISHED}</valgrindoutput>")).unwrap();
        let faults: Vec<Fault> = complaints.iter().map(|complaint| complaint.fault).collect();
        assert_eq!(faults, [Fault::Address, Fault::Branch, Fault::Other]);
        assert_eq!(complaints[0].functions, ["oblige::scan", "0x20"]);
        assert_eq!(complaints[2].what, "Invalid read of size 4");
    }

    #[test]
    fn an_unfinished_report_is_not_a_clean_one() {
        assert!(parse("").is_none());
        assert!(parse(ERRORS).is_none());
        assert!(parse("<valgrindoutput></valgrindoutput>").is_none());
    }
}
