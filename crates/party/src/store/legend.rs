//! The file of a [`Legend`]: a label, and then each [`Section`] as its length, its hash and its bytes.
//! An ask reads only the few sections that it needs, so it is quick however long the ledger is.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::Path;

use bytemuck::{Pod, cast_slice};
use hashbrown::HashSet;
use jiff::tz::Offset;
use oblige_protocol::job::Job;
use oblige_tables::id_type::{IdType, SpelledIdType};
use rayon::prelude::*;

use crate::graph::Graph;
use crate::payments::{Cash, References};
use crate::time::{Form, Time};
use crate::upload::legend::Legend;
use crate::upload::route::PADDING;

const LABEL: &[u8] = b"oblige-legend 1\n";

/// In the order of the file. Text is followed by where each of its items ends.
#[derive(Clone, Copy)]
enum Section {
    About,
    Ids,
    IdEnds,
    Sources,
    Own,
    Stops,
    Rows,
    Edges,
    Weights,
    Times,
    References,
    ReferenceEnds,
    Cash,
    Balances,
}

/// The party's name, the format of its times, and the type of its IDs.
type About = (String, Option<String>, Option<SpelledIdType>);

pub(super) fn write(Legend { graph, rows }: &Legend, file: &mut File) -> io::Result<()> {
    let details = &graph.details;
    let id_type = graph.ids.id_type.as_ref().map(IdType::spelled);
    let about: About = (graph.name.clone(), details.time_format.clone(), id_type);
    let (mut ids, mut id_ends) = (String::new(), Vec::new());
    for vertex in 0..graph.ids.len() {
        ids += graph.ids.spelling(vertex);
        id_ends.push(ids.len() as u64);
    }
    let sources = Vec::from_iter(graph.sources.iter().map(|is_source| u8::from(*is_source)));
    let times: Vec<_> = details.times.par_iter().map(|time| time_words(*time)).collect();
    let reference_ends = Vec::from_iter(details.references.ends.iter().map(|end| *end as u64));
    let cash = details.cash.iter();
    let cash = cash.map(|own| [[own.account.into(), own.amount.to_bits()], time_words(own.time)]);
    let cash = Vec::from_iter(cash);
    let balances =
        details.balances.iter().map(|(account, sum)| [u64::from(*account), sum.to_bits()]);
    let (balances, about) = (Vec::from_iter(balances), serde_json::to_vec(&about)?);
    let sections: [&[u8]; Section::Balances as usize + 1] = [
        &about,
        ids.as_bytes(),
        cast_slice(&id_ends),
        &sources,
        cast_slice(&graph.own),
        cast_slice(&details.stops),
        cast_slice(rows),
        cast_slice(&graph.edges),
        cast_slice(&graph.weights),
        cast_slice(&times),
        details.references.text.as_bytes(),
        cast_slice(&reference_ends),
        cast_slice(&cash),
        cast_slice(&balances),
    ];
    let hashes: Vec<_> = sections.par_iter().map(|bytes| blake3::hash(bytes)).collect();
    file.write_all(LABEL)?;
    for (bytes, hash) in sections.into_iter().zip(hashes) {
        file.write_all(&[&(bytes.len() as u64).to_le_bytes()[..], hash.as_bytes()].concat())?;
        file.write_all(bytes)?;
    }
    Ok(())
}

pub(super) fn read(path: &Path, job: &Job, asked: Option<&Graph>) -> io::Result<Legend<'static>> {
    let file = Sections::open(path)?;
    let (name, time_format, id_type): About = serde_json::from_slice(&file.all(Section::About)?)?;
    let mut graph = Graph::new(name);
    let rows = match asked.filter(|_| job.is_over_payments()) {
        Some(asked) => file.reported(&mut graph, asked)?,
        None => file.whole(&mut graph).and_then(|()| file.all(Section::Rows))?,
    };
    (graph.details.time_format, graph.ids.id_type) =
        (time_format, id_type.and_then(IdType::of_spelled));
    graph.match_ids(job.ids).map_err(damaged)?;
    Ok(Legend { graph: Cow::Owned(graph), rows })
}

struct Sections<'a> {
    path: &'a Path,
    /// The start, the length and the hash of each.
    places: Vec<(u64, u64, [u8; 32])>,
}

