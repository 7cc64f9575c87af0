//! What parties need to know of a job, and the server does not.

use oblige_protocol::job::{Computation, EdgeRule, Invalid, Job, Kind, Recipients, Step, Weights};

pub trait JobFacts: Sized {
    /// The job that results from a `change` to its spelling, other than to its algorithms.
    fn changed(&self, change: impl FnOnce(&mut Computation)) -> Result<Self, Invalid>;

    /// The heading and kind of each column of the results.
    fn columns(&self) -> impl Iterator<Item = (&str, Kind)>;

    /// Whether the results mean nothing unless some party marks a source.
    fn needs_sources(&self) -> bool;

    /// Whether it matters which accounts a party claims as its own.
    fn reads_claims(&self) -> bool;

    /// Whether the weights in the parties' files matter.
    fn reads_weights(&self) -> bool;

    /// Whether the times in the parties' files matter.
    fn reads_times(&self) -> bool;
}

impl JobFacts for Job {
    fn changed(&self, change: impl FnOnce(&mut Computation)) -> Result<Self, Invalid> {
        let mut spelled = self.spelled.clone();
        change(&mut spelled);
        Self::new(spelled, &Vec::from_iter(self.steps.iter().map(|step| step.algorithm)))
    }

    fn columns(&self) -> impl Iterator<Item = (&str, Kind)> {
        self.steps.iter().flat_map(Step::columns)
    }

    fn needs_sources(&self) -> bool {
        self.steps.iter().any(|step| step.declared.sources)
    }

    fn reads_claims(&self) -> bool {
        self.results == Recipients::Own
            || self.edges == EdgeRule::Confirmed
            || self.is_over_payments()
    }

    fn reads_weights(&self) -> bool {
        self.carries(Weights::Amounts) || self.carries(Weights::Lengths) || self.least_weight > 0.0
    }

    fn reads_times(&self) -> bool {
        self.follows_payments() || self.has_window()
    }
}
