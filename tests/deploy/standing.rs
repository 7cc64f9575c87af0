//! Standing jobs: uploads that stay and are replaced, asks, and results that wait.

use oblige::app::{Config, Context, Input, InputFile, JobFile, Output};
use oblige::programs::Programs;
use serde_json::Value;

use crate::intruders::{changed_client, next_notice, write_frame};
use crate::ledgers::{self, BANKS, ledger, report};
use crate::process::Process;
use crate::proxy::{Cut, Proxy, Traffic};
use crate::site::{Site, free_address};

/// Four banks at a server, and what each run must give.
struct Consortium {
    site: Site,
    file: JobFile,
    server: Process,
    address: String,
    /// Who asked for each run. Its rehearsal is in the folder `expected/RUN`.
    askers: Vec<&'static str>,
}

impl Consortium {
    fn config(&self, bank: &str) -> Config {
        Config::open(self.site.path(&format!("{bank}.toml"))).unwrap()
    }

    /// Notes that the bank's file is now the upload that stands.
    fn stands(&self, bank: &str) {
        self.site.write(&format!("{bank}.stands"), &self.site.read(&format!("{bank}.csv")));
    }

    fn join(&self, bank: &str, rows: &str) {
        self.site.write(&format!("{bank}.csv"), rows);
        self.config(bank).join(&self.file).detach(&self.file, &Context::default()).unwrap();
        self.stands(bank);
    }

    /// Writes the bank's reports for the next run, which are more in some runs than in others.
    fn write_reports(&self, bank: &str) {
        let (rows, run) = (self.site.read(&format!("{bank}.stands")), self.askers.len() + 1);
        let reports =
            (0..1 + run % 3).map(|at| report(&rows, 7 * run + at, &format!("C{run}-{at}")));
        self.site.write(
            &format!("{bank}.reports"),
            &format!("reference,case\n{}", String::from_iter(reports)),
        );
    }

    fn expect_run(&mut self, asker: &'static str) {
        self.askers.push(asker);
        let of =
            |bank, kind| InputFile::new(self.site.path(&format!("{bank}.{kind}"))).of_party(bank);
        let mut input = Input::new(BANKS.map(|bank| of(bank, "stands")));
        (input.own, input.cases_file) =
            (BANKS.map(|bank| of(bank, "own")).into(), vec![of(asker, "reports")]);
        let output = Output::to(self.site.path(&format!("expected/{}", self.askers.len())));
        self.file.rehearse(&input, &output, &Context::default()).unwrap();
    }

    fn ask(&mut self, bank: &'static str) {
        self.write_reports(bank);
        let run = self.config(bank).ask().run(&self.file, &Context::default()).unwrap();
        self.expect_run(bank);
        assert_eq!(run as usize, self.askers.len());
    }

    fn traffic(&self, bank: &str, command: &str) -> Traffic {
        let proxy = Proxy::new(&self.address, Cut::Never);
        self.site.by(bank, &format!("{command} --server {}", proxy.address)).exits(0);
        proxy.traffic()
    }

    /// Kills a client at the `cut`. The server is not even told, until the result is dropped.
    fn kill(&self, bank: &str, command: &str, cut: Cut) -> impl Sized + use<> {
        let proxy = Proxy::new(&self.address, cut);
        let client = self.site.by(bank, &format!("{command} --server {}", proxy.address));
        let stalled = proxy.stall();
        client.kill();
        stalled
    }
}

/// Just before and just after the end of each thing that the client says, but for the last byte of all.
fn steps(usual: &Traffic) -> Vec<Cut> {
    let ends = usual.turns.iter().flat_map(|&end| [end - 1, end]);
    ends.filter(|at| *at < usual.up).map(Cut::Up).collect()
}

