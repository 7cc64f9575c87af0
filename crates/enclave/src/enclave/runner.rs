//! Runs the steps on the united uploads, and keeps for the next run what no ask can change.

use std::sync::Arc;

use oblige_oblivious::combine::{Max64, Or32};
use oblige_oblivious::prelude::*;
use oblige_oblivious::{Cipher, Sealed};

use super::release::{self, Standing};
use super::results::{self, Findings};
use super::{Mapping, United, is_weight};
use crate::Error;
use crate::job::{BySourceValue, Job, SourceValue};
use crate::report::{AlgorithmReport, Observer, Progress, Report, announce};
use crate::verbs::edges::Edges;
use crate::verbs::{Census, Computed, Vertices, run_step, scatter};
use crate::wire::replies;

pub struct StepRunner {
    job: Job,
    machine: Machine,
    pub mapping: Arc<Mapping>,
    /// A run without an ask is the only one, and frees these before it makes its replies.
    graph: Option<(Box<dyn Edges>, Vertices)>,
    edge_counts: Vec<[Secret<u32>; 2]>,
    /// In a job over payments, each party's verdicts.
    verdicts: Vec<[Secret<u32>; 3]>,
    preface: Vec<u8>,
    standing: Option<Standing>,
    /// The results of each step that has run, and has read nothing of an ask.
    lasting: Vec<Option<Arc<Computed>>>,
    /// The public sizes, and the times of the last run.
    pub report: Report,
}

impl StepRunner {
    pub(super) fn new(job: &Job, united: United, report: Report, machine: Machine) -> Self {
        let United { mapping, mut vertices, edges, edge_counts, ledgers, preface } = united;
        let mapping = Arc::new(mapping);
        let found =
            job.is_over_payments().then(|| release::ledgers(job, &mapping, ledgers, machine));
        let verdicts;
        (vertices.ledgers, verdicts) = found.unzip();
        Self {
            job: job.clone(),
            machine,
            mapping,
            graph: Some((edges, vertices)),
            edge_counts,
            verdicts: verdicts.unwrap_or_default(),
            preface,
            standing: None,
            lasting: vec![None; job.steps.len()],
            report,
        }
    }

    /// From now on, so many bytes are free beyond its estimate.
    pub fn lend(&mut self, bytes: usize) {
        self.job = self.job.with_free_memory(bytes);
    }

    /// Gives each party's reply. An `ask` is a party's number and its message, which takes the place
    /// of all sources or reports before it.
    #[inline(never)]
    pub fn run(
        &mut self,
        ask: Option<(usize, &[u8])>,
        progress: Observer,
    ) -> Result<Vec<Sealed>, Error> {
        let over = || Error::Protocol("the job has had its run".into());
        let ((mut edges, mut vertices), machine) =
            (self.graph.take().ok_or_else(over)?, self.machine);
        let (computed, seconds) = machine.timed(|| {
            ask.map_or(Ok(()), |ask| self.take_ask(ask, &mut *edges, &mut vertices))?;
            self.report.algorithms.clear();
            let each = self.job.steps.iter().zip(&mut self.lasting).map(|(step, lasting)| {
                let (job, name) = (&self.job, step.name());
                let progress = |iteration| progress(Progress::Compute { step: name, iteration });
                let mut run = || run_step((job, step), &mut *edges, &vertices, machine, &progress);
                let computed = lasting.clone().map_or_else(|| run().map(Arc::new), Ok)?;
                *lasting = (ask.is_some() && !computed.is_of_ask).then(|| computed.clone());
                self.report.algorithms.push(AlgorithmReport {
                    name: name.into(),
                    iterations: computed.iterations,
                    pairs: computed.pairs,
                    converged: None,
                    seconds: Some(computed.seconds),
                });
                Ok(computed)
            });
            each.collect::<Result<Vec<_>, Error>>()
        });
        let steps = computed?;
        self.report.seconds.compute = Some(seconds);

        announce(progress, Progress::Results)?;
        // Each run has its own labels and lots.
        let cipher = Cipher::random()?;
        let (replies, seconds) = machine.timed(|| {
            let (job, mapping, preface) = (&self.job, &*self.mapping, &self.preface[..]);
            let census = (!job.is_over_payments())
                .then(|| Census::take(job, &mut *edges, &vertices, machine));
            self.graph = ask.and(Some((edges, vertices)));
            let Some(census) = census else {
                let told = steps[0].columns.iter().zip(&self.verdicts);
                return told.map(|(told, own)| replies::table(preface, own, &told[0])).collect();
            };
            let standing =
                self.standing.get_or_insert_with(|| Standing::new(job, mapping, machine));
            let findings = Findings { steps, census, standing, edges: &self.edge_counts };
            results::replies(job, (preface, findings), mapping, &cipher, machine)
        });
        self.report.seconds.results = Some(seconds);
        Ok(replies)
    }

    fn take_ask(
        &mut self,
        (asker, message): (usize, &[u8]),
        edges: &mut dyn Edges,
        vertices: &mut Vertices,
    ) -> Result<(), Error> {
        let (job, mapping, machine) = (&self.job, &*self.mapping, self.machine);
        let own = mapping.parties().nth(asker).filter(|_| message.len() == job.ask_bytes());
        let own =
            own.ok_or_else(|| Error::Protocol("an ask has another size than the job's".into()))?;
        let mut ask = Column::<u16>::new(message.len() / size_of::<u16>());
        Secret::<u8>::decode(message, ask.view_mut());
        if job.is_over_payments() {
            vertices.set_reports(asker, ask);
            return Ok(());
        }
        let columns = Vec::from_iter(ask.view::<Whole>().chunks(job.ask_shape().1 / LANES));
        let mut listed = scatter((edges, vertices), &columns, (own, mapping.submitted()), machine);
        let (marks, mut values) = (listed.remove(0), BySourceValue::default());
        for (column, halves) in job.source_columns().zip(listed.chunks(2)) {
            let words = inlined!(Column::tabulate(marks.rows().len(), machine, |row| {
                let word = u64::join([halves[0].rows()[row], halves[1].rows()[row]]);
                if column == SourceValue::Weight { is_weight(word).select(word, 0) } else { word }
            }));
            values[column as usize] = Some(mapping.collect::<Max64>(words));
        }
        let standing = self.standing.get_or_insert_with(|| Standing::new(job, mapping, machine));
        standing.set_sources(marks.rows(), machine);
        vertices.set_sources(mapping.collect::<Or32>(marks).rows(), values, machine);
        Ok(())
    }
}
