//! What a party keeps of an upload to `route`, to ask and to read replies without its files.

use std::borrow::Cow;

use oblige_jobfile::Error;
use oblige_oblivious::WipedBytes;
use oblige_protocol::job::{EngineName, Job};
use oblige_protocol::report::Report;
use oblige_protocol::wire::Round;
use oblige_server::receipt::Transcript;
use oblige_tables::{message, quoted};

use super::route::{PADDING, VertexList};
use super::{Party, of_accounts};
use crate::graph::Graph;
use crate::messages::decode_published;
use crate::money::{self, Money};
use crate::results::{OwnTimes, Results, Warning, of_payments};
use crate::time::{Clock, check_zones};

pub(crate) struct Legend<'a> {
    /// Over payments, the whole ledger. Otherwise the vertices, and one time in the party's own form.
    pub graph: Cow<'a, Graph>,
    /// For each row that was submitted, its vertex or its payment's row, or else [`PADDING`].
    pub rows: Vec<u32>,
}

/// An ask as it is sent.
pub(crate) struct Question {
    pub message: WipedBytes,
    /// The vertices that it marks.
    pub sources: Vec<u32>,
    pub warning: Option<Warning>,
}

impl Party {
    /// Wires the edges so that the upload is the same for any order of the same rows, and hashes it.
    /// `progress` is as for [`Party::prepare`].
    pub(crate) fn transcript(
        &mut self,
        progress: &(dyn Fn(f64) -> bool + Sync),
    ) -> Result<Transcript, Error> {
        self.routed.iter_mut().for_each(|routed| routed.list.is_repeatable = true);
        self.prepare(progress)?;
        let mut transcript = Transcript::default();
        self.upload(Round::Graph).for_each(|message| _ = transcript.add(&message));
        Ok(transcript)
    }

    /// A hash of what the job looks at and the upload does not have, such as the times of a ledger.
    pub(crate) fn books(&self) -> Result<[u8; 32], Error> {
        self.ledger.as_ref().map_or(Ok([0; 32]), |ledger| ledger.digest(&self.job))
    }

    pub(crate) fn legend(&self) -> Legend<'_> {
        if let Some(ledger) = &self.ledger {
            return Legend {
                graph: Cow::Borrowed(&ledger.graph),
                rows: ledger.payments(&self.rows()),
            };
        }
        let mut graph = Graph::new(&self.name);
        (graph.ids, graph.sources) = (self.ids.clone(), self.sources.clone());
        graph.own.extend((0..).zip(&self.own).filter(|(_, is_own)| **is_own).map(|(at, _)| at));
        graph.details.times.extend(self.own_times.model);
        graph.details.time_format.clone_from(&self.own_times.format);
        Legend { graph: Cow::Owned(graph), rows: self.rows() }
    }
}

impl Legend<'_> {
    /// The results in a `reply`, and the public sizes. The party's ask marked the vertices `asked`.
    pub fn read(&self, job: &Job, reply: &[u8], asked: &[u32]) -> Result<(Results, Report), Error> {
        let mut report =
            Report { engine: EngineName::Route.to_string(), chunks: 1, ..Report::default() };
        let (reply, graph) = (decode_published(reply, &mut report)?, &*self.graph);
        if job.is_over_payments() {
            let money = Money::read(job, graph, reply, &self.rows)?;
            return Ok((of_payments(job, graph.name.clone(), money, Vec::new()), report));
        }
        let mut sources = graph.sources.clone();
        for vertex in asked {
            sources.get_mut(*vertex as usize).into_iter().for_each(|is_source| *is_source = true);
        }
        let (model, format) = (graph.details.model(), graph.details.time_format.clone());
        let own_times = OwnTimes { clock: Clock::new(job)?, model, format };
        let list = VertexList::of_rows(self.rows.clone(), graph.ids.len());
        let (party, own) = ((graph.name.clone(), graph.ids.clone(), sources), graph.own_marks());
        Ok((of_accounts(job, (reply, Some(&list)), party, &own, Vec::new(), &own_times)?, report))
    }

    /// The ask for the reports or the sources of `asked`, a graph that has nothing else.
    pub fn ask(&mut self, job: &Job, asked: &Graph) -> Result<Question, Error> {
        let message = |words: Vec<u32>| bytemuck::cast_slice(&words).to_vec().into();
        if job.is_over_payments() {
            self.graph.to_mut().details.reports.clone_from(&asked.details.reports);
            let (words, small) = money::ask(job, &self.graph, &self.rows)?;
            let warning = (small > 0).then_some(Warning::SmallReports(small));
            return Ok(Question { message: message(words), sources: Vec::new(), warning });
        }
        let (graph, (columns, len)) = (&*self.graph, job.ask_shape());
        let times = asked.details.sources.iter().filter_map(|(_, source)| source.time);
        let times =
            graph.details.model().into_iter().chain(times).filter(|_| job.follows_payments());
        check_zones(job, times.map(|time| (graph.name(), time)))?;

        let list = VertexList::of_rows(self.rows.clone(), graph.ids.len());
        let place = |own: usize| {
            let id = asked.ids.spelling(own);
            let unknown = || {
                let problem = message!(
                    [vertices],
                    "{} is not in your upload; check its spelling, or join again with it, if need be \
                     in {vertices}",
                    quoted(id)
                );
                Error::option("sources", problem)
            };
            let vertex = graph.ids.find(id).ok_or_else(unknown)?;
            Ok::<_, Error>((list.first_rows[vertex as usize], vertex, own))
        };
        let marked = (0..asked.sources.len()).filter(|own| asked.sources[*own]);
        let mut places = marked.map(place).collect::<Result<Vec<_>, _>>()?;
        places.sort_unstable();
        if places.len() > job.most_sources as usize {
            return Err(Error::TooLarge(message!(
                [most_sources],
                "the ask has {} sources, and {most_sources} is {}; bring fewer, or agree on a job \
                 with more",
                places.len(),
                job.most_sources
            )));
        }
        let (values, mut words) =
            (asked.source_values(job, &Clock::new(job)?)?, vec![0; columns * len]);
        words[..len].fill(PADDING);
        for (at, (row, _, own)) in places.iter().enumerate() {
            let values = job.source_columns().map(|column| values[column as usize][*own]);
            let halves = values.flat_map(|value| [value as u32, (value >> 32) as u32]);
            let column = words[at..].iter_mut().step_by(len);
            column.zip([*row, 1].into_iter().chain(halves)).for_each(|(place, word)| *place = word);
        }
        let sources = places.into_iter().map(|(_, vertex, _)| vertex).collect();
        Ok(Question { message: message(words), sources, warning: None })
    }
}
