//! What must hold for a file of any bytes at all. The target `table` in `fuzz/` and the seeded
//! test below share it.

use oblige_tables::read::{Amounts, Labels, Need, Request, Role, read_bytes};

use super::sink::{GraphSink, Listed, Target};
use crate::graph::{Graph, checked_weight};

/// The file is refused in one printable line, or gives a graph that is whole.
pub fn table(data: &[u8]) {
    let mut with_weights = Request::edges(None, None);
    with_weights.want(Role::Weight, "weight", None, Need::Always("do without".into()));
    with_weights.payments.amounts = Amounts::Sums;
    let mut list = Request::list(None);
    list.payments.labels = Labels::Any;
    let [from, to] =
        ["1+2", "3"].map(|end| end.parse().ok().filter(|_| data.len().is_multiple_of(4)));
    for (request, weighted, is_list) in
        [(with_weights, true, false), (Request::edges(from, to), false, false), (list, false, true)]
    {
        let mut graph = Graph::new("");
        let target = if is_list {
            Target::List(&mut graph, Listed::Sources)
        } else {
            Target::Edges(&mut graph)
        };
        if let Err(error) =
            read_bytes("file", data.to_vec(), &request, &mut GraphSink::new(target, None))
        {
            assert!(!error.to_string().contains(char::is_control));
            continue;
        }
        assert_eq!(graph.sources.len(), graph.ids.len());
        assert_eq!(graph.weights.len(), if weighted { graph.edges.len() } else { 0 });
        assert!(graph.weights.iter().all(|weight| checked_weight(*weight).is_ok()));
        assert!(graph.edges.as_flattened().iter().all(|end| (*end as usize) < graph.ids.len()));
        for (number, id) in (0..graph.ids.len().min(1000)).map(|at| (at, graph.ids.spelling(at))) {
            assert_eq!(graph.ids.find(id), Some(number as u32), "{id:?}");
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::{Index, select};
    use proptest::test_runner::{Config, RngSeed, TestRunner};

    /// What gives a file of some format its structure.
    const MARKS: &[u8] = b"\0\x01\x7f\x80\xff\n\r\t ,;|:\"'\\#%-+=.019e(){}[]";

    /// `PROPTEST_CASES` makes the run longer.
    #[test]
    fn a_damaged_sample_is_read_whole_or_refused() {
        let samples = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/cli/samples");
        let pattern = format!("{}/*/*", glob::Pattern::escape(samples));
        let mut paths = Vec::from_iter(glob::glob(&pattern).unwrap().map(Result::unwrap));
        paths.retain(|path| path.is_file() && !path.parent().unwrap().ends_with("large"));
        assert!(paths.len() > 50);
        let edits =
            vec((0..12, any::<[Index; 2]>(), prop_oneof![select(MARKS), any::<u8>()]), 1..4);
        let (rng_seed, cases) = (RngSeed::Fixed(1), 8 * Config::default().cases);
        let config = Config { cases, rng_seed, failure_persistence: None, ..Config::default() };
        let outcome = TestRunner::new(config).run(&(select(paths), edits), |(path, edits)| {
            let mut data = fs::read(path).unwrap();
            for (edit, places, byte) in edits {
                let [at, other] = places.map(|place| place.index(data.len()));
                match edit {
                    0 => data.truncate(at + 1),
                    1 => data.insert(at, byte),
                    2 => drop(data.drain(at.min(other)..at.max(other))),
                    3 => drop(data.splice(at..at, data[other..].to_vec())),
                    _ => data[at] = byte,
                }
            }
            super::table(&data);
            Ok(())
        });
        outcome.unwrap();
    }
}
