//! Four banks' synthetic ledgers, in which each bank has its own clock.

use std::collections::{HashMap, HashSet};

use crate::sandbox::{Sandbox, published_text, test_data};

pub const BANKS: [&str; 4] = ["alpha", "beta", "gamma", "delta"];

pub fn rows(name: &str) -> Vec<Vec<String>> {
    let text = published_text(&format!("../ledgers/{name}.csv.gz"));
    text.lines().skip(1).map(|line| line.split(',').map(String::from).collect()).collect()
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn a_trace_along_confirmed_edges_reaches_every_mule() {
    let (mut sandbox, mut files) = (Sandbox::new(), String::new());
    let folder = test_data().join("ledgers").display().to_string();
    for bank in BANKS {
        let ledger = rows(bank);
        let payments: HashMap<_, _> = ledger.iter().map(|row| (&row[0], row)).collect();
        let reported = rows(&format!("{bank}-reports")).into_iter().map(|report| {
            let payment = payments[&report[0]];
            format!("{},{}\n", payment[1], payment[5])
        });
        sandbox = sandbox.file(bank, "account,time\n".to_owned() + &String::from_iter(reported));
        files += &format!(
            " {folder}/{bank}.csv.gz --own {bank}={folder}/{bank}-accounts.csv.gz \
             --stop {bank}={folder}/{bank}-stops.csv.gz --sources {bank}={bank}"
        );
    }
    let columns = "--from debtor_iban --to creditor_iban --time booked_at --source-time time";
    let rules = "--results own --edges confirmed --release values";
    let ran = sandbox.run(&format!("trace --hops 8 {rules} {columns} {files}")).ok();
    // Only the edges of the last weekend's payments fall away, which their payees have yet to book.
    let is_small = |line: &str| line.contains("under 1%") || line.contains("1% to 10%");
    assert!(ran.stderr.lines().filter(|line| line.contains("fell away")).all(is_small));

    let hops = ran.column("vertex").into_iter().zip(ran.column("trace"));
    let reached: HashSet<_> = hops.filter(|(_, hops)| !hops.is_empty()).map(|(id, _)| id).collect();
    let members = BANKS.iter().flat_map(|bank| rows(&format!("{bank}-accounts")));
    let members: HashSet<_> = members.map(|row| row[0].clone()).collect();
    let mules = rows("truth-held").into_iter().map(|row| row[0].clone());
    let mules: HashSet<_> = mules.filter(|mule| members.contains(mule)).collect();
    assert_eq!(mules.len(), 128);
    assert!(mules.iter().all(|mule| reached.contains(&**mule)));
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn the_published_payment_that_lags_is_followed() {
    let lag = test_data().join("statements/lag").display().to_string();
    let files = ["north", "south"]
        .map(|bank| format!("{bank}={lag}-{bank}.csv --own {bank}={lag}-{bank}-own.csv"));
    let job = "trace --source victim --edges confirmed";
    let ran = Sandbox::new().run(&format!("{job} {}", files.join(" "))).clean();
    assert_eq!([ran.by_vertex("trace")["mule"], ran.by_vertex("trace")["cashout"]], ["1", "2"]);
}
