//! Following reported money across parties that each keep their own files.

use crate::site::Site;

const HEAD: &str = "reference,from,to,amount,time\n";

fn site(options: &str) -> Site {
    let site = Site::new(&["ann", "bob", "cat"], 10, "pagerank --iterations 1");
    site.init_with_defaults("job.toml", options);
    site.write("bob.csv", &format!("{HEAD}P1,v,m,900,2026-04-03\nP2,m,x,600,2026-04-04\n"));
    site.write("cat.csv", &format!("{HEAD}P1,v,m,900,2026-04-01\n"));
    site.write("bob.own", "account\nm\n");
    site.write("cat.own", "account\nv\n");
    site.write("reports", "reference,case\nP1,FR-7\n");
    site
}

#[test]
fn a_row_names_its_reporter_also_if_a_party_is_absent() {
    let site = site("funds --most-traced 100 --quorum 2 --deadline 4s");
    let (server, address) = site.serve();
    let cat = site.join("cat", &address, "--own cat.own --cases-file reports");
    let join = format!("join job.toml bob.csv --key bob.key --server {address} --own bob.own");
    site.start(&format!("{join} --out page.html")).exits(0);
    cat.exits(0);
    drop(server);
    assert_eq!(site.read("cat.out.csv"), "account,case,reported_by,payment,time,received,held\n");
    let (page, fingerprint) = (site.read("page.html"), site.fingerprint(&site.read("job.toml")));
    for part in ["<dd>trial</dd>", &fingerprint, "Case FR-7", "Reported by cat", "holds 300.00"] {
        assert!(page.contains(part), "{part} in {page}");
    }
}

#[test]
fn a_report_of_a_payment_that_the_party_lacks_is_refused_before_it_connects() {
    let site = site("funds");
    site.write("reports", "reference,case\nP2,FR-7\n");
    let nobody = crate::site::free_address();
    let refused = site.join("cat", &nobody, "--own cat.own --cases-file reports").exits(2);
    refused.said("which it does not have");
}

#[test]
fn the_job_file_has_the_rule_and_says_what_the_rows_tell() {
    let site = site("funds --paid-from pro-rata --within 48h");
    let job = site.read("job.toml");
    assert!(job.contains("paid-from = \"pro-rata\"") && !job.contains("release"), "{job}");
    assert_eq!(site.fingerprint(&job), site.fingerprint(&job.replace("\"2d", "\"2880m")));
    assert_ne!(site.fingerprint(&job), site.fingerprint(&job.replace("pro-rata\"", "last-in\"")));
    assert!(site.start("job renew job.toml").exits(0).stdout.contains("within = \"2d\""));
    let shown = site.shown(&job);
    for said in
        ["(within = 2d)", "may well be the victim", "only if its reference cannot be guessed"]
    {
        assert!(shown.contains(said), "{said}: {shown}");
    }
    site.init_with_defaults("job.toml", "chains --references none");
    assert!(site.read("job.toml").contains("references = \"none\""));
    let shown = site.shown(&site.read("job.toml"));
    for said in ["(within = 5d)", "nothing else protects a payment", "cannot invent a route"] {
        assert!(shown.contains(said), "{said}: {shown}");
    }
}
