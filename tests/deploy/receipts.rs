//! Receipts, and what they prove of a party's books.

use std::path::Path;
use std::sync::Arc;

use parquet::data_type::{ByteArray, ByteArrayType};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use serde_json::Value;

use crate::ledgers::{self, BANKS, ledger, report};
use crate::site::Site;

fn shuffled(rows: &str) -> String {
    let mut lines = Vec::from_iter(rows.lines());
    fastrand::Rng::with_seed(3).shuffle(&mut lines[1..]);
    lines.join("\n") + "\n"
}

fn write_parquet(rows: &str, path: &Path) {
    let mut rows = rows.lines().map(|row| Vec::from_iter(row.split(',')));
    let (header, rows) = (rows.next().unwrap(), Vec::from_iter(rows));
    let columns: String =
        header.iter().map(|name| format!("required binary {name} (UTF8);")).collect();
    let schema = Arc::new(parse_message_type(&format!("message books {{ {columns} }}")).unwrap());
    let file = std::fs::File::create(path).unwrap();
    let mut writer = SerializedFileWriter::new(file, schema, Arc::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    for at in 0..header.len() {
        let mut column = group.next_column().unwrap().unwrap();
        let values = Vec::from_iter(rows.iter().map(|row| ByteArray::from(row[at])));
        column.typed::<ByteArrayType>().write_batch(&values, None, None).unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    writer.close().unwrap();
}

#[test]
fn a_receipt_holds_for_the_true_books_in_any_order_and_format_and_for_no_others() {
    let site = ledgers::site("--runs 2 --expires 1h --references none");
    let (_server, address) = site.serve();
    site.configure(&address, "own = '@.own'");
    // Two payments are the same in every way, and one is left out by a filter.
    let twins = ",ann0,bob0,300.00,2026-04-01 08:00:00,ok\n".repeat(2)
        + ",bob1,ann0,450.00,2026-04-01 07:00:00,ok\n";
    let books =
        ledger("ann", 1).replace(":00\n", ":00,ok\n").replace("time\n", "time,stage\n") + &twins;
    let books = books + "X1,ann0,bob0,500.00,2026-04-01 10:00:00,held\n";
    site.write("ann.csv", &format!("An export\n{books}"));
    let join = || site.by("ann", "join --keep stage:ok --skip 1").exits(0);
    join();
    BANKS[1..].iter().for_each(|bank| drop(site.by(bank, "join").exits(0)));
    let reports = format!("reference,case\n{}{}", report(&books, 0, "A"), report(&books, 1, "A"));
    site.write("reports", &reports);
    site.by("ann", "ask --cases-file reports").exits(0);
    join();
    site.by("ann", "ask --cases-file reports").exits(0);
    ["ann", "bob"].iter().for_each(|bank| drop(site.by(bank, "collect").exits(0)));
    // The supervisor has no key.
    BANKS.iter().for_each(|bank| std::fs::remove_file(site.path(&format!("{bank}.key"))).unwrap());

    let receipts = site.files("bob.out", ".receipt.json");
    let verify =
        |files: &str| site.start(&format!("verify job.toml {} --party ann {files}", receipts[0]));
    let shown = verify("ann.csv --own ann.own --cases-file reports").exits(0).stdout;
    for said in [
        "asked by:       ann",
        "uploaded exactly these",
        r#"--keep "stage:ok" --skip "1""#,
        "asked exactly this",
    ] {
        assert!(shown.contains(said), "{said}: {shown}");
    }
    site.write("mixed.csv", &shuffled(&books));
    site.write("mixed.own", &shuffled(&site.read("ann.own")));
    write_parquet(&shuffled(&shuffled(&books)), &site.path("mixed.parquet"));
    verify("mixed.csv --own mixed.own --threads 1 --cases-file reports").exits(0);
    verify("mixed.parquet --own ann.own --cases-file reports").exits(0);

    let first = books.lines().nth(1).unwrap();
    for wrong in [
        books.replace(&format!("{first}\n"), ""),
        books.clone() + "X2,ann0,nobody,500.00,2026-04-01 10:00:00,ok\n",
        books.replacen(".50", ".51", 1),
        books.replacen(":00,ok", ":01,ok", 1),
        books.replacen("P", "Q", 1),
    ] {
        site.write("wrong.csv", &wrong);
        verify("wrong.csv --own ann.own").exits(1).said("are not what ann sent");
    }
    site.write("more.own", &(site.read("ann.own") + "ann7\n"));
    verify("ann.csv --own more.own").exits(1).said("are not what ann sent");
    site.write("other", &reports.replacen(",A", ",B", 1));
    verify("ann.csv --own ann.own --cases-file other").exits(1).said("reports or sources are not");

    // Its own receipt and state give its results again.
    let own = &site.files("ann.out", ".receipt.json")[0];
    site.start(&format!(
        "verify job.toml {own} --party ann mixed.csv --own ann.own --out again.csv"
    ))
    .exits(0);
    assert_eq!(site.read("again.csv"), site.read(&own.replace(".receipt.json", ".csv")));

    // The same books have another commitment each time, so a right guess does not show without the salt.
    let [first, second] = [0, 1].map(|run| site.read(&receipts[run]).parse::<Value>().unwrap());
    let [first_run, second_run] = [&first, &second].map(|receipt| &receipt["statement"]["run"]);
    let commitment = first_run["uploads"][0]["commitment"].as_str().unwrap();
    assert_ne!(commitment, second_run["uploads"][0]["commitment"]);
    assert_ne!(first_run["ask"]["commitment"], second_run["ask"]["commitment"]);
    let path = format!("{}/{commitment}.json", site.files(".", ".state")[0]);
    let note = site.read(&path);
    let salt = note.parse::<Value>().unwrap()["salt"].as_str().unwrap().to_owned();
    assert!(!site.read(&receipts[0]).contains(&salt));
    // Nor can the party think up another filter afterwards.
    for changed in [note.replace(&salt, &"0".repeat(64)), note.replace("stage:ok", "stage:ok,lost")]
    {
        site.write(&path, &changed);
        verify("ann.csv --own ann.own").exits(1).said("its state was changed");
    }

    for (pointer, value, said) in [
        ("/statement/run/number", Value::from(2), "did not sign"),
        ("/statement/run/ask/party", "bob".into(), "did not sign"),
        ("/statement/run/uploads/0", second_run["uploads"][0].clone(), "did not sign"),
        ("/statement/results", second["statement"]["results"].clone(), "did not sign"),
        ("/evidence/time", 1.into(), "changed after"),
        ("/receipt", 2.into(), "upgrade"),
    ] {
        let mut changed = first.clone();
        *changed.pointer_mut(pointer).unwrap() = value;
        site.write("changed.json", &changed.to_string());
        site.start("verify job.toml changed.json").exits(1).said(said);
    }
}

#[test]
fn the_upload_of_a_graph_does_not_depend_on_the_order_of_rows_or_on_threads() {
    // The first has enough edges for the wiring to walk several cycles at once.
    for (job, rows, vertices) in [
        ("pagerank,wcc --weighted", 90_000, 600),
        ("trace,sssp --time-unit step --undirected", 3000, 40),
    ] {
        let site = Site::new(&["ann"], 1, &format!("{job} --iterations 1 --om none"));
        let mut random = fastrand::Rng::with_seed(5);
        let row = |_| {
            // Some edges have many rows, whose sum would round by their order.
            let most = if random.u8(..8) == 0 { 9 } else { vertices };
            let [from, to] = [(); 2].map(|()| random.u32(..most));
            format!("v{from},v{to},{},{}\n", random.f64() + 0.1, random.u8(..5))
        };
        let books =
            format!("from,to,weight,time\n{}w1,w2,1,1\n", String::from_iter((0..rows).map(row)));
        site.write("ann.csv", &books);
        let (_server, address) = site.serve();
        site.join("ann", &address, "--source v1").exits(3);
        let receipt = &site.files(&site.files(".", ".state")[0], ".receipt.json")[0];
        let verify =
            format!("verify job.toml {receipt} --party ann shown.csv --source v1 --threads 1");
        site.write("shown.csv", &shuffled(&books));
        site.start(&verify).exits(0);
        site.write("shown.csv", &books.replace("w1,w2,1,1", "w1,w2,2,1"));
        site.start(&verify).exits(1).said("are not what ann sent");
    }
}

/// A site with the stored files in this folder of the samples.
fn sample(name: &str) -> Site {
    let site = Site::empty();
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/deploy/samples");
    let mut copy = std::process::Command::new("cp");
    assert!(
        copy.arg("-R")
            .args([samples.join(name).join("."), samples.join("ann.key"), site.path("")])
            .status()
            .unwrap()
            .success()
    );
    site
}

/// If the same books come to give another upload, the version of the messages must rise.
#[test]
fn stored_receipts_and_states_of_format_1_keep_their_meaning() {
    for (name, files) in [
        ("funds-1", "--own ann.own --cases-file reports.csv"),
        ("standing-1", "--sources list.csv"),
    ] {
        let site = sample(name);
        site.start(&format!(
            "verify job.toml receipt.json --party ann ann.csv {files} --out again.csv"
        ))
        .exits(0);
        assert_eq!(site.read("again.csv"), site.read("results.csv"));
    }

    let site = sample("funds-1");
    let legend = site.path(&site.files(&site.files(".", ".state")[0], ".legend")[0]);
    let stored = std::fs::read(&legend).unwrap();
    let (_server, address) = site.serve();
    site.join("ann", &address, "--own ann.own --cases-file reports.csv --detach").exits(0);
    let collect =
        || site.start(&format!("collect job.toml --key ann.key --server {address} --out out"));
    for damaged in [
        [b"oblige-legend 2", &stored[15..]].concat(),
        stored[..stored.len() - 1].into(),
        [&stored[..60], b"?", &stored[61..]].concat(),
    ] {
        std::fs::write(&legend, damaged).unwrap();
        collect().exits(1).said("damaged or from a newer oblige");
    }
    std::fs::write(&legend, stored).unwrap();
    collect().exits(0);
    assert_eq!(site.read(&site.files("out", ".csv")[0]), site.read("results.csv"));
}
