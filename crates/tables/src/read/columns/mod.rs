//! Decides which columns of a table are read: those that the user chose, or else those with the
//! usual names, or else, if their names say nothing, those in the usual places.

mod ledger;
mod ledger_names;
pub(super) mod names;
mod row_numbers;

use self::ledger::Ledger;
use self::names::Name;
use super::request::{Column, Need, Request, Role, Wanted};
use super::selection::{Pick, Selection};
use crate::{Message, message, quoted};

/// What a column's type or its first values show.
#[derive(Clone, Copy, Default)]
pub(super) struct Look {
    pub(super) numeric: bool,
    /// Its name and its values are those of an index of the rows.
    pub(super) labels_rows: bool,
    /// It labels the rows, and the file's schema leaves no doubt of that.
    pub(super) is_declared: bool,
    /// It counts the rows.
    pub(super) counts: bool,
    /// It has fractions or flags, as IDs seldom are.
    pub(super) measures: bool,
    pub(super) distinct: bool,
    /// It holds lists, or something else that cannot be read.
    pub(super) is_opaque: bool,
}

/// What is known of a table's columns.
pub(super) struct Columns {
    /// Empty for a column that has none. Those that come from the file's folders are last.
    names: Vec<String>,
    /// It stands for the names in messages, if there is no header.
    first_row: Option<Vec<String>>,
    /// One for each column that is in the file.
    looks: Vec<Look>,
    /// The values of the columns that come from the names of the file's folders.
    fixed: Vec<String>,
    /// The columns that may be taken for their place alone.
    pub(super) order: Vec<usize>,
    /// The column that says which edges go both ways.
    pub(super) direction: Option<usize>,
}

/// Where `name` is in `header`: as spelled if it is there, otherwise in any letter case.
pub(super) fn positions(header: &[String], name: &str) -> Vec<usize> {
    let all = |same: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..header.len()).filter(|at| same(header[*at].trim())).collect()
    };
    let (exact, lower) = (all(&|cell| cell == name), name.to_lowercase());
    if exact.is_empty() { all(&|cell| cell.to_lowercase() == lower) } else { exact }
}

fn usual(role: Role) -> Option<names::Usual> {
    match role {
        Role::Weight => Some(names::WEIGHT),
        Role::Time | Role::SourceTime => Some(names::TIME),
        Role::Grade { .. } => Some(names::GRADE),
        Role::Case => Some(ledger_names::CASE),
        _ => None,
    }
}

fn both_ends() -> Message {
    message!([from, to], "{from} and {to}")
}

impl Columns {
    /// `top` is the header, or else the first row.
    pub(super) fn new(
        mut top: Vec<String>,
        has_header: bool,
        looks: Vec<Look>,
        request: &Request,
    ) -> Columns {
        top.resize(looks.len(), String::new());
        let (mut names, first_row) =
            if has_header { (top, None) } else { (vec![String::new(); top.len()], Some(top)) };
        let (order, mut fixed) = ((0..names.len()).collect(), Vec::new());
        for (name, value) in &request.partition {
            if positions(&names, name).is_empty() {
                names.push(name.clone());
                fixed.push(value.clone());
            }
        }
        Columns { names, first_row, looks, fixed, order, direction: None }
    }

