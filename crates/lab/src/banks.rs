//! Made-up payments of three banks, with rings of fraudsters whose accounts are spread among them.

use std::fmt::Write;

const BANKS: [&str; 3] = ["north", "south", "west"];
const PAYMENTS_AN_ACCOUNT: usize = 4;
const RING: usize = 10;
/// One account in this many is in a ring.
const FRAUD_RARITY: usize = 20;
const PAYMENTS_A_FRAUDSTER: usize = 6;
/// A bank knows one in this many of its fraudsters.
const KNOWN_RARITY: usize = 4;

/// The names and contents of the files. The same arguments always give the same files.
pub fn files(accounts_a_bank: usize, seed: u64) -> Vec<(String, String)> {
    let mut random = blake3::Hasher::new().update(&seed.to_le_bytes()).finalize_xof();
    let mut below = move |bound: usize| {
        let mut bytes = [0; 8];
        random.fill(&mut bytes);
        (u64::from_le_bytes(bytes) % bound as u64) as usize
    };
    let accounts = accounts_a_bank * BANKS.len();
    let bank = |account: usize| account % BANKS.len();
    let id = |a: usize| format!("{}{:06}", BANKS[bank(a)][..1].to_uppercase(), a / BANKS.len());

    let mut shuffled: Vec<usize> = (0..accounts).collect();
    (1..accounts).rev().for_each(|at| shuffled.swap(at, below(at + 1)));
    let fraudsters = &shuffled[..accounts / FRAUD_RARITY / RING * RING];

    let mut payments = Vec::new();
    for from in (0..accounts).flat_map(|from| [from; PAYMENTS_AN_ACCOUNT]) {
        payments.push((from, (from + 1 + below(accounts - 1)) % accounts));
    }
    for ring in fraudsters.chunks(RING) {
        for at in (0..RING).flat_map(|at| [at; PAYMENTS_A_FRAUDSTER]) {
            // Money moves on to one of the next two members, again and again.
            payments.push((ring[at], ring[(at + 1 + below(2)) % RING]));
        }
    }
    (1..payments.len()).rev().for_each(|at| payments.swap(at, below(at + 1)));

    let mut ledgers = BANKS.map(|_| String::from("from,to,amount\n"));
    for (from, to) in payments {
        let cents = 500 + below(50_000);
        // Both banks see a payment between them.
        for at in (0..BANKS.len()).filter(|at| [bank(from), bank(to)].contains(at)) {
            let _ =
                writeln!(ledgers[at], "{},{},{}.{:02}", id(from), id(to), cents / 100, cents % 100);
        }
    }
    let list = |accounts: &mut dyn Iterator<Item = usize>| {
        accounts.fold(String::from("account\n"), |list, account| list + &id(account) + "\n")
    };
    let mut files = vec![("fraud.csv".into(), list(&mut fraudsters.iter().copied()))];
    for (at, (name, ledger)) in BANKS.into_iter().zip(ledgers).enumerate() {
        let own = |account: &usize| bank(*account) == at;
        let mut known = fraudsters.iter().copied().filter(own).filter(|_| below(KNOWN_RARITY) == 0);
        files.push((format!("{name}-known.csv"), list(&mut known)));
        files.push((format!("{name}-accounts.csv"), list(&mut (0..accounts).filter(own))));
        files.push((format!("{name}.csv"), ledger));
    }
    files
}
