//! What the user and the job say about rows that are payments.

use std::str::FromStr;

use jiff::tz::TimeZone;

use super::request::Column;
use crate::time;

/// How to read rows as payments. A list uses what applies to it.
#[derive(Clone, Default)]
pub struct Payments {
    pub keep: Vec<Keep>,
    /// The columns that are read only if they are chosen, and raise no doubt.
    pub ignore: Vec<Column>,
    pub side: Option<Sides>,
    pub zone: Option<Zone>,
    pub labels: Labels,
    pub amounts: Amounts,
    /// The job counts each row, so two legs of a payment matter whatever their amounts.
    pub counts_rows: bool,
    /// It matters to the job which way an edge points.
    pub is_directed: bool,
    /// The job's currency at 1, and then the others.
    pub rates: Vec<(String, f64)>,
    /// The job counts its times in steps.
    pub counts_steps: bool,
    pub job_zone: Option<TimeZone>,
}

/// What a job does with amounts.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub enum Amounts {
    #[default]
    Nothing,
    /// It reads times, so it matters which rows are no payments, or reverse one.
    Signs,
    /// It reads weights as lengths, which they are unless their name says otherwise.
    Lengths,
    Sums,
    /// It counts in minor units.
    Exact,
}

/// Which other columns of a list may say that an ID is not meant.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Labels {
    #[default]
    None,
    /// Those that are named for whose an account is.
    OfOwners,
    Any,
}

/// Keeps the rows that have one of some values in a column. It parses from `COL:VALUE,VALUE`.
#[derive(Clone)]
pub struct Keep {
    pub column: Column,
    pub(super) values: Vec<String>,
}

impl FromStr for Keep {
    type Err = String;

    fn from_str(text: &str) -> Result<Keep, String> {
        let parts = text.split_once(':');
        let (column, values) = parts.ok_or("give COL:VALUE, such as status:booked,settled")?;
        let values = values.split(',').map(|value| value.trim().into()).collect();
        Ok(Keep { column: column.parse()?, values })
    }
}

/// What says in a statement whether money came or went. It parses from `sign` or a column.
#[derive(Clone)]
pub enum Sides {
    Sign,
    Column(Column),
}

impl FromStr for Sides {
    type Err = String;

    fn from_str(text: &str) -> Result<Sides, String> {
        if text == "sign" { Ok(Sides::Sign) } else { text.parse().map(Sides::Column) }
    }
}

/// The zone of a party's times that name none. It parses from a zone, or else a column of them.
#[derive(Clone)]
pub enum Zone {
    Named(TimeZone),
    Column(Column),
}

impl FromStr for Zone {
    type Err = String;

    fn from_str(text: &str) -> Result<Zone, String> {
        let is_number = text.bytes().all(|byte| byte.is_ascii_digit());
        let zone = time::zone(text).filter(|_| !is_number);
        zone.map_or_else(|| text.parse().map(Zone::Column), |zone| Ok(Zone::Named(zone)))
    }
}
