//! Reads a table in waves of blocks.
//!
//! While one thread fetches the next wave, the others parse this one and look its IDs up in the
//! sink as it stands. Only new IDs are then numbered in sequence, so the numbers follow the order
//! of the file whatever the number of threads.

use rayon::prelude::*;

use super::cells::{LeftOut, Signs};
use super::limits::{self, Watch};
use super::sink::{Block, Sink};
use super::unread::Seen;
use super::{Parser, Source, text, typed};
use crate::MAX_LINE_BYTES;
use crate::error::Fault;

/// One block of a file on its way to the sink.
#[derive(Default)]
struct Batch {
    /// Its text is the file's, and then `rows.extra`.
    block: Block,
    /// The rows, if the table has typed columns.
    chunk: Option<typed::Chunk>,
    /// The end of the block that is not parsed yet, for a quote is open in it.
    unparsed: std::ops::Range<usize>,
    fault: Option<Fault>,
    /// The file could not be read any further.
    broken: bool,
}

impl Batch {
    fn prepare(&mut self, parser: &Parser, sink: &dyn Sink) {
        let length = self.block.text.len();
        self.unparsed = length..length;
        if !self.broken {
            self.block.rows.clear();
            match parser.parse(&self.block.text, self.chunk.take(), &mut self.block.rows) {
                Ok(parsed) => (self.unparsed.start, self.fault) = (parsed, None),
                Err(fault) => self.fault = Some(fault),
            }
        }
        match length {
            0 => std::mem::swap(&mut self.block.text, &mut self.block.rows.extra),
            _ => self.block.text.extend_from_slice(&self.block.rows.extra),
        }
        if self.fault.is_none() {
            sink.look_up(&mut self.block);
        }
    }
}

/// What is known of a table once it is read.
#[derive(Default)]
pub(super) struct Tally {
    pub(super) lines: u64,
    pub(super) rows: u64,
    pub(super) signs: Signs,
    pub(super) footer: Option<u64>,
    pub(super) left_out: LeftOut,
    pub(super) seen: Vec<Seen>,
    pub(super) currencies: Vec<String>,
    skipped: u64,
    /// The text of the IDs that were copied out of typed columns, and of those that were new.
    copied_bytes: u64,
    new_bytes: u64,
}

/// Reads all rows into `sink`. `lines` is the number of lines above them, and `ends` that of the IDs in each.
pub(super) fn run(
    mut source: Source,
    parser: &Parser,
    (lines, ends): (u64, u64),
    sink: &mut dyn Sink,
    watch: &Watch,
) -> Result<Tally, Fault> {
    let mut tally = Tally { lines, ..Tally::default() };
    let (mut wave, mut next_wave, mut open_record) = (Vec::new(), Vec::new(), Vec::new());
    fetch(&mut source, &mut wave);
    while !wave.is_empty() {
        watch.meter.check_cancelled()?;
        let broken = wave.iter().any(|batch| batch.broken);
        let absorb = || {
            wave.par_iter_mut().with_max_len(1).for_each(|batch| batch.prepare(parser, sink));
            wave.iter_mut().try_for_each(|batch| {
                // Blocks are cut at any line end. If that was inside quotes, this one was misread.
                if !open_record.is_empty() {
                    batch.block.text.truncate(batch.unparsed.end);
                    batch.block.text.splice(..0, open_record.drain(..));
                    batch.prepare(parser, sink);
                }
                commit(batch, ends, sink, &mut tally, watch)?;
                open_record.extend_from_slice(&batch.block.text[batch.unparsed.clone()]);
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
    // A row of megabytes will be refused, so no more like it are decoded.
    let is_huge = |batch: &Batch| batch.chunk.as_ref().is_some_and(|c| c.bytes > MAX_LINE_BYTES);
    while wave.len() < (2 * rayon::current_num_threads()).min(32)
        && !wave.last().is_some_and(is_huge)
    {
        let mut batch = spare.pop().unwrap_or_default();
        let fetched = match source {
            Source::Text(text) => text.next(&mut batch.block.text),
            Source::Typed(chunks) => chunks.next().map(|chunk| {
                batch.block.text.clear();
                batch.chunk = chunk;
                batch.chunk.is_some()
            }),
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

fn commit(
    batch: &mut Batch,
    ends: u64,
    sink: &mut dyn Sink,
    tally: &mut Tally,
    watch: &Watch,
) -> Result<(), Fault> {
    if let Some(fault) = batch.fault.take() {
        return Err(fault.after(tally.lines));
    }
    batch.block.lines_above = tally.lines;
    let rows = &batch.block.rows;
    tally.signs.extend(rows.signs, tally.lines);
    tally.lines += rows.line;
    tally.rows += rows.ends.len() as u64 / ends + rows.dropped;
    tally.left_out += rows.left_out;
    tally.seen.resize(tally.seen.len().max(rows.seen.len()), Seen::default());
    tally.seen.iter_mut().zip(&rows.seen).for_each(|(all, more)| all.extend(more));
    super::account::add_new(&mut tally.currencies, &rows.currencies);
    tally.skipped += rows.skipped;
    tally.copied_bytes += (batch.block.text.len() - batch.unparsed.end) as u64;
    tally.footer = tally.footer.into_iter().chain(rows.footer).reduce(u64::saturating_add);
    watch.check(watch.rows, tally.rows)?;
    watch.check(limits::STREAMED, tally.copied_bytes)?;
    Watch::check_skipped(tally.skipped, tally.rows)?;
    tally.new_bytes += sink.take(&mut batch.block)?;
    watch.check(limits::ID_BYTES, tally.new_bytes)
}
