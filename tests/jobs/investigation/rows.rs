//! The job's filters on rows, and how parties' times are compared.

use oblige::{Error, Graph, Job, Time, Value};
use proptest::prelude::*;

use super::{ledgers, run};
use crate::properties::config;
use crate::{ENGINES, job, joint};

proptest! {
    #![proptest_config(config(16))]

    #[test]
    fn a_filter_is_the_same_as_leaving_the_rows_out(
        ledgers in ledgers(),
        since in 0u32..5,
        until in 4u32..10,
        least in 0.0..60.0,
    ) {
        let counts = |p: &super::Payment| (since..=until).contains(&p.time) && p.amount >= least;
        let parts: Vec<_> = ledgers.iter().map(|ledger| ledger.part(counts)).collect();
        for engine in ENGINES {
            let mut job = job("pagerank,bfs,degrees", engine);
            let expected = crate::run(&job, &parts);
            job.set("since", since).unwrap();
            job.set("until", until).unwrap();
            job.set("least-weight", least).unwrap();
            let filtered = run(&job, &ledgers);
            for heading in ["pagerank", "hops", "in_degree", "out_degree"] {
                prop_assert_eq!(joint(&filtered, heading), joint(&expected, heading));
            }
        }
    }
}

/// How many of `times` count. Each is that of one party's payment to one account.
fn counted(times: &[&str], options: &[(&str, &str)]) -> Result<u32, Error> {
    let mut job = Job::new("degrees")?;
    options.iter().try_for_each(|(key, value)| job.set(key, value))?;
    let graph = |(number, time): (usize, &&str)| {
        let mut graph = Graph::new(format!("bank{number}"));
        graph.add_payment(&number.to_string(), "shop", 1.0, time.parse::<Time>()?).map(|()| graph)
    };
    let graphs = times.iter().enumerate().map(graph).collect::<Result<_, _>>()?;
    match oblige::run(&job, graphs)?.parties()[0].value("in_degree", "shop") {
        Some(Value::Count(count)) => Ok(count),
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_date_as_a_limit_takes_in_its_whole_day_in_the_jobs_zone() {
    let times = [
        "2026-04-02T21:59:59Z",
        "2026-04-02T22:00:00Z",
        "2026-04-03 23:59:59.9",
        "2026-04-04 00:00:00",
    ];
    for unit in ["second", "day", "auto"] {
        let day = [("since", "2026-04-03"), ("until", "2026-04-03"), ("time-unit", unit)];
        let in_zone =
            |zone, times| counted(times, &[&day[..], &[("time-zone", zone)]].concat()).unwrap();
        assert_eq!([0, 1, 2, 3].map(|at| in_zone("Europe/Paris", &times[at..=at])), [0, 1, 1, 0]);
        assert_eq!((in_zone("+02:00", &times), in_zone("UTC", &times)), (2, 1));
    }
}

#[test]
fn times_that_could_differ_in_silence_are_refused() {
    let since = ("since", "2026-01-01");
    for (times, options, words) in [
        (&["03/04/2026"][..], &[since][..], "--time-format"),
        (&["7", "2026-04-03"], &[since], "--time-unit"),
        (&["2026-04-03T10:00:00", "2026-04-03T10:00:00Z"], &[since], "--time-zone"),
        (&["2026-04-03"], &[since, ("time-unit", "second")], "no time of day"),
        (&["1775210400"], &[since, ("time-unit", "second")], "--time-format"),
        (&["2026-04-03"], &[("since", "3"), ("time-unit", "step")], "counts steps"),
        (&["7"], &[since], "--since"),
        (&["1775210400000"], &[("since", "3")], "4294967293"),
        (&["-1"], &[("since", "3")], "4294967293"),
        (&["1969-12-31"], &[since], "before 1970"),
        (&["7"], &[("since", "5"), ("until", "4")], "later than --until"),
        (&["7"], &[("since", "soon")], "give a time"),
        (&["2026-04-03"], &[since, ("time-zone", "Europe/Atlantis")], "not known"),
        (&["7"], &[("least-weight", "-1")], "from 0"),
    ] {
        let error = counted(times, options).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
    let (mut graph, mut job) = (Graph::new("only"), Job::new("degrees").unwrap());
    graph.add_edge("a", "b").unwrap();
    job.set("since", 1).unwrap();
    assert!(oblige::run(&job, vec![graph]).unwrap_err().to_string().contains("edges with none"));
}

#[test]
fn times_are_read_as_programs_write_them() {
    for (written, shown) in [
        ("12.0", "12"),
        ("2026-04-03T09:30", "2026-04-03T09:30:00"),
        ("2026-04-03 09:30:00.123456 UTC", "2026-04-03 09:30:00+00:00"),
        ("2026-04-03 09:30:00 -0330", "2026-04-03 09:30:00-03:30"),
        ("2026-04-03 09:30:00+02", "2026-04-03 09:30:00+02:00"),
        ("2026-04-03T09:30:00[Europe/Paris]", "2026-04-03T09:30:00+02:00"),
    ] {
        assert_eq!(written.parse::<Time>().unwrap().to_string(), shown);
    }
    for (written, format, shown) in [
        ("03/04/2026 9:30 PM", "%m/%d/%Y %I:%M %p", "2026-03-04T21:30:00"),
        ("20260403", "%Y%m%d", "2026-04-03"),
        ("1775208600", "%s", "2026-04-03T09:30:00Z"),
    ] {
        assert_eq!(Time::parse_as(written, format).unwrap().to_string(), shown);
    }
    for wrong in ["2026-02-30", "2026-04", "09:30", "1.5", ""] {
        assert!(wrong.parse::<Time>().is_err(), "{wrong}");
    }
}
