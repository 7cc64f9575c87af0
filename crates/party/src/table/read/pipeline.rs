//! Reads a table in waves of blocks.
//!
//! While one thread fetches the next wave, the others parse this one and look its IDs up in the
//! graph as it stands. Only new IDs are then numbered in sequence, so the numbers follow the order
//! of the file whatever the number of threads.

use rayon::prelude::*;

use super::cells::{Rows, Signs};
use super::limits::{self, Watch};
use super::sink::Sink;
use super::{Parser, Source, text, typed};
use crate::ids::{ABSENT, Ids};
use crate::table::MAX_LINE_BYTES;
use crate::table::error::Fault;

/// One block of a file on its way into a graph.
#[derive(Default)]
pub(super) struct Batch {
    /// The block, and then `rows.extra`.
    pub(super) text: Vec<u8>,
    /// The block, if the table has typed columns.
    chunk: Option<typed::Chunk>,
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
    fn prepare(&mut self, parser: &Parser, ids: Option<&Ids>) {
        let length = self.text.len();
        self.unparsed = length..length;
        if !self.broken {
            self.rows.clear();
            match parser.parse(&self.text, self.chunk.take(), &mut self.rows) {
                Ok(parsed) => (self.unparsed.start, self.fault) = (parsed, None),
                Err(fault) => self.fault = Some(fault),
            }
        }
        match length {
            0 => std::mem::swap(&mut self.text, &mut self.rows.extra),
            _ => self.text.extend_from_slice(&self.rows.extra),
        }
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
    pub(super) footer: Option<u64>,
    skipped: u64,
    /// The text of the IDs that were copied out of typed columns, and of those that were new.
    copied_bytes: u64,
    new_bytes: u64,
}

/// Reads all rows into `sink`. `lines` is the number of lines above them.
pub(super) fn run(
    mut source: Source,
    parser: &Parser,
    lines: u64,
    sink: &mut Sink,
    watch: &mut Watch,
) -> Result<Tally, Fault> {
    let mut tally = Tally { lines, ..Tally::default() };
    let (mut wave, mut next_wave, mut open_record) = (Vec::new(), Vec::new(), Vec::new());
    fetch(&mut source, &mut wave);
    while !wave.is_empty() {
        watch.meter.check_cancelled()?;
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
                commit(batch, sink, &mut tally, watch)?;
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
    // A row of megabytes will be refused, so no more like it are decoded.
    let is_huge = |batch: &Batch| batch.chunk.as_ref().is_some_and(|c| c.bytes > MAX_LINE_BYTES);
    while wave.len() < (2 * rayon::current_num_threads()).min(32)
        && !wave.last().is_some_and(is_huge)
    {
        let mut batch = spare.pop().unwrap_or_default();
        let fetched = match source {
            Source::Text(text) => text.next(&mut batch.text),
            Source::Typed(chunks) => chunks.next().map(|chunk| {
                batch.text.clear();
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
    sink: &mut Sink,
    tally: &mut Tally,
    watch: &mut Watch,
) -> Result<(), Fault> {
    if let Some(fault) = batch.fault.take() {
        return Err(fault.after(tally.lines));
    }
    let rows = &batch.rows;
    tally.signs.extend(rows.signs, tally.lines);
    tally.lines += rows.line;
    tally.ends += rows.ends.len() as u64;
    tally.skipped += rows.skipped;
    tally.copied_bytes += (batch.text.len() - batch.unparsed.end) as u64;
    tally.footer = tally.footer.into_iter().chain(rows.footer).reduce(u64::saturating_add);
    let count = tally.ends / sink.target.ends();
    watch.check(watch.rows, count)?;
    watch.check(limits::STREAMED, tally.copied_bytes)?;
    Watch::check_skipped(tally.skipped, count)?;
    let id_bytes = |sink: &Sink| sink.target.graphs().iter().map(|g| g.ids.bytes()).sum::<usize>();
    let before = id_bytes(sink);
    sink.take(batch)?;
    tally.new_bytes += (id_bytes(sink) - before) as u64;
    watch.check(limits::ID_BYTES, tally.new_bytes)?;
    sink.target.graphs().iter().try_for_each(|graph| watch.check_graph(graph))
}
