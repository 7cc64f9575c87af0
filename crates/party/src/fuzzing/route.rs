//! What must hold for any upload to `route`.

use std::ops::ControlFlow;

use oblige_enclave::algorithms::Programs;
use oblige_jobfile::JobFacts;
use oblige_oblivious::Machine;
use oblige_protocol::Error;
use oblige_protocol::job::{Computation, Job};
use oblige_protocol::wire::Round;

use super::Input;
use crate::graph::Graph;
use crate::results::Value;
use crate::time::Time;
use crate::upload::Party;

/// Two honest parties share a graph. A third has other IDs, and changes its upload as it likes. Then
/// either that party is named, or the others get exactly what they get without it: it has reached
/// neither their vertices nor their padding.
pub fn route(data: &[u8]) {
    let mut input = Input(data);
    let mut spelled = input.job().spelled.clone();
    spelled.set("engine", "route");
    spelled.limits.vertices = 1000;
    // These tell of the whole union, as they should.
    spelled.set("normalize", false);
    spelled.set("iterations", 3);
    if input.below(2) == 1 {
        spelled.steps.extend(Computation::of("trace").steps);
        spelled.set("time-unit", "step");
        spelled.set("edges", ["all", "confirmed"][input.below(2)]);
        spelled.set("direction", ["forwards", "backwards"][input.below(2)]);
        spelled.set("cases", input.below(2) == 1);
    }
    let job = Job::new(spelled, Programs::builtin().signatures()).unwrap();
    let mut graph = |name: &str, prefix: &str| {
        let mut graph = Graph::new(name);
        graph.add_source(&format!("{prefix}0")).unwrap();
        graph.add_own(&format!("{prefix}{}", input.below(20))).unwrap();
        for _ in 0..input.below(50) {
            let [from, to] = [(); 2].map(|()| format!("{prefix}{}", input.below(20)));
            graph.add_payment(&from, &to, 1.0, Time::step(input.below(4) as u32)).unwrap();
        }
        graph
    };
    let graphs = [graph("ann", "v"), graph("bob", "v"), graph("eve", "e")];
    let alone = crate::rehearsal::run_on(&job, graphs[..2].to_vec(), Machine::tiny(), &|_| {
        ControlFlow::Continue(())
    })
    .unwrap();

    let mut enclave =
        crate::rehearsal::LocalEnclave::new(&job, &["ann", "bob", "eve"], Machine::tiny()).unwrap();
    let [mut ann, bob, eve] = graphs.map(|graph| Party::new(&job, graph).unwrap());
    for (number, party) in [&ann, &bob].into_iter().enumerate() {
        party.upload(Round::Graph).for_each(|message| enclave.receive(number, &message).unwrap());
    }
    let honest: Vec<_> = eve.upload(Round::Graph).collect();
    let mut changed = honest.clone();
    for _ in 0..input.below(4) {
        let message = &mut changed[input.below(honest.len())];
        let at = (input.below(256) << 8 | input.below(256)) % message.len();
        let end = message.len().min(at + [1, 1, 2, 16, 4096][input.below(5)]);
        let (fill, is_noise) = (input.below(256) as u8, input.below(2) == 0);
        message[at..end]
            .iter_mut()
            .for_each(|byte| *byte = if is_noise { input.below(256) as u8 } else { fill });
    }
    let is_refused = changed.iter().any(|message| {
        let due = enclave.expects(2);
        enclave.receive(2, message).inspect_err(|_| assert_eq!(enclave.expects(2), due)).is_err()
    });
    if is_refused || !enclave.has_uploaded(2) {
        enclave.discard(2);
        honest.iter().for_each(|message| enclave.receive(2, message).unwrap());
    }
    match enclave.advance(&|_| ControlFlow::Continue(())) {
        Err(Error::BadUpload(party)) => return assert!(party == "eve" && !is_refused),
        outcome => outcome.unwrap(),
    }
    let reply = &enclave.replies(Round::Graph)[0];
    assert_eq!(reply.unseal().len(), ann.expects(Round::Graph));
    let results = ann.accept_sizes(reply.unseal()).unwrap();
    assert_same(&job, &ann.into_results(results).unwrap(), &alone.parties()[0]);
}

fn assert_same(job: &Job, with: &crate::results::Results, without: &crate::results::Results) {
    // Any party's sources take a share of the walk of `ppr`.
    for step in job.columns().map(|(heading, _)| heading).filter(|step| *step != "ppr") {
        let [ours, expected] =
            [with, without].map(|results| Vec::from_iter(results.values(step).unwrap()));
        for (at, pair) in ours.iter().zip(&expected).enumerate() {
            match pair {
                (Value::Score(a), Value::Score(b)) => assert!((a - b).abs() <= 1e-6 * b, "{step}"),
                // Before they converge, labels depend on the run.
                (Value::Label(_), _)
                    if with.converged(step) != Some(true)
                        || without.converged(step) != Some(true) => {}
                (Value::Label(_), _) => {
                    assert_eq!(ours[at] == ours[0], expected[at] == expected[0])
                }
                (a, b) => assert_eq!(a, b, "{step}"),
            }
        }
    }
}
