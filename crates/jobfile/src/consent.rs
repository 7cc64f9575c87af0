//! A job in plain words, for whoever must sign it.

pub mod attestation;
mod changes;
mod disclosure;
mod lies;
mod money;
mod page;
mod standing;

use std::fmt::Display;

use oblige_protocol::job::{
    FixedSizes, Form, IdMatching, Iterations, Job, Om, OptionSpec, PairLimit, Repeats, Step,
    TimeUnit,
};
use oblige_protocol::terms::Platform;

pub use self::changes::changes;
pub(crate) use self::disclosure::choice_of_release;
pub use self::disclosure::gives_everything;
pub use self::money::paid_from;
pub use self::page::page;
use crate::read::FORMAT_1_KEYS;
use crate::{Agreement, JobFacts};

const WIDTH: usize = 88;

/// All of it, of which [`page`] has what is to be signed.
pub fn full(agreement: &Agreement) -> String {
    with_head(agreement, &sections(agreement))
}

fn with_head(agreement: &Agreement, sections: &[(&str, Vec<String>)]) -> String {
    let mut text = format!(
        "Job:         {}\nFingerprint: {}\n\n",
        agreement.name,
        hex::encode(agreement.fingerprint())
    );
    text += "Compare the fingerprint with every other party, in a way that you already trust.\n";
    if agreement.policy.platform == Platform::Simulated {
        text += "\nTHIS IS A TRIAL. Whoever runs the server can read every party's data.\n";
    }
    text += "\nThe parties\n";
    let width = agreement.parties.iter().map(|party| party.name.chars().count()).max().unwrap_or(0);
    for party in &agreement.parties {
        text += &format!("  {:width$}  {}\n", party.name, party.key);
    }
    for (heading, points) in sections {
        text += &format!("\n{heading}\n");
        text.extend(points.iter().map(|point| wrapped(point, "  -", "   ")));
    }
    text
}

