//! Which credit paid for which debit of an account.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::book::Book;

/// The row of what is no payment: cash, or an opening balance.
pub(super) const NO_PAYMENT: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Rule {
    LastIn,
    FirstIn,
    ProRata,
}

impl Rule {
    pub(super) fn named(word: &str) -> Self {
        match word {
            "first-in" => Self::FirstIn,
            "pro-rata" => Self::ProRata,
            _ => Self::LastIn,
        }
    }
}

/// Money that came into an account, or left it.
#[derive(Clone, Copy, Default)]
pub(super) struct Posting {
    pub time: i64,
    pub amount: u64,
    pub row: u32,
    is_debit: bool,
}

/// So much of a credit left its account by a debit.
pub(super) struct Piece<'a> {
    pub credit: &'a Posting,
    pub debit: &'a Posting,
    pub amount: u64,
}

/// What is left of each credit that is not used up.
type Credits<'a> = VecDeque<(u64, &'a Posting)>;

impl Book<'_> {
    /// What `keep` makes of the pieces of the `accounts` that are marked.
    pub(super) fn pieces<T: Send>(
        &self,
        accounts: &[bool],
        keep: impl Fn(Piece) -> Option<T> + Sync,
    ) -> Vec<T> {
        let (mut postings, ends) = self.postings(accounts);
        let (mut rest, mut start) = (&mut postings[..], 0);
        let by_account = ends.iter().enumerate().filter_map(|(account, end)| {
            let own = rest.split_off_mut(..end - std::mem::replace(&mut start, *end))?;
            (!own.is_empty()).then_some((self.opening[account], own))
        });
        let of_account = |mut kept: Vec<T>, (opening, own): (u64, &mut [Posting])| {
            // At equal times credits come first, so that money can leave in the second that it came.
            own.sort_unstable_by(|a, b| {
                let by_time = (a.time, a.is_debit).cmp(&(b.time, b.is_debit));
                by_time.then_with(|| self.order([a.row, b.row]).then(a.amount.cmp(&b.amount)))
            });
            let opening = Posting { amount: opening, row: NO_PAYMENT, ..own[0] };
            self.rule.apply(&opening, own, |piece| kept.extend(keep(piece)));
            kept
        };
        Vec::from_iter(by_account)
            .into_par_iter()
            .fold(Vec::new, of_account)
            .flatten_iter()
            .collect()
    }

    /// The postings of the `accounts` that are marked, by account, and where each account's end.
    fn postings(&self, accounts: &[bool]) -> (Vec<Posting>, Vec<usize>) {
        let is_marked = |ends: &[u32; 2]| accounts[ends[0] as usize] | accounts[ends[1] as usize];
        let rows = self.graph.edges.par_chunks(1 << 16).enumerate().map(|(chunk, edges)| {
            let rows = ((chunk as u32) << 16..).zip(edges);
            Vec::from_iter(rows.filter(|(_, ends)| is_marked(ends)).map(|(row, _)| row))
        });
        let (rows, mut next) = (rows.collect::<Vec<_>>(), vec![0; accounts.len() + 1]);
        self.each_posting(&rows, accounts, |account, _| next[account + 1] += 1);
        (1..next.len()).for_each(|account| next[account] += next[account - 1]);
        let mut postings = vec![Posting::default(); next.pop().unwrap_or(0)];
        self.each_posting(&rows, accounts, |account, posting| {
            postings[next[account]] = posting;
            next[account] += 1;
        });
        (postings, next)
    }

    #[inline]
    fn each_posting(
        &self,
        rows: &[Vec<u32>],
        accounts: &[bool],
        mut visit: impl FnMut(usize, Posting),
    ) {
        for row in rows.iter().flatten().map(|row| *row as usize) {
            let [payer, payee] = &self.graph.edges[row];
            for (account, is_debit) in [(*payee as usize, false), (*payer as usize, true)] {
                if accounts[account]
                    && payer != payee
                    && let Some(payment) = self.get(row)
                {
                    let (time, amount) = (payment.time.0.value, payment.amount);
                    visit(account, Posting { time, amount, row: row as u32, is_debit });
                }
            }
        }
        for cash in self.cash.iter().filter(|cash| accounts[cash.account as usize]) {
            let (time, amount) = (cash.time.0.value, cash.amount.unsigned_abs());
            let posting = Posting { time, amount, row: NO_PAYMENT, is_debit: cash.amount < 0 };
            visit(cash.account as usize, posting);
        }
    }
}

impl Rule {
    /// Gives `found` each piece of one account's `postings`. A debit that exceeds what is there takes
    /// what is there.
    fn apply(self, opening: &Posting, postings: &[Posting], mut found: impl FnMut(Piece)) {
        let mut credits = Credits::from([(opening.amount, opening)]);
        let mut balance = u128::from(opening.amount);
        for posting in postings {
            let mut pay = |left: &mut u64, credit: &Posting, amount: u64| {
                *left -= amount;
                if amount > 0 {
                    found(Piece { credit, debit: posting, amount });
                }
            };
            match (self, posting.is_debit) {
                (Self::ProRata, false) => {
                    let place = credits.partition_point(|(left, _)| *left > posting.amount);
                    credits.insert(place, (posting.amount, posting));
                    balance += u128::from(posting.amount);
                }
                (Self::ProRata, true) => {
                    // The largest come first, and stay so. Once a share rounds to 0, so do the rest.
                    let (all, owed) = (balance.max(1), u128::from(posting.amount).min(balance));
                    for (left, credit) in &mut credits {
                        let share = (u128::from(*left) * owed / all) as u64;
                        if share == 0 {
                            break;
                        }
                        pay(left, credit, share);
                        balance -= u128::from(share);
                    }
                    if balance == 0 {
                        credits.clear();
                    }
                }
                (Self::LastIn, false) => credits.push_front((posting.amount, posting)),
                (Self::FirstIn, false) => credits.push_back((posting.amount, posting)),
                (_, true) => {
                    let mut owed = posting.amount;
                    while let Some((left, credit)) = credits.front_mut().filter(|_| owed > 0) {
                        let taken = owed.min(*left);
                        pay(left, credit, taken);
                        owed -= taken;
                        if *left == 0 {
                            credits.pop_front();
                        }
                    }
                }
            }
        }
    }
}
