//! Times oblige beside insecure peers, in one run on the same cores: `cargo bench --bench peers`.
//!
//! That runs the parts `sort`, `job`, `route` and `growth`; name some after `--` to run those alone.
//! The other parts run only if they are named. `docs/performance.md` says what each measures. Run
//! nothing else meanwhile.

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

const THREADS: usize = 2;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let parts: Vec<String> = std::env::args().skip(1).collect();
    if !parts.iter().any(|part| part == "--bench") {
        // `cargo test --all-targets` runs this too, unoptimised.
        return Ok(());
    }
    rayon::ThreadPoolBuilder::new().num_threads(THREADS).build_global()?;
    let named = |part: &str| parts.iter().any(|named| named == part);
    let wanted = |part: &str| parts.len() == 1 || named(part);
    if wanted("sort") {
        sorts::compare()?;
    }
    if wanted("job") {
        reference_job::compare()?;
    }
    if wanted("route") {
        route::compare()?;
    }
    if wanted("growth") {
        route::growth()?;
    }
    if named("loopback") {
        deployment::compare()?;
    }
    if named("read") {
        reading::compare()?;
    }
    if named("rules") {
        rules::compare()?;
    }
    if named("trace") {
        trace::compare()?;
    }
    if named("funds") {
        funds::compare()?;
    }
    if named("triangles") {
        triangles::compare()?;
    }
    if named("sizes") {
        sizes::compare()?;
    }
    if named("web") {
        sizes::web()?;
    }
    Ok(())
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
