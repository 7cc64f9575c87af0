//! Every item of the API of release 0.1.0. NEVER EDIT THIS FILE: see `main.rs`.
//!
//! Two things were reachable and never promised, so they are left out: the hidden
//! `time_sort_for_benchmark`, and `bytemuck`'s traits on `Row`, by which a secret can be taken out.

use std::fmt::{Debug, Display};
use std::process::ExitCode;
use std::str::FromStr;

use oblige::programs::{
    Flag, Flow, Least, LeastLabel, Program, Programs, Real, Row, Shortest, State, Sum, Vertex,
    Whole,
};
use oblige::{Engine, Error, IdMatching, Iterations, Job, Om, Repeats};

/// Compiles only if each type has these traits. All released types can also go between threads.
macro_rules! implement {
    ([$($bounds:tt)+] $($type:ty),+) => {{
        fn check<T: $($bounds)+ + Send + Sync + Unpin + 'static>() {}
        $(check::<$type>();)+
    }};
}

/// Sets every item of `Program`. A vertex gets 1 for each unit of the pool, to which sources give 1.
struct Everything;

impl Program for Everything {
    const NAME: &str = "everything";
    const VERSION: u32 = 2;
    const COLUMN: &str = "heading";
    const BOTH_DIRECTIONS: bool = true;
    const NEEDS_SOURCES: bool = true;
    type Flow = Sum;

    fn start(vertex: &Vertex) -> State<Self> {
        let _: (Whole, Flag, Real) = (vertex.number(), vertex.is_sink(), vertex.out_weight());
        let _: (Real, f64) = (vertex.sources(), vertex.count());
        let _: (f64, bool) = (vertex.damping(), vertex.normalize());
        0.0.into()
    }

    fn message(state: Real, vertex: &Vertex) -> Real {
        vertex.share_of(state)
    }

    fn update(_: Real, _: Real, vertex: &Vertex) -> Real {
        vertex.pool()
    }

    fn pooled(_: Real, vertex: &Vertex) -> Real {
        vertex.is_source().select(1.0, 0.0)
    }

    fn moved(old: Real, new: Real, _: &Vertex) -> Flag {
        Real::from(0.5).less((new - old).abs())
    }

    fn largest_sum(vertices: f64, _normalize: bool) -> f64 {
        4.0 * vertices
    }
}

/// A program that sets only what it must, and keeps the least of what it has and receives.
macro_rules! least_program {
    ($type:ident, $name:literal, $flow:ty, $row:ty, $start:expr) => {
        struct $type;

        impl Program for $type {
            const NAME: &str = $name;
            type Flow = $flow;

            fn start(vertex: &Vertex) -> $row {
                $start(vertex)
            }

            fn message(state: $row, _: &Vertex) -> $row {
                state
            }

            fn update(state: $row, received: $row, _: &Vertex) -> $row {
                state.min(received)
            }
        }
    };
}

least_program!(Reach, "reach", Least, Whole, |v: &Vertex| v.is_source().select(7u32, Least::NONE));
least_program!(Group, "group", LeastLabel, Whole, Vertex::number);
least_program!(Way, "way", Shortest, Real, |v: &Vertex| v.is_source().select(0.0, f64::INFINITY));

fn programs() -> Programs {
    Programs::builtin().with::<Everything>().with::<Reach>().with::<Group>().with::<Way>()
}

#[test]
fn programs_keep_their_items_and_defaults() {
    fn flow<F: Flow<Value = V>, V>() {}
    flow::<Sum, f64>();
    flow::<Least, u32>();
    flow::<LeastLabel, u32>();
    flow::<Shortest, f64>();
    implement!([Sized] Sum, Least, LeastLabel, Shortest, Vertex);
    implement!([Clone + Debug] Programs);
    let _: fn(Programs) -> ExitCode = oblige::server_main;

    assert_eq!(Least::NONE, u32::MAX);
    let defaults = (Reach::VERSION, Reach::COLUMN, Reach::BOTH_DIRECTIONS, Reach::NEEDS_SOURCES);
    assert_eq!(defaults, (1, "reach", false, false));
    assert_eq!(Reach::largest_sum(5.0, false), 5.0);
    assert!(Job::with_programs("everything,reach,group,way,pagerank", &programs()).is_ok());
    assert!(Job::new("reach").is_err());
}

