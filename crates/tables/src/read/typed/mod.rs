//! Tables whose columns have types: Parquet, Arrow, and data frames that come as Arrow.

mod arrow;
mod ipc;
mod pages;
mod pandas;
mod parquet;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

pub(super) use self::arrow::open_reader;
pub(super) use self::ipc::{open_file as open_arrow_file, open_stream as open_arrow_stream};
use self::pandas::Counter;
pub(super) use self::parquet::open as open_parquet;
use super::cells::{Rows, Style, copied, is_clean};
use super::request::Request;
use super::row::Output;
use super::selection::Selection;
use super::value::{DECIMAL_KEYS, Value};
use super::{Head, Parser, Source, Table, without_panic};
use crate::error::Fault;
use crate::id_type::IdType;
use crate::ids::Key;
use crate::time;

/// A chunk and its keys stay in a core's cache.
const CHUNK_ROWS: usize = 16 << 10;
/// One long ID in a dictionary may stand in every row, so a chunk's text is bounded too.
const CHUNK_BYTES: usize = 512 << 10;

/// Decoded values of one column.
trait Cells: Send + Sync {
    fn get(&self, row: usize) -> Value<'_>;

    /// The length of the text in `rows`.
    fn bytes(&self, rows: Range<usize>) -> usize {
        let length = |row| match self.get(row) {
            Value::Text(text) => text.len(),
            Value::Binary(bytes) => bytes.len(),
            _ => 0,
        };
        rows.map(length).sum()
    }

    /// Puts the keys of the rows from `start` in every `stride`th place of `keys`, and their text
    /// in `text`. False unless all are small integers, or text that needs no decoding or trimming.
    fn plain_keys(
        &self,
        start: usize,
        keys: &mut [Key],
        stride: usize,
        text: &mut Vec<u8>,
    ) -> bool {
        (start..).zip(keys.iter_mut().step_by(stride)).all(|(row, key)| {
            *key = match self.get(row) {
                Value::Integer(id) | Value::Decimal(id, 0)
                    if (0..DECIMAL_KEYS.into()).contains(&id) =>
                {
                    Key::decimal(id as u64)
                }
                Value::Text(Cow::Borrowed(id)) if is_clean(id) => copied(id, text, 0),
                _ => return false,
            };
            true
        })
    }
}

/// Some `values`, and how to get a row's cell from them.
struct Each<A, F>(A, F);

fn each<A: Send + Sync + 'static>(
    values: A,
    cell: impl Fn(&A, usize) -> Value<'_> + Send + Sync + 'static,
) -> Arc<dyn Cells> {
    Arc::new(Each(values, cell))
}

impl<A: Send + Sync, F: Fn(&A, usize) -> Value<'_> + Send + Sync> Cells for Each<A, F> {
    #[inline]
    fn get(&self, row: usize) -> Value<'_> {
        self.1(&self.0, row)
    }
}

/// Cells in which each row has the one of `values` at its `place`, or none.
fn indirect(
    values: Arc<dyn Cells>,
    place: impl Fn(usize) -> Option<usize> + Send + Sync + 'static,
) -> Arc<dyn Cells> {
    each(values, move |values, row| place(row).map_or(Value::Null, |place| values.get(place)))
}

/// A column's cells from some row on.
#[derive(Clone)]
struct Run {
    cells: Arc<dyn Cells>,
    start: usize,
}

/// Consecutive rows of the selected columns.
pub(super) struct Chunk {
    runs: Vec<Run>,
    rows: usize,
    pub(super) bytes: usize,
}

/// Gives the chunks of some stored columns, of any length.
type Decoder = Box<dyn FnMut() -> Result<Option<(Vec<Run>, usize)>, Fault> + Send>;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Integer,
    /// A float or a decimal.
    Number,
    Flag,
    Text,
    /// Integers of more than 64 bits, which only Polars has.
    Wide,
    /// A timestamp.
    Time,
    /// Lists, durations and the like.
    Other,
}

struct Field {
    name: String,
    kind: Kind,
    /// Its type in Arrow, if results can give IDs back in it.
    arrow: Option<arrow_schema::Field>,
    /// The zone that its writer noted for a column of timestamps. It is empty if they have none.
    zone: Option<String>,
}