    pub(super) fn select(&self, request: &Request) -> Result<Selection, Message> {
        let find = |wanted: &Wanted| match self.chosen(wanted) {
            Err(_) if matches!(wanted.need, Need::Never) => Ok(Vec::new()),
            found => found,
        };
        let mut found = request.columns.iter().map(find).collect::<Result<Vec<_>, _>>()?;
        let ends = match &found[..request.ends().len()] {
            [from, to] => self.ends([from, to], &found.concat())?,
            [id] if id.is_empty() => self.id(request)?,
            chosen => chosen.to_vec(),
        };
        found.splice(..ends.len(), ends);
        let (mut picks, ignored) = (Vec::<Pick>::new(), self.ignored(request));
        for (at, &Wanted { role, option, ref need, .. }) in request.columns.iter().enumerate() {
            let taken = [found.concat(), ignored.clone()].concat();
            match (need, &found[at][..]) {
                (Need::Always(remedy), []) => {
                    found[at] = self.unchosen(role, option, remedy, &found[..2], &taken)?;
                }
                (Need::IfNamed, []) => found[at] = self.named(role, option, &taken)?,
                _ => {}
            }
            if matches!(need, Need::Never) || found[at].is_empty() {
                continue;
            }
            if at > 0 && found[at] == found[0] && (role.is_end() || request.is_list()) {
                let first = Message::option(picks[0].option);
                let problem =
                    first.and(" and ").and(Message::option(option)).and(" are one column");
                return Err(self.unclear(problem, "either"));
            }
            picks.push(Pick { role, option, columns: found[at].clone() });
        }
        let direction = self.direction.filter(|_| !request.is_list());
        picks.extend(direction.map(|at| Pick {
            role: Role::Direction,
            option: "",
            columns: vec![at],
        }));
        let fixed = (self.looks.len()..).zip(self.fixed.iter().cloned()).collect();
        let mut selection = Selection { picks, fixed, ..Selection::default() };
        let of = |role| {
            let at = request.columns.iter().position(|wanted| wanted.role == role);
            at.map_or(Vec::new(), |at| found[at].clone())
        };
        let taken = [found.concat(), ignored, Vec::from_iter(direction)].concat();
        Ledger::new(self, request, taken, &mut selection)
            .complete([Role::Weight, Role::Time].map(of))?;
        Ok(selection)
    }

    fn ignored(&self, request: &Request) -> Vec<usize> {
        request.payments.ignore.iter().flat_map(|column| self.places(column, true)).collect()
    }

    /// The columns that the user chose, if any.
    fn chosen(
        &self,
        &Wanted { role, option, ref chosen, .. }: &Wanted,
    ) -> Result<Vec<usize>, Message> {
        let Some(column) = chosen else { return Ok(Vec::new()) };
        match column.parts().filter(|_| self.places(column, true).is_empty()) {
            None => Ok(vec![self.place(column, option)?]),
            Some(parts) if role.can_be_joined() => {
                parts.iter().map(|part| self.place(part, option)).collect()
            }
            Some(_) => Err(self.unclear(
                "only IDs and times can be joined from several columns",
                Message::option(option),
            )),
        }
    }

    fn place(&self, column: &Column, option: &str) -> Result<usize, Message> {
        let problem = match self.places(column, true)[..] {
            [at] => return Ok(at),
            [] => format!("there is no column {column}"),
            _ => format!("several columns are named {column}"),
        };
        Err(self.unclear(problem, Message::option(option)))
    }

    fn id(&self, request: &Request) -> Result<Vec<Vec<usize>>, Message> {
        let references = ledger_names::REFERENCE.find(&self.names, &[]);
        if let (true, [at, ..]) = (request.lists_references, &references[..]) {
            return Ok(vec![vec![*at]]);
        }
        let order = self.order.iter().copied().chain(self.looks.len()..self.names.len());
        let (order, names): (Vec<_>, Vec<_>) = order.map(|at| (at, self.names[at].clone())).unzip();
        match (&names::ends(&names, true)[..], order.first()) {
            ([id], _) => Ok(vec![vec![order[id[0]]]]),
            ([], Some(first)) => Ok(vec![vec![*first]]),
            ([], None) => Err("it has no columns; check the file".into()),
            _ => Err(self.unclear("several columns may be the ID", Message::option("id-column"))),
        }
    }

