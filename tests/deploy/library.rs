//! Parties that use `oblige::app` and no command line. Only the server is a process.

use std::net::TcpListener;
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::Duration;

use oblige::app::{
    Context, Draft, Error, Event, Finished, Input, InputFile, JobFile, Join, Output, Progress,
    Warning, Wording, generate_key, rehearse,
};
use oblige::programs::Programs;
use oblige::{Iterations, Job, Value};

use crate::process::PATIENCE;
use crate::site::{Site, free_address};

/// North pays south's customer, who pays north's. The job is in `job.toml`.
fn two_banks() -> (Site, JobFile) {
    let site = Site::empty();
    site.write("north.csv", "from,to\nmallory,ivan\noscar,grocer\n");
    site.write("south.csv", "from,to\nivan,oscar\n");
    let keys = ["north", "south"].map(|name| generate_key(site.path(name)).unwrap().public_file);
    let (mut job, context) = (Job::new("bfs").unwrap(), Context::default());
    job.iterations = Iterations::Fixed(5);
    job.set("results", "all").unwrap();
    job.set("release", "values").unwrap();
    let written = Draft::new("Trial", "simulated", keys).finish(&job, &context).unwrap();
    written.save(site.path("job.toml")).unwrap();
    let file = JobFile::open(site.path("job.toml"), &Programs::builtin(), &context).unwrap();
    assert_eq!(file.fingerprint(), written.fingerprint());
    (site, file)
}

fn party(site: &Site, name: &str, server: &str) -> Join {
    let mut join = Join::new(Input::new([InputFile::new(site.path(&format!("{name}.csv")))]));
    (join.key, join.server) = (Some(site.path(&format!("{name}.key"))), Some(server.into()));
    join.input.source.extend((name == "north").then(|| "mallory".into()));
    join
}

fn join_both(file: &JobFile, parties: [&Join; 2]) -> [Finished; 2] {
    thread::scope(|scope| {
        let threads = parties.map(|join| scope.spawn(|| join.run(file, &Context::default())));
        threads.map(|thread| thread.join().unwrap().unwrap())
    })
}

/// Runs `task`, and cancels it a moment after `is_due` first holds for its progress.
fn cancel_at<T: Send + 'static>(
    is_due: fn(Progress) -> bool,
    task: impl FnOnce(&Context) -> Result<T, Error> + Send + 'static,
) {
    let ((due, is_now), (ended, outcome)) = (mpsc::channel(), mpsc::channel());
    let context = Context::new(move |event| {
        if matches!(event, Event::Progress(progress) if is_due(progress)) {
            let _ = due.send(());
        }
    });
    let handle = context.clone();
    thread::spawn(move || ended.send(task(&context).err()));
    is_now.recv_timeout(PATIENCE).unwrap();
    thread::sleep(Duration::from_millis(200));
    handle.cancel();
    let error = outcome.recv_timeout(PATIENCE).expect("the task goes on");
    assert!(matches!(error, Some(Error::Cancelled)), "{error:?}");
}

#[test]
fn two_parties_go_from_keys_to_saved_results() {
    let (site, file) = two_banks();
    let (server, address) = site.serve();
    let [mut north, south] = ["north", "south"].map(|name| party(&site, name, &address));
    north.output = Output::to(site.path("hops.csv"));
    north.evidence = Some(site.path("evidence.json"));
    let check = north.check(&file, &Context::default()).unwrap();
    assert_eq!([check.vertices, check.edges, check.sources], [4, 2, 1]);

    let [north, mut south] = join_both(&file, [&north, &south]);
    let expected =
        "vertex,hops,source\nmallory,0,true\nivan,1,false\noscar,2,false\ngrocer,3,false\n";
    assert_eq!(site.read("hops.csv"), expected);
    assert!(north.report().contains("\"parties\": 2") && !north.met_iteration_limit());
    assert_eq!(south.party("south").unwrap().value("bfs", "oscar"), Some(Value::Count(2)));

    // South has saved nothing yet, so the server is there to hear of it.
    let context = Context::new(|event| assert!(!matches!(event, Event::Warning(_)), "{event:?}"));
    let refused = south.save(&Output::to(site.path("south.csv")), &context).unwrap_err();
    assert!(refused.to_string().contains("never overwritten"), "{refused}");
    south.save(&Output::to(site.path("south.jsonl")), &context).unwrap();
    assert_eq!(site.read("south.jsonl").lines().count(), 2);
    server.exits(0);
    let verified = file.verify(site.path("evidence.json")).unwrap();
    assert!(verified.facts().any(|fact| fact == ("fingerprint", &file.fingerprint())));
}

