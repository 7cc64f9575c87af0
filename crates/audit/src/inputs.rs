//! Very different secrets for the same public values, as all the messages of a run.
//!
//! On a grid, edges are written straight in terms of mapped IDs. So the messages can be made beforehand, and
//! have the same lengths whatever keys the enclave draws.

use std::io;

use oblige_enclave::algorithms::Programs;
use oblige_enclave::verbs::{
    LOOP_MARK, OWN_MARK, PAYEE_MARK, PAYER_MARK, SAMPLE_MARK, SOURCE_MARK, STOP_MARK,
};
use oblige_oblivious::WipedBytes;
use oblige_paper::Chunking;
use oblige_paper::wire::{PIECE_SLOTS, Shape, Slots};
use oblige_party::messages::Encode;
use oblige_protocol::job::money::REPORT_WORDS;
use oblige_protocol::job::{Job, MAX_WEIGHT, MIN_WEIGHT, SourceValue, Weights};
use oblige_protocol::wire::{self, Part};
use oblige_server::audit::protocol;
use oblige_server::audit::protocol::Tag;

use super::cases::Case;
use super::planted::VERTICES;

/// A kind of graph. Each also has its own overlaps, sources, loops and weights.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Secrets {
    Random,
    StarOut,
    StarIn,
    Path,
    Padding,
    Repeats,
    Zeros,
    OutOfRange,
    Noise,
}

impl Secrets {
    /// Those that `route` takes come first. It refuses the last two, and names their sender.
    pub const ALL: [Secrets; 9] = {
        use Secrets::*;
        [Random, StarOut, StarIn, Path, Padding, Repeats, OutOfRange, Zeros, Noise]
    };
    pub const WELL_FORMED: usize = 7;

    pub fn name(self) -> &'static str {
        match self {
            Secrets::Random => "a random graph",
            Secrets::StarOut => "a star that points out",
            Secrets::StarIn => "a star that points in",
            Secrets::Path => "a path",
            Secrets::Padding => "all padding",
            Secrets::Repeats => "all repeats",
            Secrets::Zeros => "all zeros",
            Secrets::OutOfRange => "fields out of range",
            Secrets::Noise => "random bytes",
        }
    }

    /// All that the hidden entry reads in a run of `case`.
    pub fn script(self, case: &Case, programs: &Programs) -> io::Result<Vec<u8>> {
        let job = case.setup.job(programs)?;
        let (vertices, parties) = (case.size.vertices, case.size.parties);
        let rounds = if job.is_standing() {
            Vec::new()
        } else if job.routes() {
            vec![Maker::new(self, Chunking::even(vertices, 1)).wired_uploads(case.size, &job)]
        } else {
            let mut maker = Maker::new(self, Chunking::choose(&job, vertices));
            let tokens = maker.tokens(&Vec::from_iter(parties.iter().map(|&(count, _)| count)));
            let lists = tokens
                .iter()
                .map(|own| vec![maker.vertices(bytemuck::cast_slice(own), &job)])
                .collect();
            let shapes = parties.iter().map(|&(_, block_len)| vec![Shape { block_len }.encode()]);
            let grids = parties.iter().map(|&(_, block_len)| maker.grid(block_len, &job));
            vec![lists, shapes.collect(), grids.collect()]
        };

        let mut script = Vec::new();
        protocol::write_json(&mut script, Tag::Setup, &case.setup)?;
        if job.is_standing() {
            Maker::new(self, Chunking::even(vertices, 1)).write_days(
                &mut script,
                case.size,
                &job,
            )?;
            return Ok(script);
        }
        for round in rounds {
            for (party, messages) in (0..).zip(round) {
                messages
                    .iter()
                    .try_for_each(|m| crate::frames::write_upload(&mut script, party, m))?;
            }
            protocol::write(&mut script, Tag::Advance, &[])?;
        }
        Ok(script)
    }

    /// All that the hidden entry reads to run the planted leak of this number.
    pub fn script_for_leak(self, number: usize) -> io::Result<Vec<u8>> {
        let mut maker = Maker::new(self, Chunking::even(VERTICES, 1));
        let edges = (0..2 * VERTICES).flat_map(|slot| maker.slot([0, 0], slot));
        let frame: Vec<u8> = [number].into_iter().chain(edges).map(|value| value as u8).collect();
        let mut script = Vec::new();
        protocol::write(&mut script, Tag::Planted, &frame).map(|()| script)
    }
}

pub(crate) struct Maker {
    pub secrets: Secrets,
    chunking: Chunking,
    /// Seeded, so that a finding can be had again.
    random: blake3::OutputReader,
}

impl Maker {
    fn new(secrets: Secrets, chunking: Chunking) -> Maker {
        let random = blake3::Hasher::new().update(secrets.name().as_bytes()).finalize_xof();
        Maker { secrets, chunking, random }
    }