struct Schema {
    format: &'static str,
    fields: Vec<Field>,
    /// What pandas noted about the data frame, as JSON.
    pandas: Option<String>,
    rows: Option<u64>,
}

/// Chooses the columns. `decoder` is given those of them that are stored, in order.
fn open(
    schema: Schema,
    request: &Request,
    decoder: impl FnOnce(&[usize]) -> Decoder,
) -> Result<Table, Fault> {
    let Schema { format, mut fields, pandas, rows } = schema;
    let stored_fields = fields.len();
    let (columns, counter) = pandas::columns(pandas.as_deref(), &mut fields, rows, request);
    let mut head = Head { rows, how: vec![format.into()], ..Head::default() };
    let mut selection = head.select(columns, request).map_err(Fault::new)?;
    let time = selection.picks.iter().find(|pick| pick.role.is_time());
    let zone = time.and_then(|pick| fields.get(*pick.columns.last()?)?.zone.as_deref());
    (selection.times.are_local, head.about.zone) = (zone == Some(""), zone.and_then(time::zone));
    let mut picked = selection.stored();
    let is_unfit = |at: &&usize| match fields[**at].kind {
        Kind::Time => {
            selection.picks.iter().any(|pick| pick.columns.contains(at) && !pick.role.is_time())
        }
        kind => kind == Kind::Other,
    };
    if let Some(&at) = picked.iter().find(is_unfit) {
        let (number, name) = (at + 1, &fields[at].name);
        return Err(Fault::new(format!(
            "column {number} ({name}) holds lists or times; choose a column of text or numbers"
        )));
    }
    if let Some(&at) = picked.iter().find(|at| fields[**at].kind == Kind::Wide) {
        return Err(ipc::too_wide(&fields[at].name));
    }
    let mut slots = vec![0; fields.len()];
    picked.iter().enumerate().for_each(|(slot, column)| slots[*column] = slot);
    let counter = picked.pop_if(|last| *last == stored_fields).and(counter);
    let mut chunks = Chunks { format, decoder: decoder(&picked), counter, rest: None, rows: 0 };

    chunks.rest = chunks.decode()?;
    let ids =
        selection.ends().iter().flat_map(|pick| &pick.columns).filter_map(|at| slots.get(*at));
    let hex = chunks.rest.as_ref().map(|(runs, rows)| {
        without_panic(format, || Ok(has_binary_ids(ids.map(|slot| &runs[*slot]), *rows)))
    });
    let hex = hex.transpose()?.unwrap_or(false);
    head.how.extend(hex.then(|| "binary IDs in hex".into()));
    let ends = selection.ends().iter().map(|end| fields[selection.single(end)?].arrow.as_ref());
    head.about.id_type = ends.collect::<Option<Vec<_>>>().and_then(|ends| IdType::of(&ends, hex));
    let style = Style { decimal: request.decimal, hex, ..Style::default() };
    let parser = Parser::Typed(Converter { format, selection, slots, style });
    Ok(Table { source: Source::Typed(chunks), parser, head })
}

/// Older writers store text as plain bytes, so the first rows decide. All of a file's IDs go the
/// same way, or an address that happens to be printable would be another vertex.
fn has_binary_ids<'a>(runs: impl Iterator<Item = &'a Run>, rows: usize) -> bool {
    let (mut count, mut binary, mut lengths) = (0, 0, (usize::MAX, 0));
    for value in runs.flat_map(|run| (0..rows.min(1000)).map(|row| run.cells.get(run.start + row)))
    {
        let Value::Binary(bytes @ [_, ..]) = value else { continue };
        let is_text = |text: &str| !text.trim().is_empty() && !text.contains(char::is_control);
        let start = bytes[..bytes.len().min(1024)].utf8_chunks().next();
        let whole = |valid: &str| valid.len() == bytes.len() || valid.len() > 1020;
        count += 1;
        binary +=
            usize::from(!start.is_some_and(|start| whole(start.valid()) && is_text(start.valid())));
        lengths = (lengths.0.min(bytes.len()), lengths.1.max(bytes.len()));
    }
    binary > 0 && (2 * binary >= count || lengths.0 == lengths.1)
}

