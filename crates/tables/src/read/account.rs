//! What came of reading a file, over all its parts and sheets.

use super::cells::LeftOut;
use super::request::Column;
use super::unread::{Seen, Unread};
use crate::{FileError, Message, counted, grouped, message};

/// How a file was read, for the user to check.
#[derive(Default)]
pub struct Account {
    /// One line.
    pub summary: String,
    pub warnings: Vec<Message>,
    pub rows: u64,
    pub left_out: LeftOut,
    /// The columns that it has, of those by which rows are to be kept. `None` if it has no columns.
    pub kept_by: Option<Vec<Column>>,
    /// The first currencies that its amounts are in, if the job names none, and the column that says so.
    pub currencies: Vec<String>,
    pub currency_column: String,
    /// Some amount was not needed, and could not be read in the job's currency.
    pub has_rough_amounts: bool,
}

/// What came of reading one table: a file, or a sheet.
#[derive(Default)]
pub(super) struct Outcome {
    /// It has no summary yet.
    pub(super) account: Account,
    pub(super) how: Vec<String>,
    /// The columns that were read, by name or else by number. Empty if it has none.
    pub(super) columns: String,
    pub(super) unread: Vec<(Unread, Seen)>,
}

impl Outcome {
    /// Takes in all but the layout of a `later` table of the same file.
    pub(super) fn add(&mut self, later: &mut Outcome) {
        let (all, more) = (&mut self.account, std::mem::take(&mut later.account));
        all.rows += more.rows;
        all.left_out += more.left_out;
        all.warnings.extend(more.warnings);
        all.has_rough_amounts |= more.has_rough_amounts;
        add_new(&mut all.currencies, &more.currencies);
        if let Some(kept_by) = more.kept_by {
            add_new(all.kept_by.get_or_insert_default(), &kept_by);
            all.currency_column = more.currency_column;
        }
        for (unread, seen) in later.unread.drain(..) {
            let is_same = |it: &Unread| it.shown == unread.shown && it.doubt == unread.doubt;
            match self.unread.iter_mut().find(|(other, _)| is_same(other)) {
                Some((_, all)) => all.extend(&seen),
                None => self.unread.push((unread, seen)),
            }
        }
    }

    fn summary(&self) -> String {
        let Account { rows, left_out: LeftOut { unkept, zero, .. }, .. } = self.account;
        let left_out =
            [(unkept, "not kept"), (zero, "of amount 0")].into_iter().filter(|it| it.0 > 0);
        let left_out = left_out.map(|(count, why)| format!("{} {why}", grouped(count)));
        let rows = counted(rows, "row", "rows");
        match Vec::from_iter(self.how.iter().cloned().chain(left_out)).join("; ") {
            how if how.is_empty() => rows,
            how => format!("{rows} ({how})"),
        }
    }
}

pub(super) fn add_new<T: PartialEq + Clone>(all: &mut Vec<T>, more: &[T]) {
    for item in more {
        if !all.contains(item) {
            all.push(item.clone());
        }
    }
}

/// Refuses the file if a column that was not read changes what its rows mean.
pub(super) fn account(name: &str, outcomes: Vec<Outcome>) -> Result<Account, FileError> {
    let summaries = Vec::from_iter(outcomes.iter().map(Outcome::summary));
    let mut whole = Outcome::default();
    outcomes.into_iter().for_each(|mut outcome| whole.add(&mut outcome));
    let checked = whole.unread.iter().try_for_each(|(unread, seen)| unread.check(seen));
    checked.map_err(|problem| FileError::new(name, problem))?;
    let mut account =
        Account { summary: format!("{name}: {}", summaries.join(", ")), ..whole.account };
    if account.rows == 0 {
        account.warnings.push(message!("{name}: it has no rows"));
    } else if account.rows == account.left_out.unkept {
        account
            .warnings
            .push(message!([keep], "{name}: {keep} keeps none of its rows; check the values"));
    }
    Ok(account)
}
