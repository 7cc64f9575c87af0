//! `funds` and `chains` from files to files.

use crate::sandbox::{Ran, Sandbox};

const HEAD: &str = "reference,from,to,amount,time\n";
const BANKS: &str = "north.csv south.csv --own north=north.own --own south=south.own";
const FUNDS: &str = "funds --most-traced 100 --cases-file north=reports.csv";

/// A victim at north pays a mule at south, who pays most of it back to north. South's clock is days behind.
fn banks() -> Sandbox {
    let north =
        "P1,victim,mule,1000.00,2026-03-09T09:00:00Z\nP3,mule,next,800.00,2026-03-09T12:00:00Z\n";
    let south = "P1,victim,mule,1000.00,2026-03-02 10:00:00\nP2,boss,mule,300.00,2026-03-02 10:30:00\n\
                 P3,mule,next,800.00,2026-03-02 13:00:00\n";
    Sandbox::new()
        .file("north.csv", format!("{HEAD}{north}"))
        .file("south.csv", format!("{HEAD}{south}"))
        .file("north.own", "account,balance\nvictim,5000\nnext,0\n")
        .file("south.own", "account,balance\nmule,700.00\n")
        .file("reports.csv", "reference,case\nP1,FR-1\n")
}

fn funds(sandbox: &Sandbox, more: &str) -> Ran {
    sandbox.run(&format!("{FUNDS} {BANKS} {more}"))
}

#[test]
fn each_bank_gets_its_own_credits_as_its_own_file_has_them() {
    let ran = funds(&banks(), "").clean();
    let rows = "party,account,case,reported_by,payment,time,received,held\n\
                north,next,FR-1,north,P3,2026-03-09T12:00:00Z,500.00,500.00\n\
                south,mule,FR-1,north,P1,2026-03-02 10:00:00,1000.00,500.00\n";
    assert_eq!(ran.stdout, rows);
    assert!(ran.stderr.contains("the other parties list all of its payments with their customers"));
}

#[test]
fn the_options_change_what_is_followed() {
    let sandbox = banks().file("stops.csv", "account\nmule\n");
    for (options, held) in [
        ("--paid-from first-in", &["100.00", "900.00"][..]),
        ("--paid-from pro-rata", &["400.00", "600.00"]),
        ("--hops 1", &["500.00"]),
        ("--least-amount 500.01", &["500.00"]),
        ("--within 3h", &["500.00", "500.00"]),
        ("--within 179m", &["500.00"]),
        ("--stop stops.csv", &["1000.00"]),
        ("--only stops.csv --sort held", &["500.00"]),
    ] {
        assert_eq!(funds(&sandbox, options).clean().column("held"), held, "{options}");
    }
    funds(&sandbox, "--least-amount 1001").warns(&["1 reported payment is below --least-amount"]);
    funds(&banks().file("reports.csv", "reference,case\n"), "").warns(&["lists no payment"]);
    let part = sandbox.file("reports.csv", "reference,case,amount\nP1,FR-1,200\nP1,FR-2,\n");
    assert_eq!(
        funds(&part, "").clean().column("received"),
        ["83.33", "416.66", "166.66", "833.33"]
    );
}

#[test]
fn cash_uses_up_what_an_account_holds_once_however_often_it_is_exported() {
    let sandbox = banks();
    let with_cash = sandbox.read("south.csv") + &"C1,mule,,450.00,2026-03-02 14:00:00\n".repeat(2);
    assert_eq!(
        funds(&sandbox.file("south.csv", with_cash), "").column("held"),
        ["500.00", "50.00"]
    );
}

