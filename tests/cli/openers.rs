//! Small files that open large. Under a cap on memory, each gives a result or names its limit.

use std::io::{Cursor, Write};
use std::process::Command;

use crate::sandbox::{BINARY, Ran, Sandbox};
use crate::tools::samples;

/// Runs in 2 GB of address space.
fn capped(sandbox: &Sandbox, file: &str) -> Ran {
    let script =
        format!("ulimit -v 2000000; RAYON_NUM_THREADS=2 exec \"$0\" run wcc {file} --threads 2");
    Command::new("sh")
        .args(["-c", &script, BINARY])
        .current_dir(sandbox.path(""))
        .output()
        .unwrap()
        .into()
}

fn tight_gzip(content: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn parquet_and_arrow() {
    let sandbox = samples();
    assert_eq!(
        capped(&sandbox, "large/pyarrow-long-id.parquet").column("vertex"),
        ["x".repeat(60_000)]
    );
    capped(&sandbox, "large/pyarrow-huge-page.parquet")
        .fails(1, &["a page", "limit of 134,217,728 bytes"]);
    capped(&sandbox, "large/pyarrow-huge-batch.feather")
        .fails(1, &["a batch", "limit of 134,217,728 bytes"]);
    capped(&sandbox, "large/pyarrow-equal-rows.parquet").fails(1, &["limit of 16,777,216 rows"]);
}

#[test]
fn equal_rows_and_empty_lines() {
    for (line, named) in [("1,2\n", "limit of 16,777,216 rows"), ("\n", "more empty lines")] {
        let member = tight_gzip(line.repeat(1 << 20).as_bytes());
        let content = [tight_gzip("1,2\n".repeat(100).as_bytes()), member.repeat(1024)].concat();
        capped(&Sandbox::with(content), "a.csv").fails(1, &[named]);
    }
}

#[test]
fn equal_rows_of_json() {
    let member = tight_gzip("{\"source\":1,\"target\":2}\n".repeat(1 << 16).as_bytes());
    capped(&Sandbox::with(member.repeat(1024)), "a.csv").fails(1, &["limit of 4,194,304 rows"]);
}

#[test]
fn long_ids_that_all_differ() {
    let start = tight_gzip(&[b'x'; 60_000]);
    let row = |at| [start.clone(), crate::sandbox::gzip(format!("{at},a\n").as_bytes())].concat();
    let content: Vec<u8> = (0..4000).flat_map(row).collect();
    capped(&Sandbox::with(content), "a.csv").fails(1, &["bytes of distinct IDs"]);
}

#[test]
fn a_workbook_with_huge_strings() {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let options = zip::write::SimpleFileOptions::default().compression_level(Some(3));
    zip.start_file("xl/workbook.xml", options).unwrap();
    zip.start_file("xl/sharedStrings.xml", options).unwrap();
    (0..200).for_each(|_| zip.write_all(&[b'x'; 1 << 20]).unwrap());
    let mut workbook = zip.finish().unwrap().into_inner();
    capped(&Sandbox::with(&workbook), "a.csv")
        .fails(1, &["the workbook", "limit of 134,217,728 bytes"]);
    // The directory now says that the strings are short.
    let entry = workbook.windows(4).rposition(|bytes| bytes == b"PK\x01\x02").unwrap();
    workbook[entry + 24..entry + 28].copy_from_slice(&1000u32.to_le_bytes());
    capped(&Sandbox::with(workbook), "a.csv").fails(1, &["not a readable xlsx"]);
}

/// The file ends with a fault, which reading never gets to.
#[test]
fn rows_past_the_limits_of_the_job_are_refused_while_they_are_read() {
    let check = |limits: &str, rows: String| -> Ran {
        let sandbox = Sandbox::with(rows);
        let run = |arguments: &str| Ran::from(sandbox.command(arguments).output().unwrap());
        run("keygen ann").ok();
        run("keygen bob").ok();
        let parties =
            "--party ann.pub --party bob.pub --name trial --platform simulated --results all";
        let job = run(&format!("job init wcc --iterations 5 {parties} --ids casefold {limits}"))
            .ok()
            .stdout;
        std::fs::write(sandbox.path("job.toml"), job).unwrap();
        run("join job.toml a.csv --key ann.key --check")
    };
    let many =
        || (0..300_000).map(|at| format!("{},{}\n", at % 1000, at / 1000)).collect::<String>();
    check("--max-vertices 900", many() + "short\n").fails(1, &["a.csv", "limit on vertices, 900"]);
    check("--max-slots 5000", many() + "short\n").fails(1, &["a.csv", "limit on slots, 5,000"]);
    let repeats = "a,b\nA,B\n".repeat(100_000) + "GB33 BUKB 2020 1555 5555 55,b\n";
    check("--max-vertices 3 --max-slots 5000", repeats).warns(&["IBAN", "--ids alphanumeric"]);
}
