//! What must hold for any bytes at all. The targets in `fuzz/` and the seeded tests below share it.

mod route;

use oblige_enclave::algorithms::Programs;
use oblige_enclave::enclave::Enclave;
use oblige_jobfile::Agreement;
use oblige_oblivious::{Machine, WipedBytes};
use oblige_paper::Chunking;
use oblige_paper::wire::{MappingReply, Shape, Slots, decode_ready};
use oblige_protocol::job::{Computation, Job, Limits, Weights};
use oblige_protocol::wire;
use oblige_protocol::wire::Round;
use oblige_server::conversation::{Join, Notice};

pub use self::route::route;
use crate::messages::{Encode, ResultsReply, reply_len};
use crate::rehearsal::LocalEnclave;
use crate::upload::Party;

/// Hands out the input byte by byte, and zeros after it.
pub(crate) struct Input<'a>(pub &'a [u8]);

impl Input<'_> {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0.split_off_first().map_or(0, |&byte| usize::from(byte) % bound)
    }

    fn bytes(&mut self, count: usize) -> Vec<u8> {
        (0..count).map(|_| self.below(256) as u8).collect()
    }

    /// One of many jobs, all with limits that keep memory small.
    pub fn job(&mut self) -> Job {
        let algorithms = ["pagerank", "bfs,wcc", "ppr", "sssp", "pagerank,bfs,wcc,ppr,sssp"];
        let mut spelled = Computation::of(algorithms[self.below(algorithms.len())]);
        spelled.set("engine", ["grid", "stream"][self.below(2)]);
        spelled.set("om", "4KiB");
        let flags = self.below(32);
        for (key, bit) in [("normalize", 1), ("undirected", 2), ("weighted", 4)] {
            spelled.set(key, flags & bit != 0);
        }
        spelled.set("repeats", if flags & 8 == 0 { "merge" } else { "add" });
        spelled.set("iterations", if flags & 16 == 0 { "2" } else { "auto" });
        spelled.set("max-iterations", 4);
        let chunk = Some(12 + self.below(40));
        spelled.limits = Limits { vertices: 100, slots: 1 << 12, chunk, memory: None };
        Job::new(spelled, Programs::builtin().signatures()).unwrap()
    }
}

/// Every decoder refuses a message or reads it exactly, and a party survives it as a reply.
pub fn wire(data: &[u8]) {
    let mut input = Input(data);
    let job = input.job();
    let (chunking, count) =
        (Chunking::even(1 + input.below(100), 1 + input.below(5)), input.below(4));
    let message = input.0;
    let again = [
        wire::SentVertices::decode(message, &job).map(|read| read.encode()),
        Shape::decode(message).map(|read| read.encode()),
        oblige_protocol::job::Sizes::decode(message).map(|read| read.encode()),
        wire::Piece::decode(message).map(|read| read.encode()),
        Slots::decode(message, &job, &chunking).map(|read| read.encode()),
    ];
    assert!(again.iter().flatten().all(|again| ***again == *message));
    let is_reply = [
        MappingReply::decode(message, &job, count).is_ok(),
        decode_ready(message).is_ok(),
        ResultsReply::decode(message, &job, count).is_ok(),
    ];
    let replies = Round::all(&job).iter().copied().zip(is_reply).filter(|(_, is)| *is);
    assert!(replies.clone().all(|(round, _)| message.len() == reply_len(round, &job, count)));
    assert!(again.iter().flatten().count() + replies.count() <= 1);

    let _ = serde_json::from_slice::<Join>(message);
    if let Ok(notice) = serde_json::from_slice::<Notice>(message) {
        assert_eq!(
            serde_json::from_slice::<Notice>(&serde_json::to_vec(&notice).unwrap()).unwrap(),
            notice
        );
    }

    if is_reply.contains(&true) {
        let mut graph = crate::graph::Graph::new("party");
        (0..count).for_each(|vertex| graph.add_edge("0", &vertex.to_string()).unwrap());
        let mut party = Party::new(&job, graph).unwrap();
        if party.accept_mapping(message).is_ok() {
            party.upload(Round::Slots).for_each(drop);
        }
        let _ = party.accept_ready(message);
        let _ = party.into_results(message);
    }
}

