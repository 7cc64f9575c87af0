//! A client that ignores the rules reads the bytes of its reply, and finds no more in them.

use std::ops::ControlFlow;

use oblige::Engine;
use oblige_enclave::verbs::OWN_MARK;
use oblige_jobfile::JobFacts;
use oblige_oblivious::{Machine, WipedBytes};
use oblige_party::messages::{Encode, ResultsReply};
use oblige_party::upload::Party;
use oblige_party::upload::route::PADDING;
use oblige_protocol::job::Job;
use oblige_protocol::wire;
use oblige_protocol::wire::{Round, TOKEN_BYTES};

use super::{Bank, with};
use crate::{ENGINES, job};

fn ruled(algorithms: &str, engine: Engine, options: &[(&str, &str)]) -> Job {
    Job::try_from(&with(job(algorithms, engine), options)).unwrap()
}

/// Each party's results, as they are sent. `change` may alter the first party's list of vertices.
fn replies(job: &Job, banks: &[Bank], change: impl Fn(WipedBytes) -> WipedBytes) -> Vec<Vec<u8>> {
    let party = |(number, bank): (usize, &Bank)| Party::new(job, bank.graph(number)).unwrap();
    let mut parties: Vec<Party> = banks.iter().enumerate().map(party).collect();
    let names = &["0", "1", "2"][..banks.len()];
    let mut enclave =
        oblige_party::rehearsal::LocalEnclave::new(job, names, Machine::tiny()).unwrap();
    let mut replies = Vec::new();
    while let Some(round) = enclave.round() {
        for (number, party) in parties.iter().enumerate() {
            for (at, message) in party.upload(round).enumerate() {
                // Under `route` the list follows the sizes.
                let is_list = matches!((round, at), (Round::Vertices, 0) | (Round::Graph, 1));
                let is_changed = number == 0 && is_list;
                let message = if is_changed { change(message) } else { message };
                enclave.receive(number, &message).unwrap();
            }
        }
        enclave.advance(&|_| ControlFlow::Continue(())).unwrap();
        for (number, party) in parties.iter_mut().enumerate() {
            let reply = &enclave.replies(round)[number];
            match round {
                Round::Vertices => party.accept_mapping(reply.unseal()).unwrap(),
                Round::Shape => party.accept_ready(reply.unseal()).unwrap(),
                _ => replies.push(party.accept_sizes(reply.unseal()).unwrap().to_vec()),
            }
        }
    }
    replies
}

/// For each column of the first party's reply, the rows whose bytes are not all zero.
fn rows_with_bytes(job: &Job, banks: &[Bank]) -> Vec<Vec<u32>> {
    let rows = Party::new(job, banks[0].graph(0)).unwrap().rows();
    let (reply, ids) = (replies(job, banks, |list| list).remove(0), banks[0].part.ids());
    let columns = ResultsReply::decode(&reply, job, rows.len()).unwrap().columns;
    let filled = |column: &[u8]| {
        let values = column.chunks(column.len() / rows.len()).zip(&rows);
        let filled = values.filter(|(value, _)| value.iter().any(|byte| *byte != 0));
        // Padding has no ID, so it must be blank.
        let mut filled: Vec<u32> = filled.map(|(_, vertex)| ids[*vertex as usize]).collect();
        filled.sort_unstable();
        filled
    };
    columns.into_iter().map(filled).collect()
}

/// The first has a path from 1 to 21, and claims 2 to 5. The second claims 3, and pays into the path.
fn banks() -> [Bank; 2] {
    let path: Vec<_> = (1..21).map(|at| (at, at + 1)).collect();
    [Bank::new(&path, &[2, 3, 4, 5], &[]), Bank::new(&[(50, 1), (51, 4)], &[3, 50], &[50])]
}

#[test]
fn what_is_withheld_is_zero() {
    let (own, none): (&[u32], &[u32]) = (&[2, 4, 5], &[]);
    for engine in ENGINES {
        for (algorithms, options, expected) in [
            ("ppr,bfs,sssp,wcc", &[][..], &[own; 4][..]),
            ("ppr,bfs,wcc", &[("least-sources", "2")], &[none, none, own]),
            ("ppr,wcc,degrees", &[("most-hits", "2")], &[none; 4]),
            ("bfs,sssp", &[("release", "bands:4")], &[&[2, 4][..]; 2]),
            ("bfs", &[("release", "top:2")], &[&[2, 4]]),
            ("bfs", &[("release", "top:2"), ("most-hits", "1")], &[none]),
            ("degrees", &[("release", "bands:2")], &[&[4]]),
            ("degrees", &[("release", "top:1"), ("also", "out_degree")], &[&[4][..]; 2]),
        ] {
            let job = ruled(algorithms, engine, &[&[("results", "own")], options].concat());
            assert_eq!(rows_with_bytes(&job, &banks()), expected, "{engine}, {options:?}");
        }
    }
}

