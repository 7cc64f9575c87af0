//! The rows of a job over payments.

use oblige_protocol::job::money::Followed;
use oblige_tables::write::Cell;

use super::Role;
use crate::money::Money;

/// The heading of the first column, and the columns after it.
pub(crate) fn columns<'a>(followed: Followed) -> (&'a str, Vec<(&'a str, Role)>) {
    match followed {
        Followed::Funds => (
            "account",
            vec![
                ("case", Role::Text),
                ("reported_by", Role::Text),
                ("payment", Role::Text),
                ("time", Role::Time),
                ("received", Role::Amount),
                ("held", Role::Amount),
            ],
        ),
        Followed::Chains => (
            "payment",
            vec![("chain", Role::Count), ("round_trip", Role::Flag), ("parallel", Role::Count)],
        ),
    }
}

impl Money {
    pub(super) fn rows(&self) -> usize {
        self.holdings.len() + self.chained.len()
    }

    pub(super) fn id(&self, row: usize) -> &str {
        self.holdings.get(row).map_or_else(|| &self.chained[row].payment, |own| &own.account)
    }

    pub(super) fn cell(&self, column: usize, row: usize) -> Cell<'_> {
        let Some(own) = self.holdings.get(row) else {
            let hit = &self.chained[row];
            return [Cell::Whole(hit.chain), Cell::Flag(hit.round_trip), Cell::Whole(hit.parallel)]
                [column];
        };
        let amount = |minor| Cell::Amount { minor, decimals: self.currency.digits() as u8 };
        [
            Cell::Text(own.case.as_str()),
            Cell::Text(&own.reported_by),
            Cell::Text(&own.payment),
            Cell::Time(own.time.0, self.time_format.as_deref()),
            amount(own.received),
            amount(own.held),
        ][column]
    }
}
