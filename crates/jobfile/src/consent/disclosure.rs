//! What a job's rules let a party learn and work out, and what they do not stop.

use oblige_protocol::job::{EdgeRule, Job, Kind, Recipients, Release, Settings, Step};
use oblige_tables::{Message, message};

use crate::{Agreement, JobFacts};

/// The options of the whole job that have words of their own here.
pub(super) const KEYS: [&str; 2] = ["results", "edges"];

/// Whether some step gives each party all values for all IDs that it lists, with no limit.
pub fn gives_everything(job: &Job) -> bool {
    let gives_all = |step: &Step| step.release == Release::Values && step.most_hits.is_none();
    !job.is_over_payments() && job.results == Recipients::All && job.steps.iter().any(gives_all)
}

/// For a step that has no default rule, each choice and what it gives away.
pub(crate) fn choice_of_release(job: &Settings, step: &Step) -> Message {
    let choices = [
        ("values", Release::Values),
        ("bands:A,B,...", Release::Bands(Vec::new())),
        ("top:K", Release::Top(0)),
    ];
    let is_label = step.gives_labels();
    let possible = choices.iter().filter(|(_, rule)| !is_label || *rule == Release::Values);
    let told = possible
        .map(|(name, rule)| format!("\n    `{name}` tells a party {}", inferred(job, step, rule)));
    let told = String::from_iter(told);
    message!([release], "{release}: {} has no default rule, so choose one{told}", step.name())
}

/// Which edges count, if not all do.
pub(super) fn edges(agreement: &Agreement) -> Option<String> {
    let job = &agreement.job;
    (job.edges == EdgeRule::Confirmed).then(|| {
        let times = match (agreement.format, job.reads_times()) {
            (..3, _) if job.follows_payments() => {
                " A trace follows a payment only if they all give it the same time."
            }
            (3.., true) => {
                " Times confirm nothing. An edge's payments are those that the payer's party lists, \
                 by its clock; if nobody claims the payer, those of the payee's party; and if two \
                 claim that account, those that both list."
            }
            _ => "",
        };
        let witnesses = match job.has_witnesses() && agreement.format >= 3 {
            true => {
                " So a party also sends who paid its own accounts outside the job's times, with no \
                 time or weight. That confirms an edge, and does nothing else."
            }
            false => "",
        };
        format!(
            "An edge counts only if every party that claims either end as its own account \
             submitted it, and has the least weight that they give (edges = \
             confirmed).{times}{witnesses}"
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
pub(super) fn verdicts(agreement: &Agreement) -> Vec<String> {
    let (job, mut points) = (&agreement.job, Vec::new());
    if job.is_over_payments() {
        return points;
    }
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
    for step in &job.steps {
        let name = step.name();
        // Under `top`, a cap that is not below the number of places is never reached.
        let can_be_reached =
            |most: &u32| !matches!(step.release, Release::Top(places) if places <= *most);
        if let Some(most) = step.most_hits.filter(can_be_reached) {
            points.push(format!(
                "Whether it would have more than {most} hits in {name} (most-hits = {most}). It \
                 then gets nothing of that step. Where values are given, each value is a hit."
            ));
        }
        if job.guards_sources(step) && agreement.format >= 2 {
            let least = step.least_sources.map_or(String::new(), |least| {
                format!(
                    ", and whether at least {least} sources have an edge (least-sources = {least})"
                )
            });
            points.push(format!(
                "Whether any party marked a source{least}. If not, no party gets anything of {name}."
            ));
        }
    }
    if agreement.format >= 3 && job.steps.iter().any(|step| matches!(step.release, Release::Top(_)))
    {
        points.push(
            "Whether its last place in a step went by lot, and an ID with the same value got none."
                .into(),
        );
    }
    if agreement.format >= 2 {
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
    if job.is_over_payments() {
        return super::money::inferences(job);
    }
    let mut points = vec![
        "This holds for a curious party, which uploads the truth and studies its results. It knows \
         everyone who pays, or is paid by, its own customers, and can set its results against that."
            .to_owned(),
    ];
    for step in &job.steps {
        let mut text = format!("From {}: {}", step.name(), inferred(job, step, &step.release));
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
        if step.gives_cases() {
            text += " A case tells which hits share a source, however many sources there \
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

fn inferred(job: &Settings, step: &Step, release: &Release) -> String {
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
    let text = match (release, kind) {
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
            return format!("which few IDs stand out, and in what order.{foreign}");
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
    let is_label = step.gives_labels();
    let is_top = matches!(step.release, Release::Top(_));
    let all = [
        (job.results == Recipients::All, "give results for own accounts alone (results = \"own\")"),
        (
            job.edges == EdgeRule::All,
            "count only edges that owners confirm (edges = \"confirmed\")",
        ),
        (!is_top && !is_label, "give only the first places (release = \"top:100\")"),
        (!is_top && !is_label && step.most_hits.is_none(), "cap a party's hits (most-hits)"),
        (is_top && step.given_columns().len() > 1, "leave out further columns (also)"),
        (
            step.tells_of_sources() && step.least_sources.unwrap_or(0) < 2,
            "ask for many sources, so that no result points to one (least-sources)",
        ),
    ];
    all.into_iter().filter(|(applies, _)| *applies).map(|(_, remedy)| remedy).collect()
}

/// What the rules of this job do not stop, even if all parties are honest.
pub(super) fn limits(job: &Job) -> Vec<String> {
    let elimination = job.needs_sources().then_some(
        "Elimination. Where a customer has few counterparties, any result for it says much about \
         each of them.",
    );
    let comparing = "Comparing the results of this run with those of another.";
    elimination.into_iter().chain([comparing]).map(String::from).collect()
}
