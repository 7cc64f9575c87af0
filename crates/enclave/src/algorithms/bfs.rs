//! Breadth-first search: the number of edges from the nearest source. After `t` iterations, exactly
//! the vertices within `t` edges have been reached. Only one bit a vertex crosses the edges.

use oblige_oblivious::prelude::*;

use super::{Algorithm, Declaration, NOT_REACHED};
use crate::job::{Options, Parameter};
use crate::verbs::{Any, Output, Union};

pub(super) struct BreadthFirstSearch;

impl Algorithm for BreadthFirstSearch {
    const NAME: &str = "bfs";
    const OPTIONS: &[Parameter] = &[Parameter::ITERATIONS, Parameter::DIRECTION, Parameter::HOPS];

    fn declare(options: &Options) -> Declaration {
        Declaration::new()
            .needs_sources()
            .must_converge()
            .releases_by_default("top:100")
            .only_minima()
            .scans_bytes(4, 4)
            .holds([12 + 4 * options.direction().scans(), 0], [0, 0])
            .gives_hops("hops", "how many edges away the nearest source is")
    }

    fn run(graph: &mut Union, options: &Options) -> Vec<Output> {
        let hops = graph.map(graph.sources(), |is| is.select(0, NOT_REACHED));
        let (hops, _) = graph.repeat((hops, graph.sources()), |graph, (hops, frontier), number| {
            let arrived = graph.scan(options.direction(), Any, frontier);
            let (hops, frontier) = inlined!(graph.map((hops, arrived), |(hops, arrived)| {
                let is_new = arrived & hops.equals(NOT_REACHED);
                (is_new.select(number, hops), is_new)
            }));
            ((hops, frontier.clone()), frontier)
        });
        vec![hops.into()]
    }
}
