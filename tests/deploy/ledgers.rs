//! Banks with ledgers that grow from day to day, and a standing job that follows reported money.

use crate::site::Site;

pub const BANKS: [&str; 4] = ["ann", "bob", "cat", "dan"];
/// Its tables are small, so that a run is quick.
pub const FUNDS: &str = "funds --hops 4 --most-cases 8 --most-traced 200 --most-rows 100";

pub fn site(options: &str) -> Site {
    let mut site = Site::empty();
    site.parties = BANKS.map(String::from).into();
    for bank in BANKS {
        site.start(&format!("keygen {bank}")).exits(0);
        let accounts: String = (0..4).map(|account| format!("{bank}{account}\n")).collect();
        site.write(&format!("{bank}.own"), &format!("account\n{accounts}"));
        site.write(&format!("{bank}.csv"), &ledger(bank, 1));
    }
    site.init_with_defaults("job.toml", &format!("{FUNDS} {options}"));
    site
}

/// The payments of a bank's customers, up to the end of this `day`.
pub fn ledger(bank: &str, day: usize) -> String {
    let mut random = fastrand::Rng::with_seed(7);
    let rows = (0..60 * day).map(|number| {
        let [from, to] =
            [(); 2].map(|()| format!("{}{}", BANKS[random.usize(..4)], random.usize(..4)));
        let (amount, day, minute) = (random.usize(200..900), 1 + number / 60, number % 60);
        format!("P{number},{from},{to},{amount}.50,2026-04-{day:02} 09:{minute:02}:00\n")
    });
    String::from("reference,from,to,amount,time\n")
        + &String::from_iter(rows.filter(|row| row.contains(bank)))
}

/// A report of the payment in this `row` of a `ledger`, counted round and round.
pub fn report(ledger: &str, row: usize, case: &str) -> String {
    let payment = ledger.lines().skip(1).cycle().nth(row).unwrap();
    format!("{},{case}\n", payment.split(',').next().unwrap())
}