/// Parties that send what they like, in any order. A refused message changes nothing, no secret
/// byte gets a well-formed message refused, and every reply has its public length.
pub fn enclave(data: &[u8]) {
    let mut input = Input(data);
    let job = input.job();
    let parties = 1 + input.below(3);
    let mut enclave =
        LocalEnclave::new(&job, &["a", "b", "c"][..parties], Machine::tiny()).unwrap();
    let mut sizes = Sizes {
        vertices: vec![0; parties],
        slots: vec![0; parties],
        chunking: Chunking::even(0, 1),
    };

    while let Some(round) = enclave.round() {
        let party = input.below(parties + 1);
        // Once the input runs out, all behave, so that every run reaches its end.
        let misdeed = input.below(8);
        let due = (0..parties)
            .map(|next| (party + next) % parties)
            .find(|&next| !enclave.has_uploaded(next));
        match (misdeed, due) {
            (4, Some(_)) => {
                assert!(enclave.advance(&|_| std::ops::ControlFlow::Continue(())).is_err())
            }
            (5, _) => enclave.discard(party % parties),
            (6 | 7, _) => {
                let mut message = sizes.message(round, party % parties, &job, &mut input).to_vec();
                let at = input.below(message.len().min(20));
                match misdeed {
                    6 => message[at] ^= 1 + input.below(255) as u8,
                    _ => message.resize(message.len() + at - input.below(message.len()), 0),
                }
                let state = |enclave: &Enclave| {
                    Vec::from_iter((0..=parties).map(|party| enclave.expects(party)))
                };
                let before = state(&enclave);
                if enclave.receive(party, &message).is_err() {
                    assert_eq!((enclave.round(), state(&enclave)), (Some(round), before));
                } else {
                    assert!(before[party].is_some_and(|most| message.len() <= most));
                    sizes.note(round, party, &job, &message);
                    // It may have been a piece, and a well-behaved party sends all its slots at once.
                    enclave.discard(party);
                }
            }
            (_, Some(party)) => {
                let message = sizes.message(round, party, &job, &mut input);
                match enclave.receive(party, &message) {
                    Ok(()) => sizes.note(round, party, &job, &message),
                    // The one public reason to refuse it.
                    Err(oblige_protocol::Error::TooLarge(_)) if round != Round::Slots => return,
                    Err(error) => panic!("a well-formed message was refused: {error}"),
                }
            }
            (_, None) => {
                enclave.advance(&|_| std::ops::ControlFlow::Continue(())).unwrap();
                for (party, &count) in sizes.vertices.iter().enumerate() {
                    assert_eq!(
                        enclave.replies(round)[party].unseal().len(),
                        reply_len(round, &job, count)
                    );
                }
                sizes.chunking =
                    Chunking::even(enclave.report().vertices.unwrap_or(0), enclave.report().chunks);
            }
        }
    }
}

/// What each party has declared so far.
struct Sizes {
    vertices: Vec<usize>,
    slots: Vec<usize>,
    chunking: Chunking,
}

impl Sizes {
    /// A well-formed message whose secret bytes are anything.
    fn message(&self, round: Round, party: usize, job: &Job, input: &mut Input) -> WipedBytes {
        let weights = |input: &mut Input, column, count| {
            input.bytes(if job.carries(column) { 8 * count } else { 0 })
        };
        match round {
            Round::Vertices => {
                let count = input.below(34);
                // Few different tokens, so that they repeat within and across parties.
                let tokens: Vec<_> =
                    (0..count).flat_map(|_| [input.below(40) as u8; wire::TOKEN_BYTES]).collect();
                let marks = input.bytes(count);
                let loops = Weights::ALL
                    .map(|column| weights(input, column, count * usize::from(column.is_factor())));
                let mut values = oblige_protocol::job::BySourceValue::<Vec<u8>>::default();
                job.source_columns()
                    .for_each(|column| values[column as usize] = input.bytes(8 * count));
                wire::SentVertices {
                    count,
                    tokens: &tokens,
                    marks: &marks,
                    loop_weights: loops.each_ref().map(Vec::as_slice),
                    source_values: values.each_ref().map(Vec::as_slice),
                }
                .encode()
            }
            Round::Shape => Shape { block_len: input.below(20) }.encode(),
            Round::Slots | Round::Graph => {
                let count = self.slots[party];
                let [from, to] = [(); 2]
                    .map(|()| input.bytes((count * self.chunking.offset_bits()).div_ceil(8)));
                let weights = Weights::ALL.map(|column| weights(input, column, count));
                Slots {
                    first: 0,
                    count,
                    offsets: [&from, &to],
                    weights: weights.each_ref().map(Vec::as_slice),
                }
                .encode()
            }
        }
    }