    /// Completes the ends, of which the user may have `chosen` one or both.
    fn ends(&self, chosen: [&[usize]; 2], taken: &[usize]) -> Result<Vec<Vec<usize>>, Message> {
        let free = self.free(taken);
        let end = |end: usize| match (chosen[end], &names::end(&self.names, end)[..], &free[..]) {
            ([], &[at], _) | ([], [], &[at]) if chosen[1 - end].len() == 1 => Ok(vec![at]),
            ([], ..) => Err(self.unclear("only one end was chosen", both_ends())),
            (chosen, ..) => Ok(chosen.to_vec()),
        };
        if !chosen.concat().is_empty() {
            return (0..2).map(end).collect();
        }
        // A folder's column may be an end, and then the file's first columns are not the two.
        let in_folder = self.names[self.looks.len()..].iter().any(|name| names::is_end(name));
        let are_numbers = |more: &[usize]| {
            self.is_nameless() && more.len() <= 2 && more.iter().all(|at| self.looks[*at].numeric)
        };
        match (&names::ends(&self.names, false)[..], &free[..]) {
            ([ends], _) => Ok(self.with_accounts([ends[0], ends[1]])),
            ([], [from, to, more @ ..]) if !in_folder && (more.is_empty() || are_numbers(more)) => {
                Ok(vec![vec![*from], vec![*to]])
            }
            (_, [] | [_]) if self.fixed.is_empty() => Err(Message::from(format!(
                "an edge needs two columns, and {}; set ",
                self.listing()
            ))
            .and(message!([delimiter, skip], "{delimiter}, or {skip} a title"))),
            _ => Err(self.unclear("it is not clear which columns are the ends", both_ends())),
        }
    }

    /// `From Bank` is no account, but with an `Account` after it, it is a part of one.
    fn with_accounts(&self, ends: [usize; 2]) -> Vec<Vec<usize>> {
        let is_joined = ends.iter().all(|at| {
            let next = self.names.get(at + 1).map_or("", |name| names::unnumbered(name));
            Name::new(&self.names[*at]).has("bank") && Name::new(next).is("account")
        });
        ends.map(|at| if is_joined { vec![at, at + 1] } else { vec![at] }).into()
    }

    /// A column of a list that need not be there.
    fn named(
        &self,
        role: Role,
        option: &'static str,
        taken: &[usize],
    ) -> Result<Vec<usize>, Message> {
        let named = match (role, option) {
            (Role::Sum, "balance") => ledger_names::BALANCE.find(&self.names, taken),
            (Role::Sum, _) => ledger_names::parts(&Name::all(&self.names), taken),
            _ => usual(role).map_or(Vec::new(), |usual| usual.find(&self.names, taken)),
        };
        match named.len() {
            0 | 1 => Ok(named),
            _ => Err(message!(
                [ignore],
                "several columns may be the {option}: {}; name the others with {ignore}",
                self.listing()
            )),
        }
    }

    /// The weight or the time. Published lists of edges have the ends, any weight, and any time.
    fn unchosen(
        &self,
        role: Role,
        option: &'static str,
        remedy: &Message,
        ends: &[Vec<usize>],
        taken: &[usize],
    ) -> Result<Vec<usize>, Message> {
        let last_end = ends.concat().into_iter().max();
        let accounts = Vec::from_iter(ends.iter().flat_map(|end| end.last().copied()));
        let named = match (role, names::WEIGHT.find(&self.names, taken)) {
            (Role::Time, _) => self.times(taken),
            _ if let Some(both) = self.debits_and_credits(&accounts, taken) => return Ok(both),
            (_, none) if none.is_empty() => ledger_names::amounts(&Name::all(&self.names), taken),
            (_, named) => named,
        };
        let problem = match (&named[..], &self.free(taken)[..], role) {
            ([_], ..) | ([_, _], _, Role::Time) => return Ok(named),
            (_, &[at] | &[_, at], Role::Time) if self.is_nameless() => return Ok(vec![at]),
            (_, &[at] | &[at, _], _) if self.is_nameless() && last_end < Some(at) => {
                return Ok(vec![at]);
            }
            ([], [], _) => {
                let problem = format!("the job reads {option}s, but {}", self.listing());
                return Err(
                    message!("{problem}; add a column of {option}s, or ").and(remedy.clone())
                );
            }
            _ => message!("the job reads {option}s, and it is not clear which column has them"),
        };
        Err(self.unclear(problem, Message::option(option)))
    }