#[test]
fn three_days_of_four_banks_give_what_rehearsals_give() {
    let site = ledgers::site("--runs 40 --expires 1h");
    let (server, address) = site.serve();
    site.configure(&address, "own = '@.own'\ncases-file = '@.reports'");
    let file =
        JobFile::open(site.path("job.toml"), &Programs::builtin(), &Context::default()).unwrap();
    let mut all = Consortium { site, file, server, address, askers: Vec::new() };
    let mut follower = all.site.by("cat", "collect --follow");
    let mut hung = Vec::new();

    // On the first day, asks are killed at each step.
    BANKS.iter().for_each(|bank| all.join(bank, &ledger(bank, 1)));
    let usual = [(); 2].map(|()| {
        all.write_reports("ann");
        let traffic = all.traffic("ann", "ask");
        all.expect_run("ann");
        traffic
    });
    assert_eq!(usual[0].up, usual[1].up, "two reports and three take the same bytes");
    all.write_reports("ann");
    hung.extend(steps(&usual[0]).into_iter().map(|cut| all.kill("ann", "ask", cut)));
    // One that has been sent has its run, with nobody waiting for it.
    hung.push(all.kill("ann", "ask", Cut::Up(usual[0].up)));
    all.expect_run("ann");
    all.server.says("run 3 for ann");
    (0..12).for_each(|turn| all.ask(BANKS[turn % 4]));
    ["ann", "bob", "dan"].iter().for_each(|bank| drop(all.site.by(bank, "collect").exits(0)));

    // On the second, dan is away, ann mends a slip, and bob's uploads are killed at each step.
    all.join("ann", &ledger("ann", 2).replace("ann1", "ann9"));
    all.ask("bob");
    all.join("ann", &ledger("ann", 2));
    all.join("cat", &ledger("cat", 2));
    all.site.write("bob.csv", &ledger("bob", 2));
    let usual = all.traffic("bob", "join");
    all.join("bob", &ledger("bob", 1));
    all.site.write("bob.csv", &ledger("bob", 2));
    for cut in steps(&usual) {
        hung.push(all.kill("bob", "join", cut));
        all.ask("bob");
    }
    all.ask("ann");
    all.server.says(&format!("run {} for", all.askers.len()));
    hung.push(all.kill("bob", "join", Cut::Up(usual.up)));
    all.server.says("bob sent its graph");
    all.stands("bob");
    (0..9).for_each(|turn| all.ask(BANKS[turn % 3]));

    // On the third, dan uploads before it collects, and ann is killed at each step of collecting.
    BANKS.iter().for_each(|bank| all.join(bank, &ledger(bank, 3)));
    all.site.by("ann", "collect").exits(0);
    all.ask("dan");
    let usual = all.traffic("ann", "collect");
    for cut in steps(&usual).into_iter().chain([Cut::Down(usual.down * 3 / 4)]) {
        all.ask("cat");
        hung.push(all.kill("ann", "collect", cut));
        all.site.by("ann", "collect").exits(0);
    }
    while all.askers.len() < 50 {
        all.ask(BANKS[all.askers.len() % 4]);
    }
    follower.says("-000050.csv");

    let (site, mut rows) = (&all.site, 0);
    for bank in BANKS {
        std::fs::remove_file(site.path(&format!("{bank}.csv"))).unwrap();
        site.by(bank, "collect").exits(0);
        site.by(bank, "collect").exits(0).said("no results wait");
        let results = site.files(&format!("{bank}.out"), ".csv");
        assert_eq!(results.len(), 50, "{bank}");
        for ((run, file), asker) in (1..).zip(results).zip(&all.askers) {
            assert!(file.ends_with(&format!("-{run:06}.csv")), "{file}");
            assert_eq!(
                site.read(&file),
                site.read(&format!("expected/{run}/{bank}.csv")),
                "{file}"
            );
            let told: Value = site.read(&file.replace(".csv", ".report.json")).parse().unwrap();
            assert!(told["job"]["run"] == run && told["job"]["asked_by"] == *asker, "{told}");
            assert!(told["job"]["upload_age_seconds"]["dan"].is_u64(), "{told}");
            rows += site.read(&file).lines().count() - 1;
        }
    }
    assert!(rows > 200, "{rows}");
    assert!(site.files(".", ".state").iter().all(|state| site.files(state, ".legend").len() == 1));
}

/// Two parties at the server of a standing job over accounts, with their settings.
fn pair(options: &str) -> (Site, Process, String) {
    let site = Site::new(&["ann", "bob"], 300, &format!("{options} --om none"));
    let (server, address) = site.serve();
    site.configure(&address, "");
    (site, server, address)
}

const BFS: &str = "bfs --iterations auto --expires 1h";

