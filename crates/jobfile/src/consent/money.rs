//! What a job over payments computes and tells, to a curious party and to one that lies.

use oblige_protocol::job::Job;
use oblige_protocol::job::money::{
    Followed, HOPS, KEEP_SHARE, LEAST_AMOUNT, LEAST_CHAIN, LEAST_PARALLEL, LINK_WITHIN, MOST_CASES,
    MOST_ROWS, MOST_TRACED, PAID_FROM, REFERENCES, WITHIN,
};

fn is_funds(job: &Job) -> bool {
    job.followed() == Some(Followed::Funds)
}

fn has_references(job: &Job) -> bool {
    job.steps[0].options.word(REFERENCES) == "shared"
}

pub(super) fn those_that_apply<const COUNT: usize>(all: [(bool, &str); COUNT]) -> Vec<String> {
    all.into_iter().filter(|(applies, _)| *applies).map(|(_, point)| point.into()).collect()
}

/// The job's rule for which credit paid for a debit, as a sentence.
pub fn paid_from(job: &Job) -> String {
    let rule = job.steps[0].options.word(PAID_FROM);
    let from = match rule {
        "first-in" => "the opening balance, and then the earliest credits",
        "pro-rata" => "all that is in the account, in proportion",
        _ => "the latest credits that are not used up",
    };
    format!("A debit is paid from {from} (paid-from = {rule}).")
}

pub(super) fn computed(job: &Job) -> Vec<String> {
    let options = &job.steps[0].options;
    let (hops, least) = (options.whole(HOPS), options.number(LEAST_AMOUNT));
    let wait = options.wait(if is_funds(job) { WITHIN } else { LINK_WITHIN });
    let wait = wait.map_or(String::new(), |wait| {
        format!(" Nor is money that waited longer than {wait} (within = {wait}).")
    });
    let (what, sent) = match is_funds(job) {
        true => (
            "funds: how much of each reported case each payment carries.".to_owned(),
            format!(
                "its amount, and how much of each credit left by each debit. It also sends up to \
                 {} reports (most-cases), each a payment of its own, an amount and a case's name",
                options.whole(MOST_CASES)
            ),
        ),
        false => (
            format!(
                "chains: which payments pass the same money on. A credit and a debit are linked if a \
                 share of {} of each is the same money (keep-share). A payment counts only if every \
                 party that claims its payer or its payee lists it.",
                options.number(KEEP_SHARE)
            ),
            "hashes of its payer and payee, and which are linked".to_owned(),
        ),
    };
    let matched = match has_references(job) {
        true => "their reference, payer, payee and amount are the same (references = shared)",
        false => {
            "their payer, payee and amount are the same; equal payments are numbered in order of \
             time (references = none)"
        }
    };
    vec![
        what,
        format!(
            "{} Each party applies that to its own accounts, by its own clock, and to none that it \
             lists as a stop. The rule is a convention, and no proof of where money went.",
            paid_from(job)
        ),
        format!(
            "A path has at most {hops} payments (hops). Amounts below {least} are not followed \
             (least-amount).{wait}"
        ),
        format!("Two parties' payments are one if {matched}."),
        format!(
            "Each party sends the server a hash of each of its accounts and of some counterparties. \
             For each payment of the least amount or more it sends a hash, {sent}. It sends no time \
             and no balance."
        ),
    ]
}