#[test]
fn a_party_that_cancels_while_it_waits_can_join_again() {
    let (site, file) = two_banks();
    let (server, address) = site.serve();
    let [north, south] = ["north", "south"].map(|name| party(&site, name, &address));
    let (early, job) = (north.clone(), file.clone());
    cancel_at(|now| now == Progress::WaitingForParties, move |context| early.run(&job, context));

    for mut finished in join_both(&file, [&north, &south]) {
        assert_eq!(finished.parties()[0].value("bfs", "oscar"), Some(Value::Count(2)));
        finished.confirm(&Context::default()).unwrap();
    }
    server.exits(0);
}

#[test]
fn waiting_for_an_absent_or_a_silent_server_is_cancelled() {
    let (site, file) = two_banks();
    let (join, job) = (party(&site, "north", &free_address()), file.clone());
    cancel_at(|now| now == Progress::WaitingForServer, move |context| join.run(&job, context));

    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let join = party(&site, "north", &silent.local_addr().unwrap().to_string());
    cancel_at(|now| now == Progress::PreparingEdges, move |context| join.run(&file, context));
}

/// The progress that a rehearsal reports after it is cancelled at `is_due`.
fn after_cancelling(job: &Job, edges: &str, is_due: fn(Progress) -> bool) -> Vec<String> {
    let site = Site::empty();
    site.write("edges.csv", edges);
    let (later, handle) =
        (Arc::new(Mutex::new(Vec::new())), Arc::new(Mutex::new(Context::default())));
    let (seen, own) = (later.clone(), handle.clone());
    let context = Context::new(move |event| {
        let (Event::Progress(progress), context) = (event, own.lock().unwrap()) else { return };
        if context.is_cancelled() {
            seen.lock().unwrap().push(progress.to_string());
        } else if is_due(progress) {
            context.cancel();
        }
    });
    *handle.lock().unwrap() = context.clone();
    let input = Input::new([InputFile::new(site.path("edges.csv"))]);
    let outcome = rehearse(job, &input, &Output::to(site.path("out.csv")), &context);
    assert!(matches!(outcome, Err(Error::Cancelled)), "{outcome:?}");
    assert!(!site.path("out.csv").exists());
    later.lock().unwrap().clone()
}

#[test]
fn a_cancelled_reading_reads_no_further() {
    let (job, edges) = (Job::new("wcc").unwrap(), "1,2\n".repeat(1 << 20));
    let has_begun = |now: Progress| matches!(now, Progress::Reading { bytes: 1.., .. });
    assert_eq!(after_cancelling(&job, &edges, has_begun), [""; 0]);
}

#[test]
fn a_cancelled_run_starts_no_further_iteration() {
    let mut job = Job::new("pagerank,wcc").unwrap();
    job.iterations = Iterations::Fixed(50);
    let is_third = |now: Progress| matches!(now, Progress::Computing { iteration: 3, .. });
    assert_eq!(after_cancelling(&job, "1,2\n2,3\n", is_third), [""; 0]);
}

#[test]
fn errors_and_warnings_name_options_as_each_front_end_does() {
    let (site, file) = two_banks();
    let mut join = party(&site, "north", "no port");
    let error = join.run(&file, &Context::default()).unwrap_err();
    assert!(error.is_usage() && error.to_string().starts_with("server= \"no port\""), "{error}");

    join.input.layout.weight.set("nroth", "amount");
    let warnings = Arc::new(Mutex::new(Vec::new()));
    let seen = warnings.clone();
    let context = Context::new(move |event| {
        if let Event::Warning(warning) = event {
            seen.lock().unwrap().push(warning.clone());
        }
    });
    let error = join.check(&file, &context).unwrap_err();
    let cause = " \"amount\": no party is named \"nroth\"; use \"north\"";
    assert_eq!(error.worded(Wording::Flags), format!("--weight{cause}"));
    assert_eq!(error.to_string(), format!("weight={cause}"));
    assert_eq!(*warnings.lock().unwrap(), [Warning::UnusedWeight]);
    assert!(Warning::UnusedWeight.to_string().ends_with("add weighted="));
}

#[test]
fn two_job_files_of_one_job_have_different_ids() {
    let (site, file) = two_banks();
    let draft =
        Draft::new("Trial", "simulated", ["north.pub", "south.pub"].map(|key| site.path(key)));
    let again = draft.finish(&file.job(), &Context::default()).unwrap();
    let differing: Vec<_> = file
        .to_toml()
        .lines()
        .zip(again.to_toml().lines())
        .filter(|(a, b)| a != b)
        .map(|(a, _)| a[..5].to_owned())
        .collect();
    assert_eq!(differing, ["id = "]);
}
