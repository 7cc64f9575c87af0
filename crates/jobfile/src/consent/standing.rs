//! Why a job runs, how often and until when, and what its receipts and repeated runs tell.

use oblige_protocol::job::Job;
use oblige_protocol::job::money::{Followed, MOST_CASES};
use oblige_protocol::text::show_duration;

use super::money::those_that_apply;
use crate::Agreement;

/// The options of the whole job that have words of their own here.
pub(super) const KEYS: [&str; 6] =
    ["quorum", "runs", "expires", "most-sources", "purpose", "legal-basis"];

pub(super) fn grounds(job: &Job) -> Vec<String> {
    let stated = [("Purpose", &job.purpose), ("Legal basis", &job.legal_basis)];
    let point = |(label, text): (_, &Option<String>)| {
        format!("{label}: {}", text.as_deref().unwrap_or("the job states none."))
    };
    stated.map(point).into()
}

pub(super) fn how_often(agreement: &Agreement) -> Vec<String> {
    let (job, parties) = (&agreement.job, agreement.parties.len());
    let deadline = show_duration(agreement.deadline);
    let Some((runs, expires)) = job.runs.zip(job.expires.as_ref()) else {
        let mut points = vec![format!(
            "The server runs the job once, and waits up to {deadline} for the parties."
        )];
        points.extend(job.quorum.map(|least| {
            format!(
                "At that deadline it runs without those who are late, if at least {least} of the \
                 {parties} parties have uploaded. Each party is told who took part, and the server's \
                 key."
            )
        }));
        points.push(format!(
            "It keeps results until they are saved, or until {deadline} after that deadline."
        ));
        return points;
    };
    let most = match job.followed() {
        Some(Followed::Funds) => {
            format!(", each with up to {} reports", job.steps[0].options.whole(MOST_CASES))
        }
        None if job.steps.iter().any(|step| step.tells_of_sources()) => {
            format!(", each with up to {} suspects", job.most_sources)
        }
        _ => String::new(),
    };
    let who = match job.quorum {
        Some(least) => format!("at least {least} of the {parties} parties have one"),
        None => "every party has one".into(),
    };
    vec![
        format!(
            "Until {expires}, each party may ask for up to {runs} runs{most}. That is up \
             to {} in all. Nobody approves a single run.",
            u64::from(runs) * parties as u64
        ),
        format!(
            "Until then the server keeps each party's latest upload, and runs if {who}. It keeps \
             results until they are saved, or for {deadline}."
        ),
        "Repeated runs tell more than one. A party can change one report or one payment, ask again, \
         and see just what that changed. By halving a list each time, ten runs single out one \
         account among a thousand. Runs on different days show what the others' books gained in \
         between."
            .into(),
    ]
}

pub(super) fn receipt(agreement: &Agreement) -> Option<String> {
    (agreement.format >= 3 && agreement.job.routes()).then(|| {
        "With each run, a receipt that the server signed. It says who took part, who asked, and when \
         each uploaded. A supervisor who is shown a party's books can tell from it whether the party \
         uploaded those. Nobody else learns anything of them from it."
            .into()
    })
}

pub(super) fn host_learns(agreement: &Agreement) -> Vec<&'static str> {
    let all = [
        (
            agreement.job.is_standing(),
            "Who asks, who uploads and who collects, and when. Every ask has the same size.",
        ),
        (agreement.format >= 3, "Each run's receipts, which tell nothing of any data or results."),
    ];
    all.into_iter().filter(|(applies, _)| *applies).map(|(_, point)| point).collect()
}

pub(super) fn unprotected(job: &Job) -> Vec<String> {
    those_that_apply([
        (
            job.is_standing(),
            "A host that holds the server's clock back. Honest parties stop by their own clocks, but \
             one that lies can then use its remaining runs on their last uploads.",
        ),
        (
            job.is_standing(),
            "A new server, which counts runs from 0. No party joins one without being told to restart.",
        ),
    ])
}