#[test]
fn a_reply_has_the_same_bytes_if_only_what_the_rules_hide_differs() {
    let [bank, _] = banks();
    // The source pays the path directly, or through another account and with another amount.
    let near = Bank::new(&[(50, 1), (51, 52)], &[50], &[50]);
    let mut far = Bank::new(&[(50, 51), (51, 1), (52, 52)], &[50], &[50]);
    far.part.rows[0].2 = 7.0;
    for engine in ENGINES {
        for (rule, is_hidden) in [("values", false), ("top:3", true), ("bands:100", true)] {
            let options = [("results", "own"), ("release", rule), ("iterations", "9")];
            let job = ruled("bfs,sssp", engine, &options);
            let [a, b] = [&near, &far]
                .map(|other| replies(&job, &[bank.clone(), other.clone()], |list| list).remove(0));
            assert_eq!(a == b, is_hidden, "{engine}, {rule}");
        }
    }
}

#[test]
fn lengths_depend_on_no_claim_and_no_verdict() {
    let options =
        [("results", "own"), ("release", "bands:4"), ("most-hits", "2"), ("least-sources", "1")];
    for engine in ENGINES {
        let job = ruled("bfs,degrees", engine, &options);
        let changes: [fn(&mut [Bank; 2]); 4] = [
            |_| {},
            |banks| banks[0].own = (1..=21).collect(),
            |banks| banks[0].own.clear(),
            |banks| banks[1].part.sources.clear(),
        ];
        let all = changes.map(|change| {
            let mut banks = banks();
            change(&mut banks);
            replies(&job, &banks, |list| list)
        });
        for other in &all[1..] {
            assert_ne!(all[0][0], other[0]);
            assert!(all[0].iter().map(Vec::len).eq(other.iter().map(Vec::len)), "{engine}");
        }
    }
}

#[test]
fn listing_a_vertex_twice_neither_settles_a_contest_nor_starts_one() {
    let job = ruled("bfs", Engine::Grid, &[("results", "own")]);
    // The party's rows are 2, 3, 4 and 5. They become 2, 3, 2 and 3.
    let twice = |message: WipedBytes| {
        let list = wire::SentVertices::decode(&message, &job).unwrap();
        let mut tokens = list.tokens.to_vec();
        tokens.copy_within(..2 * TOKEN_BYTES, 2 * TOKEN_BYTES);
        wire::SentVertices { tokens: &tokens, ..list }.encode()
    };
    let reply = replies(&job, &banks(), twice).remove(0);
    let reply = ResultsReply::decode(&reply, &job, 21).unwrap();
    let first = |bytes: &[u8]| Vec::from_iter(bytes.chunks(4).take(4).map(|word| word[0]));
    assert_eq!(first(reply.contested), [0, 1, 0, 1]);
    assert_eq!(first(reply.columns[0]), [2, 0, 2, 0]);
}

#[test]
fn rows_that_pad_or_repeat_a_vertex_are_blank_even_if_they_are_claimed() {
    // The hub's slots fill several tiles, so it has several rows.
    let star = Vec::from_iter((1..600).map(|leaf| (0, leaf)));
    let banks = [Bank::new(&star, &[], &[]), Bank::new(&[(900, 0), (900, 901)], &[900], &[900])];
    for (algorithms, options) in [
        ("pagerank,bfs,sssp,wcc", &[][..]),
        ("pagerank,bfs,sssp,wcc", &[("results", "own")]),
        ("pagerank,bfs", &[("results", "own"), ("release", "bands:0,9")]),
        ("pagerank,bfs", &[("release", "top:5000")]),
        ("pagerank,wcc", &[("results", "own"), ("edges", "confirmed")]),
    ] {
        let job = ruled(algorithms, Engine::Route, options);
        let job = job.changed(|spelled| spelled.limits.chunk = Some(512)).unwrap();
        let claim_all = |message: WipedBytes| {
            let list = wire::SentVertices::decode(&message, &job).unwrap();
            wire::SentVertices { marks: &vec![OWN_MARK; list.count], ..list }.encode()
        };
        let rows = Party::new(&job, banks[0].graph(0)).unwrap().rows();
        let is_listed = |at: usize| rows[at] != PADDING && !rows[..at].contains(&rows[at]);
        let listed = Vec::from_iter((0..rows.len()).map(is_listed));
        assert!(rows.contains(&PADDING) && rows.iter().filter(|row| **row == 0).count() > 1);

        let reply = replies(&job, &banks, claim_all).remove(0);
        let reply = ResultsReply::decode(&reply, &job, rows.len()).unwrap();
        assert!(reply.contested.iter().all(|byte| *byte == 0), "{options:?}");
        for column in reply.columns {
            let values = column.chunks(column.len() / rows.len());
            let filled = Vec::from_iter(values.map(|value| value.iter().any(|byte| *byte != 0)));
            assert!(filled == listed, "{algorithms}, {options:?}");
        }
    }
}
