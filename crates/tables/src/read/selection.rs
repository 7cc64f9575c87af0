//! The columns that are read, and what each is read as.

use super::money::Money;
use super::payments::Keep;
use super::request::{Request, Role, Wanted};
use super::times::Times;
use super::unread::Unread;
use crate::Message;

pub(super) struct Pick {
    pub(super) role: Role,
    /// The option that chooses it.
    pub(super) option: &'static str,
    /// Counted from 0. An ID or a time can have several, and an amount its debits and credits.
    pub(super) columns: Vec<usize>,
}

impl Pick {
    /// Completes a message that says what is wrong with a cell.
    #[cold]
    pub(super) fn fault(&self, column: usize, problem: Message) -> Message {
        let what = match self.role {
            Role::From | Role::To => self.role.label().into(),
            Role::Flag | Role::Party | Role::Grade { .. } | Role::SourceTime => {
                Message::option(self.option)
            }
            _ => format!("the {}", self.role.label()).into(),
        };
        Message::from(format!("column {} (", column + 1)).and(what).and(") ").and(problem)
    }
}

#[derive(Default)]
pub(super) struct Selection {
    /// The ends come first.
    pub(super) picks: Vec<Pick>,
    /// The columns that are not in the file but in its folder's name, and their values.
    pub(super) fixed: Vec<(usize, String)>,
    pub(super) keep: Vec<(usize, Keep)>,
    pub(super) unread: Vec<Unread>,
    /// The columns that may say that a row is a reversal, and whether each does so by a flag.
    pub(super) reversals: Vec<(usize, bool)>,
    /// The table has amounts or times, so a row may lack a counterparty.
    pub(super) is_ledger: bool,
    /// Its rows may repeat or reverse each other, and each gets an `Entry`.
    pub(super) settles: bool,
    /// The amounts give the sides.
    pub(super) by_sign: bool,
    /// The first end is a statement's counterparty, and the second its account.
    pub(super) is_reversed: bool,
    pub(super) times: Times,
    pub(super) money: Money,
    pub(super) warnings: Vec<Message>,
}

impl Selection {
    /// The first columns, as the ends of a table that has no rows to go by.
    pub(super) fn plain(request: &Request) -> Selection {
        let pick = |(at, end): (usize, &Wanted)| Pick {
            role: end.role,
            option: end.option,
            columns: vec![at],
        };
        let picks = request.ends().iter().enumerate().map(pick).collect();
        Selection { picks, ..Selection::default() }
    }

    pub(super) fn ends(&self) -> &[Pick] {
        &self.picks[..self.picks.partition_point(|pick| pick.role.is_end())]
    }

    /// Whether a row is its IDs, and nothing else matters.
    pub(super) fn has_only_ends(&self) -> bool {
        self.picks.len() == self.ends().len()
            && self.keep.is_empty()
            && self.unread.is_empty()
            && !(self.is_ledger || self.settles)
    }

    #[inline]
    pub(super) fn pick(&self, role: Role) -> Option<&Pick> {
        self.picks.iter().find(|pick| pick.role == role)
    }

    pub(super) fn has(&self, role: Role) -> bool {
        self.pick(role).is_some()
    }

    pub(super) fn column(&self, role: Role) -> Option<usize> {
        self.pick(role).and_then(|pick| self.single(pick))
    }

    /// The column of `pick`, if it has just one and that is in the file.
    #[inline]
    pub(super) fn single(&self, pick: &Pick) -> Option<usize> {
        match pick.columns[..] {
            [column] if self.fixed_value(column).is_none() => Some(column),
            _ => None,
        }
    }

    /// The columns that every row must have.
    pub(super) fn needed(&self) -> impl Iterator<Item = usize> {
        let needed = self.picks.iter().filter(|pick| match pick.role {
            Role::Amount | Role::Currency => self.money.are_needed,
            role => ![Role::Reference, Role::Day].contains(&role),
        });
        let columns = needed.flat_map(|pick| pick.columns.iter().copied());
        columns.chain(self.keep.iter().map(|it| it.0)).filter(|at| self.fixed_value(*at).is_none())
    }

    /// The columns that are looked at and are in the file, in order and each once.
    pub(super) fn stored(&self) -> Vec<usize> {
        let picked = self.picks.iter().flat_map(|pick| &pick.columns).copied();
        let others =
            self.reversals.iter().map(|it| it.0).chain(self.unread.iter().map(|it| it.column));
        let columns = picked.chain(self.needed()).chain(others);
        let mut columns: Vec<_> = columns.filter(|at| self.fixed_value(*at).is_none()).collect();
        columns.sort_unstable();
        columns.dedup();
        columns
    }

    #[inline]
    pub(super) fn fixed_value(&self, column: usize) -> Option<&str> {
        self.fixed.iter().find(|(at, _)| *at == column).map(|(_, value)| value.as_str())
    }
}
