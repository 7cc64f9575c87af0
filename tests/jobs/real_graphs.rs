//! Published graphs, from the folder that `OBLIGE_TEST_DATA` names.

#![cfg(feature = "cli")]

use std::collections::HashMap;
use std::io::Read;

use oblige::{Engine, Iterations, Om, Value};

use crate::investigation::triangles;
use crate::reference::Union;
use crate::{ENGINES, Part, SMALLEST_OM, assert_same_partition, check, job, joint, run};

/// The fields of each line that is not a comment.
fn lines(file: &str) -> Vec<Vec<String>> {
    let folder = std::env::var("OBLIGE_TEST_DATA").expect("OBLIGE_TEST_DATA names the test data");
    let mut reader: Box<dyn Read> =
        Box::new(std::fs::File::open(format!("{folder}/{file}")).unwrap());
    if file.ends_with(".gz") {
        reader = Box::new(flate2::read::MultiGzDecoder::new(reader));
    }
    let text = std::io::read_to_string(reader).unwrap();
    let data = text.lines().filter(|line| !line.starts_with('#'));
    data.map(|line| line.split_whitespace().map(String::from).collect()).collect()
}

fn pairs(file: &str) -> Vec<(u32, u32)> {
    lines(file).iter().map(|line| (line[0].parse().unwrap(), line[1].parse().unwrap())).collect()
}

