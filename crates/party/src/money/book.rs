//! A party's payments and accounts, as far as a job looks at them.

use std::cmp::Ordering;

use oblige_jobfile::Error;
use oblige_protocol::job::Job;
use oblige_protocol::job::money::{AMOUNT_LIMIT, PAID_FROM, REFERENCES};
use oblige_protocol::text::parse_duration;
use oblige_tables::{Message, message};
#[cfg(feature = "files")]
use rayon::prelude::*;

use super::pieces::Rule;
use crate::graph::Graph;
use crate::payments::{Cash, Payment, Payments};
use crate::time::{Clock, Form};

pub(super) struct Book<'a> {
    pub graph: &'a Graph,
    pub payments: Payments<'a>,
    /// For each row, whether it is within the job's times. Empty if the job has no such limits.
    inside: Vec<bool>,
    pub cash: Vec<Cash>,
    /// For each account, whether it is the party's own, and whether it is that and no stop.
    pub own: Vec<bool>,
    pub passing: Vec<bool>,
    /// Each account's opening balance, or 0 if that is not above 0.
    pub opening: Vec<u64>,
    pub rule: Rule,
}

impl<'a> Book<'a> {
    pub(super) fn new(job: &Job, graph: &'a Graph) -> Result<Self, Error> {
        let (payments, clock, name) = (Payments::of(graph, job)?, Clock::new(job)?, &graph.name);
        let is_inside = |time| match job.has_window() {
            true => clock.codes(time).map(|codes| clock.inside(codes).is_some()),
            false => Ok(true),
        };
        let limited = payments.iter().take(if job.has_window() { usize::MAX } else { 0 });
        let inside = limited.map(|payment| is_inside(payment.time)).collect::<Result<_, _>>()?;
        let mut cash = Vec::new();
        for row in payments.cash() {
            cash.extend(is_inside(row.time)?.then_some(row));
        }
        let most = payments.currency().major(AMOUNT_LIMIT as i64);
        if let Some(amount) = graph.weights.iter().find(|amount| **amount >= most) {
            return Err(Error::TooLarge(message!(
                "{name:?} has a payment of {amount}, and an amount must be below {most}; correct it"
            )));
        }

        let is_shared = job.steps[0].options.word(REFERENCES) == "shared";
        if is_shared && !payments.has_references() && !payments.is_empty() {
            let problem = message!(
                [payment_id, references],
                "the payments of {name:?} have none; name their column with {payment_id}, or if the \
                 banks have no common reference, agree on {none}",
                none = references.to("none")
            );
            return Err(Error::option("references", problem));
        }

        let own = graph.own_marks();
        let (mut passing, mut opening) = (own.clone(), vec![0; own.len()]);
        graph.details.stops.iter().for_each(|stop| passing[*stop as usize] = false);
        for (account, balance) in payments.balances() {
            opening[account as usize] = balance.max(0) as u64;
        }
        let word = job.steps[0].options.word(PAID_FROM);
        let rule = Rule::named(word);
        if rule != Rule::LastIn && !graph.own.is_empty() && payments.balances().next().is_none() {
            let problem = message!(
                [balance, own],
                "needs opening balances, and {name:?} has none; name their column of {own} with \
                 {balance}, or agree on last-in"
            );
            return Err(Error::option("paid-from", message!("{word} ").and(problem)));
        }
        Ok(Self { graph, payments, inside, cash, own, passing, opening, rule })
    }

    /// The payment in this row, unless the job leaves it out.
    #[inline]
    pub(super) fn get(&self, row: usize) -> Option<Payment<'a>> {
        (self.inside.get(row) != Some(&false)).then(|| self.payments.get(row))
    }

    /// The order of two rows that have one time. The order of the files decides only between
    /// rows that are the same in all else.
    pub(super) fn order(&self, rows: [u32; 2]) -> Ordering {
        let [first, second] = rows.map(|row| {
            let payment =
                ((row as usize) < self.payments.len()).then(|| self.payments.get(row as usize));
            let id = |account: u32| self.graph.ids.matched(account as usize);
            payment.map(|own| (own.reference, id(own.payer), id(own.payee), own.amount))
        });
        first.cmp(&second).then(rows[0].cmp(&rows[1]))
    }

    /// A hash of the payments and the cash that the job looks at, with their times, in any order.
    #[cfg(feature = "files")]
    pub(super) fn digest(&self, job: &Job) -> Result<[u8; 32], Error> {
        let zone = crate::time::job_zone(job)?;
        let hash = |bytes: &mut Vec<u8>,
                    accounts: [u32; 2],
                    amount: i64,
                    time: crate::time::Time,
                    reference: &str| {
            let zoned = zone.as_ref().filter(|_| matches!(time.0.form, Form::Local { .. }));
            let time = zoned.and_then(|zone| time.0.in_zone(zone).ok()).unwrap_or(time.0).value;
            let [payer, payee] = accounts.map(|account| self.graph.ids.matched(account as usize));
            bytes.clear();
            bytes.extend(bytemuck::cast_slice(&[
                amount,
                time,
                payer.len() as i64,
                payee.len() as i64,
            ]));
            [payer, payee, reference.as_bytes()].into_iter().for_each(|text| bytes.extend(text));
            let is_own = accounts.iter().any(|account| self.own[*account as usize]);
            is_own.then(|| bytemuck::cast::<_, [u128; 2]>(*blake3::hash(bytes).as_bytes())[0])
        };
        let rows = (0..self.payments.len()).into_par_iter().map_init(Vec::new, |bytes, row| {
            let Payment { reference, payer, payee, amount, time } = self.get(row)?;
            hash(bytes, [payer, payee], amount as i64, time, reference)
        });
        let mut all: Vec<u128> = rows.flatten_iter().collect();
        let cash = self.cash.iter();
        all.extend(
            cash.filter_map(|own| {
                hash(&mut Vec::new(), [own.account; 2], own.amount, own.time, "\n")
            }),
        );
        all.par_sort_unstable();
        Ok(blake3::hash(bytemuck::cast_slice(&all)).into())
    }

    /// The value of `within` in the unit of the party's own times.
    pub(super) fn longest_wait(&self, within: Option<String>) -> Result<i64, Error> {
        let (Some(within), Some(first)) = (within, self.payments.iter().next()) else {
            return Ok(i64::MAX);
        };
        let (kind, remedy) = match (within.parse::<u32>(), first.time.0.form == Form::Step) {
            (Ok(steps), true) | (Ok(steps @ 0), false) => return Ok(steps.into()),
            (Err(_), false) => {
                let seconds = parse_duration(&within).map(|wait| wait.as_secs());
                return Ok(seconds.ok().and_then(|all| all.try_into().ok()).unwrap_or(i64::MAX));
            }
            (Ok(_), false) => ("dates", "a unit, as in 36h or 5d"),
            (Err(_), true) => ("whole numbers", "a number of those steps, with no unit"),
        };
        let name = &self.graph.name;
        let problem =
            format!("it is {within}, and the times of {name:?} are {kind}; give {remedy}");
        Err(Error::option("within", Message::from(problem)))
    }
}
