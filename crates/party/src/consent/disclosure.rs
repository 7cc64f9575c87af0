//! What a job's rules let a party learn and work out, and what they do not stop.

use oblige_enclave::algorithms::Kind;
use oblige_enclave::job::{EdgeRule, Job, Recipients, Release, Step};

/// The options of the whole job that have words of their own here.
pub(super) const KEYS: [&str; 4] = ["results", "edges", "most-hits", "least-sources"];

/// Whether some step gives each party all values for all IDs that it lists, with no limit.
#[cfg(feature = "files")]
pub(crate) fn gives_everything(job: &Job) -> bool {
    let gives_values = |step: &Step| step.release == Release::Values;
    job.results == Recipients::All
        && job.most_hits.0.is_none()
        && job.steps.iter().any(gives_values)
}

/// Which edges count, if not all do.
pub(super) fn edges(job: &Job) -> Option<String> {
    (job.edges == EdgeRule::Confirmed).then(|| {
        let times = match job.carries_times() {
            true => " A trace follows a payment only if they all give it the same time.",
            false => "",
        };
        format!(
            "An edge counts only if every party that claims either end as its own account \
             submitted it, and has the least weight that they give (edges = confirmed).{times}"
        )
    })
}

/// Which rows get results, and what each column holds.
pub(super) fn results(job: &Job) -> Vec<String> {
    let mut points = vec![match job.results {
        Recipients::Own => "Results only for the IDs that it claims as its own accounts, and no \
                            other party claims (results = own)."
            .into(),
        _ => "Results for every ID that it lists, also for other parties' customers.".into(),
    }];
    points.extend(job.steps.iter().flat_map(|step| columns(job, step)));
    points
}

fn columns(job: &Job, step: &Step) -> impl Iterator<Item = String> {
    let own = if job.results == Recipients::Own { "its own accounts" } else { "its own IDs" };
    step.columns().zip(step.given_columns()).map(move |((heading, _), &at)| {
        let column = &step.declared.columns[at];
        let from = format!("from {} (the column `{heading}`)", step.name());
        let (meaning, is_highest) = (&column.meaning, column.kind.is_highest_notable());
        match (&step.release, at) {
            (Release::Values, _) => format!("For each of {own}, {from}: {meaning}."),
            (Release::Bands(thresholds), 0) => {
                let thresholds: Vec<_> = thresholds.iter().map(f64::to_string).collect();
                format!(
                    "For each of {own}, {from}: only a band. That is how many of the \
                     thresholds {} this is at or {}: {meaning}. A band above 0 is a hit.",
                    thresholds.join(", "),
                    if is_highest { "above" } else { "below" }
                )
            }
            (Release::Top(most), 0) => format!(
                "For at most {most} of {own}, {from}: only their order, with the {} first, by \
                 this: {meaning}. Each is a hit. Its own sources and IDs that are not reached get \
                 no place, and ties are in random order.",
                if is_highest { "highest" } else { "lowest" }
            ),
            _ => format!("For its hits alone, {from}: {meaning}."),
        }
    })
}

/// Each verdict that a reply may hold.
pub(super) fn verdicts(job: &Job) -> Vec<String> {
    let mut points = Vec::new();
    if job.results == Recipients::Own {
        points.push(
            "Which of the accounts that it claims another party claims too, but not which party. \
             Both get no results for those."
                .into(),
        );
    }
    if job.edges == EdgeRule::Confirmed {
        points.push(
            "Roughly what share of its edges fell away, as an owner did not confirm them: none, \
             under 1%, under 10%, under half, or more."
                .into(),
        );
    }
    if let Some(most) = job.most_hits.0 {
        points.push(format!(
            "Whether it would have more than {most} hits in a step (most-hits = {most}). It then \
             gets nothing of that step. Where values are given, each value is a hit."
        ));
    }
    if job.needs_sources() && job.guards_sources() {
        let least = job.least_sources.0.map_or(String::new(), |least| {
            format!(", and whether at least {least} sources have an edge (least-sources = {least})")
        });
        points.push(format!(
            "Whether any party marked a source{least}. If not, no party gets anything of a step \
             that starts from sources."
        ));
    }
    if job.tells_sharing() {
        points.push("Whether other parties have under 1% of its IDs, or none of them.".into());
    }
    if !points.is_empty() {
        let unless = match super::stops_by_itself(job) {
            true => ", but for what a count of iterations may show",
            false => "",
        };
        points.push(format!(
            "The server decides each of these itself, and tells only the party, inside its \
             encrypted reply. The host learns none of them{unless}."
        ));
    }
    points
}

/// For each step, what an honest party can work out, and how the job could give less.
pub(super) fn inferences(job: &Job) -> Vec<String> {
    let mut points = vec![
        "A party knows everyone who pays, or is paid by, its own customers. It can set its results \
         against that."
            .to_owned(),
    ];
    for step in &job.steps {
        let mut text = format!("From {}: {}", step.name(), inferred(job, step));
        for &further in step.given_columns().iter().skip(1) {
            let column = &step.declared.columns[further];
            if step.release != Release::Values {
                text +=
                    &format!(" For each hit, `{}` is exact, and may tell more.", column.heading);
            }
        }
        if step.columns().any(|(_, kind)| kind == Kind::Time) {
            text += " A time can be matched with a payment that the party knows, and so can name \
                     the counterparty that the money passed through.";
        }
        if step.declared.cases && step.given_columns().contains(&(step.declared.columns.len() - 1))
        {
            text += " A case number tells which hits share a source, however many sources there \
                     are, and whatever else its party wrote into it.";
        }
        let remedies = remedies(job, step);
        if !remedies.is_empty() {
            text += &format!(" To narrow it, {}.", remedies.join("; "));
        }
        points.push(text);
    }
    points
}

