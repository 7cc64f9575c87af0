//! Where can the money have gone? A path counts if it starts at a source, no earlier than that
//! source's time, and each payment is no earlier than the one before. It goes on from no stop.
//!
//! After `k` rounds each vertex has the earliest time at which a path of at most `k` payments brings
//! money to it. That is all that the next round needs: whatever can leave later can leave then too.
//! Backwards is the same with time reversed, and gives the latest departure.

use super::{Algorithm, Declaration, Kind, NOT_REACHED};
use crate::job::{Options, Parameter, SourceValue};
use crate::verbs::{Direction, NEVER, Output, Union, computed};

/// Time runs one way, so there is no `both`.
const DIRECTION: Parameter = Parameter::word(
    "direction",
    &["forwards", "backwards"],
    "Ask where money can have gone, or where it can have come from",
);
const CASES: Parameter = Parameter::word(
    "cases",
    &["true", "false"],
    "Whether `trace` passes on the case numbers of sources; `run` does so if it is given any",
);

pub(super) struct Trace;

impl Algorithm for Trace {
    const NAME: &str = "trace";
    const OPTIONS: &[Parameter] = &[Parameter::ITERATIONS, DIRECTION, Parameter::HOPS, CASES];

    fn declare(options: &Options) -> Declaration {
        let (start, path, time) = match options.direction() {
            Direction::Backwards => {
                (SourceValue::Latest, "it to a source", "the latest time at which money can leave")
            }
            _ => (
                SourceValue::Earliest,
                "a source to it",
                "the earliest time at which money can arrive",
            ),
        };
        let mut declaration = (Declaration::new().needs_times(start).only_minima())
            .must_converge()
            .releases_by_default("top:100")
            .gives_hops("trace", format!("the fewest payments, in order of time, from {path}"))
            .gives(Kind::Time, "arrival", format!("{time} by payments from {path}"));
        if options.word(CASES) == "true" {
            declaration.0.cases = true;
            let meaning = "the case number that some party gave to the source behind that time";
            declaration = declaration.gives_count("case", meaning);
        }
        declaration
    }

    fn run(graph: &mut Union, options: &Options) -> Vec<Output> {
        let (direction, stops) = (options.direction(), graph.stops());
        let hops = graph.map(graph.sources(), |is| is.select(0, NOT_REACHED));
        let (times, cases) = graph.source_times(direction);
        let first = (hops, times, (options.word(CASES) == "true").then_some(cases));
        let (hops, times, cases) = graph.repeat(first, |graph, (hops, times, cases), number| {
            let ready = computed(
                (&times, &stops),
                #[inline(always)]
                |(time, is_stop)| is_stop.select(NEVER, time),
            );
            let (arrivals, their_cases) = graph.follow(direction, ready, cases.as_ref());
            let (hops, times, is_earlier) = graph.map(
                (hops, times, arrivals),
                #[inline(always)]
                |(hops, time, arrival)| {
                    let is_earlier = arrival.less(time);
                    let hops = is_earlier.select(hops.min(number), hops);
                    (hops, is_earlier.select(arrival, time), is_earlier)
                },
            );
            let cases = cases.zip(their_cases).map(|(old, new)| {
                graph.map(
                    (old, new, &is_earlier),
                    #[inline(always)]
                    |(old, new, is_earlier)| is_earlier.select(new, old),
                )
            });
            ((hops, times, cases), is_earlier)
        });
        let columns = [Some(hops), Some(graph.time_codes(direction, times)), cases];
        columns.into_iter().flatten().map(Output::from).collect()
    }
}
