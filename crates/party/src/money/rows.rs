//! What a party makes of the reply to a job over payments.

use hashbrown::HashMap;
use oblige_jobfile::Error;
use oblige_oblivious::LANES;
use oblige_protocol::job::Job;
use oblige_protocol::job::money::{CASE_WORDS, Followed};
use oblige_protocol::wire::{Bound, Fields, MessageKind, PARALLEL_SHIFT, ROUND_TRIP, Unconfirmed};
use oblige_tables::{Case, Currency};

use super::book::Book;
use super::pieces::{NO_PAYMENT, Piece};
use crate::graph::Graph;
use crate::messages::{table_shape, verdict};
use crate::payments::Payment;
use crate::time::Time;

/// So much of one case came into one of a party's own accounts by one payment. Amounts are in minor
/// units of the job's currency, such as cents.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Holding {
    /// The account, as the party spells it.
    pub account: String,
    /// The case, as its reporter names it.
    pub case: Case,
    /// The party that reported the case.
    pub reported_by: String,
    /// The payment's reference, as in the party's own file.
    pub payment: String,
    /// When the party booked it.
    pub time: Time,
    /// How much of the payment is the case's.
    pub received: u64,
    /// How much of that is still in the account, by the job's rule.
    pub held: u64,
    /// The reporter's place among those who took part.
    reporter: usize,
    pub(crate) credit: Transfer,
    /// The debits by which some of it left, and how much by each. Cash has no transfer.
    pub(crate) onward: Vec<(Option<Transfer>, u64)>,
}

/// One of a party's own payments that is a hit of `chains`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChainedPayment {
    /// Its reference, as in the party's own file.
    pub payment: String,
    /// The number of payments in its chain, up to `hops`.
    pub chain: u32,
    /// Whether it is on a way that leads back to the account where it began.
    pub round_trip: bool,
    /// The most routes between two accounts, each through another third, of which it is on one.
    pub parallel: u32,
    pub(crate) transfer: Transfer,
}

/// A payment of the party's own ledger.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Transfer {
    pub row: u32,
    /// Without a reference, all that tells it from others.
    pub name: String,
    pub payer: String,
    pub payee: String,
    pub amount: u64,
    pub time: Time,
}

/// A party's results of a job over payments.
#[cfg_attr(not(feature = "files"), allow(dead_code, reason = "only the application reads it all"))]
pub(crate) struct Money {
    pub followed: Followed,
    /// By case, and then by time.
    pub holdings: Vec<Holding>,
    /// By time.
    pub chained: Vec<ChainedPayment>,
    pub bound: Bound,
    /// The share of its payments with other parties that those lack. `None` if it has none.
    pub unlisted: Option<Unconfirmed>,
    /// The share of its payments in which another party claims the same side.
    pub contested: Unconfirmed,
    pub currency: Currency,
    /// One of its own times, and the format that they were read by.
    pub model: Option<Time>,
    pub time_format: Option<String>,
    /// The type of its accounts' IDs.
    #[cfg(feature = "files")]
    pub id_type: Option<oblige_tables::id_type::IdType>,
}

