//! The server's half of edge pre-processing (Algorithm 4): it takes the parties' slots, and unites them.

use std::ops::Range;

use oblige_enclave::verbs::edges::Edges;
use oblige_oblivious::{Machine, stretches};
use oblige_protocol::Error;
use oblige_protocol::job::Job;

use crate::grid::Grid;
use crate::{Plan, merge, scans, wire};

/// The grid while the parties upload.
pub struct Intake {
    grid: AnyGrid,
    uploads: Vec<Upload>,
}

enum AnyGrid {
    Narrow(Grid<u16>),
    Wide(Grid<u32>),
}

struct Upload {
    /// The party's slots within each block.
    own: Range<usize>,
    received: usize,
}

impl Intake {
    pub fn new(job: &Job, plan: Plan, block_lens: &[usize], machine: Machine) -> Self {
        let grid = match plan.chunking.is_narrow() && !machine.always_wide {
            true => AnyGrid::Narrow(Grid::new(job, plan)),
            false => AnyGrid::Wide(Grid::new(job, plan)),
        };
        let uploads = stretches(block_lens.iter().copied()).map(|own| Upload { own, received: 0 });
        Self { grid, uploads: uploads.collect() }
    }

    pub(super) fn plan(&self) -> &Plan {
        match &self.grid {
            AnyGrid::Narrow(grid) => &grid.plan,
            AnyGrid::Wide(grid) => &grid.plan,
        }
    }

    /// How many slots the party has yet to send.
    pub(super) fn missing(&self, party: usize) -> Option<usize> {
        let upload = self.uploads.get(party)?;
        Some(self.plan().chunking.blocks() * upload.own.len() - upload.received)
    }

    pub fn receive(&mut self, party: usize, message: &[u8], job: &Job) -> Result<(), Error> {
        let piece = &wire::Slots::decode(message, job, &self.plan().chunking)?;
        let missing = self.missing(party).unwrap_or(0);
        let Upload { own, received } = &mut self.uploads[party];
        if piece.first != *received || !(1..=missing).contains(&piece.count) {
            return Err(Error::Protocol(format!(
                "{} slots came from slot {}, and up to {missing} are due from slot {received}",
                piece.count, piece.first
            )));
        }
        match &mut self.grid {
            AnyGrid::Narrow(grid) => grid.write(own, piece),
            AnyGrid::Wide(grid) => grid.write(own, piece),
        }
        *received += piece.count;
        Ok(())
    }

    /// Lets an unfinished upload start again. All that it wrote will be overwritten.
    pub(super) fn discard(&mut self, party: usize) {
        self.uploads[party].received = 0;
    }

    /// Makes the parties' edges one graph, ready for the plan's scan.
    pub fn into_edges(self, job: &Job, machine: Machine) -> Box<dyn Edges> {
        match self.grid {
            AnyGrid::Narrow(mut grid) => {
                merge::unite::<u16, 1>(&mut grid, job.repeats, machine);
                scans::prepare(grid, job, machine)
            }
            AnyGrid::Wide(mut grid) => {
                merge::unite::<u32, 2>(&mut grid, job.repeats, machine);
                scans::prepare(grid, job, machine)
            }
        }
    }
}
