//! How long the same edges take to read from text and from Parquet.

use std::error::Error;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::sync::Arc;

use oblige::Job;
use oblige::app::{Context, Input, InputFile};
use parquet::basic::Compression;
use parquet::data_type::{ByteArrayType, DataType, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::files::PARTIES;
use crate::{median, timed};

const VERTICES: u64 = 1 << 20;
const PARTY_ROWS: usize = 4 << 20;
/// As pyarrow has it.
const GROUP_ROWS: usize = 1 << 20;
const RUNS: usize = 5;

pub fn compare() -> Result<(), Box<dyn Error>> {
    println!("Reading {} rows of {PARTIES} parties, median of {RUNS} runs", PARTIES * PARTY_ROWS);
    println!("{:<10} {:>8} {:>11} {:>14}", "IDs", "CSV (s)", "Parquet (s)", "Parquet / CSV");
    let account = |vertex: u64| format!("DE{:020}", vertex * 0x9e37_79b9);
    row::<Int64Type>("integers", "int64 {}", |vertex| (vertex as i64, vertex.to_string()))?;
    row::<ByteArrayType>("IBANs", "binary {} (STRING)", |vertex| {
        (account(vertex).as_str().into(), account(vertex))
    })
}

/// `id` gives a vertex as Parquet stores it in a column of this `kind`, and as text.
fn row<T: DataType>(
    name: &str,
    kind: &str,
    id: impl Fn(u64) -> (T::T, String),
) -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let path = |party: usize, format: &str| folder.path().join(format!("party-{party}.{format}"));
    let mut random = fastrand::Rng::with_seed(1);
    for party in 0..PARTIES {
        let ends = || Vec::from_iter((0..GROUP_ROWS).map(|_| id(random.u64(..VERTICES))));
        write::<T>(&path(party, "csv"), &path(party, "parquet"), kind, ends)?;
    }
    let job = Job::new("pagerank")?;
    let mut seconds = [Vec::new(), Vec::new()];
    for (at, format) in ["csv", "parquet"].into_iter().enumerate().cycle().take(2 * RUNS) {
        let input = Input::new((0..PARTIES).map(|party| InputFile::new(path(party, format))));
        let (graphs, time) = timed(|| input.read(&job, &Context::default()));
        assert_eq!(graphs?.len(), PARTIES);
        seconds[at].push(time);
    }
    let [text, parquet] = seconds.map(median);
    println!("{name:<10} {text:>8.3} {parquet:>11.3} {:>14.2}", parquet / text);
    Ok(())
}

/// Parquet is written as most tools do: with Snappy, dictionaries, and columns that allow nulls.
fn write<T: DataType>(
    text: &Path,
    parquet: &Path,
    kind: &str,
    mut ends: impl FnMut() -> Vec<(T::T, String)>,
) -> Result<(), Box<dyn Error>> {
    let [from, to] = ["source", "target"].map(|name| kind.replace("{}", name));
    let schema =
        parse_message_type(&format!("message edges {{ optional {from}; optional {to}; }}"))?;
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut parquet =
        SerializedFileWriter::new(File::create(parquet)?, Arc::new(schema), Arc::new(properties))?;
    let mut text = BufWriter::new(File::create(text)?);
    writeln!(text, "source,target")?;
    for _ in 0..PARTY_ROWS / GROUP_ROWS {
        let (columns, mut group) = ([ends(), ends()], parquet.next_row_group()?);
        for (from, to) in columns[0].iter().zip(&columns[1]) {
            writeln!(text, "{},{}", from.1, to.1)?;
        }
        for ids in columns {
            let values: Vec<T::T> = ids.into_iter().map(|id| id.0).collect();
            let mut column = group.next_column()?.ok_or("the schema has two columns")?;
            column.typed::<T>().write_batch(&values, Some(&vec![1; GROUP_ROWS]), None)?;
            column.close()?;
        }
        group.close()?;
    }
    // Otherwise the system would write them out during a measurement.
    parquet.into_inner()?.sync_all()?;
    Ok(text.into_inner()?.sync_all()?)
}
