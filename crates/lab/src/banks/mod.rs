//! Made-up payments of three banks, with rings of fraudsters whose accounts are spread among them.
//! They have either many [`scams`], or grades and one theft whose money a chain of accounts launders.

mod scams;

use std::fmt::Write;

const BANKS: [&str; 3] = ["north", "south", "west"];
const RING: usize = 10;
/// One account in this many is in a ring.
const FRAUD_RARITY: usize = 20;
const PAYMENTS_A_FRAUDSTER: usize = 6;
/// A bank knows one in this many of its fraudsters.
const KNOWN_RARITY: usize = 4;

const HOUR: usize = 60 * 60;
const DAY: usize = 24 * HOUR;
/// Times are the seconds of March 2026.
const MONTH: usize = 31 * DAY;
const THEFT_TIME: usize = 15 * DAY + 9 * HOUR;
const THEFT_CENTS: usize = 4_800_000;
const MULES: usize = 4;
const EXCHANGE_CUSTOMERS: usize = 60;

struct Random(blake3::OutputReader);

impl Random {
    fn new(seed: &[u8]) -> Self {
        Self(blake3::Hasher::new().update(seed).finalize_xof())
    }

    fn below(&mut self, bound: usize) -> usize {
        let mut bytes = [0; 8];
        self.0.fill(&mut bytes);
        (u64::from_le_bytes(bytes) % bound as u64) as usize
    }

    fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).rev().for_each(|at| items.swap(at, self.below(at + 1)));
    }
}

struct Payment {
    from: usize,
    to: usize,
    cents: usize,
    time: usize,
}

fn bank(account: usize) -> usize {
    account % BANKS.len()
}

fn id(account: usize) -> String {
    format!("{}{:06}", BANKS[bank(account)][..1].to_uppercase(), account / BANKS.len())
}

fn timestamp(time: usize) -> String {
    let (day, hour, minute) = (time / DAY + 1, time % DAY / HOUR, time % HOUR / 60);
    format!("2026-03-{day:02}T{hour:02}:{minute:02}:{:02}Z", time % 60)
}

fn major(cents: usize) -> String {
    format!("{}.{:02}", cents / 100, cents % 100)
}

fn list(accounts: impl Iterator<Item = usize>) -> String {
    accounts.fold(String::from("account\n"), |list, account| list + &id(account) + "\n")
}

/// The names and contents of the files, which have so many `cases` of scams, or else the theft. The
/// same arguments always give the same files.
pub fn files(
    [accounts_a_bank, payments_an_account]: [usize; 2],
    cases: Option<usize>,
    seed: u64,
) -> Vec<(String, String)> {
    // What scams or a theft add has numbers of its own, so that the rings are the same with both.
    let random = |purpose: &[u8]| Random::new(&[&seed.to_le_bytes()[..], purpose].concat());
    let (mut extra, of_scams) = (cases.is_none().then(|| random(b"theft")), random(b"scams"));
    let mut random = random(b"");
    let accounts = accounts_a_bank * BANKS.len();
    let mut shuffled: Vec<usize> = (0..accounts).collect();
    random.shuffle(&mut shuffled);
    let (fraudsters, others) = shuffled.split_at(accounts / FRAUD_RARITY / RING * RING);

    let mut payments = payments([accounts, payments_an_account], fraudsters, &mut random);
    let mut files = vec![("fraud.csv".into(), list(fraudsters.iter().copied()))];
    if let Some(cases) = cases {
        files.extend(scams::files(&payments, (others, accounts), cases, of_scams));
    }
    if let Some(extra) = &mut extra {
        files.extend(add_theft(&mut payments, others, extra));
    }
    for (at, name) in BANKS.into_iter().enumerate() {
        let own = |account: &usize| bank(*account) == at;
        let known =
            fraudsters.iter().copied().filter(own).filter(|_| random.below(KNOWN_RARITY) == 0);
        let known = match &mut extra {
            None => list(known),
            Some(extra) => known.fold(String::from("account,grade\n"), |list, account| {
                list + &format!("{},{}\n", id(account), ["0.2", "0.5", "1"][extra.below(3)])
            }),
        };
        files.push((format!("{name}-known.csv"), known));
        if extra.is_some() {
            files.push((format!("{name}-accounts.csv"), list((0..accounts).filter(own))));
            files.push((format!("{name}.csv"), ledger(&payments, at)));
        }
    }
    files
}

fn payments(
    [accounts, each]: [usize; 2],
    fraudsters: &[usize],
    random: &mut Random,
) -> Vec<Payment> {
    let mut ends = Vec::new();
    for from in (0..accounts).flat_map(|from| std::iter::repeat_n(from, each)) {
        ends.push((from, (from + 1 + random.below(accounts - 1)) % accounts));
    }
    for ring in fraudsters.chunks(RING) {
        for at in (0..RING).flat_map(|at| [at; PAYMENTS_A_FRAUDSTER]) {
            // Money moves on to one of the next two members, again and again.
            ends.push((ring[at], ring[(at + 1 + random.below(2)) % RING]));
        }
    }
    random.shuffle(&mut ends);
    let payment = |(from, to)| Payment { from, to, cents: 500 + random.below(50_000), time: 0 };
    ends.into_iter().map(payment).collect()
}

/// Gives the payments times, and adds those of a theft from one of north's `accounts`: mules at each
/// bank in turn pass the money to an exchange, which pays its customers all month.
fn add_theft(
    payments: &mut Vec<Payment>,
    accounts: &[usize],
    random: &mut Random,
) -> [(String, String); 3] {
    payments.iter_mut().for_each(|payment| payment.time = random.below(MONTH));
    let mut unused = accounts.iter().copied();
    let chain: Vec<usize> = (0..MULES + 2)
        .filter_map(|step| unused.find(|account| bank(*account) == bank(step)))
        .collect();
    let (mut time, mut cents) = (THEFT_TIME, THEFT_CENTS);
    for ends in chain.windows(2) {
        payments.push(Payment { from: ends[0], to: ends[1], cents, time });
        // Each mule waits a while, and keeps a little.
        (time, cents) =
            (time + HOUR + random.below(11 * HOUR), cents - 20_000 - random.below(80_000));
    }
    let (victim, exchange) = (chain[0], chain[chain.len() - 1]);
    for to in unused.take(EXCHANGE_CUSTOMERS) {
        let (cents, time) = (100_000 + random.below(900_000), random.below(MONTH));
        payments.push(Payment { from: exchange, to, cents, time });
    }
    payments.sort_by_key(|payment| payment.time);
    [
        (
            "theft.csv".into(),
            format!("account,time,case\n{},{},4711\n", id(victim), timestamp(THEFT_TIME)),
        ),
        ("exchanges.csv".into(), list([exchange].into_iter())),
        ("chain.csv".into(), list(chain.into_iter().skip(1))),
    ]
}

/// Both banks see a payment between them.
fn ledger(payments: &[Payment], of_bank: usize) -> String {
    let mut ledger = String::from("from,to,amount,time\n");
    for &Payment { from, to, cents, time } in payments {
        if [bank(from), bank(to)].contains(&of_bank) {
            let _ =
                writeln!(ledger, "{},{},{},{}", id(from), id(to), major(cents), timestamp(time));
        }
    }
    ledger
}
