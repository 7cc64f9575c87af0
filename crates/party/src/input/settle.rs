//! Makes payments of a party's rows: those that book one payment become one, and a reversal
//! cancels its payment. It is done once all the party's files are read, and its IDs are matched.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashSet;
use oblige_jobfile::JobFacts;
use oblige_protocol::job::Job;
use oblige_tables::read::{Entry, Side};
use oblige_tables::time::DAY;
use oblige_tables::{FileError, Message, counted, message};
use rayon::prelude::*;

use crate::details::keep;
use crate::graph::Graph;
use crate::time::{Form, Time};

/// Leaves a graph with one row for each payment. Gives a line that says so, if any row went.
pub(super) fn settle(graph: &mut Graph, job: &Job) -> Result<Option<String>, FileError> {
    let (count, has_times) = (graph.edges.len(), job.reads_times() || job.is_over_payments());
    let (bookings, details) = (&mut graph.bookings, &mut graph.details);
    if !graph.weights.is_empty() && graph.weights.len() < count {
        bookings.has_rough_amounts = true;
        graph.weights.resize(count, 1.0);
    }
    if bookings.entries.is_empty() {
        return Ok(None);
    }
    bookings.entries.resize(count, Entry::default());
    bookings.find_reversals();
    if !details.times.is_empty() {
        details.times.resize(count, Time::step(0));
    }

    let mut book = Book { graph, has_times, kept: vec![true; count] };
    let mut alike = book.alike();
    let repeated = book.merge_repeats(&mut alike);
    book.cancel_reversals()?;
    book.cancel_returns(&mut alike);
    let kept = book.kept;
    let gone = kept.iter().filter(|is_kept| !**is_kept).count() as u64;

    let (bookings, details) = (&mut graph.bookings, &mut graph.details);
    (bookings.entries, bookings.repeated, bookings.reversed) =
        (Vec::new(), repeated, gone - repeated);
    if !has_times {
        details.times = Vec::new();
    }
    if !job.is_over_payments() {
        details.references = Default::default();
    }
    if gone == 0 {
        return Ok(None);
    }
    keep(&mut graph.edges, &kept);
    keep(&mut graph.weights, &kept);
    keep(&mut details.times, &kept);
    details.references.keep(&kept);
    let causes = bookings.settled().into_iter().filter(|(_, rows)| *rows > 0);
    let causes = causes.map(|(why, rows)| format!("{} {why}", counted(rows, "row", "rows")));
    Ok(Some(format!("left out {}", Vec::from_iter(causes).join(", and "))))
}

struct Book<'a> {
    graph: &'a Graph,
    /// Otherwise the times only tell one day from another.
    has_times: bool,
    kept: Vec<bool>,
}

impl<'a> Book<'a> {
    fn entry(&self, row: usize) -> Entry {
        self.graph.bookings.entries[row]
    }

    fn is_reversal(&self, row: usize) -> bool {
        self.entry(row).is_negative || self.entry(row).is_reversal
    }