fn inferred(job: &Job, step: &Step) -> String {
    let (kind, declared) = (step.declared.columns[0].kind, &step.declared);
    let is_for_all = job.results == Recipients::All;
    let sources = match (declared.sources, is_for_all) {
        (false, _) => "",
        (true, true) => " Other parties' sources stand out among its results, so it can name them.",
        (true, false) => {
            " If it can rule out all but one counterparty of a customer, it can name that one as a \
             source, or as close to one."
        }
    };
    let text = match (&step.release, kind) {
        (Release::Top(_), _) => {
            let foreign = match (declared.sources, is_for_all) {
                (true, true) => " Other parties' sources tend to come first, so it can name some.",
                (true, false) => {
                    " A place suggests, and does not prove, that a counterparty of that customer \
                     is a source. If there are fewer places than it may have, the rest are not \
                     reached."
                }
                (false, _) => "",
            };
            return format!("which few IDs stand out, and in what order, but no number.{foreign}");
        }
        (Release::Bands(_), _) => "between which thresholds each value lies.",
        (_, Kind::Label) => {
            "which of its IDs are connected through other parties' data, and so that such \
             connections exist."
        }
        _ if declared.pairs.is_some() => {
            "exact values. Less what its own data explains, they count the edges between its \
             customers' counterparties. For a customer with two, that says whether those two deal \
             with each other."
        }
        (_, Kind::Distance) => {
            "exact totals. The difference between two gives the amount of a payment that it never \
             saw."
        }
        (_, Kind::Score) if declared.weights => {
            "exact scores. A customer's score, less what its known payers explain, gives the last \
             payer's share, and so how much that payer paid out in all."
        }
        (_, Kind::Score) => {
            "exact scores. A customer's score, less what its known payers explain, gives the last \
             payer's share, and so how many payees that payer has."
        }
        (_, Kind::Count) => {
            "exact counts. Less what its own data explains, they count the others'."
        }
        _ => "exact values, and so how far each of its IDs is from what the step looks for.",
    };
    format!("{text}{sources}")
}

fn remedies(job: &Job, step: &Step) -> Vec<&'static str> {
    let is_label = step.declared.columns[0].kind == Kind::Label;
    let is_top = matches!(step.release, Release::Top(_));
    let all = [
        (job.results == Recipients::All, "give results for own accounts alone (results = \"own\")"),
        (
            job.edges == EdgeRule::All,
            "count only edges that owners confirm (edges = \"confirmed\")",
        ),
        (!is_top && !is_label, "give only the first places (release = \"top:100\")"),
        (!is_top && !is_label && job.most_hits.0.is_none(), "cap a party's hits (most-hits)"),
        (is_top && step.given_columns().len() > 1, "leave out further columns (also)"),
        (
            step.declared.sources && job.least_sources.0.unwrap_or(0) < 2,
            "ask for many sources, so that no result points to one (least-sources)",
        ),
    ];
    all.into_iter().filter(|(applies, _)| *applies).map(|(_, remedy)| remedy).collect()
}

/// What the rules of this job do not stop.
pub(super) fn limits(job: &Job) -> Vec<String> {
    let (is_for_owners, needs_sources) = (job.results == Recipients::Own, job.needs_sources());
    let is_confirmed = job.edges == EdgeRule::Confirmed;
    let all = [
        (
            !is_for_owners,
            "A party that lies. One that claims an ID learns that ID's results, and one that \
             invents edges changes the others' results.",
        ),
        (
            is_for_owners && !is_confirmed,
            "A party that lies about its edges. It can hang an account of its own on another \
             party's customer, and read that customer's results from it.",
        ),
        (
            is_for_owners,
            "A party that lies about its accounts. It learns from what is withheld which IDs are \
             other parties' customers, and it keeps their results from them.",
        ),
        (
            is_confirmed,
            "A party that guesses. It learns from what fell away whether one edge that it guesses \
             exists. One that claims another's account makes that account's edges fall away.",
        ),
        (
            job.reads_claims(),
            "A false claim to an account that its holder does not claim, or whose holder takes no \
             part. Anyone can claim that, and get its results.",
        ),
        (
            needs_sources && job.least_sources.0.is_some(),
            "Dummy sources. A party can reach least-sources with accounts and edges that it \
             invents, and then the results point to the few real sources.",
        ),
        (
            needs_sources,
            "Elimination. Where a customer has few counterparties, any result for it says much \
             about each of them.",
        ),
        (
            job.carries_times(),
            "A party that lies about sources or stops. It can start a trace at any ID and time, and \
             see when it reaches its own accounts; and it can end every trace at any ID.",
        ),
        (true, "Comparing the results of this run with those of another."),
    ];
    all.into_iter().filter(|(applies, _)| *applies).map(|(_, limit)| limit.into()).collect()
}
