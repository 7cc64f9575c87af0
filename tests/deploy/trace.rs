//! A trace across parties that each keep their own files.

use crate::site::Site;

const JOB: &str = "trace --iterations 3 --time-unit second --time-zone Europe/Paris --results own \
                   --edges confirmed --release bands:3 --also arrival,case --least-sources 1";

#[test]
fn each_bank_hears_of_its_own_accounts_in_its_own_times() {
    let site = Site::new(&["ann", "bob"], 10, JOB);
    site.write("ann.csv", "from,to,time\nv,m,2026-04-03T07:00:00Z\n");
    site.write("bob.csv", "from,to,time\nv,m,2026-04-03 09:00\nm,x,2026-04-03 08:59\n");
    site.write("theft", "account,time,case\nv,2026-04-03T06:00:00Z,4711\n");
    site.write("ann.own", "v\n");
    site.write("bob.own", "m\nx\n");
    let check = site.start("join job.toml bob.csv --own bob.own --check").exits(0).stdout;
    assert!(check.contains("2 distinct payments"), "{check}");

    let (server, address) = site.serve();
    let theft = "--own ann.own --sources theft --source-time time --source-case case";
    let ann = site.join("ann", &address, theft);
    site.join("bob", &address, "--own bob.own").exits(0);
    ann.exits(0);
    server.exits(0);
    assert!(site.read("ann.out.csv").contains("\nv,1,2026-04-03T06:00:00Z,4711,true,\n"));
    let rows = "\nv,,,,false,not-own\nm,1,2026-04-03 09:00:00,4711,false,\nx,0,,,false,\n";
    assert!(site.read("bob.out.csv").ends_with(rows), "{}", site.read("bob.out.csv"));
}

#[test]
fn a_job_file_has_a_unit_and_says_what_times_disclose() {
    let site = Site::new(&["ann", "bob"], 10, JOB);
    let shown = site.start("job show job.toml --full").exits(0).stdout;
    let shown = shown.split_whitespace().collect::<Vec<_>>().join(" ");
    for said in [
        "taken to be in Europe/Paris",
        "each payment counts as an edge",
        "Times confirm nothing",
        "Lie about the times of a real edge",
        "the earliest time at which money can arrive",
        "A time can be matched with a payment",
        "A case tells which hits share a source",
        "End every trace at any ID",
    ] {
        assert!(shown.contains(said), "{said}: {shown}");
    }
    let init = "job init trace --iterations 3 --name x --platform simulated --party ann.pub";
    site.start(init).exits(2).said("time-unit").said("step, second or day");
}
