//! Writing a job file, with comments for those who must approve it.

use std::fmt::{self, Display};

use oblige_enclave::agreement::{Agreement, FORMAT, Platform, Policy, show_duration};
use oblige_enclave::job::Iterations;

/// A TOML string. Checked text has no control characters, so two escapes are all it needs.
fn quoted(text: impl Display) -> String {
    format!("\"{}\"", text.to_string().replace('\\', "\\\\").replace('"', "\\\""))
}

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    format!("[{}]", items.into_iter().map(quoted).collect::<Vec<_>>().join(", "))
}

/// The job as TOML.
pub struct Toml<'a>(pub &'a Agreement);

impl Display for Toml<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (job, name, deadline) =
            (&self.0.job, quoted(&self.0.name), show_duration(self.0.deadline));
        let (id, limits) = (hex::encode(job.id), job.limits);
        let algorithms =
            list(job.algorithms.iter().map(|each| format!("{}@{}", each.name(), each.version())));
        let iterations = match job.iterations {
            Iterations::UntilConverged(limit) => format!("\"auto\"\nmax-iterations = {limit}"),
            count => count.to_string(),
        };
        write!(
            f,
            r#"# An oblige job. Nothing in it is secret. Every party and the server need the same one:
# `oblige job show` prints its fingerprint, and says who learns what.
format = {FORMAT}
name = {name}
# Random. Make a new job for each run that the parties agree to.
id = "{id}"
# How long the server waits for the parties, from its start.
deadline = "{deadline}"

[computation]
# Each with its version.
algorithms = {algorithms}
# A number, or "auto" to stop on convergence. The host then learns how many ran.
iterations = {iterations}
# For ranks: the damping factor, and whether pagerank sums to 1.
damping = {:?}
normalize = {}
# Whether each edge counts both ways, and whether ranks follow weights.
undirected = {}
weighted = {}
# "merge": a repeated edge is one edge. "add": every row of every party counts.
repeats = "{}"
# Which spellings of an ID are one vertex: "text", "casefold" or "alphanumeric".
ids = "{}"
# Memory for each core whose accesses the host is trusted not to watch, or "none".
om = "{}"
# "auto", "grid", "stream" or "route". All give the same results.
engine = "{}"

# The most that the parties may bring together. The server checks before it takes memory.
[limits]
vertices = {}
slots = {}

"#,
            job.damping,
            job.normalize,
            job.undirected,
            job.weighted,
            job.repeats,
            job.ids,
            job.om,
            job.engine,
            limits.vertices,
            limits.slots,
        )?;
        write_policy(&self.0.policy, f)?;
        writeln!(f, "\n# Each party's name, and its key from NAME.pub.\n[parties]")?;
        self.0.parties.iter().try_for_each(|party| {
            let bare = party.name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
            let name = if bare { party.name.clone() } else { quoted(&party.name) };
            writeln!(f, "{name} = \"{}\"", party.key)
        })
    }
}

fn write_policy(policy: &Policy, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let platform = policy.platform;
    writeln!(f, "# What the server must prove before a party sends it anything.\n[attestation]")?;
    if platform == Platform::Simulated {
        return writeln!(
            f,
            "# This protects nothing from the server's host. It is for trials.\nplatform = \"{platform}\""
        );
    }
    writeln!(
        f,
        "platform = \"{platform}\"\n# The server's program. Each party should work this out for itself."
    )?;
    for (register, value) in &policy.measurement {
        writeln!(f, "measurement.{register} = \"{value}\"")?;
    }
    writeln!(f, "# The oldest firmware to accept; 0 accepts any.")?;
    for &part in platform.tcb_parts() {
        writeln!(f, "min-tcb.{part} = {}", policy.min_tcb.get(part).unwrap_or(&0))?;
    }
    writeln!(f, "# Weaknesses to accept in the machine, out of:\n# {}", list(platform.risks()))?;
    writeln!(f, "allow = {}", list(&policy.allow))?;
    writeln!(
        f,
        "# The only machines that may serve, as `oblige verify` prints them; empty for any."
    )?;
    writeln!(f, "machines = {}", list(&policy.machines))
}
