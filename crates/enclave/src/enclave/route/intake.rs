//! The parties' uploads to `route`, while they arrive. Each is whole in itself, so none waits for
//! another.

use oblige_oblivious::{Column, LANES, Secret};

use crate::Error;
use crate::enclave::submission::Submission;
use crate::job::{Job, Sizes};
use crate::wire::{self, PIECE_BYTES, Part, Piece};

pub(in crate::enclave) struct Intake(Vec<Option<Upload>>);

struct Upload {
    vertices: Option<Submission>,
    wiring: Wiring,
    /// The bytes of the wiring that have come.
    received: usize,
}

/// All of a party's upload but its vertices.
pub(in crate::enclave) struct Wiring {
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

impl Intake {
    pub(in crate::enclave) fn new(parties: usize) -> Self {
        Self((0..parties).map(|_| None).collect())
    }

    /// The length of the party's next message, or `None` if none is due.
    pub(in crate::enclave) fn expects(&self, party: usize, job: &Job) -> Option<usize> {
        match self.0.get(party)? {
            None => Some(Sizes::ENCODED_LEN),
            Some(Upload { vertices: None, wiring, .. }) => {
                Some(wire::Vertices::encoded_len(wiring.sizes.vertex_rows * LANES, job))
            }
            Some(upload) => upload.next_piece().map(|(_, bytes)| Piece::encoded_len(bytes.len())),
        }
    }

    /// Takes a message that is due from the party with this number and name.
    pub(in crate::enclave) fn receive(
        &mut self,
        (party, name): (usize, &str),
        message: &[u8],
        job: &Job,
    ) -> Result<(), Error> {
        let Some(upload) = &mut self.0[party] else {
            self.0[party] = Some(self.make_room(name, Sizes::decode(message)?, job)?);
            return Ok(());
        };
        if upload.vertices.is_none() {
            let (vertices, due) =
                (wire::Vertices::decode(message, job)?, upload.wiring.sizes.vertex_rows * LANES);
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

    fn make_room(&self, party: &str, sizes: Sizes, job: &Job) -> Result<Upload, Error> {
        let fixed = Sizes::new(job, party, 0, sizes.slot_rows * LANES);
        if sizes.slot_rows != fixed.slot_rows
            || job.pad_vertices.of(party).is_some() && sizes != fixed
        {
            return Err(Error::Protocol(
                "an upload does not have the size that the job fixes".into(),
            ));
        }
        let all = self.0.iter().flatten().map(|upload| upload.wiring.sizes).chain([sizes]);
        for (list, what, limit) in
            [(0, "vertices", job.limits.vertices), (1, "slots", job.limits.slots)]
        {
            if all.clone().map(|sizes| sizes.least(job)[list] as u64).sum::<u64>() > limit {
                return Err(Error::TooLarge(format!(
                    "the parties have more than {limit} {what}; raise the job's limit on {what}"
                )));
            }
        }
        let allocate = |(part, bytes): (Part, usize)| {
            Some((part, bytes, Column::try_new(bytes / size_of::<u16>())?))
        };
        let parts = Part::all(job, sizes).into_iter().map(allocate).collect::<Option<_>>();
        let wiring = Wiring { sizes, parts: parts.ok_or_else(super::out_of_memory)? };
        Ok(Upload { vertices: None, wiring, received: 0 })
    }

    /// Lets an unfinished upload start again.
    pub(in crate::enclave) fn discard(&mut self, party: usize, job: &Job) {
        if self.expects(party, job).is_some() {
            self.0[party] = None;
        }
    }

    /// Drops every other party. Returns whether each one stays.
    pub(in crate::enclave) fn keep_complete(&mut self, job: &Job) -> Vec<bool> {
        let stays: Vec<_> =
            (0..self.0.len()).map(|party| self.expects(party, job).is_none()).collect();
        let mut each = stays.iter();
        self.0.retain(|_| each.next() == Some(&true));
        stays
    }

    /// Call it once no message is due.
    pub(in crate::enclave) fn into_uploads(self) -> (Vec<Submission>, Vec<Wiring>) {
        self.0
            .into_iter()
            .flatten()
            .filter_map(|upload| Some((upload.vertices?, upload.wiring)))
            .unzip()
    }
}
