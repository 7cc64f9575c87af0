//! Completing a new job, whether it is the first or a renewal.

use std::time::{Duration, UNIX_EPOCH};

use oblige_enclave::algorithms::Programs;
use oblige_protocol::job::{Computation, Om};
use oblige_protocol::terms::{FORMAT, Member, Terms};
use oblige_tables::{Message, message};

use crate::agreement::unmet;
use crate::invalid::of_route_need;
use crate::policy::Policy;
use crate::{Agreement, Error, JobFacts, consent, memory, parse, rules};

/// All that was given for a new job.
pub struct Proposal<'a> {
    pub name: String,
    pub deadline: Duration,
    pub spelled: Computation,
    pub policy: Policy,
    pub parties: Vec<Member>,
    /// The limits on vertices and on slots that are to change.
    pub limits: [Option<u64>; 2],
    /// The server's memory, from which the limits that are not given are worked out.
    pub memory: Option<&'a str>,
    /// What the caller has found to be missing.
    pub missing: Vec<Message>,
}

impl Proposal<'_> {
    /// Gives the job its ID, its limits and the rules that it leaves out. If anything is missing, the
    /// error names all of that.
    pub fn conclude(self, programs: &Programs) -> Result<Agreement, Error> {
        let Self { name, deadline, mut spelled, policy, parties, limits, memory, mut missing } =
            self;
        // The ID keys the hashes of vertices, so two job files must never share one.
        getrandom::fill(&mut spelled.id)?;
        spelled.is_agreed = true;
        parse::assume_om(&mut spelled, parse::USUAL_OM)?;
        let lacking = rules::spell_out(&mut spelled, programs)?;
        let (steps, settings) = parse::read(&mut spelled, programs)?;
        if parse::lacks_iterations(&steps, &spelled) {
            missing.push(message!(
                [iterations],
                "{iterations}: a number, or `auto` to stop at convergence, which the host then sees"
            ));
        }
        missing.extend(lacking.iter().map(|step| consent::choice_of_release(&settings, step)));
        missing.extend(unmet(FORMAT, (&steps, &settings), parties.len(), &policy));
        if !missing.is_empty() {
            return Err(Error::Missing(missing));
        }

        let job = parse::job(spelled, programs)?;
        if job.is_standing() && job.expiry() <= UNIX_EPOCH.elapsed().unwrap_or_default() {
            return Err(Error::option("expires", "that time has passed; give a later one"));
        }
        let job = match memory {
            Some(memory) => memory::fitted(&job, &parties, memory, limits)?,
            None => job.changed(|Computation { limits: own, .. }| {
                (own.vertices, own.slots) =
                    (limits[0].unwrap_or(own.vertices), limits[1].unwrap_or(own.slots));
            })?,
        };
        Agreement::new(FORMAT, Terms { name, deadline, job, parties }, policy)
    }
}

/// Why a job that has an OM runs on `route` all the same, if it does.
pub fn unused_om(agreement: &Agreement) -> Option<Message> {
    let need = of_route_need(agreement.job.route_need().filter(|_| agreement.job.om != Om::None)?);
    Some(Message::by_wording(|wording| {
        format!(
            "{} has no effect, since {} needs the engine route",
            wording.option("om"),
            need.worded(wording)
        )
    }))
}
