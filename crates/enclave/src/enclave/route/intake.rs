//! The parties' uploads to `route`, while they arrive. Each is whole in itself, so none waits for
//! another.

use std::sync::Arc;

use oblige_oblivious::{Column, LANES, Machine, Secret};

use super::{MergedLists, Route};
use crate::enclave::{Advanced, Engine, Mapping, Submission, United};
use crate::job::{EngineName, Job, Sizes};
use crate::report::{Observer, Progress, Report, announce};
use crate::wire::{self, PIECE_BYTES, Part, Piece, replies};
use crate::{Error, Excess};

pub fn start(job: &Job, names: &[String], machine: Machine) -> Result<Box<dyn Engine>, Error> {
    let senders = vec![Sender::default(); names.len()];
    Ok(Box::new(Intake { job: job.clone(), names: names.into(), machine, senders }))
}

struct Intake {
    job: Job,
    names: Vec<String>,
    machine: Machine,
    senders: Vec<Sender>,
}

#[derive(Clone, Default)]
struct Sender {
    /// Its latest complete upload, and the next, if that has begun.
    whole: Option<Upload>,
    arriving: Option<Upload>,
    is_replacing: bool,
}

/// A clone shares its memory.
#[derive(Clone)]
struct Upload {
    vertices: Option<Arc<Submission>>,
    wiring: Wiring,
    /// The bytes of the wiring that have come.
    received: usize,
}

/// All of a party's upload but its vertices.
#[derive(Clone)]
pub(super) struct Wiring {
    pub(super) sizes: Sizes,
    /// Each part, its length in bytes, and its content.
    parts: Vec<(Part, usize, Arc<Column<u16>>)>,
    machine: Machine,
}

impl Wiring {
    /// Empty if the job does not carry it. It is a copy if the upload still stands.
    pub(super) fn take(&mut self, part: Part) -> Column<u16> {
        let found = self.parts.iter_mut().find(|(other, ..)| *other == part);
        let content = found.map(|(.., column)| std::mem::take(column)).unwrap_or_default();
        Arc::try_unwrap(content).unwrap_or_else(|shared| Column::copy(&shared, self.machine))
    }
}

impl Upload {
    /// The part that the next piece is of, and its bytes there.
    fn next_piece(&self) -> Option<(usize, std::ops::Range<usize>)> {
        let mut first = self.received;
        for (part, (_, len, _)) in self.wiring.parts.iter().enumerate() {
            if first < *len {
                return Some((part, first..(first + PIECE_BYTES).min(*len)));
            }
            first -= len;
        }
        None
    }
}

impl Engine for Intake {
    fn expects(&self, party: usize) -> Option<usize> {
        let job = &self.job;
        let Sender { whole, arriving, is_replacing } = self.senders.get(party)?;
        match arriving {
            None => (whole.is_none() || *is_replacing).then_some(Sizes::ENCODED_LEN),
            Some(Upload { vertices: None, wiring, .. }) => {
                Some(wire::SentVertices::encoded_len(wiring.sizes.vertex_rows * LANES, job))
            }
            Some(upload) => upload.next_piece().map(|(_, bytes)| Piece::encoded_len(bytes.len())),
        }
    }

    fn receive(&mut self, party: usize, message: &[u8]) -> Result<(), Error> {
        let job = &self.job;
        let Some(upload) = &mut self.senders[party].arriving else {
            self.senders[party].arriving = Some(self.make_room(party, Sizes::decode(message)?)?);
            return Ok(());
        };
        if upload.vertices.is_none() {
            let vertices = wire::SentVertices::decode(message, job)?;
            let (count, due) = (vertices.count, upload.wiring.sizes.vertex_rows * LANES);
            if count != due {
                return Err(Error::Protocol(format!("{count} vertices came, and {due} are due")));
            }
            upload.vertices = Some(Arc::new(Submission::new(&vertices)));
            return Ok(());
        }
        let Piece { first, bytes } = Piece::decode(message)?;
        let due = upload
            .next_piece()
            .filter(|(_, due)| (first, bytes.len()) == (upload.received, due.len()));
        let Some((part, due)) = due else {
            let (len, received) = (bytes.len(), upload.received);
            return Err(Error::Protocol(format!(
                "{len} bytes came from byte {first}, and a whole piece is due from byte {received}"
            )));
        };
        let content =
            Arc::get_mut(&mut upload.wiring.parts[part].2).expect("only a whole one is shared");
        Secret::<u8>::decode(bytes, &mut content.view_mut()[due]);
        upload.received += bytes.len();
        if upload.next_piece().is_none() {
            let whole = self.senders[party].arriving.take();
            self.senders[party] = Sender { whole, ..Sender::default() };
        }
        Ok(())
    }

