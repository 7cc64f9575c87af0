//! Decides which columns of a table are read.

use super::names::{self, Found};
use super::request::{Column, Content, EdgeColumns, ListDetails, ListKind};
use super::selection::{Pick, Role, Selection};
use crate::quoted;

/// What is known of a table's columns.
pub(super) struct Columns {
    /// The header, or else the first row; and then the names of the folders' columns.
    top: Vec<String>,
    has_header: bool,
    /// For each column of the file, whether the first rows have only numbers in it.
    numeric: Vec<bool>,
    /// The values of the columns that come from the names of the file's folders.
    fixed: Vec<String>,
    /// The columns that may be taken for their place alone. Row numbers are not among them.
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

/// A role, and its columns if it has any.
type Chosen = (Role, Option<Vec<usize>>);

/// Warnings of columns in a list of sources that are not read, and look as if they should be.
fn unused_details(details: &ListDetails, names: &[String], taken: &[usize]) -> Vec<String> {
    let is_sources = details.kind == ListKind::Sources;
    let mut warnings = Vec::new();
    if let (true, None, Some(at)) = (is_sources, &details.weight, names::grade(names, taken)) {
        warnings.push(format!(
            "column {} is not read, so every row is a source of weight 1, even where it has 0; if \
             it grades them, choose it with --source-weight",
            quoted(&names[at])
        ));
    }
    if let (true, None, Found::One(at)) =
        (is_sources && details.timed, &details.time, names::time(names, taken))
    {
        warnings.push(format!(
            "column {} is not read, so all of a source's payments count; to start at that time, \
             choose it with --source-time",
            quoted(&names[at])
        ));
    }
    warnings
}

impl Columns {
    pub(super) fn new(
        mut top: Vec<String>,
        has_header: bool,
        numeric: Vec<bool>,
        partition: &[(String, String)],
    ) -> Columns {
        top.resize(numeric.len(), String::new());
        let (order, mut fixed) = ((0..top.len()).collect(), Vec::new());
        for (name, value) in partition {
            if !has_header || positions(&top, name).is_empty() {
                top.push(name.clone());
                fixed.push(value.clone());
            }
        }
        Columns { top, has_header, numeric, fixed, order, direction: None }
    }

    pub(super) fn select(&self, content: &Content) -> Result<Selection, String> {
        let mut picks = Vec::new();
        let mut pick = |role, columns: Option<Vec<usize>>| {
            picks.extend(columns.map(|columns| Pick { role, columns }));
        };
        match content {
            Content::Edges(edges) => {
                let party = self.find(&edges.party, "--party")?;
                let [from, to] = self.ends(edges, party.as_deref().unwrap_or(&[]))?;
                if from == to {
                    return Err(self.unclear("both ends are one column", "--from and --to"));
                }
                let mut taken = [&from[..], &to, party.as_deref().unwrap_or(&[])].concat();
                let time = edges.timed.then(|| self.time(edges, &taken)).transpose()?;
                taken.extend(time.iter().flatten());
                let last_end = from.iter().chain(&to).copied().max().unwrap_or(0);
                let weight = edges.weighted.then(|| self.weight(edges, &taken, last_end));
                pick(Role::From, Some(from));
                pick(Role::To, Some(to));
                pick(Role::Weight, weight.transpose()?.map(|at| vec![at]));
                pick(Role::Time, time);
                pick(Role::Party, party);
                pick(Role::Direction, self.direction.map(|at| vec![at]));
            }
            Content::List { id, flag, details } => {
                let id = self.find(id, "--id-column")?.map_or_else(|| self.id(), Ok)?;
                let flag = self.find_one(flag, "--source-column")?.map(|at| vec![at]);
                if flag.as_ref() == Some(&id) {
                    return Err(
                        self.unclear("the IDs and --source-column are one column", "--id-column")
                    );
                }
                let more = self.details(details, &id)?;
                pick(Role::Id, Some(id));
                pick(Role::Flag, flag);
                more.into_iter().for_each(|(role, columns)| pick(role, columns));
            }
        }
        let fixed = (self.numeric.len()..).zip(self.fixed.iter().cloned());
        let fixed =
            fixed.filter(|(at, _)| picks.iter().any(|pick| pick.columns.contains(at))).collect();
        Ok(Selection { picks, fixed, time_format: content.time_format().clone() })
    }

    /// Such as `from "src", to "dst"`, for the line that says how a file was read.
    pub(super) fn describe(&self, selection: &Selection) -> String {
        let names = self.names();
        let column = |at: &usize| match names[*at].as_str() {
            "" => format!("column {}", at + 1),
            name => quoted(name),
        };
        let pick = |pick: &Pick| {
            let columns: Vec<String> = pick.columns.iter().map(column).collect();
            format!("{} {}", pick.role.labels().0, columns.join(" + "))
        };
        selection.picks.iter().map(pick).collect::<Vec<_>>().join(", ")
    }

