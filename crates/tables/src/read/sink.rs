//! Where the rows of a table go.

use std::fmt;

use jiff::tz::TimeZone;

use super::cells::Rows;
use crate::error::Fault;
use crate::id_type::IdType;

/// Takes the rows of one table after another, in blocks and in the order of their file.
pub trait Sink: Send + Sync {
    fn start(&mut self, table: &About) -> Result<(), Fault>;

    /// Numbers the IDs that it already has. Many threads call this, ahead of `take`.
    fn look_up(&self, block: &mut Block);

    /// Gives the bytes of the IDs that were new to it.
    fn take(&mut self, block: &mut Block) -> Result<u64, Fault>;

    fn finish(&mut self, table: &About) -> Result<(), Fault>;
}

/// Some rows of a table.
#[derive(Default)]
pub struct Block {
    /// What the keys of `rows` point into.
    pub text: Vec<u8>,
    pub rows: Rows,
    /// The lines of its table that are above it.
    pub lines_above: u64,
    /// Room for `Sink::look_up`: the number of each of `rows.ends`, and the places of those that
    /// have none yet.
    pub numbers: Vec<u32>,
    pub absent: Vec<u32>,
}

/// What a table says besides its rows.
#[derive(Default)]
pub struct About {
    pub shape: Shape,
    /// `None` if its columns have no types.
    pub id_type: Option<IdType>,
    /// The format that its times were read by, if it is not ISO 8601.
    pub time_format: Option<String>,
    /// The zone that its writer noted for times that are stored in UTC.
    pub zone: Option<TimeZone>,
    /// What an error calls a line of it, without the number, as in `north.csv, line`.
    pub place: String,
}

/// What a format's banner says about its graph.
#[derive(Clone, Copy, Default)]
pub struct Shape {
    /// Each row is an edge in both directions.
    pub symmetric: bool,
    /// The two columns are separate sets of IDs.
    pub bipartite: bool,
    pub declared: Option<Declared>,
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match (self.symmetric, self.bipartite) {
            (true, _) => ", symmetric",
            (_, true) => ", bipartite with IDs left:N and right:N",
            _ => "",
        })
    }
}

/// The sizes of a Matrix Market file.
#[derive(Clone, Copy)]
pub struct Declared {
    pub sizes: [u64; 2],
    pub entries: u64,
}

impl Declared {
    /// How many vertices a file is believed to have before its entries bear it out.
    pub const FREE_VERTICES: u64 = 1 << 24;
}
