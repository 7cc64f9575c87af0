//! Each verb against plain code. Those over edges need the parties' wiring, so `tests/jobs/verbs.rs`
//! has them.

use oblige_oblivious::algebra::{Algebra, Total};
use oblige_oblivious::combine::Combine;
use oblige_oblivious::prelude::*;
use oblige_oblivious::{Cipher, LANES, Row, Simd};

use super::edges::{Along, Scan};
use super::*;

const COUNT: usize = 70;

/// An engine that hides nothing. Each vertex has an edge to the one of half its number, but the first.
struct Halving;

impl Edges for Halving {}

impl<A: Algebra> Scan<A> for Halving {
    fn scan(
        &mut self,
        along: Along,
        messages: &[Secret<A::Message>],
        totals: &mut [Secret<Total<A>>],
    ) {
        totals.fill(Secret::new(A::Combine::IDENTITY));
        for [from, to] in (1..COUNT).map(|vertex| along.orientation.orient([vertex, vertex / 2])) {
            let message = A::widen(messages[from].reveal());
            totals[to] = Secret::new(A::Combine::words(totals[to].reveal(), message));
        }
    }
}

/// Runs `test` on each back end. The first vertex has a loop.
fn with_graph(test: impl Fn(&mut Union)) {
    for simd in Simd::available() {
        let (machine, mut marks) = (Machine { simd, ..Machine::tiny() }, Column::<u32>::new(COUNT));
        marks[0] = Secret::new(LOOP_MARK.into());
        let mut vertices = Vertices::new(COUNT, marks.rows(), Default::default(), machine);
        vertices.shuffler = Some(Cipher::random().unwrap());
        test(&mut Union::new(&mut Halving, &vertices, machine));
    }
}

/// Fills a column of the vertices, which is then as good as any table.
fn wholes(graph: &Union, value: impl Fn(u32) -> u32) -> PerEntry<Whole> {
    let mut column = graph.positions(&graph.sources());
    (0..).zip(column.view_mut()).for_each(|(at, word)| *word = Secret::new(value(at)));
    column
}

fn plain(column: &PerEntry<Whole>, len: usize) -> Vec<u32> {
    column.view::<Secret<u32>>()[..len].iter().map(|word| word.reveal()).collect()
}

fn each(len: usize, value: impl Fn(u32) -> u32) -> Vec<u32> {
    (0..len as u32).map(value).collect()
}

fn is_set(flag: Flag) -> bool {
    flag.select::<u32>(1, 0).first().reveal() == 1
}

fn scattered(at: u32) -> u32 {
    at * 37 % 11
}

#[test]
fn a_scan_combines_what_arrives_each_way_and_along_loops() {
    with_graph(|graph| {
        let values = wholes(graph, |at| scattered(at) + 1);
        let senders =
            |to: u32| (0..COUNT as u32).filter(move |from| from / 2 == to || *from == to / 2);
        let sent = |to| senders(to).map(|from| scattered(from) + 1);
        let sums = graph.scan(Direction::Both, WholeSum, &values);
        assert_eq!(plain(&graph.map(sums, |sum| sum), COUNT), each(COUNT, |to| sent(to).sum()));

        let reals = graph.map(&values, Whole::to_real);
        let largest = graph.scan(Direction::Both, Maximum, &reals);
        let largest = graph.map(largest, |real| real.to_integer().to_planes()[0]);
        assert_eq!(plain(&largest, COUNT), each(COUNT, |to| sent(to).max().unwrap()));

        let pairs = graph.map((&values, graph.positions(&values)), |(value, from)| [value, from]);
        let least = graph.scan(Direction::Both, LeastPair, pairs);
        let expected = each(COUNT, |to| senders(to).min_by_key(|from| scattered(*from)).unwrap());
        assert_eq!(plain(&graph.map(least, |[_, from]| from), COUNT), expected);

        let any = graph.scan(Direction::Both, Any, computed(&values, |value| value.less(3)));
        let expected = each(COUNT, |to| sent(to).any(|value| value < 3).into());
        assert_eq!(plain(&graph.map(any, |any| any.select(1, 0)), COUNT), expected);
    });
}

#[test]
fn totals_pass_over_the_places_that_hold_no_vertex() {
    with_graph(|graph| {
        let (labels, values) = (wholes(graph, scattered), wholes(graph, |at| at));
        assert_eq!(graph.total(WholeSum, &values).first().reveal(), 69 * 70 / 2);
        let group = |at| (0..COUNT as u32).filter(|other| scattered(*other) == scattered(at)).sum();
        assert_eq!(plain(&graph.total_by(WholeSum, &labels, &values), COUNT), each(COUNT, group));
    });
}

