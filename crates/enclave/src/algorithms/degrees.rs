//! The distinct edges that end and start at each vertex of the union, and with `weighted` their
//! total weights. A loop counts once each way.

use oblige_oblivious::{Real, Whole};

use super::{Algorithm, Declaration};
use crate::job::{Options, Parameter};
use crate::verbs::{Direction, Output, RealSum, Union, WholeSum};

pub(super) struct Degrees;

impl Algorithm for Degrees {
    const NAME: &str = "degrees";
    const OPTIONS: &[Parameter] = &[Parameter::WEIGHTED];

    fn declare(options: &Options) -> Declaration {
        let counts = Declaration::new()
            .releases_by_default("top:100")
            .gives_count("in_degree", "how many vertices have an edge to it, in anyone's data")
            .gives_count("out_degree", "how many vertices it has an edge to, in anyone's data");
        if !options.switch(Parameter::WEIGHTED) {
            return counts.scans_bytes(4, 4).holds([20, 0], [0, 0]);
        }
        counts
            .weighs_sums(true)
            .holds([80, 0], [0, 0])
            .gives_score("in_weight", "the total weight of the edges to it, in anyone's data")
            .gives_score("out_weight", "the total weight of the edges from it, in anyone's data")
    }

    fn run(graph: &mut Union, options: &Options) -> Vec<Output> {
        const WAYS: [Direction; 2] = [Direction::Forwards, Direction::Backwards];
        let mut columns = Vec::new();
        for direction in WAYS {
            let edges = graph.scan(direction, WholeSum, Whole::from(1));
            columns.push(graph.map(edges, |count| count).into());
        }
        for direction in WAYS.into_iter().filter(|_| options.switch(Parameter::WEIGHTED)) {
            let weights = graph.scan(direction, RealSum, Real::from(1.0));
            columns.push(graph.map(weights, |total| total.rounded(f64::DIGITS as u8)).into());
        }
        columns
    }
}
