//! What one honest bank can work out from its own results on IBM's AMLSim payments, without rules
//! and with those that `job init` gives. With `--nocapture` it prints the table of docs/disclosure.md.
//!
//! The banks are those of the `amlsim` test. An inference sees only [`Bank`], and the truth is used
//! only to score it.

use std::collections::{BTreeSet, HashMap, HashSet};

use crate::sandbox::{Ran, Sandbox, published_text};

const RULES: &str = "--results own --edges confirmed --release top:100 --least-sources 20";
const DAMPING: f64 = 0.85;

type Payment = (usize, usize, f64);

/// What the first bank knows: its payments, its watchlist, and one column of its results.
struct Bank<'a> {
    payments: Vec<Payment>,
    watchlist: HashSet<usize>,
    cells: &'a HashMap<usize, f64>,
    /// Whether the cells are places, and not values.
    has_places: bool,
}

fn is_own(account: usize) -> bool {
    account.is_multiple_of(3)
}

impl Bank<'_> {
    /// A place is taken as a value too, so that a server that ignored a rule would be found out.
    fn value(&self, account: usize) -> Option<f64> {
        self.cells.get(&account).copied()
    }

    fn foreign_values(&self) -> impl Iterator<Item = (usize, f64)> {
        self.cells.keys().filter(|at| !is_own(**at)).filter_map(|at| Some((*at, self.value(*at)?)))
    }

    /// It knows every payer of its own customers.
    fn payers(&self) -> HashMap<usize, BTreeSet<usize>> {
        let mut payers = HashMap::<_, BTreeSet<_>>::new();
        for (from, to, _) in self.payments.iter().filter(|payment| is_own(payment.1)) {
            payers.entry(*to).or_default().insert(*from);
        }
        payers
    }

    fn at_no_hops(&self) -> HashSet<usize> {
        self.foreign_values().filter(|(_, hops)| *hops == 0.0).map(|(at, _)| at).collect()
    }

    /// Every source gets a share of each restart, which few other accounts reach.
    fn scored_as_sources(&self) -> HashSet<usize> {
        let own = self.watchlist.iter().filter_map(|at| self.value(*at));
        let least = own.fold(f64::INFINITY, f64::min);
        self.foreign_values().filter(|(_, score)| *score >= least).map(|(at, _)| at).collect()
    }

    /// The last payer of a customer at 1 hop, once the payers of more distant customers are cleared.
    fn by_elimination(&self) -> HashSet<usize> {
        let payers = self.payers();
        let has_own_cause =
            |at: &usize| payers[at].iter().any(|payer| self.watchlist.contains(payer));
        let customers = || payers.keys().filter(|at| !self.watchlist.contains(at));
        // A place before that of a customer at 1 hop is at 1 hop too. Unless places are left over,
        // a customer without one may be as near, and so clears nobody.
        let known = customers().filter(|at| has_own_cause(at)).filter_map(|at| self.cells.get(at));
        let near = if self.has_places { known.copied().fold(0.0, f64::max) } else { 1.0 };
        let is_near = |at: &usize| self.cells.get(at).is_some_and(|cell| *cell <= near);
        let distant = customers().filter(|at| !self.has_places && !is_near(at));
        let cleared: HashSet<_> = distant.flat_map(|at| &payers[at]).collect();
        let last_payer = |at: &usize| {
            let mut left = payers[at].iter().filter(|by| !is_own(**by) && !cleared.contains(by));
            left.next().copied().filter(|_| left.next().is_none())
        };
        customers().filter(|at| is_near(at) && !has_own_cause(at)).filter_map(last_payer).collect()
    }

    /// A distance that none of its own payments explains may be one payment from a source.
    fn amounts(&self) -> Vec<(usize, f64)> {
        let explains = |(from, to, amount): &&Payment| {
            self.value(*from).is_some_and(|before| Some(before + amount) == self.value(*to))
        };
        let explained: HashSet<_> = self.payments.iter().filter(explains).map(|p| p.1).collect();
        self.foreign_values().filter(|(at, sum)| *sum > 0.0 && !explained.contains(at)).collect()
    }

    /// A customer's rank, less what the known payers explain, gives the last payer's share.
    fn payees(&self) -> HashMap<usize, usize> {
        let edges: HashSet<_> = self.payments.iter().map(|(from, to, _)| (*from, *to)).collect();
        let (payers, mut payees) = (self.payers(), HashMap::new());
        for (from, _) in edges.iter().filter(|(from, _)| is_own(*from)) {
            *payees.entry(*from).or_default() += 1;
        }
        let customers: BTreeSet<_> = payers.keys().collect();
        loop {
            let before = payees.len();
            for customer in &customers {
                let found = self.last_share(**customer, &payers[*customer], &payees);
                payees.extend(found);
            }
            if payees.len() == before {
                payees.retain(|at, _| !is_own(*at));
                return payees;
            }
        }
    }

    fn last_share(
        &self,
        customer: usize,
        payers: &BTreeSet<usize>,
        payees: &HashMap<usize, usize>,
    ) -> Option<(usize, usize)> {
        let (known, unknown): (Vec<usize>, Vec<usize>) =
            payers.iter().partition(|payer| payees.contains_key(payer));
        let [last] = unknown[..] else { return None };
        let mut share = (self.value(customer)? - (1.0 - DAMPING)) / DAMPING;
        for payer in known {
            share -= self.value(payer)? / payees[&payer] as f64;
        }
        let count = self.value(last)? / share;
        (count > 0.5 && (count - count.round()).abs() < 0.05)
            .then_some((last, count.round() as usize))
    }
}

