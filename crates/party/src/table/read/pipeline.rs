//! Reads a table in waves of blocks.
//!
//! While one thread fetches the next wave, the others parse this one and look its IDs up in the
//! graph as it stands. Only new IDs are then numbered in sequence, so the numbers follow the order
//! of the file whatever the number of threads.

use rayon::prelude::*;

use super::cells::{Rows, Signs};
use super::sink::Sink;
use super::text::{self, Parser};
use super::{Meter, Source};
use crate::ids::{ABSENT, Ids};
use crate::table::MAX_LINE_BYTES;
use crate::table::error::Fault;

/// One block of a file on its way into a graph.
#[derive(Default)]
pub(super) struct Batch {
    /// The block, and then `rows.extra`.
    pub(super) text: Vec<u8>,
    pub(super) rows: Rows,
    /// The number of each of `rows.ends`, if it was looked up, and the places of the absent ones.
    pub(super) numbers: Vec<u32>,
    pub(super) absent: Vec<u32>,
    /// The end of the block that is not parsed yet, for a quote is open in it.
    unparsed: std::ops::Range<usize>,
    fault: Option<Fault>,
    /// The file could not be read any further.
    broken: bool,
}

impl Batch {
    fn prepare(&mut self, parser: Option<&Parser>, ids: Option<&Ids>) {
        let length = self.text.len();
        self.unparsed = length..length;
        if let Some(parser) = parser.filter(|_| !self.broken) {
            self.rows.clear();
            match parser.parse(&self.text, &mut self.rows) {
                Ok(parsed) => (self.unparsed.start, self.fault) = (parsed, None),
                Err(fault) => self.fault = Some(fault),
            }
        }
        self.text.extend_from_slice(&self.rows.extra);
        self.absent.clear();
        let Some(ids) = ids.filter(|_| self.fault.is_none()) else { return };
        self.numbers.resize(self.rows.ends.len(), 0);
        ids.find_keys(&self.rows.ends, &self.text, &mut self.numbers);
        for (chunk, numbers) in self.numbers.chunks(32).enumerate() {
            let absent = numbers.iter().enumerate().map(|(at, n)| u32::from(*n == ABSENT) << at);
            let mut absent = absent.fold(0, |all, one| all | one);
            while absent != 0 {
                self.absent.push(32 * chunk as u32 + absent.trailing_zeros());
                absent &= absent - 1;
            }
        }
    }
}

/// What is known of a table once it is read.
#[derive(Default)]
pub(super) struct Tally {
    pub(super) lines: u64,
    pub(super) ends: u64,
    pub(super) signs: Signs,
}

/// Reads all rows into `sink`. `lines` is the number of lines above them.
pub(super) fn run(
    mut source: Source,
    parser: Option<&Parser>,
    lines: u64,
    sink: &mut Sink,
    meter: &Meter,
) -> Result<Tally, Fault> {
    let mut tally = Tally { lines, ..Tally::default() };
    let (mut wave, mut next_wave, mut open_record) = (Vec::new(), Vec::new(), Vec::new());
    fetch(&mut source, &mut wave);
    while !wave.is_empty() {
        meter.check_cancelled()?;
        let broken = wave.iter().any(|batch| batch.broken);
        let absorb = || {
            let ids = sink.ids();
            wave.par_iter_mut().with_max_len(1).for_each(|batch| batch.prepare(parser, ids));
            wave.iter_mut().try_for_each(|batch| {
                // Blocks are cut at any line end. If that was inside quotes, this one was misread.
                if !open_record.is_empty() {
                    batch.text.truncate(batch.unparsed.end);
                    batch.text.splice(..0, open_record.drain(..));
                    batch.prepare(parser, sink.ids());
                }
                commit(batch, sink, &mut tally)?;
                open_record.extend_from_slice(&batch.text[batch.unparsed.clone()]);
                match open_record.len() {
                    ..=MAX_LINE_BYTES => Ok(()),
                    _ => Err(text::unclosed(tally.lines + 1)),
                }
            })
        };
        rayon::join(absorb, || broken || fetch(&mut source, &mut next_wave)).0?;
        std::mem::swap(&mut wave, &mut next_wave);
    }
    if open_record.is_empty() { Ok(tally) } else { Err(text::unclosed(tally.lines + 1)) }
}

/// Fills `wave` with the next blocks, reusing its buffers. False if there were none.
fn fetch(source: &mut Source, wave: &mut Vec<Batch>) -> bool {
    let mut spare = std::mem::take(wave);
    while wave.len() < (2 * rayon::current_num_threads()).min(32) {
        let mut batch = spare.pop().unwrap_or_default();
        batch.rows.clear();
        let fetched = match source {
            Source::Text(text) => text.next(&mut batch.text),
            Source::Parquet(parquet) => {
                batch.text.clear();
                parquet.next(&mut batch.rows)
            }
        };
        match fetched {
            Ok(true) => wave.push(batch),
            Ok(false) => break,
            Err(fault) => {
                wave.push(Batch { fault: Some(fault), broken: true, ..Batch::default() });
                break;
            }
        }
    }
    !wave.is_empty()
}

fn commit(batch: &mut Batch, sink: &mut Sink, tally: &mut Tally) -> Result<(), Fault> {
    if let Some(fault) = batch.fault.take() {
        return Err(fault.after(tally.lines));
    }
    sink.take(batch)?;
    tally.signs.extend(batch.rows.signs, tally.lines);
    tally.lines += batch.rows.line;
    tally.ends += batch.rows.ends.len() as u64;
    Ok(())
}
