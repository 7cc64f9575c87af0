//! A party's side of a job over payments.
//!
//! A bank knows the whole ledger of its own accounts. So it works out in the clear, and by its own
//! clock, which credit paid for which debit. The server only joins those answers across banks.

mod book;
mod listings;
#[cfg(feature = "files")]
pub(crate) mod page;
mod pieces;
mod reports;
mod rows;
#[cfg(test)]
mod tests;

use oblige_jobfile::Error;
use oblige_oblivious::{LANES, WipedBytes};
use oblige_protocol::job::Job;
use oblige_protocol::job::money::{Followed, KEEP_SHARE, LINK_WITHIN, WITHIN};
use oblige_protocol::wire::TOKEN_BYTES;
use rayon::prelude::*;

use self::book::Book;
use self::listings::Listings;
use self::pieces::Piece;
pub(crate) use self::reports::GivenReport;
use self::reports::Report;
pub(crate) use self::rows::Money;
pub use self::rows::{ChainedPayment, Holding};
use crate::graph::Graph;
use crate::upload::edges::Edges;
use crate::upload::route::VertexList;

/// What a party sends to a job over payments, and what it needs to read the reply.
pub(crate) struct Ledger {
    graph: Graph,
    listings: Listings,
    reports: Vec<Report>,
}

impl Ledger {
    /// Also gives the tokens of its vertices, and its pieces as edges. `accounts` has the token of
    /// each of the graph's IDs.
    pub(crate) fn new(
        job: &Job,
        graph: Graph,
        accounts: &[[u8; TOKEN_BYTES]],
    ) -> Result<(Self, Vec<[u8; TOKEN_BYTES]>, Edges), Error> {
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
        let pieces = book.pieces(&book.passing, edge);
        let weights = pieces.par_iter().filter(|_| is_funds).map(|(_, part)| [*part as f64; 3]);
        let (ends, weights) = (pieces.iter().map(|(ends, _)| *ends).collect(), weights.collect());
        Ok((Self { graph, listings, reports }, tokens, Edges { ends, weights, times: Vec::new() }))
    }

    /// One for each vertex.
    pub(crate) fn marks(&self) -> &[u8] {
        &self.listings.marks
    }

    /// Those of `Part::of_ledgers`.
    pub(crate) fn parts(&self, job: &Job, list: &VertexList) -> Vec<WipedBytes> {
        let words = self.listings.words.iter().map(|words| list.by_row(words, 0));
        let row_of = |row| self.listings.vertex_of(row).map(|at| list.first_rows[at as usize]);
        let reports = reports::words(&self.reports, job.report_rows() * LANES, row_of);
        words.chain([reports]).map(|words| bytemuck::cast_slice(&words).to_vec().into()).collect()
    }
}
