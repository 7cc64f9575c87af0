//! Random graphs, dealt among parties that each hold the out-edges of their own vertices.

mod model;
#[cfg(test)]
mod tests;

use std::io::{self, Write};
use std::ops::Range;

use rayon::prelude::*;

use self::model::{Model, Shuffle};

/// The edges that are drawn from one seed.
const BATCH: u64 = 1 << 18;

/// A graph that follows from its parameters alone, whatever the machine.
#[derive(Clone, Debug)]
pub struct Synthetic {
    model: Model,
    edges: u64,
    seed: u64,
    /// Where each party's vertices end.
    party_ends: Vec<u32>,
}

impl Synthetic {
    /// The size of the paper's graph, eu-2015-host.
    pub const WEB_VERTICES: u32 = 11_264_052;
    pub const WEB_EDGES: u64 = 386_915_963;

    /// Graph500's Kronecker graph of `2^vertex_bits` vertices, among equal parties.
    pub fn kronecker(vertex_bits: u32, edges: u64, parties: usize, seed: u64) -> Self {
        Self::new(Model::Kronecker { vertex_bits }, edges, &vec![1.0; parties], seed)
    }

    /// Edges whose ends are drawn evenly, among equal parties.
    pub fn uniform(vertices: u32, edges: u64, parties: usize, seed: u64) -> Self {
        Self::new(Model::Uniform { vertices }, edges, &vec![1.0; parties], seed)
    }

    /// A stand-in for a graph of web hosts: degrees follow a power law, and so do the parties' sizes.
    pub fn web(vertices: u32, edges: u64, parties: usize, seed: u64) -> Self {
        let size = |party: usize| (party as f64 * (party as f64).sqrt()).recip();
        let sizes: Vec<f64> = (1..=parties).map(size).collect();
        Self::new(Model::PowerLaw { vertices }, edges, &sizes, seed)
    }

    fn new(model: Model, edges: u64, sizes: &[f64], seed: u64) -> Self {
        let scale = f64::from(model.vertices()) / sizes.iter().sum::<f64>();
        let party_ends = sizes.iter().scan(0.0, |sum, size| {
            *sum += size;
            Some((*sum * scale).round() as u32)
        });
        Self { model, edges, seed, party_ends: party_ends.collect() }
    }

    pub fn vertices(&self) -> u32 {
        self.model.vertices()
    }

    pub fn parties(&self) -> usize {
        self.party_ends.len()
    }

    /// Each party's rows, repeats and loops included.
    pub fn edges(&self) -> Vec<Vec<[u32; 2]>> {
        let mut parties = vec![Vec::new(); self.parties()];
        for batch in self.batches(|rows| rows) {
            parties.iter_mut().zip(batch).for_each(|(all, rows)| all.extend(rows));
        }
        parties
    }

    /// Writes each party's edges to its own of `files`, as CSV.
    pub fn write_edges(&self, files: &mut [impl Write]) -> io::Result<()> {
        files.iter_mut().try_for_each(|file| file.write_all(b"source,target\n"))?;
        let as_text = |rows: Vec<[u32; 2]>| lines(rows.into_iter());
        for batch in self.batches(as_text) {
            files.iter_mut().zip(batch).try_for_each(|(file, text)| file.write_all(&text))?;
        }
        Ok(())
    }

    /// Writes the vertices whose out-edges a party holds, as CSV. Some have no edges at all.
    pub fn write_vertices(&self, party: usize, file: &mut impl Write) -> io::Result<()> {
        file.write_all(b"id\n")?;
        file.write_all(&lines(self.own(party).map(|vertex| [vertex])))
    }

    fn own(&self, party: usize) -> Range<u32> {
        party.checked_sub(1).map_or(0, |before| self.party_ends[before])..self.party_ends[party]
    }

    /// For each batch in order, `finish` of each party's rows.
    fn batches<T: Send>(
        &self,
        finish: impl Fn(Vec<[u32; 2]>) -> T + Sync,
    ) -> impl Iterator<Item = Vec<T>> {
        let (count, at_once) = (self.edges.div_ceil(BATCH), 4 * rayon::current_num_threads());
        let shuffle = Shuffle::new(self.vertices(), self.seed);
        let draw = move |batch: u64| {
            let mut random = model::random(self.seed, batch);
            let mut parties = vec![Vec::new(); self.parties()];
            for _ in 0..BATCH.min(self.edges - batch * BATCH) {
                let ends = self.model.draw(&mut random).map(|end| shuffle.apply(end));
                parties[self.party_ends.partition_point(|end| *end <= ends[0])].push(ends);
            }
            parties.into_iter().map(&finish).collect()
        };
        (0..count).step_by(at_once).flat_map(move |first| {
            (first..count.min(first + at_once as u64))
                .into_par_iter()
                .map(&draw)
                .collect::<Vec<_>>()
        })
    }
}

/// Parties are numbered from 0, and named from 1.
pub fn party_name(party: usize) -> String {
    format!("party-{}", party + 1)
}

fn lines<const COLUMNS: usize>(rows: impl Iterator<Item = [u32; COLUMNS]>) -> Vec<u8> {
    let (mut text, mut number) = (Vec::new(), itoa::Buffer::new());
    for row in rows {
        for (column, value) in row.into_iter().enumerate() {
            text.extend(number.format(value).as_bytes());
            text.push(if column + 1 == COLUMNS { b'\n' } else { b',' });
        }
    }
    text
}