fn rows(file: &str) -> Vec<Payment> {
    let row = |line: &str| {
        let fields: Vec<&str> = line.split(',').collect();
        (fields[0].parse().unwrap(), fields[1].parse().unwrap(), fields[2].parse().unwrap())
    };
    published_text(file).lines().skip(1).map(row).collect()
}

/// The three banks' files, and the truth by which an inference is scored.
struct World {
    sandbox: Sandbox,
    files: String,
    payments: Vec<Payment>,
    fraud: HashSet<usize>,
    watched: HashSet<usize>,
}

impl World {
    fn new() -> Self {
        let (accounts, payments) =
            (rows("amlsim-nodes.csv.gz"), rows("amlsim-transactions.csv.gz"));
        let fraud: HashSet<usize> =
            accounts.iter().filter(|row| row.1 == 1).map(|row| row.0).collect();
        let watched: HashSet<usize> =
            fraud.iter().copied().filter(|at| (at / 3).is_multiple_of(4)).collect();
        let text = published_text("amlsim-transactions.csv.gz");
        let (mut sandbox, mut files) = (Sandbox::new(), String::new());
        for bank in 0..3 {
            let own = || accounts.iter().map(|row| row.0).filter(|at| at % 3 == bank);
            let line = |account| format!("{account}\n");
            let lines = text.lines().skip(1).zip(&payments);
            let seen = lines.filter(|(_, (from, to, _))| from % 3 == bank || to % 3 == bank);
            let ledger = String::from_iter(seen.map(|(line, _)| format!("{line}\n")));
            let known = String::from_iter(own().filter(|at| watched.contains(at)).map(line));
            sandbox = sandbox
                .file(&format!("{bank}.csv"), format!("from,to,amount,time\n{ledger}"))
                .file(&format!("{bank}.own"), String::from_iter(own().map(line)))
                .file(&format!("{bank}.known"), known);
            files += &format!(" {bank}.csv --sources {bank}={bank}.known --own {bank}={bank}.own");
        }
        Self { sandbox, files, payments, fraud, watched }
    }

    /// The heading of the first column of results, and each bank's cells in it that are numbers.
    fn run(&self, job: &str) -> (String, Vec<HashMap<usize, f64>>) {
        let printed = self.sandbox.run(&format!("{job} {}", self.files)).ok().stdout;
        let mut rows = printed.lines().map(|line| Vec::from_iter(line.split(',')));
        let (heading, mut cells) = (rows.next().unwrap()[2].into(), vec![HashMap::new(); 3]);
        for row in rows {
            let cell =
                row[2].parse().ok().map(|cell: f64| (row[1].parse::<usize>().unwrap(), cell));
            cells[row[0].parse::<usize>().unwrap()].extend(cell);
        }
        (heading, cells)
    }

