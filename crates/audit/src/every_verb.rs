//! Algorithms that only an audit can run. They use the verbs and combiners that the built-in ones do
//! not, so that all are checked. A server-only build has no code that only they would reach.

use oblige_enclave::algorithms::{Algorithm, Programs};
use oblige_enclave::verbs::{
    Any, BoundedSum, Combiner, Direction, EdgeEnd, LeastPair, Maximum, MinPlus, Minimum, Output,
    PerVertex, RealSum, Union, WholeSum,
};
use oblige_oblivious::Whole;
use oblige_protocol::job::{Declaration, Options, Parameter};

/// What an audit of a full build runs: `programs`, and the two of this file.
pub fn audited(programs: &Programs) -> Programs {
    programs.clone().with_algorithm::<EveryVerb>().with_algorithm::<EdgeVerbs>()
}

struct EveryVerb;

impl Algorithm for EveryVerb {
    const NAME: &str = "every-verb";
    const OPTIONS: &[Parameter] = &[Parameter::WEIGHTED];

    fn declare(options: &Options) -> Declaration {
        let declaration = Declaration::new().weighs_sums(options.switch(Parameter::WEIGHTED));
        declaration.gives_score("every-verb", "nothing of use")
    }

    fn run(graph: &mut Union, _: &Options) -> Vec<Output> {
        let (numbers, sources) = (graph.numbers(), graph.sources());
        let labels = graph.map(&numbers, |number| number & 3);
        let reals = graph.map(&numbers, |number| number.to_real());
        let bounded = BoundedSum::up_to(graph.total(RealSum, &reals));
        let flags = all_verbs(graph, Any, &labels, sources);
        let wholes = all_verbs(graph, WholeSum, &labels, numbers);
        let wholes = all_verbs(graph, Minimum, &labels, wholes);
        let reals = all_verbs(graph, bounded, &labels, reals);
        let reals = all_verbs(graph, RealSum, &labels, reals);
        let reals = all_verbs(graph, Maximum, &labels, reals);
        let pairs = graph.map((&labels, wholes), |(label, whole)| [label, whole]);
        let wholes = all_verbs(graph, LeastPair, &labels, pairs);
        let (flagged, overflows) = graph.compact(&flags, 16);
        let reals = graph.total_into(&flagged, RealSum, graph.fetch(&flagged, reals));
        let least = graph.total_by(MinPlus, &labels, &reals);
        let mixed = graph.map((flags, wholes, least), |(flag, [_, whole], real)| {
            (flag | overflows).select::<f64>(whole.to_real(), real)
        });
        vec![mixed.into()]
    }
}

/// It is apart because only `route` can run it.
struct EdgeVerbs;

impl Algorithm for EdgeVerbs {
    const NAME: &str = "edge-verbs";

    fn declare(_: &Options) -> Declaration {
        Declaration::new()
            .needs_edges()
            .weighs_sums(true)
            .gives_score("edge-verbs", "nothing of use")
    }

    fn run(graph: &mut Union, _: &Options) -> Vec<Output> {
        let weights = graph.edge_weights();
        let largest = graph.total_at(EdgeEnd::From, Maximum, weights);
        let largest = graph.at(EdgeEnd::To, largest);
        vec![graph.total_at(EdgeEnd::To, RealSum, largest).into()]
    }
}

fn all_verbs<C: Combiner>(
    graph: &mut Union,
    combiner: C,
    labels: &PerVertex<Whole>,
    values: PerVertex<C::Value>,
) -> PerVertex<C::Value> {
    std::hint::black_box(graph.total(combiner, &values));
    let received = graph.scan(Direction::Both, combiner, values);
    graph.total_by(combiner, labels, received)
}
