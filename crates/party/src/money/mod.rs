//! A party's side of a job over payments.
//!
//! A bank knows the whole ledger of its own accounts. So it works out in the clear, and by its own
//! clock, which credit paid for which debit. The server only joins those answers across banks.

mod book;
mod listings;
mod pieces;
mod reports;
mod rows;
#[cfg(test)]
mod tests;

use oblige_jobfile::Error;
use oblige_oblivious::{LANES, WipedBytes};
use oblige_protocol::job::Job;
use oblige_protocol::job::money::{Followed, KEEP_SHARE, LINK_WITHIN, WITHIN};
use rayon::prelude::*;

use self::book::Book;
use self::listings::{Listings, Token};
use self::pieces::{NO_PAYMENT, Piece};
use self::reports::Report;
pub(crate) use self::rows::Money;
#[cfg(feature = "files")]
pub(crate) use self::rows::Transfer;
pub use self::rows::{ChainedPayment, Holding};
use crate::graph::Graph;

/// The vertices of a credit and of a debit, and the amount of the piece between them.
pub(crate) type Edge = ([u32; 2], u64);

/// What a party sends to a job over payments, and what it needs to read the reply.
pub(crate) struct Ledger {
    pub(crate) graph: Graph,
    listings: Listings,
    reports: Vec<Report>,
}

impl Ledger {
    /// Also gives the tokens of its vertices, and its pieces as edges. `accounts` has the token of
    /// each of the graph's IDs.
    pub(crate) fn new(
        job: &Job,
        graph: Graph,
        accounts: &[Token],
    ) -> Result<(Self, Vec<Token>, Vec<Edge>), Error> {
        let book = Book::new(job, &graph)?;
        let reports = reports::find(job, &book)?;
        let (listings, tokens) = Listings::new(job, &book, accounts);

        let (options, least) = (&job.steps[0].options, job.least_amount());
        let is_funds = job.followed() == Some(Followed::Funds);
        let longest =
            book.longest_wait(options.wait(if is_funds { WITHIN } else { LINK_WITHIN }))?;
        let keep = if is_funds { 0.0 } else { options.number(KEEP_SHARE) };
        let edge = |Piece { credit, debit, amount }: Piece| {
            let counts = amount >= least
                && debit.time - credit.time <= longest
                && amount as f64 >= keep * credit.amount.max(debit.amount) as f64;
            let vertex = |row| listings.vertex_of(row).filter(|_| counts);
            Some(([vertex(credit.row)?, vertex(debit.row)?], amount))
        };
        let edges = book.pieces(&book.passing, edge);
        Ok((Self { graph, listings, reports }, tokens, edges))
    }

    /// How many of its reports are of payments below the least amount.
    pub(crate) fn small_reports(&self) -> usize {
        self.reports.iter().filter(|own| self.listings.vertex_of(own.row).is_none()).count()
    }

    /// The row of the ledger that each submitted row lists, given the vertex of each of those.
    pub(crate) fn payments(&self, rows: &[u32]) -> Vec<u32> {
        let row = |vertex: &u32| *self.listings.rows.get(*vertex as usize).unwrap_or(&NO_PAYMENT);
        rows.par_iter().map(row).collect()
    }

    /// A hash of all that the job looks at, of which the upload has only a part.
    #[cfg(feature = "files")]
    pub(crate) fn digest(&self, job: &Job) -> Result<[u8; 32], Error> {
        Book::new(job, &self.graph)?.digest(job)
    }

    /// One for each vertex.
    pub(crate) fn marks(&self) -> &[u8] {
        &self.listings.marks
    }

    /// Those of `Part::of_ledgers`, given the vertex in each submitted row and each vertex's first row.
    pub(crate) fn parts(&self, job: &Job, rows: &[u32], first_rows: &[u32]) -> Vec<WipedBytes> {
        let by_row = |words: &Vec<u32>| {
            let word = |vertex: &u32| words.get(*vertex as usize).unwrap_or(&0).to_le_bytes();
            rows.par_iter().map(word).collect::<Vec<_>>().into_flattened()
        };
        let row_of = |row| self.listings.vertex_of(row).map(|at| first_rows[at as usize]);
        let reports = reports::words(&self.reports, job.report_rows() * LANES, row_of);
        let reports = bytemuck::cast_slice(&reports).to_vec();
        self.listings.words.iter().map(by_row).chain([reports]).map(WipedBytes::from).collect()
    }
}

/// The words of an ask with the reports of `graph`, and how many of those are below the least amount.
/// `payments` is as [`Ledger::payments`] gives it.
#[cfg(feature = "files")]
pub(crate) fn ask(job: &Job, graph: &Graph, payments: &[u32]) -> Result<(Vec<u32>, usize), Error> {
    let reports = reports::find(job, &Book::new(job, graph)?)?;
    let wanted = hashbrown::HashSet::<u32>::from_iter(reports.iter().map(|report| report.row));
    let listed = payments
        .par_iter()
        .enumerate()
        .filter(|(_, row)| **row != NO_PAYMENT && wanted.contains(*row));
    let listed: Vec<_> = listed.map(|(at, row)| (*row, at as u32)).collect();
    // Of the rows that list one payment, the first counts.
    let listed = hashbrown::HashMap::<_, _>::from_iter(listed.into_iter().rev());
    let small = reports.iter().filter(|report| !listed.contains_key(&report.row)).count();
    Ok((
        reports::words(&reports, job.report_rows() * LANES, |row| listed.get(&row).copied()),
        small,
    ))
}
