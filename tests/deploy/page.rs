//! The page that is signed, and the terms of a standing job.

use crate::site::{OBLIGE, Site};

fn page(site: &Site) -> String {
    site.start("job show job.toml").exits(0).stdout
}

#[test]
fn the_page_to_sign_is_one_page_in_a_banks_words() {
    let site = Site::new(&["ann", "bob", "cat", "dan"], 1, "pagerank --iterations 1");
    for job in ["funds", "chains", "trace --iterations 5 --time-unit day", "degrees"] {
        site.init_with_defaults(
            "job.toml",
            &format!("{job} --runs 50 --expires 2999-03-31 --quorum 3"),
        );
        let page = page(&site);
        assert!(page.lines().count() <= 60 && page.split_whitespace().count() <= 520, "{page}");
        for word in ["vertex", "vertices", "slot", "edge", " = "] {
            assert!(!page.contains(word), "{word}: {page}");
        }
        let page = Vec::from_iter(page.split_whitespace()).join(" ");
        let fingerprint = site.fingerprint(&site.read("job.toml"));
        for said in [
            &*fingerprint,
            "Until 2999-03-31T23:59:59Z, each party may ask for up to 50",
            "up to 200 in all",
            "Repeated runs tell more than one",
            "who asks and who uploads, and when",
            "Purpose: the job states none",
        ] {
            assert!(page.contains(said), "{said}: {page}");
        }
    }
}

#[test]
fn the_purpose_and_the_legal_basis_are_a_part_of_the_job() {
    let site = Site::pair();
    let mut renew = std::process::Command::new(OBLIGE);
    renew.args([
        "job",
        "renew",
        "job.toml",
        "--purpose",
        "To freeze \"scam\" money,\n 100%",
        "--legal-basis",
        "75",
    ]);
    let job = crate::process::Process::start(renew.current_dir(site.path(""))).exits(0).stdout;
    site.write("job.toml", &job);
    assert!(page(&site).contains("Purpose: To freeze \"scam\" money, 100%\n  - Legal basis: 75\n"));
    assert_ne!(site.fingerprint(&job), site.fingerprint(&job.replace("freeze", "seize")));
    site.write("job.toml", &job.replace("freeze", "\\u001b[2J"));
    site.start("job show job.toml").exits(1).said("purpose: give one line");
}

#[test]
fn a_standing_job_says_when_it_ends_and_counts_waiting_results_as_memory() {
    let site = Site::pair();
    let renew = |flags: &str| site.start(&format!("job renew job.toml --om none {flags}"));
    renew("--runs 5").exits(2).said("--expires: when the standing job ends");
    renew("--expires 5d").exits(2).said("--runs");
    renew("--runs 5 --expires 2020-01-01").exits(2).said("has passed");
    renew("--runs 5 --expires soon").exits(2).said("such as 90d");
    let vertices = |runs: u32| {
        let job =
            renew(&format!("--runs {runs} --expires 5d --server-memory 1GiB")).exits(0).stdout;
        job.split_once("\nvertices = ").unwrap().1.lines().next().unwrap().parse::<u64>().unwrap()
    };
    // Two parties ask, and a score takes 8 bytes.
    assert!(vertices(1000) * 2000 * 8 < 1 << 30 && vertices(1) > 10 * vertices(1000));

    let job = renew("--runs 5 --time-zone Europe/Paris --expires 2999-07-01").exits(0).stdout;
    assert!(job.contains("expires = \"2999-07-01T21:59:59Z\""), "{job}");
    site.write("job.toml", &job);
    renew("").exits(2).said("--expires");
    assert!(!renew("--runs none").exits(0).stdout.contains("expires ="));
    site.write("job.toml", &job.replace("2999-07-01T21:59:59Z", "90d"));
    site.start("job show job.toml").exits(1).said("in a file, give a date");
}