    fn discard(&mut self, party: usize) {
        (self.senders[party].arriving, self.senders[party].is_replacing) = (None, false);
    }

    fn reopen(&mut self, party: usize) {
        self.senders[party].is_replacing = true;
    }

    fn fork(&self, parties: &[usize]) -> Option<Box<dyn Engine>> {
        let own = |party: &usize| {
            let whole = self.senders[*party].whole.clone();
            (self.names[*party].clone(), Sender { whole, ..Sender::default() })
        };
        let (names, senders) = parties.iter().map(own).unzip();
        Some(Box::new(Self { job: self.job.clone(), names, machine: self.machine, senders }))
    }

    fn advance(
        self: Box<Self>,
        report: &mut Report,
        progress: Observer,
    ) -> Result<Advanced, Error> {
        let Self { job, names, machine, senders } = *self;
        announce(progress, Progress::Mapping)?;
        let uploads = senders.into_iter().filter_map(|sender| sender.whole);
        let (submissions, mut wirings): (_, Vec<_>) =
            uploads.filter_map(|own| Some((own.vertices?, own.wiring))).unzip();
        let ledger = |own: &mut Wiring| Part::of_ledgers(&job).map(|part| own.take(part)).collect();
        let ledgers = wirings.iter_mut().map(ledger).collect();
        let sizes =
            wirings.iter().map(|own| [own.sizes.vertex_rows, own.sizes.spare_vertices(&job)]);
        let record = |tokens, _: &[usize], machine| {
            MergedLists::record(tokens, &Vec::from_iter(sizes), machine)
        };
        let (mapped, seconds) = machine.timed(|| Mapping::new(submissions, &job, machine, record));
        let (mapping, vertices, lists) = mapped?;
        (report.submitted_vertices, report.seconds.mapping) = (mapping.submitted(), Some(seconds));

        announce(progress, Progress::Edges)?;
        let marks = mapping.submitted_marks();
        let (route, seconds) =
            machine.timed(|| Route::new((&job, &names), (lists, marks), wirings, machine));
        let (route, edge_counts) = route?;
        (report.engine, report.chunks, report.slots) =
            (EngineName::Route.to_string(), 1, route.slots());
        (report.seconds.edges, report.seconds.recording) = (Some(seconds), Some(seconds));
        report.recorded_bytes = Some(route.recorded_bytes());
        let (edges, preface) = (Box::new(route), replies::published(report));
        let united = United { mapping, vertices, edges, edge_counts, ledgers, preface };
        Ok(Advanced::United(Box::new(united)))
    }
}

impl Intake {
    fn make_room(&self, number: usize, sizes: Sizes) -> Result<Upload, Error> {
        let (job, party) = (&self.job, &self.names[number]);
        let fixed = Sizes::new(job, party, 0, sizes.slot_rows * LANES);
        if sizes.slot_rows != fixed.slot_rows
            || job.pad_vertices.of(party).is_some() && sizes != fixed
        {
            return Err(Error::Protocol(
                "an upload does not have the size that the job fixes".into(),
            ));
        }
        let others = self.senders[..number].iter().chain(&self.senders[number + 1..]);
        for (list, what, limit) in
            [(0, "vertices", job.limits.vertices), (1, "slots", job.limits.slots)]
        {
            // Either of another party's two uploads may come to stand beside this one.
            let least = |upload: &Upload| upload.wiring.sizes.least(job)[list];
            let larger = |own: &Sender| own.whole.iter().chain(&own.arriving).map(least).max();
            if (others.clone().filter_map(larger).sum::<usize>() + sizes.least(job)[list]) as u64
                > limit
            {
                return Err(Error::TooLarge(Excess::Limit { what, limit }));
            }
        }
        let allocate =
            |(part, bytes)| (part, bytes, Arc::new(Column::new(bytes / size_of::<u16>())));
        let parts = Part::all(job, sizes).into_iter().map(allocate).collect();
        let wiring = Wiring { sizes, parts, machine: self.machine };
        Ok(Upload { vertices: None, wiring, received: 0 })
    }
}