    /// Warnings of other columns that may be the ones meant.
    pub(super) fn doubts(&self, content: &Content, selection: &Selection) -> Vec<String> {
        let names = self.names();
        let ends: Vec<usize> = selection.ends().iter().map(|pick| pick.columns[0]).collect();
        let shown = |columns: &[usize]| {
            let shown = columns.iter().map(|at| format!("{} {}", at + 1, quoted(&names[*at])));
            shown.collect::<Vec<_>>().join(" and ")
        };
        let mut doubts = Vec::new();
        if let [from, to] = ends[..]
            && names::id_space(&names[from]) != names::id_space(&names[to])
        {
            doubts.push(format!(
                "columns {} are of two ID spaces, but an ID that is in both is one vertex here; if \
                 the spaces overlap, give their IDs a prefix",
                shown(&ends)
            ));
        }
        let taken: Vec<usize> = selection.picks.iter().flat_map(|p| p.columns.clone()).collect();
        if let Content::List { details, .. } = content {
            doubts.extend(unused_details(details, &names, &taken));
        }
        let others = names::others(&names, &ends, &taken);
        if content.ends().iter().any(Option::is_some) || others.is_empty() {
            return doubts;
        }
        let (read, other) = (shown(&ends), shown(&others));
        doubts.push(match (&ends[..], &others[..]) {
            ([from, to], [other_from, other_to]) => {
                let joined = |a: &usize, b: &usize| format!("{}+{}", a.min(b) + 1, a.max(b) + 1);
                format!(
                    "the ends were taken from columns {read}, but may be in {other}; choose with \
                     --from and --to, or join a bank and its account as in `--from {} --to {}`",
                    joined(from, other_from),
                    joined(to, other_to)
                )
            }
            _ => format!("the IDs were taken from column {read}, but may be in {other}; choose with --id-column"),
        });
        doubts
    }

    pub(super) fn is_numeric(&self, column: usize) -> bool {
        self.numeric[column]
    }

    /// A column without a name has an empty one.
    fn names(&self) -> Vec<String> {
        let named = |at: usize| self.has_header || at >= self.numeric.len();
        let name =
            |(at, name): (usize, &String)| if named(at) { name.clone() } else { String::new() };
        self.top.iter().enumerate().map(name).collect()
    }

    /// Whether the names say nothing of the columns, as `0,1,2` and `V1,V2` do not.
    fn is_nameless(&self) -> bool {
        !self.has_header || names::are_defaults(self.order.iter().map(|at| self.top[*at].as_str()))
    }

    fn find(&self, column: &Option<Column>, option: &str) -> Result<Option<Vec<usize>>, String> {
        let Some(column) = column else { return Ok(None) };
        let names = self.names();
        let places = |column: &Column| match column {
            Column::Index(at) => Vec::from_iter(Some(*at).filter(|at| *at < self.top.len())),
            Column::Name(name) => positions(&names, name),
        };
        let place = |column: &Column| match places(column)[..] {
            [at] => Ok(at),
            [] => Err(self.unclear(&format!("there is no column {column}"), option)),
            _ => Err(self.unclear(&format!("several columns are named {column}"), option)),
        };
        let parts = column.parts().filter(|_| places(column).is_empty());
        parts
            .unwrap_or_else(|| vec![column.clone()])
            .iter()
            .map(place)
            .collect::<Result<_, _>>()
            .map(Some)
    }

    fn find_one(&self, column: &Option<Column>, option: &str) -> Result<Option<usize>, String> {
        match self.find(column, option)?.as_deref() {
            None => Ok(None),
            Some(&[at]) => Ok(Some(at)),
            Some(_) => Err(self.unclear("only IDs can be joined from several columns", option)),
        }
    }

    fn id(&self) -> Result<Vec<usize>, String> {
        let names = self.names();
        let order: Vec<usize> =
            self.order.iter().copied().chain(self.numeric.len()..names.len()).collect();
        let ordered: Vec<String> = order.iter().map(|at| names[*at].clone()).collect();
        match (names::ends(&ordered, true), order.first()) {
            (Found::One(ends), _) => Ok(vec![order[ends[0]]]),
            (Found::Nothing, Some(first)) => Ok(vec![*first]),
            (Found::Nothing, None) => Err("it has no columns; check the file".into()),
            _ => Err(self.unclear("several columns may be the ID", "--id-column")),
        }
    }

    fn free(&self, taken: &[usize]) -> Vec<usize> {
        self.order.iter().copied().filter(|at| !taken.contains(at)).collect()
    }

