//! Follows docs/deployment.md as a new user would.

use std::path::Path;
use std::process::Command;

use crate::process::Process;
use crate::site::{OBLIGE, Site, free_address};

const GUIDE: &str = include_str!("../../docs/deployment.md");

fn blocks(language: &str) -> impl Iterator<Item = &'static str> {
    GUIDE
        .split("```")
        .skip(1)
        .step_by(2)
        .filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

#[test]
fn the_guide_takes_three_organisations_from_keys_to_results() {
    let site = Site::empty();
    let script = blocks("sh").collect::<String>().replace("127.0.0.1:7447", &free_address());
    // `wait` alone would hide a background command's failure.
    let prelude = "wait() { for job in $(jobs -p); do builtin wait $job; done; }\n\
                   trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n";
    let path = format!(
        "{}:{}",
        Path::new(OBLIGE).parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    let mut bash = Command::new("bash");
    bash.args(["-euc", &format!("{prelude}{script}")]).env("PATH", path).current_dir(site.path(""));
    let ended = Process::start(&mut bash).exits(0);
    let shown: Vec<_> = blocks("csv").collect();
    assert!(
        !shown.is_empty() && shown.iter().all(|rows| ended.stdout.contains(rows)),
        "{}",
        ended.stdout
    );
}
