//! Plays real parties against a binary's enclave, and keeps what one of them is sent.

use std::error::Error;
use std::io::{BufReader, BufWriter, Write};
use std::process::{Child, ChildStdin, ChildStdout, Stdio};

use oblige_paper::wire::MappingReply;
use oblige_party::messages::ResultsReply;
use oblige_party::upload::Party;
use oblige_protocol::job::Job;
use oblige_protocol::wire::Round;
use oblige_server::audit::protocol;
use oblige_server::audit::protocol::{Setup, Tag};

use super::worlds::{ROWS, World};
use crate::target::Target;

pub(super) type Watched<T> = Result<T, Box<dyn Error + Send + Sync>>;

/// What the viewer is sent in one run.
#[derive(Clone)]
pub(super) struct View {
    /// Of each reply.
    pub lengths: Vec<usize>,
    /// Mapped IDs, by row. `route` has none.
    pub ids: Vec<u32>,
    /// For each algorithm, the bits of each row's value.
    pub columns: Vec<Vec<u128>>,
    /// The values in the rows that are padding, or that repeat a vertex.
    pub spare_rows: Vec<u128>,
}

/// A binary's hidden entry, at the other end of two pipes.
pub(super) struct Server {
    process: Child,
    input: BufWriter<ChildStdin>,
    output: BufReader<ChildStdout>,
}

impl Server {
    pub fn start(target: &Target) -> Watched<Server> {
        let mut process = target.command().stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let (input, output) = process.stdin.take().zip(process.stdout.take()).ok_or("no pipes")?;
        let (input, output) = (BufWriter::new(input), BufReader::new(output));
        let mut server = Server { process, input, output };
        crate::frames::expect(&mut server.output, Tag::Hello)?;
        Ok(server)
    }

    /// One run of `job`, which `setup` describes.
    pub fn view(&mut self, setup: &Setup, job: &Job, world: &World) -> Watched<View> {
        let parties = world.graphs()?.into_iter().map(|graph| Party::new(job, graph));
        let mut parties = parties.collect::<Result<Vec<_>, _>>()?;
        protocol::write_json(&mut self.input, Tag::Setup, setup)?;
        let (mut lengths, mut ids) = (Vec::new(), Vec::new());
        let reply = if job.routes() {
            self.round(Round::Graph, &mut parties, |_, _| Ok(()))?
        } else {
            let mapping = self.round(Round::Vertices, &mut parties, Party::accept_mapping)?;
            let ready = self.round(Round::Shape, &mut parties, Party::accept_ready)?;
            lengths = vec![mapping.len(), ready.len()];
            ids =
                bytemuck::pod_collect_to_vec(MappingReply::decode(&mapping, job, ROWS.len())?.ids);
            self.round(Round::Slots, &mut parties, |_, _| Ok(()))?
        };
        crate::frames::expect(&mut self.output, Tag::Iterations)?;
        lengths.push(reply.len());
        let viewer = &mut parties[0];
        let results = viewer.accept_sizes(&reply)?;
        let rows = viewer.rows();
        let results = ResultsReply::decode(results, job, rows.len())?;
        let (mut columns, mut spare_rows) = (Vec::new(), Vec::new());
        for column in results.columns {
            let bits = |value: &[u8]| value.iter().rfold(0, |bits, &b| bits << 8 | u128::from(b));
            let mut values = vec![None; ROWS.len()];
            for (vertex, value) in
                rows.iter().zip(column.chunks(column.len() / rows.len()).map(bits))
            {
                match values.get_mut(*vertex as usize) {
                    Some(first @ None) => *first = Some(value),
                    _ => spare_rows.push(value),
                }
            }
            columns.push(values.into_iter().flatten().collect());
        }
        Ok(View { lengths, ids, columns, spare_rows })
    }

    /// Returns the first party's reply.
    fn round(
        &mut self,
        round: Round,
        parties: &mut [Party],
        accept: impl Fn(&mut Party, &[u8]) -> Result<(), oblige_jobfile::Error>,
    ) -> Watched<Vec<u8>> {
        for (number, party) in (0..).zip(&*parties) {
            for message in party.upload(round) {
                crate::frames::write_upload(&mut self.input, number, &message)?;
            }
        }
        protocol::write(&mut self.input, Tag::Advance, &[])?;
        self.input.flush()?;
        let mut first = None;
        for party in parties {
            let reply = crate::frames::expect(&mut self.output, Tag::Reply)?;
            accept(party, &reply)?;
            first.get_or_insert(reply);
        }
        Ok(first.unwrap_or_default())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // Either fails only if it has already ended.
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}