pub(super) fn results(job: &Job) -> Vec<String> {
    let options = &job.steps[0].options;
    let mut points = match is_funds(job) {
        true => vec![
            "For each credit to its own accounts, and each case that it carries: the case's name, \
             the party that reported it, and the amount. It gets no other rows, so a reporter is \
             not told where the money went."
                .into(),
            format!(
                "Whether it would have more than {} rows (most-rows), and whether all cases together \
                 take more than {} ways from one payment into another (most-traced). It then gets \
                 no rows.",
                options.whole(MOST_ROWS),
                options.whole(MOST_TRACED)
            ),
        ],
        false => vec![format!(
            "Which of its own payments are on a round trip, on a chain of {} or more (least-chain), \
             or on one of {} or more parallel routes between two accounts (least-parallel). For \
             each of those: the length of its chain, whether it is on a round trip, and the number \
             of routes.",
            options.whole(LEAST_CHAIN),
            options.whole(LEAST_PARALLEL)
        )],
    };
    points.push(
        "Roughly what share of its payments with other parties' customers those parties do not \
         list, and in what share of its payments another party claims the same side: none, under \
         1%, under 10%, under half, or more. Also whether it has any payment with such a customer."
            .into(),
    );
    points.push(
        "The server decides all of this itself, and tells only the party, inside its encrypted \
         reply. The length of that follows from the public sizes."
            .into(),
    );
    points
}

pub(super) fn inferences(job: &Job) -> Vec<String> {
    let is_funds = is_funds(job);
    those_that_apply([
        (
            true,
            "This holds for a curious party, which uploads the truth and studies its results. It \
             knows the payer, the payee and the amount of each of its own payments.",
        ),
        (
            is_funds,
            "The payer of a credit that carries a case is its victim, or has passed on its money. \
             That names another party's customer. If all of a credit is the case's and the payer \
             banks with the reporter, the payer may well be the victim.",
        ),
        (
            is_funds,
            "The amounts are exact. They tell what share of that payment the payer's bank put down \
             to the case, and so something of the payer's balance and other income. If money leaves \
             and comes back, the party sees how much did, and when.",
        ),
        (
            is_funds,
            "A case's name tells whatever its reporter wrote into it, so use numbers and no \
             customer's name.",
        ),
        (
            !is_funds,
            "A chain that is longer than the party's own part tells that a counterparty passed most \
             of a payment on, or had just received it. A round trip tells that money came back to \
             where it began, and parallel routes how many others join two accounts. None names an \
             account that the party does not deal with.",
        ),
    ])
}

pub(super) fn lies(job: &Job) -> Vec<String> {
    let is_funds = is_funds(job);
    those_that_apply([
        (true, "The server cannot know whether an upload is true."),
        (
            has_references(job),
            "List any payment of which it knows the reference, the payer, the payee and the amount. \
             So a payment is protected only if its reference cannot be guessed. Running numbers \
             can be, and so can a payment that has no reference.",
        ),
        (
            !has_references(job),
            "List any payment of which it can guess the payer, the payee and the amount. This job \
             has no references, so nothing else protects a payment.",
        ),
        (
            true,
            "With such a payment: learn from the share that others list whether it exists, and end \
             every path there by claiming the same side as its bank. That bank is told that some of \
             its payments are contested. It can also guess an account, and learn whether some party \
             claims it.",
        ),
        (
            true,
            "Act as the bank of an account whose own bank takes no part, or has not listed the \
             payment, and so get its rows.",
        ),
        (
            is_funds,
            "Report any of its own payments, under any name. Other parties then get rows that no \
             victim is behind, and it sees how much of the money comes back to its own accounts. A \
             false report of a payment also takes the place of true cases in it.",
        ),
        (
            is_funds,
            "Say which of its customers' credits paid for which debits, and so hide money or lead \
             it to another payee of its own customers. No credit passes on more than its amount, \
             and it cannot lead on a payment that the payee's bank lists.",
        ),
        (is_funds, "Pass most-traced on purpose, so that no party gets rows."),
        (
            !is_funds,
            "Link any credit of its own customer with any debit of that customer, or add invented \
             payments to a chain. It so reads how long other parties' chains are next to its own \
             payments, and how many routes join a real payer and a real payee of one customer.",
        ),
        (
            !is_funds,
            "Make the payments of any account fall away, by claiming it. It cannot invent a route \
             between accounts that another party claims.",
        ),
    ])
}
