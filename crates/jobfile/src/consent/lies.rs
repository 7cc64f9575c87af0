//! What a party can do that uploads other data than it has. No server can tell that it did.

use oblige_protocol::job::{EdgeRule, Recipients, Release};

use super::money::those_that_apply;
use crate::{Agreement, JobFacts};

pub(super) fn of(agreement: &Agreement) -> Vec<String> {
    let job = &agreement.job;
    let (is_for_owners, needs_sources) = (job.results == Recipients::Own, job.needs_sources());
    let is_confirmed = job.edges == EdgeRule::Confirmed;
    let has_quorum = agreement.quorum() < agreement.parties.len();
    let of_accounts = [
        (
            true,
            "The server cannot know whether an upload is true. The rules make lying harder, and \
             none of them stops it.",
        ),
        (
            job.steps.iter().any(|step| step.release != Release::Values),
            "Read exact numbers from places or bands. It invents accounts of its own at values that \
             it knows, and sees where a real account falls among them. From a distance, that gives \
             the amount of a payment inside another party.",
        ),
        (
            !is_for_owners,
            "List any ID, and learn that ID's results. Invent edges, which changes the others' \
             results.",
        ),
        (
            is_for_owners && !is_confirmed,
            "Hang an account of its own on another party's customer, and read that customer's \
             results from it.",
        ),
        (
            job.steps.iter().any(|step| step.tells_of_sources()) && is_confirmed,
            "Name other parties' sources by leaving edges out. If it sends only one payer of each \
             customer, the other edges fall away, and each hit is about that one payer.",
        ),
        (
            is_for_owners,
            "Claim others' accounts. It learns from what is withheld which IDs are other parties' \
             customers, and it keeps their results from them.",
        ),
        (
            is_confirmed,
            "Guess an edge, and learn from what fell away whether it exists. Make an account's \
             edges fall away, by claiming it.",
        ),
        (
            job.reads_claims(),
            "Claim an account that its holder does not claim, or whose holder takes no part, and \
             get its results.",
        ),
        (
            job.steps.iter().any(|step| step.least_sources.is_some()),
            "Reach least-sources with dummy sources: accounts and edges that it invents. The results \
             then point to the few real sources.",
        ),
        (needs_sources, "Mark any ID as a source, and see which of its own IDs are near it."),
        (
            job.follows_payments(),
            "Start a trace at any ID and time, and see when it reaches its own accounts. End every \
             trace at any ID, by listing it as a stop.",
        ),
        (
            job.reads_times() && is_confirmed && agreement.format >= 3,
            "Lie about the times of a real edge whose payer it claims, since no other party's clock \
             checks them. It can so make up payments along that edge, or move them.",
        ),
    ];
    let of_quorum = [
        (
            has_quorum && job.reads_claims(),
            "Claim the accounts of a party that is late or kept out. That party then claims none, \
             so no rule that rests on claims protects its customers.",
        ),
        (
            has_quorum,
            "With the host's help, run the job on two servers, each with another group, and compare \
             the results. Each honest party joins one server alone, so this shows only if the \
             parties compare the server's key, and only afterwards. If a quorum colludes, it can \
             run the job among itself at will.",
        ),
    ];
    let own = match job.is_over_payments() {
        true => super::money::lies(job),
        false => those_that_apply(of_accounts),
    };
    [own, those_that_apply(of_quorum)].concat()
}