    fn reference(&self, row: usize) -> &'a str {
        self.graph.details.references.get(row)
    }

    /// The two accounts, whichever of them paid, and the amount.
    fn deal(&self, row: usize) -> (u32, u32, u64) {
        let [from, to] = self.graph.edges[row];
        (from.min(to), from.max(to), self.graph.weights.get(row).map_or(0, |it| it.to_bits()))
    }

    fn payer(&self, row: usize) -> u32 {
        self.graph.edges[row][0]
    }

    fn day(&self, row: usize) -> i64 {
        self.graph.details.times.get(row).map_or(0, |Time(time)| match time.form {
            Form::Step => time.value,
            _ => time.local().div_euclid(DAY),
        })
    }

    fn time(&self, row: usize) -> i64 {
        self.graph.details.times.get(row).filter(|_| self.has_times).map_or(0, |time| time.0.value)
    }

    /// The rows that share their reference and their deal with another, and a few more. Two sets of
    /// bits find them, so that the many others are never sorted.
    fn alike(&self) -> Vec<(u32, usize)> {
        let hash = |row| match (self.reference(row), self.entry(row).side) {
            ("", None) => 0,
            (reference, _) => {
                (FixedState::default().hash_one((reference, self.deal(row))) as u32).max(1)
            }
        };
        let hashes: Vec<u32> = (0..self.kept.len()).into_par_iter().map(hash).collect();
        let mut seen = vec![[0u32; 2]; (hashes.len() / 4).next_power_of_two()];
        let mask = seen.len() - 1;
        let place = |hash: u32| ((hash as usize >> 5) & mask, 1 << (hash % 32));
        for (word, bit) in hashes.iter().map(|hash| place(*hash)) {
            let [once, twice] = &mut seen[word];
            (*once, *twice) = (*once | bit, *twice | *once & bit);
        }
        let rows = hashes.into_par_iter().enumerate().map(|(row, hash)| (hash, row));
        let is_alike =
            |&(hash, _): &(u32, usize)| hash != 0 && seen[place(hash).0][1] & place(hash).1 != 0;
        let mut rows: Vec<_> = rows.filter(is_alike).collect();
        rows.par_sort_unstable();
        rows.chunk_by(|a, b| a.0 == b.0).filter(|rows| rows.len() > 1).flatten().copied().collect()
    }

    /// Rows with the same reference, ends, amount and day are one payment. Without a reference, so
    /// are a statement's debit and the credit that answers it. Gives the number that went.
    fn merge_repeats(&mut self, alike: &mut [(u32, usize)]) -> u64 {
        let payment = |row| {
            (
                self.deal(row),
                self.payer(row),
                self.day(row),
                self.is_reversal(row),
                self.reference(row),
            )
        };
        let (mut repeats, entries) = (Vec::new(), &self.graph.bookings.entries);
        for rows in alike.chunk_by_mut(|a, b| a.0 == b.0) {
            rows.sort_unstable_by_key(|&(_, row)| (payment(row), self.time(row), row));
            for rows in rows.chunk_by(|a, b| payment(a.1) == payment(b.1)) {
                let all = rows.iter().map(|(_, row)| *row);
                let of = |side| all.clone().filter(move |row| entries[*row].side == Some(side));
                match self.reference(rows[0].1) {
                    "" => repeats.extend(of(Side::Credit).take(of(Side::Debit).count())),
                    _ => repeats.extend(all.skip(1)),
                }
            }
        }
        repeats.iter().for_each(|row| self.kept[*row] = false);
        repeats.len() as u64
    }

    /// A reversal cancels the latest payment before it that has its ends and amount, and if there is
    /// one, its reference too. One that a column marks may point either way.
    fn cancel_reversals(&mut self) -> Result<(), FileError> {
        let all = 0..self.kept.len();
        let reversals = all.clone().filter(|row| self.kept[*row] && self.is_reversal(*row));
        let deals: HashSet<_> = reversals.map(|row| self.deal(row)).collect();
        if deals.is_empty() {
            return Ok(());
        }
        let mut rows: Vec<usize> =
            all.into_par_iter().filter(|row| deals.contains(&self.deal(*row))).collect();
        for (by_reference, is_second_try) in
            [(true, false), (true, true), (false, false), (false, true)]
        {
            let group = |row| {
                let Entry { side, is_negative, is_reversal, .. } = self.entry(row);
                // In a statement, a reversal without a sign of its own is on the other side.
                let is_turned = is_reversal && (side.is_some() && !is_negative) != is_second_try;
                let payer = self.graph.edges[row][usize::from(is_turned)];
                (self.deal(row), payer, if by_reference { self.reference(row) } else { "" })
            };
            rows.retain(|row| self.kept[*row]);
            rows.par_sort_unstable_by_key(|&row| {
                (group(row), self.time(row), self.is_reversal(row), row)
            });
            let groups = rows.chunk_by(|a, b| group(*a) == group(*b));
            let groups = groups.filter(|rows| !by_reference || !self.reference(rows[0]).is_empty());
            let cancels = |earlier, later| !self.is_reversal(earlier) && self.is_reversal(later);
            let gone = Vec::from_iter(groups.flat_map(|rows| pairs(rows.iter().copied(), cancels)));
            gone.into_iter().for_each(|row| self.kept[row] = false);
        }
        let left = rows.into_iter().filter(|row| self.kept[*row] && self.is_reversal(*row)).min();
        let Some(row) = left else { return Ok(()) };
        let tables = &self.graph.bookings.tables;
        let (_, place) = &tables[tables.partition_point(|(first, _)| *first <= row) - 1];
        let what = if self.entry(row).is_reversal {
            "it is marked as a reversal"
        } else {
            "the sign of its amount makes it a reversal"
        };
        Err(FileError::new(
            format!("{place} {}", self.entry(row).line),
            message!(
                [side],
                "{what}, but no payment before it has the same ends and amount; bring that payment, \
                 or remove the row. If the file is a statement whose debits are negative, say {}",
                side.to("sign")
            ),
        ))
    }

    /// A statement has no other way to show a reversal than the same reference on the other side.
    fn cancel_returns(&mut self, alike: &mut Vec<(u32, usize)>) {
        alike.retain(|&(_, row)| {
            self.kept[row] && self.entry(row).side.is_some() && !self.reference(row).is_empty()
        });
        let group = |row| (self.deal(row), self.reference(row));
        alike.par_sort_unstable_by_key(|&(hash, row)| (hash, group(row), self.time(row), row));
        let groups = alike.chunk_by(|a, b| group(a.1) == group(b.1));
        let cancels = |earlier, later| self.payer(earlier) != self.payer(later);
        let gone =
            Vec::from_iter(groups.flat_map(|rows| pairs(rows.iter().map(|it| it.1), cancels)));
        gone.into_iter().for_each(|row| self.kept[row] = false);
    }
}

/// The `rows` that cancel the last open one before them, and those that they cancel.
fn pairs(rows: impl Iterator<Item = usize>, cancels: impl Fn(usize, usize) -> bool) -> Vec<usize> {
    let (mut open, mut paired) = (Vec::new(), Vec::new());
    for row in rows {
        match open.pop_if(|earlier| cancels(*earlier, row)) {
            Some(earlier) => paired.extend([earlier, row]),
            None => open.push(row),
        }
    }
    paired
}

/// Amounts in two currencies cannot be added or compared, be they one party's or two parties'.
pub(super) fn check_currencies<'a>(
    mut found: impl Iterator<Item = &'a (String, String)>,
    job: &Job,
) -> Result<(), FileError> {
    let Some((first, first_place)) =
        found.next().filter(|_| job.reads_weights() || job.is_over_payments())
    else {
        return Ok(());
    };
    let Some((other, place)) = found.find(|(code, _)| code != first) else { return Ok(()) };
    let elsewhere = if place == first_place { String::new() } else { format!(" {place} has") };
    let spelled = |code: &str| {
        if code.contains(' ') { format!("'{code:.64}'") } else { format!("{code:.64}") }
    };
    let (first, other) = (spelled(first), spelled(other));
    let both = [("currency", first.clone()), ("rate", format!("{other}=R"))];
    let remedy = message!([keep], ", or keep the rows of one currency with {keep}");
    let problem = message!(
        "{first_place} has amounts in {first}, and{elsewhere} some in {other}; give the job a currency and each other a rate, as in "
    );
    Err(FileError(problem.and(Message::set(&both)).and(remedy).printable()))
}
