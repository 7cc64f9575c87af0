//! The columns that make a row a payment, and those that may change what it means.

use super::ledger_names::{self as usual, Timing};
use super::names::{self, Name};
use super::{Columns, Look, positions};
use crate::read::payments::{Amounts, Labels, Sides, Zone};
use crate::read::request::{Column, Request, Role};
use crate::read::selection::{Pick, Selection};
use crate::read::times::STEPS;
use crate::read::unread::{Doubt, Unread};
use crate::{Message, message};

/// Completes a selection. It knows which columns are spoken for.
pub(super) struct Ledger<'a> {
    columns: &'a Columns,
    request: &'a Request,
    names: Vec<Name>,
    /// The columns that are chosen, read or ignored.
    taken: Vec<usize>,
    selection: &'a mut Selection,
}

impl Columns {
    /// The places of a column that an option gives. One that is given by number is there only
    /// if the option is `for_this_file`.
    pub(super) fn places(&self, column: &Column, for_this_file: bool) -> Vec<usize> {
        match column {
            Column::Index(at) => {
                Vec::from_iter((for_this_file && *at < self.names.len()).then_some(*at))
            }
            Column::Name(name) => positions(&self.names, name),
        }
    }

    /// The column of times, or a date and its time of day. A finer time beats a date.
    pub(super) fn times(&self, taken: &[usize]) -> Vec<usize> {
        let names = Name::all(&self.names);
        let best = |is_fit: &dyn Fn(&Name) -> bool| {
            let fit = names.iter().enumerate().filter(|(at, it)| is_fit(it) && !taken.contains(at));
            names::best(fit.map(|(at, name)| (names::TIME.score(name), at))).first().copied()
        };
        let of = |timing| best(&|name| name.timing() == Some(timing) && !name.is_other_time());
        match (of(Timing::Stamp), of(Timing::Date), of(Timing::Clock)) {
            (Some(stamp), ..) => vec![stamp],
            (_, Some(date), Some(clock)) => vec![date, clock],
            _ => Vec::from_iter(best(&|name| !name.is_other_time()).or_else(|| best(&|_| true))),
        }
    }

    /// A statement's columns of debits and of credits, if it has those in place of one of amounts.
    pub(super) fn debits_and_credits(&self, ends: &[usize], taken: &[usize]) -> Option<Vec<usize>> {
        let names = Name::all(&self.names);
        let [debits, credits] =
            [usual::DEBITS, usual::CREDITS].map(|it| it.find(&self.names, taken));
        let both = vec![*debits.first()?, *credits.first()?];
        let has_other = !usual::amounts(&names, &[taken, &both].concat()).is_empty();
        (!has_other && !say_who_pays(&names, ends)).then_some(both)
    }
}

fn say_who_pays(names: &[Name], ends: &[usize]) -> bool {
    let are = |[from, to]: [usize; 2]| names[ends[0]].is_party(from) && names[ends[1]].is_party(to);
    ends.len() == 2 && (are([0, 1]) || are([1, 0]))
}