    /// Such as `from "src", to "dst"`, for the line that says how a file was read.
    pub(super) fn describe(&self, selection: &Selection) -> String {
        let column = |at: &usize| match self.names[*at].as_str() {
            "" => format!("column {}", at + 1),
            name => quoted(name),
        };
        let pick = |pick: &Pick| {
            let columns: Vec<String> = pick.columns.iter().map(column).collect();
            format!("{} {}", pick.role.label(), columns.join(" + "))
        };
        let kept = selection.keep.iter().map(|(at, _)| format!("kept by {}", column(at)));
        let side = selection.by_sign.then(|| "side by amount".into());
        Vec::from_iter(selection.picks.iter().map(pick).chain(side).chain(kept)).join(", ")
    }

    /// Warnings of other columns that may be the ones meant.
    pub(super) fn doubts(&self, request: &Request, selection: &Selection) -> Vec<Message> {
        let ends: Vec<usize> = selection.ends().iter().map(|pick| pick.columns[0]).collect();
        let picked = selection.picks.iter().flat_map(|pick| pick.columns.clone());
        let taken = Vec::from_iter(picked.chain(self.ignored(request)));
        let shown = |columns: &[usize]| {
            let shown = columns.iter().map(|at| format!("{} {}", at + 1, quoted(&self.names[*at])));
            shown.collect::<Vec<_>>().join(" and ")
        };
        let unread = |wanted: &Wanted| {
            let (Need::Expected(effect), None) = (&wanted.need, &wanted.chosen) else {
                return None;
            };
            let at = *usual(wanted.role)?.find(&self.names, &taken).first()?;
            let (name, option) = (quoted(&self.names[at]), Message::option(wanted.option));
            Some(message!("column {name} is not read, so {effect}, choose it with ").and(option))
        };
        let (mut doubts, read) =
            (Vec::from_iter(request.columns.iter().flat_map(unread)), shown(&ends));
        let space = |at: &usize| names::neo4j_field(&self.names[*at]).map_or("", |field| field.1);
        if ends.iter().any(|end| space(end) != space(&ends[0])) {
            doubts.push(message!("columns {read} are of two ID spaces, but an ID that is in both is one vertex here; \
                 if the spaces overlap, give their IDs a prefix"));
        }
        let rivals = names::rivals(&self.names, &ends, &taken);
        if rivals.is_empty() || request.ends().iter().any(|end| end.chosen.is_some()) {
            return doubts;
        }
        let joined = |end: usize| {
            let (a, b) = (ends[end] + 1, rivals[end] + 1);
            format!("{}+{}", a.min(b), a.max(b))
        };
        let choice = format!("{read}, but may be in {}; choose with ", shown(&rivals));
        doubts.push(match request.is_list() {
            true => message!([id_column], "the IDs were taken from column {choice}{id_column}"),
            false => message!("the ends were taken from columns {choice}")
                .and(both_ends())
                .and(", or join a bank and its account as in ")
                .and(Message::set(&[("from", joined(0)), ("to", joined(1))])),
        });
        doubts
    }

    pub(super) fn shown(&self, at: usize) -> String {
        if self.names[at].is_empty() { (at + 1).to_string() } else { quoted(&self.names[at]) }
    }

    fn free(&self, taken: &[usize]) -> Vec<usize> {
        self.order.iter().copied().filter(|at| !taken.contains(at)).collect()
    }

    /// Whether the names say nothing of the columns, as `0,1,2` and `V1,V2` do not.
    fn is_nameless(&self) -> bool {
        self.first_row.is_some()
            || names::are_defaults(self.order.iter().map(|at| &self.names[*at]))
    }

    fn unclear(&self, problem: impl Into<Message>, options: impl Into<Message>) -> Message {
        let choice = format!(": {}; choose by name or number with ", self.listing());
        problem.into().and(choice).and(options)
    }

    fn listing(&self) -> String {
        const SHOWN: usize = 40;
        let first_row = self.first_row.as_deref().unwrap_or_default();
        let cell = |at: usize| {
            format!("{} {}", at + 1, quoted(first_row.get(at).unwrap_or(&self.names[at])))
        };
        let cells: Vec<String> = (0..self.names.len().min(SHOWN)).map(cell).collect();
        let more = if self.names.len() > SHOWN { ", ..." } else { "" };
        let what = if self.first_row.is_some() { "the first row has" } else { "the columns are" };
        format!("{what} {}{more}", cells.join(", "))
    }
}