    /// What the first bank gets right by each of the five inferences, from the results of `job`.
    fn inferred(&self, job: &str) -> [usize; 5] {
        let (heading, cells) = self.run(job);
        let is_seen = |(from, to, _): &&Payment| is_own(*from) || is_own(*to);
        let bank = Bank {
            payments: self.payments.iter().filter(is_seen).copied().collect(),
            watchlist: self.watched.iter().copied().filter(|at| is_own(*at)).collect(),
            cells: &cells[0],
            has_places: heading.ends_with("_place"),
        };
        let unseen = self.payments.iter().filter(|payment| !is_seen(payment));
        let unseen: HashSet<_> = unseen.map(|(_, to, amount)| (*to, amount.to_bits())).collect();
        let mut payees = HashMap::<usize, HashSet<usize>>::new();
        self.payments
            .iter()
            .for_each(|(from, to, _)| _ = payees.entry(*from).or_default().insert(*to));
        let watched = |named: HashSet<usize>| named.intersection(&self.watched).count();
        [
            watched(bank.at_no_hops()),
            watched(bank.scored_as_sources()),
            watched(bank.by_elimination()),
            bank.amounts()
                .iter()
                .filter(|(to, sum)| unseen.contains(&(*to, sum.to_bits())))
                .count(),
            bank.payees().iter().filter(|(at, count)| payees[*at].len() == **count).count(),
        ]
    }
}

/// Jobs over payments give no account a value, so they have inferences of their own.
impl World {
    /// Each bank's watchlisted accounts are victims, and it reports the first payment of 30 of them.
    /// Gives the reported payments, and the first bank's rows, each with its payment. Those must be
    /// of its own accounts.
    fn rows_over_payments(&self, algorithm: &str) -> (Vec<usize>, Vec<(Payment, Vec<String>)>) {
        let (mut files, mut reported) = (String::new(), Vec::new());
        for bank in 0..3 {
            let ledger = self.sandbox.read(&format!("{bank}.csv"));
            let numbers = (0..self.payments.len()).filter(|at| {
                let (from, to, _) = self.payments[*at];
                from % 3 == bank || to % 3 == bank
            });
            let references =
                ["reference".to_owned()].into_iter().chain(numbers.map(|at| format!("P{at}")));
            let rows = ledger.lines().zip(references).map(|(row, name)| format!("{row},{name}\n"));
            std::fs::write(self.sandbox.path(&format!("{bank}.ledger")), String::from_iter(rows))
                .unwrap();
            files += &format!(" {bank}.ledger --own {bank}={bank}.own");

            let victims = BTreeSet::from_iter(self.watched.iter().filter(|at| *at % 3 == bank));
            let first = |victim: &usize| self.payments.iter().position(|own| own.0 == *victim);
            let own = Vec::from_iter(victims.into_iter().filter_map(first).take(30));
            let reports = String::from_iter(own.iter().map(|at| format!("P{at},C{at}\n")));
            std::fs::write(
                self.sandbox.path(&format!("{bank}.cases")),
                format!("reference,case\n{reports}"),
            )
            .unwrap();
            if algorithm == "funds" {
                files += &format!(" --cases-file {bank}={bank}.cases");
            }
            reported.extend(own);
        }
        let ran = self.sandbox.run(&format!("--job job.toml {files}")).ok();
        let rows = ran.stdout.lines().skip(1).zip(ran.column("payment"));
        let rows = rows.filter(|(row, _)| row.starts_with("0,")).map(|(row, name)| {
            let payment @ (from, to, _) = self.payments[name[1..].parse::<usize>().unwrap()];
            assert!(is_own(to) || is_own(from) && algorithm == "chains", "{row}");
            (payment, row.split(',').map(String::from).collect())
        });
        (reported, rows.collect())
    }

    /// What a row tells is its purpose, so no rule hides it. It must be no more than the docs say.
    fn check_over_payments(&self, algorithm: &str) {
        let (reported, rows) = self.rows_over_payments(algorithm);
        let seen =
            self.payments.iter().filter(|(from, to, _)| is_own(*from) || is_own(*to)).count();
        assert!(
            !rows.is_empty() && rows.len() * 20 < seen,
            "{algorithm}: {} of {seen}",
            rows.len()
        );
        let mut told = format!("| `{algorithm}` | {} |", rows.len());
        if algorithm == "funds" {
            let (mut victims, mut amounts) = (HashSet::new(), HashSet::new());
            for ((payer, _, amount), row) in rows.iter().filter(|(_, row)| row[3] != "0") {
                let case: usize = row[2][1..].parse().unwrap();
                let ((victim, mule, lost), received) =
                    (self.payments[case], row[6].parse::<f64>().unwrap());
                assert!(reported.contains(&case));
                // It takes the payer for the victim if all of the payment is the case's.
                victims.extend((received == *amount && *payer == victim).then_some(victim));
                // It takes a part of a payment for all that the victim lost.
                amounts.extend(
                    (received < *amount && received == lost && !is_own(mule)).then_some(case),
                );
            }
            told += &format!(" {} | {} |", victims.len(), amounts.len());
        } else {
            // Its cells are two counts and a flag, which name no account and no amount.
            let is_small = |cell: &String| cell.parse().is_ok_and(|count: u32| count < 50);
            assert!(
                rows.iter()
                    .all(|(_, row)| row.len() == 5 && is_small(&row[2]) && is_small(&row[4]))
            );
            told += " 0 | 0 |";
        }
        println!("{told} of {seen} payments");
        assert!(
            include_str!("../../docs/disclosure.md").replace(',', "").contains(&told),
            "the docs lack {told}"
        );
    }
}

