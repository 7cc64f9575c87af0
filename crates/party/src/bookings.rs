//! What was seen of a party's rows while they were read.

use oblige_tables::read::{Account, Entry, LeftOut, Side};

#[derive(Clone, Default)]
pub(crate) struct Bookings {
    /// One for each edge, or none. Their lines are counted from the top of their table.
    pub(crate) entries: Vec<Entry>,
    /// Each table's first edge, and what an error calls its lines.
    pub(crate) tables: Vec<(usize, String)>,
    pub(crate) rows: u64,
    pub(crate) left_out: LeftOut,
    /// The rows that book the payment of another, and those that reverse or are reversed.
    pub(crate) repeated: u64,
    pub(crate) reversed: u64,
    /// The reference, account, amount and day of each row without a counterparty that has been read.
    pub(crate) cash: hashbrown::HashSet<(String, u32, u64, i64)>,
    /// The currencies of its amounts, if the job names none, each with where it was found.
    pub(crate) currencies: Vec<(String, String)>,
    /// Some rows have no amount in one currency, which the job does not need.
    pub(crate) has_rough_amounts: bool,
}

impl Bookings {
    /// Counts in an edge file.
    pub(crate) fn add(&mut self, file: impl std::fmt::Display, account: &Account) {
        self.rows += account.rows;
        self.left_out += account.left_out;
        self.has_rough_amounts |= account.has_rough_amounts;
        let place = format!("column {} of {file}", account.currency_column);
        self.currencies.extend(account.currencies.iter().map(|code| (code.clone(), place.clone())));
    }

    /// The rows that went when the others became payments, by their cause.
    pub(crate) fn settled(&self) -> [(&'static str, u64); 2] {
        [
            ("of a payment that another row has", self.repeated),
            ("that reverse or are reversed", self.reversed),
        ]
    }

    /// A table that marks its sides may sign them too. So on each side, the sign of most rows is that
    /// of a payment, and the other that of a reversal.
    pub(crate) fn find_reversals(&mut self) {
        let ends = self.tables.iter().skip(1).map(|(first, _)| *first).chain([usize::MAX]);
        for ((first, _), end) in self.tables.iter().zip(ends) {
            let [first, end] = [*first, end].map(|row| row.min(self.entries.len()));
            let entries = &mut self.entries[first..end];
            let is_signed = [Side::Debit, Side::Credit].map(|side| {
                let own = entries.iter().filter(|it| it.side == Some(side) && !it.is_reversal);
                let mut votes = own.map(|entry| if entry.is_negative { 2 } else { -2i64 });
                // The first row breaks a tie.
                votes.next().map_or(0, |first| first + first / 2) + votes.sum::<i64>() > 0
            });
            for entry in entries {
                entry.is_negative ^= entry.side.is_some_and(|side| is_signed[side as usize]);
            }
        }
    }
}