    pub fn bits(&mut self) -> u64 {
        let mut bytes = [0; 8];
        self.random.fill(&mut bytes);
        u64::from_le_bytes(bytes)
    }

    pub fn below(&mut self, bound: usize) -> usize {
        (self.bits() % bound as u64) as usize
    }

    /// Deals `n` tokens so that each party has its count. Who shares which, and with how many,
    /// differs from one kind of secrets to the next.
    fn tokens(&mut self, counts: &[usize]) -> Vec<Vec<u128>> {
        let mut tokens = vec![Vec::new(); counts.len()];
        let mut dealt = 0;
        for turn in 0..counts.len() {
            let party = (turn + self.secrets as usize) % counts.len();
            let fresh = counts[party].min(self.chunking.vertices - dealt);
            let first_shared = self.below(dealt.max(1));
            let shared = (0..counts[party] - fresh).map(|i| match self.secrets {
                // No honest party lists a token twice.
                Secrets::OutOfRange | Secrets::Zeros => 0,
                _ => (first_shared + i) % dealt,
            });
            let mut own: Vec<u128> =
                (dealt..dealt + fresh).chain(shared).map(|t| t as u128).collect();
            (1..own.len()).for_each(|i| own.swap(i, self.below(i + 1)));
            (tokens[party], dealt) = (own, dealt + fresh);
        }
        tokens
    }

    pub fn vertices(&mut self, tokens: &[u8], job: &Job) -> WipedBytes {
        let count = tokens.len() / wire::TOKEN_BYTES;
        let marks: Vec<u8> = (0..count).map(|row| self.marks(row) | self.sides(row, job)).collect();
        let loop_weights = Weights::ALL.map(|column| {
            self.weights(if job.loop_columns().any(|other| other == column) { count } else { 0 })
        });
        let mut source_values = SourceValue::ALL.map(|_| Vec::new());
        for column in job.source_columns() {
            source_values[column as usize] = match column {
                SourceValue::Weight => self.weights(count),
                _ => (0..count).flat_map(|row| self.stamp(row, column).to_le_bytes()).collect(),
            };
        }

        wire::SentVertices {
            count,

            tokens,
            marks: &marks,
            loop_weights: loop_weights.each_ref().map(Vec::as_slice),
            source_values: source_values.each_ref().map(Vec::as_slice),
        }
        .encode()
    }

    /// So many sources in an ask: their rows, their marks, and their values.
    pub fn sources(&mut self, count: usize, job: &Job) -> Vec<u8> {
        let row = |at: usize| match self.secrets {
            Secrets::Padding => u32::MAX,
            Secrets::Repeats | Secrets::Zeros => 0,
            Secrets::Path => at as u32,
            Secrets::OutOfRange | Secrets::Noise => self.bits() as u32 >> self.below(32),
            _ => self.below(3 * count) as u32,
        };
        let mut words = Vec::from_iter((0..count).map(row));
        words.extend((0..count).map(|at| u32::from(self.marks(at))));
        for column in job.source_columns() {
            let values: Vec<u64> = match column {
                SourceValue::Weight => bytemuck::pod_collect_to_vec(&self.weights(count)),
                _ => (0..count).map(|at| self.stamp(at, column)).collect(),
            };
            words.extend(
                [0, 32]
                    .iter()
                    .flat_map(|half| values.iter().map(move |word| (word >> half) as u32)),
            );
        }
        words.into_iter().flat_map(u32::to_le_bytes).collect()
    }

    fn marks(&mut self, row: usize) -> u8 {
        match self.secrets {
            Secrets::Random => self.bits() as u8 & (SOURCE_MARK | LOOP_MARK | OWN_MARK | STOP_MARK),
            Secrets::StarOut => SOURCE_MARK,
            Secrets::StarIn => LOOP_MARK,
            Secrets::Path => SOURCE_MARK * u8::from(row == 0),
            Secrets::Repeats => SOURCE_MARK | LOOP_MARK | OWN_MARK,
            Secrets::Padding | Secrets::Zeros => 0,
            Secrets::OutOfRange | Secrets::Noise => self.bits() as u8,
        }
    }

    /// In a job over payments, which sides of one a party lists.
    fn sides(&mut self, row: usize, job: &Job) -> u8 {
        match self.secrets {
            _ if !job.is_over_payments() => 0,
            Secrets::Random => self.bits() as u8 & (PAYER_MARK | PAYEE_MARK | SAMPLE_MARK),
            Secrets::StarOut => [PAYER_MARK, PAYEE_MARK | SAMPLE_MARK][row % 2],
            Secrets::Padding | Secrets::Zeros | Secrets::OutOfRange | Secrets::Noise => 0,
            _ => PAYER_MARK | PAYEE_MARK,
        }
    }