fn sections(agreement: &Agreement) -> [(&'static str, Vec<String>); 9] {
    [
        ("Why", standing::grounds(&agreement.job)),
        ("What is computed", computed(agreement)),
        ("How often, and until when", standing::how_often(agreement)),
        ("What each party learns", parties_learn(agreement)),
        ("What each party can work out from that", disclosure::inferences(&agreement.job)),
        ("What a party that lies can do besides", lies::of(agreement)),
        ("What the server's host learns, and any party may", host_learns(agreement)),
        ("What the server must prove", attestation::proved(agreement)),
        ("What this does not protect against", unprotected(agreement)),
    ]
}

fn computed(agreement: &Agreement) -> Vec<String> {
    let job = &agreement.job;
    let direction =
        if job.undirected { "Each edge counts both ways." } else { "Edges have a direction." };
    let repeats = match job.repeats {
        Repeats::Merge => "An edge that is listed more than once counts once.",
        _ => "Every row of every party counts, repeated or not.",
    };
    let apart_from = match job.ids {
        IdMatching::Text => "surrounding spaces",
        IdMatching::Casefold => "surrounding spaces and letter case",
        _ => "letter case and everything but letters and digits",
    };
    let mut points: Vec<_>;
    if job.is_over_payments() {
        points = money::computed(job);
        points.push(format!("IDs that are equal, apart from {apart_from}, are one account."));
    } else {
        points = job.steps.iter().map(describe_step).collect();
        points.extend([
            "Each step runs on all the parties' data as one graph.".into(),
            format!("IDs that are equal, apart from {apart_from}, are one vertex."),
            format!(
                "{direction} {repeats} Weights are {}.",
                if job.reads_weights() { "used" } else { "not read" }
            ),
        ]);
    }
    points.extend(disclosure::edges(agreement));
    if job.reads_times() && job.time_unit != TimeUnit::Step {
        let zone = job.time_zone.as_deref().unwrap_or("UTC");
        points.push(format!("Every party's times that name no zone are taken to be in {zone}."));
    }
    if job.follows_payments() {
        points.push(
            "Each party sends the time of each payment. Any party may list IDs that pass nothing \
             on, and a trace then stops there for all."
                .into(),
        );
    }
    // An option that has no words of its own here is still shown.
    for (spec, value) in &job.options.0 {
        if *value != spec.default_value()
            && !FORMAT_1_KEYS.contains(&spec.key)
            && !standing::KEYS.contains(&spec.key)
            && !disclosure::KEYS.contains(&spec.key)
        {
            points.push(describe_option(spec, value));
        }
    }
    let [least, most] = crate::memory::needed(agreement).map(crate::memory::shown);
    points.push(format!(
        "The server takes at most {} vertices and {} edge slots, for which it needs up to about \
         {most} of memory. It starts with {least}, and refuses an upload that does not fit in what it has.",
        job.limits.vertices, job.limits.slots,
    ));
    points
}

fn parties_learn(agreement: &Agreement) -> Vec<String> {
    let job = &agreement.job;
    let mut points =
        if job.is_over_payments() { money::results(job) } else { disclosure::results(job) };
    if agreement.job.needs_sources() {
        points.push(
            "Those results may show it which of its own IDs some party has marked as a source."
                .into(),
        );
    }
    if agreement.job.steps.iter().any(|step| step.iterations().is_some()) {
        points.push("Whether each algorithm converged.".into());
    }
    points.extend(disclosure::verdicts(agreement));
    points.extend(standing::receipt(agreement));
    points.push(
        "No party is sent another's IDs, edges, weights or results. But its own results depend on \
         the others' data, and it may draw conclusions from them, such as that someone else \
         has one of its IDs."
            .into(),
    );
    if agreement.parties.len() == 2 {
        points.push(
            "There are only two parties, so each knows whose data such a conclusion is about."
                .into(),
        );
    }
    points
}

fn host_learns(agreement: &Agreement) -> Vec<String> {
    let mut points = Vec::new();
    if agreement.policy.platform == Platform::Simulated {
        points.push("The host can learn everything, if it looks. The rest of this list is what it sees without trying.");
    }
    points.push("This job file, when each party connects, and whether one that comes back brings the same data.");
    points.extend(standing::host_learns(agreement));
    points.extend(sizes_published(agreement));
    points.push("How much memory the server has, and whether all that fits in it.");
    if stops_by_itself(&agreement.job) {
        points.push(
            "How many iterations each algorithm took, which tells something of the graph's shape.",
        );
    }
    let pairs = agreement.job.steps.iter().filter_map(pairs_published);
    points.into_iter().map(String::from).chain(pairs).collect()
}

fn pairs_published(step: &Step) -> Option<String> {
    let (name, pairs) = (step.name(), "pairs of neighbours");
    Some(match step.declared.pairs? {
        PairLimit::Fixed(room) => format!(
            "Whether {name} has more than {room} {pairs} to look at, but not how many it has. If it \
             has more, the job fails."
        ),
        PairLimit::UpTo(most) => format!(
            "How many {pairs} {name} has to look at, rounded up to a power of two, which tells how \
             dense all parties' data is together; pad-pairs would hide it. If it has more than \
             {most}, the job fails."
        ),
    })
}

/// Whether the data decides how many iterations some step takes.
fn stops_by_itself(job: &Job) -> bool {
    job.steps.iter().any(|step| matches!(step.iterations(), Some(Iterations::UntilConverged(_))))
}

fn sizes_published(agreement: &Agreement) -> Vec<&'static str> {
    let (job, parties) = (&agreement.job, agreement.party_names());
    if !job.routes() {
        return vec![
            "How many IDs each party has, and how many different IDs there are in all. So also how \
             much the parties overlap in total, but not in which IDs.",
            "Roughly how many edges each party has, and whether one of its vertices has very many.",
        ];
    }
    let is_fixed = |sizes: &FixedSizes| parties.iter().all(|party| sizes.of(party).is_some());
    let mut points = vec![
        match is_fixed(&job.pad_vertices) {
            true => {
                "That no party has more IDs than the job fixes for it, but not how many it has."
            }
            false => {
                "How many IDs each party has, rounded up by about an eighth at most, unless the job fixes its number."
            }
        },
        match is_fixed(&job.pad_edges) {
            true => {
                "That no party has more edges than the job fixes for it, but not how many it has."
            }
            false => {
                "How many edges each party has, rounded up by about an eighth at most, unless the job fixes its number."
            }
        },
        "Who sent a malformed upload, if a party changes its program to do so, or fills another's \
         books with IDs that it chose for this job. The job then fails.",
    ];
    points.extend((job.has_witnesses() && agreement.format >= 3).then_some(
        "A party's edges include those to its own accounts that it has only outside the job's times.",
    ));
    points.extend(job.follows_payments().then_some(
        "In this job each payment counts as an edge, also between the same two IDs. No time is public.",
    ));
    points.extend(job.is_over_payments().then_some(
        "In this job a party's IDs are its payments of the least amount or more, its accounts and some counterparties. Its edges are the ways from one such payment into another. Nothing of its reports is public.",
    ));
    points.extend((agreement.format == 1).then_some(
        "How many different IDs there are in all. So also roughly how much the parties overlap in total, but not in which IDs.",
    ));
    points
}

