//! The one page that is signed, in a bank's words.

use oblige_protocol::job::money::{Followed, HOPS, LEAST_AMOUNT, REFERENCES};
use oblige_protocol::job::{EdgeRule, Job, Recipients, Release, SourceValue, Step};
use oblige_protocol::terms::Platform;

use super::money::those_that_apply;
use super::{standing, stops_by_itself, with_head};
use crate::{Agreement, JobFacts};

pub fn page(agreement: &Agreement) -> String {
    let sections = [
        ("Why", standing::grounds(&agreement.job)),
        ("What each party sends", sent(&agreement.job)),
        ("Who learns what", learnt(agreement)),
        ("How often, and until when", standing::how_often(agreement)),
        ("What is not protected", unprotected(agreement)),
    ];
    with_head(agreement, &sections) + "\n`oblige job show --full` has every rule and risk.\n"
}

/// The `fields` that apply, as a phrase.
fn listed<const COUNT: usize>(fields: [(bool, &str); COUNT]) -> String {
    let mut fields = those_that_apply(fields);
    match fields.pop() {
        Some(last) if !fields.is_empty() => format!("{} and {last}", fields.join(", ")),
        last => last.unwrap_or_default(),
    }
}

fn sent(job: &Job) -> Vec<String> {
    let when = if job.is_standing() { "When it asks, for" } else { "For" };
    let mut points = match job.followed() {
        Some(followed) => {
            let options = &job.steps[0].options;
            let fields = listed([
                (options.word(REFERENCES) == "shared", "reference"),
                (true, "payer"),
                (true, "payee"),
                (true, "amount"),
            ]);
            let (besides, own) = match followed {
                Followed::Funds => {
                    ("the amount itself", "how much of each credit left by which debit")
                }
                Followed::Chains => ("a code of each account", "which credit left by which debit"),
            };
            let mut points = vec![
                format!(
                    "For each payment of {} or more: a code of its {fields}; {besides}; and whether it \
                     holds the payer's or the payee's account.",
                    options.number(LEAST_AMOUNT)
                ),
                format!("For its own accounts: a code of each number, and {own}."),
                "For a sample of counterparties: a code of each, and how many payments it has with \
                 them. It sends no time and no balance."
                    .into(),
            ];
            points.extend((followed == Followed::Funds).then(|| {
                format!("{when} each report: the payment, the amount and the name of the case.")
            }));
            points
        }
        None => sent_of_accounts(job, when),
    };
    points.push(
        "A code is a hash, and whoever can guess what is in it can make it. Only the server gets any \
         of this."
            .into(),
    );
    points
}

fn sent_of_accounts(job: &Job, when: &str) -> Vec<String> {
    let has = |value| job.source_columns().any(|column| column == value);
    let account = listed([
        (true, "a code of its number"),
        (job.reads_claims(), "whether it is the party's own"),
        (job.follows_payments(), "whether a trace stops there"),
    ]);
    let pair = listed([
        (true, "that one paid the other"),
        (job.weight_columns().next().is_some(), "the amount or the number of the payments"),
        (job.follows_payments(), "the time of each payment"),
        (job.has_witnesses(), "whether that was in the job's period"),
    ]);
    let suspect = listed([
        (true, "that it is one"),
        (has(SourceValue::Weight), "its grade"),
        (has(SourceValue::Earliest) || has(SourceValue::Latest), "the time to start from"),
        (job.steps.iter().any(Step::gives_cases), "the name of its case"),
    ]);
    let mut points = vec![
        format!("For each account in its books: {account}."),
        format!("For each payer and payee: {pair}."),
    ];
    let has_suspects = job.steps.iter().any(Step::tells_of_sources);
    points.extend(
        has_suspects.then(|| format!("{when} each suspect account (a source): {suspect}.")),
    );
    points
}

fn learnt(agreement: &Agreement) -> Vec<String> {
    let job = &agreement.job;
    let mut points = match job.followed() {
        Some(Followed::Funds) => vec![format!(
            "Each party learns which credits to its own accounts carry reported money, up to {} \
             payments on: how much, of which case, and who reported it. A reporter is not told where \
             the money went.",
            job.steps[0].options.whole(HOPS)
        )],
        Some(Followed::Chains) => vec![
            "Each party learns which of its own payments are on a long chain, a round trip or \
             parallel routes, and how long or how many those are."
                .into(),
        ],
        None => job.steps.iter().map(|step| results(job, step)).collect(),
    };
    points.push(format!(
        "Each party also learns roughly how well its books match the others'{}.",
        match agreement.format >= 3 && job.routes() {
            true => ", and gets a signed receipt of who took part and when",
            false => "",
        }
    ));
    let has_pairs = job.steps.iter().any(|step| step.declared.pairs.is_some());
    let public = listed([
        (true, "roughly how much each party sends"),
        (!job.routes() || agreement.format == 1, "how many accounts there are in all"),
        (stops_by_itself(job) || has_pairs, "something of how densely all accounts are linked"),
    ]);
    let who = if job.is_standing() { "asks and who uploads" } else { "takes part" };
    points.push(format!(
        "The server's host, and any party, can see who {who}, and when; also {public}."
    ));
    points
}

fn results(job: &Job, step: &Step) -> String {
    let whose = match job.results {
        Recipients::Own => "its own accounts",
        _ => "all accounts that it lists, other parties' customers included",
    };
    let meaning = |at: &usize| in_a_banks_words(&step.declared.columns[*at].meaning);
    let mut meanings = step.given_columns().iter().map(meaning);
    let (name, first) = (step.name(), meanings.next().unwrap_or_default());
    let text = match &step.release {
        Release::Values => format!("From {name}, each party learns for {whose}: {first}."),
        Release::Bands(thresholds) => format!(
            "From {name}, each party learns for {whose}, only in which of {} bands this lies: {first}.",
            thresholds.len() + 1
        ),
        Release::Top(most) => format!(
            "From {name}, each party learns for at most {most} of {whose}, only their order by this: \
             {first}."
        ),
    };
    match Vec::from_iter(meanings).join("; ") {
        further if further.is_empty() => text,
        further => format!("{text} Also: {further}."),
    }
}

/// An algorithm describes its results in the words of graphs.
fn in_a_banks_words(meaning: &str) -> String {
    let words = [
        ("vertices", "accounts"),
        ("IDs", "accounts"),
        ("an edge", "a payment"),
        ("edges", "payments"),
    ];
    words.iter().fold(meaning.into(), |text: String, (graphs, banks)| text.replace(graphs, banks))
}

fn unprotected(agreement: &Agreement) -> Vec<String> {
    let job = &agreement.job;
    let has_receipts = agreement.format >= 3 && job.routes();
    let is_real = agreement.policy.platform != Platform::Simulated;
    those_that_apply([
        (true, "A party can draw conclusions about other parties' customers from its own results."),
        (
            has_receipts,
            "A party that uploads false data can learn more, and the server cannot tell. The receipt \
             proves it afterwards, to whoever is shown that party's books.",
        ),
        (
            !has_receipts,
            "A party that uploads false data can learn more, and the server cannot tell.",
        ),
        (
            !job.is_over_payments() && job.edges == EdgeRule::All,
            "A payment counts even if the banks of its payer and payee do not confirm it.",
        ),
        (
            agreement.quorum() < agreement.parties.len(),
            "The host can keep a party out, and no rule protects an absent party's customers.",
        ),
        (is_real, "The server's hardware is trusted, and can be attacked."),
        (
            !agreement.policy.allow.is_empty(),
            "The job accepts known weaknesses of that hardware, which the full text names.",
        ),
    ])
}