    /// So many words of a part of a job over payments. Amounts, accounts and rows are small, so that
    /// pieces, links and reports often count.
    pub fn ledger_words(&mut self, part: Part, count: usize) -> Vec<u8> {
        let word = |at: usize| match (self.secrets, part) {
            (Secrets::OutOfRange, _) => [0, 1, u32::MAX, self.bits() as u32][self.below(4)],
            (Secrets::Padding, _) | (_, Part::Listed(1 | 3)) => 0,
            (_, Part::Reports) if at / (count / REPORT_WORDS) == 3 => 0,
            (Secrets::Path, Part::Listed(_)) => 9,
            (Secrets::StarOut, Part::Reports) => 0,
            _ => self.below(30) as u32,
        };
        (0..count).map(word).flat_map(u32::to_le_bytes).collect()
    }

    /// The code of a payment's time. Few differ, so that money is both in time and too late.
    pub fn time(&mut self, slot: usize) -> u32 {
        match self.secrets {
            Secrets::Path => slot as u32 + 1,
            Secrets::StarOut => 1,
            Secrets::OutOfRange => [0, 1, u32::MAX, self.bits() as u32][self.below(4)],
            _ => self.below(4) as u32 + 1,
        }
    }

    /// A source's time and case.
    fn stamp(&mut self, row: usize, column: SourceValue) -> u64 {
        let code = if column == SourceValue::Latest { self.time(row) } else { !self.time(row) };
        u64::from(code) << 32 | self.bits() >> 32
    }

    pub fn weights(&mut self, count: usize) -> Vec<u8> {
        const WRONG: [f64; 7] = [f64::NAN, f64::INFINITY, -1.0, -0.0, 5e-324, f64::MAX, 1.0];
        let weight = |_| match self.secrets {
            Secrets::Random => 10f64.powf(self.below(2100) as f64 / 100.0 - 9.0),
            Secrets::StarOut => MIN_WEIGHT,
            Secrets::StarIn => [0.0, MIN_WEIGHT, MAX_WEIGHT][self.below(3)],
            Secrets::Path => 1.0,
            Secrets::Repeats => MAX_WEIGHT,
            Secrets::Padding | Secrets::Zeros => 0.0,
            Secrets::OutOfRange => WRONG[self.below(WRONG.len())],
            Secrets::Noise => f64::from_bits(self.bits()),
        };
        (0..count).map(weight).flat_map(f64::to_le_bytes).collect()
    }

    /// A party's grid, in two pieces or more.
    fn grid(&mut self, block_len: usize, job: &Job) -> Vec<WipedBytes> {
        let (chunks, slots) = (self.chunking.chunks, self.chunking.blocks() * block_len);
        let piece_len = (slots * 2 / 3).clamp(1, PIECE_SLOTS);
        let piece = |first: usize| {
            let count = piece_len.min(slots - first);
            let edges = (first..first + count).map(|slot| {
                let block = slot / block_len;
                self.slot([block / chunks, block % chunks], slot % block_len)
            });
            let edges: Vec<[usize; 2]> = edges.collect();
            let width = self.chunking.offset_bits();
            let [from, to] = [0, 1].map(|end| pack(edges.iter().map(|edge| edge[end]), width));
            let weights = Weights::ALL
                .map(|column| self.weights(if job.carries(column) { count } else { 0 }));
            Slots {
                first,
                count,
                offsets: [&from, &to],
                weights: weights.each_ref().map(Vec::as_slice),
            }
            .encode()
        };
        (0..slots).step_by(piece_len).map(piece).collect()
    }

    /// The offsets in a slot of the block between two chunks.
    fn slot(&mut self, [from, to]: [usize; 2], slot: usize) -> [usize; 2] {
        let [sources, targets] = [from, to].map(|chunk| self.chunking.chunk(chunk).len());
        let any = 1 << self.chunking.offset_bits();
        let is_edge = self.below(4) > 0;
        match self.secrets {
            Secrets::Random if is_edge => [self.below(sources), self.below(targets)],
            Secrets::StarOut if from == 0 && slot < targets => [0, slot],
            Secrets::StarIn if to == 0 && slot < sources => [slot, 0],
            Secrets::Path if from == to && slot + 1 < sources => [slot, slot + 1],
            Secrets::Path if from + 1 == to && slot == 0 => [sources - 1, 0],
            Secrets::Repeats => [sources - 1, 0],
            Secrets::Zeros => [0, 0],
            Secrets::OutOfRange | Secrets::Noise => [self.below(any), self.below(any)],
            _ => [self.chunking.chunk_len; 2],
        }
    }
}

/// Fields of `width` bits, from the lowest bit up.
fn pack(fields: impl ExactSizeIterator<Item = usize>, width: usize) -> Vec<u8> {
    let mut bytes = vec![0; (fields.len() * width).div_ceil(8)];
    for (number, field) in fields.enumerate() {
        for bit in 0..width {
            let at = number * width + bit;
            bytes[at / 8] |= ((field >> bit & 1) as u8) << (at % 8);
        }
    }
    bytes
}