impl<'a> Sections<'a> {
    fn open(path: &'a Path) -> io::Result<Self> {
        let (mut file, mut label, mut places) = (File::open(path)?, [0; LABEL.len()], Vec::new());
        file.read_exact(&mut label)?;
        let end = file.metadata()?.len();
        for _ in 0..=Section::Balances as usize {
            let (mut len, mut hash) = ([0; 8], [0; 32]);
            file.read_exact(&mut len).and_then(|()| file.read_exact(&mut hash))?;
            let (start, len) = (file.stream_position()?, u64::from_le_bytes(len));
            if label != LABEL || len > end - start {
                return Err(ErrorKind::InvalidData.into());
            }
            places.push((start, len, hash));
            file.seek(SeekFrom::Start(start + len))?;
        }
        Ok(Self { path, places })
    }

    fn stream(&self, section: Section) -> io::Result<Stream> {
        let ((start, len, hash), mut file) =
            (self.places[section as usize], File::open(self.path)?);
        file.seek(SeekFrom::Start(start))?;
        Ok(Stream { file, left: len as usize, hasher: blake3::Hasher::new(), hash })
    }

    fn all<T: Pod>(&self, section: Section) -> io::Result<Vec<T>> {
        let (mut stream, mut items) = (self.stream(section)?, Vec::new());
        stream.next(stream.left / size_of::<T>(), &mut items)?;
        stream.finish().map(|()| items)
    }

    /// The items at these `rows` alone. An empty section has `missing` for each.
    fn some<T: Pod>(&self, section: Section, rows: &[u32], missing: T) -> io::Result<Vec<T>> {
        let ((start, len, _), mut file) = (self.places[section as usize], File::open(self.path)?);
        let mut items = vec![missing; rows.len()];
        for (row, item) in rows.iter().zip(&mut items).filter(|_| len > 0) {
            file.seek(SeekFrom::Start(start + u64::from(*row) * size_of::<T>() as u64))?;
            file.read_exact(bytemuck::bytes_of_mut(item))?;
        }
        Ok(items)
    }

    fn texts(&self, text: Section, ends: Section) -> io::Result<References> {
        let (text, ends) = rayon::join(|| self.all(text), || self.all::<u64>(ends));
        let ends = ends?.into_iter().map(|end| end as usize).collect();
        Ok(References { text: String::from_utf8(text?).map_err(damaged)?, ends })
    }

    /// The rows whose references are `wanted`, with those. It goes through them a part at a time, since
    /// fresh memory for all would take longer than to read them.
    fn find(&self, wanted: &HashSet<&[u8]>) -> io::Result<Vec<(u32, String)>> {
        let (mut texts, mut all_ends) =
            (self.stream(Section::References)?, self.stream(Section::ReferenceEnds)?);
        let (mut text, mut ends, mut found) = (Vec::<u8>::new(), Vec::<u64>::new(), Vec::new());
        let (mut row, mut first) = (0, 0);
        while all_ends.left > 0 {
            all_ends.next((all_ends.left / size_of::<u64>()).clamp(1, 1 << 13), &mut ends)?;
            texts.next(ends[ends.len() - 1].wrapping_sub(first) as usize, &mut text)?;
            let mut start = 0;
            for end in ends.iter().map(|end| end.wrapping_sub(first) as usize) {
                let reference = text.get(start..end).ok_or(ErrorKind::InvalidData)?;
                if wanted.contains(reference) {
                    found.push((row, String::from_utf8(reference.into()).map_err(damaged)?));
                }
                (row, start) = (row + 1, end);
            }
            first = ends[ends.len() - 1];
        }
        texts.finish().and(all_ends.finish()).map(|()| found)
    }

    fn whole(&self, graph: &mut Graph) -> io::Result<()> {
        graph.details.references = self.texts(Section::References, Section::ReferenceEnds)?;
        let ids = self.texts(Section::Ids, Section::IdEnds)?;
        for vertex in 0..ids.ends.len() {
            graph.ids.intern(ids.get(vertex)).map_err(damaged)?;
        }
        graph.sources =
            self.all::<u8>(Section::Sources)?.into_iter().map(|mark| mark != 0).collect();
        (graph.own, graph.details.stops) = (self.all(Section::Own)?, self.all(Section::Stops)?);
        (graph.edges, graph.weights) = (self.all(Section::Edges)?, self.all(Section::Weights)?);
        graph.details.times = self.all(Section::Times)?.into_iter().map(time_of).collect();
        let cash = |[[account, amount], time]: [[u64; 2]; 2]| Cash {
            account: account as u32,
            amount: f64::from_bits(amount),
            time: time_of(time),
        };
        graph.details.cash = self.all(Section::Cash)?.into_iter().map(cash).collect();
        let balance = |[account, sum]: [u64; 2]| (account as u32, f64::from_bits(sum));
        graph.details.balances = self.all(Section::Balances)?.into_iter().map(balance).collect();
        Ok(())
    }

