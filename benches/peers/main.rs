//! Times oblige beside insecure peers, in one run on the same cores: `cargo bench --bench peers`.
//!
//! That runs the parts `route`, `banks` and `cores`. Name any parts after `--` to run those instead,
//! and give `--threads=N` for other than two threads. `docs/performance.md` says what each measures.
//! Run nothing else meanwhile.

mod binning;
mod cores;
mod deployment;
mod files;
mod funds;
mod peer;
mod plain_funds;
mod reading;
mod reference_job;
mod route;
mod rules;
mod sizes;
mod sorts;
mod trace;
mod triangles;

type Part = fn() -> Result<(), Box<dyn std::error::Error>>;

/// The first three are the usual ones.
const PARTS: &[(&str, Part)] = &[
    ("route", route::reference_job),
    ("banks", route::bank_job),
    ("cores", cores::compare),
    ("growth", route::growth),
    ("read", reading::compare),
    ("rules", rules::compare),
    ("trace", trace::compare),
    ("funds", funds::compare),
    ("triangles", triangles::compare),
    ("sort", || Ok(sorts::compare()?)),
    ("job", reference_job::compare),
    ("sizes", sizes::compare),
    ("web", sizes::web),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    if !std::env::args().any(|argument| argument == "--bench") {
        // `cargo test --all-targets` runs this too, unoptimised.
        return Ok(());
    }
    let (mut threads, mut parts) = (2, Vec::new());
    for argument in std::env::args().skip(1).filter(|argument| argument != "--bench") {
        match argument.strip_prefix("--threads=") {
            Some(count) => threads = count.parse()?,
            None => {
                let part = PARTS.iter().find(|(name, _)| *name == argument);
                parts.push(*part.ok_or(format!("there is no part {argument:?}"))?);
            }
        }
    }
    rayon::ThreadPoolBuilder::new().num_threads(threads).build_global()?;
    if parts.is_empty() { &PARTS[..3] } else { &parts }.iter().try_for_each(|(_, run)| run())
}

fn threads() -> usize {
    rayon::current_num_threads()
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = std::time::Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
