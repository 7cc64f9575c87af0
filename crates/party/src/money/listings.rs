//! The vertices that a party lists: its payments, its own accounts, and a sample of its counterparties.
//!
//! The sample lets the server tell it how many of its payments are with other parties' customers, and
//! so what share of those they list too.

use oblige_enclave::verbs::{OWN_MARK, PAYEE_MARK, PAYER_MARK, SAMPLE_MARK};
use oblige_protocol::job::Job;
use oblige_protocol::job::money::{Followed, REFERENCES};
use oblige_protocol::wire::TOKEN_BYTES;
use rayon::prelude::*;

use super::book::Book;
use super::pieces::NO_PAYMENT;

/// The most counterparties in the sample.
const SAMPLE: usize = 1 << 14;
const NOT_LISTED: u32 = u32::MAX;

pub(super) type Token = [u8; TOKEN_BYTES];

pub(super) struct Listings {
    /// For each vertex, its payment's row or [`NO_PAYMENT`], and its marks.
    pub rows: Vec<u32>,
    pub marks: Vec<u8>,
    /// Each of the words that vertices are sent with.
    pub words: Vec<Vec<u32>>,
    /// For each row, its vertex or [`NOT_LISTED`].
    vertices: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Listing {
    /// The enclave compares these words in this order.
    token: [u32; 4],
    /// A payment's amount; or a counterparty's payments, in the upper half.
    number: u64,
    /// The payer and the payee; or an account, twice.
    accounts: [u32; 2],
    row: u32,
    marks: u8,
}

impl Listings {
    /// Also gives the token of each vertex. `accounts` has those of the party's IDs.
    pub(super) fn new(job: &Job, book: &Book, accounts: &[Token]) -> (Self, Vec<Token>) {
        let mut all = payments(job, book, accounts);
        let counterparties = sample(&mut all, book, accounts);
        let account = |account: usize, payments: u32, marks| Listing {
            token: bytemuck::cast(accounts[account]),
            number: u64::from(payments) << 32,
            accounts: [account as u32; 2],
            row: NO_PAYMENT,
            marks,
        };
        all.extend((0..accounts.len()).filter_map(|at| match counterparties[at] {
            0 => book.own[at].then(|| account(at, 0, OWN_MARK)),
            payments => Some(account(at, payments, SAMPLE_MARK)),
        }));

        let key =
            |own: &Listing| own.token.iter().fold(0, |key, word| key << 32 | u128::from(*word));
        all.par_sort_unstable_by_key(key);
        // Equal payments are numbered in order of time, which needs no common clock.
        for equal in all.chunk_by_mut(|a, b| a.token == b.token).filter(|equal| equal.len() > 1) {
            let time = |own: &Listing| book.payments.get(own.row as usize).time.0.value;
            equal.sort_by(|a, b| time(a).cmp(&time(b)).then_with(|| book.order([a.row, b.row])));
            for (number, own) in (0..).zip(equal).skip(1) {
                // The server expects tokens to be spread evenly, so a number takes a new hash.
                let hash = blake3::hash(bytemuck::cast_slice(&[own.token, [number; 4]]));
                own.token = bytemuck::cast::<_, [_; 2]>(*hash.as_bytes())[0];
            }
        }

        let mut vertices = vec![NOT_LISTED; book.payments.len()];
        for (vertex, own) in (0..).zip(&all).filter(|(_, own)| own.row != NO_PAYMENT) {
            vertices[own.row as usize] = vertex;
        }
        let followed = job.followed().unwrap_or(Followed::Funds);
        let word = |word: usize, own: &Listing| match followed {
            Followed::Chains if word < 3 || own.row != NO_PAYMENT => {
                let token = accounts[own.accounts[word / 2] as usize];
                bytemuck::cast::<_, [u32; 4]>(token)[word % 2]
            }
            _ => (own.number >> (32 * (word % 2))) as u32,
        };
        let words =
            (0..followed.words()).map(|at| all.par_iter().map(|own| word(at, own)).collect());
        let (rows, marks) = all.par_iter().map(|own| (own.row, own.marks)).unzip();
        let tokens = all.par_iter().map(|own| bytemuck::cast(own.token)).collect();
        (Self { rows, marks, words: words.collect(), vertices }, tokens)
    }

    /// `None` if the row is no payment that is listed.
    #[inline]
    pub(super) fn vertex_of(&self, row: u32) -> Option<u32> {
        self.vertices.get(row as usize).copied().filter(|vertex| *vertex != NOT_LISTED)
    }
}

/// The payments to and from the party's own accounts that have at least the least amount.
fn payments(job: &Job, book: &Book, accounts: &[Token]) -> Vec<Listing> {
    let key = blake3::derive_key("oblige 1 payment token key", &job.spelled.id);
    let (least, is_shared) =
        (job.least_amount(), job.steps[0].options.word(REFERENCES) == "shared");
    let listing = |bytes: &mut Vec<u8>, row: usize| {
        let payment = book.get(row).filter(|payment| payment.amount >= least)?;
        let [payer, payee] = [payment.payer, payment.payee].map(|account| account as usize);
        let marks = u8::from(book.own[payer]) * PAYER_MARK + u8::from(book.own[payee]) * PAYEE_MARK;
        if marks == 0 {
            return None;
        }
        bytes.clear();
        bytes.extend_from_slice([accounts[payer], accounts[payee]].as_flattened());
        bytes.extend_from_slice(&payment.amount.to_le_bytes());
        bytes.extend_from_slice(if is_shared { payment.reference.as_bytes() } else { &[] });
        let [token, _] = bytemuck::cast(*blake3::keyed_hash(&key, bytes).as_bytes());
        let (number, accounts) = (payment.amount, [payment.payer, payment.payee]);
        Some(Listing { token, number, accounts, row: row as u32, marks })
    };
    (0..book.payments.len()).into_par_iter().map_init(Vec::new, listing).flatten_iter().collect()
}

/// Marks the `payments` with some counterparties, and counts them for each. The ends of their tokens
/// choose those, so that the starts stay spread evenly.
fn sample(payments: &mut [Listing], book: &Book, accounts: &[Token]) -> Vec<u32> {
    let other = |own: &Listing| match own.marks {
        PAYER_MARK => Some(own.accounts[1] as usize),
        PAYEE_MARK => Some(own.accounts[0] as usize),
        _ => None,
    };
    let mut counts = vec![0; book.own.len()];
    payments.iter().filter_map(other).for_each(|account| counts[account] += 1);
    let mut others = Vec::from_iter((0..counts.len()).filter(|account| counts[*account] > 0));
    if others.len() > SAMPLE {
        others.select_nth_unstable_by_key(SAMPLE, |account| &accounts[*account][TOKEN_BYTES / 2..]);
        others[SAMPLE..].iter().for_each(|account| counts[*account] = 0);
    }
    let sampled = payments.par_iter_mut().filter(|own| other(own).is_some_and(|at| counts[at] > 0));
    sampled.for_each(|own| own.marks |= SAMPLE_MARK);
    counts
}
