//! What three banks gain by ranking together, on IBM's AMLSim payments. With `--nocapture` it
//! prints the table of docs/tutorial.md.

use std::collections::HashSet;

use crate::sandbox::{Ran, Sandbox, published_text};

const TOP: usize = 100;

fn pairs(file: &str) -> Vec<(usize, usize)> {
    let pair = |line: &str| {
        let mut numbers = line.split(',').map(|field| field.parse().unwrap());
        (numbers.next().unwrap(), numbers.next().unwrap())
    };
    published_text(file).lines().skip(1).map(pair).collect()
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn banks_find_more_fraud_together() {
    let (accounts, payments) = (pairs("amlsim-nodes.csv.gz"), pairs("amlsim-transactions.csv.gz"));
    let fraud: HashSet<usize> = accounts.iter().filter(|row| row.1 == 1).map(|row| row.0).collect();
    let is_known = |account: &usize| fraud.contains(account) && (account / 3).is_multiple_of(4);
    let mut sandbox = Sandbox::new();
    for bank in 0..3 {
        let seen = payments.iter().filter(|(from, to)| from % 3 == bank || to % 3 == bank);
        let ledger: String = seen.map(|(from, to)| format!("{from},{to}\n")).collect();
        let known = accounts.iter().map(|row| row.0).filter(|a| a % 3 == bank && is_known(a));
        let known: String = known.map(|account| format!("{account}\n")).collect();
        sandbox =
            sandbox.file(&format!("{bank}.csv"), ledger).file(&format!("{bank}.known"), known);
    }
    let rank = |banks: &[usize]| {
        let files: String =
            banks.iter().map(|b| format!(" {b}.csv --sources {b}={b}.known")).collect();
        sandbox.run(&format!("ppr --undirected --repeats add --sort ppr {files}")).ok()
    };
    let joint = rank(&[0, 1, 2]);
    let mut table = String::new();
    for bank in 0..3 {
        let is_candidate = |account: &usize| account % 3 == bank && !is_known(account);
        let found = |ran: &Ran| {
            let rows = ran.column("party").into_iter().zip(ran.column("vertex"));
            let own = rows
                .filter(|(party, _)| *party == bank.to_string())
                .map(|(_, id)| id.parse().unwrap());
            own.filter(is_candidate).take(TOP).filter(|account| fraud.contains(account)).count()
        };
        let (alone, jointly) = (found(&rank(&[bank])), found(&joint));
        let candidates = accounts.iter().map(|row| row.0).filter(is_candidate).count();
        let chance =
            (TOP * fraud.iter().filter(|a| is_candidate(a)).count()) as f64 / candidates as f64;
        table += &format!("| {bank} | {chance:.0}% | {alone}% | {jointly}% |\n");
        assert!(jointly > alone && alone as f64 > 2.0 * chance, "{table}");
    }
    println!("{table}");
    assert!(include_str!("../../docs/tutorial.md").contains(&table), "the docs differ");
}
