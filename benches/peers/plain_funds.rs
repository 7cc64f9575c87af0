//! The insecure peer of `funds`: the same rule in plain Rust, with all files in one process and a
//! thread for each. It knows the layout of `oblige generate banks`, and checks nothing.

use std::fmt::Write;
use std::path::Path;
use std::{fs, io};

use hashbrown::{HashMap, HashSet};
use rayon::prelude::*;

const HOPS: usize = 8;
const LEAST_CENTS: u64 = 5000;

struct Payment<'a> {
    reference: &'a str,
    time: &'a str,
    payee: &'a str,
    cents: u64,
    /// How much of it has left the payee's account.
    gone: u64,
}

struct Ledger<'a> {
    payments: Vec<Payment<'a>>,
    /// The large credits to own accounts, by reference.
    credits: HashMap<&'a str, u32>,
    /// Each credit's row, a debit's row, and the cents that went from one to the other. They are sorted.
    pieces: Vec<(u32, u32, u64)>,
}

fn rows(text: &str) -> impl Iterator<Item = impl Iterator<Item = &str>> {
    text.lines().skip(1).map(|line| line.split(','))
}

/// The digits of an amount or of a time, which ascend with it.
fn digits(text: &str) -> u64 {
    text.bytes().filter(u8::is_ascii_digit).fold(0, |all, digit| 10 * all + u64::from(digit - b'0'))
}

impl<'a> Ledger<'a> {
    fn new([ledger, accounts, _]: &'a [String; 3], stops: &HashSet<&str>) -> Self {
        let own = rows(accounts).filter_map(|mut row| row.next()).zip(0..);
        let own: HashMap<&str, (usize, bool)> =
            own.map(|(id, at)| (id, (at, !stops.contains(id)))).collect();
        let (mut payments, mut credits) = (Vec::new(), HashMap::new());
        let mut postings = vec![Vec::new(); own.len()];
        for (mut fields, row) in rows(ledger).zip(0..) {
            let [payer, payee, amount, time, reference] =
                [(); 5].map(|()| fields.next().unwrap_or(""));
            let (cents, second) = (digits(amount), digits(time));
            for (id, is_debit) in [(payee, false), (payer, true)] {
                let Some((account, passes)) = own.get(id) else { continue };
                if *passes && payer != payee {
                    postings[*account].push((second, is_debit, reference, row, cents));
                }
                if !is_debit && cents >= LEAST_CENTS {
                    credits.insert(reference, row);
                }
            }
            payments.push(Payment { reference, time, payee, cents, gone: 0 });
        }
        let (mut pieces, mut stack) = (Vec::new(), Vec::new());
        for own in &mut postings {
            own.sort_unstable();
            stack.clear();
            for &(_, is_debit, _, row, cents) in &*own {
                let mut owed = if is_debit { cents } else { 0 };
                stack.extend((!is_debit).then_some((row, cents)));
                while let Some((credit, left)) = stack.last_mut().filter(|_| owed > 0) {
                    let taken = owed.min(*left);
                    (owed, *left) = (owed - taken, *left - taken);
                    payments[*credit as usize].gone += taken;
                    pieces.extend((taken >= LEAST_CENTS).then_some((*credit, row, taken)));
                    stack.pop_if(|(_, left)| *left == 0);
                }
            }
        }
        pieces.sort_unstable();
        Self { payments, credits, pieces }
    }
}

/// Reads the files of `banks` in `folder`, and writes the rows of each to `plain-BANK.csv`.
pub fn trace(folder: &Path, banks: &[&str]) -> io::Result<()> {
    let read = |name: String| fs::read_to_string(folder.join(name + ".csv"));
    let files = |bank: &&str| {
        let [ledger, accounts, reports] =
            ["", "-accounts", "-reports"].map(|end| read(format!("{bank}{end}")));
        Ok([ledger?, accounts?, reports?])
    };
    let texts = banks.par_iter().map(files).collect::<io::Result<Vec<_>>>()?;
    let stops = read("exchanges".into())?;
    let stops = HashSet::from_iter(stops.lines());
    let ledgers: Vec<_> =
        texts.par_iter().with_max_len(1).map(|own| Ledger::new(own, &stops)).collect();
    let credit = |reference: &str| {
        (0..banks.len()).find_map(|bank| Some((bank, *ledgers[bank].credits.get(reference)?)))
    };
    let payment = |(bank, row): (usize, u32)| &ledgers[bank].payments[row as usize];

    let (mut front, mut reported) = (HashMap::new(), HashSet::new());
    for (reporter, [.., reports]) in banks.iter().zip(&texts) {
        for mut fields in rows(reports) {
            let Some((at, case)) = fields.next().and_then(credit).zip(fields.next()) else {
                continue;
            };
            front.insert((at, case, reporter), payment(at).cents);
            reported.insert(at);
        }
    }
    let mut carried = front.clone();
    for _ in 1..HOPS {
        for ((at @ (bank, row), case, reporter), cents) in std::mem::take(&mut front) {
            let pieces = &ledgers[bank].pieces;
            let later = &pieces[pieces.partition_point(|piece| piece.0 < row)..];
            for (_, debit, piece) in later.iter().take_while(|piece| piece.0 == row) {
                let moved = cents * piece / payment(at).cents;
                let next = credit(payment((bank, *debit)).reference);
                if let Some(next) =
                    next.filter(|next| moved >= LEAST_CENTS && !reported.contains(next))
                {
                    *front.entry((next, case, reporter)).or_default() += moved;
                    *carried.entry((next, case, reporter)).or_default() += moved;
                }
            }
        }
    }

    let mut files =
        vec![String::from("account,case,reported_by,payment,time,received,held\n"); banks.len()];
    for ((at, case, reporter), received) in carried {
        let Payment { reference, time, payee, cents, gone } = payment(at);
        let [received, held] = [received, (received * (cents - gone) + cents / 2) / cents]
            .map(|cents| format!("{}.{:02}", cents / 100, cents % 100));
        let _ =
            writeln!(files[at.0], "{payee},{case},{reporter},{reference},{time},{received},{held}");
    }
    let mut files = banks.iter().zip(files);
    files.try_for_each(|(bank, text)| fs::write(folder.join(format!("plain-{bank}.csv")), text))
}
