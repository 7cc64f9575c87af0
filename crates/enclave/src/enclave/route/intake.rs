//! The parties' uploads to `route`, while they arrive. Each is whole in itself, so none waits for
//! another.

use oblige_oblivious::{Column, LANES, Machine, PageKeeper, Secret};

use super::{MergedLists, Route};
use crate::enclave::{Advanced, Engine, Mapping, Submission, United};
use crate::job::{EngineName, Job, Sizes};
use crate::report::{Observer, Progress, Report, announce};
use crate::wire::{self, PIECE_BYTES, Part, Piece, Round, replies};
use crate::{Error, Excess};

pub fn start(job: &Job, names: &[String], machine: Machine) -> Result<Box<dyn Engine>, Error> {
    let uploads = names.iter().map(|_| None).collect();
    Ok(Box::new(Intake { job: job.clone(), names: names.into(), machine, uploads }))
}

struct Intake {
    job: Job,
    names: Vec<String>,
    machine: Machine,
    uploads: Vec<Option<Upload>>,
}

struct Upload {
    vertices: Option<Submission>,
    wiring: Wiring,
    /// The bytes of the wiring that have come.
    received: usize,
}

/// All of a party's upload but its vertices.
pub(super) struct Wiring {
    pub(super) sizes: Sizes,
    /// Each part, its length in bytes, and its content.
    parts: Vec<(Part, usize, Column<u16>)>,
}

impl Wiring {
    /// Empty if the job does not carry it.
    pub(super) fn take(&mut self, part: Part) -> Column<u16> {
        let found = self.parts.iter_mut().find(|(other, ..)| *other == part);
        found.map_or(Column::new(0), |(.., column)| std::mem::replace(column, Column::new(0)))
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
    fn round(&self) -> Round {
        Round::Graph
    }

    fn expects(&self, party: usize) -> Option<usize> {
        let job = &self.job;
        match self.uploads.get(party)? {
            None => Some(Sizes::ENCODED_LEN),
            Some(Upload { vertices: None, wiring, .. }) => {
                Some(wire::SentVertices::encoded_len(wiring.sizes.vertex_rows * LANES, job))
            }
            Some(upload) => upload.next_piece().map(|(_, bytes)| Piece::encoded_len(bytes.len())),
        }
    }

    fn receive(&mut self, party: usize, message: &[u8]) -> Result<(), Error> {
        let job = &self.job;
        let Some(upload) = &mut self.uploads[party] else {
            self.uploads[party] =
                Some(self.make_room(&self.names[party], Sizes::decode(message)?)?);
            return Ok(());
        };
        if upload.vertices.is_none() {
            let (vertices, due) = (
                wire::SentVertices::decode(message, job)?,
                upload.wiring.sizes.vertex_rows * LANES,
            );
            if vertices.count != due {
                return Err(Error::Protocol(format!(
                    "{} vertices came, and {due} are due",
                    vertices.count
                )));
            }
            upload.vertices = Some(Submission::new(&vertices));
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
        Secret::<u8>::decode(bytes, &mut upload.wiring.parts[part].2.view_mut()[due]);
        upload.received += bytes.len();
        Ok(())
    }

    fn discard(&mut self, party: usize) {
        self.uploads[party] = None;
    }

    fn leave_out_missing(&mut self) -> Option<usize> {
        for party in (0..self.uploads.len()).rev() {
            if self.expects(party).is_some() {
                self.uploads.remove(party);
                self.names.remove(party);
            }
        }
        Some(self.uploads.len())
    }

    fn advance(
        self: Box<Self>,
        report: &mut Report,
        progress: Observer,
    ) -> Result<Advanced, Error> {
        let Self { job, names, machine, uploads } = *self;
        announce(progress, Progress::Mapping)?;
        let keeper = Some(PageKeeper::on(machine));
        let uploads = uploads.into_iter().flatten();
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
        Ok(Advanced::United(Box::new(United {
            mapping,
            vertices,
            edges,
            edge_counts,
            ledgers,
            preface,
            keeper,
        })))
    }
}

impl Intake {
    fn make_room(&self, party: &str, sizes: Sizes) -> Result<Upload, Error> {
        let job = &self.job;
        let fixed = Sizes::new(job, party, 0, sizes.slot_rows * LANES);
        if sizes.slot_rows != fixed.slot_rows
            || job.pad_vertices.of(party).is_some() && sizes != fixed
        {
            return Err(Error::Protocol(
                "an upload does not have the size that the job fixes".into(),
            ));
        }
        let all = self.uploads.iter().flatten().map(|upload| upload.wiring.sizes).chain([sizes]);
        for (list, what, limit) in
            [(0, "vertices", job.limits.vertices), (1, "slots", job.limits.slots)]
        {
            if all.clone().map(|sizes| sizes.least(job)[list] as u64).sum::<u64>() > limit {
                return Err(Error::TooLarge(Excess::Limit { what, limit }));
            }
        }
        let allocate = |(part, bytes): (Part, usize)| {
            Some((part, bytes, Column::try_new(bytes / size_of::<u16>())?))
        };
        let parts = Part::all(job, sizes).into_iter().map(allocate).collect::<Option<_>>();
        let wiring = Wiring { sizes, parts: parts.ok_or_else(super::out_of_memory)? };
        Ok(Upload { vertices: None, wiring, received: 0 })
    }
}
