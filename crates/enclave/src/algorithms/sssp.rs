//! Shortest paths, by Bellman and Ford: the least total weight from the nearest source. After `t`
//! iterations it is the least over paths of at most `t` edges.

use oblige_oblivious::prelude::*;

use super::{Algorithm, Declaration};
use crate::job::{Options, Parameter};
use crate::verbs::{MinPlus, Output, Union};

pub(super) struct ShortestPaths;

impl Algorithm for ShortestPaths {
    const NAME: &str = "sssp";
    const OPTIONS: &[Parameter] = &[Parameter::ITERATIONS, Parameter::DIRECTION];

    fn declare(_: &Options) -> Declaration {
        Declaration::new()
            .needs_sources()
            .must_converge()
            .releases_by_default("top:100")
            .needs_lengths()
            .holds([40, 0], [0, 0])
            .only_minima()
            .gives_distance("distance", "the least total weight of a path between it and a source")
    }

    fn run(graph: &mut Union, options: &Options) -> Vec<Output> {
        let first = graph.map(graph.sources(), |is| is.select(0.0, f64::INFINITY));
        let distances = graph.repeat(first, |graph, distances, _| {
            let offered = graph.scan(options.direction(), MinPlus, &distances);
            inlined!(graph.map((distances, offered), |(old, offered)| {
                (old.min(offered), offered.less(old))
            }))
        });
        vec![distances.into()]
    }
}