/// Cuts what a decoder gives into chunks that threads can convert on their own.
pub(super) struct Chunks {
    format: &'static str,
    decoder: Decoder,
    /// An index that pandas did not store, if it is read.
    counter: Option<Counter>,
    /// Decoded, but not yet handed out.
    rest: Option<(Vec<Run>, usize)>,
    rows: usize,
}

impl Chunks {
    fn decode(&mut self) -> Result<Option<(Vec<Run>, usize)>, Fault> {
        loop {
            match without_panic(self.format, &mut self.decoder)? {
                Some((_, 0)) => {}
                Some((mut runs, rows)) => {
                    runs.extend(self.counter.map(|c| Run { cells: c.cells(), start: self.rows }));
                    self.rows = self.rows.saturating_add(rows);
                    return Ok(Some((runs, rows)));
                }
                None => {
                    self.decoder = Box::new(|| Ok(None));
                    return self.counter.map_or(Ok(()), |c| c.check(self.rows)).map(|()| None);
                }
            }
        }
    }

    pub(super) fn next(&mut self) -> Result<Option<Chunk>, Fault> {
        let rest = self.rest.take();
        let Some((runs, all)) = rest.map_or_else(|| self.decode(), |rest| Ok(Some(rest)))? else {
            return Ok(None);
        };
        let (rows, bytes) = without_panic(self.format, || {
            // It grows from a few rows, since measuring many long ones again and again is slow.
            let (mut rows, mut bytes) = (0, 0);
            let mut step = 16;
            while rows < all.min(CHUNK_ROWS) && bytes < CHUNK_BYTES {
                let end = all.min(CHUNK_ROWS).min(rows + step);
                let more =
                    runs.iter().map(|run| run.cells.bytes(run.start + rows..run.start + end));
                let more: usize = more.sum();
                if more > CHUNK_BYTES && end > rows + 1 {
                    step = (end - rows) / 2;
                } else {
                    (rows, bytes, step) = (end, bytes + more, 4 * step.min(CHUNK_ROWS));
                }
            }
            Ok((rows, bytes))
        })?;
        if rows < all {
            let later = runs.iter().map(|run| Run { start: run.start + rows, ..run.clone() });
            self.rest = Some((later.collect(), all - rows));
        }
        Ok(Some(Chunk { runs, rows, bytes }))
    }
}

/// Turns chunks into rows.
pub(super) struct Converter {
    format: &'static str,
    selection: Selection,
    /// For each selected column, its place in a chunk.
    slots: Vec<usize>,
    style: Style,
}

impl Converter {
    pub(super) fn convert(&self, chunk: &Chunk, rows: &mut Rows) -> Result<(), Fault> {
        let (selection, ends) = (&self.selection, self.selection.ends());
        let run = |column: usize| &chunk.runs[self.slots[column]];
        without_panic(self.format, || {
            let mut keys = std::mem::take(&mut rows.ends);
            keys.resize(chunk.rows * ends.len(), Key::decimal(0));
            // Most IDs need no care, and those are much faster to take a column at a time.
            let are_plain = ends.iter().enumerate().all(|(end, pick)| {
                selection.single(pick).map(run).is_some_and(|Run { cells, start }| {
                    cells.plain_keys(*start, &mut keys[end..], ends.len(), &mut rows.extra)
                })
            });
            if !are_plain {
                rows.clear();
            } else if selection.has_only_ends() {
                (rows.ends, rows.line) = (keys, chunk.rows as u64);
                return Ok(());
            }
            rows.ends.reserve(keys.len());
            for row in 0..chunk.rows {
                rows.line = row as u64 + 1;
                let cell = |column| run(column).cells.get(run(column).start + row);
                let quick =
                    |end, _, _: &mut Rows| are_plain.then(|| Ok(keys[row * ends.len() + end]));
                let read =
                    selection.row(cell, quick, &mut Output { rows, offset: 0, style: self.style });
                read.map_err(|message| Fault::at(rows.line, message))?;
            }
            rows.line = chunk.rows as u64;
            Ok(())
        })
    }
}