/// It goes by the registry, and tries every inference on every algorithm, so a new one is tested too.
#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn each_algorithm_has_no_default_rule_or_one_that_stops_the_five_inferences() {
    let (world, mut refused) = (World::new(), Vec::new());
    let oblige = |arguments: &str| Ran::from(world.sandbox.command(arguments).output().unwrap());
    oblige("keygen ann").ok();
    for algorithm in oblige::programs::Programs::builtin().signatures() {
        let (name, needs) = (algorithm.name, "--iterations auto --time-unit step");
        let is_over_payments =
            oblige_jobfile::parse::builtin(name, &[]).unwrap().is_over_payments();
        // These ledgers count in days, so this is the default.
        let needs = if name == "chains" { "--within 5" } else { needs };
        let made = oblige(&format!(
            "job init {name} {needs} --name x --platform simulated --party ann.pub"
        ));
        if made.stderr.contains("has no default rule") {
            assert_eq!((made.status, &*made.stdout), (Some(2), ""));
            refused.push(name);
            continue;
        }
        std::fs::write(world.sandbox.path("job.toml"), made.ok().stdout).unwrap();
        if is_over_payments {
            world.check_over_payments(name);
            continue;
        }
        let [sources, scored, eliminated, amounts, payees] = world.inferred("--job job.toml");
        println!("{name}: {:?}", [sources, scored, eliminated, amounts, payees]);
        assert!(sources + scored + eliminated + payees <= 10 && amounts == 0, "{name}");
    }
    assert_eq!(refused, ["wcc-size"]);
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn the_rules_stop_five_inferences_and_keep_the_fraud_that_is_found() {
    const PPR: &str = "ppr --undirected --repeats add";
    let world = World::new();
    let [open, ruled] = ["", RULES].map(|rules| {
        let jobs = ["bfs", PPR, "bfs", "sssp", "pagerank"];
        std::array::from_fn::<_, 5, _>(|at| world.inferred(&format!("{} {rules}", jobs[at]))[at])
    });
    let elsewhere = world.watched.iter().filter(|at| !is_own(**at)).count();
    println!("{elsewhere} are watchlisted elsewhere; {open:?} become {ruled:?}");
    assert!(open.iter().all(|count| *count > 100));
    assert!(matches!(ruled, [0, 0, ..=10, 0, 0]));

    // Confirmed, a payment that two banks record counts once, and otherwise twice.
    let (unconfirmed, once) = (RULES.replace("--edges confirmed", ""), "--edges confirmed");
    let [before, narrowed, counted_once, after] = ["", &unconfirmed, once, RULES].map(|rules| {
        let banks = world.run(&format!("{PPR} {rules}")).1.into_iter().enumerate();
        Vec::from_iter(banks.map(|(bank, cells)| {
            let mut own: Vec<_> = cells
                .into_iter()
                .filter(|(at, _)| at % 3 == bank && !world.watched.contains(at))
                .collect();
            let sign = if rules.contains("top") { 1.0 } else { -1.0 };
            own.sort_by(|a, b| (sign * a.1).total_cmp(&(sign * b.1)));
            own[..100].iter().filter(|(at, _)| world.fraud.contains(at)).count()
        }))
    });
    println!("fraudsters in each top 100: {before:?} become {after:?}");
    assert_eq!((&narrowed, &after), (&before, &counted_once));

    let page = include_str!("../../docs/disclosure.md").replace(',', "");
    let mut cells: Vec<_> =
        open.iter().zip(ruled).map(|(open, ruled)| format!("| {open} | {ruled} |")).collect();
    // Ties are broken at random, so this count varies.
    cells[2] = format!("| {} | about", open[2]);
    let listed = |counts: &[usize]| Vec::from_iter(counts.iter().map(usize::to_string)).join(" ");
    cells.push(format!("| {} | {} |", listed(&before), listed(&after)));
    assert!(cells.iter().all(|cells| page.contains(cells)), "the docs lack one of {cells:?}");
}
