//! What the enclave needs of an engine. `route` is built in, and the paper's engines are given to a
//! server as algorithms are.

use oblige_oblivious::{Column, Machine, Sealed, Secret};

use super::Mapping;
use crate::Error;
use crate::job::Job;
use crate::report::{Observer, Report};
use crate::verbs::Vertices;
use crate::verbs::edges::Edges;

/// Readies an engine for the first round of a job, whose parties have these names.
pub type StartEngine = fn(&Job, &[String], Machine) -> Result<Box<dyn Engine>, Error>;

/// Takes the parties' uploads, in one round or several, and makes one graph of them.
pub trait Engine: Send {
    /// The most bytes that the party's next message may have, or `None` if none is due.
    fn expects(&self, party: usize) -> Option<usize>;

    /// Takes a message that is due. One that is refused changes nothing.
    fn receive(&mut self, party: usize, message: &[u8]) -> Result<(), Error>;

    /// Forgets an unfinished upload.
    fn discard(&mut self, party: usize);

    /// Lets a party upload again, if it can. Its earlier upload stands until that one is complete.
    fn reopen(&mut self, _party: usize) {}

    /// An engine with the uploads that stand of these `parties` alone, if it can make one.
    fn fork(&self, _parties: &[usize]) -> Option<Box<dyn Engine>> {
        None
    }

    /// Does the work of a round in which no message is due, and reports its public sizes and times.
    fn advance(self: Box<Self>, report: &mut Report, progress: Observer)
    -> Result<Advanced, Error>;
}

pub enum Advanced {
    /// Another round follows these replies.
    Replied(Box<dyn Engine>, Vec<Sealed>),
    United(Box<United>),
}

/// The parties' graphs as one, ready for the steps.
pub struct United {
    pub mapping: Mapping,
    pub vertices: Vertices,
    pub edges: Box<dyn Edges>,
    /// For each party, its edges and those of them that fell away. Empty if all edges count.
    pub edge_counts: Vec<[Secret<u32>; 2]>,
    /// For each party, the parts of its upload that are `Part::of_ledgers`.
    pub ledgers: Vec<Vec<Column<u16>>>,
    /// Public bytes that come before each party's results.
    pub preface: Vec<u8>,
}
