//! Decides which columns of a table are read.

use super::names::{self, Found};
use super::request::{Column, Content, EdgeColumns};
use crate::table::quoted;

/// The columns that are read, counted from 0.
pub(super) struct Selection {
    /// Two for an edge, one in a list.
    pub(super) ends: Vec<usize>,
    /// An edge's weight, or whether a listed vertex is a source.
    pub(super) value: Option<usize>,
    pub(super) party: Option<usize>,
}

/// What is known of a table's columns.
pub(super) struct Columns<'a> {
    /// The header, or else the first row.
    pub(super) top: &'a [String],
    pub(super) has_header: bool,
    /// For each column, whether the first rows have only numbers in it.
    pub(super) numeric: &'a [bool],
}

/// Where `name` is in `header`: as spelled if it is there, otherwise in any letter case.
pub(super) fn positions(header: &[String], name: &str) -> Vec<usize> {
    let all = |same: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..header.len()).filter(|at| same(header[*at].trim())).collect()
    };
    let (exact, lower) = (all(&|cell| cell == name), name.to_lowercase());
    if exact.is_empty() { all(&|cell| cell.to_lowercase() == lower) } else { exact }
}

impl Columns<'_> {
    pub(super) fn select(&self, content: &Content) -> Result<Selection, String> {
        let selection = match content {
            Content::Edges(edges) => {
                let party = self.find(&edges.party, "--party")?;
                let ends = self.ends(edges, party)?;
                let value = edges.weighted.then(|| self.weight(edges, &ends, party)).transpose()?;
                Selection { ends, value, party }
            }
            Content::List { id, flag } => {
                let id = match (self.find(id, "--id-column")?, names::ends(self.names(), true)) {
                    (Some(id), _) => id,
                    (_, Found::One(ends)) => ends[0],
                    (_, Found::Nothing) => 0,
                    _ => return Err(self.unclear("several columns may be the ID", "--id-column")),
                };
                Selection {
                    ends: vec![id],
                    value: self.find(flag, "--source-column")?,
                    party: None,
                }
            }
        };
        match selection.ends[..] {
            [from, to] if from == to => {
                Err(self.unclear("both ends are one column", "--from and --to"))
            }
            [id] if selection.value == Some(id) => {
                Err(self.unclear("the IDs and --source-column are one column", "--id-column"))
            }
            _ => Ok(selection),
        }
    }

    /// Such as `from "src", to "dst"`, for the line that says how a file was read.
    pub(super) fn describe(&self, selection: &Selection) -> String {
        let roles: &[&str] = match selection.ends.len() {
            1 => &["ID", "source if"],
            _ => &["from", "to", "weight"],
        };
        let columns = selection.ends.iter().copied().chain(selection.value);
        let picks = roles.iter().zip(columns).chain(selection.party.map(|at| (&"party", at)));
        let picks = picks.map(|(role, at)| match self.names().get(at) {
            Some(name) => format!("{role} {}", quoted(name)),
            None => format!("{role} column {}", at + 1),
        });
        picks.collect::<Vec<_>>().join(", ")
    }

    fn names(&self) -> &[String] {
        if self.has_header { self.top } else { &[] }
    }

    fn width(&self) -> usize {
        self.numeric.len()
    }

    fn find(&self, column: &Option<Column>, option: &str) -> Result<Option<usize>, String> {
        let Some(column) = column else { return Ok(None) };
        let found = match column {
            Column::Index(at) => Vec::from_iter(Some(*at).filter(|at| *at < self.width())),
            Column::Name(name) => positions(self.names(), name),
        };
        match found[..] {
            [at] => Ok(Some(at)),
            [] => Err(self.unclear(&format!("there is no column {column}"), option)),
            _ => Err(self.unclear(&format!("several columns are named {column}"), option)),
        }
    }

    fn ends(&self, edges: &EdgeColumns, party: Option<usize>) -> Result<Vec<usize>, String> {
        let chosen = [self.find(&edges.from, "--from")?, self.find(&edges.to, "--to")?];
        let weight = self.find(&edges.weight, "--weight").ok().flatten();
        let taken = [chosen[0], chosen[1], party, weight];
        let free: Vec<usize> = (0..self.width()).filter(|at| !taken.contains(&Some(*at))).collect();
        let other = |end: usize| match (names::end(self.names(), end), &free[..]) {
            (Found::One(at), _) | (Found::Nothing, &[at]) => Ok(at),
            _ => Err(self.unclear("only one end was chosen", "--from and --to")),
        };
        match chosen {
            [Some(from), Some(to)] => return Ok(vec![from, to]),
            [Some(from), None] => return Ok(vec![from, other(1)?]),
            [None, Some(to)] => return Ok(vec![other(0)?, to]),
            [None, None] => {}
        }
        let numbers = |more: &[usize]| more.len() <= 2 && more.iter().all(|at| self.numeric[*at]);
        match (names::ends(self.names(), false), &free[..]) {
            (Found::One(ends), _) => Ok(ends),
            (Found::Nothing, &[from, to]) => Ok(vec![from, to]),
            (Found::Nothing, [from, to, more @ ..]) if !self.has_header && numbers(more) => {
                Ok(vec![*from, *to])
            }
            (_, [] | [_]) => Err(format!(
                "an edge needs two columns, and {}; set --delimiter, or --skip a title",
                self.listing()
            )),
            _ => Err(self.unclear("it is not clear which columns are the ends", "--from and --to")),
        }
    }

    fn weight(
        &self,
        edges: &EdgeColumns,
        ends: &[usize],
        party: Option<usize>,
    ) -> Result<usize, String> {
        if let Some(at) = self.find(&edges.weight, "--weight")? {
            return Ok(at);
        }
        let taken: Vec<usize> = ends.iter().copied().chain(party).collect();
        let free: Vec<usize> = (0..self.width()).filter(|at| !taken.contains(at)).collect();
        let follows = |at: usize| ends.iter().all(|end| *end < at);
        match (names::weight(self.names(), &taken), &free[..]) {
            (Found::One(at), _) => Ok(at),
            (_, &[at] | &[at, _]) if !self.has_header && follows(at) => Ok(at),
            (_, []) => Err(format!(
                "the job reads weights, but {}; add a column of weights, or run without `sssp` \
                 and --weighted",
                self.listing()
            )),
            _ => Err(self.unclear("it is not clear which column is the weight", "--weight")),
        }
    }

    fn unclear(&self, problem: &str, option: &str) -> String {
        format!("{problem}: {}; choose by name or number with {option}", self.listing())
    }

    fn listing(&self) -> String {
        const SHOWN: usize = 40;
        let cell = |at: usize| format!("{} {}", at + 1, quoted(self.top.get(at).map_or("", |c| c)));
        let cells: Vec<String> = (0..self.width().min(SHOWN)).map(cell).collect();
        let more = if self.width() > SHOWN { ", ..." } else { "" };
        let what = if self.has_header { "the columns are" } else { "the first row has" };
        format!("{what} {}{more}", cells.join(", "))
    }
}