impl<'a> Ledger<'a> {
    pub(super) fn new(
        columns: &'a Columns,
        request: &'a Request,
        taken: Vec<usize>,
        selection: &'a mut Selection,
    ) -> Ledger<'a> {
        Ledger { columns, request, names: Name::all(&columns.names), taken, selection }
    }

    /// `weight` and `time` are the columns that were chosen or found for those, read or not.
    pub(super) fn complete(mut self, [weight, time]: [Vec<usize>; 2]) -> Result<(), Message> {
        for keep in &self.request.payments.keep {
            let places = self.columns.places(&keep.column, !self.request.is_list());
            self.selection.keep.extend(places.first().map(|at| (*at, keep.clone())));
        }
        match self.request.is_list() {
            true => self.of_list(),
            false => self.of_edges(weight, time)?,
        }
        self.read_times()?;
        self.read_money()
    }

    fn of_list(&mut self) {
        let grades = names::GRADE.find(&self.columns.names, &self.taken);
        for at in self.free() {
            let (name, look) = (&self.names[at], self.look(at));
            let doubt = match self.request.payments.labels {
                _ if look.labels_rows => continue,
                Labels::OfOwners if name.has("own ours internal external") => Doubt::Flag,
                Labels::Any if name.is_label() => Doubt::Label,
                Labels::Any if name.has("label") && look.numeric => Doubt::Label,
                Labels::Any if grades.contains(&at) => Doubt::Grade,
                Labels::Any if name.as_id() < 2 => Doubt::Flag,
                _ => continue,
            };
            self.doubt(at, doubt);
        }
    }

    fn of_edges(&mut self, weight: Vec<usize>, mut time: Vec<usize>) -> Result<(), Message> {
        let payments = &self.request.payments;
        let (amounts, is_needed) = (self.amounts(weight), payments.amounts >= Amounts::Lengths);
        let is_real = is_needed && amounts.is_empty();
        self.selection.picks.retain(|pick| pick.role != Role::Weight || is_real);
        if time.is_empty() {
            time = self.columns.times(&[&self.taken[..], &amounts.concat()].concat());
        }
        self.selection.is_ledger = !(amounts.is_empty() && time.is_empty());
        self.selection.by_sign = self.read_side(&amounts)?;

        let is_named = self.selection.has(Role::Reference);
        let references = usual::REFERENCE.find(&self.columns.names, &self.taken);
        let is_sided = self.selection.by_sign || self.selection.has(Role::Side);
        let may_repeat = is_named || is_sided || !references.is_empty();
        let settles = match payments.amounts {
            // A real number is summed row by row, unless the user names references.
            _ if is_real => is_named,
            Amounts::Nothing => payments.counts_rows && may_repeat,
            _ => true,
        };
        self.selection.settles = settles;
        let matters = settles || self.selection.by_sign;
        match &amounts[..] {
            [amount] if is_needed || (matters && self.is_readable(amount[0])) => {
                self.pick(Role::Amount, "weight", amount.clone())
            }
            [_, _, ..] if settles => amounts.iter().for_each(|it| self.doubt(it[0], Doubt::Amount)),
            _ => {}
        }
        if settles && may_repeat {
            if let Some(at) = references.first().filter(|at| !is_named && self.is_readable(**at)) {
                self.pick(Role::Reference, "payment-id", vec![*at]);
            }
            let day = time.first().filter(|at| self.is_readable(**at));
            if let Some(at) = day.filter(|_| !self.selection.has(Role::Time)) {
                self.pick(Role::Day, "time", vec![*at]);
            }
        }
        self.read_fates();
        Ok(())
    }

    /// The columns that may be the amount, given that of the `weight`, if any. There is none if that
    /// has real numbers.
    fn amounts(&self, weight: Vec<usize>) -> Vec<Vec<usize>> {
        match weight[..] {
            [at] if self.is_real(at) => Vec::new(),
            [_, ..] => vec![weight],
            [] => match self.columns.debits_and_credits(&self.ends(), &self.taken) {
                Some(both) => vec![both],
                None => usual::amounts(&self.names, &self.taken).chunks(1).map(Vec::from).collect(),
            },
        }
    }

    /// Finds the columns that may say that a payment failed, or that a row reverses one.
    fn read_fates(&mut self) {
        let settles = self.selection.settles;
        for at in self.free() {
            let name = &self.names[at];
            let (is_flag, status) = (name.is_reversal(), name.as_status(!settles));
            if settles && (status.is_some() || name.has(usual::KINDS)) {
                self.selection.reversals.push((at, is_flag));
            }
            match status {
                Some(Doubt::Failure { .. }) if !self.selection.is_ledger => {}
                Some(doubt) if !(settles && is_flag) => self.doubt(at, doubt),
                _ => {}
            }
        }
    }

    /// Whether a column of weights has real numbers, and no money.
    fn is_real(&self, at: usize) -> bool {
        match self.request.payments.amounts {
            Amounts::Exact => false,
            _ if matches!(self.request.payments.side, Some(Sides::Sign)) => {
                self.names[at].is_real()
            }
            Amounts::Lengths => usual::amounts(&self.names[at..=at], &[]).is_empty(),
            _ => self.names[at].is_real() || self.columns.is_nameless(),
        }
    }

    /// Finds what says which way a statement's rows point. True if the amounts do.
    fn read_side(&mut self, amounts: &[Vec<usize>]) -> Result<bool, Message> {
        let (payments, ends) = (&self.request.payments, self.ends());
        if say_who_pays(&self.names, &ends) {
            self.selection.warnings.extend(payments.side.as_ref().map(|_| {
                message!([side], "{side} has no effect here, as the names of the ends say who pays")
            }));
            return Ok(false);
        } else if !payments.is_directed
            && payments.amounts == Amounts::Nothing
            && payments.side.is_none()
        {
            return Ok(false);
        }
        let [first, second] = [0, 1].map(|end| self.names[ends[end]].is_counterparty());
        self.selection.is_reversed = first && !second;
        let is_guessed = self.request.ends().iter().all(|end| end.chosen.is_none());
        let bare = Vec::from_iter(self.names.iter().map(Name::without_mark));
        let kinds = self.free_where(|name| name.has(usual::KINDS));
        let marks = usual::SIDE.find(&bare, &self.taken);
        let mark = match (&payments.side, amounts) {
            (Some(Sides::Column(column)), _) => self.columns.place(column, "side")?,
            (Some(Sides::Sign), [_]) => return Ok(true),
            (Some(Sides::Sign), _) => {
                let problem = message!([side], "{} needs the column of amounts", side.to("sign"));
                return Err(self.columns.unclear(problem, Message::option("weight")));
            }
            (None, [both]) if both.len() == 2 => return Ok(true),
            (None, _) if first != second && !marks.is_empty() => marks[0],
            (None, _) if first != second && is_guessed && self.selection.is_ledger => {
                let kind = kinds.iter().find(|at| !amounts.concat().contains(at));
                *kind.ok_or_else(|| no_side([0, 1].map(|end| self.columns.shown(ends[end]))))?
            }
            (None, _) => {
                let of_accounts = ends.iter().any(|at| self.names[*at].is_account());
                if self.selection.is_ledger || of_accounts {
                    marks.iter().chain(&kinds).for_each(|at| self.doubt(*at, Doubt::Marks));
                }
                // Where amounts are read, one that is negative must reverse another.
                if of_accounts && payments.amounts == Amounts::Nothing {
                    amounts.iter().for_each(|amount| self.doubt(amount[0], Doubt::Signs));
                }
                return Ok(false);
            }
        };
        self.pick(Role::Side, "side", vec![mark]);
        Ok(false)
    }

    fn read_times(&mut self) -> Result<(), Message> {
        let Some(pick) = self.selection.picks.iter().find(|pick| pick.role.is_time()) else {
            return Ok(());
        };
        let (request, role, read) = (self.request, pick.role, pick.columns.clone());
        let is_guessed = request.columns.iter().any(|it| it.role == role && it.chosen.is_none());
        let rival = Vec::from_iter(read.iter().map(|at| self.columns.shown(*at))).join(" and ");
        let are_steps =
            request.payments.counts_steps || request.time_format.as_deref() == Some(STEPS);
        let times = &mut self.selection.times;
        times.format.clone_from(&request.time_format);
        times.steps_below = if are_steps { i64::MAX } else { self.names[read[0]].steps_below() };
        if role == Role::Day {
            return Ok(());
        }
        times.joined = (is_guessed && read.len() == 2).then(|| rival.clone());
        times.job_zone.clone_from(&request.payments.job_zone);
        let zones = usual::ZONE.find(&self.columns.names, &self.taken);
        match (&request.payments.zone, &zones[..]) {
            (Some(Zone::Column(column)), _) if !request.is_list() => {
                let at = self.columns.place(column, "zone").map_err(|problem| {
                    problem.and(", or give a zone such as Europe/Paris or +02:00")
                })?;
                self.pick(Role::Zone, "zone", vec![at]);
            }
            (Some(Zone::Column(column)), _)
                if let [at] = self.columns.places(column, false)[..] =>
            {
                self.pick(Role::Zone, "zone", vec![at]);
            }
            (_, [at, ..]) => self.pick(Role::Zone, "zone", vec![*at]),
            (Some(Zone::Named(_)), _) => {}
            _ => self
                .free_where(Name::may_be_zone)
                .into_iter()
                .for_each(|at| self.doubt(at, Doubt::Zone)),
        }
        if let Some(Zone::Named(zone)) = &request.payments.zone {
            self.selection.times.zone = Some(zone.clone());
        }
        if is_guessed && role == Role::Time {
            let others =
                self.free_where(|name| names::TIME.score(name) > 0 && !name.is_other_time());
            // A whole time in the second of two columns would leave the date unread.
            for at in others.into_iter().chain((read.len() == 2).then_some(read[0])) {
                self.doubt(at, Doubt::Time);
            }
            let seconds = self.selection.unread.iter_mut().filter(|it| it.doubt == Doubt::Time);
            seconds.for_each(|unread| unread.rival.clone_from(&rival));
        }
        Ok(())
    }

    fn read_money(&mut self) -> Result<(), Message> {
        let Some(pick) = self.selection.picks.iter().find(|pick| pick.role.is_money()) else {
            return Ok(());
        };
        let (payments, at, last) =
            (&self.request.payments, pick.columns[0], *pick.columns.iter().max().unwrap_or(&0));
        let (money, name) = (&mut self.selection.money, &self.names[at]);
        money.rates.clone_from(&payments.rates);
        (money.named, money.unit) = (name.currency().map(String::from), name.unit());
        money.are_needed = payments.amounts >= Amounts::Lengths;
        money.are_exact = payments.amounts == Amounts::Exact;
        money.are_sides = self.selection.by_sign;
        if money.named.is_some() {
            return Ok(());
        }
        // Of several currencies, an amount's is the one that follows it.
        let follows = self.free_where(|name| usual::CURRENCY.score(name) > 0).contains(&(last + 1));
        let named = usual::CURRENCY.find(&self.columns.names, &self.taken);
        let currency = match named[..] {
            _ if follows => last + 1,
            [at] => at,
            [first, second, ..] if self.selection.money.are_needed => {
                let (first, second) = (self.columns.shown(first), self.columns.shown(second));
                return Err(message!(
                    [ignore],
                    "the currency may be in column {first} or {second}; name the other with {ignore}"
                ));
            }
            _ => return Ok(()),
        };
        self.pick(Role::Currency, "currency", vec![currency]);
        Ok(())
    }

    /// The last column of each end, which in `bank+account` is the account.
    fn ends(&self) -> Vec<usize> {
        self.selection.ends().iter().flat_map(|end| end.columns.last().copied()).collect()
    }

    fn free(&self) -> Vec<usize> {
        self.free_where(|_| true)
    }

    fn free_where(&self, is_fit: impl Fn(&Name) -> bool) -> Vec<usize> {
        let is_free = |at: &usize| !self.taken.contains(at) && self.is_readable(*at);
        (0..self.names.len()).filter(|at| is_free(at) && is_fit(&self.names[*at])).collect()
    }

    /// A folder's column has none of its own.
    fn look(&self, at: usize) -> Look {
        self.columns.looks.get(at).copied().unwrap_or_default()
    }

    fn is_readable(&self, at: usize) -> bool {
        !self.look(at).is_opaque
    }

    fn pick(&mut self, role: Role, option: &'static str, columns: Vec<usize>) {
        self.taken.extend(&columns);
        self.selection.picks.push(Pick { role, option, columns });
    }

    /// A column by which rows are kept has been seen to.
    fn doubt(&mut self, column: usize, doubt: Doubt) {
        let is_kept = self.selection.keep.iter().any(|(at, _)| *at == column);
        let is_ignored = self.columns.ignored(self.request).contains(&column);
        if (!is_kept || doubt == Doubt::Marks) && !is_ignored && self.is_readable(column) {
            let name = &self.columns.names[column];
            let typed = if name.is_empty() { (column + 1).to_string() } else { name.clone() };
            let (shown, rival) = (self.columns.shown(column), String::new());
            self.selection.unread.push(Unread { column, shown, typed, doubt, rival });
        }
    }
}

fn no_side(ends: [String; 2]) -> Message {
    message!(
        [side, from, to],
        "columns {} are a statement's, and nothing says which way the money went; name the column \
         of marks with {side}, or say {} if money that left is negative; if every row is paid by \
         the same end, give {from} and {to}",
        ends.join(" and "),
        side.to("sign")
    )
}
