//! Whether the server's memory has room for an upload or a run. Nothing is taken before it is known.

use oblige_oblivious::PageKeeper;
use oblige_protocol::job::Sizes;
use oblige_protocol::memory::Estimate;

use super::state::{PartyState, State};
use crate::conversation::Stop;

/// What a job has to run on.
#[derive(Clone, Copy)]
pub(super) struct Capacity {
    pub bytes: usize,
    pub threads: usize,
}

impl Capacity {
    /// What is left beside the `needed` bytes, or else both numbers in words.
    pub fn beside(self, needed: usize) -> Result<usize, String> {
        let (mebibytes, own) = (needed.div_ceil(1 << 20), self.bytes >> 20);
        let short = || format!("needs {mebibytes} MiB of memory, and the server has {own} MiB");
        self.bytes.checked_sub(needed).ok_or_else(short)
    }
}

/// Sizes that take at least as much memory as either: the longer lists, in the shorter tiles.
fn covering(a: Sizes, b: Sizes) -> Sizes {
    let bits = a.slot_rows | b.slot_rows;
    let slot_rows = a.slot_rows.max(b.slot_rows) | bits & bits.wrapping_neg();
    Sizes { vertex_rows: a.vertex_rows.max(b.vertex_rows), slot_rows }
}

impl State {
    /// For each party, those of its uploads that stand, arrive or were worked on last.
    fn sizes(&self) -> Vec<Sizes> {
        let of = |(own, least): (&PartyState, Sizes)| {
            let all = [own.upload.as_ref().map(|upload| upload.sizes), own.arriving, own.united];
            all.into_iter().flatten().reduce(covering).unwrap_or(least)
        };
        self.parties.iter().zip(self.terms.least_sizes()).map(of).collect()
    }

    /// The bytes for those uploads, for the results that wait, and for those of the runs that are asked
    /// for and so many `more`.
    fn needed(&self, more: usize) -> usize {
        let (estimate, sizes) = (Estimate::of(&self.terms.job), self.sizes());
        let results = self.parties.iter().flat_map(|own| &own.results);
        let waiting: usize = results.map(|own| estimate.reply(own.upload.sizes)).sum();
        let (run, is_working) = (estimate.run(&sizes), usize::from(!self.working.is_empty()));
        // Pairs are freed before the next run.
        let ahead = (run * (self.asks.len() + more)).max(self.lent * is_working) + run * is_working;
        let replacing = self.parties.iter().filter(|own| own.upload.is_some());
        let arrivals = replacing.filter_map(|own| own.arriving).map(|own| estimate.arrival(own));
        // The estimate has room for one run, and for one party to replace its upload.
        let further = arrivals.clone().sum::<usize>() - arrivals.max().unwrap_or(0);
        estimate.peak(&sizes, self.capacity.threads)
            + (waiting + ahead).saturating_sub(run)
            + further
    }

    /// Keeps room for an upload of these `sizes`. If there is none, the job goes on without it.
    pub fn make_room(&mut self, party: usize, sizes: Sizes) -> Result<(), Stop> {
        // Messages lie on the heap, which cannot use the pages that are kept.
        PageKeeper::free();
        self.parties[party].arriving = Some(sizes);
        let left = self.capacity.beside(self.needed(0));
        let remedy = match self.is_standing() {
            true => "try again once runs are over and collected, or bring less",
            false => "bring less, or have the job run on a larger server",
        };
        let own = &mut self.parties[party];
        (own.arriving, own.is_refused) = (left.is_ok().then_some(sizes), left.is_err());
        left.map(drop)
            .map_err(|short| Stop::Refused(format!("with this upload the job {short}; {remedy}")))
    }

    /// Whether the results of one more run can wait, once those of the asks before it do.
    pub fn check_room_for_ask(&self) -> Result<(), Stop> {
        self.capacity.beside(self.needed(1)).map(drop).map_err(|short| {
            let is_away = |party: &PartyState| party.unsaved().count() + self.asks.len() > 0;
            let away = self.terms.names(&self.places(is_away), 8);
            Stop::Refused(format!(
                "with the results that wait ({away}) the job {short}; the ask is not counted, so ask \
                 again once they are collected"
            ))
        })
    }

    /// Gives a run that starts what is left, if it has pairs, and keeps from others what those may take.
    pub fn lend(&mut self) -> usize {
        let left = self.capacity.beside(self.needed(1)).unwrap_or(0);
        self.lent = left.min(Estimate::of(&self.terms.job).most_pairs(&self.sizes()));
        if self.lent > 0 { left } else { 0 }
    }
}