#[test]
fn numbers_and_names_are_distinct_and_not_in_order() {
    with_graph(|graph| {
        for (mut drawn, limit) in [(graph.numbers(), COUNT), (graph.names(), 1 << 31)]
            .map(|(column, limit)| (plain(&column, COUNT), limit))
        {
            assert!(!drawn.is_sorted());
            drawn.sort_unstable();
            assert!(drawn.is_sorted_by(|a, b| a < b) && (drawn[COUNT - 1] as usize) < limit);
        }
    });
}

#[test]
fn a_sort_of_either_width_takes_columns_there_and_totals_of_runs_back() {
    with_graph(|graph| {
        for bits in [[4, 7], [32, 32]] {
            let keys = [wholes(graph, scattered), wholes(graph, |at| 99 - at)];
            let (len, positions) = (keys[0].entries(), graph.positions(&keys[0]));
            let mut expected = each(len, |at| at);
            expected.sort_by_key(|at| (scattered(*at), 99 - at));
            let ([first, _], order) = graph.sort(keys, bits);
            assert_eq!(plain(&graph.fetch(&order, &positions), len), expected);

            let runs = graph.runs([&first]);
            let lens = graph.fetch(&runs, graph.total_into(&runs, WholeSum, Whole::from(1)));
            let alike = |at| {
                expected.iter().filter(|other| scattered(**other) == scattered(at)).count() as u32
            };
            assert_eq!(plain(&graph.total_into(&order, Minimum, lens), COUNT), each(COUNT, alike));
        }
    });
}

#[test]
fn a_compaction_keeps_the_first_that_fit_and_says_if_any_did_not() {
    with_graph(|graph| {
        let (keys, values) = (wholes(graph, scattered), wholes(graph, |at| at + 1));
        let all = Vec::from_iter((0..COUNT as u32).filter(|at| scattered(*at) < 4));
        for room in [LANES, 2 * LANES, 7 * LANES] {
            let (lookup, overflows) = graph.compact(computed(&keys, |key| key.less(4)), room);
            let (kept, short) = (&all[..all.len().min(room)], graph.fetch(&lookup, &values));
            assert_eq!(is_set(overflows), all.len() > room);
            assert_eq!(
                plain(&short, room),
                each(room, |at| kept.get(at as usize).map_or(0, |at| at + 1))
            );
            let expected = each(COUNT, |at| if kept.contains(&at) { at + 1 } else { u32::MAX });
            assert_eq!(plain(&graph.total_into(&lookup, Minimum, short), COUNT), expected);
        }
    });
}

#[test]
fn a_join_makes_each_pair_once_and_says_if_they_have_no_room() {
    with_graph(|graph| {
        let count = |at| if at < COUNT as u32 { at * 7 % 5 } else { 0 };
        let (firsts, counts) = (wholes(graph, scattered), wholes(graph, count));
        let partners =
            |at| (scattered(at)..scattered(at) + count(at)).map(move |other| (at, other));
        let expected = Vec::from_iter((0..COUNT as u32).flat_map(partners));
        assert!(is_set(graph.join(&firsts, &counts, expected.len() - LANES).overflows));

        let pairs = graph.join(&firsts, &counts, expected.len() + 3 * LANES);
        let (len, ones) =
            (pairs.is_pair.entries(), graph.map(&pairs.is_pair, |is| is.select(1, 0)));
        let [askers, partners] = [&pairs.asker, &pairs.partner]
            .map(|way| plain(&graph.fetch(way, graph.positions(&counts)), len));
        let made =
            askers.into_iter().zip(partners).zip(plain(&ones, len)).filter(|(_, is)| *is == 1);
        let mut made = Vec::from_iter(made.map(|(pair, _)| pair));
        made.sort_unstable();
        assert_eq!((made, is_set(pairs.overflows)), (expected, false));
        assert_eq!(
            plain(&graph.total_into(&pairs.asker, WholeSum, ones), COUNT),
            each(COUNT, count)
        );
    });
}

#[test]
fn shared_work_is_done_once_for_each_key() {
    with_graph(|graph| {
        let answers =
            [(1, 10), (2, 20), (1, 30)].map(|(key, answer)| graph.shared(key, |_| answer));
        assert_eq!(answers, [10, 20, 10]);
    });
}

#[test]
#[should_panic(expected = "different tables")]
fn columns_of_different_tables_do_not_mix() {
    with_graph(|graph| {
        let column = wholes(graph, scattered);
        graph.map((graph.append(&column, &column), &column), |(a, b): (Row<u32>, _)| a + b);
    });
}