#[test]
fn each_ask_has_its_own_sources_and_steps_without_any_stay_right() {
    let steps = "bfs,ppr,risk,pagerank,triangles --iterations 30 --least-sources 1";
    let (site, _server, _) = pair(&format!("{steps} --runs 3 --expires 1h --most-sources 3"));
    let vertex = |party: &str, row: usize| {
        site.read(&format!("{party}.csv"))
            .lines()
            .nth(row)
            .unwrap()
            .split(',')
            .next()
            .unwrap()
            .to_owned()
    };
    site.by("ann", "join --source v0").exits(2).said("with `oblige ask`");
    ["ann", "bob"].iter().for_each(|party| drop(site.by(party, "join").exits(0)));
    for (run, (asker, row)) in (1..).zip([("ann", 1), ("bob", 5), ("ann", 9)]) {
        site.write(
            "list",
            &format!("account,grade\n{},2\n{},0.5\n", vertex(asker, row), vertex(asker, row + 1)),
        );
        let asked = site.by(asker, "ask --sources list --source-weight grade").exits(0);
        assert_eq!(asked.stdout, format!("{run}\n"));
        let flags = format!("--sources {asker}=list --source-weight grade");
        site.start(&format!("run --job job.toml ann.csv bob.csv {flags} --out expected")).exits(0);
        for party in ["ann", "bob"] {
            site.by(party, "collect").exits(0).said(&format!("which {asker} asked for"));
            let file = &site.files(&format!("{party}.out"), ".csv")[run - 1];
            assert_eq!(site.read(file), site.read(&format!("expected/{party}.csv")), "{file}");
        }
    }
    site.by("bob", "ask").exits(2).said("has no source");
    site.by("bob", "ask --source nobody").exits(2).said("is not in your upload");
    let many: String = (1..9).map(|row| format!(" --source {}", vertex("bob", row))).collect();
    site.by("bob", &format!("ask{many}")).exits(1).said("--most-sources is 3");
    site.by("bob", "join").exits(0).said("asked for 1 of your 3 runs");
}

#[test]
fn an_ask_waits_for_a_quorum_and_its_sources_bring_their_times_and_cases() {
    let job = "trace --iterations 3 --time-unit step --om none --quorum 2 --runs 2 --expires 1h";
    let site = Site::new(&["ann", "bob", "cat"], 1, job);
    site.write("bob.csv", "from,to,time\nm,x,2\nm,y,9\n");
    site.write("cat.csv", "from,to,time\nv,m,1\nv,m,5\n");
    site.write("theft", "account,time,case\nv,3,FR-7\n");
    let (_server, address) = site.serve();
    site.configure(&address, "");
    let flags = "--source-time time --source-case case";
    let ask = || site.by("cat", &format!("ask --sources theft {flags}"));
    ask().exits(1).said("no upload of this party");
    site.by("cat", "join").exits(0);

    // Its rows would mean others in a new upload.
    let mut stale = ask();
    stale.says("waiting for ann and bob");
    site.by("cat", "join").exits(0);
    stale.exits(1).said("is not counted");

    let mut waiting = ask();
    waiting.says("waiting for ann and bob");
    site.by("bob", "join").exits(0);
    waiting.exits(0).said("1 of your 2 runs");
    site.start(&format!(
        "run --job job.toml bob.csv cat.csv --sources cat=theft {flags} --out expected"
    ))
    .exits(0);
    for party in ["bob", "cat"] {
        site.by(party, "collect").exits(0).said("ran without ann");
        let rows = site.read(&site.files(&format!("{party}.out"), ".csv")[0]);
        assert!(
            rows.contains("FR-7") && rows == site.read(&format!("expected/{party}.csv")),
            "{rows}"
        );
    }
    site.by("ann", "collect").exits(0).said("no results wait");
}