/// Secrets cannot be looked at, so this only has to compile.
const _: fn(Real, Whole, Row<u64>) = |real, whole, wide| {
    implement!([Copy] Real, Whole, Flag, Row<u64>);
    let _: (Row<f64>, Row<u32>) = (real, whole);
    let _: (Real, Whole, Row<u64>) = (1.0.into(), 1u32.into(), 1u64.into());
    let _: [Real; 4] = [real + real, real - real, real * real, real / real];
    let _: [Real; 4] = [real + 1.0, real - 1.0, real * 2.0, real / 2.0];
    let _: [Real; 4] = [real.min(1.0), real.max(real), real.abs(), whole.to_real()];
    let _: [Whole; 5] = [whole + whole, whole - whole, whole & whole, whole | whole, whole ^ whole];
    let _: [Whole; 5] = [whole + 1u32, whole - 1u32, whole & 1u32, whole | 1u32, whole ^ 1u32];
    let _: [Whole; 2] = [whole.min(whole), whole.max(1u32)];
    let _: [Row<u64>; 5] = [wide + wide, wide - 1u64, wide & wide, wide | 1u64, wide ^ wide];
    let _: [Row<u64>; 2] = [wide.min(wide), wide.max(1u64)];
    let _: [Flag; 4] = [real.equals(1.0), whole.less(1u32), wide.less(wide), wide.equals(1u64)];
    let (a, b): (Flag, Flag) = (real.less(real), whole.equals(whole));
    let _: [Flag; 3] = [a & b, a | b, !a];
    let _: (Real, Whole) = (a.select(real, 0.0), a.select::<u32>(1u32, whole));
    let _: Row<u64> = a.select(wide, 0u64);
};

fn spelled<T>(words: &[(&str, T)])
where
    T: Copy + Debug + Eq + Display + FromStr<Err = Error> + Send + Sync + Unpin,
{
    for (word, value) in words {
        assert_eq!((word.parse::<T>().unwrap(), value.to_string()), (*value, word.to_string()));
    }
}

#[test]
fn options_keep_their_variants_and_spellings() {
    use Engine::{Auto, Grid, Route, Stream};
    use IdMatching::{Alphanumeric, Casefold, Text};
    spelled(&[("auto", Auto), ("grid", Grid), ("stream", Stream), ("route", Route)]);
    spelled(&[("merge", Repeats::Merge), ("add", Repeats::Add)]);
    spelled(&[("text", Text), ("casefold", Casefold), ("alphanumeric", Alphanumeric)]);
    spelled(&[("3", Iterations::Fixed(3u32)), ("auto", Iterations::UntilConverged(1000u32))]);
    spelled(&[("1MiB", Om::Bytes(1u64 << 20)), ("none", Om::None)]);
}

#[test]
fn a_job_keeps_its_fields_and_defaults() {
    implement!([Clone + Debug] Job);
    let _: fn(&str) -> Result<Job, Error> = Job::new;
    let _: fn(&str, &Programs) -> Result<Job, Error> = Job::with_programs;

    let mut job = Job::new("pagerank,ppr,bfs,sssp,wcc").unwrap();
    let Job {
        iterations, damping, normalize, undirected, weighted, repeats, ids, om, engine, ..
    } = job.clone();
    assert_eq!((iterations, damping), (Iterations::UntilConverged(1000), 0.85f64));
    assert_eq!([normalize, undirected, weighted], [false; 3]);
    assert_eq!((repeats, ids, engine), (Repeats::Merge, IdMatching::Text, Engine::Auto));
    assert!(matches!(om, Om::Bytes(_)));
    (job.iterations, job.damping, job.om, job.engine) = (iterations, damping, om, engine);
    (job.normalize, job.undirected, job.weighted) = (normalize, undirected, weighted);
    (job.repeats, job.ids) = (repeats, ids);
}