#[test]
fn mistakes_are_refused_with_their_remedy() {
    let reporting = |reports: &str| funds(&banks().file("reports.csv", reports), "--most-cases 1");
    let refused =
        |ran: Ran, parts: &[&str]| ran.fails(ran.status.filter(|at| *at > 0).unwrap(), parts);
    refused(reporting("reference,case\nP2,FR-1\n"), &["--cases-file", "\"P2\"", "does not have"]);
    refused(reporting("reference,case,amount\nP1,FR-1,1000.01\n"), &["at most its 1000"]);
    refused(reporting("reference,case\nP1,FR-1\nP3,FR-2\n"), &["2 reports", "--most-cases is 1"]);
    refused(reporting("reference,case,amount\nP1,FR-1,#N/A\n"), &["line 2", "#N/A"]);
    refused(funds(&banks(), "--within 5"), &["--within", "a unit"]);
    refused(funds(&banks(), "--source victim"), &["sources are accounts"]);
    refused(funds(&banks(), "--release top:5"), &["--release", "jobs over accounts"]);
    refused(funds(&banks(), "--edges confirmed"), &["--edges", "jobs over accounts"]);
    let bare = banks().file("south.own", "account\nmule\n");
    refused(funds(&bare, "--paid-from pro-rata"), &["\"south\" has none", "--balance"]);
    let unnamed = banks().file("south.csv", "from,to,amount,time\nvictim,mule,1000,2026-03-02\n");
    refused(funds(&unnamed, ""), &["--payment-id", "--references none"]);
    assert_eq!(
        funds(&unnamed, "--references none").column("payment"),
        ["victim > mule 1000.00 at 2026-03-02"]
    );
    for (job, part) in [
        ("funds", "give --cases-file"),
        ("funds,bfs", "funds is over payments and bfs is over accounts"),
        ("pagerank,chains", "chains is over payments and pagerank is over accounts"),
        ("funds,chains", "run a job for each"),
        ("chains --cases-file north=reports.csv", "the job runs chains"),
        ("pagerank --out page.html", "only funds and chains"),
    ] {
        refused(banks().run(&format!("{job} {BANKS}")), &[part]);
    }
}

#[test]
fn a_bound_that_is_passed_is_named() {
    let sandbox = banks().file("reports.csv", "reference,case\nP1,FR-1\nP1,FR-2\n");
    for bound in ["--most-rows", "--most-traced"] {
        let ran = sandbox.run(&format!("funds --cases-file north=reports.csv {BANKS} {bound} 1"));
        assert_eq!((ran.status, ran.stdout.lines().count()), (Some(4), 1));
        assert!(ran.stderr.contains(&format!("a higher {bound}")), "{}", ran.stderr);
    }
}

#[test]
fn amounts_that_differ_show_as_payments_that_the_others_lack() {
    let sandbox = banks();
    let with_fee = sandbox.read("south.csv").replace("1000.00", "999.50");
    let ran = funds(&sandbox.file("south.csv", with_fee), "");
    ran.warns(&["party \"south\"", "list at most 50% of its payments", "same amounts"]);
}

#[test]
fn a_round_trip_shows_to_the_banks_of_its_payments() {
    let trip = ["T1,a,b,900,1\n", "T2,b,c,890,2\n", "T3,c,a,880,3\n"];
    let sandbox = Sandbox::new()
        .file("north.csv", [HEAD, trip[0], trip[2]].concat())
        .file("south.csv", [HEAD, trip[0], trip[1], trip[2], "T4,b,d,70,4\n"].concat())
        .file("north.own", "account\na\n")
        .file("south.own", "account\nb\nc\n");
    let ran = sandbox.run(&format!("chains {BANKS} --within 1")).clean();
    let rows = "party,payment,chain,round_trip,parallel\nnorth,T1,3,true,1\nnorth,T3,3,true,1\n\
                south,T1,3,true,1\nsouth,T2,3,true,1\nsouth,T3,3,true,1\n";
    assert_eq!(ran.stdout, rows);
    sandbox.run(&format!("chains {BANKS} --within 1 --out page.html")).clean();
    assert!(sandbox.read("page.html").contains("3 payments are hits"));
    assert!(sandbox.run(&format!("chains {BANKS}")).stderr.contains("a number of those steps"));
}

#[test]
fn the_page_stands_alone_and_users_text_stays_text() {
    let mut sandbox = banks().file("reports.csv", "reference,case\nP1,=1+<script>x</script>\n");
    for file in ["north.csv", "south.csv", "south.own"] {
        let hostile = sandbox.read(file).replace("mule", "<img src=//a.example>");
        sandbox = sandbox.file(file, hostile);
    }
    funds(&sandbox, "--out page.html").ok();
    let page = sandbox.read("page.html");
    assert!(["<script", "<img", "href=\"h", "url(", "@import"].iter().all(|it| !page.contains(it)));
    for part in [
        "Case =1+&#60;script&#62;",
        "<svg",
        "holds 500.00",
        "P3",
        "paid-from = last-in",
        "no proof",
    ] {
        assert!(page.contains(part), "{part} in {page}");
    }
    assert!(funds(&sandbox, "").ok().stdout.contains("'=1+<script>"));
}