    fn note(&mut self, round: Round, party: usize, job: &Job, accepted: &[u8]) {
        match round {
            Round::Vertices => {
                self.vertices[party] = wire::SentVertices::decode(accepted, job).unwrap().count
            }
            Round::Shape => {
                self.slots[party] =
                    Shape::decode(accepted).unwrap().block_len * self.chunking.blocks()
            }
            Round::Slots | Round::Graph => {}
        }
    }
}

/// A job file is refused, or can be served and means the same when it is written out again.
pub fn job_file(data: &[u8]) {
    let programs = Programs::builtin();
    let Ok(agreement) = Agreement::parse(data, &programs) else { return };
    let again = Agreement::parse(agreement.to_toml().as_bytes(), &programs).unwrap();
    assert_eq!(again.fingerprint(), agreement.fingerprint());
    assert!(agreement.check_current().is_err() || agreement.survives_export());
    LocalEnclave::new(&agreement.job, &agreement.party_names(), Machine::tiny()).unwrap();
}

#[cfg(test)]
mod tests {
    use oblige_protocol::wire;
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::{Index, select};
    use proptest::test_runner::{Config, RngSeed};

    const JOBS: [&str; 3] = [
        include_str!("../../../tests/deploy/samples/steps-2.toml"),
        include_str!("../../../examples/job.toml"),
        include_str!("../../../tests/deploy/samples/tdx-1.toml"),
    ];

    fn seeded(cases: u32) -> Config {
        Config {
            cases,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..Config::default()
        }
    }

    /// A right header, then small numbers and other bytes, so that some messages get far.
    fn message() -> impl Strategy<Value = Vec<u8>> {
        (1..=9u8, vec(prop_oneof![9 => 0..4u64, 1 => any::<u64>()], 0..4), vec(0..3u8, 0..20))
            .prop_map(|(kind, numbers, rest)| {
                [wire::MessageKind::Shape.header()[0], kind]
                    .into_iter()
                    .chain(numbers.into_iter().flat_map(u64::to_le_bytes))
                    .chain(rest)
                    .collect()
            })
    }

    fn value() -> impl Strategy<Value = String> {
        let values = vec![
            "0",
            "-1",
            "1",
            "0.5",
            "-0.0",
            "nan",
            "inf",
            "9223372036854775807",
            "true",
            "[]",
            "{}",
            "[1]",
            "''",
            "'auto'",
            "'none'",
            "'route'",
            "'grid'",
            "'sgx'",
            "'1e99GiB'",
            "'1ns'",
            "'9999999999y'",
            "['wcc', 'wcc']",
            "['bfs@2']",
            r#""a\nb""#,
            r#"'a"b\c'"#,
            "'é'",
            "1979-05-27",
            "'backwards'",
            "'ppr@1'",
            "'hops'",
        ];
        select(values).prop_map(String::from)
    }

    proptest! {
        #![proptest_config(seeded(20_000))]

        #[test]
        fn the_wire_decoder_reads_exactly_or_refuses(job in any::<[u8; 7]>(), message in message()) {
            super::wire(&[&job[..], &message].concat());
        }
    }

    proptest! {
        #![proptest_config(seeded(1500))]

        #[test]
        fn the_enclave_survives_any_parties(script in vec(any::<u8>(), 0..6000)) {
            super::enclave(&script);
        }

        #[test]
        fn route_survives_any_upload_and_keeps_it_to_its_own_vertices(script in vec(any::<u8>(), 0..400)) {
            super::route(&script);
        }

        #[test]
        fn a_job_file_is_refused_or_keeps_its_meaning(
            job in select(&JOBS[..]),
            edits in vec((any::<Index>(), 0..8, value(), any::<Index>()), 0..3),
        ) {
            let mut lines: Vec<String> = job.lines().filter(|line| !line.starts_with('#')).map(String::from).collect();
            for (line, edit, value, other) in edits {
                let (line, other) = (line.index(lines.len()), other.index(lines.len()));
                match edit {
                    0 => lines[line].clear(),
                    1 => lines.swap(line, other),
                    2 => lines[line] = lines[line].chars().take(other).collect(),
                    _ => lines[line] = format!("{} = {value}", lines[line].split('=').next().unwrap()),
                }
            }
            super::job_file(lines.join("\n").as_bytes());
        }
    }
}