    /// A ledger of only the payments that have a reference of the reports in `asked`, with numbers for
    /// its accounts. Gives the listed rows, which follow them there.
    fn reported(&self, graph: &mut Graph, asked: &Graph) -> io::Result<Vec<u32>> {
        let wanted =
            HashSet::from_iter(asked.details.reports.iter().map(|own| own.reference.as_bytes()));
        let others = || {
            Ok::<_, io::Error>((self.all::<u32>(Section::Rows)?, self.all::<u32>(Section::Own)?))
        };
        let (found, others) = rayon::join(|| self.find(&wanted), others);
        let ((rows, references), (mut listed, own)): ((Vec<_>, Vec<_>), _) =
            (found?.into_iter().unzip(), others?);
        let edges = self.some(Section::Edges, &rows, [0u32; 2])?;
        let amounts = self.some(Section::Weights, &rows, 1f64)?;
        let times = self.some(Section::Times, &rows, [0u64; 2])?;
        for (at, reference) in references.iter().enumerate() {
            let [from, to] = edges[at].map(|end| end.to_string());
            let added = graph.add_payment_with_reference(
                reference,
                &from,
                &to,
                amounts[at],
                time_of(times[at]),
            );
            added.map_err(damaged)?;
        }
        let ends = HashSet::<u32>::from_iter(edges.into_flattened());
        for account in own.into_iter().filter(|own| ends.contains(own)) {
            graph.add_own_with_balance(&account.to_string(), 0.0).map_err(damaged)?;
        }
        let places = hashbrown::HashMap::<u32, u32>::from_iter(rows.into_iter().zip(0..));
        listed.par_iter_mut().for_each(|row| *row = *places.get(row).unwrap_or(&PADDING));
        Ok(listed)
    }
}

/// One section, as it is read from its start.
struct Stream {
    file: File,
    left: usize,
    hasher: blake3::Hasher,
    /// That of all its bytes.
    hash: [u8; 32],
}

impl Stream {
    /// Puts the next `count` in the place of the `items`.
    fn next<T: Pod>(&mut self, count: usize, items: &mut Vec<T>) -> io::Result<()> {
        let left = count.checked_mul(size_of::<T>()).and_then(|bytes| self.left.checked_sub(bytes));
        self.left = left.ok_or(ErrorKind::InvalidData)?;
        items.resize(count, T::zeroed());
        self.file.read_exact(bytemuck::cast_slice_mut(items))?;
        self.hasher.update(cast_slice(items));
        Ok(())
    }

    fn finish(self) -> io::Result<()> {
        if self.hasher.finalize() == self.hash {
            Ok(())
        } else {
            Err(ErrorKind::InvalidData.into())
        }
    }
}

fn damaged<E>(_: E) -> io::Error {
    ErrorKind::InvalidData.into()
}

/// Its value, and its form: a kind in two bits, whether it is spaced, and then a zone's two numbers.
fn time_words(Time(time): Time) -> [u64; 2] {
    let form = match time.form {
        Form::Step => 0,
        Form::Date => 1,
        Form::Local { spaced } => 2 | u64::from(spaced) << 2,
        Form::Zoned { offset, spaced, again } => {
            3 | u64::from(spaced) << 2 | u64::from(again) << 16 | (offset.seconds() as u64) << 32
        }
    };
    [time.value as u64, form]
}

fn time_of([value, form]: [u64; 2]) -> Time {
    let spaced = form & 4 != 0;
    let form = match form & 3 {
        0 => Form::Step,
        1 => Form::Date,
        2 => Form::Local { spaced },
        _ => {
            let offset = Offset::from_seconds((form >> 32) as i32).unwrap_or(Offset::UTC);
            Form::Zoned { offset, spaced, again: (form >> 16) as u16 }
        }
    };
    Time(oblige_tables::time::Time { value: value as i64, form })
}
