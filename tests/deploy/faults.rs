//! Parties and servers that die, come twice, or never come.

use crate::proxy::{Cut, Proxy, Traffic};
use crate::site::{Site, free_address};

/// What ann's connection carries in a job without faults.
fn usual_traffic(site: &Site) -> Traffic {
    let (server, address) = site.serve();
    let proxy = Proxy::new(&address, Cut::Never);
    let joined = [site.join("ann", &proxy.address, ""), site.join("bob", &address, "")];
    joined.into_iter().for_each(|party| drop(party.exits(0)));
    site.finish(server, &address, &[]);
    proxy.traffic()
}

/// Cuts ann's connection in a job of its own. She is killed and joins again, or finds her own way.
fn survives(site: &Site, cut: Cut, killed: bool) {
    println!("{cut:?}, killed: {killed}");
    std::fs::remove_file(site.path("ann.out.csv")).unwrap();
    let (server, address) = site.serve();
    let proxy = Proxy::new(&address, cut);
    let bob = site.join("bob", &address, "--restart");
    let mut ann = site.join("ann", &proxy.address, "--restart");
    let stalled = proxy.stall();
    if killed {
        // The server is not even told that the old connection is dead.
        ann.kill();
        ann = site.join("ann", &address, "--restart");
    } else {
        drop(stalled);
    }
    ann.exits(0);
    bob.exits(0);
    site.finish(server, &address, &[]);
}

#[test]
fn a_party_killed_or_dropped_in_any_phase_still_gets_its_results() {
    // With one chunk, the sizes of the messages are the same in every run.
    let site = Site::new(&["ann", "bob"], 2000, "pagerank --iterations 5");
    let usual = usual_traffic(&site);
    // The greeting, the handshake's end, joining, three uploads, and the confirmation.
    assert_eq!(usual.turns.len(), 7, "{:?}", usual.turns);
    let sending = usual.turns.iter().flat_map(|&end| [end - 1, end]).filter(|&at| at < usual.up);
    // Within the mapped IDs, and within the results.
    let receiving = [Cut::Down(4000), Cut::Down(usual.down - 4000)];
    for cut in sending.map(Cut::Up).chain(receiving) {
        survives(&site, cut, true);
        survives(&site, cut, false);
    }
}

#[test]
fn pieces_of_an_unfinished_upload_are_discarded() {
    let site =
        Site::new(&["ann", "bob"], 15_000, "pagerank --iterations 1 --om 4KiB --engine grid");
    // A hub pads every block, so that the grid takes several pieces.
    let hub: String = (0..15_000).map(|leaf| format!("v0,v{leaf},1\n")).collect();
    site.write("ann.csv", &(site.read("ann.csv") + &hub));
    let usual = usual_traffic(&site);
    assert!(usual.up > 3 << 19, "{}", usual.up);
    survives(&site, Cut::Up(usual.up / 2), true);
    survives(&site, Cut::Up(usual.up / 2), false);
}

#[test]
fn a_party_that_cannot_save_its_results_can_fetch_them_again() {
    let site = Site::pair();
    let (server, address) = site.serve();
    let mut ann = site.join("ann", &address, "");
    ann.says("waiting for bob");
    std::fs::create_dir(site.path("ann.out.csv")).unwrap();
    site.join("bob", &address, "").exits(0);
    ann.exits(1).said("join again");
    std::fs::remove_dir(site.path("ann.out.csv")).unwrap();
    site.finish(server, &address, &["ann"]);
}

#[test]
fn when_the_server_dies_a_party_gives_up_in_time_and_writes_nothing() {
    let site = Site::pair();
    let (server, address) = site.serve();
    let mut ann = site.join("ann", &address, "--wait 1s");
    ann.says("waiting for bob");
    let files = || std::fs::read_dir(site.path("")).unwrap().count();
    let before = files();
    server.kill();
    ann.exits(1).said("trying again for up to 1s").said("--wait");
    assert_eq!(files(), before);
    assert!(!site.path("ann.out.csv").exists());
}

#[test]
fn a_new_server_is_trusted_only_with_restart() {
    let site = Site::pair();
    let (first, address) = site.serve_at(&free_address());
    // The flag vouches for one server, not for each that follows.
    let mut ann = site.join("ann", &address, "--restart");
    ann.says("waiting for bob");
    first.kill();
    let (second, _) = site.serve_at(&address);
    ann.exits(1).said("--restart");
    site.join("ann", &address, "").exits(1).said("--restart");

    let joined = [site.join("ann", &address, "--restart"), site.join("bob", &address, "")];
    joined.into_iter().for_each(|party| drop(party.exits(0)));
    assert_eq!(second.exits(0).stderr.matches("ann joined").count(), 1);
    site.compare_with_run("");
}

#[test]
fn a_changed_input_is_refused_and_the_first_stands() {
    let site = Site::new(&["ann", "bob"], 300, "pagerank --iterations 3 --weighted");
    let (server, address) = site.serve();
    let mut ann = site.join("ann", &address, "");
    ann.says("waiting for bob");
    let rows = site.read("ann.csv");
    let edits = [
        rows.clone() + "v1,v0,1\n",
        rows.clone() + "v1,v1,1\n",
        rows.replacen("v0,v1,1", "v0,v1,2", 1),
        rows.replace("v0,", "w0,"),
    ];
    for edited in edits {
        site.write("ann.csv", &edited);
        site.join("ann", &address, "").exits(1).said("another input");
    }
    site.write("ann.csv", &rows);
    site.join("bob", &address, "").exits(0);
    ann.exits(0);
    site.finish(server, &address, &[]);
}

#[test]
fn of_two_processes_with_one_key_the_newer_wins() {
    let site = Site::pair();
    let (server, address) = site.serve();
    let mut older = site.join("ann", &address, "");
    older.says("waiting for bob");
    let newer = site.join("ann", &address, "");
    older.exits(1).said("another process has joined with this key");
    site.join("bob", &address, "").exits(0);
    newer.exits(0);
    site.finish(server, &address, &[]);
}

#[test]
fn a_process_that_missed_being_replaced_does_not_come_back() {
    let site = Site::pair();
    let (server, address) = site.serve();
    let proxy = Proxy::new(&address, Cut::Up(2000));
    let older = site.join("ann", &proxy.address, "");
    let stalled = proxy.stall();
    let mut newer = site.join("ann", &address, "");
    newer.says("waiting for bob");
    drop(stalled);
    older.exits(1).said("another process has joined with this key");
    site.join("bob", &address, "").exits(0);
    newer.exits(0);
    site.finish(server, &address, &[]);
}

#[test]
fn at_the_deadline_everyone_hears_who_is_missing() {
    let site = Site::new(&["ann", "bob", "cid"], 30, "pagerank --iterations 3 --deadline 4s");
    let (server, address) = site.serve();
    let ann = site.join("ann", &address, "");
    for ended in [ann.exits(1), server.exits(1)] {
        ended.said("deadline of 4s passed while waiting for bob and cid");
    }
    assert!(!site.path("ann.out.csv").exists());
}

#[test]
fn an_input_over_the_jobs_limits_is_refused_by_name() {
    for limit in ["vertices", "slots"] {
        let site = Site::new(&["ann"], 300, &format!("pagerank --iterations 1 --max-{limit} 100"));
        let (_server, address) = site.serve();
        site.join("ann", &address, "").exits(1).said(&format!("limit on {limit}"));
    }
}
