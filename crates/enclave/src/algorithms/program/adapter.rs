//! Runs a [`Program`] on the verbs.

use std::marker::PhantomData;

use oblige_oblivious::Real;

use super::flow::sealed::Flow as _;
use super::{Program, Vertex};
use crate::algorithms::{Algorithm, Declaration, Kind};
use crate::job::{Options, Parameter};
use crate::verbs::{BoundedSum, Direction, Output, Union, WholeSum, computed};

pub(in crate::algorithms) struct Adapter<P>(PhantomData<P>);

impl<P: Program> Algorithm for Adapter<P> {
    const NAME: &str = P::NAME;
    const VERSION: u32 = P::VERSION;
    const OPTIONS: &[Parameter] = {
        const ALL: &[Parameter] = &[
            Parameter::DIRECTION,
            Parameter::ITERATIONS,
            Parameter::DAMPING,
            Parameter::NORMALIZE,
            Parameter::WEIGHTED,
        ];
        ALL.split_at(Self::FIRST_OPTION).1.split_at(Self::OPTION_COUNT).0
    };

    fn declare(options: &Options) -> Declaration {
        let meaning = match P::Flow::KIND {
            Kind::Label => "a label",
            _ => "a number",
        };
        let meaning =
            format!("{meaning} from a program that does not say what it means; ask its author");
        let mut declaration = Declaration::new().gives(P::Flow::KIND, P::COLUMN, meaning);
        declaration = match P::Flow::KIND {
            Kind::Score => declaration
                .weighs_sums(options.switch(Parameter::WEIGHTED))
                .sums_exactly(direction::<P>(options)),
            Kind::Distance => declaration.needs_lengths(),
            _ => declaration.scans_bytes(4, 4),
        };
        let declared = &mut declaration.0;
        (declared.sources, declared.is_program) = (P::NEEDS_SOURCES, true);

        declaration
    }

    fn run(graph: &mut Union, options: &Options) -> Vec<Output> {
        let (damping, normalize) =
            (options.number(Parameter::DAMPING), options.switch(Parameter::NORMALIZE));
        let direction = direction::<P>(options);
        let own = (graph.numbers(), graph.sources(), graph.out_weights(options.direction()));
        let sources = graph.total(WholeSum, computed(&own.1, |is| is.select(1, 0))).to_real();
        let count = graph.published_count();
        let sum = BoundedSum::up_to(P::largest_sum(count, normalize));
        let vertex = |pool: Real| {
            computed(
                &own,
                #[inline(always)]
                move |(number, is_source, out_weight)| Vertex {
                    number,
                    is_source,
                    out_weight,
                    sources,
                    pool,
                    count,
                    damping,
                    normalize,
                },
            )
        };
        let empty = Real::from(0.0);
        let first = graph.map(
            vertex(empty),
            #[inline(always)]
            |vertex| P::start(&vertex),
        );
        let (states, _) = graph.repeat((first, empty), |graph, (states, pool), _| {
            let before = (&states, vertex(pool));
            let pool = graph.total(
                sum,
                computed(
                    &before,
                    #[inline(always)]
                    |(s, v)| P::pooled(s, &v),
                ),
            );
            let messages = computed(
                before,
                #[inline(always)]
                |(s, v)| P::message(s, &v),
            );
            let received = graph.scan(direction, P::Flow::combiner(sum), messages);
            let (states, moved) = graph.map(
                (&states, received, vertex(pool)),
                #[inline(always)]
                |(old, received, vertex)| {
                    let new = P::update(old, received, &vertex);
                    (new, P::moved(old, new, &vertex))
                },
            );
            ((states, pool), moved)
        });
        vec![P::Flow::output(states)]
    }
}

/// A program that goes both ways has no direction to choose, and only sums follow weights.
impl<P: Program> Adapter<P> {
    const FIRST_OPTION: usize = P::BOTH_DIRECTIONS as usize;
    const OPTION_COUNT: usize =
        4 - Self::FIRST_OPTION + matches!(P::Flow::KIND, Kind::Score) as usize;
}

fn direction<P: Program>(options: &Options) -> Direction {
    if P::BOTH_DIRECTIONS { Direction::Both } else { options.direction() }
}
