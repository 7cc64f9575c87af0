//! Ledgers as banks keep them, with references, balances and a clock for each bank. Among ordinary
//! payments they have scams that victims report, and round trips and parallel routes that nobody does.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::{BANKS, DAY, HOUR, Payment, Random, bank, id, list, major, timestamp};

/// Payments start within these days, so that all are booked within the month.
const DAYS: usize = 22;
/// One payment in this many reaches another bank only the next morning.
const SLOW_RARITY: usize = 5;
const MULES_A_CASE: usize = 3;
const MOST_MULES_IN_A_ROW: usize = 4;
/// There is one round trip, and one set of parallel routes, for so many cases.
const CASES_A_PATTERN: usize = 5;

/// A payment, and when its payer's and its payee's bank book it.
struct Booked {
    ends: [usize; 2],
    cents: usize,
    times: [usize; 2],
}

struct Month<'a> {
    random: Random,
    booked: Vec<Booked>,
    /// The accounts that are in no ring. The first of each bank is an exchange.
    accounts: &'a [usize],
    exchanges: Vec<usize>,
    /// The accounts that scams may use, and those that they have.
    mules: &'a [usize],
    used: BTreeSet<usize>,
}

/// Odd factors and shifts mix the bits, and give no two numbers one reference.
fn reference(number: usize) -> String {
    let mixed = (number as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    format!("{:016X}", (mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93))
}

/// All files but the watchlists. `accounts` are those in no ring, in random order, out of `all`.
pub(super) fn files(
    ordinary: &[Payment],
    (accounts, all): (&[usize], usize),
    cases: usize,
    random: Random,
) -> Vec<(String, String)> {
    let exchanges = (0..BANKS.len()).filter_map(|at| accounts.iter().find(|one| bank(**one) == at));
    let (accounts, mules) = accounts.split_at(accounts.len() - (MULES_A_CASE * cases).min(all / 4));
    let (booked, exchanges, used) = (Vec::new(), exchanges.copied().collect(), BTreeSet::new());
    let mut month = Month { random, booked, accounts, exchanges, mules, used };
    for Payment { from, to, .. } in ordinary {
        // Each doubling from 3 to 768 is as likely, so about half are below 50.
        let (least, time) = (300 << month.random.below(8), month.start());
        let cents = least + month.random.below(least);
        month.pay([*from, *to], cents, time);
    }
    let mut reports = BANKS.map(|_| String::from("reference,case\n"));
    for case in 1..=cases {
        let (victim, first) = (month.anyone(), month.booked.len());
        let (cents, time) = (50_000 + month.random.below(950_000), month.start());
        month.launder(victim, cents, time, 0);
        let _ = writeln!(reports[bank(victim)], "{},FR-{case:04}", reference(first));
    }
    let first = month.booked.len();
    for _ in 0..cases.div_ceil(CASES_A_PATTERN) {
        month.round_trip();
        month.parallel_routes();
    }

    let planted = (first..month.booked.len()).map(|number| reference(number) + "\n");
    let mut files = vec![
        ("mules.csv".into(), list(month.used.iter().copied())),
        ("patterns.csv".into(), "reference\n".to_owned() + &String::from_iter(planted)),
        ("exchanges.csv".into(), list(month.exchanges.iter().copied())),
    ];
    for (at, (name, reports)) in BANKS.into_iter().zip(reports).enumerate() {
        let mut balances = String::from("account,balance\n");
        for account in (at..all).step_by(BANKS.len()) {
            let _ = writeln!(balances, "{},{}", id(account), major(month.random.below(300_000)));
        }
        files.push((format!("{name}-accounts.csv"), balances));
        files.push((format!("{name}-reports.csv"), reports));
        files.push((format!("{name}.csv"), month.ledger(at)));
    }
    files
}

impl Month<'_> {
    fn start(&mut self) -> usize {
        self.random.below(DAYS * DAY)
    }

    fn anyone(&mut self) -> usize {
        let account = self.accounts[self.random.below(self.accounts.len())];
        if self.exchanges.contains(&account) { self.anyone() } else { account }
    }

    /// Gives a time, some hours after the money has come, at which the payee can pass it on.
    fn pay(&mut self, ends: [usize; 2], cents: usize, time: usize) -> usize {
        let arrival = match bank(ends[0]) == bank(ends[1]) {
            true => time,
            false if self.random.below(SLOW_RARITY) == 0 => (time / DAY + 1) * DAY + 6 * HOUR,
            false => time + self.random.below(20),
        };
        self.booked.push(Booked { ends, cents, times: [time, arrival] });
        arrival + 60 + self.random.below(6 * HOUR)
    }

    /// Pays a mule, who keeps some, and passes the rest to an exchange or splits it among more mules.
    fn launder(&mut self, payer: usize, cents: usize, time: usize, depth: usize) {
        let pick = self.random.below(self.mules.len());
        let mule = self.mules[(pick + usize::from(self.mules[pick] == payer)) % self.mules.len()];
        self.used.insert(mule);
        let time = self.pay([payer, mule], cents, time);
        let rest = cents * (85 + self.random.below(13)) / 100;
        let is_last = depth + 1 == MOST_MULES_IN_A_ROW || rest < 40_000;
        match self.random.below(if depth == 0 { 3 } else { 6 }) {
            way @ 0..3 if !is_last => {
                let first = if way == 0 { rest } else { rest * (30 + self.random.below(40)) / 100 };
                for (part, delay) in
                    [(first, 0), (rest - first, 600)].into_iter().filter(|part| part.0 > 0)
                {
                    self.launder(mule, part, time + delay, depth + 1);
                }
            }
            way if way % 2 == 0 => {
                let exchange = self.exchanges[self.random.below(self.exchanges.len())];
                self.pay([mule, exchange], rest, time);
            }
            _ => {}
        }
    }

    /// Pays along `accounts`, each of which keeps a fiftieth.
    fn pass_along(&mut self, accounts: &[usize], mut cents: usize, mut time: usize) {
        for ends in accounts.windows(2) {
            time = self.pay([ends[0], ends[1]], cents, time);
            cents -= cents / 50;
        }
    }

    fn round_trip(&mut self) {
        let mut accounts = Vec::from_iter((0..3 + self.random.below(3)).map(|_| self.anyone()));
        accounts.push(accounts[0]);
        let (cents, time) = (500_000 + self.random.below(2_000_000), self.start());
        self.pass_along(&accounts, cents, time);
    }

    fn parallel_routes(&mut self) {
        let (first, last, time) = (self.anyone(), self.anyone(), self.start());
        for route in 0..3 + self.random.below(3) {
            let (middle, cents) = (self.anyone(), 300_000 + self.random.below(600_000));
            self.pass_along(&[first, middle, last], cents, time + route * 300);
        }
    }

    /// The payments to and from a bank's accounts, in the order of its own clock.
    fn ledger(&self, of_bank: usize) -> String {
        let own = self.booked.iter().enumerate().filter_map(|(number, payment)| {
            let side = payment.ends.iter().position(|end| bank(*end) == of_bank)?;
            Some((payment.times[side], number))
        });
        let (mut own, mut text) =
            (Vec::from_iter(own), String::from("from,to,amount,time,reference\n"));
        own.sort_unstable();
        for (time, number) in own {
            let Booked { ends, cents, .. } = self.booked[number];
            let ([from, to], time, reference) = (ends.map(id), timestamp(time), reference(number));
            let _ = writeln!(text, "{from},{to},{},{time},{reference}", major(cents));
        }
        text
    }
}