#[test]
fn an_ask_past_the_count_is_refused_also_from_a_changed_client() {
    let (site, _server, address) = pair(&format!("{BFS} --runs 2"));
    ["ann", "bob"].iter().for_each(|party| drop(site.by(party, "join").exits(0)));
    // An ask whose connection breaks before the answer counts once.
    let proxy = Proxy::new(&address, Cut::Never);
    site.by("ann", &format!("ask --source v0 --server {}", proxy.address)).exits(0);
    let proxy = Proxy::new(&address, Cut::Up(proxy.traffic().up));
    let ask = site.by("bob", &format!("ask --source v150 --server {}", proxy.address));
    drop(proxy.stall());
    assert_eq!(ask.exits(0).said("1 of your 2 runs").stdout, "2\n");

    // These are both let in while one run is left.
    let mut clients = [(); 2].map(|()| changed_client(&site, "ann", &address, "ask"));
    clients.iter_mut().for_each(|client| assert_eq!(next_notice(client), r#""upload""#));
    for (client, answer) in clients.iter_mut().zip([r#"{"ran":3}"#, r#"{"stop":"spent"}"#]) {
        write_frame(client, 2, &[0xff; 2 * 1008 * 4]);
        assert_eq!(next_notice(client), answer);
    }
    site.by("ann", "join").exits(0);
    site.by("ann", "ask --source v0")
        .exits(1)
        .said("all the runs that the job allows it, which is 2");
    site.by("bob", "ask --source v150").exits(0);
}

#[test]
fn an_expired_job_is_refused_by_the_server_and_by_a_partys_own_clock() {
    let (site, mut server, address) = pair("bfs --iterations 3 --runs 2 --expires 1s");
    server.says("to tell ann and bob");
    for task in ["ask", "replace"] {
        assert_eq!(
            next_notice(&mut changed_client(&site, "ann", &address, task)),
            r#"{"stop":"expired"}"#
        );
    }
    for command in ["join", "ask --source v0"] {
        site.by("ann", &format!("{command} --server {}", free_address()))
            .exits(1)
            .said("the job expired at 2");
    }
    for party in ["ann", "bob"] {
        site.by(party, "collect --follow").exits(0).said("the job is over");
    }
    server.exits(0);
    site.by("ann", "collect").exits(0).said("the job is over");
}

#[test]
fn a_party_is_told_of_results_that_waited_past_the_deadline() {
    let (site, _server, _) = pair(&format!("{BFS} --runs 2 --deadline 1s"));
    ["ann", "bob"].iter().for_each(|party| drop(site.by(party, "join").exits(0)));
    site.by("ann", "ask --source v0").exits(0).said("kept until about 2");
    std::thread::sleep(std::time::Duration::from_secs(1));
    // The server looks at the clock before each run.
    site.by("ann", "ask --source v0").exits(0);
    site.by("bob", "collect").exits(0).said("were dropped");
    assert!(site.files("bob.out", "000001.csv").is_empty());
}

#[test]
fn a_malformed_upload_falls_away_and_the_ask_waits_for_a_sound_one() {
    let (site, mut server, address) = pair(&format!("{BFS} --runs 1"));
    site.by("ann", "join").exits(0);
    let file =
        JobFile::open(site.path("job.toml"), &Programs::builtin(), &Context::default()).unwrap();
    let party =
        oblige_party::upload::Party::new(&file.current().unwrap().job, oblige::Graph::new("bob"))
            .unwrap();
    let mut bob = changed_client(&site, "bob", &address, "replace");
    assert_eq!(next_notice(&mut bob), r#""upload""#);
    for (number, mut message) in party.upload(oblige_protocol::wire::Round::Graph).enumerate() {
        message
            .iter_mut()
            .skip(if number < 2 { usize::MAX } else { 18 })
            .for_each(|byte| *byte = 0);
        write_frame(&mut bob, 2, &message);
    }
    let ask = site.by("ann", "ask --source v0");
    assert!(server.says("a run failed").contains("\"bob\" is not well formed"));
    site.by("bob", "join").exits(0);
    assert_eq!(ask.exits(0).stdout, "1\n");
}

#[test]
fn after_the_server_dies_every_party_is_told_and_joins_again_only_with_restart() {
    let site = Site::new(&["ann", "bob"], 300, &format!("{BFS} --runs 1 --om none"));
    let (first, address) = site.serve_at(&free_address());
    site.configure(&address, "");
    ["ann", "bob"].iter().for_each(|party| drop(site.by(party, "join").exits(0)));
    let mut follower = site.by("bob", "collect --follow");
    site.by("ann", "ask --source v0").exits(0);
    follower.says("wrote");
    first.kill();
    site.by("ann", "collect --wait 0").exits(1).said("no answer from");

    let (_second, _) = site.serve_at(&address);
    follower.exits(1).said("--restart");
    for command in ["join", "ask --source v0", "collect"] {
        site.by("ann", command).exits(1).said("--restart").said("counts runs from 0");
    }
    ["ann", "bob"].iter().for_each(|party| drop(site.by(party, "join --restart").exits(0)));
    assert_eq!(site.by("ann", "ask --source v1").exits(0).stdout, "1\n");
    // The new server's first run does not take the place of the old one's.
    site.by("bob", "collect").exits(0);
    assert_eq!(site.files("bob.out", "-000001.csv").len(), 2);
}