fn unprotected(agreement: &Agreement) -> Vec<String> {
    let policy = &agreement.policy;
    let mut points = disclosure::limits(&agreement.job);
    points.extend(standing::unprotected(&agreement.job));
    if agreement.quorum() < agreement.parties.len() {
        let least = agreement.quorum();
        points.push(format!(
            "A host that keeps parties out. It controls the network and the clock, so it can keep \
             a party out, and choose which {least} or more the job runs with. The fewer take \
             part, the better each can tell whose data its results come from."
        ));
    }
    if policy.platform == Platform::Simulated {
        points.push("The server's host, in any way.".into());
        return points;
    }
    if let (Om::Bytes(_), false) = (agreement.job.om, agreement.job.routes()) {
        points.push(format!(
            "A host that watches caches or page faults. The job assumes that accesses within {} of \
             memory are hidden, which no processor on sale guarantees; om = \"none\" does not.",
            agreement.job.om
        ));
    }
    points.extend(attestation::weaknesses(agreement));
    points.push(
        "A measurement that you have not worked out yourself: it could be any program's.".into(),
    );
    points.push(
        "Attacks on the hardware itself: timing, power, speculative execution, and physical access \
         to the machine."
            .into(),
    );
    points
}

/// One step, and each of its options that is not the usual one.
fn describe_step(step: &Step) -> String {
    let mut text = step.algorithm.name.to_owned();
    if let Some(name) = &step.given_name {
        text += &format!(", as `{name}`");
    }
    match step.iterations() {
        Some(Iterations::UntilConverged(limit)) => {
            text += &format!(", until it converges, or for {limit} iterations")
        }
        Some(count) => text += &format!(", for {count} iterations"),
        None => {}
    }
    text += ".";
    for (spec, value) in step.values().filter(|(spec, _)| !spec.key.ends_with("iterations")) {
        if value != spec.default_value() || matches!(spec.form, Form::Number { .. }) {
            text += &format!(" {}", describe_option(spec, value));
        }
    }
    text
}

fn describe_option(spec: &OptionSpec, value: impl Display) -> String {
    format!("{}: {} = {value}.", spec.help, spec.key)
}

/// `point` in lines that fit, the first after `first` and the others after `indent`.
pub(crate) fn wrapped(point: &str, first: &str, indent: &str) -> String {
    let (mut text, mut column) = (String::from(first), first.len());
    for word in point.split_whitespace() {
        if column + 1 + word.len() > WIDTH && column > indent.len() {
            text += "\n";
            text += indent;
            column = indent.len();
        }
        text += " ";
        text += word;
        column += 1 + word.len();
    }
    text + "\n"
}
