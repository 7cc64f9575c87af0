//! A party's results as the rows of a table.

pub(crate) mod money;
mod order;

use arrow_array::RecordBatch;
use oblige_protocol::job::money::Followed;
use oblige_tables::write::{self, Cell, Kind, Rows, Sheet};
use rayon::prelude::*;

pub(crate) use self::order::SortKey;
use crate::ids::Ids;
use crate::money::Money;
use crate::provenance::Provenance;
use crate::results::{Results, Value};
use crate::time::Form;

/// What a column holds.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Score,
    Count,
    Hops,
    Distance,
    Label,
    Flag,
    Time,
    Text,
    Amount,
}

impl Role {
    fn kind(self) -> Kind {
        match self {
            Role::Score | Role::Distance => Kind::Real,
            Role::Count | Role::Hops => Kind::Whole,
            Role::Label | Role::Text => Kind::Text,
            Role::Amount => Kind::Amount,
            Role::Flag => Kind::Flag,
            Role::Time => Kind::Time,
        }
    }
}

/// One party's rows.
pub(crate) struct Listing<'a> {
    pub(crate) party: &'a str,
    /// The columns after the vertex.
    columns: &'a [(&'a str, Role)],
    ids: &'a Ids,
    results: &'a Results,
    /// `STEP:WHY` for each step that is withheld as a whole.
    withheld_steps: String,
    /// The vertices to write; otherwise all, in order of first appearance.
    order: Option<Vec<u32>>,
}

impl<'a> Listing<'a> {
    pub(crate) fn of(results: &'a Results, columns: &'a [(&'a str, Role)]) -> Listing<'a> {
        let steps = results.steps.iter();
        let withheld = steps.filter_map(|step| Some(format!("{}:{}", step.name, step.withheld?)));
        let withheld_steps = withheld.collect::<Vec<_>>().join(" ");
        Listing {
            party: &results.name,
            columns,
            ids: &results.ids,
            results,
            withheld_steps,
            order: None,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.order.as_ref().map_or(self.all(), Vec::len)
    }

    /// The vertices; or in a job over payments, the rows, which stand for them here.
    fn all(&self) -> usize {
        self.results.money.as_ref().map_or(self.ids.len(), Money::rows)
    }

    #[inline]
    fn id_of(&self, vertex: usize) -> &str {
        let money = self.results.money.as_ref();
        money.map_or_else(|| self.ids.spelling(vertex), |money| money.id(vertex))
    }

    #[inline]
    fn vertex(&self, row: usize) -> usize {
        self.order.as_ref().map_or(row, |order| order[row] as usize)
    }

    /// The steps' columns come first, and then `source` and `withheld`, if they are written.
    #[inline]
    fn of_vertex(&self, column: usize, vertex: usize) -> Cell<'_> {
        let results = self.results;
        if let Some(money) = &results.money {
            return money.cell(column, vertex);
        }
        match results.columns.get(column).map(|column| results.get(column, vertex)) {
            None if column == self.columns.len() => match results.barred(vertex) {
                Some(why) => Cell::Plain(why.word()),
                None if self.withheld_steps.is_empty() => Cell::Empty,
                None => Cell::Plain(&self.withheld_steps),
            },
            None => Cell::Flag(results.sources[vertex]),
            Some(Value::Score(value) | Value::Distance(value)) => Cell::Real(value),
            Some(Value::Count(value) | Value::Band(value) | Value::Place(value)) => {
                Cell::Whole(value)
            }
            Some(Value::Label(label)) => Cell::Label(u128::from_be_bytes(label.0)),
            Some(Value::Time(time)) => {
                Cell::Time(time.0, results.columns[column].times().and_then(|(_, format)| format))
            }
            Some(Value::Case(_)) => {
                results.columns[column].case(vertex).map_or(Cell::Empty, Cell::Text)
            }
            Some(Value::NotReached | Value::NoHit | Value::Withheld(_)) => Cell::Empty,
        }
    }

    /// The first ID that CSV guards with a `'`, and how many there are.
    pub(crate) fn formulas(&self) -> Option<(&str, usize)> {
        let ids = (0..self.len()).into_par_iter().map(|row| self.id(row));
        let formulas = ids.filter(|id| write::is_formula(id)).map(|id| (id, 1));
        formulas.reduce_with(|(first, count), (_, more)| (first, count + more))
    }

    /// The rows as an Arrow record batch, with the columns that a Parquet file has.
    pub(crate) fn record_batch(&self) -> RecordBatch {
        let sheet = sheet(std::slice::from_ref(self), self.columns, false, None);
        let id_type = match &self.results.money {
            Some(money) => money.id_type.as_ref().filter(|_| money.followed == Followed::Funds),
            None => self.ids.id_type.as_ref(),
        };
        write::record_batch(self, (sheet.id_heading, id_type), &sheet.columns)
    }
}

impl Rows for Listing<'_> {
    fn party(&self) -> &str {
        self.party
    }

    fn count(&self) -> usize {
        self.len()
    }

    fn id(&self, row: usize) -> &str {
        self.id_of(self.vertex(row))
    }

    fn cell(&self, column: usize, row: usize) -> Cell<'_> {
        self.of_vertex(column, self.vertex(row))
    }

    fn form(&self, column: usize) -> Option<Form> {
        match &self.results.money {
            Some(money) => {
                Some(money.model?.0.form).filter(|_| self.columns[column].1 == Role::Time)
            }
            None => Some(self.results.columns.get(column)?.times()?.0),
        }
    }
}

/// What goes into one file. It has the column `withheld` if anything is withheld from one of its
/// parties.
pub(crate) fn sheet<'a>(
    listings: &'a [Listing],
    columns: &[(&'a str, Role)],
    with_party: bool,
    provenance: Option<&Provenance>,
) -> Sheet<'a> {
    let followed =
        listings.iter().find_map(|listing| Some(listing.results.money.as_ref()?.followed));
    let withheld =
        followed.is_none() && listings.iter().any(|listing| listing.results.has_withheld());
    let columns = columns.iter().map(|(name, role)| (*name, role.kind()));
    Sheet {
        id_heading: followed.map_or("vertex", |followed| money::columns(followed).0),
        columns: columns.chain(withheld.then_some(("withheld", Kind::Text))).collect(),
        with_party,
        listings: listings.iter().map(|listing| listing as _).collect(),
        notes: provenance.map(notes).unwrap_or_default(),
    }
}

/// Each field of the report's `job`, as `oblige.job.FIELD`. Text stays as it is, and the rest is JSON.
fn notes(provenance: &Provenance) -> Vec<(String, String)> {
    let fields = serde_json::to_value(provenance).expect("it is plain data");
    let entry = |(key, value): (&String, &serde_json::Value)| {
        let text = value.as_str().map_or_else(|| value.to_string(), String::from);
        (format!("oblige.job.{key}"), text)
    };
    fields.as_object().into_iter().flatten().map(entry).collect()
}
