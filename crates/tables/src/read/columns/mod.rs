//! Decides which columns of a table are read: those that the user chose, or else those with the
//! usual names, or else, if their names say nothing, those in the usual places.

pub(super) mod names;
mod row_numbers;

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
            [id] if id.is_empty() => self.id()?,
            chosen => chosen.to_vec(),
        };
        found.splice(..ends.len(), ends);
        let mut picks: Vec<Pick> = Vec::new();
        for (at, &Wanted { role, option, ref need, .. }) in request.columns.iter().enumerate() {
            if let (Need::Always(remedy), []) = (need, &found[at][..]) {
                found[at] = vec![self.unchosen(role, option, remedy, &found)?];
            } else if matches!(need, Need::Never) || found[at].is_empty() {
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
        let is_picked = |at: &usize| picks.iter().any(|pick| pick.columns.contains(at));
        let fixed = (self.looks.len()..).zip(self.fixed.iter().cloned());
        let fixed = fixed.filter(|(at, _)| is_picked(at)).collect();
        Ok(Selection { picks, fixed, time_format: request.time_format.clone() })
    }

    /// The columns that the user chose, if any.
    fn chosen(&self, wanted: &Wanted) -> Result<Vec<usize>, Message> {
        let Some(column) = &wanted.chosen else { return Ok(Vec::new()) };
        let unclear = |problem: String| self.unclear(problem, Message::option(wanted.option));
        let places = |column: &Column| match column {
            Column::Index(at) => Vec::from_iter(Some(*at).filter(|at| *at < self.names.len())),
            Column::Name(name) => positions(&self.names, name),
        };
        let place = |column: &Column| match places(column)[..] {
            [at] => Ok(at),
            [] => Err(unclear(format!("there is no column {column}"))),
            _ => Err(unclear(format!("several columns are named {column}"))),
        };
        match column.parts().filter(|_| places(column).is_empty()) {
            None => Ok(vec![place(column)?]),
            Some(parts) if wanted.role.can_be_joined() => parts.iter().map(place).collect(),
            Some(_) => Err(unclear("only IDs and times can be joined from several columns".into())),
        }
    }

    fn id(&self) -> Result<Vec<Vec<usize>>, Message> {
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
            ([ends], _) => Ok(vec![vec![ends[0]], vec![ends[1]]]),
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

    /// The weight or the time. Published lists of edges have the ends, any weight, and any time.
    fn unchosen(
        &self,
        role: Role,
        option: &'static str,
        remedy: &Message,
        found: &[Vec<usize>],
    ) -> Result<usize, Message> {
        let (taken, last_end) = (found.concat(), found[..2].concat().into_iter().max());
        let named = usual(role).map_or(Vec::new(), |usual| usual.find(&self.names, &taken));
        let problem = match (&named[..], &self.free(&taken)[..], role) {
            (&[at], ..) => return Ok(at),
            (_, &[at] | &[_, at], Role::Time) if self.is_nameless() => return Ok(at),
            (_, &[at] | &[at, _], _) if self.is_nameless() && last_end < Some(at) => return Ok(at),
            ([], [], _) => {
                let problem = format!("the job reads {option}s, but {}", self.listing());
                return Err(
                    message!("{problem}; add a column of {option}s, or ").and(remedy.clone())
                );
            }
            ([_, _, ..], _, Role::Time) => {
                message!("several columns may be the time, or its parts as in ")
                    .and(Message::set(&[(option, "date+time")]))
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
        selection.picks.iter().map(pick).collect::<Vec<_>>().join(", ")
    }

    /// Warnings of other columns that may be the ones meant.
    pub(super) fn doubts(&self, request: &Request, selection: &Selection) -> Vec<Message> {
        let ends: Vec<usize> = selection.ends().iter().map(|pick| pick.columns[0]).collect();
        let taken: Vec<usize> = selection.picks.iter().flat_map(|p| p.columns.clone()).collect();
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