/// Deals the rows and vertices in turn. Every tenth row goes to two parties.
fn deal(whole: &Part, parties: usize) -> Vec<Part> {
    let mut parts = vec![Part::default(); parties];
    for (number, row) in whole.rows.iter().enumerate() {
        parts[number % parties].rows.push(*row);
        if parties > 1 && number % 10 == 0 {
            parts[(number + 1) % parties].rows.push(*row);
        }
    }
    whole.vertices.iter().for_each(|id| parts[*id as usize % parties].vertices.push(*id));
    parts[0].sources.clone_from(&whole.sources);
    parts
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn graphalytics_examples_pass_by_their_own_rules() {
    for (name, source) in [("directed", 1), ("undirected", 2)] {
        let file = |ending: &str| lines(&format!("graphalytics/example-{name}{ending}"));
        let row = |line: &Vec<String>| {
            (line[0].parse().unwrap(), line[1].parse().unwrap(), line[2].parse().unwrap())
        };
        let whole = Part {
            vertices: file(".v").iter().map(|line| line[0].parse().unwrap()).collect(),
            sources: vec![source],
            rows: file(".e").iter().map(row).collect(),
        };
        for (parties, engine) in
            [1, 3].into_iter().flat_map(|count| ENGINES.map(|engine| (count, engine)))
        {
            for (algorithm, ending) in
                [("bfs", "-BFS"), ("pagerank", "-PR"), ("wcc", "-WCC"), ("sssp", "-SSSP")]
            {
                let mut job = job(algorithm, engine);
                (job.undirected, job.normalize) = (name == "undirected", true);
                if algorithm == "pagerank" {
                    job.iterations = Iterations::Fixed(2);
                }
                let values = joint(&run(&job, &deal(&whole, parties)), algorithm);
                let expected = file(ending);
                assert_eq!(values.len(), expected.len());
                let both =
                    expected.iter().map(|line| (values[&line[0].parse().unwrap()], &line[1]));
                if algorithm == "wcc" {
                    assert_same_partition(
                        both.map(|(value, label)| (value, label.parse().unwrap())),
                    );
                    continue;
                }
                for (value, expected) in both {
                    let agrees = match value {
                        Value::Count(hops) => hops.to_string() == *expected,
                        Value::Score(value) | Value::Distance(value) => {
                            let expected: f64 = expected.parse().unwrap();
                            expected.is_finite() && (value - expected).abs() <= 1e-4 * expected
                        }
                        _ => ["9223372036854775807", "Infinity"].contains(&expected.as_str()),
                    };
                    assert!(agrees, "{name} {algorithm} on {engine}: {value:?} is not {expected}");
                }
            }
        }
    }
}

/// `published` is the vertices, distinct edges, sinks, components and the size of the largest.
fn check_real(parts: &[Part], om: Om, published: [usize; 5]) {
    const ALGORITHMS: &str = "pagerank,bfs,wcc";
    let ranks = ENGINES.map(|engine| {
        let mut job = job(ALGORITHMS, engine);
        job.om = om;
        let outcome = check(ALGORITHMS, &job, parts);
        let mut sizes = HashMap::new();
        for label in joint(&outcome, "wcc").into_values() {
            *sizes.entry(format!("{label:?}")).or_insert(0) += 1;
        }
        let out = Union::new(&job, parts).out;
        let counted = [
            sizes.values().sum(),
            out.iter().map(Vec::len).sum(),
            out.iter().filter(|edges| edges.is_empty()).count(),
            sizes.len(),
            *sizes.values().max().unwrap(),
        ];
        assert_eq!(counted, published);
        joint(&outcome, "pagerank")
    });
    assert!(ranks.iter().all(|other| *other == ranks[0]), "ranks are equal to the last bit");
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn wiki_vote() {
    let whole = Part { sources: vec![30], ..Part::of(pairs("graphs/wiki-Vote.txt.gz")) };
    check_real(&deal(&whole, 3), SMALLEST_OM, [7115, 103_689, 1005, 24, 7066]);
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn email_by_department() {
    let department: HashMap<_, _> =
        pairs("graphs/email-Eu-core-department-labels.txt").into_iter().collect();
    let mut parts = vec![Part::default(); 42];
    for (from, to) in pairs("graphs/email-Eu-core.txt.gz") {
        parts[department[&from] as usize].rows.push((from, to, 1.0));
        parts[department[&to] as usize].rows.push((from, to, 1.0));
    }
    parts[department[&0] as usize].sources.push(0);
    check_real(&parts, SMALLEST_OM, [1005, 25_571, 137, 20, 986]);
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn cnr_2000() {
    let lines = lines("graphs/cnr-2000.graph-txt.gz");
    let successors = (0..).zip(&lines[1..]);
    let edges =
        successors.flat_map(|(from, line)| line.iter().map(move |to| (from, to.parse().unwrap())));
    let vertices = (0..lines[0][0].parse().unwrap()).collect();
    let whole = Part { vertices, sources: vec![100_000], ..Part::of(edges) };
    check_real(&deal(&whole, 4), Om::Bytes(1 << 20), [325_557, 3_216_152, 78_056, 1, 325_557]);
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn lcc_passes_the_graphalytics_examples() {
    for (name, parties) in [("directed", 1), ("directed", 3), ("undirected", 1), ("undirected", 3)]
    {
        let file = |ending: &str| format!("graphalytics/example-{name}{ending}");
        let vertices = lines(&file(".v")).iter().map(|line| line[0].parse().unwrap()).collect();
        let whole = Part { vertices, ..Part::of(pairs(&file(".e"))) };
        let mut job = job("lcc", Engine::Auto);
        job.undirected = name == "undirected";
        let (values, expected) =
            (joint(&run(&job, &deal(&whole, parties)), "lcc"), lines(&file("-LCC")));
        assert_eq!(values.len(), expected.len());
        for line in expected {
            let (value, expected) =
                (values[&line[0].parse().unwrap()], line[1].parse::<f64>().unwrap());
            let agrees =
                matches!(value, Value::Score(share) if (share - expected).abs() <= 1e-4 * expected);
            assert!(agrees, "{name} {line:?}: {value:?}");
        }
    }
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn triangles_are_those_of_networkx() {
    let payments = lines("graphs/amlsim-transactions.csv.gz");
    let payments = payments[1..].iter().map(|line| {
        let mut ids = line[0].split(',').map(|id| id.parse().unwrap());
        (ids.next().unwrap(), ids.next().unwrap())
    });
    // From NetworkX 3.6.1: all triangles, and the sum of each vertex's count times its ID.
    for (whole, total, by_id) in [
        (Part::of(payments), 2890, 111_402_374),
        (Part::of(pairs("graphs/wiki-Vote.txt.gz")), 608_389, 5_585_678_613),
    ] {
        let parts = deal(&whole, 3);
        let expected = triangles::reference(&parts, false, None);
        triangles::assert_matches(&run(&job("triangles,lcc", Engine::Auto), &parts), &expected);
        let counts =
            expected.iter().map(|(id, values)| (u64::from(*id), u64::from(values.unwrap().0)));
        assert_eq!(counts.clone().map(|(_, count)| count).sum::<u64>(), 3 * total);
        assert_eq!(counts.map(|(id, count)| id * count).sum::<u64>(), by_id);
    }
}
