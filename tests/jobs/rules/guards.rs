//! Ties, the guards, and rules that cannot be.

use oblige::programs::Programs;
use oblige::{Engine, Job, Step, Value, Withheld};

use super::{Bank, run, with};
use crate::{ENGINES, job};

#[test]
fn ties_are_in_a_new_random_order_in_each_run() {
    const RUNS: usize = 240;
    let star = Bank::new(&[(0, 1), (0, 2), (0, 3), (0, 4)], &[], &[0]);
    for engine in ENGINES {
        // One job, so that the tokens are the same each time.
        let job = with(job("bfs", engine), &[("release", "top:2")]);
        let mut times = [[0; 2]; 4];
        for _ in 0..RUNS {
            let outcome = run(&job, std::slice::from_ref(&star));
            for (leaf, times) in (1..).zip(&mut times) {
                if let Some(Value::Place(place)) =
                    outcome.parties()[0].value("bfs", &format!("{leaf}"))
                {
                    times[place as usize - 1] += 1;
                }
            }
        }
        // Each is 60 on average, and 20 is six standard deviations below that.
        assert!(times.as_flattened().iter().all(|times| *times > 20), "{engine}: {times:?}");
    }
}

#[test]
fn a_large_party_gets_its_exact_top_on_several_threads() {
    // A path, whose last vertex is the source.
    let length = 200_000;
    let edges: Vec<_> = (0..length).map(|at| (at + 1, at)).collect();
    let job = with(job("bfs", Engine::Route), &[("release", "top:20"), ("iterations", "30")]);
    let outcome = run(&job, &[Bank::new(&[(7, 8)], &[], &[]), Bank::new(&edges, &[], &[length])]);
    let results = &outcome.parties()[1];
    for (id, value) in results.vertices().zip(results.values("bfs").unwrap()) {
        let hops = length - id.parse::<u32>().unwrap();
        assert_eq!(value, if (1..=20).contains(&hops) { Value::Place(hops) } else { Value::NoHit });
    }
}

#[test]
fn too_few_sources_withhold_only_the_steps_that_need_them() {
    // 1 only pays, and both mark it; 3 is only paid, in the other's data; 9 has no edge.
    let banks = [Bank::new(&[(1, 2)], &[], &[1, 3, 9]), Bank::new(&[(2, 3)], &[], &[1])];
    let without = [Bank::new(&[(1, 2)], &[], &[]), Bank::new(&[(2, 3)], &[], &[])];
    for (engine, undirected) in ENGINES.into_iter().flat_map(|e| [(e, "false"), (e, "true")]) {
        for (banks, least, expected) in [
            (&banks, "2", None),
            (&banks, "3", Some(Withheld::TooFewSources)),
            (&without, "3", Some(Withheld::NoSources)),
            (&without, "0", Some(Withheld::NoSources)),
            (&without, "none", None),
        ] {
            let options = [("least-sources", least), ("undirected", undirected)];
            for results in run(&with(job("ppr,wcc", engine), &options), banks).parties() {
                assert_eq!(results.withheld("ppr"), expected, "{engine}, {least}");
                let value = results.value("ppr", "2").unwrap();
                assert!(
                    expected.map_or(matches!(value, Value::Score(_)), |why| value
                        == Value::Withheld(why))
                );
                assert!(matches!(results.value("wcc", "2"), Some(Value::Label(_))));
            }
        }
    }
}

#[test]
fn a_party_learns_if_under_one_percent_of_its_vertices_are_shared() {
    let star = |hub: u32, leaves: u32| Vec::from_iter((1..=leaves).map(|leaf| (hub, hub + leaf)));
    for engine in ENGINES {
        // The first shares one vertex, of 100 and then of 101.
        for (leaves, is_few) in [(99, false), (100, true)] {
            let banks = [star(0, leaves), vec![(0, 500), (500, 501)], star(500, 3), star(900, 1)];
            let outcome = run(&job("wcc", engine), &banks.map(|edges| Bank::new(&edges, &[], &[])));
            let told: Vec<_> = outcome.parties().iter().map(|party| party.shares_few()).collect();
            assert_eq!(told, [is_few, false, false, true], "{engine}");
        }
        assert!(
            !run(&job("wcc", engine), &[Bank::new(&[(1, 2)], &[], &[])]).parties()[0].shares_few()
        );
    }
}

#[test]
fn claims_are_told_apart_among_the_most_parties_that_a_job_can_have() {
    // Each even party also claims the account of the party after it.
    let bank = |number: u32| {
        let own = if number.is_multiple_of(2) { vec![number, number + 1] } else { vec![number] };
        Bank::new(&[(number, (number + 1) % 1024)], &own, &[])
    };
    let job = with(job("wcc", Engine::Route), &[("results", "own"), ("iterations", "1")]);
    let outcome = run(&job, &Vec::from_iter((0..1024).map(bank)));
    for (number, results) in outcome.parties().iter().enumerate() {
        assert!(results.contested().eq([&*(number | 1).to_string()]), "{number}");
    }
}

#[test]
fn further_columns_that_are_not_listed_are_not_given() {
    let options = [("weighted", "true"), ("release", "top:1"), ("also", "OUT_WEIGHT")];
    let outcome = run(
        &with(job("degrees,pagerank", Engine::Grid), &options),
        &[Bank::new(&[(1, 2), (3, 2), (2, 3)], &[], &[])],
    );
    let results = &outcome.parties()[0];
    assert!(results.headings().eq(["in_degree_place", "out_weight", "pagerank_place"]));
    assert!(results.values("out_weight").unwrap().eq([
        Value::NoHit,
        Value::Score(1.0),
        Value::NoHit
    ]));
}

#[test]
fn a_bad_rule_gets_an_error_that_says_what_is_allowed() {
    let error = |algorithm: &str, options: &[(&str, &str)]| {
        let mut job = Job::new(algorithm)?;
        options.iter().try_for_each(|(key, value)| job.set(key, value))?;
        oblige::run(&job, vec![Bank::default().graph(0)]).map(drop)
    };
    let many = format!("bands:{}", Vec::from_iter((0..101).map(|n| n.to_string())).join(","));
    for rule in [
        "",
        "all",
        "top",
        "top:",
        "top:-1",
        "top:1.5",
        "top:1,2",
        "top:4294967296",
        "bands",
        "bands:",
        "bands:1,,2",
        "bands:1,1.0",
        "bands:nan",
        "bands:inf",
        "bands:0,-0",
        "values:1",
        &many,
    ] {
        let text = error("bfs", &[("release", rule)]).unwrap_err().to_string();
        assert!(
            text.starts_with("--release") && text.contains("values, bands:A,B,... or top:K"),
            "{text}"
        );
    }
    for (algorithm, options, said) in [
        ("wcc", &[("release", "top:3")][..], "labels, which take `values` alone"),
        ("bfs,wcc", &[("release", "bands:1")], "wcc gives labels"),
        ("degrees", &[("also", "out_degree")], "for the rules bands and top"),
        ("degrees", &[("release", "top:1"), ("also", "in_degree")], "use out_degree"),
        ("bfs", &[("release", "top:1"), ("also", "hops")], "no column after its first"),
        ("bfs", &[("results", "mine")], "not one of all, own"),
        ("bfs", &[("most-hits", "-1")], "a whole number from 0"),
        ("bfs", &[("least-sources", "some")], "a whole number from 0"),
    ] {
        let text = error(algorithm, options).unwrap_err().to_string();
        assert!(text.contains(said), "{text}");
    }
    let step = Step::new("bfs").with("release", "best");
    assert!(Job::from_steps([step], &Programs::builtin()).is_err());
}