#[test]
fn errors_keep_their_variants() {
    implement!([std::error::Error] Error);
    let _: [fn(String) -> Error; 4] =
        [Error::TooLarge, Error::Parties, Error::Protocol, Error::System];
    let Err(Error::InvalidOption { option, problem, .. }) = "fast".parse::<Engine>() else {
        panic!("`fast` is not an engine");
    };
    let (option, problem): (&'static str, String) = (option, problem);
    assert!(option == "--engine" && problem.contains("fast"), "{option}: {problem}");
}

#[cfg(feature = "party")]
mod party {
    use std::hash::Hash;

    use oblige::{Graph, GraphError, Label, Outcome, Results, Value};

    use super::*;

    fn graphs() -> Result<Vec<Graph>, GraphError> {
        let (mut north, mut south) = (Graph::new("north"), Graph::new(String::from("south")));
        let () = north.add_edge("alice", "bob")?;
        let () = north.add_source("alice")?;
        let () = south.add_weighted_edge("bob", "carol", 2.5f64)?;
        let () = south.add_vertex("dave")?;
        Ok(vec![north, south])
    }

    #[test]
    fn graphs_keep_their_methods_and_errors() {
        implement!([Clone + Debug] Graph);
        implement!([Clone + PartialEq + std::error::Error] GraphError);
        let _: fn(usize) -> GraphError = GraphError::LongId;
        let _: fn(String) -> GraphError = GraphError::NothingToMatch;
        let _: GraphError = GraphError::TooManyVertices;

        let mut graph = Graph::new("north");
        assert_eq!(Graph::name(&graph), "north");
        assert_eq!(graph.add_weighted_edge("a", "b", -1.0), Err(GraphError::Weight(-1.0)));
        let error = Error::from(graph.add_vertex(" ").unwrap_err());
        assert!(matches!(error, Error::Graph(GraphError::EmptyId)));
    }

    #[test]
    fn a_run_keeps_its_results() {
        implement!([Debug] Outcome, Results);
        implement!([Copy + Debug + PartialEq] Value);
        implement!([Copy + Debug + Display + Eq + Ord + Hash] Label);
        let run: fn(&Job, Vec<Graph>) -> Result<Outcome, Error> = oblige::run;

        let mut job =
            Job::with_programs("bfs,sssp,wcc,everything,reach,group,way", &programs()).unwrap();
        job.iterations = Iterations::Fixed(5);
        let outcome = run(&job, graphs().unwrap()).unwrap();
        let parties: &[Results] = outcome.parties();
        assert_eq!(parties.iter().map(Results::name).collect::<Vec<&str>>(), ["north", "south"]);
        let south: &Results = outcome.party("south").unwrap();
        assert_eq!(south.vertices().len(), 3);
        assert_eq!(south.vertices().collect::<Vec<&str>>(), ["bob", "carol", "dave"]);
        assert_eq!((south.converged("bfs"), south.iterations("bfs")), (Some(true), Some(5u32)));
        assert_eq!(south.values("bfs").unwrap().len(), 3);

        let values = |algorithm| south.values(algorithm).unwrap().collect::<Vec<Value>>();
        assert_eq!(values("bfs"), [Value::Count(1u32), Value::Count(2), Value::NotReached]);
        assert_eq!(values("reach"), [Value::Count(7), Value::Count(7), Value::NotReached]);
        assert_eq!(values("everything"), [Value::Score(1.0f64); 3]);
        for algorithm in ["sssp", "way"] {
            assert_eq!(south.value(algorithm, "carol"), Some(Value::Distance(3.5f64)));
        }
        let [Value::Label(bob), Value::Label(carol), Value::Label(dave)] = values("wcc")[..] else {
            panic!("components are labels");
        };
        assert!(bob == carol && bob != dave && bob.to_string().len() == 33);
        assert!(matches!(south.value("group", "dave"), Some(Value::Label(_))));
        assert!(south.values("pagerank").is_none() && south.value("bfs", "alice").is_none());
    }
}

#[cfg(feature = "cli")]
const _: fn(Programs) -> ExitCode = oblige::cli::main;
