//! Very different secrets for the same public sizes, as uploads to `route`.
//!
//! Only the rounded sizes are public, so the parties here differ in their true sizes, in their
//! overlap and in their hubs.

use std::collections::BTreeSet;
use std::io;

use oblige_oblivious::{LANES, WipedBytes};
use oblige_party::messages::Encode;
use oblige_party::upload::edges::Edges;
use oblige_party::upload::route::{self, VertexList};
use oblige_protocol::job::{EdgeRule, Job, Sizes, SourceValue, Weights};
use oblige_protocol::wire;
use oblige_protocol::wire::{DEAD_TOKEN, Part, TOKEN_BYTES};
use oblige_server::audit::protocol::{self, Tag};

use super::cases::Size;
use super::frames::write_upload;
use super::inputs::{Maker, Secrets};

impl Maker {
    /// Each party's messages.
    pub(crate) fn wired_uploads(&mut self, size: &Size, job: &Job) -> Vec<Vec<WipedBytes>> {
        let counts: Vec<usize> = size.parties.iter().map(|&(vertices, _)| vertices).collect();
        let tokens = self.overlapping_freely(&counts);
        let upload = |(party, (tokens, &(vertices, edges))): (usize, (Vec<u128>, _))| {
            let sizes = Sizes::new(job, &party.to_string(), vertices, edges * directions(job));
            match self.secrets {
                Secrets::Zeros | Secrets::Noise => self.malformed(sizes, job),
                _ => self.well_formed(sizes, &tokens, edges, job),
            }
        };
        tokens.into_iter().zip(size.parties).enumerate().map(upload).collect()
    }

    /// The frames of a standing job: all upload, the first and the last party ask, the first uploads
    /// something else, and the last asks again.
    pub(crate) fn write_days(
        &mut self,
        script: &mut Vec<u8>,
        size: &Size,
        job: &Job,
    ) -> io::Result<()> {
        let last = size.parties.len() as u8 - 1;
        for (uploading, asking) in [(usize::MAX, &[0, last][..]), (1, &[last])] {
            for (party, messages) in (0..).zip(self.wired_uploads(size, job)).take(uploading) {
                messages.iter().try_for_each(|message| write_upload(script, party, message))?;
            }
            for party in asking {
                let ask = match job.is_over_payments() {
                    true => self.ledger_words(Part::Reports, job.ask_bytes() / size_of::<u32>()),
                    false => self.sources(job.ask_shape().1, job),
                };
                protocol::write(script, Tag::Advance, &[&[*party], &ask[..]].concat())?;
            }
        }
        protocol::write(script, Tag::Advance, &[])
    }

    fn overlapping_freely(&mut self, counts: &[usize]) -> Vec<Vec<u128>> {
        let own = |(party, &most): (usize, &usize)| {
            let (count, first) = match self.secrets {
                Secrets::Padding => (0, 0),
                Secrets::Repeats | Secrets::StarIn => (most, 0),
                Secrets::Path => (most, party << 20),
                _ => (most - self.below(most / 2 + 1), self.below(most + 1)),
            };
            // Spread over all four words, so that each of them decides some comparisons.
            (first..first + count)
                .map(|token| (token as u128).rotate_left(32 * (token as u32 % 4)))
                .collect()
        };
        counts.iter().enumerate().map(own).collect()
    }

    fn well_formed(
        &mut self,
        sizes: Sizes,
        tokens: &[u128],
        most_edges: usize,
        job: &Job,
    ) -> Vec<WipedBytes> {
        let count = tokens.len();
        let edge = |slot: usize| match self.secrets {
            Secrets::StarOut => [0, slot % count],
            Secrets::StarIn => [slot % count, 0],
            Secrets::Path => [slot % count, (slot + 1) % count],
            Secrets::Repeats => [slot / count % count, slot % count],
            Secrets::Padding => [0, 0],
            _ => [self.below(count), self.below(count)],
        };
        let ends =
            (0..if count == 0 { 0 } else { most_edges }).map(edge).filter(|[from, to]| from != to);
        let ends = ends.map(
            |[from, to]| if job.undirected { [from.min(to), from.max(to)] } else { [from, to] },
        );
        let ends = Vec::from_iter(ends.map(|ends| ends.map(|end| end as u32)));
        let time = |slot| if job.carries_times() { self.time(slot) } else { 0 };
        let slots = BTreeSet::from_iter(ends.into_iter().zip((0..).map(time)));
        let (ends, times): (Vec<_>, _) = slots.into_iter().unzip();
        // The weights are replaced below.
        let weights = vec![[0.0; 3]; ends.len()];
        let tokens: Vec<[u8; TOKEN_BYTES]> =
            tokens.iter().map(|token| token.to_le_bytes()).collect();
        let list = VertexList::new(job, sizes, &tokens, &ends);
        let mut parts =
            list.wire(job, &Edges { ends, weights, times }, &|_| true).unwrap_or_default();

        // Where nothing checks the order of slots, any switches are just another graph.
        let is_unordered =
            job.edges == EdgeRule::All && job.steps.iter().all(|step| step.declared.only_minima);
        for ((part, len), bytes) in Part::all(job, sizes).into_iter().zip(&mut parts) {
            match (part, self.secrets) {
                (Part::Weights(_), Secrets::Path | Secrets::Random) if job.is_over_payments() => {
                    *bytes = 3f64.to_le_bytes().repeat(len / size_of::<f64>()).into()
                }
                (Part::Listed(_) | Part::Reports, _) => {
                    *bytes = self.ledger_words(part, len / size_of::<u32>()).into()
                }
                (Part::Weights(_), _) => *bytes = self.weights(len / size_of::<f64>()).into(),
                (Part::ComponentStarts | Part::ComponentSwitches(_), Secrets::OutOfRange) => {
                    *bytes = self.bytes(len).into()
                }
                (Part::Switches(_), Secrets::OutOfRange) if is_unordered => {
                    *bytes = self.bytes(len).into()
                }
                _ => {}
            }
        }
        let vertices = self.vertices(list.by_row(&tokens, DEAD_TOKEN).as_flattened(), job);
        route::messages(sizes, vertices, parts).collect()
    }

    /// The right lengths, and nothing else.
    fn malformed(&mut self, sizes: Sizes, job: &Job) -> Vec<WipedBytes> {
        let count = sizes.vertex_rows * LANES;
        let (tokens, marks) = (self.bytes(count * TOKEN_BYTES), self.bytes(count));
        let mut words =
            |is_carried: bool| self.bytes(usize::from(is_carried) * count * size_of::<u64>());
        let loops =
            Weights::ALL.map(|column| words(job.loop_columns().any(|other| other == column)));
        let sources =
            SourceValue::ALL.map(|column| words(job.source_columns().any(|other| other == column)));
        let (loop_weights, source_values) =
            (loops.each_ref().map(Vec::as_slice), sources.each_ref().map(Vec::as_slice));
        let vertices = wire::SentVertices {
            count,
            tokens: &tokens,
            marks: &marks,
            loop_weights,
            source_values,
        }
        .encode();
        let parts =
            Part::all(job, sizes).into_iter().map(|(_, len)| WipedBytes::from(self.bytes(len)));
        route::messages(sizes, vertices, parts).collect()
    }

    fn bytes(&mut self, len: usize) -> Vec<u8> {
        (0..len)
            .map(|_| if self.secrets == Secrets::Zeros { 0 } else { self.bits() as u8 })
            .collect()
    }
}

fn directions(job: &Job) -> usize {
    if job.undirected { 2 } else { 1 }
}