    fn ends(&self, edges: &EdgeColumns, party: &[usize]) -> Result<[Vec<usize>; 2], String> {
        let chosen = [self.find(&edges.from, "--from")?, self.find(&edges.to, "--to")?];
        let weight = self.find_one(&edges.weight, "--weight").ok().flatten();
        let time = self.find(&edges.time, "--time").ok().flatten().unwrap_or_default();
        let taken = chosen.iter().flatten().flatten().chain(party).chain(&weight).chain(&time);
        let (names, free) = (self.names(), self.free(&taken.copied().collect::<Vec<_>>()));
        let other = |end: usize, chosen: &[usize]| match (names::end(&names, end), &free[..]) {
            (Found::One(at), _) | (Found::Nothing, &[at]) if chosen.len() == 1 => Ok(vec![at]),
            _ => Err(self.unclear("only one end was chosen", "--from and --to")),
        };
        match chosen {
            [Some(from), Some(to)] => return Ok([from, to]),
            [Some(from), None] => return other(1, &from).map(|to| [from, to]),
            [None, Some(to)] => return Ok([other(0, &to)?, to]),
            [None, None] => {}
        }
        let numbers = |more: &[usize]| more.len() <= 2 && more.iter().all(|at| self.numeric[*at]);
        // A folder's column may be an end, and then the file's first columns are not the two.
        let in_folder = names[self.numeric.len()..].iter().any(|name| names::is_end(name));
        match (names::ends(&names, false), &free[..]) {
            (Found::One(ends), _) => Ok([vec![ends[0]], vec![ends[1]]]),
            (Found::Nothing, &[from, to]) if !in_folder => Ok([vec![from], vec![to]]),
            (Found::Nothing, [from, to, more @ ..])
                if !in_folder && self.is_nameless() && numbers(more) =>
            {
                Ok([vec![*from], vec![*to]])
            }
            (_, [] | [_]) if self.fixed.is_empty() => Err(format!(
                "an edge needs two columns, and {}; set --delimiter, or --skip a title",
                self.listing()
            )),
            _ => Err(self.unclear("it is not clear which columns are the ends", "--from and --to")),
        }
    }

    fn weight(
        &self,
        edges: &EdgeColumns,
        taken: &[usize],
        last_end: usize,
    ) -> Result<usize, String> {
        if let Some(at) = self.find_one(&edges.weight, "--weight")? {
            return Ok(at);
        }
        match (names::weight(&self.names(), taken), &self.free(taken)[..]) {
            (Found::One(at), _) => Ok(at),
            (_, &[at] | &[at, _]) if self.is_nameless() && last_end < at => Ok(at),
            (_, []) => Err(format!(
                "the job reads weights, but {}; add a column of weights, or run without `sssp`, \
                 `risk`, --least-weight and --weighted",
                self.listing()
            )),
            _ => Err(self.unclear("it is not clear which column is the weight", "--weight")),
        }
    }

    fn time(&self, edges: &EdgeColumns, taken: &[usize]) -> Result<Vec<usize>, String> {
        if let Some(columns) = self.find(&edges.time, "--time")? {
            return Ok(columns);
        }
        let weight = self.find_one(&edges.weight, "--weight").ok().flatten();
        let taken = [taken, weight.as_slice()].concat();
        let needs_weight = edges.weighted && weight.is_none();
        match (names::time(&self.names(), &taken), &self.free(&taken)[..]) {
            (Found::One(at), _) => Ok(vec![at]),
            // Published lists of timed edges end with the time, after any weight.
            (_, &[at]) if self.is_nameless() && !needs_weight => Ok(vec![at]),
            (_, &[_, at]) if self.is_nameless() => Ok(vec![at]),
            (Found::Several, _) => Err(self.unclear(
                "several columns may be the time, or its parts as in `--time date+time`",
                "--time",
            )),
            (_, []) => Err(format!(
                "the job reads times, but {}; add a column of times, or run without `trace`, \
                 --since and --until",
                self.listing()
            )),
            _ => {
                Err(self.unclear("the job reads times, and no column is named like one", "--time"))
            }
        }
    }

    fn details(&self, details: &ListDetails, id: &[usize]) -> Result<[Chosen; 3], String> {
        let one =
            |column, option| Ok::<_, String>(self.find_one(column, option)?.map(|at| vec![at]));
        let grade = Role::Grade { may_be_empty: details.kind != ListKind::Sources };
        let picks = [
            (grade, one(&details.weight, "--source-weight")?),
            (Role::SourceTime, self.find(&details.time, "--source-time")?),
            (Role::Case, one(&details.case, "--source-case")?),
        ];
        match picks.iter().find(|(_, columns)| columns.as_deref() == Some(id)) {
            Some((role, _)) => Err(self.unclear(
                &format!("the IDs and {} are one column", role.labels().1),
                "--id-column",
            )),
            None => Ok(picks),
        }
    }

    fn unclear(&self, problem: &str, option: &str) -> String {
        format!("{problem}: {}; choose by name or number with {option}", self.listing())
    }

    fn listing(&self) -> String {
        const SHOWN: usize = 40;
        let cell = |(at, cell): (usize, &String)| format!("{} {}", at + 1, quoted(cell));
        let cells: Vec<String> = self.top.iter().enumerate().take(SHOWN).map(cell).collect();
        let more = if self.top.len() > SHOWN { ", ..." } else { "" };
        let what = if self.has_header { "the columns are" } else { "the first row has" };
        format!("{what} {}{more}", cells.join(", "))
    }
}
