//! Whether the server's memory has room for an upload or a run. Nothing is taken before it is known.

use oblige_protocol::job::Sizes;
use oblige_protocol::memory::Estimate;
use oblige_protocol::terms::Terms;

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

/// Each party's sizes, as far as the job fixes them.
pub(super) fn least_sizes(Terms { job, parties, .. }: &Terms) -> Vec<Sizes> {
    parties.iter().map(|party| Sizes::new(job, &party.name, 0, 0)).collect()
}

impl State {
    /// The bytes for the uploads that stand, arrive or were worked on last, for the results that wait,
    /// and for those of the runs that are asked for, and so many `more`.
    fn needed(&self, more: usize) -> usize {
        let (estimate, mut sizes) = (Estimate::of(&self.terms.job), least_sizes(&self.terms));
        let runs = self.asks.len() + self.working.len().min(1) + more;
        let (mut waiting, mut replacing) = (runs * self.terms.job.ask_bytes(), Vec::new());
        for (own, sizes) in self.parties.iter().zip(&mut sizes) {
            let stands = own.upload.as_ref().map(|upload| upload.sizes);
            for other in [stands, own.arriving, own.united].into_iter().flatten() {
                sizes.vertex_rows = sizes.vertex_rows.max(other.vertex_rows);
                sizes.slot_rows = sizes.slot_rows.max(other.slot_rows);
            }
            replacing.extend(stands.and(own.arriving).map(|sizes| estimate.arrival(sizes)));
            let results = own.results.iter().map(|own| estimate.reply(own.upload.sizes));
            waiting += results.sum::<usize>() + runs * estimate.reply(*sizes);
        }
        // The estimate has room for one run's results, and for one party to replace its upload.
        let waiting = waiting.saturating_sub(sizes.iter().map(|own| estimate.reply(*own)).sum());
        let further = replacing.iter().sum::<usize>() - replacing.iter().max().unwrap_or(&0);
        estimate.peak(&sizes, self.capacity.threads) + waiting + further
    }

    /// Keeps room for an upload of these `sizes`. If there is none, the job goes on without it.
    pub fn make_room(&mut self, party: usize, sizes: Sizes) -> Result<(), Stop> {
        self.parties[party].arriving = Some(sizes);
        let left = self.capacity.beside(self.needed(0) + self.lent * self.working.len().min(1));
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

    /// Gives a run that starts what is left, if it may need that for its pairs.
    pub fn lend(&mut self) -> usize {
        let left = self.capacity.beside(self.needed(1)).unwrap_or(0);
        let has_pairs = self.terms.job.steps.iter().any(|step| step.declared.pairs.is_some());
        self.lent = if has_pairs { left } else { 0 };
        left
    }
}
