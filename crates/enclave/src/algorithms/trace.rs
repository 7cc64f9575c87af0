//! Where can the money have gone? A path counts if it starts at a source, no earlier than that
//! source's time, and each payment is no earlier than the one before. It goes on from no stop.
//!
//! After `k` rounds each vertex has the earliest time at which a path of at most `k` payments brings
//! money to it. That is all that the next round needs: whatever can leave later can leave then too.
//! Backwards is the same with time reversed, and gives the latest departure.

use oblige_oblivious::prelude::*;

use super::{Algorithm, Declaration, NOT_REACHED};
use crate::job::{Options, Parameter};
use crate::verbs::{Direction, EdgeEnd, LeastPair, Minimum, Output, Union, computed};

/// The time after all others. Those before and after all others have no code.
const NEVER: u32 = u32::MAX;

/// Time runs one way, so there is no `both`.
const DIRECTION: Parameter = Parameter::word(
    "direction",
    &["forwards", "backwards"],
    "Ask where money can have gone, or where it can have come from",
);
const CASES: Parameter = Parameter::word(
    "cases",
    &["true", "false"],
    "Whether `trace` passes on the cases of sources; `run` does so if it is given any",
);

pub(super) struct Trace;

impl Algorithm for Trace {
    const NAME: &str = "trace";
    const OPTIONS: &[Parameter] = &[Parameter::ITERATIONS, DIRECTION, Parameter::HOPS, CASES];

    fn declare(options: &Options) -> Declaration {
        let (path, time) = match options.direction() {
            Direction::Backwards => ("it to a source", "the latest time at which money can leave"),
            _ => ("a source to it", "the earliest time at which money can arrive"),
        };
        let mut declaration = Declaration::new()
            .needs_source_times(options.direction())
            .only_minima()
            .holds([32, 0], [4, 0])
            .must_converge()
            .releases_by_default("top:100")
            .gives_hops("trace", format!("the fewest payments, in order of time, from {path}"))
            .gives_time("arrival", format!("{time} by payments from {path}"));
        if options.word(CASES) == "true" {
            let meaning = "the case that some party gave to the source behind that time";
            declaration = declaration.holds([56, 0], [4, 0]).gives_case("case", meaning);
        }
        declaration
    }

    fn run(graph: &mut Union, options: &Options) -> Vec<Output> {
        // With every bit of its code inverted, a later time comes first.
        let (from, inverted) = match options.direction() {
            Direction::Backwards => (EdgeEnd::To, u32::MAX),
            _ => (EdgeEnd::From, 0),
        };
        let (stops, codes) = (graph.stops(), graph.payment_times());
        let (times, own_cases) = graph.source_times(options.direction());
        let (hops, times) = graph.map((graph.sources(), times), |(is_source, code)| {
            (is_source.select(0, NOT_REACHED), code ^ inverted)
        });
        let arrival = {
            #[inline(always)]
            move |ready: Whole, code: Whole| {
                (code ^ inverted).less(ready).select::<u32>(NEVER, code ^ inverted)
            }
        };
        let first = (hops, times, (options.word(CASES) == "true").then(|| own_cases.clone()));
        let (hops, times, cases) = graph.repeat(first, |graph, (hops, times, cases), number| {
            let ready =
                inlined!(computed((&times, &stops), |(time, is_stop)| is_stop.select(NEVER, time)));
            let (arrivals, their_cases) = match &cases {
                None => (graph.scan_edges(from, Minimum, (ready, &codes), arrival), None),
                Some(cases) => {
                    let messages =
                        inlined!(computed((ready, cases), |(ready, case)| [ready, case]));
                    let first = inlined!(graph.scan_edges(
                        from,
                        LeastPair,
                        (messages, &codes),
                        |[ready, case], code| { [arrival(ready, code), case] }
                    ));
                    let (arrivals, cases) = inlined!(graph.map(first, |[time, case]| (time, case)));
                    (arrivals, Some(cases))
                }
            };
            let (hops, times, is_earlier) =
                inlined!(graph.map((hops, times, arrivals), |(hops, time, arrival)| {
                    let is_earlier = arrival.less(time);
                    let hops = is_earlier.select(hops.min(number), hops);
                    (hops, is_earlier.select(arrival, time), is_earlier)
                }));
            let cases = cases.zip(their_cases).map(|(old, new)| {
                inlined!(graph.map((old, new, &is_earlier), |(old, new, is_earlier)| {
                    is_earlier.select(new, old)
                }))
            });
            ((hops, times, cases), is_earlier)
        });
        let times = graph.map(times, |time| {
            (time.equals(0) | time.equals(NEVER)).select(NOT_REACHED, time ^ inverted)
        });
        let cases = cases.map(|cases| graph.cases(options.direction(), &own_cases, &cases));
        [hops.into(), times.into()].into_iter().chain(cases).collect()
    }
}