impl Money {
    /// `payments` has, for each row that was submitted, the row of `graph` that it lists.
    pub(crate) fn read(
        job: &Job,
        graph: &Graph,
        reply: &[u8],
        payments: &[u32],
    ) -> Result<Money, Error> {
        let (book, (columns, len)) = (Book::new(job, graph)?, table_shape(job, payments.len()));
        let (mut money, table) = Fields::decode(MessageKind::Results, reply, |fields| {
            let unlisted = verdict(fields, Unconfirmed::ALL)?;
            let money = Money {
                contested: verdict(fields, Unconfirmed::ALL)?,
                unlisted: verdict(fields, &[Some(unlisted), None])?,
                bound: verdict(fields, Bound::ALL)?,
                followed: job.followed().unwrap_or(Followed::Funds),
                holdings: Vec::new(),
                chained: Vec::new(),
                currency: book.payments.currency(),
                model: graph.details.model(),
                time_format: graph.details.time_format.clone(),
                #[cfg(feature = "files")]
                id_type: graph.ids.id_type.clone(),
            };
            fields.items(LANES - 1, size_of::<u32>())?;
            Ok((money, fields.items(columns * len, size_of::<u32>())?.as_chunks().0))
        })?;
        let word = |column: usize, at: usize| u32::from_le_bytes(table[column * len + at]);
        let transfer = |listing: usize| {
            let row = payments.get(listing);
            let stray = || Error::Protocol("a result is for no payment".into());
            row.and_then(|row| book.transfer(*row)).ok_or_else(stray)
        };
        for at in (0..len).filter(|at| word(0, *at) != 0) {
            if money.followed == Followed::Chains {
                let (hit, transfer) = (word(0, at), transfer(at)?);
                money.chained.push(ChainedPayment {
                    payment: transfer.name.clone(),
                    chain: hit % ROUND_TRIP,
                    round_trip: hit & ROUND_TRIP != 0,
                    parallel: hit >> PARALLEL_SHIFT,
                    transfer,
                });
                continue;
            }
            let credit = transfer(word(0, at) as usize - 1)?;
            let name: [u32; CASE_WORDS] = std::array::from_fn(|part| word(4 + part, at));
            // Another party chose the name, and must not be able to keep this one from its results.
            let case = Case::from_bytes(bytemuck::cast(name)).or("unreadable".parse().ok());
            let received = u64::from(word(2, at)) << 32 | u64::from(word(1, at));
            money.holdings.push(Holding {
                account: credit.payee.clone(),
                case: case.expect("a word is a case"),
                reported_by: String::new(),
                payment: credit.name.clone(),
                time: credit.time,
                received,
                held: received,
                reporter: word(3, at) as usize,
                credit,
                onward: Vec::new(),
            });
        }
        book.follow(&mut money.holdings);
        let order = |a: &Transfer, b: &Transfer| {
            a.time.0.value.cmp(&b.time.0.value).then_with(|| book.order([a.row, b.row]))
        };
        money.chained.sort_by(|a, b| order(&a.transfer, &b.transfer));
        money.holdings.sort_by(|a, b| {
            (a.case, a.reporter)
                .cmp(&(b.case, b.reporter))
                .then_with(|| order(&a.credit, &b.credit))
        });
        Ok(money)
    }

    /// `parties` are those that took part, in the job's order.
    pub(crate) fn name_reporters(&mut self, parties: &[&str]) {
        for holding in &mut self.holdings {
            holding.reported_by = parties.get(holding.reporter).copied().unwrap_or("").into();
        }
    }
}

impl Book<'_> {
    fn transfer(&self, row: u32) -> Option<Transfer> {
        let payment = (row != NO_PAYMENT).then(|| self.payments.get(row as usize));
        let Payment { reference, payer, payee, amount, time } = payment?;
        let [payer, payee] =
            [payer, payee].map(|at| self.graph.ids.spelling(at as usize).to_owned());
        let currency = self.payments.currency();
        let (major, digits) = (currency.major(amount as i64), currency.digits() as usize);
        let name = match reference {
            "" => format!("{payer} > {payee} {major:.digits$} at {time}"),
            reference => reference.into(),
        };
        Some(Transfer { row, name, payer, payee, amount, time })
    }

    /// Works out what has left of each holding. Here every piece counts, however small or late.
    fn follow(&self, holdings: &mut [Holding]) {
        let (mut accounts, mut pieces) = (vec![false; self.own.len()], HashMap::new());
        for row in holdings.iter().map(|holding| holding.credit.row) {
            let account = self.payments.get(row as usize).payee as usize;
            accounts[account] = self.passing[account];
            pieces.insert(row, Vec::new());
        }
        let keep = |Piece { credit, debit, amount }: Piece| {
            pieces.contains_key(&credit.row).then_some((credit.row, debit.row, amount))
        };
        let found = if holdings.is_empty() { Vec::new() } else { self.pieces(&accounts, keep) };
        for (credit, debit, amount) in found {
            pieces.entry(credit).or_default().push((debit, amount));
        }
        for holding in holdings {
            let (whole, received) =
                (u128::from(holding.credit.amount), u128::from(holding.received));
            let share = |part: u64| ((received * u128::from(part) + whole / 2) / whole) as u64;
            // Each debit gets the difference of two totals, so that all add up to what was received.
            let mut left = holding.credit.amount;
            for (debit, amount) in &pieces[&holding.credit.row] {
                left -= amount;
                let gone = holding.held - share(left);
                holding.held -= gone;
                holding.onward.extend((gone > 0).then(|| (self.transfer(*debit), gone)));
            }
        }
    }
}
