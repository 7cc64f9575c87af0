//! Arrow's IPC files, which Feather files are, and its IPC streams.
//!
//! The crate decodes the messages. They are framed here, since its own readers decompress a message
//! of any size.

use std::collections::HashMap;
use std::io::{self, Read};
use std::sync::Arc;

use arrow_buffer::Buffer;
use arrow_ipc::reader::{read_dictionary, read_footer_length, read_record_batch};
use arrow_ipc::{Block, Endianness, convert};
use arrow_schema::SchemaRef;

use super::arrow;
use crate::error::Fault;
use crate::quoted;
use crate::read::input::{Stored, Stream, unreadable};
use crate::read::request::Request;
use crate::read::{Table, limits, without_panic};

/// A message's description and its body.
type Message = (Vec<u8>, Buffer);
type Messages = Box<dyn FnMut() -> Result<Option<Message>, Fault> + Send>;

fn damaged(error: impl std::fmt::Display) -> Fault {
    let error = error.to_string();
    let cause = error.lines().next().unwrap_or_default();
    Fault::new(format!("the Arrow data cannot be read ({cause}); copy or export the file again"))
}

fn cut_off(error: io::Error) -> Fault {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => damaged("it is cut off"),
        _ => unreadable(error),
    }
}

pub(in crate::read) fn open_file(file: Stored, request: &Request) -> Result<Table, Fault> {
    let (schema, blocks) = without_panic("Arrow", || {
        let end = file.length.saturating_sub(10);
        let tail = file.range(end, 10).map_err(cut_off)?.try_into().unwrap_or_default();
        let length = read_footer_length(tail).map_err(|_| damaged("it is cut off"))? as u64;
        let footer = file.range(end.saturating_sub(length), length).map_err(cut_off)?;
        let footer = arrow_ipc::root_as_footer(&footer).map_err(damaged)?;
        let blocks =
            [footer.dictionaries(), footer.recordBatches()].into_iter().flatten().flatten();
        Ok((schema(footer.schema())?, blocks.copied().collect::<Vec<Block>>()))
    })?;
    let mut blocks = blocks.into_iter();
    let messages = move || {
        let Some(block) = blocks.next() else { return Ok(None) };
        let message = message(&mut file.at(block.offset() as u64), &|| file.length)?;
        message.ok_or_else(|| damaged("a batch is missing")).map(Some)
    };
    open(schema, Box::new(messages), request)
}

/// `most` is the largest message that the stream may have.
pub(in crate::read) fn open_stream(
    mut stream: Stream,
    most: impl Fn() -> u64 + Send + 'static,
    request: &Request,
) -> Result<Table, Fault> {
    let schema = without_panic("Arrow", || {
        let (description, _) = message(&mut stream, &most)?.unwrap_or_default();
        schema(arrow_ipc::root_as_message(&description).map_err(damaged)?.header_as_schema())
    })?;
    let messages = move || match message(&mut stream, &most)? {
        None if stream.read(&mut [0]).map_err(unreadable)? > 0 => Err(Fault::new(
            "more follows the end of the Arrow stream; give each stream as a file of its own",
        )),
        message => Ok(message),
    };
    open(schema, Box::new(messages), request)
}

fn schema(schema: Option<arrow_ipc::Schema>) -> Result<SchemaRef, Fault> {
    let schema = schema.ok_or_else(|| damaged("it has no schema"))?;
    if schema.endianness() != Endianness::Little {
        return Err(damaged("it is big-endian"));
    } else if let Some(name) = wide_integers(schema).first() {
        return Err(too_wide(name));
    }
    convert::try_fb_to_schema(schema).map(Arc::new).map_err(damaged)
}

/// The columns of Polars' 128-bit integers. Neither Arrow nor Parquet says how those are stored.
pub(super) fn wide_integers(schema: arrow_ipc::Schema) -> Vec<String> {
    fn find(field: arrow_ipc::Field, outer: &str, found: &mut Vec<String>) {
        let name = format!("{outer}{}", field.name().unwrap_or_default());
        for inner in field.children().into_iter().flatten() {
            find(inner, &format!("{name}."), found);
        }
        found.extend(field.type_as_int().filter(|int| int.bitWidth() > 64).map(|_| name));
    }
    let mut found = Vec::new();
    schema.fields().into_iter().flatten().for_each(|field| find(field, "", &mut found));
    found
}

pub(super) fn too_wide(column: &str) -> Fault {
    Fault::new(format!(
        "column {} holds 128-bit integers, which are not read; cast it to text or a decimal",
        quoted(column)
    ))
}

/// The next message, or `None` at the mark that ends a stream.
fn message(stream: &mut dyn Read, most: &dyn Fn() -> u64) -> Result<Option<Message>, Fault> {
    let mut take = |length: u64| {
        let mut bytes = Vec::new();
        while let left @ 1.. = length - bytes.len() as u64 {
            if stream.take(left.min(8 << 20)).read_to_end(&mut bytes).map_err(cut_off)? == 0 {
                return Err(damaged("it is cut off"));
            } else if bytes.len() as u64 > most() {
                limits::HELD.check("a batch", u64::MAX, 0)?;
            }
        }
        Ok(bytes)
    };
    let mut word = || take(4).map(|bytes| u32::from_le_bytes(bytes.try_into().unwrap_or_default()));
    let description =
        match word().and_then(|first| if first == u32::MAX { word() } else { Ok(first) })? {
            0 => return Ok(None),
            length => take(length.into())?,
        };
    let body = arrow_ipc::root_as_message(&description).map_err(damaged)?.bodyLength();
    Ok(Some((description, Buffer::from_vec(take(body as u64)?))))
}

fn open(schema: SchemaRef, mut messages: Messages, request: &Request) -> Result<Table, Fault> {
    // Dictionaries are held to the end, so they count together.
    let (mut dictionaries, mut all_opened, mut all_stored) = (HashMap::new(), 0u64, 0);
    arrow::open(&schema.clone(), request, |columns| {
        Box::new(move || {
            while let Some((description, body)) = messages()? {
                let message = arrow_ipc::root_as_message(&description).map_err(damaged)?;
                let (version, stored) = (&message.version(), body.len() as u64);
                if let Some(batch) = message.header_as_record_batch() {
                    limits::HELD.check("a batch", opened_bytes(batch, &body), stored)?;
                    let (schema, columns) = (schema.clone(), Some(&columns[..]));
                    let batch =
                        read_record_batch(&body, batch, schema, &dictionaries, columns, version);
                    return batch.map(Some).map_err(damaged);
                }
                let words = message.header_as_dictionary_batch();
                let words = words.ok_or_else(|| damaged("a message is of an unknown kind"))?;
                let opened = words.data().map_or(0, |batch| opened_bytes(batch, &body));
                (all_opened, all_stored) = (all_opened.saturating_add(opened), all_stored + stored);
                limits::HELD.check("a dictionary", all_opened, all_stored)?;
                read_dictionary(&body, words, &schema, &mut dictionaries, version)
                    .map_err(damaged)?;
            }
            Ok(None)
        })
    })
}

/// A compressed buffer starts with its length, or with -1 if it is stored as it is.
fn opened_bytes(batch: arrow_ipc::RecordBatch, body: &[u8]) -> u64 {
    let length = |buffer: &arrow_ipc::Buffer| {
        let prefix = body.get(buffer.offset() as usize..)?.first_chunk()?;
        u64::try_from(i64::from_le_bytes(*prefix)).ok().filter(|_| buffer.length() > 0)
    };
    let compressed = batch.compression().and(batch.buffers()).into_iter().flatten();
    compressed.filter_map(length).fold(0, u64::saturating_add)
}
